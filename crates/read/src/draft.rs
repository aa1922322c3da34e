//! Entries under labels in order of first appearance, on their way to a tensor.

use engine::internals::TensorInternals;
use engine::phrase::{counted, listed, quoted};
use engine::spreadsheet::{needs_guard, unguarded};
use engine::tensor::builder::{Builder, Built, is_fractional};
use engine::tensor::parts::{JOINT, Part, mode_of, possible_times};
use engine::tensor::{DEFAULT_MODE_NAMES, Mode, Tensor, ValuesAre};
use engine::warning::WarningCode;

use crate::error::{Fault, Result};
use crate::interner::Interner;
use crate::limits::Limits;
use crate::time::order::arrange;
use crate::{Columns, Purpose, Reading, margins, taxonomy};

#[derive(Default)]
pub struct Draft {
    pub labels: [Interner; 3],
    pub entries: Builder,
    /// The cell of each sample in [`Reading::covariates`].
    pub sample_cells: Vec<[u32; 2]>,
}

impl Draft {
    #[inline]
    pub fn push(&mut self, cell: [u32; 2], token: u32, value: f64, limits: &Limits) -> Result<()> {
        limits.check_nonzeros(self.entries.nonzeros() + usize::from(value != 0.0))?;
        Ok(self.entries.push(cell, token, value)?)
    }

    /// Sorts the labels and sums the entries. The modes are named after `columns`.
    pub fn finish(mut self, columns: Columns, reading: &mut Reading) -> Result<Tensor> {
        self.remove_guards(reading)?;
        margins::drop_all(&mut self, reading)?;
        let are_merged = self.relabel_tokens(reading)?;
        let sources = [
            &columns.mode1[..],
            &columns.mode2[..],
            columns.token.as_slice(),
        ];
        let mut arranged = |axis: usize| {
            refuse_swallowed_rows(&self.labels[axis], reading)?;
            arrange(
                self.labels[axis].labels(),
                sources[axis].len(),
                axis,
                reading,
            )
        };
        let first = arranged(0)?;
        let second = arranged(1)?;
        let tokens = arranged(2)?;
        self.entries.move_samples(|[i, j]| {
            Some([first.new_index[i as usize], second.new_index[j as usize]])
        });
        self.entries.renumber_tokens(&tokens.new_index);
        for (sample, [i, j]) in reading.covariates.samples.iter_mut().zip(self.sample_cells) {
            sample.cell = [(&first, i), (&second, j)]
                .map(|(mode, at)| mode.labels[mode.new_index[at as usize] as usize].to_owned());
        }
        let name = |axis: usize| {
            Some(sources[axis].join(JOINT))
                .filter(|name| !name.is_empty())
                .unwrap_or(DEFAULT_MODE_NAMES[axis].into())
        };
        let modes = [(0, first), (1, second), (2, tokens)].map(|(axis, arranged)| {
            let parts = sources[axis].iter().zip(arranged.parts);
            let parts = parts
                .map(|(name, (labels, of_label))| Part::new(name, &labels, of_label.into_iter()));
            mode_of(name(axis), arranged.labels, parts.collect())
        });
        // Rows that each count once are meant to repeat.
        let repeats_are_expected =
            are_merged || (columns.token.is_some() && columns.count.is_none());
        reading.read_as.columns = Some(columns);
        build(self.entries, modes, repeats_are_expected, reading)
    }

    /// Takes off the apostrophes that keep a spreadsheet from running labels, in a mode where all
    /// that need one have it.
    fn remove_guards(&mut self, reading: &mut Reading) -> Result<()> {
        for (mode, interner) in (1..)
            .zip(&mut self.labels)
            .filter(|_| reading.read_as.delimiter.is_some())
            .collect::<Vec<_>>()
        {
            let risky: Vec<&str> = interner
                .labels()
                .iter()
                .filter(|label| needs_guard(label))
                .collect();
            if risky.is_empty() || risky.iter().any(|label| unguarded(label).is_none()) {
                continue;
            }
            let detail = format!(
                "mode {mode}: took a spreadsheet's apostrophe off {}",
                listed(risky, 3)
            );
            let mut bare = Interner::default();
            interner.labels().iter().try_for_each(|label| {
                bare.intern(unguarded(label).unwrap_or(label), reading.limits)
                    .map(drop)
            })?;
            *interner = bare;
            reading.warn(WarningCode::ApostrophesRemoved, detail);
        }
        Ok(())
    }

