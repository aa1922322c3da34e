//! Entries in any order to a sorted tensor, in at most 24 bytes an entry.

use std::sync::Arc;

use foldhash::HashMap;

use super::tensor::SMALLEST_CELL;
use super::{Cell, Labels, Mode, Tensor, TensorError, ValuesAre, check_index};

/// Whole numbers up to here are exact, and no sum of them can overflow.
const LARGEST_VALUE: f64 = 1e15;
/// How far rounded proportions may sum from 1, relatively.
const PROPORTION_SLACK: f64 = 0.02;

/// Refuses a value that no tensor may hold.
#[inline]
pub fn check_value(value: f64) -> Result<f64, TensorError> {
    if (0.0..=LARGEST_VALUE).contains(&value) {
        Ok(value)
    } else {
        Err(TensorError::BadValue(value))
    }
}

/// Whether a value is not a whole number.
#[inline]
pub fn is_fractional(value: f64) -> bool {
    // A cast, because `fract` is a library call on baseline x86-64.
    (value as i64) as f64 != value
}

/// Collects entries.
#[derive(Default)]
pub struct Builder {
    /// In order of first appearance.
    samples: Vec<Sample>,
    sample_ids: HashMap<[u32; 2], u32>,
    sample_of_entry: Vec<u32>,
    tokens: Vec<u32>,
    values: Vec<f64>,
    /// By their origin, if samples that share a cell are to stay apart.
    names: Option<Labels>,
}

/// The entries pushed under one pair of indexes. Several samples can be moved to one cell.
struct Sample {
    cell: [u32; 2],
    /// Its first index as it was pushed.
    origin: u32,
    entries: u32,
    total: f64,
}

/// A value that has been pushed.
#[derive(Clone, Copy)]
pub struct Entry {
    /// The same for all that were pushed under one pair of indexes.
    pub sample: u32,
    /// Where that sample is now.
    pub cell: [u32; 2],
    /// Its index in mode 3.
    pub token: u32,
    /// Above zero.
    pub value: f64,
}

/// The cell of dropped samples, which sorts last.
const NOWHERE: [u32; 2] = [u32::MAX; 2];

/// A tensor, and what was merged on the way.
pub struct Built {
    /// With its entries sorted.
    pub tensor: Tensor,
    /// Entries that were added to an earlier one with the same index.
    pub repeats: usize,
    /// Cells that hold several samples.
    pub merged_cells: usize,
}

impl Builder {
    /// How many values above zero have been pushed.
    #[inline]
    pub fn nonzeros(&self) -> usize {
        self.values.len()
    }

    /// The most that they take, from now until the tensor is finished.
    #[inline]
    pub fn bytes_at_most(&self) -> usize {
        24 * self.values.len() + 100 * self.samples.len()
    }

    /// Adds an entry, unless its value is 0.
    #[inline]
    pub fn push(&mut self, cell: [u32; 2], token: u32, value: f64) -> Result<(), TensorError> {
        if check_value(value)? == 0.0 {
            return Ok(());
        }
        if self.nonzeros() >= u32::MAX as usize {
            return Err(TensorError::TooLarge);
        }
        let id = match self.sample_of_entry.last() {
            Some(&last) if self.samples[last as usize].cell == cell => last,
            _ => *self.sample_ids.entry(cell).or_insert_with(|| {
                self.samples.push(Sample {
                    cell,
                    origin: cell[0],
                    entries: 0,
                    total: 0.0,
                });
                self.samples.len() as u32 - 1
            }),
        };
        let sample = &mut self.samples[id as usize];
        sample.entries += 1;
        sample.total += value;
        self.sample_of_entry.push(id);
        self.tokens.push(token);
        self.values.push(value);
        Ok(())
    }

    /// Moves each sample to another cell, or drops it. Nothing may be pushed afterwards.
    pub fn move_samples(&mut self, mut destination: impl FnMut([u32; 2]) -> Option<[u32; 2]>) {
        for sample in self
            .samples
            .iter_mut()
            .filter(|sample| sample.cell != NOWHERE)
        {
            sample.cell = destination(sample.cell).unwrap_or(NOWHERE);
        }
    }

