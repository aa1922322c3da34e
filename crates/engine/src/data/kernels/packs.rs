//! The frequencies in single precision, laid out so that a pass over them never branches.
//!
//! A *pack* holds sixteen nonzeros, in four quarters that are each of one cell. Threads take
//! *blocks* of cells. A block is cut into *runs* of cells, and a run into *tiles* of tokens, so that
//! the rows of both stay in a core's own cache and can be numbered in 16 bits.

use std::ops::Range;

use bytemuck::{Pod, Zeroable, cast_slice};
use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x4, f32x16};
use rayon::prelude::*;

use crate::data::corpus::Corpus;
use crate::data::{Cell, Size};
use crate::numeric::cache::{prefetch, warm};
use crate::numeric::row::{Row, Vector};
use crate::numeric::single::{CacheLine, ln, narrow};

pub const RUN_CELLS: usize = 512;
/// A tile's width in tokens is a power of two between these.
const TILE_TOKENS: [usize; 2] = [1 << 10, 1 << 16];
/// Tiles are narrowed only while a cell keeps so many nonzeros in each, since its last quarter in
/// each is padded.
const NONZEROS_IN_A_TILE: usize = 32;
/// A sum in single precision loses nothing over so many packs.
const PACKS_IN_A_SUM: usize = 64;
/// How far ahead a pass asks for them. The processor's own guesses come too late on a busy host.
const PACKS_AHEAD: usize = 16;

pub struct Packs {
    pub blocks: Vec<Vec<Run>>,
}

pub struct Run {
    /// Positions in the corpus.
    pub cells: Range<usize>,
    pub tiles: Vec<Tile>,
}

pub struct Tile {
    /// The packs name only these tokens, and so many cells. That lets the loops go without checks.
    tokens: Range<usize>,
    cells: usize,
    packs: Vec<Pack>,
}

/// Padding has a frequency of zero, and comes first in its quarter.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Pack {
    frequencies: [f32; 16],
    /// From the first of the tile, and from the first of the run.
    tokens: [[u16; 4]; 4],
    cells: [u16; 4],
}

fn tile_tokens(size: Size) -> usize {
    let tiles = (size.nonzeros / (NONZEROS_IN_A_TILE * size.cells.max(1))).max(1);
    let wanted = size.shape[2].div_ceil(tiles).next_power_of_two();
    wanted.clamp(TILE_TOKENS[0], TILE_TOKENS[1])
}

impl Packs {
    pub fn of(corpus: &Corpus) -> Self {
        let [_, times, tokens] = corpus.shape;
        let width = tile_tokens(Size::of(corpus));
        let runs = |block: Range<usize>| {
            let firsts = block.clone().step_by(RUN_CELLS);
            let cells = firsts.map(|first| first..block.end.min(first + RUN_CELLS));
            cells.map(|cells| Run::of(corpus, cells, width)).collect()
        };
        let blocks = corpus.blocks(4 * (tokens + times));
        Self {
            blocks: blocks.into_par_iter().map(runs).collect(),
        }
    }

    /// With the most padding that there can be.
    pub fn bytes(size: Size) -> f64 {
        let tiles = size.shape[2].div_ceil(tile_tokens(size)) as f64;
        let padding = 3.0 * (size.cells as f64 * tiles).min(size.nonzeros as f64);
        (size.nonzeros as f64 + padding) * size_of::<Pack>() as f64 / 16.0
    }

    /// The cells of each block.
    pub fn ranges(&self) -> Vec<Range<usize>> {
        let of_runs = |runs: &Vec<Run>| runs[0].cells.start..runs[runs.len() - 1].cells.end;
        self.blocks.iter().map(of_runs).collect()
    }
}

