//! The likelihood fixes the fitted tensor, but not how far out each simplex's corners lie: the core
//! can absorb any change of corners. This moves them to where the paper's anchor conditions put
//! them.

use ndarray::{Array2, ArrayView1, Axis, Zip};

use super::ascent::Ascent;
use super::objective::Objective;
use super::structure::Parameters;
use crate::data::axes::Facet;
use crate::methods::context::Context;
use crate::methods::hosvd::vertex_hunting::Simplex;
use crate::model::anchor_tokens::trust_in_tokens;
use crate::model::tucker::clip_to_simplex;
use crate::numeric::dense::{row_major, symmetric_eigen};
use crate::phrase::counted;
use crate::warning::WarningCode;
use crate::{Control, FitError, Model};

/// Pure corners may raise the divergence by this share, but by no more than this many nats for each
/// entry of A3, where sampling noise alone costs a half. The last is what single precision cannot
/// see.
const AFFORDABLE_SHARE: f64 = 0.005;
const AFFORDABLE_NATS: f64 = 0.02;
const IMPERCEPTIBLE_PER_DRAW: f64 = 2e-6;
/// Each pair of components takes this share of its room at a time, so that the order of pairs
/// matters little.
const STRIDE: f64 = 0.5;
const SWEEPS: usize = 8;
const LEAST_ROOM: f64 = 1e-4;
/// A label with this much of one group can stand for it.
const NEARLY_PURE: f64 = 0.8;

/// Makes labels and tokens the corners where the data allow it. Whatever lies outside the new
/// corners is clipped, which costs too much if none is near pure; the corners then move as far as
/// is free.
pub fn anchor(
    mut model: Parameters,
    objective: &mut Objective,
    control: &Control,
) -> Result<Parameters, FitError> {
    let draws = objective.total_draws;
    let topics = model.ranks.topics();
    let noise = AFFORDABLE_NATS * model.factors[topics].len() as f64 / draws;
    let share = objective.population_share;
    // Own mixtures already show how far out the topics lie.
    let moves_topics = model.own.is_none() && objective.guide.is_none();
    let mut divergence = |model: &Parameters| Ascent::divergence(model, objective, control);
    let mut current = divergence(&model)?;
    let allowance = (share * AFFORDABLE_SHARE * current).min(noise) + IMPERCEPTIBLE_PER_DRAW;
    for axes in [0..topics, topics..topics + usize::from(moves_topics)] {
        let mut candidate = Some(model.clone());
        for axis in axes.clone() {
            candidate = candidate
                .map(|model| with_pure_corners(model, axis, draws, control))
                .transpose()?
                .flatten();
        }
        match candidate
            .map(|candidate| divergence(&candidate).map(|after| (candidate, after)))
            .transpose()?
        {
            Some((candidate, after)) if after <= current + allowance => {
                (model, current) = (candidate, after)
            }
            _ => axes
                .into_iter()
                .try_for_each(|axis| separate(&mut model, axis, control))?,
        }
    }
    Ok(model)
}

/// Where pure corners cost too much, a group may be left with no label near its corner.
pub fn warn_of_impure_groups(model: &Parameters, context: &mut Context) {
    for (facet, factor) in Facet::all(&model.ranks, context.modes)
        .iter()
        .zip(&model.factors)
    {
        let purest = factor.fold_axis(Axis(0), 0.0, |most: &f64, &share| most.max(share));
        let impure = purest.iter().filter(|&&share| share < NEARLY_PURE).count();
        if impure > 0 {
            let least = 100.0 * purest.fold(1.0, |least: f64, &share| least.min(share));
            let detail = format!(
                "{} has {} without a pure member, and in one no label reaches more than \
                 {least:.0}%, so other memberships would fit as well: go by the topics and the \
                 samples' shares of them, which this does not affect",
                facet.called(),
                counted(impure, "group")
            );
            context.warn(WarningCode::NoPureMember, detail);
        }
    }
}

/// The model that the paper's conditions imply, whatever that costs in fit: each component of
/// some `axes` has an anchor. Its components keep their order. The
/// data were worth so many `draws`.
pub fn with_anchors(
    model: &Model,
    axes: impl Iterator<Item = usize>,
    draws: f64,
    control: &Control,
) -> Result<Model, FitError> {
    let mut pure = Parameters::from(model.clone());
    for axis in axes {
        pure = with_pure_corners(pure.clone(), axis, draws, control)?.unwrap_or(pure);
    }
    let mut pure = Model {
        factors: std::array::from_fn(|axis| std::mem::take(&mut pure.factors[axis])),
        core: pure.core,
    };
    if !pure.is_finite() {
        return Ok(model.clone());
    }
    pure.match_to(model);
    Ok(pure)
}

