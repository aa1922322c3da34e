//! Whether the labels of an axis differ at all, by a permutation test that needs no fit.
//!
//! The statistic is how alike two cells of one label are, as an inner product of their frequencies
//! with each token divided by its mean frequency (the chi-square metric). No cell is paired with
//! itself, so shallow samples do not pass for different ones. Cells are shuffled only among those
//! that agree on the other axes, so subjects who were seen at different ages do not either.

use ndarray::Array1;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::preference::PLAIN_EFFECT;
use crate::axes::{Facet, combinations};
use crate::fit::metrics::corpus_frequencies;
use crate::tensor::corpus::Corpus;
use crate::time::Timeline;
use crate::{Control, FitError};

const SHUFFLES: u64 = 60;
/// Enough to tell a plain effect from none.
const FEW_SHUFFLES: u64 = 20;
/// A trend is tested on this many periods, and subjects are shuffled within up to this many.
const BROAD_PERIODS: usize = 4;
const NARROW_PERIODS: usize = 16;

/// For each facet, by how many standard deviations its labels differ more than shuffled ones.
/// `None` where shuffling changes nothing. `timeline` is that of the facet of time.
pub fn z_scores(
    corpus: &Corpus,
    facets: &[Facet],
    timeline: Option<&Timeline>,
    seed: u64,
    control: &Control,
) -> Result<Vec<Option<f64>>, FitError> {
    let cells = corpus.cells.len();
    // At each cell: the label, or for time one of so many periods.
    let column = |facet: &Facet, periods: Option<usize>| -> Vec<usize> {
        let labels = corpus.cells.iter().map(|cell| facet.of_cell(cell));
        match timeline.zip(periods).filter(|_| facet.is_time) {
            Some((timeline, count)) => {
                let of_label = timeline.periods(&facet.label_cells(corpus), cells.div_ceil(count));
                labels.map(|time| of_label[time]).collect()
            }
            None => labels.collect(),
        }
    };
    let frequencies = corpus_frequencies(corpus);
    let narrow = Some((cells / 8).clamp(1, NARROW_PERIODS));
    let of_facet = |(at, facet): (usize, &Facet)| {
        let others = (0..facets.len()).filter(|&other| other != at);
        let others: Vec<_> = others.map(|other| column(&facets[other], narrow)).collect();
        let strata = combinations(&others, cells);
        let test = |periods| {
            z_score(
                corpus,
                &frequencies,
                &column(facet, periods),
                &strata,
                (seed, SHUFFLES),
                control,
            )
        };
        let has_trend = facet.is_time && timeline.is_some();
        let of_trend = if has_trend {
            test(Some(BROAD_PERIODS))?
        } else {
            None
        };
        Ok(test(None)?.into_iter().chain(of_trend).reduce(f64::max))
    };
    facets.iter().enumerate().map(of_facet).collect()
}

/// Whether the labels of any of these `facets` plainly differ, for whatever reason.
pub fn any_is_plain<'a>(
    corpus: &Corpus,
    facets: impl Iterator<Item = &'a Facet<'a>>,
    control: &Control,
) -> Result<bool, FitError> {
    let frequencies = corpus_frequencies(corpus);
    let strata = vec![0; corpus.cells.len()];
    for facet in facets {
        let labels: Vec<usize> = corpus
            .cells
            .iter()
            .map(|cell| facet.of_cell(cell))
            .collect();
        let z = z_score(
            corpus,
            &frequencies,
            &labels,
            &strata,
            (0, FEW_SHUFFLES),
            control,
        )?;
        if z.is_some_and(|z| z > PLAIN_EFFECT) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// `labels` and `strata` have one entry for each cell.
fn z_score(
    corpus: &Corpus,
    frequencies: &[f64],
    labels: &[usize],
    strata: &[usize],
    (seed, shuffles): (u64, u64),
    control: &Control,
) -> Result<Option<f64>, FitError> {
    let mut by_stratum: Vec<usize> = (0..labels.len()).collect();
    by_stratum.sort_by_key(|&cell| strata[cell]);
    let of_shuffle = |shuffle: u64| {
        control.check()?;
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(2 + shuffle);
        let mut cells = by_stratum.clone();
        for stratum in cells.chunk_by_mut(|&a, &b| strata[a] == strata[b]) {
            stratum.shuffle(&mut rng);
        }
        Ok(likeness(
            corpus,
            frequencies,
            by_stratum
                .iter()
                .map(|&place| labels[place])
                .zip(cells)
                .collect(),
        ))
    };
    let shuffled: Vec<f64> = (0..shuffles)
        .into_par_iter()
        .map(of_shuffle)
        .collect::<Result<_, FitError>>()?;
    let shuffled = Array1::from(shuffled);
    let observed = likeness(
        corpus,
        frequencies,
        labels.iter().copied().zip(0..).collect(),
    );
    let spread = shuffled.std(1.0);
    let is_beyond_rounding = spread > 1e-11 * labels.len() as f64;
    Ok(is_beyond_rounding.then(|| (observed - shuffled.sum() / shuffles as f64) / spread))
}

/// For pairs of a label and a cell. Each label's sum is divided by its number of cells.
fn likeness(corpus: &Corpus, frequencies: &[f64], mut members: Vec<(usize, usize)>) -> f64 {
    members.sort_unstable();
    let mut earlier = vec![0.0; corpus.shape[2]];
    let mut total = 0.0;
    for group in members.chunk_by(|a, b| a.0 == b.0) {
        let cells = group.iter().map(|&(_, cell)| &corpus.cells[cell]);
        let mut products = 0.0;
        for cell in cells.clone() {
            for (token, value) in corpus.entries(cell) {
                let share = value / cell.length;
                products += earlier[token] * share / frequencies[token].max(f64::MIN_POSITIVE);
                earlier[token] += share;
            }
        }
        cells
            .flat_map(|cell| corpus.entries(cell))
            .for_each(|(token, _)| earlier[token] = 0.0);
        total += products / group.len() as f64;
    }
    total
}
