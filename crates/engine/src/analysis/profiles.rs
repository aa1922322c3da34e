//! Cells as profiles, and their places along some loadings.

use ndarray::{Array2, ArrayView2};

use crate::ValuesAre;
use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::numeric::simd::Padded;

/// Near a logarithm, so that rare tokens have a say.
pub const USUAL_POWER: f64 = 0.15;
/// The common depth is the one that all but this share of the cells reach.
const SHALLOW_SHARE: f64 = 0.02;
/// A few failed samples must not blur the others, so it is at least half of what all but this
/// share reach.
const FAILED_SHARE: f64 = 0.1;
/// Above this mean, a binomial's moments follow from its mean and variance.
const LARGE_MEAN: f64 = 30.0;

/// How many counts a cell has. The smallest of some proportions stands for one.
pub fn depth_of(corpus: &Corpus, cell: &Cell, values_are: ValuesAre) -> f64 {
    let values = corpus.entries(cell).map(|(_, value)| value);
    match values_are {
        ValuesAre::Counts => cell.length,
        _ => cell.length / values.fold(cell.length, f64::min),
    }
}

/// A depth that nearly all the cells reach.
pub fn common_depth(corpus: &Corpus, values_are: ValuesAre) -> f64 {
    let cells = corpus.cells.iter();
    let mut depths: Vec<f64> = cells
        .map(|cell| depth_of(corpus, cell, values_are))
        .collect();
    depths.sort_by(f64::total_cmp);
    let at = |place: f64| depths[(place as usize).min(depths.len() - 1)];
    let count = depths.len() as f64;
    at(SHALLOW_SHARE * count).max(at((FAILED_SHARE * count).ceil()) / 2.0)
}

/// The means of a count to a power and of the square of that, if each of `count` is kept by
/// `chance`. `powers` are those of 1, 2, 3 and so on.
fn thinned(count: f64, chance: f64, power: f64, powers: &[f64]) -> [f64; 2] {
    let mean = count * chance;
    if mean > LARGE_MEAN || chance > 0.999 {
        let spread = (1.0 - chance) / (2.0 * mean.max(1.0));
        return [power, 2.0 * power].map(|p| mean.powf(p) * (1.0 + p * (p - 1.0) * spread));
    }
    let of_whole = |count: f64| {
        let mut mass = (count * (-chance).ln_1p()).exp();
        let mut moments = [0.0; 2];
        for (kept, value) in (1..).map(f64::from).zip(powers) {
            mass *= (count - kept + 1.0) / kept * chance / (1.0 - chance);
            moments = [moments[0] + mass * value, moments[1] + mass * value * value];
            if kept > mean && mass <= 1e-9 * moments[0] {
                break;
            }
        }
        moments
    };
    let [below, part] = [count.floor(), count.fract()];
    let low = of_whole(below);
    let high = if part > 0.0 {
        of_whole(below + 1.0)
    } else {
        low
    };
    [0, 1].map(|at| low[at] + part * (high[at] - low[at]))
}

/// Each cell's counts to a power, at a length of 1. A deeper sample shows more rare tokens, so both
/// are averaged over all the ways to thin the cell to the `depth`. That is rarefaction without its
/// noise. Zeros stay zeros.
pub fn profiles<'a>(
    corpus: &'a Corpus,
    values_are: ValuesAre,
    power: f64,
    depth: Option<f64>,
) -> Corpus<'a> {
    let powers: Vec<f64> = (1..100).map(|count| f64::from(count).powf(power)).collect();
    let mut values = vec![0.0; corpus.values.len()];
    for cell in corpus.cells.iter() {
        let total = depth_of(corpus, cell, values_are);
        let chance = depth.map_or(1.0, |depth| (depth / total).min(1.0));
        let own = &mut values[cell.span()];
        let mut squares = 0.0;
        for (to, (_, value)) in own.iter_mut().zip(corpus.entries(cell)) {
            let [mean, square] = thinned(value * (total / cell.length), chance, power, &powers);
            *to = mean;
            squares += square;
        }
        own.iter_mut().for_each(|x| *x /= squares.sqrt());
    }
    Corpus {
        values: values.into(),
        ..corpus.with_cells(corpus.cells.to_vec())
    }
}

/// Each cell's profile along the `loadings`.
pub fn project(profiles: &Corpus, loadings: ArrayView2<f64>) -> Array2<f64> {
    profiles
        .project(
            &vec![1.0; profiles.cells.len()],
            &Padded::from_array(loadings),
        )
        .to_array()
}

pub fn rows(matrix: &Array2<f64>) -> Vec<Vec<f64>> {
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}

/// `by_cell` has a row for each cell. A subject without cells gets zeros.
pub fn means_by_subject(corpus: &Corpus, by_cell: &Array2<f64>) -> Array2<f64> {
    let counts = corpus.label_cells(0);
    let mut means = Array2::zeros((corpus.shape[0], by_cell.ncols()));
    for (cell, row) in corpus.cells.iter().zip(by_cell.rows()) {
        means
            .row_mut(cell.index(0))
            .scaled_add((counts[cell.index(0)] as f64).recip(), &row);
    }
    means
}
