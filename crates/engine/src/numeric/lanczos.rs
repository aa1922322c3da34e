//! Block Lanczos with thick restarts and full reorthogonalization.
//!
//! A block of four vectors costs a sparse operator little more than one does, and finds repeated
//! eigenvalues that one would miss.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::ControlFlow::{Break, Continue};

use ndarray::{Array1, Array2, s};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::LinalgError;
use super::basis::Basis;
use super::dense::{row_major, symmetric_eigen};
use super::pool::repeat;
use super::simd::{Quad, vectorized};

/// A residual below this share of the operator's norm is rounding error.
const ROUNDING: f64 = 1e-14;
/// Eigenvalues this close, relative to their size, count as equal.
const TIE: f64 = 1e-8;

/// A symmetric matrix, known only by what it does to vectors.
pub trait Operator: Send {
    fn size(&self) -> usize;

    /// Sets `out` to the matrix times the four vectors interleaved in `x`.
    fn apply(&mut self, x: &[Quad], out: &mut [Quad]);

    /// How large entry `row` of a start vector should be. Zero keeps that row out of the problem.
    fn start_scale(&self, _row: usize) -> f64 {
        1.0
    }
}

impl Operator for Array2<f64> {
    fn size(&self) -> usize {
        self.nrows()
    }

    fn apply(&mut self, x: &[Quad], out: &mut [Quad]) {
        // A row is also a column. Adding those up, no sum waits for the one before.
        out.fill(Quad::ZERO);
        vectorized!(|simd| for (column, x) in self.rows().into_iter().zip(x) {
            let (column, x) = (column.as_standard_layout(), x.load(simd));
            for (out, &entry) in out.iter_mut().zip(column.as_slice().unwrap_or_default()) {
                out.add_scaled(simd, x, entry);
            }
        });
    }
}

/// When a solver stops.
#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    /// Largest accepted `|A x - value x| / |value|`.
    pub tolerance: f64,
    pub max_steps: usize,
}

impl Accuracy {
    /// For a race or a pilot, which leaves the other steps to the fit that follows.
    pub fn first_half(self) -> Self {
        Self {
            max_steps: self.max_steps / 2,
            ..self
        }
    }
}

#[derive(Debug)]
pub struct Eigenpairs {
    /// Largest first. Fewer than asked for only if the space has fewer dimensions.
    pub values: Array1<f64>,
    /// One column a value, each with a nonnegative sum.
    pub vectors: Array2<f64>,
    /// Whether the last value equals the first one left out, so that the subspace is not unique.
    pub tied_with_next: bool,
    /// The worst relative residual, if it is still above the tolerance.
    pub unconverged: Option<f64>,
}

impl Eigenpairs {
    pub fn truncate(&mut self, count: usize) {
        self.values = self.values.slice(s![..count]).to_owned();
        self.vectors = row_major(self.vectors.slice(s![.., ..count]));
    }
}

pub fn are_tied(a: f64, b: f64) -> bool {
    (a - b).abs() <= TIE * a.abs().max(b.abs())
}

/// The `count` algebraically largest eigenpairs. `between_steps` can stop the work with an error.
pub fn leading_eigenpairs<E: From<LinalgError> + Send>(
    operator: &mut dyn Operator,
    count: usize,
    accuracy: Accuracy,
    between_steps: &(dyn Fn() -> Result<(), E> + Sync),
) -> Result<Eigenpairs, E> {
    let pairs = Lanczos::new(operator, count, Quad::LANES).run(accuracy, between_steps)?;
    // A block sees only as many copies of a value as it has vectors: more may be hiding.
    let values = &pairs.values;
    let fills_block = |first: usize| are_tied(values[first], values[first + Quad::LANES - 1]);
    if (0..values.len().saturating_sub(Quad::LANES)).any(fills_block) {
        return Lanczos::new(operator, count, count).run(accuracy, between_steps);
    }
    Ok(pairs)
}

