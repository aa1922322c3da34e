//! The cells that a fit sees: all of a tensor's, or some, sharing its nonzeros.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use super::blocks::{balanced, block_count, split_mut};
use super::stretch::Nonzeros;
use super::tensor::pairs_among;
use super::{Cell, Tensor, positions_of};
use crate::numeric::simd::{Padded, vectorized};

/// Starting on a cell costs about as much as this many nonzeros.
pub const CELL_OVERHEAD: usize = 8;

#[derive(Clone)]
pub struct Corpus<'a> {
    pub shape: [usize; 3],
    /// Sorted by mode 1, then mode 2.
    pub cells: Cow<'a, [Cell]>,
    pub tokens: Cow<'a, [u32]>,
    pub values: Cow<'a, [f64]>,
}

/// The cells of each label of one mode.
pub struct Slices {
    cells: Vec<u32>,
    starts: Vec<usize>,
}

impl Slices {
    /// From the label of each cell, out of `count` labels.
    pub fn new(labels: impl ExactSizeIterator<Item = usize> + Clone, count: usize) -> Self {
        let mut starts = vec![0; count + 1];
        labels.clone().for_each(|label| starts[label + 1] += 1);
        (1..starts.len()).for_each(|label| starts[label] += starts[label - 1]);
        let mut next = starts.clone();
        let mut cells = vec![0; labels.len()];
        for (label, position) in labels.zip(0..) {
            cells[next[label]] = position;
            next[label] += 1;
        }
        Self { cells, starts }
    }

    /// Positions in [`Corpus::cells`].
    #[inline(always)]
    pub fn of(&self, label: usize) -> &[u32] {
        &self.cells[self.starts[label]..self.starts[label + 1]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> + Clone {
        (0..self.starts.len() - 1).map(|label| self.of(label))
    }
}

impl<'a> Corpus<'a> {
    pub fn of(tensor: &'a Tensor) -> Self {
        Self {
            shape: tensor.shape(),
            cells: Cow::Borrowed(&tensor.cells),
            tokens: Cow::Borrowed(&tensor.tokens),
            values: Cow::Borrowed(&tensor.values),
        }
    }

    /// To be filled [cell by cell](Self::push).
    pub fn empty(shape: [usize; 3]) -> Self {
        Self {
            shape,
            cells: Cow::default(),
            tokens: Cow::default(),
            values: Cow::default(),
        }
    }

    pub fn reserve(&mut self, nonzeros: usize) {
        self.tokens.to_mut().reserve_exact(nonzeros);
        self.values.to_mut().reserve_exact(nonzeros);
    }

    /// Adds a cell after the others, unless none of its `entries` is above zero.
    pub fn push(&mut self, at: [u32; 2], entries: impl Iterator<Item = (usize, f64)>) {
        let (tokens, values) = (self.tokens.to_mut(), self.values.to_mut());
        let start = tokens.len();
        for (token, value) in entries.filter(|&(_, value)| value > 0.0) {
            tokens.push(token as u32);
            values.push(value);
        }
        if tokens.len() > start {
            self.cells.to_mut().push(Cell {
                at,
                start: start as u32,
                end: tokens.len() as u32,
                length: values[start..].iter().sum(),
            });
        }
    }

    /// Other cells over the same nonzeros.
    pub fn with_cells(&self, cells: Vec<Cell>) -> Corpus<'_> {
        let tokens = Cow::Borrowed(&*self.tokens);
        let values = Cow::Borrowed(&*self.values);
        Corpus {
            shape: self.shape,
            cells: Cow::Owned(cells),
            tokens,
            values,
        }
    }

    /// Renumbers modes 1 and 2 without the labels that have no cell. Also returns, for each of the
    /// two modes, the old index of each label that remains.
    pub fn without_empty_labels(&self) -> (Corpus<'_>, [Vec<usize>; 2]) {
        let mut compact = self.with_cells(self.cells.to_vec());
        let remaining = [0, 1].map(|axis| {
            let mut is_used = vec![false; self.shape[axis]];
            self.cells
                .iter()
                .for_each(|cell| is_used[cell.index(axis)] = true);
            let used: Vec<usize> = (0..is_used.len()).filter(|&label| is_used[label]).collect();
            let mut new_index = vec![0; is_used.len()];
            used.iter()
                .zip(0..)
                .for_each(|(&old, new)| new_index[old] = new);
            compact
                .cells
                .to_mut()
                .iter_mut()
                .for_each(|cell| cell.at[axis] = new_index[cell.index(axis)]);
            compact.shape[axis] = used.len();
            used
        });
        (compact, remaining)
    }

    /// A copy with only the tokens marked in `keep`. Cells keep their lengths, even if emptied.
    pub fn with_tokens(&self, keep: &[bool]) -> Corpus<'static> {
        let mut cells = self.cells.to_vec();
        let mut tokens = Vec::new();
        let mut values = Vec::new();
        for cell in &mut cells {
            let start = tokens.len() as u32;
            for (token, value) in self.entries(cell).filter(|&(token, _)| keep[token]) {
                tokens.push(token as u32);
                values.push(value);
            }
            cell.start = start;
            cell.end = tokens.len() as u32;
        }
        Corpus {
            shape: self.shape,
            cells: cells.into(),
            tokens: tokens.into(),
            values: values.into(),
        }
    }

