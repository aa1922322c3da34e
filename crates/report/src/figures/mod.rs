//! Results as figures.

mod alignment;
mod associations;
mod axes;
mod canvas;
mod colours;
mod courses;
mod diagnostics;
mod estimates;
mod forest;
mod given;
mod memberships;
mod memberships_by_level;
mod mixtures;
mod odd_cells;
mod ordination;
mod outcome;
mod periods;
#[cfg(feature = "print")]
pub mod print;
mod scale;
mod screens;
mod stability;
mod subject;
mod text;
mod time_axis;
mod timeline;
mod token;
mod topic_map;
mod topics;
mod verdict;

use canvas::Canvas;
pub use canvas::Figure;
pub use colours::topic_colour;
pub use diagnostics::scree;
use engine::analysis::associations::{Target, lookup};
use engine::evaluate::{Candidate, TopicCandidate};
use engine::fitted::personal::HeldOutScore;
use engine::task::Analysis;
use engine::{Fit, Mode};
use mixtures::Shown;
pub(crate) use text::percent;
pub use text::{escaped, rounded};
use time_axis::TimeAxis;

use crate::questions::SplitMemberships;
use crate::{Choices, Content, Names, Recipe, ResultView, prose};

/// Every figure that some result can have, with the query parameters that it takes.
pub const KINDS: [(&str, &[&str]); 39] = [
    ("topics", &["top", "rank_by", "lambda"]),
    ("mixtures", &["mode1"]),
    ("core", &[]),
    ("mode1", &["covariate"]),
    ("mode2", &[]),
    ("residuals", &[]),
    ("convergence", &[]),
    ("scree", &[]),
    ("topic_search", &[]),
    ("rank_search", &[]),
    ("stability", &[]),
    ("intervals", &[]),
    ("alignment", &[]),
    ("associations", &[]),
    ("comparison", &[]),
    ("predictors", &[]),
    ("ordination", &["covariate", "x", "y"]),
    ("token_loadings", &[]),
    ("time_loadings", &[]),
    ("support", &[]),
    ("overall", &[]),
    ("resolution", &[]),
    ("courses", &["covariate", "where", "topic", "period"]),
    ("topic_map", &[]),
    ("typical_cells", &["top"]),
    ("odd_cells", &["top"]),
    ("token", &["token", "covariate", "where", "mode1", "period"]),
    ("token_topics", &["token"]),
    ("subject", &["mode1"]),
    ("neighbours", &["mode1", "top"]),
    ("performance", &[]),
    ("curves", &[]),
    ("held_out", &[]),
    ("topic_reasons", &[]),
    ("token_reasons", &[]),
    ("stretches", &[]),
    ("given_topics", &[]),
    ("sample_scores", &[]),
    ("replication", &[]),
];

type Figures<'a> = Vec<Recipe<'a, Figure>>;

impl ResultView {
    /// Every figure that this result has. Those about one token or one subject are there only if
    /// one is chosen.
    pub fn figures<'a>(&'a self, choices: &'a Choices) -> Figures<'a> {
        let names = &self.names;
        match &self.content {
            Content::Fit(fit) => {
                let parts = [of_model, beside_data, of_quality].into_iter();
                parts.flat_map(|part| part(fit, names, choices)).collect()
            }
            Content::Analysis(analysis, modes) => of_analysis(analysis, modes, names, choices),
        }
    }
}

/// Where a rank of 1 leaves nothing to draw, a sentence that says so takes the figure's place.
fn unless_flat<'a>(fit: &'a Fit, axes: &[usize], figure: Recipe<'a, Figure>) -> Recipe<'a, Figure> {
    match axes.iter().find(|&&axis| fit.ranks()[axis] == 1) {
        Some(&axis) => Recipe::new(figure.name, move || {
            Canvas::remark("A rank of 1", &prose::single(fit, axis))
        }),
        None => figure,
    }
}

/// The same where the data have no mode 2 to follow the topics along.
fn unless_timeless<'a>(fit: &'a Fit, figure: Recipe<'a, Figure>) -> Recipe<'a, Figure> {
    let remark = || {
        Canvas::remark(
            "No second index",
            "The data have no index in mode 2, so the topics have no course along it.",
        )
    };
    match fit.modes()[1].is_absent() {
        true => Recipe::new(figure.name, remark),
        false => figure,
    }
}

