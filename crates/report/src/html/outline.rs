//! The questions that a report answers, and what belongs to each.

use engine::task::Task;

#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    WhatIsThere,
    CanITrustIt,
    WhatDiffers,
    WhatPredicts,
    WhatLooksWrong,
}

/// Some figures and tables of a fit. With a `summary`, they are folded under that.
pub struct Part {
    pub summary: Option<&'static str>,
    pub figures: &'static [&'static str],
    pub tables: &'static [&'static str],
}

const fn open(figures: &'static [&str], tables: &'static [&str]) -> Part {
    Part {
        summary: None,
        figures,
        tables,
    }
}

const fn under(summary: &'static str, part: Part) -> Part {
    Part {
        summary: Some(summary),
        ..part
    }
}

const THERE: [Part; 3] = [
    open(
        &["topics", "given_topics", "mixtures"],
        &["topics", "given_topics"],
    ),
    under(
        "More about the topics",
        open(&["topic_map", "courses", "typical_cells"], &[]),
    ),
    under("The groups", open(&["core", "mode1", "mode2"], &[])),
];
const TRUST: [Part; 3] = [
    open(&["support", "predictors"], &[]),
    under(
        "How the numbers of topics and groups were chosen",
        open(
            &["topic_search", "rank_search", "scree"],
            &["topic_candidates", "candidates"],
        ),
    ),
    under(
        "How well it fits",
        open(&["convergence"], &["errors", "loss", "predictors"]),
    ),
];
const WRONG: [Part; 2] = [
    open(&["odd_cells", "sample_scores"], &["odd_cells"]),
    under("What fits worst", open(&["residuals"], &[])),
];

/// An analysis's other tables repeat a figure, or are too long to read.
pub const TABLES_OF_ANALYSES: [&str; 15] = [
    "predictors",
    "topics",
    "topic_candidates",
    "candidates",
    "methods",
    "overall",
    "screens",
    "effects",
    "resolution",
    "components",
    "scores",
    "performance",
    "classes",
    "stretches",
    "held_out",
];

impl Question {
    pub const ALL: [Self; 5] = [
        Self::WhatIsThere,
        Self::CanITrustIt,
        Self::WhatDiffers,
        Self::WhatPredicts,
        Self::WhatLooksWrong,
    ];

    /// The one that a job answers.
    pub fn of(task: &Task) -> Self {
        match task {
            Task::Fit(_) | Task::Ordination(_) => Self::WhatIsThere,
            Task::Associations(_) => Self::WhatDiffers,
            Task::Outcome(_) => Self::WhatPredicts,
            _ => Self::CanITrustIt,
        }
    }

    /// Its anchor and its heading.
    pub fn names(self) -> [&'static str; 2] {
        match self {
            Self::WhatIsThere => ["there", "What is there?"],
            Self::CanITrustIt => ["trust", "Can I trust it?"],
            Self::WhatDiffers => ["differs", "What differs?"],
            Self::WhatPredicts => ["predicts", "What predicts?"],
            Self::WhatLooksWrong => ["wrong", "What looks wrong?"],
        }
    }

    pub fn parts_of_fit(self) -> &'static [Part] {
        match self {
            Self::WhatIsThere => &THERE,
            Self::CanITrustIt => &TRUST,
            Self::WhatLooksWrong => &WRONG,
            Self::WhatDiffers | Self::WhatPredicts => &[],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::figures::KINDS;

    #[test]
    fn each_figure_of_a_fit_has_one_place() {
        let parts = Question::ALL.into_iter().flat_map(Question::parts_of_fit);
        let mut figures: Vec<_> = parts.flat_map(|part| part.figures).collect();
        assert!(
            figures
                .iter()
                .all(|name| KINDS.iter().any(|(own, _)| own == *name))
        );
        let count = figures.len();
        figures.sort_unstable();
        figures.dedup();
        assert_eq!(figures.len(), count);
    }
}
