//! A fit in the terms that people read it in: its topics, its groups and its cells.

use std::ops::Range;

use ndarray::{Array1, Array2, Axis, aview1};
use serde::Serialize;
use utoipa::ToSchema;

use super::memberships::{Memberships, axis_of_groups};
use super::ranking::{RankBy, Ranking, heaviest, token_scores, top_of_columns, top_tokens};
use super::{component_name, memberships, ranking};
use crate::data::axes::kronecker;
use crate::numeric::dense::mode_product;
use crate::{Fit, FitError, Tensor};

/// A topic by its top tokens.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Topic {
    /// Its name, such as `topic_1`.
    pub component: String,
    /// The topic's mean weight over the fitted cells.
    pub share: f64,
    /// The token that most surely marks this topic. Null for a topic that nothing uses.
    pub anchor_token: Option<String>,
    /// In the order that was asked for.
    pub top_tokens: Vec<RankedToken>,
}

/// One of the top tokens of a topic.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct RankedToken {
    /// Its label.
    pub token: String,
    /// The token's probability.
    pub weight: f64,
    /// What it was ranked by.
    pub score: f64,
}

/// A group of mode 1 or 2, by its most typical members.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Group {
    /// Its name, such as `group_1`.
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

/// One of the labels of a group.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Member {
    /// The label.
    pub label: String,
    /// How much of it belongs to the group, from 0 to 1.
    pub membership: f64,
    /// How many cells that rests on.
    pub cells: usize,
}

/// An observed cell, as the model sees it.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct FittedCell {
    /// Its label in mode 1.
    pub mode1: String,
    /// Its label in mode 2.
    pub mode2: String,
    /// Its name, where the samples of a cell were kept apart.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sample: Option<String>,
    /// The sum of the cell's values.
    pub total: f64,
    /// The weight of each topic that the population's model expects: the paper's W3.
    pub mixture: Vec<f64>,
    /// The L1 distance between the fitted and the observed frequencies, from 0 to 2.
    pub residual: f64,
    /// Whether `holdout` kept the cell from the fit.
    pub held_out: bool,
}

impl Fit {
    /// The topics from the largest, each with its top tokens.
    pub fn topics(&self, ranking: Ranking) -> Result<Vec<Topic>, FitError> {
        ranking.check()?;
        let scores = token_scores(self, ranking.by, ranking.lambda());
        let name = |token: usize| self.modes()[2].labels[token].to_owned();
        let topic = |(k, tokens): (usize, Vec<usize>)| {
            let ranked = |token: usize| RankedToken {
                token: name(token),
                weight: self.model.factors[2][[token, k]],
                score: scores[[token, k]],
            };
            Topic {
                component: component_name(2, k),
                share: self.shares()[2][k],
                anchor_token: self.record.diagnostics.anchor_tokens[k].map(name),
                top_tokens: tokens.into_iter().map(ranked).collect(),
            }
        };
        Ok(top_of_columns(&scores, ranking.top)
            .into_iter()
            .enumerate()
            .map(topic)
            .collect())
    }

    /// For each topic, the three tokens that best tell it from the others. Wherever a topic is
    /// called by its tokens, it is by these.
    pub fn signatures(&self) -> Vec<Vec<String>> {
        let labels = &self.modes()[2].labels;
        let named = |tokens: Vec<usize>| tokens.into_iter().map(|at| labels[at].into()).collect();
        let lists = top_tokens(self, Ranking::new(RankBy::Relevance, 3));
        lists.into_iter().map(named).collect()
    }

    /// For each topic, how often its first ten top tokens share a cell of the fitted `tensor`:
    /// their mean NPMI, from -1 to 1. `None` for a topic with fewer than two.
    pub fn coherences(
        &self,
        tensor: &Tensor,
        ranking: Ranking,
    ) -> Result<Vec<Option<f64>>, FitError> {
        ranking.check()?;
        self.check_is_of(tensor)?;
        Ok(ranking::coherences(tensor, &top_tokens(self, ranking)))
    }

