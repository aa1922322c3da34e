//! A warm start from another fit of the same labels, which saves the eigenvectors, the race and
//! most of the steps. Where that fit has more components, those that it can best spare are merged.

use ndarray::{Array1, Array2, Axis};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::weighted::Weighted;
use super::{Starts, blend_for};
use crate::Model;
use crate::data::axes::PerAxis;
use crate::data::draws::Worth;
use crate::data::frequencies::token_weights;
use crate::methods::em::smoothness::Curves;
use crate::methods::em::structure::Parameters;
use crate::methods::refinement::Start;
use crate::methods::settings::Settings;
use crate::numeric::dense::{mode_product, unfold};

/// Where a fit ended, before anchoring.
pub struct WarmStart {
    /// The one that it came from.
    pub start: Start,
    pub parameters: Parameters,
    /// These two are those of its [`Starts`].
    pub curves: Option<Curves>,
    pub residual: f64,
    /// The measures that it came to. They hold only at its own ranks.
    pub worth: Worth,
    pub membership_priors: Vec<f64>,
}

impl WarmStart {
    /// The amount that the fit came to.
    pub fn smoothing(&self) -> f64 {
        self.curves.as_ref().map_or(0.0, |curves| curves.amount)
    }

    /// Whether a fit of these `ranks` can start from it.
    pub fn covers(&self, ranks: PerAxis<usize>) -> bool {
        !ranks.has_parts() && self.parameters.ranks.covers(ranks)
    }

    /// For a corpus with the same labels, and ranks that it covers.
    pub fn start(&self, weighted: &Weighted, settings: &Settings) -> Starts<Parameters> {
        let mut model = Model {
            factors: std::array::from_fn(|axis| self.parameters.factors[axis].clone()),
            core: self.parameters.core.clone(),
        };
        // Topics go last, since fewer groups leave some of them with nothing to do.
        for axis in [1, 0, 2] {
            merge_down(&mut model, axis, settings.ranks[axis]);
        }
        let rng = &mut ChaCha8Rng::seed_from_u64(settings.seed);
        let blend = blend_for(self.residual);
        weighted.loosen(&mut model, settings.ranks, blend, rng);
        Starts {
            models: vec![(self.start, model.into())],
            residual: self.residual,
            curves: self.curves.clone(),
        }
    }
}

/// Lowers the rank of a mode, each time by merging the two components that change the fitted
/// frequencies least.
///
/// A component has weights and a profile: a group's memberships and its slice of the core, or a
/// topic's slice of the core and its tokens. Merging adds the weights and averages the profiles.
fn merge_down(model: &mut Model, axis: usize, rank: usize) {
    let old_rank = model.ranks()[axis];
    if rank == old_rank {
        return;
    }
    let (shares, [of_weights, of_profiles]) = overlaps(model, axis);
    // One row for each merged component: 1 for those that it is made of, or their shares of it.
    let mut sums = Array2::<f64>::eye(old_rank);
    let means = |sums: &Array2<f64>| sums * &shares / sums.dot(&shares).insert_axis(Axis(1));
    while sums.nrows() > rank {
        let within = |rows: &Array2<f64>, overlaps: &Array2<f64>| rows.dot(overlaps).dot(&rows.t());
        let (first, second) = cheapest_pair(
            &sums.dot(&shares),
            &within(&sums, &of_weights),
            &within(&means(&sums), &of_profiles),
        );
        let members = sums.row(second).to_owned();
        sums.row_mut(first).scaled_add(1.0, &members);
        sums.remove_index(Axis(0), second);
    }
    let [for_factor, for_core] = match axis {
        2 => [means(&sums), sums],
        _ => [sums.clone(), means(&sums)],
    };
    model.factors[axis] = model.factors[axis].dot(&for_factor.t());
    model.core = mode_product(model.core.view(), axis, for_core.view());
}

