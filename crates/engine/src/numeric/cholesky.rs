//! Positive definite systems.

use ndarray::{ArrayViewMut2, ShapeBuilder, aview_mut1};
use ndarray_linalg::{FactorizeCInto, SolveC, UPLO};

use super::LinalgError;
use super::dense::dot;

/// Up to this size LAPACK gains a tenth at best, and on the smallest systems it is five times as
/// slow. Those are solved once for each label or cell. `benches/kernels.rs` times both.
const LARGEST_BY_LOOPS: usize = 64;

/// Overwrites each `n`-long run of `sides` with the solution x of `matrix` x = run. Only the lower
/// triangle of the `n` x `n` matrix is read, and it is replaced by the Cholesky factor.
pub fn cholesky_solve(matrix: &mut [f64], n: usize, sides: &mut [f64]) -> Result<(), LinalgError> {
    if n <= LARGEST_BY_LOOPS {
        solve_by_loops(matrix, n, sides)
    } else {
        solve_by_lapack(matrix, n, sides)
    }
}

/// `cholesky_solve` for a large system.
pub fn solve_by_lapack(matrix: &mut [f64], n: usize, sides: &mut [f64]) -> Result<(), LinalgError> {
    // A lower triangle by rows is an upper one by columns, which LAPACK takes without a copy.
    let columns =
        ArrayViewMut2::from_shape((n, n).f(), &mut matrix[..n * n]).map_err(indefinite)?;
    let factorized = columns.factorizec_into(UPLO::Upper).map_err(indefinite)?;
    // OpenBLAS lets a NaN through.
    if !factorized.factor.diag().iter().all(|&pivot| pivot > 0.0) {
        return Err(indefinite(()));
    }
    for side in sides.chunks_exact_mut(n) {
        factorized
            .solvec_inplace(&mut aview_mut1(side))
            .map_err(indefinite)?;
    }
    Ok(())
}

/// `cholesky_solve` for a small one.
pub fn solve_by_loops(matrix: &mut [f64], n: usize, sides: &mut [f64]) -> Result<(), LinalgError> {
    for i in 0..n {
        for j in 0..=i {
            let rest = matrix[i * n + j] - dot(&matrix[i * n..][..j], &matrix[j * n..][..j]);
            matrix[i * n + j] = match j < i {
                true => rest / matrix[j * n + j],
                false if rest > 0.0 => rest.sqrt(),
                false => return Err(indefinite(())),
            };
        }
    }
    for x in sides.chunks_exact_mut(n.max(1)) {
        for i in 0..n {
            x[i] = (x[i] - dot(&matrix[i * n..][..i], x)) / matrix[i * n + i];
        }
        for i in (0..n).rev() {
            x[i] /= matrix[i * n + i];
            for j in 0..i {
                x[j] -= matrix[i * n + j] * x[i];
            }
        }
    }
    Ok(())
}

fn indefinite<E>(_: E) -> LinalgError {
    LinalgError("a normal matrix is not positive definite".into())
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;
    use crate::testing::{largest_gap, random_matrix};

    #[test]
    fn both_solvers_find_each_solution_and_the_factor_from_the_lower_triangle() {
        for n in [2, 7, LARGEST_BY_LOOPS + 1] {
            let mut root = random_matrix(n, n, 1) / n as f64 + Array2::<f64>::eye(n);
            root.indexed_iter_mut()
                .filter(|((i, j), _)| j > i)
                .for_each(|(_, x)| *x = 0.0);
            let matrix = root.dot(&root.t());
            let solutions = random_matrix(3, n, 2);
            for solve in [solve_by_loops, solve_by_lapack] {
                let entries = matrix.indexed_iter();
                let mut lower: Vec<f64> = entries
                    .map(|((i, j), &x)| if j > i { 0.0 } else { x })
                    .collect();
                let mut sides = solutions.dot(&matrix);
                solve(&mut lower, n, sides.as_slice_mut().unwrap()).unwrap();
                assert!(largest_gap(&sides, &solutions) < 1e-12);
                assert!(
                    largest_gap(&Array2::from_shape_vec((n, n), lower).unwrap(), &root) < 1e-12
                );
            }
        }
    }

    #[test]
    fn both_solvers_refuse_a_matrix_that_is_indefinite_or_not_a_number() {
        for solve in [solve_by_loops, solve_by_lapack] {
            for below in [2.0, f64::NAN] {
                assert!(solve(&mut [1.0, 0.0, below, 1.0], 2, &mut [1.0, 1.0]).is_err());
            }
        }
    }
}
