//! Putting a guide's topics in the place of some that were found freely.

use ndarray::{Array1, Array2, Array3, ArrayView1, Axis, aview1, s};

use super::guide::{Groups, Guide, Lead};
use super::objective::Objective;
use super::own_mixtures;
use super::problem::Problem;
use super::smoothness::Curves;
use super::starts::weighted::Weighted;
use super::structure::Parameters;
use crate::FitError;
use crate::data::draws::Worth;
use crate::methods::context::Context;
use crate::model::matching::cheapest_pairing;
use crate::model::tucker::clip_to_simplex;

/// Zeros are fixed points of EM, so this share of whatever may move is spread out.
const BLEND: f64 = 0.01;

/// From a `free` fit, whose cells had this `worth`.
pub fn start<'a>(
    problem: &'a Problem<'a>,
    guide: &'a Guide,
    (free, worth): (Parameters, Worth),
    (weighted, curves): (&Weighted, Option<&'a Curves>),
    context: &Context,
) -> Result<(Parameters, Objective<'a>), FitError> {
    let mut ranks = free.ranks;
    let (last, count) = (ranks.topics(), problem.settings.ranks[2]);
    let topics = topics(guide, free.topics(), count, weighted);
    ranks[last] = count;
    let mut factors = free.factors;
    factors[last] = topics;
    if guide.groups.is_some() {
        ranks = problem.settings.by_axis;
    }
    // The next step gives each pair of groups the mean mixture of its cells.
    let mut core = Array3::from_elem(ranks.products(), (count as f64).recip());
    if let Some(groups) = &guide.groups {
        factors.splice(..last, memberships(problem, groups, curves));
        let mut earlier = core.slice_mut(s![.., .., ..groups.core.dim().2]);
        earlier.zip_mut_with(&groups.core, |even, was| *even = was + BLEND * *even);
        clip_to_simplex(&mut core, Axis(2));
    }
    let mut start = Parameters {
        ranks,
        factors,
        core,
        own: None,
    };

    let mut objective = Objective::new(problem, problem.structure(ranks, curves));
    objective.follow(guide);
    objective.weigh(Worth {
        concentration: None,
        ..worth
    });
    if worth.concentration.is_some() {
        start = own_mixtures::granted(start, &mut objective, context)?;
    }
    Ok((start, objective))
}

/// So many in all: the guide's, and then those that were `found` and have no partner among them.
fn topics(guide: &Guide, found: &Array2<f64>, count: usize, weighted: &Weighted) -> Array2<f64> {
    let frequencies = aview1(&weighted.frequencies);
    let mut all = Array2::from_shape_fn((found.nrows(), count), |(token, k)| {
        // The data can have a lower rank than was asked for.
        found.get((token, k)).copied().unwrap_or(frequencies[token])
    });
    let led = guide.leads.iter().zip(guide.topics.columns());
    let mut starts = guide.topics.clone();
    for (mut start, (lead, given)) in starts.columns_mut().into_iter().zip(led) {
        if *lead == Lead::Seeded {
            start.assign(&company_of(given, weighted));
        }
        if !matches!(lead, Lead::Fixed(_)) {
            start.zip_mut_with(&frequencies, |weight, frequency| {
                let least = if *frequency > 0.0 { 1e-18 } else { 0.0 };
                *weight = ((1.0 - BLEND) * *weight + BLEND * frequency).max(least);
            });
        }
    }
    let mut order = cheapest_pairing(&-starts.sqrt().t().dot(&all.sqrt()));
    let others: Vec<usize> = (0..count).filter(|k| !order.contains(k)).collect();
    order.extend(others);
    all = all
        .select(Axis(1), &order)
        .as_standard_layout()
        .into_owned();
    all.slice_mut(s![.., ..guide.leads.len()]).assign(&starts);
    all
}

/// The tokens of the cells that have the `seeds`, as far as they are commoner there than elsewhere.
fn company_of(seeds: ArrayView1<f64>, weighted: &Weighted) -> Array1<f64> {
    let corpus = weighted.corpus;
    let scale = corpus.map_cells(|cell| {
        let own = corpus
            .entries(cell)
            .filter(|&(token, _)| seeds[token] > 0.0);
        own.map(|(_, value)| value).sum::<f64>() / cell.length.powi(2)
    });
    let scale: Vec<f64> = scale
        .iter()
        .zip(&weighted.weights)
        .map(|(a, b)| a * b)
        .collect();
    let mut there = Array1::from(corpus.token_sums(&scale));
    clip_to_simplex(&mut there, Axis(0));
    let mut excess = there - aview1(&weighted.frequencies);
    clip_to_simplex(&mut excess, Axis(0));
    excess
}

/// The parameters of each axis that come nearest to the earlier `groups`.
fn memberships(problem: &Problem, groups: &Groups, curves: Option<&Curves>) -> Vec<Array2<f64>> {
    let of_axis = |(at, (all, observed)): (usize, (&Array2<f64>, &Vec<usize>))| {
        let mut rows = all.select(Axis(0), observed) + BLEND / all.ncols() as f64;
        if let Some(curves) = curves.filter(|_| at == problem.timed) {
            rows = curves.basis.reduce(rows.view());
        }
        clip_to_simplex(&mut rows, Axis(1));
        rows
    };
    let axes = groups.memberships.iter().zip(&problem.observed);
    axes.enumerate().map(of_axis).collect()
}