/// Each component's share of the data, and the inner products of the components' weights and of
/// their profiles. Every label counts alike, and tokens count as in a chi-square.
fn overlaps(model: &Model, axis: usize) -> (Array1<f64>, [Array2<f64>; 2]) {
    let [a1, a2, a3] = &model.factors;
    let [first, second] = [a1, a2].map(|factor| factor.sum_axis(Axis(0)) / factor.nrows() as f64);
    let of_topics = model.mixture_of([first.view(), second.view()]);
    let weights = token_weights(a3.dot(&of_topics).view()).insert_axis(Axis(1));
    let of_factors = [a1.t().dot(a1), a2.t().dot(a2), a3.t().dot(&(a3 * &weights))];
    let others = (0..3).filter(|&other| other != axis);
    let spread = others.fold(model.core.clone(), |core, other| {
        mode_product(core.view(), other, of_factors[other].view())
    });
    let of_core = unfold(spread.view(), axis).dot(&unfold(model.core(), axis).t());
    let own = of_factors[axis].clone();
    let shares = [first, second, of_topics][axis].mapv(|share| share.max(f64::MIN_POSITIVE));
    (
        shares,
        if axis == 2 {
            [of_core, own]
        } else {
            [own, of_core]
        },
    )
}

/// With shares s, weights u and profiles g, merging changes the fit by the outer product of
/// `(s[b] u[a] - s[a] u[b]) / (s[a] + s[b])` and `g[a] - g[b]`. The first of the pair is the lower.
fn cheapest_pair(
    shares: &Array1<f64>,
    of_weights: &Array2<f64>,
    of_profiles: &Array2<f64>,
) -> (usize, usize) {
    let loss = |&(a, b): &(usize, usize)| {
        let square = |overlaps: &Array2<f64>, x: f64, y: f64| {
            x * x * overlaps[[a, a]] - 2.0 * x * y * overlaps[[a, b]] + y * y * overlaps[[b, b]]
        };
        let of_a = shares[a] / (shares[a] + shares[b]);
        square(of_weights, 1.0 - of_a, of_a) * square(of_profiles, 1.0, 1.0)
    };
    let pairs = (0..shares.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    pairs
        .min_by(|x, y| loss(x).total_cmp(&loss(y)))
        .unwrap_or((0, 1))
}

#[cfg(test)]
mod tests {
    use ndarray::concatenate;

    use super::*;
    use crate::fit::estimate::{Finished, unscored};
    use crate::testing::{expected, from_dense, largest_gap, planted, sampled};
    use crate::{Control, FitParams};

    #[test]
    fn a_fit_from_a_larger_one_or_from_other_counts_is_as_near_the_truth() {
        let truth = planted([30, 12, 80], [3, 2, 4], 1);
        let fitted = |seed, ranks: [usize; 3], from: Option<&Finished>| {
            let tensor = from_dense(&sampled(&truth, 500, seed));
            let from = from.and_then(|other| other.warm_start.as_ref());
            let outcome = unscored(&tensor, &FitParams::new(ranks), from, &Control::default());
            outcome.unwrap().0
        };
        let error = |own: &Finished| (expected(&own.model) - expected(&truth)).abs().sum();
        let alone = fitted(1, [3, 2, 4], None);
        for other in [fitted(1, [5, 3, 8], None), fitted(2, [3, 2, 4], None)] {
            let helped = fitted(1, [3, 2, 4], Some(&other));
            assert!(helped.model != alone.model);
            assert!((error(&helped) / error(&alone) - 1.0).abs() < 0.02);
        }
        let too_small = fitted(1, [3, 2, 3], None);
        assert_eq!(fitted(1, [3, 2, 4], Some(&too_small)).model, alone.model);
    }

    #[test]
    fn a_component_that_was_cut_in_two_is_put_together_again() {
        let truth = planted([9, 7, 30], [3, 3, 4], 1);
        for axis in 0..3 {
            // The second component gets a copy of its profile, and a third of its weights go there.
            let rank = truth.ranks()[axis];
            let eye = Array2::<f64>::eye(rank);
            let copied = concatenate![Axis(0), eye, eye.select(Axis(0), &[1])];
            let mut divided = copied.clone();
            (divided[[1, 1]], divided[[rank, 1]]) = (2.0 / 3.0, 1.0 / 3.0);
            let [for_factor, for_core] = if axis == 2 {
                [copied, divided]
            } else {
                [divided, copied]
            };
            let mut model = truth.clone();
            model.factors[axis] = truth.factors[axis].dot(&for_factor.t());
            model.core = mode_product(truth.core(), axis, for_core.view());

            merge_down(&mut model, axis, rank);
            assert!(largest_gap(&model.factors[axis], &truth.factors[axis]) < 1e-12);
            assert!(largest_gap(&model.core, &truth.core) < 1e-12);

            merge_down(&mut model, axis, 1);
            let totals = expected(&model).sum_axis(Axis(2));
            assert!(totals.iter().all(|total| (total - 1.0).abs() < 1e-12));
        }
    }
}
