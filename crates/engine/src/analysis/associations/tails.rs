//! The permutation test of one effect, and the interval that comes of inverting it.
//!
//! Shares are skewed, so the two tails of a small arm's statistic are far from alike, and each is
//! counted by itself. Under an effect that lies `gap` below the estimate, a unit contributes
//! `a + gap c`, where `a` is from the residuals and `c` from the covariate. A few sums of those
//! give an arrangement's statistic for any gap.

use ndarray::{Array2, ArrayView1};

use super::permutation::{MOST_LISTED, Null, TIE};
use super::result::LEVEL;
use crate::numeric::dense::entries;
use crate::{Control, FitError};

/// An interval needs so many arrangements, whatever the p-value.
pub const LEAST_ARRANGEMENTS: usize = 2000;
const ENOUGH_MATCHES: usize = 100;

/// Over the units, for one component under one arrangement.
#[derive(Clone, Copy, Default)]
struct Sums {
    a: f64,
    aa: f64,
    ac: f64,
    c: f64,
    cc: f64,
}

impl Sums {
    fn statistic(&self, gap: f64) -> f64 {
        let squares = self.aa + gap * (2.0 * self.ac + gap * self.cc);
        match squares > 0.0 {
            true => (self.a + gap * self.c) / squares.sqrt(),
            false => 0.0,
        }
    }

    /// For each column of `contributions`, of which the last is the covariate's.
    fn of(contributions: &Array2<f64>) -> Vec<Self> {
        let mut all = vec![Self::default(); contributions.ncols()];
        let (mut c_sum, mut cc_sum) = (0.0, 0.0);
        for unit in entries(contributions).chunks_exact(all.len()) {
            let c = unit[unit.len() - 1];
            c_sum += c;
            cc_sum += c * c;
            for (sums, a) in all.iter_mut().zip(unit) {
                sums.a += a;
                sums.aa += a * a;
                sums.ac += a * c;
            }
        }
        for sums in &mut all {
            (sums.c, sums.cc) = (c_sum, cc_sum);
        }
        all
    }
}

pub struct Tails {
    /// For each component, under the first arrangements. The observed one leads.
    sums: Vec<Vec<Sums>>,
    /// For no effect on each component.
    pub p_values: Vec<f64>,
    pub smallest: f64,
}

impl Tails {
    /// The `null` is over each component's residuals, and then the covariate itself.
    pub fn new(
        null: &Null,
        estimates: ArrayView1<f64>,
        most: usize,
        control: &Control,
    ) -> Result<Self, FitError> {
        // Arrangements that tie even where the response is the covariate itself always do.
        let gaps: Vec<f64> = estimates.iter().copied().chain([0.0]).collect();
        let mut sums = gaps
            .iter()
            .map(|_| Vec::with_capacity(MOST_LISTED))
            .collect::<Vec<_>>();
        let mut tails = vec![[0; 2]; gaps.len()];
        let seen = null.arrange(most, control, |contributions| {
            for (k, own) in Sums::of(contributions).into_iter().enumerate() {
                if sums[k].len() < MOST_LISTED {
                    sums[k].push(own);
                }
                let excess = own.statistic(gaps[k]) - sums[k][0].statistic(gaps[k]);
                tails[k][0] += usize::from(excess <= TIE);
                tails[k][1] += usize::from(excess >= -TIE);
            }
            let mut of_components = tails[..estimates.len()].iter().flatten();
            sums[0].len() >= LEAST_ARRANGEMENTS && of_components.all(|&tail| tail >= ENOUGH_MATCHES)
        })?;
        let p_value = |tails: &[usize; 2]| 2.0 * tails[0].min(tails[1]) as f64 / seen as f64;
        let p_values: Vec<f64> = tails.iter().map(|one| p_value(one).min(1.0)).collect();
        let ties = tails[estimates.len()].iter().sum::<usize>() - seen;
        Ok(Self {
            smallest: match null.is_exact() {
                true => (2.0 * ties as f64 / seen as f64).min(1.0),
                false => 2.0 * null.resolution(most),
            },
            sums,
            p_values,
        })
    }

    /// How far the interval of component `k` reaches from its `estimate`, to the `side` -1 or 1.
    pub fn reach(&self, k: usize, estimate: f64, side: f64) -> f64 {
        let all = &self.sums[k];
        let is_rejected = |reach: f64| {
            let statistic = |sums: &Sums| side * sums.statistic(-side * reach);
            let observed = statistic(&all[0]) + TIE;
            let tail = all.iter().filter(|sums| statistic(sums) <= observed);
            2.0 * (tail.count() as f64) < LEVEL * all.len() as f64
        };
        // Zero is taken from the p-value, which may have seen more arrangements.
        let to_zero = (-side * estimate).max(0.0);
        let (mut inside, mut outside) = (0.0, to_zero);
        if to_zero == 0.0 || self.p_values[k] >= LEVEL {
            inside = to_zero;
            outside = to_zero + (all[0].aa.sqrt() / all[0].c.abs()).max(1e-12);
            while !is_rejected(outside) {
                if outside > 1e6 {
                    return f64::INFINITY;
                }
                (inside, outside) = (outside, 2.0 * outside);
            }
        }
        for _ in 0..16 {
            let middle = (inside + outside) / 2.0;
            *(if is_rejected(middle) {
                &mut outside
            } else {
                &mut inside
            }) = middle;
        }
        (inside + outside) / 2.0
    }
}