    /// Each sample's first index as it was pushed, and where it is now, in the order of
    /// [`Entry::sample`]. One that was dropped is nowhere.
    pub fn origins(&self) -> impl Iterator<Item = (u32, Option<[u32; 2]>)> + '_ {
        let placed = |sample: &Sample| {
            (
                sample.origin,
                (sample.cell != NOWHERE).then_some(sample.cell),
            )
        };
        self.samples.iter().map(placed)
    }

    /// Moves each sample back to its first index as it was pushed.
    pub fn restore_origins(&mut self) {
        let kept = self
            .samples
            .iter_mut()
            .filter(|sample| sample.cell != NOWHERE);
        kept.for_each(|sample| sample.cell[0] = sample.origin);
    }

    /// Samples that end in one cell will stay apart, under the `names` of their origins.
    pub fn keep_apart(&mut self, names: Labels) {
        self.names = Some(names);
    }

    /// Replaces each token by `new_index[token]`, which may merge some.
    pub fn renumber_tokens(&mut self, new_index: &[u32]) {
        self.tokens
            .iter_mut()
            .for_each(|token| *token = new_index[*token as usize]);
    }

    /// [`Self::renumber_tokens`], dropping the entries of the tokens that map to `None`.
    pub fn filter_tokens(&mut self, new_index: &[Option<u32>]) {
        self.rewrite(|entry| Some((new_index[entry.token as usize]?, entry.value)));
    }

    /// Gives each entry another token and a value above zero, or drops it.
    pub fn rewrite(&mut self, mut change: impl FnMut(Entry) -> Option<(u32, f64)>) {
        self.samples
            .iter_mut()
            .for_each(|sample| (sample.entries, sample.total) = (0, 0.0));
        let mut kept = 0;
        for at in 0..self.nonzeros() {
            let id = self.sample_of_entry[at];
            let Some((token, value)) = self.entry(at).and_then(&mut change) else {
                continue;
            };
            self.tokens[kept] = token;
            self.sample_of_entry[kept] = id;
            self.values[kept] = value;
            self.samples[id as usize].entries += 1;
            self.samples[id as usize].total += value;
            kept += 1;
        }
        self.tokens.truncate(kept);
        self.sample_of_entry.truncate(kept);
        self.values.truncate(kept);
        self.samples
            .iter_mut()
            .filter(|sample| sample.entries == 0)
            .for_each(|sample| sample.cell = NOWHERE);
    }

    #[inline]
    fn entry(&self, at: usize) -> Option<Entry> {
        let sample = self.sample_of_entry[at];
        let cell = self.samples[sample as usize].cell;
        (cell != NOWHERE).then(|| Entry {
            sample,
            cell,
            token: self.tokens[at],
            value: self.values[at],
        })
    }

    /// Those that have not been dropped, in the order that they came.
    #[inline]
    pub fn entries(&self) -> impl Iterator<Item = Entry> + '_ {
        (0..self.nonzeros()).filter_map(|at| self.entry(at))
    }

    /// The sum of the values at each of the `size` indexes of an axis.
    pub fn sums_along(&self, axis: usize, size: usize) -> Vec<f64> {
        let mut sums = vec![0.0; size];
        if axis == 2 {
            self.entries()
                .for_each(|entry| sums[entry.token as usize] += entry.value);
        } else {
            let kept = self.samples.iter().filter(|sample| sample.cell != NOWHERE);
            kept.for_each(|sample| sums[sample.cell[axis] as usize] += sample.total);
        }
        sums
    }

    /// Whether some values are fractions, and every sample sums to 1 or every sample to 100.
    pub fn are_shares(&self) -> bool {
        self.common_total().is_some() && self.entries().any(|entry| is_fractional(entry.value))
    }

    /// Whether the values could be percentages or shares, of which some are left out.
    pub fn could_be_shares(&self) -> bool {
        self.values.iter().any(|&value| is_fractional(value))
            && self
                .samples
                .iter()
                .all(|sample| sample.total <= 100.0 * (1.0 + PROPORTION_SLACK))
    }

    /// Every index must be within `modes`. Samples in one cell are summed, or averaged if they are
    /// proportions. Values declared to be proportions are rescaled to be.
    pub fn finish(
        mut self,
        modes: [Mode; 3],
        declared: Option<ValuesAre>,
    ) -> Result<Built, TensorError> {
        let whole = self.common_total();
        let (mut cells, sample_names, merged_cells) = self.group_by_cell();
        let entries = cells.last().ok_or(TensorError::Empty)?.end as usize;
        let mut tokens = self.tokens;
        let mut values = self.values;
        let whole = whole.filter(|_| values[..entries].iter().any(|&value| is_fractional(value)));
        merge_within_cells(&mut cells, &mut tokens, &mut values);
        if let Some(cell) = cells.iter().find(|cell| cell.length < SMALLEST_CELL) {
            return Err(TensorError::TinyCell(cell.length));
        }
        let values_are = declared.unwrap_or(if whole.is_some() {
            ValuesAre::Proportions
        } else {
            ValuesAre::Counts
        });
        if values_are == ValuesAre::Proportions {
            for cell in cells
                .iter_mut()
                .filter(|cell| !whole.is_some_and(|whole| is_near(cell.length, whole)))
            {
                let divisor = cell.length / whole.unwrap_or(1.0);
                values[cell.span()]
                    .iter_mut()
                    .for_each(|value| *value /= divisor);
                cell.length = values[cell.span()].iter().sum();
            }
        }
        let repeats = entries - values.len();
        Ok(Built {
            tensor: Tensor {
                modes: Arc::new(modes),
                values_are,
                cells,
                tokens,
                values,
                sample_names,
            },
            repeats,
            merged_cells,
        })
    }

    /// 1 or 100, if every sample sums to it.
    fn common_total(&self) -> Option<f64> {
        let kept = || self.samples.iter().filter(|sample| sample.cell != NOWHERE);
        [1.0, 100.0]
            .into_iter()
            .find(|&whole| kept().all(|sample| is_near(sample.total, whole)))
    }

    /// A counting sort of the entries by cell. Also returns their names, and how many cells hold
    /// several samples.
    fn group_by_cell(&mut self) -> (Vec<Cell>, Labels, usize) {
        self.sample_ids = HashMap::default();
        let mut order: Vec<usize> = (0..self.samples.len()).collect();
        let name = |id: usize| Some(&self.names.as_ref()?[self.samples[id].origin as usize]);
        // Shorter names go first, which puts numbered ones in order.
        let key = |id: usize| {
            (
                self.samples[id].cell,
                name(id).map(|name| (name.len(), name)),
            )
        };
        order.sort_by_key(|&id| key(id));
        let mut names = Labels::default();
        let mut cells = Vec::new();
        let mut next_slot = vec![0; order.len()];
        let mut end = 0;
        let mut merged = 0;
        for ids in order.chunk_by(|&a, &b| key(a) == key(b)) {
            let at = self.samples[ids[0]].cell;
            let start = end;
            for &id in ids {
                next_slot[id] = end;
                end += self.samples[id].entries;
            }
            if at != NOWHERE {
                cells.push(Cell {
                    at,
                    start,
                    end,
                    length: 0.0,
                });
                name(ids[0]).inspect(|name| names.push(name));
                merged += usize::from(ids.len() > 1);
            }
        }
        let mut slots = std::mem::take(&mut self.sample_of_entry);
        for slot in &mut slots {
            let next = &mut next_slot[*slot as usize];
            *slot = *next;
            *next += 1;
        }
        if !slots.is_sorted() {
            self.tokens = scattered(&self.tokens, &slots);
            self.values = scattered(&self.values, &slots);
        }
        (cells, names, merged)
    }
}