impl Run {
    fn of(corpus: &Corpus, cells: Range<usize>, width: usize) -> Self {
        let own = &corpus.cells[cells.clone()];
        // A cell's tokens rise, so each tile takes the next stretch of them.
        let mut rests: Vec<Range<usize>> = own.iter().map(Cell::span).collect();
        let mut tile = |first: usize| {
            let tokens = first..corpus.shape[2].min(first + width);
            let next = |rest: &mut Range<usize>| {
                let is_in = |&token: &u32| (token as usize) < tokens.end;
                let start = rest.start;
                rest.start += corpus.tokens[rest.clone()].partition_point(is_in);
                start..rest.start
            };
            let stretches: Vec<_> = rests.iter_mut().map(next).collect();
            Tile::of(corpus, own, &stretches, tokens)
        };
        let tiles = (0..corpus.shape[2]).step_by(width).map(&mut tile);
        Self {
            tiles: tiles.filter(|tile| !tile.packs.is_empty()).collect(),
            cells,
        }
    }
}

#[allow(unsafe_code)]
impl Tile {
    /// From a stretch of the nonzeros of each of the `cells`.
    fn of(
        corpus: &Corpus,
        cells: &[Cell],
        stretches: &[Range<usize>],
        range: Range<usize>,
    ) -> Self {
        // Tokens that did not rise could otherwise lead the loops out of bounds.
        let last = (range.len() - 1) as u32;
        let local = |token: u32| token.wrapping_sub(range.start as u32).min(last) as u16;
        let quarters: usize = stretches.iter().map(|one| one.len().div_ceil(4)).sum();
        let mut packs = vec![Pack::default(); quarters.div_ceil(4)];
        let mut at = 0;
        for ((cell, stretch), number) in cells.iter().zip(stretches).zip(0..) {
            let scale = cell.length.recip();
            let mut put = |tokens: [u32; 4], values: [f64; 4]| {
                let (pack, quarter) = (&mut packs[at / 4], at % 4);
                pack.cells[quarter] = number;
                pack.tokens[quarter] = tokens.map(local);
                pack.frequencies.as_chunks_mut().0[quarter] =
                    values.map(|value| narrow(value * scale));
                at += 1;
            };
            let (few_tokens, tokens) = corpus.tokens[stretch.clone()].as_rchunks();
            let (few_values, values) = corpus.values[stretch.clone()].as_rchunks();
            if let Some(&first) = few_tokens.first() {
                let from = |lane: usize| (lane + few_tokens.len()).wrapping_sub(4);
                put(
                    std::array::from_fn(|lane| *few_tokens.get(from(lane)).unwrap_or(&first)),
                    std::array::from_fn(|lane| *few_values.get(from(lane)).unwrap_or(&0.0)),
                );
            }
            (tokens.iter().zip(values)).for_each(|(&tokens, &values)| put(tokens, values));
        }
        Self {
            tokens: range,
            cells: cells.len(),
            packs,
        }
    }

    /// The pack at a position, if it has so many.
    #[inline(always)]
    fn next(&self, at: usize) -> Option<&Pack> {
        let (bytes, size) = (cast_slice::<_, u8>(&self.packs), size_of::<Pack>());
        let first = (at + PACKS_AHEAD) * size;
        for byte in (first..first + size).step_by(size_of::<CacheLine>()) {
            prefetch(bytes, byte);
        }
        self.packs.get(at)
    }

    /// Readies the `rows` of its tokens, unless it has too few nonzeros to use most of them.
    #[inline(always)]
    fn warm<const WIDTH: usize>(&self, rows: &[[f32; WIDTH]]) {
        if CacheLine::LANES * self.packs.len() >= rows.len() {
            warm(rows.as_flattened());
        }
    }

