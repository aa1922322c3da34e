//! Results as SVG.

mod alignment;
mod canvas;
mod colours;
mod diagnostics;
mod estimates;
mod memberships;
mod mixtures;
mod text;
mod time_axis;
mod timeline;
mod topics;

pub use colours::topic_colour;
pub use diagnostics::scree;
use engine::inference::ranking::Ranking;
use engine::task::Analysis;
use engine::{Fit, Mode};
pub use text::{escaped, rounded};
use time_axis::TimeAxis;

use crate::{Recipe, ResultView};

/// Of every figure that some result can have.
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

#[derive(Clone, Copy, Default)]
pub struct Choices {
    /// For `topics`.
    pub ranking: Ranking,
    /// For `mixtures`: one label of mode 1, in place of the mean of all.
    pub subject: Option<usize>,
}

type Figures<'a> = Vec<Recipe<'a, String>>;

impl ResultView {
    /// Every figure that this result has.
    pub fn figures(&self, choices: Choices) -> Figures<'_> {
        match self {
            Self::Fit(fit) => of_fit(fit, choices),
            Self::Analysis(analysis, modes) => of_analysis(analysis, modes),
        }
    }
}

fn of_fit(fit: &Fit, Choices { ranking, subject }: Choices) -> Figures<'_> {
    let mut figures = vec![
        Recipe::new("topics", move || topics::of_fit(fit, ranking)),
        Recipe::with_tensor("mixtures", move |tensor| {
            Ok(match TimeAxis::of(fit) {
                Some(axis) => timeline::mixtures(fit, tensor, subject, &axis),
                None => mixtures::along_mode2(fit, tensor, subject),
            })
        }),
        Recipe::fallible("core", || mixtures::core(fit)),
        Recipe::new("mode1", || memberships::heat_map(fit, 0)),
        Recipe::new("mode2", || match TimeAxis::of(fit) {
            Some(axis) => timeline::memberships(fit, &axis),
            None => memberships::heat_map(fit, 1),
        }),
        Recipe::with_tensor("residuals", |tensor| diagnostics::residuals(fit, tensor)),
    ];
    if let Some(refinement) = fit.refinement() {
        figures.push(Recipe::new("convergence", || {
            diagnostics::convergence(refinement)
        }));
    }
    if let Some(choice) = fit.rank_choice() {
        figures.push(Recipe::new("scree", || {
            scree(&choice.scree, Some(choice.ranks))
        }));
        figures.push(Recipe::new("rank_search", || {
            estimates::rank_search(&choice.candidates, choice.ranks)
        }));
    }
    figures
}

fn of_analysis<'a>(analysis: &'a Analysis, modes: &'a [Mode; 3]) -> Figures<'a> {
    let mut figures = Vec::new();
    match analysis {
        Analysis::RankSearch(found) => figures.push(Recipe::new("rank_search", || {
            estimates::rank_search(&found.candidates, found.recommended)
        })),
        Analysis::Alignment(found) => {
            figures.push(Recipe::new("alignment", || alignment::paths(found)))
        }
        Analysis::Comparison(found) => {
            figures.push(Recipe::new("comparison", || estimates::comparison(found)))
        }
        Analysis::Associations(found) => figures.push(Recipe::new("associations", || {
            estimates::associations(found, modes)
        })),
        Analysis::Stability(found) => {
            if !found.resolution.is_empty() {
                figures.push(Recipe::new("stability", || {
                    estimates::stability(&found.resolution)
                }));
            }
            if let Some(intervals) = &found.intervals {
                figures.push(Recipe::new("intervals", || {
                    topics::with_intervals(intervals)
                }));
            }
        }
    }
    figures
}

/// `topic_1` as `Topic 1`.
fn spoken(component: &str) -> String {
    component
        .replace("topic_", "Topic ")
        .replace("group_", "Group ")
}