fn of_model<'a>(fit: &'a Fit, names: &'a Names, choices: &'a Choices) -> Figures<'a> {
    let subject = choices.subject.as_ref();
    let mixtures = Recipe::with_data("mixtures", move |study, control| {
        let shown = match subject {
            Some(spot) => Shown::Expected(spot),
            None if study.shows_cells => Shown::Mean(study.own_mixtures(fit, control)?, "own"),
            // A time may have a single sample.
            None => Shown::Mean(
                fit.expected_mixtures(study.tensor.cells()).into(),
                "expected",
            ),
        };
        Ok(match TimeAxis::of(fit) {
            Some(axis) => timeline::mixtures(fit, names, &study.tensor, &shown, &axis),
            None => mixtures::along_mode2(fit, names, &study.tensor, &shown),
        })
    })
    .of_sums();
    let subjects = match &choices.selection.covariate {
        Some(covariate) => Recipe::with_data("mode1", move |study, _| {
            let split = SplitMemberships::of(fit, study, covariate)?;
            Ok(memberships_by_level::bars(&split, names, covariate))
        }),
        None => Recipe::new("mode1", || memberships::of_mode(fit, names, 0)),
    };
    let times = Recipe::new("mode2", || memberships::of_mode(fit, names, 1));
    vec![
        Recipe::new("topics", || topics::of_fit(fit, names, choices.ranking)),
        unless_flat(
            fit,
            &[2],
            Recipe::fallible("topic_map", || topic_map::circles(fit, names)),
        ),
        unless_timeless(fit, unless_flat(fit, &[2], mixtures)),
        unless_flat(
            fit,
            if fit.is_an_index(0) || fit.is_an_index(1) {
                &[2]
            } else {
                &[2, 0]
            },
            Recipe::fallible("core", || mixtures::core(fit, names)),
        ),
        unless_flat(fit, &[0], subjects),
        unless_flat(fit, &[1], times),
    ]
}

fn beside_data<'a>(fit: &'a Fit, names: &'a Names, choices: &'a Choices) -> Figures<'a> {
    let top = choices.ranking.top;
    let courses = Recipe::with_data("courses", |study, control| {
        let own = study.own_mixtures(fit, control)?;
        courses::of_topics(fit, names, study, choices, own.view())
    });
    let typical = Recipe::with_data("typical_cells", move |study, control| {
        let own = study.own_mixtures(fit, control)?;
        topics::typical_cells(fit, names, &study.tensor, own.view(), top, control)
    });
    let mut figures = vec![
        match choices.selection.covariate {
            Some(_) => unless_flat(fit, &[2], courses),
            None => unless_timeless(fit, unless_flat(fit, &[2], courses)),
        },
        unless_flat(fit, &[2], typical),
        Recipe::with_data("odd_cells", move |study, control| {
            Ok(odd_cells::list(fit, &study.odd_cells(fit, control)?, top))
        }),
    ];
    if let Some(token) = choices.token {
        figures.push(Recipe::with_data("token", move |study, _| {
            match &choices.subject {
                Some(subject) => {
                    token::of_subject(fit, &study.tensor, token, subject, &choices.periods)
                }
                None => token::course(fit, study, token, choices),
            }
        }));
        figures.push(Recipe::new("token_topics", move || {
            token::topics(fit, names, token)
        }));
    }
    if let Some(spot) = &choices.subject {
        figures.push(Recipe::with_data("subject", |study, _| {
            Ok(subject::samples(fit, &study.tensor, spot))
        }));
        figures.push(Recipe::with_data("neighbours", move |study, control| {
            subject::nearest(&study.tensor, spot, top, control)
        }));
    }
    figures
}

fn of_quality<'a>(fit: &'a Fit, names: &'a Names, _: &'a Choices) -> Figures<'a> {
    let mut figures = Vec::from_iter(support(names, || fit.signatures()));
    if let Some(found) = fit.inheritance() {
        figures.push(Recipe::new("given_topics", || {
            given::topics(fit, found, names)
        }));
        figures.push(Recipe::with_data("sample_scores", |study, control| {
            let own = study.own_mixtures(fit, control)?;
            Ok(given::sample_scores(
                &fit.sample_scores(&study.tensor, own.view()),
                found.median_score,
            ))
        }));
    }
    figures.push(
        Recipe::with_tensor("residuals", |tensor| diagnostics::residuals(fit, tensor)).of_cells(),
    );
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
        figures.extend(search(
            &choice.topic_candidates,
            &choice.candidates,
            choice.ranks,
        ));
    }
    figures
}

