//! The Gram matrices of the three unfoldings, applied to vectors without being formed.
//!
//! Throughout, Y is the corpus with each cell's values multiplied by its `scale`.

use std::ops::Range;

use fearless_simd::f64x4;
use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::formed_gram::{formed_gram, is_worth_forming};
use crate::data::corpus::{Corpus, Slices};
use crate::data::stretch::Nonzeros;
use crate::numeric::lanczos::Operator;
use crate::numeric::simd::{Quad, add_scaled, vectorized};

/// How many rows of the blocks' sums one thread adds up.
const ROWS_AT_A_TIME: usize = 2048;

/// `T (Y3 Y3' - diag(diagonal)) T`, R x R, for a diagonal T that scales the tokens.
pub struct TokenGram<'a> {
    corpus: &'a Corpus<'a>,
    nonzeros: Nonzeros<'a>,
    scale: &'a [f64],
    diagonal: Vec<f64>,
    token_scale: Option<&'a [f64]>,
    scaled: Vec<Quad>,
    start_scale: Vec<f64>,
    blocks: Vec<(Range<usize>, Vec<Quad>)>,
}

impl<'a> TokenGram<'a> {
    /// `mass` is in proportion to the tokens' frequencies. T is the identity without `token_scale`.
    pub fn new(
        corpus: &'a Corpus<'a>,
        scale: &'a [f64],
        mass: &[f64],
        diagonal: Vec<f64>,
        token_scale: Option<&'a [f64]>,
    ) -> Self {
        let size = corpus.shape[2];
        let mean_mass = mass.iter().sum::<f64>() / size as f64;
        Self {
            corpus,
            nonzeros: Nonzeros::new(&corpus.tokens, &corpus.values),
            scale,
            diagonal,
            token_scale,
            scaled: Vec::new(),
            // A rare token's entries are tiny, and SCORE divides by them. Starting them tiny keeps
            // their rounding errors in proportion, and keeps absent tokens at exactly zero.
            start_scale: mass
                .iter()
                .map(|mass| (mass / mean_mass).min(1.0))
                .collect(),
            blocks: corpus
                .blocks(size)
                .into_iter()
                .map(|block| (block, vec![Quad::ZERO; size]))
                .collect(),
        }
    }
}

impl Operator for TokenGram<'_> {
    fn size(&self) -> usize {
        self.corpus.shape[2]
    }

    fn start_scale(&self, row: usize) -> f64 {
        self.start_scale[row]
    }

    // out = sum over cells of y (y' x) - diagonal * x
    fn apply(&mut self, x: &[Quad], out: &mut [Quad]) {
        let (corpus, nonzeros) = (self.corpus, self.nonzeros);
        let scale = self.scale;
        let x = self.token_scale.map_or(x, |token_scale| {
            x.clone_into(&mut self.scaled);
            scale_rows(&mut self.scaled, token_scale);
            &self.scaled
        });
        self.blocks.par_iter_mut().for_each(|(block, sum)| {
            sum.fill(Quad::ZERO);
            vectorized!(|simd| {
                for (cell, scale) in corpus.cells[block.clone()]
                    .iter()
                    .zip(&scale[block.clone()])
                {
                    let stretch = nonzeros.stretch(cell, cell.span().end);
                    stretch.scatter(simd, stretch.gather(simd, x) * (scale * scale), sum);
                }
            });
        });
        let (blocks, diagonal) = (&self.blocks, &self.diagonal);
        out.par_chunks_mut(ROWS_AT_A_TIME)
            .enumerate()
            .for_each(|(chunk, out)| {
                let first = chunk * ROWS_AT_A_TIME;
                vectorized!(|simd| {
                    for ((out, x), diagonal) in
                        out.iter_mut().zip(&x[first..]).zip(&diagonal[first..])
                    {
                        out.store(x.load(simd) * -diagonal);
                    }
                    for (_, sum) in blocks {
                        add_scaled(simd, out, &sum[first..], 1.0);
                    }
                });
            });
        if let Some(token_scale) = self.token_scale {
            scale_rows(out, token_scale);
        }
    }
}