struct Lanczos<'a> {
    operator: &'a mut dyn Operator,
    count: usize,
    block: usize,
    /// Orthonormal vectors: `done` that the operator has been applied to, then `pending` more.
    basis: Basis,
    done: usize,
    pending: usize,
    /// The first vector that the pending block's images have a large part along.
    previous: usize,
    /// `basis A basis'` over the vectors that are done.
    projected: Array2<f64>,
    norm: f64,
    panels: [Vec<Quad>; 2],
    rng: ChaCha8Rng,
}

/// What is left of a vector without its `parts` along some others.
struct Remainder {
    parts: Array1<f64>,
    length_before: f64,
    length: f64,
}

impl<'a> Lanczos<'a> {
    fn new(operator: &'a mut dyn Operator, count: usize, block: usize) -> Self {
        let size = operator.size();
        let usual = 2 * count + 8 * block;
        // A basis that can span the whole space is never restarted, but needs room for its images.
        let capacity = if size < usual { size + block } else { usual };
        Self {
            operator,
            count,
            block,
            basis: Basis::zeros(capacity, size),
            done: 0,
            pending: 0,
            previous: 0,
            projected: Array2::zeros((capacity, capacity)),
            norm: 0.0,
            panels: [vec![Quad::ZERO; size], vec![Quad::ZERO; size]],
            rng: ChaCha8Rng::seed_from_u64(0),
        }
    }

    fn run<E: From<LinalgError> + Send>(
        mut self,
        accuracy: Accuracy,
        between_steps: &(dyn Fn() -> Result<(), E> + Sync),
    ) -> Result<Eigenpairs, E> {
        self.fill_block_at_random();
        let mut steps = 0;
        repeat(|| {
            between_steps()?;
            steps += 1;
            let coupling = self.extend();
            if self.done < self.count && self.pending > 0 {
                return Ok(Continue(()));
            }
            let (values, ritz) =
                symmetric_eigen(self.projected.slice(s![..self.done, ..self.done]))?;
            let residual = self.worst_residual(&values, &ritz, &coupling, accuracy.tolerance);
            if residual <= accuracy.tolerance || steps >= accuracy.max_steps {
                return Ok(Break(self.finish(
                    &values,
                    &ritz,
                    (residual > accuracy.tolerance).then_some(residual),
                )));
            }
            if self.done + self.pending + self.block > self.projected.nrows() {
                self.restart(&values, &ritz);
            }
            Ok(Continue(()))
        })
    }

    /// Applies the operator to the pending block and makes the next one. Returns the coordinates of
    /// each image along the next block, from which residuals follow.
    fn extend(&mut self) -> Array2<f64> {
        let first = self.done;
        let end = self.done + self.pending;
        let images = end..end + self.pending;
        self.append_images();
        // The images lie almost wholly along the last two blocks. With those parts gone, one pass
        // over all the vectors removes what rounding has let in.
        let large = self.basis.project_out(images.clone(), self.previous..end);
        let mut overlaps = self.basis.project_out(images.clone(), 0..end);
        overlaps
            .slice_mut(s![.., self.previous..])
            .scaled_add(1.0, &large);
        self.projected
            .slice_mut(s![first..end, ..end])
            .assign(&overlaps);
        self.norm = overlaps.fold(self.norm, |norm, x| norm.max(x.abs()));
        self.previous = first;
        self.done = end;
        self.pending = 0;

        let mut coupling = Array2::zeros((images.len(), self.block));
        for (image, mut along) in images.zip(coupling.rows_mut()) {
            let slot = self.pending;
            if end + slot < image {
                self.basis.copy(image..image + 1, end + slot);
            }
            let mut rest = self.orthogonalize_next(end);
            along.slice_mut(s![..slot]).assign(&rest.parts);
            // Heavy cancellation magnifies what rounding left of the older vectors.
            if rest.length < 1e-3 * rest.length_before {
                rest = self.orthogonalize_next(0);
            }
            if rest.length > ROUNDING * self.norm && self.accept_next(rest.length) {
                along[slot] = rest.length;
            }
        }
        self.fill_block_at_random();
        coupling
    }

