//! The model beside personal predictions and two plain baselines, on held-out cells.

use ndarray::Array1;
use rayon::prelude::*;

use super::blend::Blend;
use super::predictor::{HeldOutScore, Predictor};
use super::sources::{BySource, CORPUS, MODEL, Sources, masses};
use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::model::metrics::floors;
use crate::numeric::dense::dot;
use crate::numeric::statistics::mean_and_error;
use crate::{Control, Fit, FitError};

const PREDICTORS: [Predictor; 4] = [
    Predictor::Model,
    Predictor::Personal,
    Predictor::OwnVisits,
    Predictor::Corpus,
];

impl Fit {
    /// Records how each predictor does on the `unseen` cells. Only the `seen` ones are drawn on.
    pub(crate) fn score_predictors(
        &mut self,
        cells @ [_, unseen]: [&Corpus; 2],
        control: &Control,
    ) -> Result<(), FitError> {
        if !unseen.cells.is_empty() {
            self.record.diagnostics.predictors = score(self, cells, control)?;
        }
        Ok(())
    }
}

fn score(
    fit: &Fit,
    [seen, unseen]: [&Corpus; 2],
    control: &Control,
) -> Result<Vec<HeldOutScore>, FitError> {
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
            let query = sources.query(cell, mixture);
            let visits = sources.visits(&own, &query);
            let (tokens, values): (Vec<usize>, Vec<f64>) = unseen.entries(cell).unzip();
            let rows = sources.at_tokens(seen, &visits, &query, &tokens);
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
