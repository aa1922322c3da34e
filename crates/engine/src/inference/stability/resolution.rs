//! The paper's topic resolution: whether two halves of the data, fitted apart, give the same
//! topics.

use std::sync::Arc;

use ndarray::{Array2, Axis};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{RECOGNIZABLE_COSINE, Study};
use crate::fit::Draws;
use crate::inference::matching::{cheapest_pairing, cosines};
use crate::inference::{component_name, quantile};
use crate::selection::holdout;
use crate::simulation::sampling::binomial;
use crate::warning::WarningCode;
use crate::{Control, FitError, FitParams, Stage, Tensor, TensorError, ValuesAre, Warning, fit};

/// A way to cut the data in half.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Split {
    /// Each cell's draws are divided. Both halves then share whatever is peculiar to a sample.
    Counts,
    /// Whole cells are divided, which is the harder test.
    Cells,
}

/// The cosine between matched topics of two halves, over the trials.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Resolution {
    /// How the halves were made.
    pub split: Split,
    /// Of each trial's median over the topics.
    pub overall: Quartiles,
    /// In the order of the fit's topics.
    pub topics: Vec<Quartiles>,
}

/// Of some figure over the trials.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Quartiles {
    /// A quarter of the trials are below this.
    pub lower_quartile: f64,
    /// Half are below this.
    pub median: f64,
    /// Three quarters are below this.
    pub upper_quartile: f64,
}

impl Study<'_> {
    /// The inner error says why the data cannot be split in this way.
    pub(super) fn resolution(
        &self,
        split: Split,
        trials: usize,
        rng: &mut ChaCha8Rng,
        control: &Control,
    ) -> Result<Result<Resolution, &'static str>, FitError> {
        if split == Split::Counts && self.draws == Draws::Unknown {
            return Ok(Err(
                "proportions have no counts to split, so only the cells were: the fit needs \
                 `cell_length`",
            ));
        }
        let mut similarities = Array2::zeros((trials, self.model.ranks()[2]));
        for (trial, mut similarities) in similarities.rows_mut().into_iter().enumerate() {
            let halves = self
                .halves(split, rng)
                .map_err(|error| FitError::Numerical(error.to_string()))?;
            if halves.iter().any(|half| half.cells.is_empty()) {
                return Ok(Err(
                    "the data are too few to split in one of the two ways, which was left out",
                ));
            }
            let topics = |side: usize| {
                let cell_length = self.params.cell_length.filter(|_| split == Split::Cells);
                let control = control.piece(Stage::Splitting, 2 * trial + side, 2 * trials);
                let [_, _, topics] = fit(
                    &halves[side],
                    &FitParams {
                        cell_length,
                        ..self.params.clone()
                    },
                    &control,
                )?
                .model
                .factors;
                Ok::<_, FitError>(topics)
            };
            let first = topics(0)?;
            let second = topics(1)?;
            let between = cosines(first.view(), second.view());
            let partners = cheapest_pairing(&-&between);
            let pairs = first + second.select(Axis(1), &partners);
            let nearest = cheapest_pairing(&-cosines(self.model.factors[2].view(), pairs.view()));
            similarities
                .iter_mut()
                .zip(nearest)
                .for_each(|(to, pair)| *to = between[[pair, partners[pair]]]);
        }
        let medians = similarities
            .rows()
            .into_iter()
            .map(|trial| quantile(&mut trial.to_vec(), 0.5));
        let topics = similarities
            .columns()
            .into_iter()
            .map(|topic| Quartiles::of(topic.to_vec()))
            .collect();
        Ok(Ok(Resolution {
            split,
            overall: Quartiles::of(medians.collect()),
            topics,
        }))
    }

    fn halves(&self, split: Split, rng: &mut ChaCha8Rng) -> Result<[Tensor; 2], TensorError> {
        let values_are = if split == Split::Counts {
            ValuesAre::Counts
        } else {
            self.tensor.values_are
        };
        let mut halves =
            [(); 2].map(|()| Tensor::empty(Arc::clone(&self.tensor.modes), values_are));
        let sides = holdout::dealt(&self.corpus, 2, rng.random());
        for (cell, side) in self.corpus.cells.iter().zip(sides) {
            let entries = self
                .corpus
                .entries(cell)
                .map(|(token, value)| (token as u32, value));
            if split == Split::Cells {
                halves[side].append_cell(cell.at, entries)?;
                continue;
            }
            let scale = self.draws.of(cell) / cell.length;
            let mut first_part = |count: f64| {
                binomial(count.floor(), 0.5, rng) + count.fract() * f64::from(rng.random::<bool>())
            };
            let parts: Vec<f64> = entries
                .clone()
                .map(|(_, value)| first_part(value * scale))
                .collect();
            halves[0].append_cell(
                cell.at,
                entries
                    .clone()
                    .zip(&parts)
                    .map(|((token, _), &part)| (token, part)),
            )?;
            halves[1].append_cell(
                cell.at,
                entries
                    .zip(&parts)
                    .map(|((token, value), part)| (token, value * scale - part)),
            )?;
        }
        Ok(halves)
    }
}

impl Quartiles {
    fn of(mut numbers: Vec<f64>) -> Self {
        let [lower_quartile, median, upper_quartile] =
            [0.25, 0.5, 0.75].map(|share| quantile(&mut numbers, share));
        Self {
            lower_quartile,
            median,
            upper_quartile,
        }
    }
}

pub(super) fn warn_of_fragile_topics(resolution: &[Resolution], warnings: &mut Vec<Warning>) {
    let is_fragile = |topic: &usize| {
        resolution
            .iter()
            .any(|split| split.topics[*topic].median < RECOGNIZABLE_COSINE)
    };
    let topics = 0..resolution.first().map_or(0, |split| split.topics.len());
    let fragile: Vec<String> = topics
        .filter(is_fragile)
        .map(|topic| component_name(2, topic))
        .collect();
    if !fragile.is_empty() {
        let detail = format!(
            "halves of the data agree on {} with a median cosine under {RECOGNIZABLE_COSINE}: do \
             not rely on them",
            fragile.join(", ")
        );
        warnings.push(WarningCode::FragileTopics.because(detail));
    }
}
