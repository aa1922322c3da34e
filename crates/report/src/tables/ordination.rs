//! The tables of an ordination.

use engine::Mode;
use engine::analysis::associations::lookup;
use engine::analysis::ordination::{Ordination, Scores};
use engine::warning::codes;
use serde_json::{Map, Value, json};

use super::Tables;
use super::table::{Table, columns};
use crate::{Choices, Recipe};

pub(super) fn all<'a>(
    found: &'a Ordination,
    modes: &'a [Mode; 3],
    choices: &'a Choices,
) -> Tables<'a> {
    vec![
        match &choices.selection.covariate {
            None => Recipe::new("scores", || scores(found, None)).of_cells(),
            Some(name) => Recipe::with_data("scores", |study, _| {
                let values = lookup::for_scores(name, found, modes, &study.metadata)?;
                Ok(scores(found, Some(&values)))
            }),
        },
        Recipe::new("components", || Table::of("components", &found.components)),
        Recipe::new("token_loadings", || {
            by_label(
                found,
                "token_loadings",
                "token",
                &found.tokens,
                &found.token_loadings,
            )
        }),
        Recipe::new("time_loadings", || {
            by_label(
                found,
                "time_loadings",
                "mode2",
                &found.times,
                &found.time_loadings,
            )
        }),
    ]
}

fn names(found: &Ordination) -> impl Iterator<Item = String> {
    found.components.iter().map(|one| one.component.clone())
}

/// With the codes of its warnings in each row, since a table has no other place for them.
pub fn new_scores(found: &Ordination, new: &Scores) -> Table {
    let row = |at: usize| {
        json!({
            "mode1": new.labels[at],
            "cells": new.cells[at],
            "": names(found).zip(numbers(&new.scores[at])).collect::<Map<_, _>>(),
            "warnings": codes(&new.warnings),
        })
    };
    Table::of("scores", (0..new.labels.len()).map(row))
}

/// With each label's value of a covariate, if there are `levels`.
fn scores(found: &Ordination, levels: Option<&[Option<String>]>) -> Table {
    let Ordination {
        labels,
        cells,
        scores,
        ..
    } = found;
    let row = |at: usize| {
        [json!(labels[at]), json!(cells[at])]
            .into_iter()
            .chain(numbers(&scores[at]))
            .chain(levels.map(|levels| json!(levels[at])))
            .collect()
    };
    Table::of_rows(
        "scores",
        columns(
            ["mode1", "cells"],
            names(found).chain(levels.map(|_| "level".into())),
        ),
        (0..labels.len()).map(row),
    )
}

fn by_label(
    found: &Ordination,
    name: &'static str,
    heading: &str,
    labels: &[String],
    values: &[Vec<f64>],
) -> Table {
    let row = |(label, values): (&String, &Vec<f64>)| {
        [json!(label)].into_iter().chain(numbers(values)).collect()
    };
    Table::of_rows(
        name,
        columns([heading], names(found)),
        labels.iter().zip(values).map(row),
    )
}

fn numbers(values: &[f64]) -> impl Iterator<Item = Value> {
    values.iter().map(|&value| value.into())
}
