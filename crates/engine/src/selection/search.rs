//! Comparing ranks by the cross-entropy of held-out cells.

use ndarray::Array1;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::ranks::{MOST_SEARCHED, check_ranks, is_identifiable};
use super::validation::{Validation, mean_and_error};
use crate::fit::Checked;
use crate::{Control, FitError, Stage};

pub const DEFAULT_MIN_GAIN: f64 = 0.02;
/// A step is the best of several, so it has to gain this many standard errors.
const SIGNIFICANCE: f64 = 2.0;
/// Smaller gains, in nats, are within the solvers' tolerances.
const LEAST_GAIN: f64 = 1e-5;
/// The steps to try first, and those to try if none of them gains: a new topic may be of no use
/// without a new group.
const STEPS: [&[[usize; 3]]; 2] = [
    &[[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    &[[1, 0, 1], [0, 1, 1], [1, 1, 0], [1, 1, 1]],
];

/// One set of ranks, and how well it predicts held-out cells.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Candidate {
    /// K1, K2 and K3.
    pub ranks: [usize; 3],
    /// The mean over held-out cells, in nats. Lower is better.
    pub cross_entropy: f64,
    /// Of that mean. Null with a single held-out cell, as is the next.
    pub standard_error: Option<f64>,
    /// The cross-entropy less that of the recommended ranks.
    pub difference: f64,
    /// Of that difference, cell by cell, which is far smaller than the errors of its two sides.
    pub difference_error: Option<f64>,
    /// Whether a greedy search moved here.
    pub on_path: bool,
}

/// A set of ranks, and the cross-entropy of each held-out cell.
struct Tried {
    ranks: [usize; 3],
    by_cell: Array1<f64>,
    mean: f64,
    /// The means under the cells' own frequencies, and under those of the corpus.
    bounds: [f64; 2],
    on_path: bool,
}

impl Tried {
    fn at(
        ranks: [usize; 3],
        validation: &Validation,
        params: &Checked,
        control: &Control,
    ) -> Result<Self, FitError> {
        let [by_cell, own, corpus] = validation.cross_entropies(
            &Checked {
                ranks,
                ..params.clone()
            },
            control,
        )?;
        let [mean, own, corpus] =
            [&by_cell, &own, &corpus].map(|figures| mean_and_error(figures).0);
        Ok(Self {
            ranks,
            by_cell,
            mean,
            bounds: [own, corpus],
            on_path: false,
        })
    }

    fn size(&self) -> usize {
        self.ranks.iter().sum()
    }

    fn against(&self, recommended: &Self) -> Candidate {
        let (difference, error) = mean_and_error(&(&self.by_cell - &recommended.by_cell));
        let known = |error: f64| error.is_finite().then_some(error);
        Candidate {
            ranks: self.ranks,
            cross_entropy: self.mean,
            standard_error: known(mean_and_error(&self.by_cell).1),
            difference,
            difference_error: known(error),
            on_path: self.on_path,
        }
    }
}

/// Why the method cannot take these ranks.
pub fn refusal(ranks: [usize; 3], shape: [usize; 3], params: &Checked) -> Option<FitError> {
    check_ranks(ranks, shape)
        .and(params.method.check_rank_rule(ranks))
        .err()
}

/// Raises the ranks that `params` leaves open, a step at a time. Each new component must gain
/// `min_gain` of what has been gained over the corpus frequencies, or of what is left to gain if
/// that is less.
pub fn greedy(
    validation: &Validation,
    start: [usize; 3],
    params: &Checked,
    min_gain: f64,
    control: &Control,
) -> Result<(Vec<Candidate>, [usize; 3]), FitError> {
    // The end is unknown; a search usually takes some dozens of candidates.
    let attempt = |ranks: [usize; 3], done: usize| {
        let fraction = |done: usize| done as f64 / (done as f64 + 15.0);
        Tried::at(
            ranks,
            validation,
            params,
            &control.part(None, fraction(done)..fraction(done + 1)),
        )
    };
    let mut tried = vec![attempt(start, 0)?];
    let mut current = 0;
    'path: loop {
        tried[current].on_path = true;
        let from = tried[current].ranks;
        for steps in STEPS {
            let mut best: Option<(usize, f64)> = None;
            for step in steps {
                let ranks = [0, 1, 2].map(|axis| from[axis] + step[axis]);
                let can_rise = |axis: usize| {
                    params.is_auto[axis]
                        && ranks[axis] <= MOST_SEARCHED
                        && is_identifiable(ranks, axis)
                };
                if !(0..3).all(|axis| step[axis] == 0 || can_rise(axis))
                    || refusal(ranks, validation.corpus.shape, params).is_some()
                {
                    continue;
                }
                let index = tried
                    .iter()
                    .position(|earlier| earlier.ranks == ranks)
                    .unwrap_or(tried.len());
                if index == tried.len() {
                    tried.push(attempt(ranks, index)?);
                }
                let worth =
                    worth(&tried[current], &tried[index], min_gain).map(|gain| (index, gain));
                best = best
                    .into_iter()
                    .chain(worth)
                    .max_by(|a, b| a.1.total_cmp(&b.1));
            }
            if let Some((index, _)) = best {
                current = index;
                continue 'path;
            }
        }
        return Ok((
            tried
                .iter()
                .map(|one| one.against(&tried[current]))
                .collect(),
            from,
        ));
    }
}

/// The gain for each new component, if the step is worth taking.
fn worth(from: &Tried, to: &Tried, min_gain: f64) -> Option<f64> {
    let (gain, error) = mean_and_error(&(&from.by_cell - &to.by_cell));
    let [own, corpus] = from.bounds;
    let each = gain / (to.size() - from.size()) as f64;
    let enough = (min_gain * (corpus - from.mean).min(from.mean - own)).max(LEAST_GAIN);
    (gain > SIGNIFICANCE * error && each >= enough).then_some(each)
}

/// Tries all the ranks, which must be some, and recommends the smallest within a standard error of
/// the best.
pub fn grid(
    validation: &Validation,
    all: &[[usize; 3]],
    params: &Checked,
    control: &Control,
) -> Result<(Vec<Candidate>, [usize; 3]), FitError> {
    let attempt = |(index, &ranks): (usize, &[usize; 3])| {
        Tried::at(
            ranks,
            validation,
            params,
            &control.piece(Stage::CrossValidating, index, all.len()),
        )
    };
    let mut tried: Vec<Tried> = all
        .iter()
        .enumerate()
        .map(attempt)
        .collect::<Result<_, _>>()?;
    tried.sort_by(|a, b| a.size().cmp(&b.size()).then(a.mean.total_cmp(&b.mean)));
    let best = tried.iter().fold(
        &tried[0],
        |best, one| if one.mean < best.mean { one } else { best },
    );
    let is_as_good = |one: &&Tried| {
        let (loss, error) = mean_and_error(&(&one.by_cell - &best.by_cell));
        loss <= error.max(LEAST_GAIN)
    };
    let recommended = tried.iter().find(is_as_good).unwrap_or(best);
    Ok((
        tried.iter().map(|one| one.against(recommended)).collect(),
        recommended.ranks,
    ))
}