    /// Puts the images of the pending block after it.
    fn append_images(&mut self) {
        let [x, out] = &mut self.panels;
        let end = self.done + self.pending;
        for first in (self.done..end).step_by(Quad::LANES) {
            let last = end.min(first + Quad::LANES);
            self.basis
                .visit(first..last, |row, lane, entry| x[row].0[lane] = *entry);
            self.operator.apply(x, out);
            let images = first + self.pending..last + self.pending;
            self.basis
                .visit(images, |row, lane, entry| *entry = out[row].0[lane]);
        }
    }

    /// Tops up the pending block, at the start or where the Krylov space has closed on itself.
    fn fill_block_at_random(&mut self) {
        while self.pending < self.block {
            let next = self.done + self.pending;
            self.basis.visit(next..next + 1, |row, _, entry| {
                *entry = self.operator.start_scale(row) * (self.rng.random::<f64>() - 0.5);
            });
            let rest = self.orthogonalize_next(0);
            if rest.length <= 1e-10 * rest.length_before || !self.accept_next(rest.length) {
                return;
            }
        }
    }

    /// Takes out of the vector after the pending ones its parts along all those from the `first`.
    fn orthogonalize_next(&mut self, first: usize) -> Remainder {
        let next = self.done + self.pending;
        let mut pass = || {
            let overlaps = self.basis.overlaps(next..next + 1, first..next + 1);
            let parts = overlaps.slice(s![.., ..-1]);
            self.basis.subtract(next..next + 1, first..next, parts);
            let (square, parts) = (overlaps[[0, next - first]], parts.row(0));
            Remainder {
                length_before: square.sqrt(),
                length: (square - parts.dot(&parts)).max(0.0).sqrt(),
                parts: parts.to_owned(),
            }
        };
        let once = pass();
        // A pass that leaves most of the vector is exact but for rounding, and two always are.
        if once.length >= FRAC_1_SQRT_2 * once.length_before {
            return once;
        }
        let twice = pass();
        Remainder {
            parts: once.parts + twice.parts,
            length_before: once.length_before,
            length: twice.length,
        }
    }

    /// Adds that vector to the pending ones, unless the basis already spans the whole space.
    fn accept_next(&mut self, length: f64) -> bool {
        let next = self.done + self.pending;
        if next >= self.operator.size() {
            return false;
        }
        self.basis.scale(next, length.recip());
        self.pending += 1;
        true
    }

    fn worst_residual(
        &self,
        values: &Array1<f64>,
        ritz: &Array2<f64>,
        coupling: &Array2<f64>,
        tolerance: f64,
    ) -> f64 {
        let newest = ritz.slice(s![
            self.done - coupling.nrows()..,
            ..self.count.min(self.done)
        ]);
        let smallest_scale = (ROUNDING * self.norm / tolerance).max(f64::MIN_POSITIVE);
        let residuals = newest.t().dot(coupling);
        let relative = residuals.rows().into_iter().zip(values);
        relative
            .map(|(row, value)| row.dot(&row).sqrt() / value.abs().max(smallest_scale))
            .fold(0.0, f64::max)
    }

    /// Shrinks the basis to its best Ritz vectors, followed by the pending block.
    fn restart(&mut self, values: &Array1<f64>, ritz: &Array2<f64>) {
        let kept = self.count + self.count / 2 + self.block;
        self.basis.mix(ritz.slice(s![.., ..kept]).t());
        self.basis.copy(self.done..self.done + self.pending, kept);
        self.projected.fill(0.0);
        self.projected
            .diag_mut()
            .slice_mut(s![..kept])
            .assign(&values.slice(s![..kept]));
        self.previous = 0;
        self.done = kept;
    }

