//! Small dense problems.

use std::slice::ChunksExactMut;

use ndarray::{Array1, Array2, Array3, ArrayView2, ArrayView3, Axis, s};
use ndarray_linalg::{Eigh, Inverse, UPLO};

use super::LinalgError;

/// Eigenvalues of a symmetric matrix, largest first, and the eigenvectors as columns.
pub fn symmetric_eigen(matrix: ArrayView2<f64>) -> Result<(Array1<f64>, Array2<f64>), LinalgError> {
    if matrix.is_empty() {
        return Ok((Array1::zeros(0), Array2::zeros((0, 0))));
    }
    // A fresh copy, because the wrapper rejects the strides of some 1 x 1 views.
    let fresh = Array2::from_shape_fn(matrix.raw_dim(), |(i, j)| matrix[[i.max(j), i.min(j)]]);
    let (values, vectors) = fresh
        .eigh(UPLO::Lower)
        .map_err(failed("eigendecomposition"))?;
    Ok((
        values.slice(s![..;-1]).to_owned(),
        row_major(vectors.slice(s![.., ..;-1])),
    ))
}

pub fn inverse(matrix: ArrayView2<f64>) -> Result<Array2<f64>, LinalgError> {
    row_major(matrix).inv().map_err(failed("matrix inverse"))
}

fn failed<E: std::fmt::Display>(what: &'static str) -> impl Fn(E) -> LinalgError {
    move |cause| LinalgError(format!("{what}: {cause}"))
}

/// Over as many entries as the shorter has.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Adds `weight` times `values`, over as many entries as the shorter has.
pub fn add(to: &mut [f64], weight: f64, values: &[f64]) {
    to.iter_mut()
        .zip(values)
        .for_each(|(to, x)| *to += weight * x);
}

/// Of a matrix in C order.
pub fn entries(matrix: &Array2<f64>) -> &[f64] {
    matrix.as_slice().unwrap_or_default()
}

/// A copy in C order, whatever the strides of `matrix`.
pub fn row_major(matrix: ArrayView2<f64>) -> Array2<f64> {
    let mut copy = Array2::zeros(matrix.raw_dim());
    copy.assign(&matrix);
    copy
}

/// The same as `select(Axis(0), rows)`, which is slow for many short rows.
pub fn rows_of(matrix: &Array2<f64>, rows: &[usize]) -> Array2<f64> {
    let mut chosen = Array2::zeros((rows.len(), matrix.ncols()));
    for (to, &row) in plain_rows(&mut chosen).zip(rows) {
        for (column, to) in to.iter_mut().enumerate() {
            *to = matrix[[row, column]];
        }
    }
    chosen
}

/// The same as `select(Axis(1), order)` in C order, for an `order` of all the columns.
pub fn reorder_columns(matrix: &mut Array2<f64>, order: &[usize]) {
    let mut old = vec![0.0; order.len()];
    for row in plain_rows(matrix) {
        old.copy_from_slice(row);
        (row.iter_mut().zip(order)).for_each(|(to, &from)| *to = old[from]);
    }
}

/// The rows as slices. On many short rows, loops over these are several times as quick as
/// ndarray's broadcasts.
pub fn plain_rows(matrix: &mut Array2<f64>) -> ChunksExactMut<'_, f64> {
    if !matrix.is_standard_layout() {
        *matrix = row_major(matrix.view());
    }
    let columns = matrix.ncols().max(1);
    let entries = matrix.as_slice_mut().unwrap_or_default();
    entries.chunks_exact_mut(columns)
}

/// Multiplies each row by its own factor.
pub fn scale_rows(matrix: &mut Array2<f64>, factors: impl Iterator<Item = f64>) {
    for (row, factor) in plain_rows(matrix).zip(factors) {
        row.iter_mut().for_each(|entry| *entry *= factor);
    }
}

/// Divides each column by its sum, and returns those sums.
pub fn normalize_columns(matrix: &mut Array2<f64>) -> Array1<f64> {
    let mut sums = vec![0.0; matrix.ncols()];
    plain_rows(matrix).for_each(|row| add(&mut sums, 1.0, row));
    for row in plain_rows(matrix) {
        (row.iter_mut().zip(&sums)).for_each(|(entry, sum)| *entry /= sum);
    }
    sums.into()
}

/// The matrix with one row for each index of `axis`, and the other two axes in order along it.
pub fn unfold(tensor: ArrayView3<f64>, axis: usize) -> Array2<f64> {
    let rows = tensor.len_of(Axis(axis));
    let mut matrix = Array2::zeros((rows, tensor.len() / rows.max(1)));
    for (mut row, slice) in matrix
        .rows_mut()
        .into_iter()
        .zip(tensor.axis_iter(Axis(axis)))
    {
        row.iter_mut().zip(slice).for_each(|(to, from)| *to = *from);
    }
    matrix
}

/// Multiplies `tensor` along `axis` by `matrix` (new size x old size).
pub fn mode_product(tensor: ArrayView3<f64>, axis: usize, matrix: ArrayView2<f64>) -> Array3<f64> {
    let mut shape = tensor.raw_dim();
    shape[axis] = matrix.nrows();
    let mut product = Array3::zeros(shape);
    let unfolded = matrix.dot(&unfold(tensor, axis));
    for (mut slice, row) in product.axis_iter_mut(Axis(axis)).zip(unfolded.rows()) {
        slice.iter_mut().zip(row).for_each(|(to, from)| *to = *from);
    }
    product
}

/// The paper's `tensor . (m1, m2, m3)`.
pub fn tucker_product(tensor: ArrayView3<f64>, [m1, m2, m3]: [ArrayView2<f64>; 3]) -> Array3<f64> {
    mode_product(
        mode_product(mode_product(tensor, 0, m1).view(), 1, m2).view(),
        2,
        m3,
    )
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn mode_product_contracts_the_named_axis() {
        let tensor = array![[[1.0, 2.0], [3.0, 4.0]], [[5.0, 6.0], [7.0, 8.0]]];
        let product = mode_product(tensor.view(), 1, array![[1.0, 10.0]].view());
        assert_eq!(product, array![[[31.0, 42.0]], [[75.0, 86.0]]]);
    }
}
