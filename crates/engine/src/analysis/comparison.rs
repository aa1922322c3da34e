//! Several methods on one tensor, scored on the same held-out cells.

use std::time::Instant;

use ndarray::Array1;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::work::{Inputs, Outline, Work};
use crate::base::error::within;
use crate::data::axes::PerAxis;
use crate::data::corpus::Corpus;
use crate::data::{Tensor, ValuesAre, splits};
use crate::evaluate::holdout;
use crate::evaluate::search::{self, Plan};
use crate::evaluate::tally::Tally;
use crate::fit::checked::Checked;
use crate::fitted::personal::{HeldOutScore, Predictor};
use crate::fitting::HeldOut;
use crate::methods::EmParams;
use crate::methods::context::Context;
use crate::methods::table::chosen_or_suitable;
use crate::numeric::statistics::mean_and_error;
use crate::phrase::named;
use crate::warning::WarningCode;
use crate::{
    Control, Errors, FitError, FitParams, Loss, Method, Ranks, Setting, Stage, VertexHunting,
    Warning, fitting,
};

/// Which methods to compare, and at what ranks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ComparisonParams {
    /// For every method. Any that are `auto` are chosen once, without the held-out cells.
    pub ranks: Ranks,
    /// Each runs at its defaults. Without the field, all that suit the tensor and the ranks do.
    pub methods: Option<Vec<Method>>,
    /// The share of the cells to score the methods on.
    #[serde(default = "fifth")]
    #[schema(default = 0.2, minimum = 0.001, maximum = 0.5)]
    pub holdout: f64,
    /// The search for anchors, for the methods that have one.
    #[serde(default)]
    pub vertex_hunting: VertexHunting,
    /// The paper's c', which leaves out rare tokens.
    #[serde(default)]
    pub threshold: f64,
    /// The number of draws behind each cell, for a tensor of proportions.
    pub cell_length: Option<f64>,
    /// Fixes the held-out cells and every other random choice.
    #[serde(default)]
    #[schema(format = "uint64")]
    pub seed: u64,
    /// For `hosvd_em`, as in a fit. The default is `auto`.
    pub smoothing: Option<Setting>,
    /// For `hosvd_em`, as in a fit. The default is `auto`.
    pub membership_prior: Option<Setting>,
}

fn fifth() -> f64 {
    0.2
}

/// Several methods, scored on the same held-out cells.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Comparison {
    /// Those that every method was given.
    pub ranks: [usize; 3],
    /// From the lowest cross-entropy on the held-out cells. A method that failed is in the job's
    /// warnings instead.
    pub methods: Vec<MethodScore>,
    /// With ranks by part, those of each, such as `3x2,4,5`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub by_part: Option<String>,
    /// The best method beside its personal predictions and plain baselines, on the same cells.
    #[serde(default)]
    pub predictors: Vec<HeldOutScore>,
}

/// How one method did in a comparison.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct MethodScore {
    /// The method.
    pub method: Method,
    /// Its errors over the fitted cells.
    pub fitted: Errors,
    /// Its errors over the held-out cells.
    pub holdout: Errors,
    /// The held-out cross-entropy per cell, less that of the best method.
    pub difference: f64,
    /// Its standard error, cell by cell. Null with a single held-out cell.
    pub difference_error: Option<f64>,
    /// The held-out cross-entropy per cell of its personal predictions.
    #[serde(default)]
    pub personal: Option<f64>,
    /// Against the truth of a simulated tensor.
    pub loss: Option<Loss>,
    /// The one figure that changes from run to run.
    pub seconds: f64,
    /// Those of its fit.
    pub warnings: Vec<Warning>,
}

impl ComparisonParams {
    /// Every method that suits the tensor, at these ranks, scored on a fifth of the cells.
    pub fn new(ranks: impl Into<Ranks>) -> Self {
        Self {
            ranks: ranks.into(),
            methods: None,
            holdout: fifth(),
            vertex_hunting: VertexHunting::default(),
            threshold: 0.0,
            cell_length: None,
            seed: 0,
            smoothing: None,
            membership_prior: None,
        }
    }

    fn of(&self, method: Method, ranks: Ranks) -> FitParams {
        let Self {
            holdout,
            threshold,
            cell_length,
            seed,
            ..
        } = *self;
        let vertex_hunting = if method.spec().hunts_vertices {
            self.vertex_hunting
        } else {
            VertexHunting::Spa
        };
        let em = EmParams {
            smoothing: self.smoothing,
            membership_prior: self.membership_prior,
            ..EmParams::default()
        };
        FitParams {
            method,
            holdout,
            vertex_hunting,
            threshold,
            cell_length,
            seed,
            em: if method == Method::HosvdEm {
                em
            } else {
                EmParams::default()
            },
            ..FitParams::new(ranks)
        }
    }