fn is_near(total: f64, whole: f64) -> bool {
    (total / whole - 1.0).abs() <= PROPORTION_SLACK
}

fn scattered<T: Copy + Default>(items: &[T], slots: &[u32]) -> Vec<T> {
    let mut moved = vec![T::default(); items.len()];
    items
        .iter()
        .zip(slots)
        .for_each(|(&item, &slot)| moved[slot as usize] = item);
    moved
}

/// Sorts each cell by token, sums repeats in place, and fills in the lengths.
fn merge_within_cells(cells: &mut [Cell], tokens: &mut Vec<u32>, values: &mut Vec<f64>) {
    let mut kept = 0;
    let mut sorted = Vec::new();
    for cell in cells {
        sorted.clear();
        // Repeats are ordered by value too, so that their sum does not depend on the order of rows.
        sorted.extend(cell.span().map(|at| (tokens[at], values[at].to_bits())));
        sorted.sort_unstable();
        cell.start = kept as u32;
        for repeats in sorted.chunk_by(|a, b| a.0 == b.0) {
            tokens[kept] = repeats[0].0;
            values[kept] = repeats.iter().map(|&(_, bits)| f64::from_bits(bits)).sum();
            cell.length += values[kept];
            kept += 1;
        }
        cell.end = kept as u32;
    }
    tokens.truncate(kept);
    tokens.shrink_to_fit();
    values.truncate(kept);
    values.shrink_to_fit();
}