fn scale_rows(rows: &mut [Quad], factors: &[f64]) {
    rows.iter_mut()
        .zip(factors)
        .for_each(|(row, factor)| row.0 = row.0.map(|x| x * factor));
}

/// `Y1 Y1'` (axis 0) or `Y2 Y2'` (axis 1), in whichever form is quicker.
pub fn label_gram<'a>(
    corpus: &'a Corpus<'a>,
    scale: &'a [f64],
    axis: usize,
) -> Box<dyn Operator + 'a> {
    if is_worth_forming(corpus, axis) {
        Box::new(formed_gram(corpus, scale, axis))
    } else {
        Box::new(LabelGram::new(corpus, scale, axis))
    }
}

/// [`label_gram`] without forming it.
pub struct LabelGram<'a> {
    corpus: &'a Corpus<'a>,
    nonzeros: Nonzeros<'a>,
    scale: &'a [f64],
    axis: usize,
    /// Along the other of the two modes.
    slices: Slices,
    blocks: Vec<SliceBlock>,
    fills_gaps: bool,
}

struct SliceBlock {
    labels: Range<usize>,
    sum: Vec<Quad>,
    /// All zeros between slices.
    by_token: Vec<Quad>,
}

impl<'a> LabelGram<'a> {
    pub fn new(corpus: &'a Corpus<'a>, scale: &'a [f64], axis: usize) -> Self {
        let size = corpus.shape[axis];
        let tokens = corpus.shape[2];
        let slices = corpus.slices(1 - axis);
        let blocks = corpus
            .slice_blocks(&slices, size + tokens)
            .into_iter()
            .map(|labels| SliceBlock {
                labels,
                sum: vec![Quad::ZERO; size],
                by_token: vec![Quad::ZERO; tokens],
            })
            .collect();
        Self {
            corpus,
            nonzeros: Nonzeros::new(&corpus.tokens, &corpus.values),
            scale,
            axis,
            slices,
            blocks,
            fills_gaps: false,
        }
    }

    /// Counts a missing cell as the mean of its slice, not as zeros.
    pub fn with_gaps_filled(self) -> Self {
        Self {
            fills_gaps: true,
            ..self
        }
    }
}

