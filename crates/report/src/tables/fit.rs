//! The tables of a fit.

use std::ops::Range;
use std::sync::Arc;

use engine::data::axes::{Facet, kronecker};
use engine::evaluate::{TopicSupport, Verdict};
use engine::fitted::ranking::{Ranking, coherences, top_tokens};
use engine::fitted::summary::{FittedCell, Group, RankedToken};
use engine::fitted::{component_name, component_names, memberships, summary};
use engine::{Fit, FitError, Refinement, Tensor};
use serde::Serialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::table::{Table, columns, labels_of, listing, record, unless_empty};
use super::{Tables, analyses, tensor};
use crate::Recipe;

pub(super) fn all<'a>(result: &'a Arc<Fit>, verdict: &'a Verdict, ranking: Ranking) -> Tables<'a> {
    let of_mode = move |axis: usize| {
        result
            .groups(axis + 1, ranking.top)
            .map(|groups| (axis, groups))
    };
    let mut tables = vec![
        Recipe::new("errors", || errors(result)),
        Recipe::with_any_tensor("topics", move |tensor| {
            Ok(topics(&with_coherence(result, verdict, tensor, ranking)?))
        }),
        Recipe::fallible("groups", move || Ok(groups([of_mode(0)?, of_mode(1)?]))),
        Recipe::new("factors", || factors(result, 0..3)),
        Recipe::new("core", || core(result)),
        Recipe::with_tensor("cells", |tensor| Ok(cells(result, tensor))).of_cells(),
    ];
    if result.tells_of_cells() {
        // A label can have a single cell.
        tables.push(Recipe::new("label_errors", || label_errors(result, 0..2)).of_cells());
    }
    if result.by_axis().has_parts() {
        tables.push(Recipe::new("parts", || {
            parts(result, 0..result.by_axis().topics())
        }));
    }
    if !result.predictors().is_empty() {
        tables.push(Recipe::new("predictors", || {
            Table::of("predictors", result.predictors())
        }));
    }
    if let Some(refinement) = result.refinement().filter(|found| !found.trace.is_empty()) {
        tables.push(Recipe::new("convergence", || convergence(refinement)));
    }
    if let Some(loss) = result.loss() {
        tables.push(Recipe::new("loss", move || Table::of("loss", [loss])));
    }
    if let Some(found) = result.inheritance() {
        tables.push(listing("given_topics", &found.topics));
    }
    tables.extend(unless_empty("support", &verdict.topics));
    if let Some(choice) = result.rank_choice() {
        tables.extend(unless_empty("topic_candidates", &choice.topic_candidates));
        tables.push(Recipe::new("scree", || tensor::scree(&choice.scree)));
        tables.push(Recipe::new("candidates", || {
            analyses::candidates(&choice.candidates, choice.ranks)
        }));
    }
    tables
}

fn convergence(refinement: &Refinement) -> Table {
    let steps = (1..).zip(&refinement.trace);
    Table::of(
        "convergence",
        steps.map(|(step, objective)| json!({"step": step, "objective": objective})),
    )
}

/// A topic by its top tokens.
#[derive(Serialize, ToSchema)]
pub struct Topic {
    component: String,
    /// The topic's mean weight over the fitted cells.
    share: f64,
    /// The token that most surely marks this topic. Null for a topic that nothing uses.
    anchor_token: Option<String>,
    /// The mean NPMI of the first ten tokens listed, from -1 to 1. Null with fewer than two.
    coherence: Option<f64>,
    /// How well it comes back in other subjects, from -1 to 1. Null, as is the next, if the fit
    /// has no verdict.
    agreement: Option<f64>,
    /// Whether that is above 0.65.
    supported: Option<bool>,
    top_tokens: Vec<RankedToken>,
}

/// The fit's topics, each with its coherence in the `tensor` that was fitted, if that is at hand.
pub fn with_coherence(
    result: &Fit,
    verdict: &Verdict,
    tensor: Option<&Tensor>,
    ranking: Ranking,
) -> Result<Vec<Topic>, FitError> {
    let coherences = match tensor {
        Some(tensor) => coherences(tensor, &top_tokens(result, ranking)),
        None => vec![None; result.ranks()[2]],
    };
    let topics = result.topics(ranking)?.into_iter().zip(coherences);
    let joined = topics.enumerate().map(|(k, (topic, coherence))| Topic {
        component: topic.component,
        share: topic.share,
        anchor_token: topic.anchor_token,
        coherence,
        agreement: verdict.topics.get(k).map(TopicSupport::agreement),
        supported: verdict.topics.get(k).map(|own| own.supported),
        top_tokens: topic.top_tokens,
    });
    Ok(joined.collect())
}

pub fn factors(result: &Arc<Fit>, axes: Range<usize>) -> Table {
    let sizes = result
        .model()
        .factors()
        .each_ref()
        .map(|factor| factor.len());
    let own = Arc::clone(result);
    let names = [0, 1, 2].map(|axis| component_names(result, axis));
    let heading = (
        columns(["mode", "label", "component", "value"], []),
        sizes[axes.clone()].iter().sum(),
    );
    Table::lazy(
        "factors",
        heading,
        labels_of(&result.modes()[axes.clone()]),
        move |range| {
            let row = |mut at: usize| {
                let mut axis = axes.start;
                while at >= sizes[axis] {
                    at -= sizes[axis];
                    axis += 1;
                }
                let factor = &own.factor(axis);
                let label = at / factor.ncols();
                let k = at % factor.ncols();
                vec![
                    json!(axis + 1),
                    json!(own.modes()[axis].labels[label]),
                    json!(names[axis][k]),
                    json!(factor[[label, k]]),
                ]
            };
            Ok(range.map(row).collect())
        },
    )
}

