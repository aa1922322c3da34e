//! What leads the first topics of a fit. Each topic is fixed, drawn by a prior, or free.

use ndarray::{Array2, Array3, Axis};

/// How one topic is led.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lead {
    /// It stays as it is. The data have the tokens of this share of it, and no count of the others.
    Fixed(f64),
    /// It starts as it is, and a prior keeps it from being put to another use.
    Moving,
    /// Only a few of its tokens are known.
    Seeded,
}

#[derive(Clone, Debug)]
pub struct Guide {
    /// Tokens x the topics that are led. Each column sums to 1.
    pub topics: Array2<f64>,
    /// One for each of those. The fixed ones come first.
    pub leads: Vec<Lead>,
    /// Where the groups start, if they go on from an earlier fit's.
    pub groups: Option<Groups>,
}

#[derive(Clone, Debug)]
pub struct Groups {
    /// For each axis of modes 1 and 2, a row for each of its labels.
    pub memberships: Vec<Array2<f64>>,
    /// Over the first topics.
    pub core: Array3<f64>,
}

impl Guide {
    /// How much of each fixed topic the data have.
    pub fn coverages(&self) -> Vec<f64> {
        let fixed = self.leads.iter().map_while(|lead| match lead {
            Lead::Fixed(coverage) => Some(*coverage),
            _ => None,
        });
        fixed.collect()
    }

    /// Whether it gives a start to every one of so many `topics`.
    pub fn gives_all(&self, topics: usize) -> bool {
        self.leads.len() == topics && !self.leads.contains(&Lead::Seeded)
    }

    /// Which tokens a fit of so many `topics` can count, unless that is all of them.
    pub fn usable_tokens(&self, topics: usize) -> Option<Vec<bool>> {
        let totals = self.topics.sum_axis(Axis(1));
        let usable: Vec<bool> = totals.iter().map(|&total| total > 0.0).collect();
        (self.coverages().len() == topics && usable.contains(&false)).then_some(usable)
    }
}