    /// Each observed cell of the fitted `tensor`, with its topic mixture and its residual.
    pub fn cells(&self, tensor: &Tensor) -> Result<Vec<FittedCell>, FitError> {
        self.check_is_of(tensor)?;
        cells(self, tensor, 0..tensor.observed_cells())
    }

    /// The groups of mode 1 or 2 from the largest, each with its `top` most typical members.
    pub fn groups(&self, mode: usize, top: usize) -> Result<Vec<Group>, FitError> {
        let axis = axis_of_groups(mode)?;
        Ok(described(
            &memberships::of_mode(self, axis),
            &self.group_mixtures(axis),
            top,
        ))
    }

    /// The same for one `part` of a mode whose ranks were by part. In a group's mixture, the groups
    /// of the other parts are at their shares too.
    pub fn groups_of_part(
        &self,
        mode: usize,
        part: &str,
        top: usize,
    ) -> Result<Vec<Group>, FitError> {
        let axis = axis_of_groups(mode)?;
        let ranks = self.by_axis();
        let at = memberships::find_part(ranks, self.modes(), axis, part)?;
        let mut mixtures = Array2::zeros((ranks[at], self.model.ranks()[2]));
        let shares: Vec<_> = ranks
            .span(axis)
            .map(|other| memberships::of_axis(self, other).shares)
            .collect();
        let whole = self.group_mixtures(axis);
        for (mut mixture, alone) in mixtures
            .rows_mut()
            .into_iter()
            .zip(Array2::eye(ranks[at]).rows())
        {
            let rows = ranks.span(axis).zip(&shares);
            let rows = rows.map(|(other, shares)| if other == at { alone } else { aview1(shares) });
            mixture.assign(&kronecker::product(rows).dot(&whole));
        }
        Ok(described(&memberships::of_axis(self, at), &mixtures, top))
    }

    /// Of each group of a mode, with the other mode's groups at their shares.
    fn group_mixtures(&self, axis: usize) -> Array2<f64> {
        let others = aview1(&self.shares()[1 - axis]).insert_axis(Axis(0));
        mode_product(self.model.core(), 1 - axis, others).remove_axis(Axis(1 - axis))
    }
}

fn described(own: &Memberships, mixtures: &Array2<f64>, top: usize) -> Vec<Group> {
    let has_cells: Array1<f64> = own
        .cells
        .iter()
        .map(|&cells| f64::from(cells > 0))
        .collect();
    let group = |k: usize| {
        let observed = &own.values.column(k) * &has_cells;
        let member = |at: usize| Member {
            label: own.mode.labels[at].to_owned(),
            membership: observed[at],
            cells: own.cells[at],
        };
        Group {
            component: own.components[k].clone(),
            share: own.shares[k],
            anchor: heaviest(observed.view(), 1)
                .pop()
                .map(|at| member(at).label),
            mixture: mixtures.row(k).to_vec(),
            members: heaviest(observed.view(), top)
                .into_iter()
                .map(member)
                .collect(),
        }
    };
    (0..own.shares.len()).map(group).collect()
}

/// The observed cells at some `positions` of the fitted tensor.
pub fn cells(
    fit: &Fit,
    tensor: &Tensor,
    positions: Range<usize>,
) -> Result<Vec<FittedCell>, FitError> {
    let cells = &tensor.cells[positions.clone()];
    let errors = fit.errors_of_cells(tensor, cells.to_vec())?;
    let described = positions
        .zip(cells)
        .zip(errors)
        .map(|((position, cell), errors)| {
            let at = [cell.index(0), cell.index(1)];
            FittedCell {
                mode1: fit.modes()[0].labels[at[0]].to_owned(),
                mode2: fit.modes()[1].labels[at[1]].to_owned(),
                sample: tensor.sample_name(position).map(str::to_owned),
                total: cell.length,
                mixture: fit.model.mixture(at).unwrap_or_default().to_vec(),
                residual: errors.l1,
                held_out: fit.is_held_out(position),
            }
        });
    Ok(described.collect())
}
