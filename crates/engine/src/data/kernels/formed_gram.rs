//! Forming `Y1 Y1'` or `Y2 Y2'`, which for a mode with few labels is quicker than applying it.
//!
//! It is the sum, over the slices S (labels x R) of the other mode, of `S S'`. A few columns of a
//! slice are nearly full and make most of the products, so those are kept dense. The rest have so
//! few entries that it is quicker to visit each pair.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f64x8};
use ndarray::Array2;
use rayon::prelude::*;

use crate::data::Cell;
use crate::data::corpus::{Corpus, Slices};
use crate::data::stretch::LINE;
use crate::numeric::cache::prefetch;
use crate::numeric::simd::{Padded, add_scaled, numbers, numbers_mut, vectorized};

/// Up to this size, forming the matrix costs less than applying it the usual ten times.
const MOST_LABELS: usize = 400;
/// Up to this size, a slice takes little memory even if all its columns are dense.
const FEW_LABELS: usize = 80;
/// With no more nonzeros than this for each token, neither does a slice of any size.
const THIN_SLICE: usize = 4;
/// A column is kept dense if it has an entry for one label in so many.
const DENSE_FROM: usize = 16;
/// Dense columns are cut into strips of so many cache lines, whose sums stay in registers.
const STRIP_LINES: usize = 4;
const STRIP: usize = STRIP_LINES * LINE;
/// The place of the first dense column, after those of no entry and of a lone one.
const FIRST_DENSE: u32 = 2;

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
    let lower = parts.into_iter().reduce(|mut sum, part| {
        vectorized!(|simd| add_scaled(simd, sum.quads_mut(), part.quads(), 1.0));
        sum
    });
    let lower = lower.unwrap_or_else(|| Padded::zeros(size, size));
    Array2::from_shape_fn((size, size), |(a, b)| {
        numbers(lower.row(a.max(b)))[a.min(b)]
    })
}

/// Some labels' part of a dense column.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Strip([[f64; LINE]; STRIP_LINES]);

/// The sum over some slices, with room for the columns of one.
struct Sum<'a> {
    corpus: &'a Corpus<'a>,
    scale: &'a [f64],
    axis: usize,
    /// Only the lower triangle counts.
    lower: Padded,
    /// For each token, first the number of entries in its column, and then where in `entries` the
    /// next goes. A lone entry, which has no pair, thus goes to 1. All zeros between slices.
    places: Vec<u32>,
    /// The tokens with more than one entry.
    shared: Vec<u32>,
    /// Labels and values: a spare for lone entries and for each dense column, and then the sparse
    /// columns, one after another.
    entries: Vec<(u32, f64)>,
    dense_columns: usize,
    sparse_columns: Vec<Range<usize>>,
    /// For each strip of labels, its part of each dense column.
    strips: Vec<Vec<Strip>>,
    /// One cell's entries in those, by column.
    of_cell: Vec<(u32, f64)>,
}

// Which kind of column comes next cannot be predicted. So the loops over nonzeros never branch on
// it: they write to every list, and move on in the right one.
impl<'a> Sum<'a> {
    fn new(corpus: &'a Corpus<'a>, scale: &'a [f64], axis: usize) -> Self {
        let (size, tokens) = (corpus.shape[axis], corpus.shape[2]);
        Self {
            corpus,
            scale,
            axis,
            lower: Padded::zeros(size, size.next_multiple_of(STRIP)),
            places: vec![0; tokens],
            shared: vec![0; tokens + 1],
            entries: Vec::new(),
            dense_columns: 0,
            sparse_columns: Vec::new(),
            strips: vec![Vec::new(); size.div_ceil(STRIP)],
            of_cell: Vec::new(),
        }
    }

    fn over(mut self, slices: &Slices, block: Range<usize>) -> Padded {
        let (corpus, scale) = (self.corpus, self.scale);
        vectorized!(|simd| for slice in block.map(|label| slices.of(label)) {
            let cells = slice.iter().map(|&at| &corpus.cells[at as usize]);
            let shared = self.count_entries(cells.clone());
            self.place_columns(shared);
            for (cell, &at) in cells.clone().zip(slice) {
                self.add_cell(simd, cell, scale[at as usize]);
            }
            self.add_sparse_pairs();
            corpus.clear(cells, &mut self.places);
        });
        self.lower
    }

