//! Results as SVG.

mod alignment;
mod canvas;
mod colours;
mod diagnostics;
mod estimates;
mod memberships;
mod mixtures;
mod text;
mod topics;

use std::sync::Arc;

pub use colours::topic_colour;
pub use diagnostics::scree;
pub use text::{escaped, rounded};

use crate::analysis::labelled::{Labelled, Ranking};
use crate::engine::FitError;
use crate::job::Analysis;
use crate::tensor::{Mode, Tensor};

pub const NAMES: [&str; 14] = [
    "topics",
    "mixtures",
    "core",
    "mode1",
    "mode2",
    "residuals",
    "convergence",
    "scree",
    "rank_search",
    "stability",
    "intervals",
    "alignment",
    "associations",
    "comparison",
];

/// A job's result, with what it takes to show it.
pub enum Shown {
    Fit(Arc<Labelled>, Arc<Tensor>),
    Analysis(Analysis, Arc<[Mode; 3]>),
}

#[derive(Default)]
pub struct Choices {
    /// For `topics`.
    pub ranking: Ranking,
    /// For `mixtures`: one label of mode 1, in place of the mean of all.
    pub subject: Option<usize>,
}

type Drawing<'a> = Box<dyn FnOnce() -> Result<String, FitError> + 'a>;

impl Shown {
    pub fn figures(&self) -> Vec<&'static str> {
        NAMES.into_iter().filter(|name| self.drawing(name, &Choices::default()).is_some()).collect()
    }

    /// `None` if this result has no such figure.
    fn drawing<'a>(&'a self, name: &str, choices: &'a Choices) -> Option<Drawing<'a>> {
        fn sure<'a>(draw: impl FnOnce() -> String + 'a) -> Option<Drawing<'a>> {
            Some(Box::new(|| Ok(draw())))
        }
        match self {
            Self::Fit(result, tensor) => {
                let (refinement, choice) = (result.fit.refinement(), result.fit.report.rank_choice.as_ref());
                match name {
                    "topics" => sure(|| topics::of_fit(result, choices.ranking)),
                    "mixtures" => sure(|| mixtures::along_mode2(result, tensor, choices.subject)),
                    "core" => sure(|| mixtures::core(result)),
                    "mode1" => sure(|| memberships::heat_map(result, 0)),
                    "mode2" => sure(|| memberships::heat_map(result, 1)),
                    "residuals" => Some(Box::new(|| diagnostics::residuals(result, tensor))),
                    "convergence" => refinement.and_then(|refinement| sure(|| diagnostics::convergence(refinement))),
                    "scree" => choice.and_then(|choice| sure(|| scree(&choice.scree, Some(choice.ranks)))),
                    "rank_search" => {
                        choice.and_then(|choice| sure(|| estimates::rank_search(&choice.candidates, choice.ranks)))
                    }
                    _ => None,
                }
            }
            Self::Analysis(analysis, modes) => match (analysis, name) {
                (Analysis::RankSearch(search), "rank_search") => {
                    sure(|| estimates::rank_search(&search.candidates, search.recommended))
                }
                (Analysis::Alignment(found), "alignment") => sure(|| alignment::paths(found)),
                (Analysis::Comparison(found), "comparison") => sure(|| estimates::comparison(found)),
                (Analysis::Associations(found), "associations") => sure(|| estimates::associations(found, modes)),
                (Analysis::Stability(found), "stability") if !found.resolution.is_empty() => {
                    sure(|| estimates::stability(&found.resolution))
                }
                (Analysis::Stability(found), "intervals") => {
                    found.intervals.as_ref().and_then(|found| sure(|| topics::with_intervals(found)))
                }
                _ => None,
            },
        }
    }
}

pub fn draw(name: &str, shown: &Shown, choices: &Choices) -> Result<String, FitError> {
    shown.drawing(name, choices).ok_or_else(|| FitError::parameter("figure", "this result has none of that name"))?()
}

/// `topic_1` as `Topic 1`.
fn spoken(component: &str) -> String {
    component.replace("topic_", "Topic ").replace("group_", "Group ")
}