/// Successive projection on a factor's rows, with the inverse change applied to the core. `None` if
/// the rows span too few dimensions.
fn with_pure_corners(
    mut model: Parameters,
    axis: usize,
    draws: f64,
    control: &Control,
) -> Result<Option<Parameters>, FitError> {
    let is_topics = axis == model.ranks.topics();
    let factor = &model.factors[axis];
    let (spectrum, _) = symmetric_eigen(factor.t().dot(factor).view())?;
    if spectrum.iter().any(|&value| value <= 1e-10 * spectrum[0]) {
        return Ok(None);
    }
    // Rows of A1 and A2 sum to 1 already. Those of A3 are brought to it, as SCORE does.
    let mass = factor
        .sum_axis(Axis(1))
        .mapv(|mass| mass.max(f64::MIN_POSITIVE));
    let trust = is_topics.then(|| trust_in_tokens(&mass.to_vec(), factor.ncols(), draws).into());
    let mass = mass.insert_axis(Axis(1));
    let Simplex {
        mut weights,
        mut vertices,
        ..
    } = Simplex::by_projection((factor / &mass).view(), trust.as_ref(), control)?;
    if is_topics {
        weights *= &mass.mapv(|mass| if mass > f64::MIN_POSITIVE { mass } else { 0.0 });
        let sums = weights.sum_axis(Axis(0));
        weights /= &sums;
        vertices *= &sums.insert_axis(Axis(1));
    }
    model.factors[axis] = weights;
    model.transform_core(axis, vertices.view());
    clip_to_simplex(&mut model.core, Axis(2));
    Ok(Some(model))
}

/// Takes out of each column of a factor as much of each other column as leaves it nonnegative. The
/// core makes up for it, so the fitted tensor does not change.
fn separate(model: &mut Parameters, axis: usize, control: &Control) -> Result<(), FitError> {
    let is_topics = axis == model.ranks.topics();
    let rank = model.ranks[axis];
    // Row k of `columns` is column k of the factor, and the old factor is the new one times `back`.
    let mut columns = row_major(model.factors[axis].t());
    let mut back = Array2::<f64>::eye(rank);
    let pairs = (0..rank)
        .flat_map(|from| (0..rank).map(move |other| (from, other)))
        .filter(|(from, other)| from != other);
    for (from, other) in std::iter::repeat_n(pairs, SWEEPS).flatten() {
        control.check()?;
        let (mut target, source) =
            columns.multi_slice_mut((ndarray::s![from, ..], ndarray::s![other, ..]));
        let room = room_for(source.view(), target.view());
        // Twins could take from each other without end, and would only magnify rounding error.
        if LEAST_ROOM < room && room < 0.98 {
            target.scaled_add(-STRIDE * room, &source);
            let moved = &back.row(from) * (STRIDE * room);
            back.row_mut(other).scaled_add(1.0, &moved);
        }
    }
    // Rescale the columns so that the factor is on its simplex again.
    let scale = if is_topics {
        columns.sum_axis(Axis(1)).recip()
    } else {
        back.sum_axis(Axis(1))
    }
    .insert_axis(Axis(1));
    model.factors[axis] = row_major((columns * &scale).t());
    model.transform_core(axis, (back / &scale).view());
    clip_to_simplex(&mut model.factors[axis], Axis(usize::from(!is_topics)));
    clip_to_simplex(&mut model.core, Axis(2));
    Ok(())
}

/// The largest multiple of `source`, up to 1, that `target` holds. The search ends early at one
/// too small to be worth taking.
fn room_for(source: ArrayView1<f64>, target: ArrayView1<f64>) -> f64 {
    let mut room = 1.0;
    let stretches = target
        .axis_chunks_iter(Axis(0), 64)
        .zip(source.axis_chunks_iter(Axis(0), 64));
    for (xs, ys) in stretches {
        // Few stretches lower it, and this test of a whole one needs no branch.
        let pairs = Zip::from(&xs).and(&ys);
        if !pairs.fold(false, |is_lower, &x, &y| is_lower | (x < room * y)) {
            continue;
        }
        for (&x, &y) in xs.iter().zip(&ys) {
            if x < room * y {
                room = x / y;
            }
        }
        if room <= LEAST_ROOM {
            break;
        }
    }
    room
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::dense::mode_product;
    use crate::testing::{distance, expected, largest_gap, planted};

    #[test]
    fn separating_restores_the_anchors_and_keeps_the_tensor() {
        let truth = planted([9, 7, 30], [2, 3, 3], 1);
        let mut blurred = truth.clone();
        for axis in 0..3 {
            let rank = truth.ranks()[axis];
            let blur = Array2::<f64>::eye(rank) * 0.9 + 0.1 / rank as f64;
            blurred.factors[axis] = truth.factors[axis].dot(&blur);
            blurred.core = mode_product(
                blurred.core.view(),
                axis,
                crate::numeric::dense::inverse(blur.view()).unwrap().view(),
            );
        }
        // Keep the blurred core a valid one.
        blurred.core.mapv_inplace(|x| x.max(0.0));
        clip_to_simplex(&mut blurred.core, Axis(2));
        let before = expected(&blurred);
        let mut moved = Parameters::from(blurred);
        (0..3).for_each(|axis| separate(&mut moved, axis, &Control::default()).unwrap());
        let mut blurred = Model {
            factors: moved.factors.try_into().unwrap(),
            core: moved.core,
        };
        assert!(largest_gap(&expected(&blurred), &before) < 1e-14);
        blurred.core = truth.core.clone();
        assert!(distance(&blurred, &truth) < 2e-3);
    }
}
