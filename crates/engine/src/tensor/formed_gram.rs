//! Forming `Y1 Y1'` or `Y2 Y2'`, which for a mode with few labels is quicker than applying it.
//!
//! It is the sum, over the slices S (labels x R) of the other mode, of `S S'`. A few columns of a
//! slice are nearly full and make most of the products, so those are kept dense. The rest have so
//! few entries that it is quicker to visit each pair.

use std::hint::select_unpredictable;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f64x4};
use ndarray::Array2;
use rayon::prelude::*;

use super::Cell;
use super::corpus::{Corpus, Slices};
use crate::linalg::simd::{Padded, Quad, numbers, numbers_mut, vectorized};

/// Up to this size, forming the matrix costs less than applying it the usual ten times.
const MOST_LABELS: usize = 400;
/// Up to this size, a slice takes little memory even if all its columns are dense.
const FEW_LABELS: usize = 80;
/// With no more nonzeros than this for each token, neither does a slice of any size.
const THIN_SLICE: usize = 6;
/// A column is kept dense if it has an entry for one label in so many.
const DENSE_FROM: usize = 12;
/// Dense columns are cut into strips of so many quads, whose sums stay in registers.
const STRIP_QUADS: usize = 4;
const STRIP: usize = STRIP_QUADS * Quad::LANES;

/// Whether forming the matrix of `axis` would save time, and take little memory.
pub fn is_worth_forming(corpus: &Corpus, axis: usize) -> bool {
    let is_thin = |slice: &[u32]| {
        let nonzeros = slice
            .iter()
            .map(|&at| corpus.cells[at as usize].span().len());
        nonzeros.sum::<usize>() <= THIN_SLICE * corpus.shape[2]
    };
    let size = corpus.shape[axis];
    size <= FEW_LABELS || size <= MOST_LABELS && corpus.slices(1 - axis).iter().all(is_thin)
}

/// For the corpus with each cell multiplied by its `scale`.
pub fn formed_gram(corpus: &Corpus, scale: &[f64], axis: usize) -> Array2<f64> {
    let size = corpus.shape[axis];
    let slices = corpus.slices(1 - axis);
    let parts: Vec<Padded> = corpus
        .slice_blocks(&slices, 4 * corpus.shape[2] + size * size / 2)
        .into_par_iter()
        .map(|block| Sum::new(corpus, scale, axis).over(&slices, block))
        .collect();
    let mut gram = Array2::zeros((size, size));
    for row in 0..size {
        for column in 0..=row {
            let entry = parts
                .iter()
                .map(|part| numbers(part.row(row))[column])
                .sum();
            gram[[row, column]] = entry;
            gram[[column, row]] = entry;
        }
    }
    gram
}

/// Where a token's next entry goes.
#[derive(Clone, Copy, Default)]
struct Place {
    is_dense: bool,
    /// The number of its dense column, or else a position in [`Sum::sparse`].
    at: u32,
}

/// The sum over some slices, with room for the columns of one.
struct Sum<'a> {
    corpus: &'a Corpus<'a>,
    scale: &'a [f64],
    axis: usize,
    /// Only the lower triangle counts.
    lower: Padded,
    /// The entries of each token's column. All zeros between slices.
    heights: Vec<u32>,
    /// The tokens of the slice.
    tokens: Vec<u32>,
    places: Vec<Place>,
    /// For each strip of labels, its part of each dense column.
    strips: Vec<Vec<[Quad; STRIP_QUADS]>>,
    /// One cell's entries in those, by column.
    dense: Vec<(u32, f64)>,
    /// The other columns, one after another, by label. The first entry is a spare.
    sparse: Vec<(u32, f64)>,
    /// Where in `sparse` the columns with more than one entry lie.
    shared: Vec<Range<u32>>,
}

// Which kind of column comes next cannot be predicted. So the loops over nonzeros never branch on
// it: they write to both kinds of list, and move on in one.
impl<'a> Sum<'a> {
    fn new(corpus: &'a Corpus<'a>, scale: &'a [f64], axis: usize) -> Self {
        let (size, tokens) = (corpus.shape[axis], corpus.shape[2]);
        Self {
            corpus,
            scale,
            axis,
            lower: Padded::zeros(size, size.next_multiple_of(STRIP)),
            heights: vec![0; tokens],
            tokens: vec![0; tokens + 1],
            places: vec![Place::default(); tokens],
            strips: vec![Vec::new(); size.div_ceil(STRIP)],
            dense: Vec::new(),
            sparse: Vec::new(),
            shared: Vec::new(),
        }
    }

