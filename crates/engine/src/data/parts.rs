//! Modes that combine several columns, such as subject and site.

use super::mode::Part;
use super::time::{Timeline, Unit};
use super::{DEFAULT_MODE_NAMES, Labels, Mode};

/// Stands between the parts of a combined label, and of its mode's name.
pub const JOINT: &str = " / ";

impl Part {
    /// `of_label` indexes `labels`. Those that it never names are left out.
    pub fn new(name: &str, labels: &Labels, of_label: impl Iterator<Item = usize>) -> Self {
        let of_label: Vec<usize> = of_label.collect();
        let used = distinct(of_label.iter().copied());
        Self {
            mode: plain(name.into(), used.iter().map(|&at| &labels[at]).collect()),
            of_label: of_label
                .iter()
                .map(|label| used.partition_point(|other| other < label) as u32)
                .collect(),
        }
    }

    /// For some of the combined labels, in that order.
    pub(crate) fn select(&self, labels: &[usize]) -> Self {
        let of_label = labels.iter().map(|&label| self.of_label[label] as usize);
        let mut part = Self::new(&self.mode.name, &self.mode.labels, of_label);
        part.mode.is_ordered = self.mode.is_ordered;
        part
    }

    /// From its text in each combined label. Times are sorted, and other labels come as they
    /// appear.
    fn spelled<'a>(name: &str, texts: impl Iterator<Item = &'a str>) -> Self {
        let mut labels = Labels::default();
        let mut known = foldhash::HashMap::default();
        let mut index = |text: &'a str| {
            *known.entry(text).or_insert_with(|| {
                labels.push(text);
                labels.len() - 1
            })
        };
        let of_label: Vec<usize> = texts.map(&mut index).collect();
        let mode = plain(name.into(), labels);
        let all = 0..mode.labels.len();
        let order = match Timeline::of(&mode).filter(|found| found.unit != Unit::Order) {
            Some(timeline) => timeline.in_order(all),
            None => all.collect(),
        };
        let mut places = vec![0; order.len()];
        order
            .iter()
            .zip(0..)
            .for_each(|(&old, new)| places[old] = new);
        let of_label = of_label.into_iter().map(|label| places[label]);
        Self::new(name, &mode.select(&order).labels, of_label)
    }
}

/// In increasing order.
pub(crate) fn distinct(indexes: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut indexes: Vec<usize> = indexes.collect();
    indexes.sort_unstable();
    indexes.dedup();
    indexes
}

fn plain(name: String, labels: Labels) -> Mode {
    Mode {
        name,
        labels,
        is_ordered: false,
        parts: Vec::new(),
    }
}

/// A mode with the given `parts`. Without any, it has those that its name and labels spell.
pub fn mode_of(name: String, labels: Labels, parts: Vec<Part>) -> Mode {
    let mut mode = Mode {
        parts,
        ..plain(name, labels)
    };
    infer_parts(&mut mode);
    mode
}

/// The names of the parts whose labels could be times. The last is taken for time.
pub fn possible_times(mode: &Mode) -> Vec<&str> {
    let parts = mode
        .parts
        .iter()
        .filter(|part| Timeline::of(&part.mode).is_some());
    parts.map(|part| &part.mode.name[..]).collect()
}

/// Finds the parts of a mode that was stored or exported without them. It has some if its name and
/// all its labels have equally many joints.
pub fn infer_parts(mode: &mut Mode) {
    let names: Vec<&str> = mode.name.split(JOINT).collect();
    let has_all = |label: &str| label.split(JOINT).count() == names.len();
    if names.len() == 1 || !mode.parts.is_empty() || !mode.labels.iter().all(has_all) {
        return;
    }
    let part = |(at, name): (usize, &&str)| {
        Part::spelled(
            name,
            mode.labels
                .iter()
                .filter_map(|label| label.split(JOINT).nth(at)),
        )
    };
    mode.parts = names.iter().enumerate().map(part).collect();
}

/// The one label of a mode that the data do not have.
pub const ALL: &str = "all";

impl Mode {
    /// Whether it only stands in for an index that the data do not have.
    pub fn is_absent(&self) -> bool {
        self.labels.iter().eq([ALL])
    }

    /// An axis with the given name and labels. One named `subject / site`, with labels such as
    /// `ann / tongue`, has those two parts.
    pub fn new<T: AsRef<str>>(name: &str, labels: impl IntoIterator<Item = T>) -> Self {
        mode_of(name.to_owned(), labels.into_iter().collect(), Vec::new())
    }

    /// Three axes labelled by their indexes, from 0.
    pub fn numbered(shape: [usize; 3]) -> [Self; 3] {
        [0, 1, 2].map(|axis| {
            mode_of(
                DEFAULT_MODE_NAMES[axis].into(),
                Labels::numbered(0..shape[axis]),
                Vec::new(),
            )
        })
    }

    /// With some of its labels, in that order.
    pub(crate) fn select(&self, labels: &[usize]) -> Self {
        Self {
            name: self.name.clone(),
            labels: labels.iter().map(|&label| &self.labels[label]).collect(),
            is_ordered: self.is_ordered,
            parts: self.parts.iter().map(|part| part.select(labels)).collect(),
        }
    }

    /// The part that is taken for time: the last whose labels are times, or else the very last.
    pub(crate) fn timed_part(&self) -> usize {
        let is_time = |part: &Part| Timeline::of(&part.mode).is_some();
        self.parts
            .iter()
            .rposition(is_time)
            .unwrap_or(self.parts.len().saturating_sub(1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spelled(part: &Part) -> (Vec<&str>, &[u32]) {
        (part.mode.labels.iter().collect(), &part.of_label)
    }

    #[test]
    fn joints_show_the_parts_unless_they_are_ambiguous() {
        let mode = Mode::new("site / day", ["skin / 10", "gut / 2", "gut / 10"]);
        assert_eq!(
            spelled(&mode.parts[0]),
            (vec!["skin", "gut"], &[0, 1, 1][..])
        );
        assert_eq!(spelled(&mode.parts[1]), (vec!["2", "10"], &[1, 0, 1][..]));
        assert_eq!(mode.timed_part(), 1);
        assert_eq!(
            spelled(&mode.select(&[2, 0]).parts[1]),
            (vec!["10"], &[0, 0][..])
        );

        assert!(Mode::new("site", ["gut / 2"]).parts.is_empty());
        assert!(
            Mode::new("aisle / day", ["fruit / veg / 2", "fish / 2"])
                .parts
                .is_empty()
        );
    }
}