    /// With y the frequencies and `q = y / (topics mixture)`, returns the sum of `weight y ln q`.
    /// It adds to those `gradients` that are given.
    #[inline(always)]
    pub fn divergence<S: Simd, V: Vector<S>, const N: usize, const WIDTH: usize>(
        &self,
        simd: S,
        [mixtures, topics]: [&[[f32; WIDTH]]; 2],
        weights: &[f32],
        gradients: Gradients<WIDTH>,
    ) -> f64 {
        let (mixtures, topics) = (&mixtures[..self.cells], &topics[self.tokens.clone()]);
        let weights = &weights[..self.cells];
        let weighted = &gradients.weighted[..self.cells];
        let mut of_mixtures = (gradients.of_mixtures).map(|sums| &mut sums[..self.cells]);
        let mut of_topics = (gradients.of_topics).map(|sums| &mut sums[self.tokens.clone()]);
        self.warm(topics);
        if let Some(sums) = &of_topics {
            self.warm(sums);
        }
        let mut ratios = [CacheLine::default(); 4];
        let (mut logs, mut total) = (f32x16::splat(simd, 0.0), 0.0);
        // Three packs are at different stages at once, so that none waits for its own results.
        for at in 0..self.packs.len() + 2 {
            if let Some(pack) = self.next(at) {
                // SAFETY: those have a row for each of this tile's cells and tokens.
                unsafe { pack.dots::<S, V, N, WIDTH>(simd, mixtures, topics, &mut ratios[at % 4]) };
            }
            if let Some(pack) = self.packs.get(at.wrapping_sub(1)) {
                let line = &mut ratios[(at - 1) % 4];
                let frequencies = f32x16::load_array_ref(simd, &pack.frequencies);
                line.store(frequencies / line.load(simd));
                let mut of_cells = [f32x4::splat(simd, 0.0); 4];
                for (weight, &cell) in of_cells.iter_mut().zip(&pack.cells) {
                    // SAFETY: the same.
                    *weight =
                        f32x4::splat(simd, unsafe { *weights.get_unchecked(usize::from(cell)) });
                }
                let [a, b, c, d] = of_cells;
                let counts = a.combine(b).combine(c.combine(d)) * frequencies;
                logs = ln(simd, line.load(simd)).mul_add(counts, logs);
                if at % PACKS_IN_A_SUM == 0 {
                    total += f64::from(logs.reduce_sum());
                    logs = f32x16::splat(simd, 0.0);
                }
            }
            if let Some(pack) = self.packs.get(at.wrapping_sub(2)) {
                let ratios = &ratios[(at - 2) % 4];
                // SAFETY: the same. Each call is compiled for its own case.
                match (&mut of_mixtures, &mut of_topics) {
                    (Some(of_cells), Some(of_tokens)) => unsafe {
                        let (gather, scatter) =
                            ((topics, &mut **of_cells), (weighted, &mut **of_tokens));
                        pack.add::<S, V, N, WIDTH>(simd, ratios, Some(gather), Some(scatter))
                    },
                    (Some(of_cells), None) => unsafe {
                        pack.add::<S, V, N, WIDTH>(simd, ratios, Some((topics, of_cells)), None)
                    },
                    (None, _) => {}
                }
            }
        }
        total + f64::from(logs.reduce_sum())
    }

    /// Adds to each cell's row of `sums` its tokens' `rows`, each times the root of its frequency.
    #[inline(always)]
    pub fn gather_by_roots<S: Simd, V: Vector<S>, const N: usize, const WIDTH: usize>(
        &self,
        simd: S,
        rows: &[[f32; WIDTH]],
        sums: &mut [[f32; WIDTH]],
    ) {
        let (rows, sums) = (&rows[self.tokens.clone()], &mut sums[..self.cells]);
        self.warm(rows);
        for pack in (0..).map_while(|at| self.next(at)) {
            // SAFETY: those have a row for each of this tile's tokens and cells.
            unsafe {
                pack.add::<S, V, N, WIDTH>(simd, &pack.roots(simd), Some((rows, sums)), None)
            };
        }
    }

    /// The same from the cells' `rows` to the tokens' `sums`.
    #[inline(always)]
    pub fn scatter_by_roots<S: Simd, V: Vector<S>, const N: usize, const WIDTH: usize>(
        &self,
        simd: S,
        rows: &[[f32; WIDTH]],
        sums: &mut [[f32; WIDTH]],
    ) {
        let (rows, sums) = (&rows[..self.cells], &mut sums[self.tokens.clone()]);
        self.warm(sums);
        for pack in (0..).map_while(|at| self.next(at)) {
            // SAFETY: those have a row for each of this tile's cells and tokens.
            unsafe {
                pack.add::<S, V, N, WIDTH>(simd, &pack.roots(simd), None, Some((rows, sums)))
            };
        }
    }
}

