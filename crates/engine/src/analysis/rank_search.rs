//! A closer look at the ranks, by the rule of `auto`.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::work::{Inputs, Outline, WithFit, Work};
use crate::base::error::within;
use crate::data::ValuesAre;
use crate::data::corpus::Corpus;
use crate::evaluate::auto::no_structure;
use crate::evaluate::holdout::refuse_holdout;
use crate::evaluate::search::{self, Plan};
use crate::evaluate::{Candidate, TopicCandidate};
use crate::fit::checked::Checked;
use crate::model::ranks::check_ranks;
use crate::warning::WarningCode;
use crate::{Control, FitError, FitParams, Ranks, Warning};

const MOST_CANDIDATES: usize = 1000;

/// Which ranks to try, and how to score them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RankSearchParams {
    /// For each mode, the ranks to try. Without it, the ranks that are `auto` are searched.
    #[schema(min_items = 3, max_items = 3)]
    pub grid: Option<[Vec<usize>; 3]>,
    /// Into how many parts the cells are cut, each to be held out in turn.
    #[schema(minimum = 2, maximum = 20)]
    pub folds: usize,
    /// What more groups must add, as a share of what the best ones gain or leave to gain.
    #[schema(minimum = 0, maximum = 1)]
    pub min_gain: f64,
}

impl Default for RankSearchParams {
    fn default() -> Self {
        Self {
            grid: None,
            folds: Plan::AUTO.folds,
            min_gain: Plan::AUTO.min_gain,
        }
    }
}

/// Numbers of topics by how well they come back, and groups by how well they predict.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct RankSearch {
    /// The ranks that the rule of `auto` gives.
    pub recommended: [usize; 3],
    /// With ranks by part, those of each, such as `3x2,4,5`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub by_part: Option<String>,
    /// Over all the folds.
    pub held_out_cells: usize,
    /// Every number of topics that was tried. Empty if it was given.
    #[serde(default)]
    pub topic_candidates: Vec<TopicCandidate>,
    /// Every set of groups that was tried with the recommended topics, in order.
    pub candidates: Vec<Candidate>,
}

type Grid = [Vec<usize>; 3];

impl RankSearchParams {
    /// The fit's parameters at the highest ranks of the grid, and that in rising order.
    fn check(
        &self,
        fit: &FitParams,
        shape: [usize; 3],
        values_are: ValuesAre,
    ) -> Result<(Checked, Option<Grid>), FitError> {
        let params = fit.check(shape, values_are)?;
        refuse_holdout(fit.holdout)?;
        within("folds", self.folds, 2..=20)?;
        within("min_gain", self.min_gain, 0.0..=1.0)?;
        let Some(mut grid) = self.grid.clone() else {
            let reason = "all three are given, which leaves nothing to search: make one `auto`";
            return match params.has_auto_ranks() {
                true => Ok((params, None)),
                false => Err(FitError::parameter("ranks", reason)),
            };
        };
        let refused = |reason: String| Err(FitError::parameter("grid", reason));
        if fit.ranks != Ranks::AUTO {
            return refused("it takes the place of `ranks`: leave those out".into());
        }
        let count = (grid.iter()).fold(1, |count: usize, ranks| count.saturating_mul(ranks.len()));
        if !(1..=MOST_CANDIDATES).contains(&count) {
            return refused(format!(
                "it has {count} combinations: give 1 to {MOST_CANDIDATES}"
            ));
        }
        for ranks in &mut grid {
            ranks.sort_unstable();
            ranks.dedup();
        }
        if !params.method.has_free_ranks() {
            let mut shared = grid[0].clone();
            shared.retain(|rank| grid.iter().all(|ranks| ranks.contains(rank)));
            grid = [(); 3].map(|()| shared.clone());
        }
        let ends = |end: fn(&[usize]) -> Option<&usize>| {
            grid.each_ref()
                .map(|ranks| end(ranks).copied().unwrap_or(0))
        };
        let highest = ends(<[usize]>::last);
        let outcome = match grid[0].is_empty() {
            true => Err(params.method.unequal_ranks()),
            false => check_ranks(ends(<[usize]>::first), shape).and(check_ranks(highest, shape)),
        };
        if let Err(FitError::Parameter { reason, .. }) = outcome {
            return refused(reason);
        }
        let mut open = params.at(highest);
        open.is_auto = params.is_auto;
        Ok((open, Some(grid)))
    }
}

impl Work for WithFit<RankSearchParams> {
    type Output = RankSearch;

    fn prepare(&mut self, outline: &Outline) -> Result<f64, FitError> {
        outline.prepare(&mut self.fit)?;
        let size = outline.size;
        let (params, grid) = self.own.check(&self.fit, size.shape, outline.values_are)?;
        let pairs = grid.map_or(0, |[firsts, seconds, _]| firsts.len() * seconds.len());
        Ok(search::bytes(&params, size, pairs))
    }

    /// Searches as `auto` would for `fit`, with every fold.
    fn perform(
        &self,
        inputs: &Inputs,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<RankSearch, FitError> {
        let (Self { fit, own }, tensor) = (self, inputs.tensor);
        let (params, grid) = own.check(fit, tensor.shape(), tensor.values_are())?;
        let plan = Plan {
            folds: own.folds,
            is_quick: false,
            min_gain: own.min_gain,
            grid: grid.as_ref(),
        };
        let found = search::run(&Corpus::of(tensor), tensor.modes(), &params, plan, control)?;
        let recommended = found.ranks.products();
        match &grid {
            Some(grid) => warnings.extend(at_the_edge(grid, recommended, tensor.shape())),
            None => warnings.extend(no_structure(&found, tensor.modes())),
        }
        warnings.extend(found.warnings);
        Ok(RankSearch {
            recommended,
            by_part: Ranks::given(found.ranks).by_part(),
            held_out_cells: found.folds.iter().sum(),
            topic_candidates: found.topics,
            candidates: found.candidates,
        })
    }
}

fn at_the_edge(grid: &Grid, recommended: [usize; 3], shape: [usize; 3]) -> Vec<Warning> {
    let is_highest = |&axis: &usize| {
        let rank = recommended[axis];
        grid[axis].len() > 1 && grid[axis].last() == Some(&rank) && rank < shape[axis]
    };
    let warning = |axis: usize| {
        WarningCode::EdgeOfGrid.because(format!(
            "the best rank of mode {} is the grid's highest: a higher one may do better",
            axis + 1
        ))
    };
    (0..3).filter(is_highest).map(warning).collect()
}
