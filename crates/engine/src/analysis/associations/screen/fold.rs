//! The response that shows a token's fold change best, and the way back from it to that change.
//!
//! A zero means two things. For a token at the limit of detection it is a low abundance. For one that
//! is plentiful wherever it occurs it is a true absence, which says nothing of abundance and would
//! drown a change in it. The response takes zeros as low abundances only as far as depth explains
//! them.
//!
//! The way back is by the curve of the side that has more of the token, since samples can be drawn
//! down but not up.

use ndarray::{ArrayView1, ArrayViewMut2, Axis};

use super::halvings::{Halvings, chance_after};
use super::rarefied::Chances;

/// With less of its slope left, a token is mostly gone from one side, and has no fold change.
const LEAST_OVERLAP: f64 = 0.25;

/// A side of a category can be half an occurrence. A line or a curve is not trusted so near zero.
const LEAST_ON_A_LINE: f64 = 0.1;
const BISECTIONS: usize = 20;

#[derive(Clone, Copy)]
pub struct Fold {
    /// The rise in the mean response for a doubling.
    pub slope: f64,
    /// Those of the richer side, and how far the mean response lies below that side's.
    halvings: Halvings,
    below: f64,
    /// The log2 of the least that a side is taken for, as a share of the mean.
    least: f64,
    has_sides: bool,
    /// How far the mean lies from the reference towards the other side.
    pub share: f64,
    /// What is left of that side's slope between two sides that differ in prevalence.
    overlap: f64,
    pub prevalence: f64,
    /// The response of a sample that has the token once.
    pub of_one_count: f64,
}

/// 1 for a `row` that has the level of a category with these `sides`, and otherwise 0.
pub fn side_of(sides: Option<&[Option<bool>]>, row: usize) -> usize {
    usize::from(sides.is_some_and(|sides| sides[row] == Some(true)))
}

impl Fold {
    /// Turns the first of `both`, a token's abundance and its chance to occur, into the response.
    /// `sums` are those of its chances on each side, by the `weights`. Only a category has `sides`.
    pub fn of(
        mut both: ArrayViewMut2<f64>,
        sums: &[Chances; 2],
        weights: ArrayView1<f64>,
        sides: Option<&[Option<bool>]>,
    ) -> Self {
        let pooled: Chances = std::array::from_fn(|at| sums[0][at] + sums[1][at]);
        let [now, half] = [pooled[0], pooled[1]].map(|chance| chance.max(f64::MIN_POSITIVE));
        let (mut response, chance) = both.view_mut().split_at(Axis(0), 1);
        let (mut response, chance) = (response.row_mut(0), chance.row(0));
        // Halving loses half of the occurrences of a token at the limit, and none of a plentiful one.
        let lost = 1.0 - half / now;
        let truly_absent = (1.0 - 2.0 * lost).max(0.0);
        let level = (truly_absent * response.dot(&weights) / now).min(0.5 / lost.max(1e-12));
        response.scaled_add(-level, &chance);

        let [mut sizes, mut means] = [[0.0; 2]; 2];
        for (row, (weight, response)) in weights.iter().zip(&response).enumerate() {
            sizes[side_of(sides, row)] += weight;
            means[side_of(sides, row)] += weight * response;
        }
        let means = [0, 1].map(|side| means[side] / sizes[side]);
        let richer = usize::from(means[1] > means[0]);
        let [rich, poor] = [richer, 1 - richer].map(|side| sums[side].map(|sum| sum / sizes[side]));
        let halvings = Halvings::of(&rich, level);
        let (gap, poor_share) = ((means[1] - means[0]).abs(), sizes[1 - richer]);
        let overlap = match sides {
            None => 1.0,
            Some(_) if rich[0] * poor[0] > 0.0 => {
                // Only the occurrences that drawing down does not explain are true absences.
                self_consistent(poor_share, |overlap| {
                    let ratio = poor[0] / chance_after(&rich, halvings.needed_for(gap / overlap));
                    (poor_share + (1.0 - poor_share) / ratio).powf(-truly_absent)
                })
            }
            Some(_) => 0.0,
        };
        Self {
            slope: Halvings::of(&pooled, level).slope(),
            halvings,
            below: sides.map_or(0.0, |_| poor_share * gap / overlap),
            has_sides: sides.is_some(),
            least: sides
                .map_or(LEAST_ON_A_LINE, |_| {
                    0.5 / chance.iter().filter(|&&chance| chance > 0.0).count().max(1) as f64
                })
                .log2(),
            share: sides.map_or(0.5, |_| sizes[1]),
            overlap: if overlap * (rich[0] / now).powf(truly_absent) < LEAST_OVERLAP {
                f64::NAN
            } else {
                overlap
            },
            prevalence: pooled[0],
            of_one_count: 2.0 - level,
        }
    }

    /// The log2 fold change for a `change` in the mean response. It is NaN if that leaves nothing
    /// on one side of a category.
    pub fn estimate(&self, change: f64) -> f64 {
        self.between_sides(
            change,
            |least| if self.has_sides { f64::NAN } else { least },
        )
    }

    /// The same for the end of an interval. It is infinite if the counts cannot show so large a one.
    pub fn limit(&self, change: f64) -> f64 {
        self.between_sides(change, |_| f64::NEG_INFINITY)
    }

    fn between_sides(&self, change: f64, instead_of: impl Fn(f64) -> f64) -> f64 {
        let mean = self.halvings.needed_for(self.below);
        let [level, reference] = [1.0 - self.share, -self.share].map(|side| {
            let rise = side * change / self.overlap;
            let straight = rise / self.slope;
            let bent = mean - self.halvings.needed_for(self.below - rise);
            match self.least.min(straight - 1.0) {
                _ if straight.is_nan() => straight,
                least if bent < least => instead_of(least),
                _ => bent,
            }
        });
        level - reference
    }
}

/// The overlap that `implied` gives back. That falls as it rises, and is at most the inverse of the
/// poorer side's `share`.
fn self_consistent(share: f64, implied: impl Fn(f64) -> f64) -> f64 {
    let mut range = [0.0, share.recip()];
    for _ in 0..BISECTIONS {
        let middle = (range[0] + range[1]) / 2.0;
        range[usize::from(implied(middle) < middle)] = middle;
    }
    range[1]
}
