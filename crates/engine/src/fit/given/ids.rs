//! Ids such as `ASV_12` mean different things in different runs. These are the two ways to tell.

use foldhash::HashMap;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;

use super::FIELD;
use crate::FitError;
use crate::data::corpus::Corpus;
use crate::data::frequencies::corpus_frequencies;
use crate::data::lineage::taxa::{Taxon, folded, is_numbered};
use crate::phrase::quoted;

const REMEDY: &str =
    "Name the tokens of both sides by their sequences, or by a rank with `taxonomy_rank`";
/// Another version of a database renames fewer than this share of the ids.
const MOST_RENAMED: f64 = 1.0 / 3.0;
/// A token's spread over the topics depends on its frequency, so it is swapped only among so many
/// tokens of about the same one.
const NEIGHBOURS: usize = 8;
const SHUFFLES: usize = 50;
/// The true keys must beat the shuffled ones by so many standard deviations of those. In four
/// studies, the ids of another run got 2.1 at most, and the same run's 10 or more.
const MARGIN: f64 = 3.0;
/// With fewer, the ids of the same run could fail too.
const FEWEST_TOKENS: usize = 24;
const FEWEST_CELLS: usize = 10;
const MOST_TOKENS: usize = 2000;
const MOST_CELLS: usize = 300;

/// For the tokens of the study, and those of the topics.
pub fn refuse_other_lineages([own, theirs]: [&[Taxon]; 2]) -> Result<(), FitError> {
    let named = theirs.iter().filter(|taxon| taxon.has_id());
    let theirs: HashMap<&str, &Taxon> = named.map(|taxon| (taxon.id, taxon)).collect();
    let named = own.iter().filter(|taxon| taxon.has_id());
    let pairs: Vec<_> = named
        .filter_map(|taxon| Some((taxon, *theirs.get(taxon.id)?)))
        .collect();
    // A species agrees with its genus.
    let within = |one: &Taxon, other: &Taxon| one.names().any(|name| name == folded(other.name));
    let differing: Vec<_> = pairs
        .iter()
        .filter(|(a, b)| !within(a, b) && !within(b, a))
        .collect();
    match differing.first() {
        Some((own, theirs)) if differing.len() as f64 > MOST_RENAMED * pairs.len() as f64 => {
            let reason = format!(
                "the ids are of another run: {} is {} here and {} there, and {} of the {} shared ids differ so. {REMEDY}",
                quoted(own.id),
                quoted(own.name),
                quoted(theirs.name),
                differing.len(),
                pairs.len()
            );
            Err(FitError::parameter(FIELD, reason))
        }
        _ => Ok(()),
    }
}

/// Where most of the `keys` that the tokens were matched by are numbered: tokens that share `topics`
/// must rise and fall together in the samples, and plainly more so than with the keys shuffled.
/// The frequencies themselves tell nothing, since every run numbers its ids from the commonest.
pub fn refuse_other_company(
    corpus: &Corpus,
    keys: &[String],
    topics: ArrayView2<f64>,
) -> Result<(), FitError> {
    let (weights, frequencies) = (topics.sum_axis(Axis(1)), corpus_frequencies(corpus));
    let mut matched: Vec<usize> = (0..keys.len())
        .filter(|&token| weights[token] > 0.0 && frequencies[token] > 0.0)
        .collect();
    let numbered = matched.iter().filter(|&&token| is_numbered(&keys[token]));
    if 2 * numbered.count() <= matched.len()
        || matched.len() < FEWEST_TOKENS
        || corpus.cells.len() < FEWEST_CELLS
        || topics.ncols() == 1
    {
        return Ok(());
    }
    matched.sort_by(|&a, &b| frequencies[b].total_cmp(&frequencies[a]));
    matched.truncate(MOST_TOKENS);
    let mut spreads = topics.select(Axis(0), &matched);
    spreads /= &weights.select(Axis(0), &matched).insert_axis(Axis(1));
    spreads
        .axis_chunks_iter_mut(Axis(0), NEIGHBOURS)
        .for_each(centre);

    let columns: HashMap<usize, usize> = matched.iter().copied().zip(0..).collect();
    let cells = (corpus.cells.iter()).step_by(corpus.cells.len().div_ceil(MOST_CELLS));
    let mut levels = Array2::zeros((cells.len(), matched.len()));
    for (cell, mut row) in cells.zip(levels.rows_mut()) {
        for (token, value) in corpus.entries(cell) {
            if let Some(&column) = columns.get(&token) {
                // The fourth root gives rare tokens a say.
                row[column] = (value / cell.length).sqrt().sqrt();
            }
        }
    }
    centre(levels.view_mut());

    let together = |order: &[usize]| levels.dot(&spreads.select(Axis(0), order)).pow2().sum();
    let mut order: Vec<usize> = (0..matched.len()).collect();
    let observed = together(&order);
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let shuffled = Array1::from_shape_simple_fn(SHUFFLES, || {
        (order.chunks_mut(NEIGHBOURS)).for_each(|near| near.shuffle(rng));
        together(&order)
    });
    if observed >= shuffled.sum() / SHUFFLES as f64 + MARGIN * shuffled.std(1.0) {
        return Ok(());
    }
    let reason = format!(
        "ids such as {} seem to be of another run, since those that share a topic go together in the samples no more than shuffled ones do. {REMEDY}",
        quoted(&keys[matched[0]])
    );
    Err(FitError::parameter(FIELD, reason))
}

fn centre(mut columns: ArrayViewMut2<f64>) {
    let means = columns.sum_axis(Axis(0)) / columns.nrows() as f64;
    columns -= &means;
}