impl Operator for LabelGram<'_> {
    fn size(&self) -> usize {
        self.corpus.shape[self.axis]
    }

    // out = sum over slices S (labels x R) of S (S' x)
    fn apply(&mut self, x: &[Quad], out: &mut [Quad]) {
        let (corpus, nonzeros) = (self.corpus, self.nonzeros);
        let scale = self.scale;
        let axis = self.axis;
        let slices = &self.slices;
        let fills_gaps = self.fills_gaps;
        let size = x.len();
        self.blocks.par_iter_mut().for_each(
            |SliceBlock {
                 labels,
                 sum,
                 by_token,
             }| {
                sum.fill(Quad::ZERO);
                vectorized!(|simd| {
                    let zero = f64x4::splat(simd, 0.0);
                    let mut total = zero;
                    let mut for_all = zero;
                    for x in x.iter().filter(|_| fills_gaps) {
                        total += x.load(simd);
                    }
                    for label in labels.clone() {
                        let cells = slices
                            .of(label)
                            .iter()
                            .map(|&at| (&corpus.cells[at as usize], scale[at as usize]));
                        // A filled cell is an equal blend of the observed ones, on the way in and
                        // on the way out.
                        let share = if fills_gaps && (1..size).contains(&cells.len()) {
                            1.0 / cells.len() as f64
                        } else {
                            0.0
                        };
                        let mut of_gaps = total;
                        let mut mean = zero;
                        for (cell, _) in cells.clone().filter(|_| share > 0.0) {
                            of_gaps -= x[cell.index(axis)].load(simd);
                        }
                        // A slice's cells can lie far apart, where no processor would look ahead.
                        let starts = cells.clone().map(|(cell, _)| cell.span().start);
                        let visits = cells.clone().zip(starts.cycle().skip(1));
                        for ((cell, scale), next) in visits.clone() {
                            let x = (x[cell.index(axis)].load(simd) + of_gaps * share) * scale;
                            nonzeros.stretch(cell, next).scatter(simd, x, by_token);
                        }
                        for ((cell, scale), next) in visits {
                            let product = nonzeros.stretch(cell, next).gather(simd, by_token);
                            sum[cell.index(axis)].add_scaled(simd, product, scale);
                            mean += product * (scale * share);
                        }
                        for (cell, _) in cells.clone().filter(|_| share > 0.0) {
                            sum[cell.index(axis)].add_scaled(simd, mean, -1.0);
                        }
                        for_all += mean;
                        corpus.clear(cells.map(|(cell, _)| cell), by_token);
                    }
                    for sum in sum.iter_mut().filter(|_| fills_gaps) {
                        sum.add_scaled(simd, for_all, 1.0);
                    }
                });
            },
        );
        out.fill(Quad::ZERO);
        vectorized!(|simd| for block in &self.blocks {
            add_scaled(simd, out, &block.sum, 1.0);
        });
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, Axis};
    use proptest::prelude::*;

    use super::*;
    use crate::data::Tensor;
    use crate::numeric::dense::unfold;
    use crate::numeric::simd::{Padded, portably};
    use crate::testing::{dense_frequencies, largest_gap, random_matrix, random_tensor, seeded};

    fn applied(operator: &mut dyn Operator, x: &Array2<f64>) -> Array2<f64> {
        let mut out = Padded::zeros(x.nrows(), 4);
        let mut x = Padded::from_array(x.view());
        // Twice, to catch anything left over in the workspaces.
        operator.apply(x.quads_mut(), out.quads_mut());
        operator.apply(x.quads_mut(), out.quads_mut());
        out.to_array()
    }

    fn worst_gap_to_dense(tensor: &Tensor) -> f64 {
        let corpus = Corpus::of(tensor);
        let y = dense_frequencies(tensor);
        let scale = corpus.reciprocal_lengths();
        let gap = |axis: usize| {
            let unfolded = unfold(y.view(), axis);
            let x = random_matrix(corpus.shape[axis], 4, 5);
            let mut gram = unfolded.dot(&unfolded.t());
            if axis < 2 {
                let formed = largest_gap(&formed_gram(&corpus, &scale, axis), &gram);
                return largest_gap(
                    &applied(&mut LabelGram::new(&corpus, &scale, axis), &x),
                    &gram.dot(&x),
                )
                .max(formed);
            }
            gram.diag_mut()
                .scaled_add(-0.1, &unfolded.sum_axis(Axis(1)));
            let mass = corpus.token_sums(&scale);
            let t = random_matrix(corpus.shape[2], 1, 6);
            let gram = gram * &t * t.t();
            let mut operator = TokenGram::new(
                &corpus,
                &scale,
                &mass,
                mass.iter().map(|mass| 0.1 * mass).collect(),
                t.as_slice(),
            );
            largest_gap(&applied(&mut operator, &x), &gram.dot(&x))
        };
        (0..3).map(gap).fold(0.0, f64::max)
    }

    proptest! {
        #![proptest_config(seeded(32))]

        #[test]
        fn products_match_the_dense_matrices(
            shape in [1usize..9, 1..9, 1..60],
            density in 0.02..0.9,
            seed: u64,
        ) {
            prop_assert!(worst_gap_to_dense(&random_tensor(shape, density, seed)) < 1e-11);
        }
    }

    #[test]
    fn products_match_over_many_blocks_and_on_the_portable_path() {
        let tensor = random_tensor([40, 30, 150], 0.5, 1);
        assert!(Corpus::of(&tensor).blocks(150).len() > 2);
        assert!(worst_gap_to_dense(&tensor) < 1e-11);
        assert!(portably(|| worst_gap_to_dense(&tensor)) < 1e-11);
    }
}
