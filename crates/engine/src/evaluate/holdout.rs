//! Setting cells aside, to score a fit on data that it has not seen.

use crate::data::axes::Facet;
use crate::data::corpus::Corpus;
use crate::data::splits::{dealt, shuffled};
use crate::fit::checked::Checked;
use crate::methods::context::Context;
use crate::phrase::counted;
use crate::warning::WarningCode;
use crate::{FitError, Mode};

/// The positions of a random share of the cells, in order. The choice depends on which cells are
/// observed, and not on their counts.
///
/// Every label keeps a cell to be fitted on. Where that leaves too few and the fit may smooth,
/// times need not, and the fit then must smooth.
pub fn choose(
    corpus: &Corpus,
    params: &Checked,
    may_spare_times: bool,
    context: &mut Context,
) -> Result<Vec<u32>, FitError> {
    if params.holdout == 0.0 {
        return Ok(Vec::new());
    }
    // The errors of a single cell would give away its counts to whoever is shown the fit.
    let wanted = ((params.holdout * corpus.cells.len() as f64).round() as usize).max(2);
    let facets = needy(corpus, context.modes, params);
    let pick = |spares_times: bool| -> Vec<u32> {
        let cells = shuffled(corpus, params.seed).into_iter();
        cells
            .filter(can_spare(corpus, &facets, spares_times))
            .take(wanted)
            .collect()
    };
    let mut chosen = pick(false);
    if chosen.len() < wanted && may_spare_times && params.timeline(context.modes).is_some() {
        chosen = pick(true);
        context.must_bridge_times = true;
    }
    if chosen.is_empty() {
        return Err(FitError::parameter(
            "holdout",
            "every sample is the only one of some label, so none can be set aside: fit all the \
             samples, or put times that have one sample each into bins",
        ));
    }
    if chosen.len() < wanted {
        let cells = counted(chosen.len(), "sample");
        let detail =
            format!("set aside {cells} instead of {wanted}, so that every label keeps one");
        context.warn(WarningCode::SmallerHoldout, detail);
    }
    chosen.sort_unstable();
    Ok(chosen)
}

/// `count` disjoint sets of sorted positions, each like one of [`choose`]. A cell that a label
/// cannot spare is in none. A fit that may smooth can predict a time that it has not seen.
pub fn folds(corpus: &Corpus, modes: &[Mode; 3], count: usize, params: &Checked) -> Vec<Vec<u32>> {
    let facets = needy(corpus, modes, params);
    let spares_times = params.timeline(modes).is_some();
    let hands = dealt(corpus, count, params.seed);
    let fold = |hand: usize| {
        (0..hands.len() as u32)
            .filter(|&at| hands[at as usize] == hand)
            .filter(can_spare(corpus, &facets, spares_times))
            .collect()
    };
    (0..count)
        .map(fold)
        .filter(|fold: &Vec<u32>| !fold.is_empty())
        .collect()
}

/// For [`folds`] that are all empty.
pub fn none_to_spare() -> FitError {
    FitError::parameter(
        "ranks",
        "no sample can be held out, as each is a label's only one: give the first two ranks, or, if it \
         is the times that have one sample each, use `hosvd_em` with smoothing or put them into bins",
    )
}

/// Whether each of the labels of an axis has a single cell, as when they are documents. Its groups
/// can then predict no other cell, unless they are smooth in time.
pub fn is_of_single_cells(
    facet: &Facet,
    corpus: &Corpus,
    modes: &[Mode; 3],
    params: &Checked,
) -> bool {
    let is_smooth = facet.is_time && params.timeline(modes).is_some();
    !is_smooth && facet.label_cells(corpus).iter().all(|&cells| cells <= 1)
}

/// The axes whose labels each need a cell. One of single cells has one group unless it is given
/// more, and so needs none.
fn needy<'a>(corpus: &Corpus, modes: &'a [Mode; 3], params: &Checked) -> Vec<Facet<'a>> {
    let facets = params.facets(modes).into_iter().zip(params.by_axis.iter());
    let is_needy = |(facet, rank): &(Facet, &usize)| {
        **rank > 1 || !is_of_single_cells(facet, corpus, modes, params)
    };
    facets.filter(is_needy).map(|(facet, _)| facet).collect()
}

/// Accepts one cell after another, as long as each of its labels is left with another. With
/// `spares_times`, its time need not be.
fn can_spare<'a>(
    corpus: &'a Corpus,
    facets: &[Facet<'a>],
    spares_times: bool,
) -> impl FnMut(&u32) -> bool + use<'a> {
    let needy = facets
        .iter()
        .filter(|facet| !(spares_times && facet.is_time));
    let mut left: Vec<_> = needy
        .map(|&facet| (facet, facet.label_cells(corpus)))
        .collect();
    move |&position| {
        let cell = &corpus.cells[position as usize];
        let can_spare = left
            .iter()
            .all(|(facet, left)| left[facet.of_cell(cell)] > 1);
        for (facet, left) in &mut left {
            left[facet.of_cell(cell)] -= usize::from(can_spare);
        }
        can_spare
    }
}

/// For work that holds cells out by itself, or not at all.
pub fn refuse_holdout(holdout: f64) -> Result<(), FitError> {
    if holdout == 0.0 {
        return Ok(());
    }
    Err(FitError::parameter(
        "holdout",
        "this kind of job does not use it: leave it out",
    ))
}