/// The memberships of those of the core's `axes` that are parts.
pub fn parts(result: &Fit, axes: Range<usize>) -> Table {
    let ranks = result.by_axis();
    let split = axes.filter(|&at| ranks.is_split(ranks.place(at).0));
    let rows = split.flat_map(|at| {
        let own = memberships::of_axis(result, at);
        ndarray::indices(own.values.dim())
            .into_iter()
            .map(move |(label, k)| {
                vec![
                    json!(ranks.place(at).0 + 1),
                    json!(own.mode.name),
                    json!(own.mode.labels[label]),
                    json!(own.components[k]),
                    json!(own.values[[label, k]]),
                ]
            })
    });
    Table::of_rows(
        "parts",
        columns(["mode", "part", "label", "component", "value"], []),
        rows,
    )
}

/// The names of a core entry's three components, given those of the `groups` of modes 1 and 2, and
/// then the fields of `entry`.
pub fn core_row(
    groups: &[Vec<String>; 2],
    (a, b, c): (usize, usize, usize),
    entry: impl serde::Serialize,
) -> Value {
    json!({
        "mode1_group": groups[0][a],
        "mode2_group": groups[1][b],
        "topic": component_name(2, c),
        "": entry,
    })
}

/// With ranks by part, each part also has a column with the number of its own group.
pub fn core(result: &Fit) -> Table {
    let ranks = result.by_axis();
    let groups = [0, 1].map(|axis| component_names(result, axis));
    let facets = Facet::all(&ranks, result.modes());
    let row = |(at @ (a, b, _), value)| {
        let mut row = core_row(&groups, at, json!({"value": value}));
        for (own, facet) in facets
            .iter()
            .enumerate()
            .filter(|(_, facet)| facet.part.is_some())
        {
            let group = kronecker::digit(
                ranks.of_mode(facet.axis),
                ranks.place(own).1,
                [a, b][facet.axis],
            );
            row[format!("mode{}_{}_group", facet.axis + 1, facet.mode.name)] = json!(group + 1);
        }
        row
    };
    Table::of("core", result.core().indexed_iter().map(row))
}

const PARTS: [&str; 2] = ["fitted", "holdout"];

pub fn errors(result: &Fit) -> Table {
    let parts = PARTS
        .into_iter()
        .zip([Some(result.errors()), result.holdout_errors()]);
    Table::of(
        "errors",
        parts.filter_map(|(part, errors)| Some(json!({"part": part, "": errors?}))),
    )
}

pub fn label_errors(result: &Arc<Fit>, axes: Range<usize>) -> Table {
    let mut places = Vec::new();
    for (axis, part) in axes.clone().flat_map(|axis| [(axis, 0), (axis, 1)]) {
        let labels = result.errors_by_label()[part][axis].iter().enumerate();
        places.extend(
            labels
                .filter(|(_, sums)| sums.errors().is_some())
                .map(|(label, _)| (axis, label, part)),
        );
    }
    places.sort_unstable();
    let names = record(result.errors()).into_iter().map(|(name, _)| name);
    let own = Arc::clone(result);
    Table::lazy(
        "label_errors",
        (columns(["mode", "label", "part"], names), places.len()),
        labels_of(&result.modes()[axes]),
        move |range| {
            let row = |&(axis, label, part): &(usize, usize, usize)| {
                let figures =
                    record(&own.errors_by_label()[part][axis][label].errors()).into_values();
                [
                    json!(axis + 1),
                    json!(own.modes()[axis].labels[label]),
                    json!(PARTS[part]),
                ]
                .into_iter()
                .chain(figures)
                .collect()
            };
            Ok(places[range].iter().map(row).collect())
        },
    )
}

pub fn topics(topics: &[Topic]) -> Table {
    let rows = topics.iter().flat_map(|topic| {
        (1..).zip(&topic.top_tokens).map(move |(rank, token)| {
            json!({
                "component": topic.component,
                "rank": rank,
                "": token,
                "share": topic.share,
                "anchor_token": topic.anchor_token,
                "coherence": topic.coherence,
                "agreement": topic.agreement,
                "supported": topic.supported,
            })
        })
    });
    Table::of("topics", rows)
}

pub fn groups(by_axis: impl IntoIterator<Item = (usize, Vec<Group>)>) -> Table {
    let groups = by_axis
        .into_iter()
        .flat_map(|(axis, groups)| std::iter::repeat(axis).zip(groups));
    let rows = groups.flat_map(|(axis, group)| {
        (1..).zip(group.members).map(move |(rank, member)| {
            json!({
                "mode": axis + 1,
                "component": group.component,
                "rank": rank,
                "": member,
                "share": group.share,
            })
        })
    });
    Table::of("groups", rows)
}

pub fn cells(result: &Arc<Fit>, tensor: &Arc<Tensor>) -> Table {
    let sample = tensor.sample_name(0).map(|_| "sample".to_owned());
    let mut names = columns(
        ["mode1", "mode2", "total", "residual", "held_out"],
        component_names(result, 2),
    );
    names.extend(sample);
    let heading = (names, tensor.cells().len());
    let own = Arc::clone(result);
    let tensor = Arc::clone(tensor);
    Table::lazy(
        "cells",
        heading,
        labels_of(&result.modes()[..2]),
        move |range| {
            let row = |cell: FittedCell| {
                let known = [
                    json!(cell.mode1),
                    json!(cell.mode2),
                    json!(cell.total),
                    json!(cell.residual),
                    json!(cell.held_out),
                ];
                known
                    .into_iter()
                    .chain(cell.mixture.into_iter().map(Value::from))
                    .chain(cell.sample.map(Value::from))
                    .collect()
            };
            Ok(summary::cells(&own, &tensor, range)?
                .into_iter()
                .map(row)
                .collect())
        },
    )
}
