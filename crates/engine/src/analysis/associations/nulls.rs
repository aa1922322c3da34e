//! What may be rearranged in a test of a term, with each unit kept whole.
//!
//! - What is fixed for a unit, such as its arm, is dealt to the units afresh. In an interaction
//!   with time, each unit keeps its own course. If the units are days and it drifts, its changes
//!   within each stretch of days also get a random sign.
//! - What changes within units is rearranged in two ways, and a test must pass both. In one, the
//!   units' means are dealt and each unit's changes get a random sign. That allows for units that
//!   respond in their own ways, but takes contributions as symmetric. In the other, each unit's
//!   series of values is dealt and rotated. That allows for skewed shares and rare exposures, but
//!   takes a unit's rows as alike.

use ndarray::{Array2, ArrayView2, Axis, stack};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::index::sample;

use super::adjusted::Adjusted;
use super::design::Column;
use super::least_squares::{centred, products};
use super::permutation::Null;
use super::series::Series;
use super::units::Units;
use super::{deals, drift};
use crate::FitError;
use crate::numeric::dense::row_major;

pub const MOST_ROTATIONS: usize = 16;

/// `tested` is what the other covariates leave of the whole term, or of its one `column`.
pub fn nulls(
    term: &Adjusted,
    column: Option<&Column>,
    units: &Units,
    [tested, responses]: [ArrayView2<f64>; 2],
) -> Result<Vec<Null>, FitError> {
    if term.term().variables.iter().any(|&at| units.fixes[at]) {
        let deal = deals::of_fixed(term, column, units, responses)?;
        let mut all = vec![Null::of_sums(Some(deal), Vec::new())];
        all.extend(drift::stretches(term, units).map(|stretches| {
            let within = centred(tested, &stretches);
            Null::of_sums(None, signs([within.view(), responses.view()], &stretches))
        }));
        return Ok(all);
    }
    let within = centred(tested, &units.clusters);
    let changes = [within.view(), responses.view()];
    let deal = deals::of_means(term, units, [tested.view(), responses.view()])?;
    let rotated = match deal {
        Some(_) => Null::of_series(Series::new([tested.view(), responses.view()], units)),
        // With no means to deal, each unit can keep its own series, and the sums are made once.
        None => {
            let turns = rotations(changes, &units.clusters, MOST_ROTATIONS);
            Null::of_sums(None, turns.collect())
        }
    };
    Ok(vec![
        Null::of_sums(deal, signs(changes, &units.clusters)),
        rotated,
    ])
}

/// For each unit, its contribution as it is, and then with the other sign.
fn signs(changes: [ArrayView2<f64>; 2], units: &[Vec<usize>]) -> Vec<Array2<f64>> {
    let both = |turns: Array2<f64>| match turns.nrows() {
        1 => turns,
        _ => row_major(stack![Axis(0), turns.row(0), -&turns.row(0)].view()),
    };
    rotations(changes.map(ArrayView2::reborrow), units, 2)
        .map(both)
        .collect()
}

/// For each unit, its contribution as it is, and then under other rotations, at `most` so many.
fn rotations<'a>(
    [within, responses]: [ArrayView2<'a, f64>; 2],
    units: &'a [Vec<usize>],
    most: usize,
) -> impl Iterator<Item = Array2<f64>> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    units.iter().map(move |rows| {
        let varies = rows
            .iter()
            .any(|&row| within.row(row).iter().any(|&x| x != 0.0));
        let count = if varies { rows.len().min(most) } else { 1 };
        let mut turns = Array2::zeros((count, within.ncols() * responses.ncols()));
        // Even steps could all be multiples of the covariate's own period.
        let others = sample(&mut rng, rows.len() - 1, count - 1).into_iter();
        let steps = [0].into_iter().chain(others.map(|step| step + 1));
        for (step, mut turn) in steps.zip(turns.rows_mut()) {
            let mut rotated = rows.clone();
            rotated.rotate_left(step);
            turn.assign(&products([within, responses], [&rotated, rows]));
        }
        turns
    })
}
