//! Mode 2 as a time and a setting, such as a day and a body site.

use super::Timeline;
use crate::Mode;
use crate::data::axes::combinations;
use crate::data::mode::Part;
use crate::data::parts::JOINT;

/// When and where a cell was sampled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Occasion {
    /// Unless the mode has only categories.
    pub time: Option<f64>,
    /// The number of all that is not time in its label, if the mode has that.
    pub setting: Option<usize>,
}

/// Those of the labels of a mode.
pub struct Occasions<'a> {
    mode: &'a Mode,
    /// With a time for each label, unless they are only categories.
    pub timeline: Option<Timeline>,
    /// For each label, from 0. Plain times share one, and each plain category is its own.
    pub settings: Vec<usize>,
    /// The part that holds the times, with those of its own labels.
    timed: Option<(usize, Timeline)>,
}

impl<'a> Occasions<'a> {
    /// For any mode 2, combined or not.
    pub fn of(mode: &'a Mode) -> Self {
        let count = mode.labels.len();
        let labels_of = |part: &Part| {
            part.of_label
                .iter()
                .map(|&own| own as usize)
                .collect::<Vec<_>>()
        };
        let at = mode.timed_part();
        let timed = mode
            .parts
            .get(at)
            .and_then(|part| Some((at, Timeline::of(&part.mode)?)));
        let timeline = match &timed {
            Some((_, own)) => Some(own.select(&labels_of(&mode.parts[at]))),
            None => Timeline::of(mode),
        };
        let others = mode
            .parts
            .iter()
            .enumerate()
            .filter(|&(other, _)| timed.is_some() && other != at);
        let settings = match timeline {
            Some(_) => combinations(
                &others.map(|(_, part)| labels_of(part)).collect::<Vec<_>>(),
                count,
            ),
            None => (0..count).collect(),
        };
        Self {
            mode,
            timeline,
            settings,
            timed,
        }
    }

    /// That of a label.
    pub fn at(&self, label: usize) -> Occasion {
        Occasion {
            time: self.timeline.as_ref().map(|all| all.times[label]),
            setting: Some(self.settings[label]),
        }
    }

    /// That of a text that is not a label, as far as it can be told.
    pub fn read(&self, text: &str) -> Occasion {
        let Some((at, own)) = &self.timed else {
            let time = self.timeline.as_ref().and_then(|all| all.time_of(text));
            return Occasion {
                time,
                setting: time.map(|_| 0),
            };
        };
        let mut texts: Vec<&str> = text.split(JOINT).collect();
        if texts.len() != self.mode.parts.len() {
            return Occasion {
                time: None,
                setting: None,
            };
        }
        let when = texts.remove(*at);
        let known = self.mode.parts[*at]
            .mode
            .labels
            .iter()
            .position(|label| label == when);
        let setting = texts.join(JOINT);
        let alike = (0..self.settings.len()).find(|&label| self.setting_name(label) == setting);
        Occasion {
            time: known
                .map(|label| own.times[label])
                .or_else(|| own.time_of(when)),
            setting: alike.map(|label| self.settings[label]),
        }
    }

    /// A label without its time.
    pub fn setting_name(&self, label: usize) -> String {
        match (&self.timed, &self.timeline) {
            (Some((at, _)), _) => {
                let others = self
                    .mode
                    .parts
                    .iter()
                    .enumerate()
                    .filter(|(other, _)| other != at);
                let names =
                    others.map(|(_, part)| &part.mode.labels[part.of_label[label] as usize]);
                names.collect::<Vec<_>>().join(JOINT)
            }
            (None, Some(_)) => String::new(),
            (None, None) => self.mode.labels[label].to_owned(),
        }
    }

    /// A label without its setting, or all of it if it has no time.
    pub fn time_label(&self, label: usize) -> &'a str {
        match self.timed.as_ref().map(|(at, _)| &self.mode.parts[*at]) {
            Some(part) => &part.mode.labels[part.of_label[label] as usize],
            None => &self.mode.labels[label],
        }
    }

    /// That of the mode, or of the part that holds the times.
    pub fn time_name(&self) -> &str {
        self.timed
            .as_ref()
            .map_or(&self.mode.name, |(at, _)| &self.mode.parts[*at].mode.name)
    }

    /// The labels of each setting, from the earliest.
    pub fn by_setting(&self) -> Vec<Vec<usize>> {
        let all = 0..self.settings.len();
        let in_order = self.timeline.as_ref().map_or_else(
            || all.clone().collect(),
            |times| times.in_order(all.clone()),
        );
        let mut labels = vec![Vec::new(); self.settings.iter().max().map_or(0, |last| last + 1)];
        in_order
            .into_iter()
            .for_each(|label| labels[self.settings[label]].push(label));
        labels
    }
}