    /// As a fit by the default method would, without the held-out cells.
    fn choose_ranks(&self, tensor: &Tensor, control: &Control) -> Result<PerAxis<usize>, FitError> {
        let params = self
            .of(Method::default(), self.ranks)
            .check(tensor.shape(), tensor.values_are())?;
        let whole = Corpus::of(tensor);
        let context = &mut Context::new(tensor.modes(), &params, control);
        let held_out = holdout::choose(&whole, &params, false, context)?;
        let [seen, _] = splits::split(&whole, &held_out);
        Ok(search::run(&seen, tensor.modes(), &params, Plan::AUTO, control)?.ranks)
    }

    /// The parameters of each method.
    fn check(&self, shape: [usize; 3], values_are: ValuesAre) -> Result<Vec<Checked>, FitError> {
        within("holdout", self.holdout, 0.001..=0.5)?;
        let check = |method: Method| {
            // The default method chooses `auto` ranks for all, and need not choose equal ones.
            if self.ranks == Ranks::AUTO && !method.has_free_ranks() {
                return Err(method.unequal_ranks());
            }
            self.of(method, self.ranks).check(shape, values_are)
        };
        check(Method::default())?;
        chosen_or_suitable(self.methods.as_deref(), Method::ALL, check)
    }
}

impl Work for ComparisonParams {
    type Output = Comparison;

    fn prepare(&mut self, outline: &Outline) -> Result<f64, FitError> {
        self.ranks.check_parts(outline.modes)?;
        let methods = self.check(outline.size.shape, outline.values_are)?;
        self.methods = Some(methods.iter().map(|params| params.method).collect());
        self.smoothing.get_or_insert(Setting::Auto);
        self.membership_prior.get_or_insert(Setting::Auto);
        let bytes = methods
            .iter()
            .map(|params| fitting::bytes(params, outline.size));
        Ok(bytes.fold(0.0, f64::max))
    }

    /// Fits each method. With the truth of a simulated tensor, each also gets its loss.
    fn perform(
        &self,
        inputs: &Inputs,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Comparison, FitError> {
        let tensor = inputs.tensor;
        let methods = self.check(tensor.shape(), tensor.values_are())?;
        let piece = |index: usize| control.piece(Stage::CrossValidating, index, methods.len() + 1);
        let ranks = match methods[0].has_auto_ranks() {
            true => self.choose_ranks(tensor, &piece(0))?,
            false => methods[0].by_axis,
        };
        let mut scores: Vec<(MethodScore, Array1<f64>, Vec<HeldOutScore>)> = Vec::new();
        let mut tally = Tally::of_parts();
        for (index, method) in (1..).zip(methods.iter().map(|params| params.method)) {
            let started = Instant::now();
            let found = match fitting::run(
                tensor,
                inputs.truth,
                &self.of(method, Ranks::given(ranks)),
                HeldOut::ForAnyMethod,
                &piece(index),
            ) {
                Err(error @ FitError::Numerical(_)) => {
                    warnings.push(
                        WarningCode::MethodFailed.because(format!("`{}`: {error}", named(&method))),
                    );
                    continue;
                }
                other => other?,
            };
            let seconds = started.elapsed().as_secs_f64();
            tally.add(&format!("with `{}`", named(&method)), found.warnings());
            let cells = tensor.cells.iter().enumerate();
            let cells = cells
                .filter(|(at, _)| found.is_held_out(*at))
                .map(|(_, cell)| *cell);
            let by_cell = found.errors_of_cells(tensor, cells.collect())?;
            let by_cell = by_cell
                .iter()
                .map(|cell| cell.cross_entropy_per_cell)
                .collect();
            let predictors = found.predictors();
            let personal = predictors
                .iter()
                .find(|one| one.predictor == Predictor::Personal);
            let score = MethodScore {
                method,
                personal: personal.map(|one| one.cross_entropy_per_cell),
                holdout: found
                    .holdout_errors()
                    .cloned()
                    .ok_or(FitError::Numerical("no sample was held out".into()))?,
                fitted: found.errors().clone(),
                difference: 0.0,
                difference_error: None,
                loss: found.loss().cloned(),
                seconds,
                warnings: found.warnings().to_vec(),
            };
            scores.push((score, by_cell, predictors.to_vec()));
        }
        tally.report(warnings);
        scores.sort_by(|a, b| a.1.sum().total_cmp(&b.1.sum()));
        let (_, best, predictors) = scores
            .first()
            .ok_or(FitError::Numerical("every method failed".into()))?
            .clone();
        let against_best = |(score, by_cell, _): (MethodScore, Array1<f64>, _)| {
            let (difference, error) = mean_and_error(&(by_cell - &best));
            MethodScore {
                difference,
                difference_error: error.is_finite().then_some(error),
                ..score
            }
        };
        Ok(Comparison {
            ranks: ranks.products(),
            by_part: Ranks::given(ranks).by_part(),
            predictors,
            methods: scores.into_iter().map(against_best).collect(),
        })
    }
}
