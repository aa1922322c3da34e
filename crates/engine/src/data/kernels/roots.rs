//! Products with X, the cells x R matrix of the square roots of the frequencies, in single precision.

use fearless_simd::{Simd, f32x4};
use rayon::prelude::*;

use super::packs::{Packs, RUN_CELLS, Run};
use crate::data::blocks::split_mut;
use crate::numeric::lanczos::Operator;
use crate::numeric::row::{Vector, at_width};
use crate::numeric::simd::{Quad, vectorized};
use crate::numeric::single::PaddedF32;

/// `X' diag(weights) X`
pub struct RootGram<'a> {
    packs: &'a Packs,
    weights: &'a [f64],
    /// Zero for a token that does not occur.
    frequencies: &'a [f64],
    narrowed: Vec<[f32; 4]>,
    /// One for each block.
    sums: Vec<Vec<[f32; 4]>>,
}

impl<'a> RootGram<'a> {
    /// The `weights` are the cells', and the `frequencies` the tokens'.
    pub fn new(packs: &'a Packs, weights: &'a [f64], frequencies: &'a [f64]) -> Self {
        let narrowed = vec![[0.0; 4]; frequencies.len()];
        Self {
            packs,
            weights,
            frequencies,
            sums: vec![narrowed.clone(); packs.blocks.len()],
            narrowed,
        }
    }
}

impl Operator for RootGram<'_> {
    fn size(&self) -> usize {
        self.frequencies.len()
    }

    fn start_scale(&self, row: usize) -> f64 {
        (self.frequencies[row] * self.size() as f64).min(1.0)
    }

    fn apply(&mut self, x: &[Quad], out: &mut [Quad]) {
        for (narrow, x) in self.narrowed.iter_mut().zip(x) {
            *narrow = x.0.map(|number| number as f32);
        }
        let (x, weights) = (&self.narrowed, self.weights);
        let blocks = self.packs.blocks.par_iter().zip(&mut self.sums);
        blocks.for_each(|(runs, sums)| {
            sums.fill([0.0; 4]);
            vectorized!(|simd| for run in runs {
                let mut rows = [[0.0; 4]; RUN_CELLS];
                for tile in &run.tiles {
                    tile.gather_by_roots::<_, f32x4<_>, 1, 4>(simd, x, &mut rows);
                }
                for (row, &weight) in rows.iter_mut().zip(&weights[run.cells.clone()]) {
                    *row = row.map(|number| number * weight as f32);
                }
                for tile in &run.tiles {
                    tile.scatter_by_roots::<_, f32x4<_>, 1, 4>(simd, &rows, sums);
                }
            })
        });
        out.fill(Quad::ZERO);
        for sums in &self.sums {
            for (out, sum) in out.iter_mut().zip(sums) {
                out.0 = std::array::from_fn(|lane| out.0[lane] + f64::from(sum[lane]));
            }
        }
    }
}

/// `X basis`
pub fn project(packs: &Packs, basis: &PaddedF32) -> PaddedF32 {
    let (ranges, width) = (packs.ranges(), basis.width());
    let cells = ranges.last().map_or(0, |last| last.end);
    let mut projected = PaddedF32::zeros(cells, basis.columns());
    let blocks = split_mut(projected.numbers_mut(), &ranges, width);
    (blocks.into_par_iter().zip(&packs.blocks))
        .for_each(|(rows, runs)| at_width!(width, project_block, (runs, basis, rows)));
    projected
}

#[inline(always)]
fn project_block<S: Simd, V: Vector<S>, const N: usize, const WIDTH: usize>(
    simd: S,
    runs: &[Run],
    basis: &PaddedF32,
    rows: &mut [f32],
) {
    for (run, rows) in (runs.iter()).zip(rows.as_chunks_mut().0.chunks_mut(RUN_CELLS)) {
        for tile in &run.tiles {
            tile.gather_by_roots::<S, V, N, WIDTH>(simd, basis.rows(), rows);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::corpus::Corpus;
    use crate::numeric::dense::unfold;
    use crate::numeric::simd::Padded;
    use crate::testing::{dense_frequencies, largest_gap, random_matrix, random_tensor};

    #[test]
    fn products_match_the_dense_matrix_over_several_tiles_and_runs() {
        let tensor = random_tensor([40, 30, 2100], 0.06, 1);
        let packs = Packs::of(&Corpus::of(&tensor));
        assert!(packs.blocks[0].len() > 1 && packs.blocks[0][0].tiles.len() > 1);
        let roots = unfold(dense_frequencies(&tensor).view(), 2).sqrt();
        let weights = random_matrix(1, 1200, 2);

        let basis = random_matrix(2100, 10, 3) - 0.5;
        let projected = project(&packs, &PaddedF32::from_array(basis.view()));
        assert!(largest_gap(&projected.to_array(), &roots.t().dot(&basis)) < 1e-5);

        let x = random_matrix(2100, 4, 4) - 0.5;
        let mut out = Padded::zeros(2100, 4);
        let mut gram = RootGram::new(&packs, weights.as_slice().unwrap(), &[1.0; 2100]);
        for _ in 0..2 {
            gram.apply(Padded::from_array(x.view()).quads(), out.quads_mut());
        }
        let plain = (&roots * &weights).dot(&roots.t().dot(&x));
        assert!(largest_gap(&out.to_array(), &plain) < 1e-4);
    }
}
