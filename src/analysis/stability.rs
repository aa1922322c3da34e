//! How far a fit can be trusted: whether halves of the data give the same topics, and intervals by the bootstrap.

use std::sync::Arc;

use ndarray::{Array2, Axis};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::readable::heaviest;
use super::{component_name, quantile};
use crate::Warning;
use crate::engine::dispersion::Dispersion;
use crate::engine::matching::{cheapest_pairing, cosines};
use crate::engine::params::{Draws, within};
use crate::engine::sampling::{Sampler, binomial};
use crate::engine::{Control, Fit, FitError, FitParams, Model, Stage, fit, holdout};
use crate::phrase::counted;
use crate::tensor::corpus::Corpus;
use crate::tensor::{Cell, Tensor, TensorError, ValuesAre};

/// A topic that matches its own in a replicate worse than this has not come back.
const RECOGNIZABLE_COSINE: f64 = 0.8;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct StabilityParams {
    /// How many times the data are split in half, in each of the two ways.
    #[schema(maximum = 200)]
    pub trials: usize,
    /// How many tensors are drawn from the fit for the intervals. 0 leaves those out.
    #[schema(maximum = 2000)]
    pub replicates: usize,
    /// The intervals' confidence level.
    #[schema(minimum = 0.5, maximum = 0.999)]
    pub level: f64,
    /// How many tokens of each topic get an interval.
    #[schema(minimum = 1, maximum = 1000)]
    pub top: usize,
    /// Fixes the splits and the replicates. Each is fitted with the fit's own seed.
    #[schema(format = "uint64")]
    pub seed: u64,
}