impl Tensor {
    /// Collects `([i, j, token], value)` entries, in any order. Repeated indexes are summed.
    /// Fractional values that sum to 1 or 100 in every cell are taken as proportions.
    pub fn from_entries(
        modes: [Mode; 3],
        entries: impl IntoIterator<Item = ([usize; 3], f64)>,
    ) -> Result<Self, TensorError> {
        let shape = modes.each_ref().map(|mode| mode.labels.len());
        let mut builder = Builder::default();
        for (index, value) in entries {
            check_index(index, shape)?;
            let [i, j, token] = index.map(u32::try_from);
            let (Ok(i), Ok(j), Ok(token)) = (i, j, token) else {
                return Err(TensorError::TooLarge);
            };
            builder.push([i, j], token, value)?;
        }
        Ok(builder.finish(modes, None)?.tensor)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(64))]

        #[test]
        fn entries_are_sorted_and_summed(entries in prop::collection::vec(
            ([0usize..4, 0..3, 0..5], 1u8..9),
            1..80,
        )) {
            let mut expected = BTreeMap::new();
            entries.iter().for_each(|&(index, count)| {
                *expected.entry(index).or_insert(0.0) += f64::from(count)
            });
            let entries = entries
                .into_iter()
                .map(|(index, count)| (index, f64::from(count)));
            let tensor = Tensor::from_entries(Mode::numbered([4, 3, 5]), entries).unwrap();
            prop_assert_eq!(tensor.total(), expected.values().sum::<f64>());
            prop_assert_eq!(
                tensor.entries().collect::<Vec<_>>(),
                expected.into_iter().collect::<Vec<_>>()
            );
        }
    }

    fn one_cell(values: &[f64]) -> Result<Tensor, TensorError> {
        let entries = values
            .iter()
            .enumerate()
            .map(|(token, &value)| ([0, 0, token], value));
        Tensor::from_entries(Mode::numbered([1, 1, 2]), entries)
    }

    #[test]
    fn only_fractions_that_sum_to_a_whole_are_proportions() {
        for (values, kind) in [
            ([0.25, 0.75], ValuesAre::Proportions),
            ([33.3, 66.6], ValuesAre::Proportions),
            ([25.0, 75.0], ValuesAre::Counts),
            ([0.5, 2.25], ValuesAre::Counts),
        ] {
            assert_eq!(one_cell(&values).unwrap().values_are(), kind, "{values:?}");
        }
    }

    #[test]
    fn unusable_entries_are_refused() {
        assert_eq!(one_cell(&[0.0]), Err(TensorError::Empty));
        assert_eq!(one_cell(&[-1.0]), Err(TensorError::BadValue(-1.0)));
        assert_eq!(one_cell(&[1e300]), Err(TensorError::BadValue(1e300)));
        assert_eq!(one_cell(&[1e-310]), Err(TensorError::TinyCell(1e-310)));
        assert!(matches!(
            one_cell(&[f64::NAN]),
            Err(TensorError::BadValue(_))
        ));
        assert!(matches!(
            one_cell(&[1.0; 3]),
            Err(TensorError::OutOfShape { .. })
        ));
    }
}
