//! Several methods on one tensor, scored on the same held-out cells.

use std::time::Instant;

use ndarray::Array1;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Warning;
use crate::engine::params::{Checked, within};
use crate::engine::validation::mean_and_error;
use crate::engine::{Control, Errors, FitError, FitParams, Loss, Method, Model, Ranks, Stage, VertexHunting, fit};
use crate::tensor::{Cell, Tensor, ValuesAre};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ComparisonParams {
    /// For every method. Any that are `auto` are chosen once, without the held-out cells.
    pub ranks: Ranks,
    /// Each runs at its defaults. Without the field, all that suit the tensor and the ranks do.
    pub methods: Option<Vec<Method>>,
    /// The share of the cells to score the methods on.
    #[serde(default = "fifth")]
    #[schema(default = 0.2, minimum = 0.001, maximum = 0.5)]
    pub holdout: f64,
    /// As for a fit, as are the rest.
    #[serde(default)]
    pub vertex_hunting: VertexHunting,
    #[serde(default)]
    pub threshold: f64,
    pub cell_length: Option<f64>,
    #[serde(default)]
    #[schema(format = "uint64")]
    pub seed: u64,
}

fn fifth() -> f64 {
    0.2
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Comparison {
    pub ranks: [usize; 3],
    /// From the lowest cross-entropy on the held-out cells. A method that failed is in the job's warnings instead.
    pub methods: Vec<Entrant>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Entrant {
    pub method: Method,
    pub fitted: Errors,
    pub holdout: Errors,
    /// The held-out cross-entropy per cell, less that of the best method.
    pub difference: f64,
    /// Its standard error, cell by cell. Null with a single held-out cell.
    pub difference_error: Option<f64>,
    /// Against the truth of a simulated tensor.
    pub loss: Option<Loss>,
    /// The one figure that changes from run to run.
    pub seconds: f64,
    pub warnings: Vec<Warning>,
}

impl ComparisonParams {
    fn of(&self, method: Method, ranks: Ranks) -> FitParams {
        let Self { holdout, threshold, cell_length, seed, .. } = *self;
        let vertex_hunting = if method == Method::Nncp { VertexHunting::Spa } else { self.vertex_hunting };
        FitParams { method, holdout, vertex_hunting, threshold, cell_length, seed, ..FitParams::new(ranks) }
    }

    /// The parameters of each method, which this also fills in.
    pub fn check(&mut self, shape: [usize; 3], values_are: ValuesAre) -> Result<Vec<Checked>, FitError> {
        within("holdout", self.holdout, 0.001..=0.5)?;
        let check = |method: Method| match method == Method::Nncp && self.ranks == Ranks::AUTO {
            true => Err(FitError::parameter("ranks", "`nncp` needs three equal ones: give them, or leave it out")),
            false => self.of(method, self.ranks).check(shape, values_are),
        };
        check(Method::default())?;
        let suitable = || Method::ALL.into_iter().filter(|&method| check(method).is_ok()).collect();
        let methods: Vec<Method> = self.methods.clone().unwrap_or_else(suitable);
        if methods.is_empty() || (1..methods.len()).any(|at| methods[..at].contains(&methods[at])) {
            return Err(FitError::parameter("methods", "the list is empty or has a repeat: name each method once"));
        }
        let checked = methods.iter().map(|&method| check(method)).collect();
        self.methods = Some(methods);
        checked
    }

    pub fn run(
        &self,
        tensor: &Tensor,
        truth: Option<&Model>,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Comparison, FitError> {
        let methods = self.clone().check(tensor.shape(), tensor.values_are())?;
        let piece = |index: usize| control.piece(Stage::CrossValidating, index, methods.len() + 1);
        let ranks = match methods[0].is_auto.contains(&true) {
            true => fit(tensor, &self.of(Method::default(), self.ranks), &piece(0))?.model.ranks(),
            false => methods[0].ranks,
        };
        let mut entrants: Vec<(Entrant, Array1<f64>)> = Vec::new();
        for (index, method) in (1..).zip(methods.iter().map(|params| params.method)) {
            let started = Instant::now();
            let found = match fit(tensor, &self.of(method, ranks.into()), &piece(index)) {
                Err(error @ FitError::Numerical(_)) => {
                    warnings
                        .push(Warning::new("method_failed", format!("`{}`: {error}", crate::phrase::named(&method))));
                    continue;
                }
                other => other?,
            };
            let seconds = started.elapsed().as_secs_f64();
            let cells: Vec<Cell> = found.held_out.iter().map(|&at| tensor.cells[at as usize]).collect();
            let by_cell =
                found.errors_of_cells(tensor, cells)?.iter().map(|cell| cell.cross_entropy_per_cell).collect();
            let report = found.report;
            let entrant = Entrant {
                method,
                holdout: report.holdout_errors.ok_or(FitError::Numerical("no cell was held out".into()))?,
                fitted: report.errors,
                difference: 0.0,
                difference_error: None,
                loss: truth.and_then(|truth| found.model.loss(truth)),
                seconds,
                warnings: report.warnings,
            };
            entrants.push((entrant, by_cell));
        }
        entrants.sort_by(|a, b| a.1.sum().total_cmp(&b.1.sum()));
        let best = entrants.first().ok_or(FitError::Numerical("every method failed".into()))?.1.clone();
        let against_best = |(entrant, by_cell): (Entrant, Array1<f64>)| {
            let (difference, error) = mean_and_error(&(by_cell - &best));
            Entrant { difference, difference_error: error.is_finite().then_some(error), ..entrant }
        };
        Ok(Comparison { ranks, methods: entrants.into_iter().map(against_best).collect() })
    }
}