    /// Returns how many tokens are shared.
    fn count_entries<'c>(&mut self, cells: impl Iterator<Item = &'c Cell> + Clone) -> usize {
        let (counts, shared) = (&mut self.places[..], &mut self.shared[..]);
        let (tokens, values) = (&*self.corpus.tokens, &*self.corpus.values);
        let mut found = 0;
        for (cell, next) in cells.clone().zip(cells.cycle().skip(1)) {
            // A slice's cells can lie far apart, where no processor would look ahead.
            for at in next.span().step_by(LINE) {
                prefetch(tokens, at);
                prefetch(values, at);
            }
            for &token in &tokens[cell.span()] {
                let count = &mut counts[token as usize];
                *count += 1;
                shared[found] = token;
                found += usize::from(*count == 2);
            }
        }
        found
    }

    fn place_columns(&mut self, shared: usize) {
        let dense_from = (self.corpus.shape[self.axis] / DENSE_FROM) as u32;
        let (places, shared) = (&mut self.places[..], &self.shared[..shared]);
        let is_dense = |token: &&u32| places[**token as usize] >= dense_from;
        self.dense_columns = shared.iter().filter(is_dense).count();
        self.sparse_columns.clear();
        let (mut dense, mut sparse) = (FIRST_DENSE, FIRST_DENSE + self.dense_columns as u32);
        for &token in shared {
            let place = &mut places[token as usize];
            if *place >= dense_from {
                (*place, dense) = (dense, dense + 1);
            } else {
                (*place, sparse) = (sparse, sparse + *place);
                self.sparse_columns.push(*place as usize..sparse as usize);
            }
        }
        self.entries.resize(sparse as usize, (0, 0.0));
        self.of_cell.resize(self.dense_columns + 1, (0, 0.0));
        for strip in &mut self.strips {
            strip.clear();
            strip.resize(self.dense_columns, Strip::default());
        }
    }

    /// Puts a cell's values in their columns, and adds its products with itself and with what the
    /// earlier cells have in the dense ones.
    #[inline(always)]
    fn add_cell<S: Simd>(&mut self, simd: S, cell: &Cell, scale: f64) {
        let label = cell.index(self.axis);
        let (places, entries) = (&mut self.places[..], &mut self.entries[..]);
        let (dense, dense_columns) = (&mut self.of_cell[..], self.dense_columns as u32);
        let (mut count, mut square) = (0, 0.0);
        for (token, value) in self.corpus.entries(cell) {
            let (place, value) = (places[token], value * scale);
            let column = place.wrapping_sub(FIRST_DENSE);
            let is_dense = column < dense_columns;
            dense[count] = (column, value);
            count += usize::from(is_dense);
            entries[place as usize] = (label as u32, value);
            places[token] = place + u32::from(!is_dense);
            square += value * value;
        }
        let (dense, row) = (&dense[..count], numbers_mut(self.lower.row_mut(label)));
        let strips = &mut self.strips[..=label / STRIP];
        for (strip, sums) in strips.iter().zip(row.chunks_exact_mut(STRIP)) {
            let strip = &strip[..];
            let mut totals = [f64x8::splat(simd, 0.0); STRIP_LINES];
            for &(column, value) in dense {
                for (total, line) in totals.iter_mut().zip(&strip[column as usize].0) {
                    *total = f64x8::load_array_ref(simd, line).mul_add(value, *total);
                }
            }
            for (sums, total) in sums.as_chunks_mut().0.iter_mut().zip(totals) {
                (f64x8::load_array_ref(simd, sums) + total).store_array(sums);
            }
        }
        row[label] += square;
        let own = &mut strips[label / STRIP];
        for &(column, value) in dense {
            own[column as usize].0.as_flattened_mut()[label % STRIP] = value;
        }
    }

    fn add_sparse_pairs(&mut self) {
        for column in &self.sparse_columns {
            let column = &self.entries[column.clone()];
            for (at, &(label, value)) in column.iter().enumerate().skip(1) {
                let row = numbers_mut(self.lower.row_mut(label as usize));
                for &(earlier, other) in &column[..at] {
                    row[earlier as usize] += value * other;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::numeric::dense::unfold;
    use crate::numeric::simd::portably;
    use crate::testing::{dense_frequencies, largest_gap, random_tensor};
    use crate::{Mode, Tensor};

    /// Tokens fall off as words do, so a slice has full, sparse, lone and empty columns.
    fn skewed(shape: [usize; 3]) -> Tensor {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let entries = ndarray::indices(shape).into_iter().filter_map(|at| {
            let chance = (1.0 + at.2 as f64).powf(-1.2);
            let count = f64::from(rng.random_range(1..5));
            rng.random_bool(chance).then_some((at.into(), count))
        });
        Tensor::from_entries(Mode::numbered(shape), entries).unwrap()
    }

    #[test]
    fn it_matches_the_dense_product_with_every_kind_of_column() {
        let check = || {
            for (shape, axis) in [([150, 5, 400], 0), ([4, 97, 300], 1), ([33, 64, 200], 1)] {
                let tensor = skewed(shape);
                let corpus = Corpus::of(&tensor);
                let unfolded = unfold(dense_frequencies(&tensor).view(), axis);
                let formed = formed_gram(&corpus, &corpus.reciprocal_lengths(), axis);
                assert!(largest_gap(&formed, &unfolded.dot(&unfolded.t())) < 1e-11);
            }
        };
        check();
        portably(check);
    }

    #[test]
    fn it_is_formed_for_few_labels_or_for_some_more_in_thin_slices() {
        let is_formed = |tensor: Tensor| is_worth_forming(&Corpus::of(&tensor), 0);
        assert!(is_formed(random_tensor([80, 2, 50], 0.5, 1)));
        assert!(!is_formed(random_tensor([81, 2, 50], 0.5, 1)));
        assert!(is_formed(skewed([400, 2, 600])));
        assert!(!is_formed(skewed([401, 2, 600])));
    }
}
