//! The model beside personal predictions and two plain baselines, on held-out cells.

use ndarray::Array1;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::blend::Blend;
use super::sources::{BySource, CORPUS, MODEL, Sources, masses};
use crate::fit::metrics::floors;
use crate::linalg::dense::dot;
use crate::selection::validation::mean_and_error;
use crate::tensor::Cell;
use crate::tensor::corpus::Corpus;
use crate::{Control, Fit, FitError};

/// A way to predict a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Predictor {
    /// The fitted model alone.
    Model,
    /// The model, blended with the subject's other cells.
    Personal,
    /// The subject's other cells, the nearer ones counting more, with some of the corpus
    /// frequencies and no model.
    OwnVisits,
    /// The corpus frequencies, for every cell alike.
    Corpus,
}

const PREDICTORS: [Predictor; 4] = [
    Predictor::Model,
    Predictor::Personal,
    Predictor::OwnVisits,
    Predictor::Corpus,
];

/// How well one predictor does on the held-out cells.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct HeldOutScore {
    /// Which.
    pub predictor: Predictor,
    /// The mean over the cells, in nats. Lower is better.
    pub cross_entropy_per_cell: f64,
    /// That less the model's.
    pub difference: f64,
    /// Its standard error, with a subject's cells taken together. Null with a single subject.
    pub difference_error: Option<f64>,
}

/// One for each predictor, or none without `unseen` cells. Only the `seen` ones are drawn on.
pub fn score(
    fit: &Fit,
    [seen, unseen]: [&Corpus; 2],
    control: &Control,
) -> Result<Vec<HeldOutScore>, FitError> {
    if unseen.cells.is_empty() {
        return Ok(Vec::new());
    }
    let sources = Sources::of(fit);
    let blend = Blend::choose(&sources, seen, control)?;
    let alone = |source: usize| std::array::from_fn(|other| f64::from(other == source));
    let weights: [BySource; 4] = [
        alone(MODEL),
        blend.personal,
        blend.own_visits,
        alone(CORPUS),
    ];
    let floors = floors(sources.frequencies);

    let of_subject = |cells: &[Cell]| {
        let own = sources.own_cells(seen.cells_of(cells[0].index(0)));
        let mut sums = [0.0; PREDICTORS.len()];
        for (cell, mixture) in cells.iter().zip(fit.model.mixtures(cells).rows()) {
            control.check()?;
            let target = sources.target(cell, mixture);
            let visits = sources.visits(&own, &target);
            let (tokens, values): (Vec<usize>, Vec<f64>) = unseen.entries(cell).unzip();
            let rows = sources.at_tokens(seen, &visits, &target, &tokens);
            for (sum, weights) in sums.iter_mut().zip(&weights) {
                let total = dot(&masses(&visits), weights);
                for ((row, &token), value) in rows.iter().zip(&tokens).zip(&values) {
                    *sum -=
                        value / cell.length * (dot(row, weights) / total).max(floors[token]).ln();
                }
            }
        }
        Ok((cells.len() as f64, sums))
    };
    let subjects = unseen.cells.par_chunk_by(|a, b| a.at[0] == b.at[0]);
    let subjects: Vec<(f64, [f64; 4])> =
        subjects.map(of_subject).collect::<Result<_, FitError>>()?;

    let cells = unseen.cells.len() as f64;
    let mean = |at: usize| subjects.iter().map(|(_, sums)| sums[at]).sum::<f64>() / cells;
    let of_predictor = |(at, predictor): (usize, Predictor)| {
        let difference = mean(at) - mean(0);
        let strays: Array1<f64> = subjects
            .iter()
            .map(|(count, sums)| sums[at] - sums[0] - count * difference)
            .collect();
        let error = mean_and_error(&strays).1 * subjects.len() as f64 / cells;
        HeldOutScore {
            predictor,
            cross_entropy_per_cell: mean(at),
            difference,
            difference_error: error.is_finite().then_some(error),
        }
    };
    Ok(PREDICTORS
        .into_iter()
        .enumerate()
        .map(of_predictor)
        .collect())
}
