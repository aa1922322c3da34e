//! The stretches of time, and the settings, that are each asked to predict alone.

use super::encoding::main_settings;
use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::data::time::Occasions;

pub const MOST_PERIODS: usize = 6;

/// Each with its name, and its labels of mode 2 in order.
pub struct Stretches(Vec<(String, Vec<usize>)>);

impl Stretches {
    /// The periods have about equally many of the `samples`.
    pub fn of(samples: &Corpus, occasions: &Occasions) -> Self {
        let cells = samples.label_cells(1);
        let seen = || (0..cells.len()).filter(|&label| cells[label] > 0);
        let mut all = Vec::new();
        if let Some(timeline) = &occasions.timeline {
            let mut periods = vec![Vec::new(); MOST_PERIODS];
            let mut passed = 0;
            for alike in timeline
                .in_order(seen())
                .chunk_by(|&a, &b| timeline.times[a] == timeline.times[b])
            {
                let own: usize = alike.iter().map(|&label| cells[label]).sum();
                periods[(passed + own / 2) * MOST_PERIODS / samples.cells.len()].extend(alike);
                passed += own;
            }
            periods.retain(|labels| !labels.is_empty());
            let named = |labels: &Vec<usize>| {
                let [first, last] =
                    [0, labels.len() - 1].map(|at| occasions.time_label(labels[at]));
                let span = if first == last {
                    first.to_owned()
                } else {
                    format!("{first} to {last}")
                };
                (format!("{} {span}", occasions.time_name()), labels.clone())
            };
            all.extend(periods.iter().filter(|_| periods.len() > 1).map(named));
        }
        for setting in main_settings(samples, occasions) {
            let labels: Vec<usize> = seen()
                .filter(|&label| occasions.settings[label] == setting)
                .collect();
            all.push((occasions.setting_name(labels[0]), labels));
        }
        all.iter_mut()
            .for_each(|(_, labels)| labels.sort_unstable());
        Self(all)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn name(&self, stretch: usize) -> &str {
        &self.0[stretch].0
    }

    pub fn holds(&self, stretch: usize, cell: &Cell) -> bool {
        self.0[stretch].1.binary_search(&cell.index(1)).is_ok()
    }
}