    fn finish(
        &mut self,
        values: &Array1<f64>,
        ritz: &Array2<f64>,
        unconverged: Option<f64>,
    ) -> Eigenpairs {
        let count = self.count.min(self.done);
        self.basis.mix(ritz.slice(s![.., ..count]).t());
        let mut sums = vec![0.0; count];
        self.basis
            .visit(0..count, |_, column, entry| sums[column] += *entry);
        let mut vectors = Array2::zeros((self.operator.size(), count));
        self.basis.visit(0..count, |row, column, entry| {
            vectors[[row, column]] = if sums[column] < 0.0 { -*entry } else { *entry };
        });
        Eigenpairs {
            values: values.slice(s![..count]).to_owned(),
            vectors,
            tied_with_next: 0 < count
                && count < self.done
                && are_tied(values[count - 1], values[count]),
            unconverged,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{largest_gap, random_matrix, seeded};

    const EXACT: Accuracy = Accuracy {
        tolerance: 1e-10,
        max_steps: 2000,
    };

    fn solve(mut matrix: Array2<f64>, count: usize, accuracy: Accuracy) -> Eigenpairs {
        leading_eigenpairs::<LinalgError>(&mut matrix, count, accuracy, &|| Ok(())).unwrap()
    }

    fn with_spectrum(values: &[f64]) -> Array2<f64> {
        let random = random_matrix(values.len(), values.len(), 1);
        let (_, rotation) = symmetric_eigen((&random + &random.t()).view()).unwrap();
        (&rotation * &ndarray::aview1(values)).dot(&rotation.t())
    }

    proptest! {
        #![proptest_config(seeded(48))]

        #[test]
        fn agrees_with_the_dense_solver(
            size in 1usize..120,
            count in 1usize..12,
            rank in 1usize..130,
            seed: u64,
        ) {
            let count = count.min(size);
            let factor = random_matrix(size, rank, seed) - 0.5;
            let signs = Array1::from_shape_fn(rank, |k| if k % 3 == 1 { -4.0 } else { 1.0 });
            let matrix = (&factor * &signs).dot(&factor.t());
            let (expected, _) = symmetric_eigen(matrix.view()).unwrap();
            let found = solve(matrix.clone(), count, EXACT);
            prop_assert!(found.unconverged.is_none());
            prop_assert!(largest_gap(&found.values, &expected.slice(s![..count])) < 1e-9);
            prop_assert!(
                largest_gap(
                    &matrix.dot(&found.vectors),
                    &(&found.vectors * &found.values)
                ) < 1e-8
            );
            prop_assert!(
                largest_gap(&found.vectors.t().dot(&found.vectors), &Array2::eye(count)) < 1e-10
            );
        }
    }

    #[test]
    fn finds_every_copy_of_a_repeated_value() {
        let spectrum: Vec<f64> = (0..150)
            .map(|k| if k < 7 { 1.0 } else { 5.0 / f64::from(k) })
            .collect();
        let found = solve(with_spectrum(&spectrum), 9, EXACT);
        assert!(largest_gap(&found.values, &ndarray::aview1(&spectrum[..9])) < 1e-9);
        assert!(!found.tied_with_next);
        assert!(solve(with_spectrum(&spectrum), 2, EXACT).tied_with_next);
    }

    #[test]
    fn says_when_it_ran_out_of_steps() {
        let spectrum: Vec<f64> = (0..150).map(|k| 1.0 - 1e-3 * f64::from(k)).collect();
        let found = solve(
            with_spectrum(&spectrum),
            3,
            Accuracy {
                max_steps: 3,
                ..EXACT
            },
        );
        assert!(found.unconverged.unwrap() > 1e-4);
    }

    #[test]
    fn the_zero_matrix_has_zero_eigenvalues() {
        assert_eq!(
            solve(Array2::zeros((50, 50)), 6, EXACT).values,
            Array1::<f64>::zeros(6)
        );
    }
}
