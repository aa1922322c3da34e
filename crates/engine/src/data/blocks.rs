//! Cutting work into blocks for threads.
//!
//! The cuts depend on the data alone, and partial sums are added in block order. That is why a
//! result is the same, bit for bit, on any number of threads.

use std::ops::Range;

/// Less work than this is not worth waking a thread for.
const LEAST_WORK: usize = 16_384;
const MOST_BLOCKS: usize = 64;
/// From this much work, a server's many cores are worth dearer blocks, up to so many.
const LARGE_WORK: usize = 2_000_000;
const BLOCKS_FOR_MANY_CORES: usize = 32;

/// How many blocks `work` deserves, if each must clear and merge an accumulator costing `overhead`.
pub fn block_count(work: usize, overhead: usize) -> usize {
    if work < 2 * LEAST_WORK {
        return 1;
    }
    let mut affordable = work / LEAST_WORK.max(16 * overhead);
    if work >= LARGE_WORK {
        affordable = affordable.max(BLOCKS_FOR_MANY_CORES.min(work / (4 * overhead).max(1)));
    }
    1 << affordable.clamp(2, MOST_BLOCKS).ilog2()
}

/// At most `count` consecutive, non-empty ranges of items with about equal total cost.
pub fn balanced(costs: impl Iterator<Item = usize> + Clone, count: usize) -> Vec<Range<usize>> {
    let total: usize = costs.clone().sum();
    let mut ranges = Vec::new();
    let mut start = 0;
    let mut end = 0;
    let mut spent = 0;
    for cost in costs {
        end += 1;
        spent += cost;
        if ranges.len() + 1 < count && spent * count >= total * (ranges.len() + 1) {
            ranges.push(start..end);
            start = end;
        }
    }
    ranges.extend((start < end).then_some(start..end));
    ranges
}

/// Splits `items`, which has `width` of them for each index, along consecutive `ranges` from 0.
pub fn split_mut<'a, T>(
    mut items: &'a mut [T],
    ranges: &[Range<usize>],
    width: usize,
) -> Vec<&'a mut [T]> {
    ranges
        .iter()
        .filter_map(|range| items.split_off_mut(..range.len() * width))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_work_is_cut_32_ways_unless_the_accumulators_would_outweigh_it() {
        assert_eq!(block_count(1_000_000, 20_000), 2);
        assert_eq!(block_count(3_000_000, 20_000), 32);
        assert_eq!(block_count(3_000_000, 300_000), 2);
        assert_eq!(block_count(100_000_000, 20_000), 64);
    }

    #[test]
    fn ranges_cover_every_item_once() {
        assert_eq!(balanced([1, 1, 1, 1].into_iter(), 2), [0..2, 2..4]);
        assert_eq!(balanced([9, 1, 0, 0].into_iter(), 2), [0..1, 1..4]);
        assert_eq!(balanced([5, 5].into_iter(), 8), [0..1, 1..2]);
    }
}
