//! The tables that set a fit beside its data.

use std::sync::Arc;

use engine::analysis::explore::subjects::{main_tokens, neighbours};
use engine::analysis::explore::tokens::{FITTED, OBSERVED};
use engine::analysis::explore::{subjects, tokens, topics};
use engine::fitted::courses::Point;
use engine::fitted::locate::Spot;
use engine::fitted::personal::OddCell;
use engine::fitted::{component_name, component_names};
use engine::{Fit, Tensor};
use ndarray::Array2;
use serde_json::{Value, json};

use super::expected::ExpectedCells;
use super::table::{Table, columns, labels_of};
use super::{Tables, fit};
use crate::questions::{MAIN_TOKENS, Split, SplitMemberships};
use crate::view::Made;
use crate::{Choices, Recipe};

/// Those about one token or one subject are there only if one is chosen.
pub(super) fn all<'a>(fit: &'a Arc<Fit>, choices: &'a Choices) -> Tables<'a> {
    let top = choices.ranking.top;
    let mut tables = vec![
        Recipe::fallible("topic_map", || topic_map(fit)),
        Recipe::with_data("courses", |study, control| {
            let own = study.own_mixtures(fit, control)?;
            Ok(courses(
                fit,
                &Split::of(study, choices, own.view())?,
                choices,
            ))
        }),
        Recipe::with_data("own_mixtures", |study, control| {
            let own = study.own_mixtures(fit, control)?;
            Ok(by_sample(
                "own_mixtures",
                &study.tensor,
                component_names(fit, 2),
                own,
            ))
        }),
        Recipe::with_data("typical_cells", move |study, control| {
            let own = study.own_mixtures(fit, control)?;
            let cells = topics::typical_cells(fit, &study.tensor, own.view(), top, control)?;
            Ok(Table::of("typical_cells", cells.concat()))
        }),
        Recipe::with_data("odd_cells", |study, control| {
            Ok(odd_cells(&study.odd_cells(fit, control)?))
        }),
    ];
    if fit.inheritance().is_some() {
        tables.push(Recipe::with_data("sample_scores", |study, control| {
            let scores = fit.sample_scores(&study.tensor, study.own_mixtures(fit, control)?.view());
            let values = Array2::from_shape_fn((scores.len(), 2), |(at, column)| {
                [scores[at].matched, scores[at].score][column]
            });
            Ok(by_sample(
                "sample_scores",
                &study.tensor,
                columns(["matched", "score"], []),
                values.into(),
            ))
        }));
    }
    if let Some(token) = choices.token {
        tables.push(Recipe::new("token_topics", move || {
            Table::of("token_topics", tokens::carriers(fit, token))
        }));
        tables.push(Recipe::with_data("token", move |study, _| {
            Ok(match &choices.subject {
                Some(subject) => visits(fit, &study.tensor, subject, &[token]),
                None => {
                    let frequencies = tokens::frequencies(fit, &study.tensor, token);
                    token_course(&Split::of(study, choices, frequencies.view())?)
                }
            })
        }));
    }
    if let Some(subject) = &choices.subject {
        tables.push(Recipe::with_data("subject", |study, _| {
            let tokens = main_tokens(fit, &study.tensor, subject, MAIN_TOKENS);
            Ok(visits(fit, &study.tensor, subject, &tokens))
        }));
        tables.push(Recipe::with_data("neighbours", |study, control| {
            let rows = neighbours(&study.tensor, subject, control)?.into_iter();
            let rows =
                rows.map(|one| vec![json!(one.mode1), json!(one.distance), json!(one.cells)]);
            let names = columns(["mode1", "distance", "cells"], []);
            Ok(Table::of_rows("neighbours", names, rows))
        }));
    }
    tables
}

/// For the figures that have no table of their own in the list.
pub(super) fn behind<'a>(
    figure: &str,
    fit: &'a Arc<Fit>,
    choices: &'a Choices,
) -> Option<Recipe<'a, Table>> {
    Some(match (figure, &choices.selection.covariate) {
        ("mode1", Some(name)) => Recipe::with_data("memberships", |study, _| {
            Ok(memberships(&SplitMemberships::of(fit, study, name)?))
        }),
        ("mode1", None) => Recipe::new("factors", || fit::factors(fit, 0..1)),
        ("mode2", _) => Recipe::new("factors", || fit::factors(fit, 1..2)),
        ("mixtures", _) => Recipe::with_tensor("expected_cells", |tensor| {
            let cells = ExpectedCells {
                fit: Arc::clone(fit),
                tensor: Some(Arc::clone(tensor)),
                wanted: [choices.subject.clone(), None],
                blend: None,
            };
            Ok(cells.into_table(0))
        }),
        _ => return None,
    })
}

