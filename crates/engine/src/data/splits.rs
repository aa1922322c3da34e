//! Dividing the cells of a corpus.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;

use super::corpus::Corpus;

/// For each cell, one of `count` hands at random, with each label of mode 1 spread evenly over
/// them.
pub fn dealt(corpus: &Corpus, count: usize, seed: u64) -> Vec<usize> {
    let mut order = shuffled(corpus, seed);
    let mut hands = vec![0; corpus.cells.len()];
    order.sort_by_key(|&position| corpus.cells[position as usize].at[0]);
    order
        .into_iter()
        .enumerate()
        .for_each(|(turn, position)| hands[position as usize] = turn % count);
    hands
}

/// The positions of all the cells, in a random order.
pub fn shuffled(corpus: &Corpus, seed: u64) -> Vec<u32> {
    let mut order = (0..corpus.cells.len() as u32).collect::<Vec<u32>>();
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    // Another stream than the one that the same seed gives the method.
    rng.set_stream(1);
    order.shuffle(&mut rng);
    order
}

/// The cells to fit, and those at the sorted positions `held_out`.
pub fn split<'a>(corpus: &'a Corpus, held_out: &[u32]) -> [Corpus<'a>; 2] {
    let mut parts = [Vec::with_capacity(corpus.cells.len()), Vec::new()];
    let mut held_out = held_out.iter().peekable();
    for (cell, position) in corpus.cells.iter().zip(0..) {
        parts[usize::from(held_out.next_if_eq(&&position).is_some())].push(*cell);
    }
    parts.map(|cells| corpus.with_cells(cells))
}