    fn over(mut self, slices: &Slices, block: Range<usize>) -> Padded {
        let (cells, scale) = (&*self.corpus.cells, self.scale);
        vectorized!(|simd| for slice in block.map(|label| slices.of(label)) {
            let columns = self.measure_columns(slice);
            self.place_columns(columns);
            for &at in slice {
                self.add_cell(simd, &cells[at as usize], scale[at as usize]);
            }
            self.add_sparse_pairs();
        });
        self.lower
    }

    /// Returns how many are not empty.
    fn measure_columns(&mut self, slice: &[u32]) -> usize {
        let (heights, tokens) = (&mut self.heights[..], &mut self.tokens[..]);
        let mut columns = 0;
        for &at in slice {
            for &token in &self.corpus.tokens[self.corpus.cells[at as usize].span()] {
                let height = &mut heights[token as usize];
                tokens[columns] = token;
                columns += usize::from(*height == 0);
                *height += 1;
            }
        }
        columns
    }

    fn place_columns(&mut self, columns: usize) {
        let dense_from = (self.corpus.shape[self.axis] / DENSE_FROM).max(2) as u32;
        self.shared.resize(columns, 0..0);
        let (mut dense, mut sparse, mut shared) = (0, 1, 0);
        for &token in &self.tokens[..columns] {
            let height = std::mem::take(&mut self.heights[token as usize]);
            let is_dense = height >= dense_from;
            let at = select_unpredictable(is_dense, dense, sparse);
            self.places[token as usize] = Place { is_dense, at };
            self.shared[shared] = sparse..sparse + height;
            shared += usize::from(!is_dense & (height > 1));
            dense += u32::from(is_dense);
            sparse += select_unpredictable(is_dense, 0, height);
        }
        self.shared.truncate(shared);
        self.sparse.resize(sparse as usize, (0, 0.0));
        self.dense.resize(dense as usize + 1, (0, 0.0));
        for strip in &mut self.strips {
            strip.clear();
            strip.resize(dense as usize, [Quad::ZERO; STRIP_QUADS]);
        }
    }

    /// Puts a cell's values in their columns, and adds its products with itself and with what the
    /// earlier cells have in the dense ones.
    #[inline(always)]
    fn add_cell<S: Simd>(&mut self, simd: S, cell: &Cell, scale: f64) {
        let label = cell.index(self.axis);
        let (places, dense, sparse) = (
            &mut self.places[..],
            &mut self.dense[..],
            &mut self.sparse[..],
        );
        let (mut count, mut square) = (0, 0.0);
        for (token, value) in self.corpus.entries(cell) {
            let (Place { is_dense, at }, value) = (places[token], value * scale);
            dense[count] = (at, value);
            count += usize::from(is_dense);
            sparse[select_unpredictable(is_dense, 0, at) as usize] = (label as u32, value);
            places[token].at += u32::from(!is_dense);
            square += value * value;
        }
        let (dense, row) = (&dense[..count], self.lower.row_mut(label));
        let strips = &mut self.strips[..=label / STRIP];
        for (strip, sums) in strips.iter().zip(row.chunks_exact_mut(STRIP_QUADS)) {
            let mut totals = [f64x4::splat(simd, 0.0); STRIP_QUADS];
            for &(column, value) in dense {
                for (total, quad) in totals.iter_mut().zip(&strip[column as usize]) {
                    *total = quad.load(simd).mul_add(value, *total);
                }
            }
            for (sum, total) in sums.iter_mut().zip(totals) {
                sum.store(sum.load(simd) + total);
            }
        }
        numbers_mut(row)[label] += square;
        let own = &mut strips[label / STRIP];
        for &(column, value) in dense {
            numbers_mut(&mut own[column as usize])[label % STRIP] = value;
        }
    }

    fn add_sparse_pairs(&mut self) {
        for column in &self.shared {
            let column = &self.sparse[column.start as usize..column.end as usize];
            for (at, &(label, value)) in column.iter().enumerate().skip(1) {
                let row = numbers_mut(self.lower.row_mut(label as usize));
                for &(earlier, other) in &column[..at] {
                    row[earlier as usize] += value * other;
                }
            }
        }
    }
}
