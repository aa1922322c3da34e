//! Results as SVG.

mod alignment;
mod associations;
mod canvas;
mod colours;
mod diagnostics;
mod estimates;
mod forest;
mod memberships;
mod mixtures;
mod ordination;
mod stability;
mod text;
mod time_axis;
mod timeline;
mod topics;

pub use colours::topic_colour;
pub use diagnostics::scree;
use engine::inference::locate::Spot;
use engine::inference::personal::HeldOutScore;
use engine::inference::ranking::Ranking;
use engine::task::Analysis;
use engine::{Fit, Mode};
pub use ordination::Scatter;
pub use text::{escaped, rounded};
use time_axis::TimeAxis;

use crate::{Recipe, ResultView};

/// Of every figure that some result can have.
pub const NAMES: [&str; 21] = [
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
    "predictors",
    "ordination",
    "token_loadings",
    "time_loadings",
    "support",
    "overall",
    "resolution",
];

#[derive(Clone, Default)]
pub struct Choices {
    /// For `topics`.
    pub ranking: Ranking,
    /// For `mixtures`: one place in mode 1, instead of the mean of all.
    pub subject: Option<Spot>,
    /// For `ordination`.
    pub scatter: Scatter,
}

type Figures<'a> = Vec<Recipe<'a, String>>;

impl ResultView {
    /// Every figure that this result has.
    pub fn figures(&self, choices: Choices) -> Figures<'_> {
        match self {
            Self::Fit(fit) => of_fit(fit, choices),
            Self::Analysis(analysis, modes) => of_analysis(analysis, modes, choices),
        }
    }
}

fn of_fit(
    fit: &Fit,
    Choices {
        ranking, subject, ..
    }: Choices,
) -> Figures<'_> {
    let mut figures = vec![
        Recipe::new("topics", move || topics::of_fit(fit, ranking)),
        Recipe::with_tensor("mixtures", move |tensor| {
            Ok(match TimeAxis::of(fit) {
                Some(axis) => timeline::mixtures(fit, tensor, subject.as_ref(), &axis),
                None => mixtures::along_mode2(fit, tensor, subject.as_ref()),
            })
        }),
        Recipe::fallible("core", || mixtures::core(fit)),
        Recipe::new("mode1", || memberships::of_mode(fit, 0)),
        Recipe::new("mode2", || memberships::of_mode(fit, 1)),
        Recipe::with_tensor("residuals", |tensor| diagnostics::residuals(fit, tensor)),
    ];
    figures.extend(predictors(fit.predictors()));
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

fn predictors(scores: &[HeldOutScore]) -> Option<Recipe<'_, String>> {
    (!scores.is_empty()).then(|| Recipe::new("predictors", || estimates::predictors(scores)))
}

fn of_analysis<'a>(analysis: &'a Analysis, modes: &'a [Mode; 3], choices: Choices) -> Figures<'a> {
    let mut figures = Vec::new();
    match analysis {
        Analysis::RankSearch(found) => figures.push(Recipe::new("rank_search", || {
            estimates::rank_search(&found.candidates, found.recommended)
        })),
        Analysis::Alignment(found) => {
            figures.push(Recipe::new("alignment", || alignment::paths(found)))
        }
        Analysis::Comparison(found) => {
            figures.push(Recipe::new("comparison", || estimates::comparison(found)));
            figures.extend(predictors(&found.predictors));
        }
        Analysis::Ordination(found) => figures.extend([
            Recipe::new("ordination", move || {
                ordination::scatter(found, &choices.scatter)
            }),
            Recipe::new("token_loadings", || ordination::token_loadings(found)),
            Recipe::new("time_loadings", || {
                ordination::time_loadings(found, &modes[1])
            }),
        ]),
        Analysis::Resolution(found) => {
            figures.push(Recipe::new("resolution", || stability::curves(found)))
        }
        Analysis::Associations(found) => {
            if !found.overall.is_empty() {
                figures.push(Recipe::new("overall", || {
                    associations::overall(found, modes)
                }));
            }
            if !found.effects.is_empty() {
                figures.push(Recipe::new("associations", || {
                    associations::effects(found, modes)
                }));
            }
        }
        Analysis::Stability(found) => {
            if !found.topics.is_empty() {
                figures.push(Recipe::new("support", || stability::support(&found.topics)));
            }
            if !found.resolution.is_empty() {
                figures.push(Recipe::new("stability", || {
                    stability::resolution(&found.resolution)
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
        .replace("component_", "Component ")
}
