//! Whether the labels of an axis differ at all, by a permutation test that needs no fit.
//!
//! The statistic is how alike two cells of one label are, as an inner product of their frequencies
//! with each token divided by its mean frequency (the chi-square metric). No cell is paired with
//! itself, so shallow samples do not pass for different ones. Cells are shuffled only among those
//! that agree on the other axes, so subjects who were seen at different ages do not either.
//!
//! A subject's own drift is no effect of time. So for time, cells are paired only across subjects, and
//! each subject's series is rotated as a whole.

use std::iter::successors;

use ndarray::aview1;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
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
/// Most effects are plain in so many nonzeros, which saves shuffling the rest. Each further look
/// takes so many times more.
const FIRST_NONZEROS: usize = 30_000;
const GROWTH: usize = 3;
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
    let has_others = corpus
        .cells
        .iter()
        .any(|cell| cell.at[0] != corpus.cells[0].at[0]);
    let narrow = Some((cells / 8).clamp(1, NARROW_PERIODS));
    let of_facet = |(at, facet): (usize, &Facet)| {
        let others = (0..facets.len()).filter(|&other| other != at);
        let others: Vec<_> = others.map(|other| column(&facets[other], narrow)).collect();
        let strata = combinations(&others, cells);
        let test = |periods| {
            z_score(
                corpus,
                &weights,
                (&column(facet, periods), facet.axis == 1 && has_others),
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
pub fn any_is_plain(
    corpus: &Corpus,
    facets: &[Facet],
    control: &Control,
) -> Result<bool, FitError> {
    let nonzeros = corpus.nonzeros();
    // Each with its z-score at the last look. The likeliest is tried first.
    let mut facets: Vec<_> = facets.iter().map(|facet| (facet, 0.0)).collect();
    let parts = successors(Some(FIRST_NONZEROS), |size| Some(GROWTH * size));
    for most in parts
        .take_while(|size| 2 * size < nonzeros)
        .chain([nonzeros])
    {
        let mut seen = 0;
        let first = corpus.cells.iter().take_while(|cell| {
            seen += cell.span().len();
            seen <= most
        });
        let corpus = &corpus.with_cells(first.copied().collect());
        if corpus.cells.is_empty() {
            continue;
        }
        let weights = reciprocal_frequencies(corpus);
        let strata = vec![0; corpus.cells.len()];
        facets.sort_by(|a, b| f64::total_cmp(&b.1, &a.1));
        for (facet, z) in &mut facets {
            let labels: Vec<usize> = corpus
                .cells
                .iter()
                .map(|cell| facet.of_cell(cell))
                .collect();
            *z = z_score(
                corpus,
                &weights,
                (&labels, false),
                &strata,
                (0, FEW_SHUFFLES),
                control,
            )?
            .unwrap_or(0.0);
            if *z > PLAIN_EFFECT {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// `labels` and `strata` have one entry for each cell. Pairs may count only `across_subjects`.
fn z_score(
    corpus: &Corpus,
    weights: &[f64],
    (labels, across_subjects): (&[usize], bool),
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
            match across_subjects {
                true => stratum.rotate_left(rng.random_range(0..stratum.len())),
                false => stratum.shuffle(&mut rng),
            }
        }
        let mut dealt = vec![0; labels.len()];
        for (&place, cell) in by_stratum.iter().zip(cells) {
            dealt[cell] = labels[place];
        }
        Ok(likeness(corpus, weights, &dealt, across_subjects))
    };
    let observed = likeness(corpus, weights, labels, across_subjects);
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
fn likeness(corpus: &Corpus, weights: &[f64], labels: &[usize], across_subjects: bool) -> f64 {
    let count = labels.iter().max().map_or(0, |last| last + 1);
    let groups = Slices::new(labels.iter().copied(), count);
    // For each token, its weight times its frequencies so far in the label's cells.
    let mut earlier = vec![0.0; corpus.shape[2]];
    let mut total = 0.0;
    for group in groups.iter().filter(|group| group.len() > 1) {
        let cells = group.iter().map(|&cell| &corpus.cells[cell as usize]);
        let mut products = 0.0;
        let subject = |cell: &u32| corpus.cells[*cell as usize].at[0];
        for unpaired in group.chunk_by(|a, b| across_subjects && subject(a) == subject(b)) {
            let own = || unpaired.iter().map(|&cell| &corpus.cells[cell as usize]);
            for cell in own() {
                let terms = corpus
                    .entries(cell)
                    .map(|(token, value)| earlier[token] * value);
                products += terms.sum::<f64>() / cell.length;
            }
            for cell in own() {
                let scale = cell.length.recip();
                (corpus.entries(cell))
                    .for_each(|(token, value)| earlier[token] += value * scale * weights[token]);
            }
        }
        corpus.clear(cells, &mut earlier);
        total += products / group.len() as f64;
    }
    total
}