fn support<'a>(
    names: &'a Names,
    tokens: impl FnOnce() -> Vec<Vec<String>> + 'a,
) -> Option<Recipe<'a, Figure>> {
    let draw = || verdict::support(names, &tokens());
    (!names.verdict().topics.is_empty()).then(|| Recipe::new("support", draw))
}

fn search<'a>(
    topics: &'a [TopicCandidate],
    groups: &'a [Candidate],
    ranks: [usize; 3],
) -> Figures<'a> {
    let of_topics = Recipe::new("topic_search", move || {
        verdict::topic_search(topics, ranks[2])
    });
    let of_groups = Recipe::new("rank_search", move || estimates::rank_search(groups, ranks));
    (!topics.is_empty())
        .then_some(of_topics)
        .into_iter()
        .chain([of_groups])
        .collect()
}

fn predictors(scores: &[HeldOutScore]) -> Option<Recipe<'_, Figure>> {
    (!scores.is_empty()).then(|| Recipe::new("predictors", || estimates::predictors(scores)))
}

fn of_analysis<'a>(
    analysis: &'a Analysis,
    modes: &'a [Mode; 3],
    names: &'a Names,
    choices: &'a Choices,
) -> Figures<'a> {
    let mut figures = Vec::new();
    match analysis {
        Analysis::RankSearch(found) => figures.extend(search(
            &found.topic_candidates,
            &found.candidates,
            found.recommended,
        )),
        Analysis::Alignment(found) => {
            figures.push(Recipe::new("alignment", || alignment::paths(found)))
        }
        Analysis::Comparison(found) => {
            figures.push(Recipe::new("comparison", || estimates::comparison(found)));
            figures.extend(predictors(&found.predictors));
        }
        Analysis::Ordination(found) => figures.extend([
            match &choices.selection.covariate {
                Some(name) => Recipe::with_data("ordination", |study, _| {
                    let values = lookup::for_scores(name, found, modes, &study.metadata)?;
                    Ok(ordination::scatter(
                        found,
                        choices.components,
                        Some((name, &values)),
                        study.metadata.levels(name),
                    ))
                }),
                None => Recipe::new("ordination", || {
                    ordination::scatter(found, choices.components, None, None)
                })
                .of_cells(),
            },
            Recipe::new("token_loadings", || ordination::token_loadings(found)),
            Recipe::new("time_loadings", || {
                ordination::time_loadings(found, &modes[1])
            }),
        ]),
        Analysis::Outcome(found) => figures.extend(outcome::all(found, names)),
        Analysis::Replication(found) => figures.push(Recipe::new("replication", || {
            given::replication(found, names)
        })),
        Analysis::Resolution(found) => {
            figures.push(Recipe::new("resolution", || stability::curves(found)))
        }
        Analysis::Associations(found) if found.target.is_screen() => {
            figures.push(Recipe::new("associations", || match found.target {
                Target::Tokens => screens::tokens(found, names),
                _ => screens::measurements(found, names),
            }));
        }
        Analysis::Associations(found) => {
            if !found.overall.is_empty() {
                figures.push(Recipe::new("overall", || {
                    associations::overall(found, modes)
                }));
            }
            if found.effects.iter().any(|one| !one.share.estimate.is_nan()) {
                figures.push(Recipe::new("associations", || {
                    associations::effects(found, modes, names)
                }));
            }
        }
        Analysis::Stability(found) => {
            figures.extend(support(names, || found.topic_tokens.clone()));
            if !found.resolution.is_empty() {
                figures.push(Recipe::new("stability", || {
                    stability::resolution(found, names)
                }));
            }
            if let Some(intervals) = &found.intervals {
                figures.push(Recipe::new("intervals", || {
                    topics::with_intervals(intervals, names)
                }));
            }
        }
    }
    figures
}