impl Default for StabilityParams {
    fn default() -> Self {
        Self { trials: 10, replicates: 100, level: 0.95, top: 10, seed: 0 }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Stability {
    /// One for each way of splitting that the data allow.
    pub resolution: Vec<Resolution>,
    pub intervals: Option<Intervals>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Split {
    /// Each cell's draws are divided. Both halves then share whatever is peculiar to a sample.
    Counts,
    /// Whole cells are divided, which is the harder test.
    Cells,
}

/// The cosine between matched topics of two halves, over the trials.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Resolution {
    pub split: Split,
    /// Of each trial's median over the topics.
    pub overall: Quartiles,
    /// In the order of the fit's topics.
    pub topics: Vec<Quartiles>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Quartiles {
    pub lower_quartile: f64,
    pub median: f64,
    pub upper_quartile: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Intervals {
    pub level: f64,
    /// The rho of the replicates, from the fit's residuals.
    pub dispersion: f64,
    /// For modes 1 and 2, in the shape of the factor.
    pub memberships: [Vec<Vec<Interval>>; 2],
    /// In the shape of the core.
    pub core: Vec<Vec<Vec<Interval>>>,
    /// For each topic, its top tokens.
    pub tokens: Vec<Vec<TokenInterval>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Interval {
    pub estimate: f64,
    pub lower: f64,
    pub upper: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct TokenInterval {
    pub token: String,
    #[serde(flatten)]
    pub weight: Interval,
}

/// A fit, and what it takes to repeat it on other data.
struct Study<'a> {
    tensor: &'a Tensor,
    /// The cells that were fitted.
    corpus: Corpus<'a>,
    model: &'a Model,
    params: FitParams,
    draws: Draws,
}

impl StabilityParams {
    pub fn check(&self) -> Result<(), FitError> {
        within("trials", self.trials, usize::from(self.replicates == 0)..=200)?;
        within("level", self.level, 0.5..=0.999)?;
        within("top", self.top, 1..=1000)?;
        if self.replicates > 0 {
            // With fewer, even the furthest replicate would not reach the level.
            within("replicates", self.replicates, (self.level / (1.0 - self.level) - 1e-6).ceil() as usize..=2000)?;
        }
        Ok(())
    }

    /// How many numbers each replicate leaves behind.
    pub fn tracked(&self, [n1, n2, _]: [usize; 3], [k1, k2, k3]: [usize; 3]) -> usize {
        n1 * k1 + n2 * k2 + (k1 * k2 + self.top) * k3
    }

    pub fn run(
        &self,
        (fitted, params): (&Fit, &FitParams),
        tensor: &Tensor,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Stability, FitError> {
        let params = FitParams { ranks: fitted.model.ranks().into(), holdout: 0.0, ..params.clone() };
        let (whole, draws) = (Corpus::of(tensor), params.check(tensor.shape(), tensor.values_are())?.draws);
        let [corpus, _] = holdout::split(&whole, &fitted.held_out);
        let study = Study { tensor, corpus, model: &fitted.model, params, draws };
        // Each part has its own stream, so that its result does not depend on how much of another was asked for.
        let rng = |stream: u64| {
            let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
            rng.set_stream(10 + stream);
            rng
        };
        let share = 2.0 * self.trials as f64 / (4 * self.trials + self.replicates) as f64;
        let mut resolution = Vec::new();
        for (index, split) in [(0, Split::Counts), (1, Split::Cells)].into_iter().filter(|_| self.trials > 0) {
            let control = control.part(None, f64::from(index) * share..f64::from(index + 1) * share);
            match study.resolution(split, self.trials, &mut rng(index as u64), &control)? {
                Ok(found) => resolution.push(found),
                Err(reason) => warnings.push(Warning::new("split_left_out", reason)),
            }
        }
        let bootstrap = || study.intervals(self, &mut rng(2), &control.part(None, 2.0 * share..1.0), warnings);
        let intervals = (self.replicates > 0).then(bootstrap).transpose()?;
        warn_of_fragile_topics(&resolution, warnings);
        Ok(Stability { resolution, intervals })
    }
}

impl Study<'_> {
    /// The inner error says why the data cannot be split in this way.
    fn resolution(
        &self,
        split: Split,
        trials: usize,
        rng: &mut ChaCha8Rng,
        control: &Control,
    ) -> Result<Result<Resolution, &'static str>, FitError> {
        if split == Split::Counts && self.draws == Draws::Unknown {
            return Ok(Err("proportions have no counts to split, so only the cells were: the fit needs `cell_length`"));
        }
        let mut similarities = Array2::zeros((trials, self.model.ranks()[2]));
        for (trial, mut similarities) in similarities.rows_mut().into_iter().enumerate() {
            let halves = self.halves(split, rng).map_err(|error| FitError::Numerical(error.to_string()))?;
            if halves.iter().any(|half| half.cells.is_empty()) {
                return Ok(Err("the data are too few to split in one of the two ways, which was left out"));
            }
            let topics = |side: usize| {
                let cell_length = self.params.cell_length.filter(|_| split == Split::Cells);
                let control = control.piece(Stage::Splitting, 2 * trial + side, 2 * trials);
                let [_, _, topics] =
                    fit(&halves[side], &FitParams { cell_length, ..self.params.clone() }, &control)?.model.factors;
                Ok::<_, FitError>(topics)
            };
            let [first, second] = [topics(0)?, topics(1)?];
            let between = cosines(first.view(), second.view());
            let partners = cheapest_pairing(&-&between);
            let pairs = first + second.select(Axis(1), &partners);
            let nearest = cheapest_pairing(&-cosines(self.model.factors[2].view(), pairs.view()));
            similarities.iter_mut().zip(nearest).for_each(|(to, pair)| *to = between[[pair, partners[pair]]]);
        }
        let medians = similarities.rows().into_iter().map(|trial| quantile(&mut trial.to_vec(), 0.5));
        let topics = similarities.columns().into_iter().map(|topic| Quartiles::of(topic.to_vec())).collect();
        Ok(Ok(Resolution { split, overall: Quartiles::of(medians.collect()), topics }))
    }

    fn halves(&self, split: Split, rng: &mut ChaCha8Rng) -> Result<[Tensor; 2], TensorError> {
        let values_are = if split == Split::Counts { ValuesAre::Counts } else { self.tensor.values_are };
        let mut halves = [(); 2].map(|()| Tensor::empty(Arc::clone(&self.tensor.modes), values_are));
        let sides = holdout::dealt(&self.corpus, 2, rng.random());
        for (cell, side) in self.corpus.cells.iter().zip(sides) {
            let entries = self.corpus.entries(cell).map(|(token, value)| (token as u32, value));
            if split == Split::Cells {
                halves[side].append_cell(cell.at, entries)?;
                continue;
            }
            let scale = self.draws.of(cell) / cell.length;
            let mut first_part =
                |count: f64| binomial(count.floor(), 0.5, rng) + count.fract() * f64::from(rng.random::<bool>());
            let parts: Vec<f64> = entries.clone().map(|(_, value)| first_part(value * scale)).collect();
            halves[0].append_cell(cell.at, entries.clone().zip(&parts).map(|((token, _), &part)| (token, part)))?;
            halves[1].append_cell(
                cell.at,
                entries.zip(&parts).map(|((token, value), part)| (token, value * scale - part)),
            )?;
        }
        Ok(halves)
    }

    /// Each interval reaches as far to either side of the estimate as the replicates stray from it. That counts
    /// the method's bias as error, where percentiles of the replicates would apply it twice.
    fn intervals(
        &self,
        params: &StabilityParams,
        rng: &mut ChaCha8Rng,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Intervals, FitError> {
        let (model, [k1, k2, k3]) = (self.model, self.model.ranks());
        let dispersion = Dispersion::new(&self.corpus, self.draws).of(model);
        let sampler = Sampler::new(model, dispersion)?;
        let cells: Vec<Cell> =
            self.corpus.cells.iter().map(|cell| Cell { length: self.draws.of(cell), ..*cell }).collect();
        let tops: Vec<Vec<usize>> =
            model.factors[2].columns().into_iter().map(|topic| heaviest(topic, params.top)).collect();
        let tracked = |model: &Model| -> Vec<f64> {
            let tokens = tops
                .iter()
                .enumerate()
                .flat_map(|(k, top)| top.iter().map(move |&token| &model.factors[2][[token, k]]));
            model.factors[..2].iter().flatten().chain(&model.core).chain(tokens).copied().collect()
        };
        let (estimates, mut strangers) = (tracked(model), 0);
        let mut strays = Array2::zeros((estimates.len(), params.replicates));
        for (replicate, strays) in strays.columns_mut().into_iter().enumerate() {
            let control = &control.piece(Stage::Bootstrapping, replicate, params.replicates);
            let drawn = sampler.tensor(&self.tensor.modes, &cells, self.tensor.values_are, rng, control)?;
            let mut found = fit(&drawn, &self.params, control)?.model;
            found.match_to(model);
            let likeness = cosines(model.factors[2].view(), found.factors[2].view());
            strangers += usize::from(likeness.diag().iter().any(|&cosine| cosine < RECOGNIZABLE_COSINE));
            strays
                .into_iter()
                .zip(tracked(&found))
                .zip(&estimates)
                .for_each(|((to, new), old)| *to = (new - old).abs());
        }
        if strangers as f64 > (1.0 - params.level) * params.replicates as f64 {
            let detail = format!(
                "some topic did not come back in {}, so the intervals mix different solutions: lower the ranks",
                counted(strangers, "replicate")
            );
            warnings.push(Warning::new("unstable_replicates", detail));
        }

        let detail = "the intervals are for these subjects alone and assume that every group has a pure member; in \
                      simulations, 95% intervals often held the truth only 50 to 80% of the time: read them as the \
                      least uncertainty";
        warnings.push(Warning::new("intervals_understate", detail));

        let count = params.replicates as f64;
        let share = ((params.level * (count + 1.0) - 1.0) / (count - 1.0).max(1.0)).min(1.0);
        let mut intervals = estimates.into_iter().zip(strays.rows()).map(|(estimate, strays)| {
            let reach = quantile(&mut strays.to_vec(), share);
            Interval { estimate, lower: (estimate - reach).max(0.0), upper: (estimate + reach).min(1.0) }
        });
        let mut matrix =
            |rows: usize, columns: usize| (0..rows).map(|_| intervals.by_ref().take(columns).collect()).collect();
        let mut memberships: [Vec<Vec<Interval>>; 2] =
            [matrix(self.corpus.shape[0], k1), matrix(self.corpus.shape[1], k2)];
        for (axis, rows) in memberships.iter_mut().enumerate().filter(|(axis, _)| model.ranks()[*axis] > 1) {
            // Every replicate gives a label without cells the others' mean, which says nothing about that label.
            let slices = self.corpus.slices(axis);
            let unobserved = rows.iter_mut().zip(slices.iter()).filter(|(_, cells)| cells.is_empty());
            unobserved.flat_map(|(row, _)| row).for_each(|interval| (interval.lower, interval.upper) = (0.0, 1.0));
        }
        let core = (0..k1).map(|_| matrix(k2, k3)).collect();
        let named = |(&token, weight): (&usize, _)| TokenInterval {
            token: self.tensor.modes[2].labels[token].to_owned(),
            weight,
        };
        let tokens = tops.iter().map(|top| top.iter().zip(intervals.by_ref()).map(named).collect()).collect();
        Ok(Intervals { level: params.level, dispersion, memberships, core, tokens })
    }
}

impl Quartiles {
    fn of(mut numbers: Vec<f64>) -> Self {
        let [lower_quartile, median, upper_quartile] = [0.25, 0.5, 0.75].map(|share| quantile(&mut numbers, share));
        Self { lower_quartile, median, upper_quartile }
    }
}

fn warn_of_fragile_topics(resolution: &[Resolution], warnings: &mut Vec<Warning>) {
    let is_fragile = |topic: &usize| resolution.iter().any(|split| split.topics[*topic].median < RECOGNIZABLE_COSINE);
    let topics = 0..resolution.first().map_or(0, |split| split.topics.len());
    let fragile: Vec<String> = topics.filter(is_fragile).map(|topic| component_name(2, topic)).collect();
    if !fragile.is_empty() {
        let detail = format!(
            "halves of the data agree on {} with a median cosine under {RECOGNIZABLE_COSINE}: do not rely on them",
            fragile.join(", ")
        );
        warnings.push(Warning::new("fragile_topics", detail));
    }
}