    /// Names, merges or drops tokens by their lineages, and says whether it did.
    fn relabel_tokens(&mut self, reading: &mut Reading) -> Result<bool> {
        let Some(names) = taxonomy::relabel(self.labels[2].labels(), reading)? else {
            return Ok(false);
        };
        self.labels[2] = Interner::default();
        let mut intern = |name: &Option<String>| {
            name.as_ref()
                .map(|name| self.labels[2].intern(name, reading.limits))
                .transpose()
        };
        let new_index: Vec<Option<u32>> = names.iter().map(&mut intern).collect::<Result<_>>()?;
        self.entries.filter_tokens(&new_index);
        Ok(true)
    }
}

/// A stray opening quote makes one label of all the rows up to the next quote.
fn refuse_swallowed_rows(labels: &Interner, reading: &Reading) -> Result<()> {
    let Some(delimiter) = reading.read_as.delimiter else {
        return Ok(());
    };
    let has_rows = |label: &&str| {
        label
            .split(['\n', '\r'])
            .skip(1)
            .any(|line| line.matches(delimiter).count() >= 2)
    };
    match labels.labels().iter().find(has_rows) {
        Some(label) => Err(Fault::Content.because(format!(
            "the label {} runs over several rows, as if a double quote before it were never \
             closed: close it, or set `quoted=false`",
            quoted(label)
        ))),
        None => Ok(()),
    }
}

/// Modes labelled by their indexes, counted from `first`.
pub fn numbered_modes(shape: [usize; 3], first: usize, limits: &Limits) -> Result<[Mode; 3]> {
    limits.check_shape(shape)?;
    let labels = |axis: usize| (first..first + shape[axis]).map(|index| index.to_string());
    Ok([0, 1, 2].map(|axis| Mode::new(DEFAULT_MODE_NAMES[axis], labels(axis))))
}

/// The last step of every format: makes the tensor, and reports what was merged or looks wrong.
pub fn build(
    entries: Builder,
    modes: [Mode; 3],
    repeats_are_expected: bool,
    reading: &mut Reading,
) -> Result<Tensor> {
    if let [others @ .., last] = &possible_times(&modes[1])[..]
        && !others.is_empty()
        && reading.purpose == Purpose::Fit
    {
        let detail = format!(
            "{} was taken as the time in mode 2, though {} could be too: give the time last",
            quoted(last),
            listed(others, 3)
        );
        reading.warn(WarningCode::AssumedTime, detail);
    }
    // One rank of a stack falls short of 100 by whatever was not classified that far.
    let implied =
        (reading.has_stacked_ranks && entries.could_be_shares()).then_some(ValuesAre::Proportions);
    let Built {
        tensor,
        repeats,
        merged_cells,
    } = entries.finish(modes, reading.options.values_are.or(implied))?;
    if merged_cells > 0 {
        let how = if tensor.values_are() == ValuesAre::Proportions {
            "averaged"
        } else {
            "summed"
        };
        reading.warn(
            WarningCode::MergedSamples,
            format!(
                "several samples or dates were {how} in {}",
                counted(merged_cells, "cell")
            ),
        );
    } else if repeats > 0 && !repeats_are_expected {
        reading.warn(
            WarningCode::RepeatedKeys,
            format!(
                "added {} to earlier ones with the same cell and token",
                counted(repeats, "value")
            ),
        );
    }
    let fractions = tensor
        .values()
        .iter()
        .filter(|&&value| is_fractional(value))
        .count();
    if fractions > 0
        && tensor.values_are() == ValuesAre::Counts
        && reading.options.values_are.is_none()
    {
        let values = counted(fractions, "fractional value");
        let mean = tensor.total() / tensor.observed_cells() as f64;
        reading.warn(
            WarningCode::FractionalCounts,
            format!(
                "took {values} as counts, since the samples do not all sum to 1 or 100, so a cell \
                 stands for {mean:.3} draws on average: if they are shares of a larger whole, set \
                 `values_are=proportions`"
            ),
        );
    }
    Ok(tensor)
}