fn topic_map(fit: &Fit) -> Made<Table> {
    let places = topics::map(fit)?.places;
    let row = |(k, share): (usize, &f64)| {
        json!({
            "component": component_name(2, k),
            "share": share,
            "x": places[[k, 0]],
            "y": places[[k, 1]],
        })
    };
    Ok(Table::of(
        "topic_map",
        fit.shares()[2].iter().enumerate().map(row),
    ))
}

/// What every row of a course has: where the point is, and the mean of one `column` there.
fn point_fields(split: &Split, level: &str, point: &Point, column: usize) -> Value {
    let interval = point.interval(column);
    json!({
        "level": Some(level).filter(|name| !name.is_empty()),
        "mode2": split.timetable.occasions.time_label(point.label),
        "mean": point.means[column],
        "lower": interval.map(|[lower, _]| lower),
        "upper": interval.map(|[_, upper]| upper),
        "cells": point.cells,
        "subjects": point.subjects,
    })
}

fn courses(fit: &Fit, split: &Split, choices: &Choices) -> Table {
    let topics = 0..fit.ranks()[2];
    let shown = topics.filter(|&k| choices.topic.is_none_or(|topic| topic == k));
    let rows = shown.flat_map(|k| {
        split.points().map(move |(level, point)| {
            json!({"component": component_name(2, k), "": point_fields(split, level, point, k)})
        })
    });
    Table::of("courses", rows)
}

fn token_course(split: &Split) -> Table {
    let rows = split.points().map(|(level, point)| {
        json!({"": point_fields(split, level, point, OBSERVED), "fitted": point.means[FITTED]})
    });
    Table::of("token", rows)
}

/// With a row of `values` for each cell, under some `headings`.
fn by_sample(
    name: &'static str,
    tensor: &Arc<Tensor>,
    headings: Vec<String>,
    values: Arc<Array2<f64>>,
) -> Table {
    let sample = tensor.sample_name(0).map(|_| "sample");
    let leading = ["mode1", "mode2"]
        .into_iter()
        .chain(sample)
        .chain(["total"]);
    let names = leading.map(str::to_owned).chain(headings).collect();
    let own = Arc::clone(tensor);
    Table::lazy(
        name,
        (names, values.nrows()),
        labels_of(&tensor.modes()[..2]).chain([tensor.sample_names()]),
        move |range| {
            let row = |at: usize| {
                let cell = &own.cells()[at];
                let labels = [0, 1].map(|axis| json!(own.modes()[axis].labels[cell.index(axis)]));
                let shares = values.row(at).into_iter().map(|share| json!(share));
                labels
                    .into_iter()
                    .chain(own.sample_name(at).map(|name| json!(name)))
                    .chain([json!(cell.length)])
                    .chain(shares)
                    .collect()
            };
            Ok(range.map(row).collect())
        },
    )
}

fn odd_cells(cells: &[OddCell]) -> Table {
    let rows = (1..)
        .zip(cells)
        .map(|(rank, cell)| json!({"rank": rank, "": cell}));
    Table::of("odd_cells", rows)
}

/// A subject's visits, with a row for each of some `tokens`.
fn visits(fit: &Fit, tensor: &Tensor, subject: &Spot, tokens: &[usize]) -> Table {
    let visits = subjects::visits(fit, tensor, subject, tokens);
    let rows = visits.iter().flat_map(|visit| {
        tokens.iter().enumerate().map(move |(at, &token)| {
            vec![
                json!(fit.modes()[1].labels[visit.label]),
                json!(visit.observed.as_ref().map(|(total, _)| total)),
                json!(fit.modes()[2].labels[token]),
                json!(visit.observed.as_ref().map(|(_, shares)| shares[at])),
                json!(visit.fitted[at]),
            ]
        })
    });
    let names = columns(["mode2", "total", "token", "observed", "fitted"], []);
    Table::of_rows("visits", names, rows)
}

fn memberships(SplitMemberships { own, levels }: &SplitMemberships) -> Table {
    let row = |((label, k), value): ((usize, usize), &f64)| {
        json!({
            "mode": 1,
            "label": own.mode.labels[label],
            "level": levels.of_row[label].map(|level| &levels.names[level]),
            "component": own.components[k],
            "value": value,
        })
    };
    Table::of("memberships", own.values.indexed_iter().map(row))
}
