//! The tables of a predictor of an outcome.

use engine::analysis::outcome::{
    Class, HeldOutSubject, OutcomePredictor, Outcomes, Performance, PredictedOutcome, Source,
};
use engine::warning::codes;
use serde_json::{Map, Value, json};

use super::Tables;
use super::table::{Table, unless_empty};
use crate::Recipe;

pub(super) fn all(found: &OutcomePredictor) -> Tables<'_> {
    let class = |one: &Class| {
        json!({
            "class": one.class,
            "subjects": one.subjects,
            "auc": one.auc.estimate,
            "lower": one.auc.lower,
            "upper": one.auc.upper,
            "average_precision": one.average_precision,
        })
    };
    let classes = Recipe::new("classes", move || {
        Table::of("classes", found.classes.iter().map(class))
    });
    let tables = [
        Some(Recipe::new("performance", || performance(found))),
        found.auc.map(|_| classes),
        unless_empty("topics", &found.topics),
        unless_empty("tokens", &found.tokens),
        unless_empty("stretches", &found.stretches),
        unless_empty("curves", &found.curves),
        unless_empty("calibration", &found.calibration),
        Some(Recipe::new("held_out", || held_out(found)).of_cells()),
    ];
    tables.into_iter().flatten().collect()
}

fn performance(found: &OutcomePredictor) -> Table {
    let measure = found.auc.map_or("variance_explained", |_| "auc");
    let row = |one: &Performance| {
        json!({
            "source": one.source,
            measure: one.figure.estimate,
            "lower": one.figure.lower,
            "upper": one.figure.upper,
            "p_value": (one.source == Source::Counts).then_some(found.p_value),
            "gain": one.gain.map(|gain| gain.estimate),
            "gain_lower": one.gain.map(|gain| gain.lower),
            "gain_upper": one.gain.map(|gain| gain.upper),
        })
    };
    Table::of("performance", found.performance.iter().map(row))
}

fn held_out(found: &OutcomePredictor) -> Table {
    let row = |one: &HeldOutSubject| {
        let classes = found.classes.iter().map(|own| own.class.clone());
        let probabilities: Map<String, Value> = classes
            .zip(one.predicted.iter().map(|&x| x.into()))
            .collect();
        match found.auc {
            Some(_) => {
                json!({"label": one.label, "observed": one.observed, "probability": probabilities})
            }
            None => {
                json!({"label": one.label, "observed": one.observed, "value": one.predicted[0]})
            }
        }
    };
    Table::of("held_out", found.held_out.iter().map(row))
}

/// With the codes of its warnings in each row, since a table has no other place for them.
pub fn new_outcomes(new: &Outcomes) -> Table {
    let row = |one: &PredictedOutcome| {
        let answer = match one.value {
            Some(value) => json!({"value": value, "lower": one.lower, "upper": one.upper}),
            None => json!({"probability": one.probabilities}),
        };
        json!({"label": one.label, "samples": one.samples, "": answer, "warnings": codes(&new.warnings)})
    };
    Table::of("outcomes", new.items.iter().map(row))
}
