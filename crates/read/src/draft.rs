//! Entries under labels in order of first appearance, on their way to a tensor.

use engine::internals::TensorInternals;
use engine::phrase::{counted, listed, quoted};
use engine::spreadsheet::{needs_guard, unguarded};
use engine::tensor::builder::{Builder, Built, is_fractional};
use engine::tensor::parts::{JOINT, Part, mode_of, possible_times, set_ordered};
use engine::tensor::{DEFAULT_MODE_NAMES, Mode, Tensor, ValuesAre};
use engine::warning::WarningCode;

use crate::covariates::Described;
use crate::error::{Fault, Result};
use crate::interner::Interner;
use crate::limits::Limits;
use crate::time::order::{Arranged, arrange};
use crate::{Columns, Purpose, Reading, margins, taxonomy};

#[derive(Default)]
pub struct Draft {
    pub labels: [Interner; 3],
    pub entries: Builder,
    pub described: Described,
}

impl Draft {
    #[inline]
    pub fn push(&mut self, cell: [u32; 2], token: u32, value: f64, limits: &Limits) -> Result<()> {
        self.entries.push(cell, token, value)?;
        limits.check_entries(&self.entries)
    }

    /// Sorts the labels and sums the entries. The modes are named after `columns`.
    pub fn finish(mut self, columns: Columns, reading: &mut Reading) -> Result<Tensor> {
        self.remove_guards(reading)?;
        let was_stacked = taxonomy::stack::flatten(&mut self, reading)?;
        // Rows that each count once are meant to repeat, and hold no totals.
        let are_events = columns.token.is_some() && columns.count.is_none();
        margins::drop_all(&mut self, are_events, was_stacked, reading)?;
        let are_merged = taxonomy::drop_and_name(&mut self, was_stacked, reading)?;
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
        self.move_samples(|[i, j]| {
            Some([first.new_index[i as usize], second.new_index[j as usize]])
        });
        self.entries.renumber_tokens(&tokens.new_index);
        reading.covariates = self
            .described
            .finish([&first.labels, &second.labels], reading);
        let name = |axis: usize| {
            Some(sources[axis].join(JOINT))
                .filter(|name| !name.is_empty())
                .unwrap_or(DEFAULT_MODE_NAMES[axis].into())
        };
        let modes = [(0, first), (1, second), (2, tokens)].map(|(axis, arranged)| {
            let part = |(name, (own, of_label)): (&String, (Arranged, Vec<usize>))| {
                let mut part = Part::new(name, &own.labels, of_label.into_iter());
                set_ordered(&mut part.mode, own.is_ordered);
                part
            };
            let parts = sources[axis].iter().zip(arranged.parts).map(part);
            let mut mode = mode_of(name(axis), arranged.labels, parts.collect());
            set_ordered(&mut mode, arranged.is_ordered);
            mode
        });
        let repeats_are_expected = are_merged || was_stacked || are_events;
        reading.read_as.columns = Some(columns);
        build(self.entries, modes, repeats_are_expected, reading)
    }

    /// Takes off the apostrophes that keep a spreadsheet from running labels, in a mode where all
    /// that need one have it.
    fn remove_guards(&mut self, reading: &mut Reading) -> Result<()> {
        for axis in (0..3)
            .filter(|_| reading.read_as.delimiter.is_some())
            .collect::<Vec<_>>()
        {
            let risky: Vec<&str> = self.labels[axis]
                .labels()
                .iter()
                .filter(|label| needs_guard(label))
                .collect();
            if risky.is_empty() || risky.iter().any(|label| unguarded(label).is_none()) {
                continue;
            }
            let detail = format!(
                "mode {}: took a spreadsheet's apostrophe off {}",
                axis + 1,
                listed(risky, 3)
            );
            let bare = |_, label: &str| Some(unguarded(label).unwrap_or(label).to_owned());
            self.rename(axis, bare, reading.limits)?;
            reading.warn(WarningCode::ApostrophesRemoved, detail);
        }
        Ok(())
    }

    fn move_samples(&mut self, destination: impl Fn([u32; 2]) -> Option<[u32; 2]>) {
        self.entries.move_samples(&destination);
        self.described.move_samples(destination);
    }

    /// Gives each label of an axis the `name` for its index, or drops it with its entries. Labels
    /// that get the same name are merged.
    pub fn rename(
        &mut self,
        axis: usize,
        mut name: impl FnMut(usize, &str) -> Option<String>,
        limits: &Limits,
    ) -> Result<()> {
        let old = std::mem::take(&mut self.labels[axis]);
        let intern = |(at, label)| {
            name(at, label)
                .map(|name| self.labels[axis].intern(&name, limits))
                .transpose()
        };
        let new_index: Vec<Option<u32>> = old
            .labels()
            .iter()
            .enumerate()
            .map(intern)
            .collect::<Result<_>>()?;
        if axis == 2 {
            self.entries.filter_tokens(&new_index);
        } else {
            self.move_samples(|mut cell| {
                cell[axis] = new_index[cell[axis] as usize]?;
                Some(cell)
            });
        }
        Ok(())
    }

    pub fn sums(&self, axis: usize) -> Vec<f64> {
        self.entries
            .sums_along(axis, self.labels[axis].labels().len())
    }

    /// Also drops the labels of the other axes that occurred only beside these. A wide table keeps
    /// all its tokens, since it lists them whether they occur or not.
    pub fn drop_labels(
        &mut self,
        axis: usize,
        is_dropped: &[bool],
        reading: &Reading,
    ) -> Result<()> {
        let is_long = reading.read_as.layout.as_deref() == Some("long");
        let others = (0..2 + usize::from(is_long)).filter(|&other| other != axis);
        let sums: Vec<(usize, Vec<f64>)> = others.map(|other| (other, self.sums(other))).collect();
        self.rename(
            axis,
            |at, label| (!is_dropped[at]).then(|| label.to_owned()),
            reading.limits,
        )?;
        for (other, before) in sums {
            let after = self.sums(other);
            let is_kept = |at: usize| after[at] > 0.0 || before[at] == 0.0;
            self.rename(
                other,
                |at, label| is_kept(at).then(|| label.to_owned()),
                reading.limits,
            )?;
        }
        Ok(())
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
    limits.check_shape(&shape)?;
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
    let implied = reading.are_shares.then_some(ValuesAre::Proportions);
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
