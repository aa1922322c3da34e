//! Cross-validation of the ranks, over a grid or by a search.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::work::{Inputs, Outline, WithFit, Work};
use crate::base::error::within;
use crate::data::ValuesAre;
use crate::data::axes::PerAxis;
use crate::data::corpus::Corpus;
use crate::evaluate::auto::no_structure;
use crate::evaluate::candidate::{Candidate, LEAST_GAIN, Tried};
use crate::evaluate::holdout::refuse_holdout;
use crate::evaluate::search::{DEFAULT_MIN_GAIN, Plan};
use crate::evaluate::validation::Validation;
use crate::evaluate::{moves, search};
use crate::fit::checked::Checked;
use crate::warning::WarningCode;
use crate::{Control, FitError, FitParams, Ranks, Stage, Warning, fitting};

const MOST_CANDIDATES: usize = 1000;

/// Which ranks to try, and how to score them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RankSearchParams {
    /// For each mode, the ranks to try in every combination. Without it, a search raises the
    /// ranks that are `auto`.
    #[schema(min_items = 3, max_items = 3)]
    pub grid: Option<[Vec<usize>; 3]>,
    /// Into how many parts the cells are cut, each to be held out in turn.
    #[schema(minimum = 2, maximum = 20)]
    pub folds: usize,
    /// Without a grid: what each component must add, as a share of the gain so far or of what
    /// is left to gain.
    #[schema(minimum = 0, maximum = 1)]
    pub min_gain: f64,
}

impl Default for RankSearchParams {
    fn default() -> Self {
        Self {
            grid: None,
            folds: 5,
            min_gain: DEFAULT_MIN_GAIN,
        }
    }
}

/// Ranks, scored on held-out cells.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct RankSearch {
    /// Where a search ended, or the smallest ranks of a grid within one standard error of
    /// its best.
    pub recommended: [usize; 3],
    /// With ranks by part, those of each, such as `3x2,4,5`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub by_part: Option<String>,
    /// Over all the folds.
    pub held_out_cells: usize,
    /// In the order tried by a search, and by size for a grid.
    pub candidates: Vec<Candidate>,
}

impl RankSearchParams {
    /// The fit's parameters at the highest ranks that the search may reach, and the grid's
    /// combinations.
    pub(crate) fn check(
        &self,
        fit: &FitParams,
        shape: [usize; 3],
        values_are: ValuesAre,
    ) -> Result<(Checked, Vec<[usize; 3]>), FitError> {
        let params = fit.check(shape, values_are)?;
        refuse_holdout(fit.holdout)?;
        within("folds", self.folds, 2..=20)?;
        within("min_gain", self.min_gain, 0.0..=1.0)?;
        let Some(grid) = &self.grid else {
            let fixed = || {
                FitError::parameter(
                    "ranks",
                    "all three are given, which leaves nothing to search: make one `auto`",
                )
            };
            return params
                .has_auto_ranks()
                .then_some((params, Vec::new()))
                .ok_or_else(fixed);
        };
        if fit.ranks != Ranks::AUTO || self.min_gain != DEFAULT_MIN_GAIN {
            return Err(FitError::parameter(
                "grid",
                "it takes the place of `ranks` and `min_gain`: leave those out",
            ));
        }
        let count = grid
            .iter()
            .fold(1, |count: usize, ranks| count.saturating_mul(ranks.len()));
        if !(1..=MOST_CANDIDATES).contains(&count) {
            return Err(FitError::parameter(
                "grid",
                format!("it has {count} combinations: give 1 to {MOST_CANDIDATES}"),
            ));
        }
        let [firsts, seconds, thirds] = grid;
        let pairs = firsts
            .iter()
            .flat_map(|&k1| seconds.iter().map(move |&k2| (k1, k2)));
        let mut all: Vec<[usize; 3]> = pairs
            .flat_map(|(k1, k2)| thirds.iter().map(move |&k3| [k1, k2, k3]))
            .collect();
        let is_allowed =
            |ranks: &[usize; 3]| params.method.check_rank_rule((*ranks).into()).is_ok();
        if all.iter().any(is_allowed) {
            all.retain(is_allowed);
        }
        all.sort_unstable();
        all.dedup();
        if let Some(FitError::Parameter { reason, .. }) = all
            .iter()
            .find_map(|&ranks| moves::refusal(ranks.into(), shape, &params))
        {
            return Err(FitError::parameter("grid", reason));
        }
        let ranks = [0, 1, 2].map(|axis| all.iter().map(|ranks| ranks[axis]).fold(1, usize::max));
        Ok((params.at(ranks), all))
    }
}

