//! A fit with its labels, in the terms that people read it in.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, Axis};
use serde::Serialize;
use utoipa::ToSchema;

use super::component_name;
use super::readable::{RankBy, coherences, heaviest, highest, token_scores};
use crate::engine::{Fit, FitError};
use crate::linalg::dense::mode_product;
use crate::tensor::{Mode, Tensor};

pub struct Labelled {
    pub fit: Fit,
    pub modes: Arc<[Mode; 3]>,
}

/// Which tokens stand for a topic.
#[derive(Clone, Copy)]
pub struct Ranking {
    pub by: RankBy,
    pub lambda: f64,
    pub top: usize,
}

impl Default for Ranking {
    fn default() -> Self {
        Self { by: RankBy::Weight, lambda: 0.6, top: 10 }
    }
}

#[derive(Serialize, ToSchema)]
pub struct Topic {
    pub component: String,
    /// The topic's mean weight over the fitted cells.
    pub share: f64,
    /// The token that most surely marks this topic. Null for a topic that nothing uses.
    pub anchor_token: Option<String>,
    /// The mean NPMI of the first ten tokens listed, from -1 to 1. Null with fewer than two.
    pub coherence: Option<f64>,
    pub top_tokens: Vec<RankedToken>,
}

#[derive(Serialize, ToSchema)]
pub struct RankedToken {
    pub token: String,
    /// The token's probability.
    pub weight: f64,
    /// What it was ranked by.
    pub score: f64,
}

#[derive(Serialize, ToSchema)]
pub struct Group {
    pub component: String,
    /// The group's mean weight over the fitted cells.
    pub share: f64,
    /// The label that belongs to it most purely. Null for a group that nothing uses.
    pub anchor: Option<String>,
    /// Its topic mixture, with the other mode's groups at their shares.
    pub mixture: Vec<f64>,
    /// Its most typical labels, by membership. Those with no fitted cell are left out.
    pub members: Vec<Member>,
}

#[derive(Serialize, ToSchema)]
pub struct Member {
    pub label: String,
    pub membership: f64,
    /// How many cells that rests on.
    pub cells: usize,
}

#[derive(Serialize, ToSchema)]
pub struct FittedCell {
    pub mode1: String,
    pub mode2: String,
    /// The sum of the cell's values.
    pub total: f64,
    /// The weight of each topic: the paper's W3.
    pub mixture: Vec<f64>,
    /// The L1 distance between the fitted and the observed frequencies, from 0 to 2.
    pub residual: f64,
    /// Whether `holdout` kept the cell from the fit.
    pub held_out: bool,
}

impl Labelled {
    pub fn components(&self, axis: usize) -> Vec<String> {
        (0..self.fit.model.ranks()[axis]).map(|index| component_name(axis, index)).collect()
    }

    pub fn token(&self, index: usize) -> String {
        self.modes[2].labels[index].to_owned()
    }

    /// For each topic, its top tokens' indexes, and then every token's score.
    pub fn ranked(&self, ranking: Ranking) -> (Vec<Vec<usize>>, Array2<f64>) {
        let scores = token_scores(&self.fit, ranking.by, ranking.lambda);
        (scores.columns().into_iter().map(|topic| highest(topic, f64::NEG_INFINITY, ranking.top)).collect(), scores)
    }

    pub fn topics(&self, tensor: &Tensor, ranking: Ranking) -> Vec<Topic> {
        let ((lists, scores), weights) = (self.ranked(ranking), &self.fit.model.factors[2]);
        let topic = |(k, coherence): (usize, Option<f64>)| {
            let ranked =
                |&at: &usize| RankedToken { token: self.token(at), weight: weights[[at, k]], score: scores[[at, k]] };
            Topic {
                component: component_name(2, k),
                share: self.fit.shares()[2][k],
                anchor_token: self.fit.report.anchor_tokens[k].map(|token| self.token(token)),
                coherence,
                top_tokens: lists[k].iter().map(ranked).collect(),
            }
        };
        coherences(tensor, &lists).into_iter().enumerate().map(topic).collect()
    }

    /// Some of the tensor's observed cells.
    pub fn cells(&self, tensor: &Tensor, positions: Range<usize>) -> Result<Vec<FittedCell>, FitError> {
        let cells = &tensor.cells[positions.clone()];
        let errors = self.fit.errors_of_cells(tensor, cells.to_vec())?;
        let described = positions.enumerate().map(|(at, position)| {
            let [mode1, mode2] = [0, 1].map(|axis| self.modes[axis].labels[cells[at].index(axis)].to_owned());
            let mixture = self.fit.model.mixture([0, 1].map(|axis| cells[at].index(axis))).unwrap_or_default().to_vec();
            let held_out = self.fit.held_out.binary_search(&(position as u32)).is_ok();
            FittedCell { mode1, mode2, total: cells[at].length, mixture, residual: errors[at].l1, held_out }
        });
        Ok(described.collect())
    }

    pub fn groups(&self, axis: usize, top: usize) -> Vec<Group> {
        let (model, shares) = (&self.fit.model, self.fit.shares());
        let others = ndarray::aview1(&shares[1 - axis]).insert_axis(Axis(0));
        let mixtures = mode_product(model.core(), 1 - axis, others).remove_axis(Axis(1 - axis));
        let cells: Array1<usize> = self.fit.errors_by_label[0][axis]
            .iter()
            .map(|sums| sums.errors().map_or(0, |errors| errors.cells))
            .collect();
        let group = |k: usize| {
            let observed = &model.factors[axis].column(k) * &cells.mapv(|cells| f64::from(cells > 0));
            let member = |at: usize| Member {
                label: self.modes[axis].labels[at].to_owned(),
                membership: observed[at],
                cells: cells[at],
            };
            let members: Vec<Member> = heaviest(observed.view(), top).into_iter().map(member).collect();
            let anchor = members.first().map(|member| member.label.clone());
            Group {
                component: component_name(axis, k),
                share: shares[axis][k],
                anchor,
                mixture: mixtures.row(k).to_vec(),
                members,
            }
        };
        (0..model.ranks()[axis]).map(group).collect()
    }
}