    /// With the samples that share both labels summed into one cell.
    pub fn pooled(&self) -> Corpus<'_> {
        if pairs_among(&self.cells) == self.cells.len() {
            return self.with_cells(self.cells.to_vec());
        }
        let (mut cells, mut tokens, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for samples in self.cells.chunk_by(|a, b| a.at == b.at) {
            let mut entries: Vec<_> = samples.iter().flat_map(|cell| self.entries(cell)).collect();
            entries.sort_by_key(|&(token, _)| token);
            let start = tokens.len() as u32;
            for repeats in entries.chunk_by(|a, b| a.0 == b.0) {
                tokens.push(repeats[0].0 as u32);
                values.push(repeats.iter().map(|(_, value)| value).sum());
            }
            cells.push(Cell {
                at: samples[0].at,
                start,
                end: tokens.len() as u32,
                length: samples.iter().map(|cell| cell.length).sum(),
            });
        }
        Corpus {
            shape: self.shape,
            cells: cells.into(),
            tokens: tokens.into(),
            values: values.into(),
        }
    }

    /// The same cells with equally many `values` each, as tokens numbered from 0. `None` if there
    /// are too many.
    pub fn with_dense_values(&self, values: Vec<f64>) -> Option<Corpus<'static>> {
        let width = u32::try_from(values.len()).ok()? / self.cells.len() as u32;
        let placed = |(cell, at): (&Cell, u32)| Cell {
            start: at * width,
            end: (at + 1) * width,
            ..*cell
        };
        Some(Corpus {
            shape: [self.shape[0], self.shape[1], width as usize],
            cells: self.cells.iter().zip(0..).map(placed).collect(),
            tokens: (0..width)
                .collect::<Vec<u32>>()
                .repeat(self.cells.len())
                .into(),
            values: values.into(),
        })
    }

    pub fn occurring_tokens(&self) -> Vec<bool> {
        self.token_sums(&vec![1.0; self.cells.len()])
            .iter()
            .map(|&sum| sum > 0.0)
            .collect()
    }

    /// The same cells, each as long as the tokens that it has left. An emptied one keeps its
    /// length.
    pub fn with_own_lengths(&self) -> Corpus<'_> {
        let length = |cell: &Cell| {
            Some(self.values[cell.span()].iter().sum())
                .filter(|&sum| sum > 1e-100)
                .unwrap_or(cell.length)
        };
        self.with_cells(self.map_cells(|cell| Cell {
            length: length(cell),
            ..*cell
        }))
    }

    /// The `(token, value)` pairs of a cell.
    #[inline(always)]
    pub fn entries(&self, cell: &Cell) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let tokens = self.tokens[cell.span()].iter().map(|&token| token as usize);
        tokens.zip(self.values[cell.span()].iter().copied())
    }

    pub fn nonzeros(&self) -> usize {
        self.cells.iter().map(|cell| cell.span().len()).sum()
    }

    /// Whether every pair of labels has one cell, and no more.
    pub fn is_complete(&self) -> bool {
        let is_repeat = |pair: &[Cell]| pair[0].at == pair[1].at;
        self.cells.len() == self.shape[0] * self.shape[1] && !self.cells.windows(2).any(is_repeat)
    }

    pub fn mean_length(&self) -> f64 {
        self.cells.iter().map(|cell| cell.length).sum::<f64>() / self.cells.len() as f64
    }

    /// For each cell, the factor that turns its values into frequencies.
    pub fn reciprocal_lengths(&self) -> Vec<f64> {
        self.cells.iter().map(|cell| cell.length.recip()).collect()
    }

    pub fn cost(cell: &Cell) -> usize {
        cell.span().len() + CELL_OVERHEAD
    }

    /// Ranges of cells, for threads that each need an accumulator costing `overhead`.
    pub fn blocks(&self, overhead: usize) -> Vec<Range<usize>> {
        let costs = self.cells.iter().map(Self::cost);
        balanced(costs.clone(), block_count(costs.sum(), overhead))
    }

    /// The same for ranges of `slices`.
    pub fn slice_blocks(&self, slices: &Slices, overhead: usize) -> Vec<Range<usize>> {
        let cost = |&at: &u32| Self::cost(&self.cells[at as usize]);
        let costs: Vec<usize> = slices
            .iter()
            .map(|slice| slice.iter().map(cost).sum())
            .collect();
        balanced(
            costs.iter().copied(),
            block_count(costs.iter().sum(), overhead),
        )
    }

    pub fn slices(&self, axis: usize) -> Slices {
        let labels = self.cells.iter().map(|cell| cell.index(axis));
        Slices::new(labels, self.shape[axis])
    }

    /// Zeroes the tokens' `rows` that `cells` touched, one by one or all at once, whichever is
    /// quicker.
    #[inline(always)]
    pub fn clear<'c, T: Copy + Default>(
        &self,
        cells: impl Iterator<Item = &'c Cell> + Clone,
        rows: &mut [T],
    ) {
        if 2 * cells.clone().map(|cell| cell.span().len()).sum::<usize>() > rows.len() {
            return rows.fill(T::default());
        }
        for cell in cells {
            self.tokens[cell.span()]
                .iter()
                .for_each(|&token| rows[token as usize] = T::default());
        }
    }

    /// The cells of one label of mode 1.
    pub fn cells_of(&self, subject: usize) -> &[Cell] {
        &self.cells[positions_of(&self.cells, subject)]
    }

    /// How many cells each label of mode 1 or 2 has.
    pub fn label_cells(&self, axis: usize) -> Vec<usize> {
        let mut cells = vec![0; self.shape[axis]];
        for cell in self.cells.iter() {
            cells[cell.index(axis)] += 1;
        }
        cells
    }

    /// The same cells, with the labels of mode 2 merged into `bins`, one for each label. Bins are
    /// numbered from 0 with none empty. Two cells can then be in one place, and they are not
    /// sorted.
    pub fn with_binned_mode2(&self, bins: &[usize]) -> Corpus<'_> {
        let binned = |cell: &Cell| Cell {
            at: [cell.at[0], bins[cell.index(1)] as u32],
            ..*cell
        };
        let mut corpus = self.with_cells(self.cells.iter().map(binned).collect());
        corpus.shape[1] = bins.iter().max().map_or(0, |last| last + 1);
        corpus
    }

    /// The sum of the values of each label of mode 1 or 2.
    pub fn label_totals(&self, axis: usize) -> Vec<f64> {
        let mut totals = vec![0.0; self.shape[axis]];
        for cell in self.cells.iter() {
            totals[cell.index(axis)] += cell.length;
        }
        totals
    }

    /// `|y|^2` for each cell.
    pub fn squared_frequencies(&self) -> Vec<f64> {
        self.map_cells(|cell| {
            self.values[cell.span()]
                .iter()
                .map(|value| value * value)
                .sum::<f64>()
                / cell.length.powi(2)
        })
    }

    /// The same with a weight on each token.
    pub fn weighted_squares(&self, weight: impl Fn(usize) -> f64 + Send + Sync) -> Vec<f64> {
        self.map_cells(|cell| {
            let squares = self
                .entries(cell)
                .map(|(token, value)| weight(token) * value * value);
            squares.sum::<f64>() / cell.length.powi(2).max(f64::MIN_POSITIVE)
        })
    }

    pub fn map_cells<T: Send>(&self, of_cell: impl Fn(&Cell) -> T + Send + Sync) -> Vec<T> {
        self.cells
            .par_iter()
            .with_min_len(256)
            .map(of_cell)
            .collect()
    }

    /// For each token, the sum over cells of its value times the cell's `scale`.
    pub fn token_sums(&self, scale: &[f64]) -> Vec<f64> {
        let sum_block = |block: Range<usize>| {
            let mut sums = vec![0.0; self.shape[2]];
            for (cell, scale) in self.cells[block.clone()].iter().zip(&scale[block]) {
                self.entries(cell)
                    .for_each(|(token, value)| sums[token] += value * scale);
            }
            sums
        };
        let parts: Vec<Vec<f64>> = self
            .blocks(self.shape[2])
            .into_par_iter()
            .map(sum_block)
            .collect();
        (0..self.shape[2])
            .map(|token| parts.iter().map(|part| part[token]).sum())
            .collect()
    }

    /// `diag(scale) X basis`, for the cells x R matrix X of values and an R x K `basis`.
    pub fn project(&self, scale: &[f64], basis: &Padded) -> Padded {
        let mut projected = Padded::zeros(self.cells.len(), basis.columns());
        let blocks = self.blocks(0);
        let width = projected.width();
        // Rows of one quad have a quicker loop, in which no addition waits for the one before.
        let narrow = (width == 1).then(|| Nonzeros::new(&self.tokens, &self.values));
        split_mut(projected.quads_mut(), &blocks, width)
            .into_par_iter()
            .zip(&blocks)
            .for_each(|(rows, block)| {
                vectorized!(|simd| {
                    for (row, position) in rows.chunks_exact_mut(width).zip(block.clone()) {
                        let (cell, scale) = (&self.cells[position], scale[position]);
                        if let Some(nonzeros) = narrow {
                            let stretch = nonzeros.stretch(cell, cell.span().end);
                            row[0].store(stretch.gather(simd, basis.quads()) * scale);
                        } else {
                            let scaled = |(token, value)| (token, value * scale);
                            basis.combine(simd, self.entries(cell).map(scaled), row);
                        }
                    }
                })
            });
        projected
    }
}