impl Work for WithFit<RankSearchParams> {
    type Output = RankSearch;

    fn prepare(&mut self, outline: &Outline) -> Result<f64, FitError> {
        outline.prepare(&mut self.fit)?;
        let size = outline.size;
        let (params, grid) = self.own.check(&self.fit, size.shape, outline.values_are)?;
        let folds = if grid.is_empty() { self.own.folds } else { 0 };
        Ok(fitting::bytes(&params, size)
            + size.column_bytes(grid.len())
            + search::peak_bytes(&params, size, folds))
    }

    /// Scores ranks on held-out cells, with the method and the other parameters of `fit`.
    fn perform(
        &self,
        inputs: &Inputs,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<RankSearch, FitError> {
        let (Self { fit, own }, tensor) = (self, inputs.tensor);
        let (params, grid) = own.check(fit, tensor.shape(), tensor.values_are())?;
        let corpus = &Corpus::of(tensor);
        if own.grid.is_none() {
            let plan = Plan {
                params: &params,
                folds: [own.folds; 2],
                min_gain: own.min_gain,
                least: params.by_axis.with(|_| 1),
                may_sample: false,
            };
            let found = search::run(
                corpus,
                tensor.modes(),
                &plan,
                |chosen| Ok(chosen.scores.spare),
                control,
            )?;
            warnings.extend(no_structure(&found, tensor.modes()));
            warnings.extend(found.warnings);
            return Ok(RankSearch {
                recommended: found.ranks.products(),
                by_part: Ranks::given(found.ranks).by_part(),
                held_out_cells: found.folds.iter().sum(),
                candidates: found.candidates,
            });
        }
        let validation = Validation::new(corpus, tensor.modes(), own.folds, &params)?;
        let tried = try_grid(&validation, &grid, &params, control)?;
        warnings.extend(Tried::warnings(&tried));
        let (candidates, recommended) = best_of_grid(tried);
        for axis in 0..3 {
            let is_varied = grid.iter().any(|ranks| ranks[axis] < params.ranks[axis]);
            if is_varied
                && recommended[axis] == params.ranks[axis]
                && recommended[axis] < tensor.shape()[axis]
            {
                let detail = format!(
                    "the best rank of mode {} is the grid's highest: a higher one may do better",
                    axis + 1
                );
                warnings.push(WarningCode::EdgeOfGrid.because(detail));
            }
        }
        Ok(RankSearch {
            recommended,
            by_part: None,
            held_out_cells: validation.folds.iter().map(Vec::len).sum(),
            candidates,
        })
    }
}

fn try_grid(
    validation: &Validation,
    grid: &[[usize; 3]],
    params: &Checked,
    control: &Control,
) -> Result<Vec<Tried>, FitError> {
    let all: Vec<PerAxis<usize>> = grid.iter().map(|&ranks| ranks.into()).collect();
    // A few at a time, since a fold's errors take more memory than the score that is kept of them.
    let batches = all.chunks(validation.breadth());
    let count = batches.len();
    let mut tried = Vec::new();
    for (index, batch) in batches.enumerate() {
        let control = &control.piece(Stage::CrossValidating, index, count);
        tried.extend(Tried::each(batch, validation, params, control)?);
    }
    Ok(tried)
}

/// Recommends the smallest ranks within a standard error of the best. Some must have been `tried`.
fn best_of_grid(mut tried: Vec<Tried>) -> (Vec<Candidate>, [usize; 3]) {
    tried.sort_by(|a, b| a.size().cmp(&b.size()).then(a.mean.total_cmp(&b.mean)));
    let best = tried.iter().fold(
        &tried[0],
        |best, one| if one.mean < best.mean { one } else { best },
    );
    let is_as_good = |one: &&Tried| {
        let (loss, error) = one.loss_to(best);
        loss <= error.max(LEAST_GAIN)
    };
    let recommended = tried.iter().find(is_as_good).unwrap_or(best);
    (
        tried.iter().map(|one| one.against(recommended)).collect(),
        recommended.ranks.products(),
    )
}
