//! Between the groups of a mode and those of its parts.
//!
//! With parts of ranks 3 and 2, the mode has 6 groups, and its group `2 a + b` is the pair (a, b).

use ndarray::linalg::kron;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

/// The group of a `part` within one of the mode's.
pub fn digit(ranks: &[usize], part: usize, group: usize) -> usize {
    group / ranks[part + 1..].iter().product::<usize>() % ranks[part]
}

/// A combined label's membership, from those of its parts.
pub fn product<'a>(rows: impl IntoIterator<Item = ArrayView1<'a, f64>>) -> Array1<f64> {
    rows.into_iter().fold(Array1::ones(1), |so_far, row| {
        so_far
            .iter()
            .flat_map(|a| row.iter().map(move |b| a * b))
            .collect()
    })
}

/// The sum over the groups of all the other parts.
pub fn marginal(weights: ArrayView1<f64>, ranks: &[usize], part: usize) -> Array1<f64> {
    let mut sums = Array1::zeros(ranks[part]);
    for (group, weight) in weights.iter().enumerate() {
        sums[digit(ranks, part, group)] += weight;
    }
    sums
}

/// The matrix that applies `matrix` to one part's groups, and leaves the other parts alone.
pub fn along(matrix: ArrayView2<f64>, ranks: &[usize], part: usize) -> Array2<f64> {
    let identity = |ranks: &[usize]| Array2::<f64>::eye(ranks.iter().product());
    kron(
        &kron(&identity(&ranks[..part]), &matrix),
        &identity(&ranks[part + 1..]),
    )
}

/// The factor of a mode, from that of each part and the part's label within each of the mode's.
pub fn joined(parts: &[(ArrayView2<f64>, &[u32])]) -> Array2<f64> {
    let labels = parts.first().map_or(0, |(_, of_label)| of_label.len());
    let groups = parts.iter().map(|(factor, _)| factor.ncols()).product();
    let mut whole = Array2::zeros((labels, groups));
    for (label, mut row) in whole.rows_mut().into_iter().enumerate() {
        let rows = parts
            .iter()
            .map(|(factor, of_label)| factor.row(of_label[label] as usize));
        row.assign(&product(rows));
    }
    whole
}

/// The factor of one part, from that of its mode. Each of its labels must be in `of_label`.
pub fn split(
    whole: ArrayView2<f64>,
    ranks: &[usize],
    part: usize,
    of_label: &[u32],
) -> Array2<f64> {
    let labels = of_label.iter().max().map_or(0, |&last| last as usize + 1);
    let mut factor = Array2::zeros((labels, ranks[part]));
    for (row, &own) in whole.rows().into_iter().zip(of_label) {
        // A sum of rounded products can pass 1 by a bit.
        let membership = marginal(row, ranks, part).mapv(|share| share.min(1.0));
        factor.row_mut(own as usize).assign(&membership);
    }
    factor
}
