//! Whether the labels of an axis differ at all, by a permutation test that needs no fit.
//!
//! The statistic is how alike two cells of one label are, as an inner product of their frequencies
//! with each token divided by its mean frequency (the chi-square metric). No cell is paired with
//! itself, so shallow samples do not pass for different ones. Cells are shuffled only among those
//! that agree on the other axes, so subjects who were seen at different ages do not either.

use ndarray::aview1;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::axes::{Facet, combinations};
use super::corpus::{Corpus, Slices};
use super::frequencies::corpus_frequencies;
use super::time::Timeline;
use crate::{Control, FitError};

/// A z-score under the first is no sign of an effect, and one over the second is a plain effect.
pub const NO_EFFECT: f64 = 3.0;
pub const PLAIN_EFFECT: f64 = 6.0;
const SHUFFLES: u64 = 60;
/// Enough to tell a plain effect from none.
const FEW_SHUFFLES: u64 = 20;
/// A z-score this high after those needs no more.
const BEYOND_DOUBT: f64 = 5.0 * PLAIN_EFFECT;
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
    let weights = reciprocal_frequencies(corpus);
    let narrow = Some((cells / 8).clamp(1, NARROW_PERIODS));
    let of_facet = |(at, facet): (usize, &Facet)| {
        let others = (0..facets.len()).filter(|&other| other != at);
        let others: Vec<_> = others.map(|other| column(&facets[other], narrow)).collect();
        let strata = combinations(&others, cells);
        let test = |periods| {
            z_score(
                corpus,
                &weights,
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
    let weights = reciprocal_frequencies(corpus);
    let strata = vec![0; corpus.cells.len()];
    for facet in facets {
        let labels: Vec<usize> = corpus
            .cells
            .iter()
            .map(|cell| facet.of_cell(cell))
            .collect();
        let z = z_score(
            corpus,
            &weights,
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
    weights: &[f64],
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
        let mut dealt = vec![0; labels.len()];
        for (&place, cell) in by_stratum.iter().zip(cells) {
            dealt[cell] = labels[place];
        }
        Ok(likeness(corpus, weights, &dealt))
    };
    let observed = likeness(corpus, weights, labels);
    let mut shuffled = Vec::new();
    let mut z = None;
    for end in [FEW_SHUFFLES, shuffles] {
        let more = (shuffled.len() as u64..end).into_par_iter().map(of_shuffle);
        shuffled.extend(more.collect::<Result<Vec<f64>, FitError>>()?);
        let spread = aview1(&shuffled).std(1.0);
        let is_beyond_rounding = spread > 1e-11 * labels.len() as f64;
        z = is_beyond_rounding.then(|| (observed - aview1(&shuffled).sum() / end as f64) / spread);
        if z.is_some_and(|z| z > BEYOND_DOUBT) {
            break;
        }
    }
    Ok(z)
}

/// Each token's weight in the chi-square metric.
fn reciprocal_frequencies(corpus: &Corpus) -> Vec<f64> {
    let weight = |share: f64| share.max(f64::MIN_POSITIVE).recip();
    corpus_frequencies(corpus).into_iter().map(weight).collect()
}

/// Given the label of each cell. Each label's sum is divided by its number of cells.
fn likeness(corpus: &Corpus, weights: &[f64], labels: &[usize]) -> f64 {
    let count = labels.iter().max().map_or(0, |last| last + 1);
    let groups = Slices::new(labels.iter().copied(), count);
    // For each token, its weight times its frequencies so far in the label's cells.
    let mut earlier = vec![0.0; corpus.shape[2]];
    let mut total = 0.0;
    for group in groups.iter().filter(|group| group.len() > 1) {
        let cells = group.iter().map(|&cell| &corpus.cells[cell as usize]);
        let mut products = 0.0;
        for cell in cells.clone() {
            let scale = cell.length.recip();
            for (token, value) in corpus.entries(cell) {
                let share = value * scale;
                products += earlier[token] * share;
                earlier[token] += share * weights[token];
            }
        }
        corpus.clear(cells, &mut earlier);
        total += products / group.len() as f64;
    }
    total
}
