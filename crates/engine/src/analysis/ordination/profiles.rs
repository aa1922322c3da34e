//! Cells as profiles, and their places along some loadings.

use ndarray::{Array2, ArrayView2};

use crate::data::corpus::Corpus;
use crate::numeric::simd::Padded;

/// Each cell's shares to a power, at a length of 1. Zeros stay zeros, and the length keeps a cell
/// from standing out just for the number of its tokens.
pub fn profiles<'a>(corpus: &'a Corpus, power: f64) -> Corpus<'a> {
    let mut values = vec![0.0; corpus.values.len()];
    for cell in corpus.cells.iter() {
        let own = &mut values[cell.span()];
        for (to, (_, value)) in own.iter_mut().zip(corpus.entries(cell)) {
            *to = (value / cell.length).powf(power);
        }
        let length = own.iter().map(|x| x * x).sum::<f64>().sqrt();
        own.iter_mut().for_each(|x| *x /= length);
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