/// Where a pass adds up the gradients of the log-likelihood.
pub struct Gradients<'a, const WIDTH: usize> {
    /// For each cell of the run, its mixture times its weight.
    pub weighted: &'a [[f32; WIDTH]],
    /// `topics' q`, without the weight.
    pub of_mixtures: Option<&'a mut [[f32; WIDTH]]>,
    /// `q weighted'`, only beside that.
    pub of_topics: Option<&'a mut [[f32; WIDTH]]>,
}

/// Some rows, and the sums that they are added to.
type Transfer<'a, const WIDTH: usize> = (&'a [[f32; WIDTH]], &'a mut [[f32; WIDTH]]);

/// The unsafe ones must be given a row for each cell and each token of the pack's tile.
#[allow(unsafe_code)]
impl Pack {
    #[inline(always)]
    fn roots<S: Simd>(&self, simd: S) -> CacheLine {
        let frequencies = f32x16::load_array_ref(simd, &self.frequencies);
        CacheLine(frequencies.sqrt().to_array())
    }

    /// `dots = mixtures[cell]' topics[token]`
    #[inline(always)]
    unsafe fn dots<S: Simd, V: Vector<S>, const N: usize, const WIDTH: usize>(
        &self,
        simd: S,
        mixtures: &[[f32; WIDTH]],
        topics: &[[f32; WIDTH]],
        dots: &mut CacheLine,
    ) {
        let load = Row::<S, V, N>::load;
        let mut sums = [V::splat(simd, 0.0); 4];
        for ((sum, &cell), tokens) in sums.iter_mut().zip(&self.cells).zip(&self.tokens) {
            let mixture = load(simd, unsafe { mixtures.get_unchecked(usize::from(cell)) });
            let mut rows = [mixture; 4];
            for (row, &token) in rows.iter_mut().zip(tokens) {
                *row = load(simd, unsafe { topics.get_unchecked(usize::from(token)) });
            }
            *sum = mixture.partial_dots(simd, rows);
        }
        V::finish_sums(sums, dots);
    }

    /// To `gather` is `sums[cell] += factor * rows[token]`, and to `scatter` is `sums[token] +=
    /// factor * rows[cell]`. Together they read each token and factor once.
    #[inline(always)]
    unsafe fn add<S: Simd, V: Vector<S>, const N: usize, const WIDTH: usize>(
        &self,
        simd: S,
        factors: &CacheLine,
        mut gather: Option<Transfer<WIDTH>>,
        mut scatter: Option<Transfer<WIDTH>>,
    ) {
        let load = Row::<S, V, N>::load;
        for (quarter, &factors) in factors.0.as_chunks::<4>().0.iter().enumerate() {
            let cell = usize::from(self.cells[quarter]);
            let tokens = self.tokens[quarter].map(usize::from);
            let mut gathered = Row::zero(simd);
            if let Some((rows, _)) = &gather {
                for (token, factor) in tokens.into_iter().zip(factors) {
                    let row = unsafe { rows.get_unchecked(token) };
                    gathered = gathered.plus(simd, load(simd, row), factor);
                }
            }
            if let Some((rows, sums)) = &mut scatter {
                let row = load(simd, unsafe { rows.get_unchecked(cell) });
                // All four are read before any is written. Only padding repeats a token, and the
                // nonzero after it writes over what it wrote.
                let mut new = [row; 4];
                for k in 0..4 {
                    let old = load(simd, unsafe { sums.get_unchecked(tokens[k]) });
                    new[k] = old.plus(simd, row, factors[k]);
                }
                for k in 0..4 {
                    new[k].store(unsafe { sums.get_unchecked_mut(tokens[k]) });
                }
            }
            if let Some((_, sums)) = &mut gather {
                let target = unsafe { sums.get_unchecked_mut(cell) };
                load(simd, target).sum(gathered).store(target);
            }
        }
    }
}
