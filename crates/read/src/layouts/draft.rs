//! Entries under labels in order of first appearance, on their way to a tensor.

use engine::data::Labels;
use engine::data::builder::Builder;
use engine::data::parts::JOINT;
use engine::phrase::{counted, largest, quoted};

use super::covariates::Described;
use super::measurements::Measured;
use crate::error::Result;
use crate::interner::Interner;
use crate::limits::Limits;
use crate::provenance::Columns;
use crate::reading::Reading;
use crate::table::{Declared, PART_SEPARATOR, part_of};
use engine::data::lineage::Rank;

/// Each token's lineage.
pub type Lineages = foldhash::HashMap<String, String>;

#[derive(Default)]
pub struct Draft {
    pub labels: [Interner; 3],
    pub entries: Builder,
    pub layout: Layout,
    pub columns: Columns,
    pub described: Described,
    pub measured: Measured,
    /// Where the entries were pushed sample by sample, the name of each first index.
    pub sample_names: Labels,
    /// Whether those names are only the numbers of their rows.
    pub are_only_numbered: bool,
    /// Whether samples that share a cell stay apart.
    pub are_apart: bool,
    pub declared: Declared,
    /// From the table itself.
    pub lineages: Lineages,
    /// The rank that names the tokens of a table that has only lineages for them.
    pub implied_rank: Option<Rank>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Layout {
    #[default]
    Long,
    /// With a token in each column.
    SamplesInRows,
    SamplesInColumns,
    /// From a format that declares its features.
    Matrix,
}

impl Draft {
    #[inline]
    pub fn push(&mut self, cell: [u32; 2], token: u32, value: f64, limits: &Limits) -> Result<()> {
        self.entries.push(cell, token, value)?;
        limits.check_entries(&self.entries)
    }

    /// Whether its rows each counted once. Such rows are meant to repeat, and hold no totals.
    pub fn are_events(&self) -> bool {
        self.columns.token.is_some() && self.columns.count.is_none()
    }

    /// The names of the columns that an axis was read from. The tokens of a wide table have none.
    pub fn columns_of(&self, axis: usize) -> &[String] {
        [
            &self.columns.mode1[..],
            &self.columns.mode2,
            self.columns.token.as_slice(),
        ][axis]
    }

    /// How many columns each label of an axis combines.
    pub fn width(&self, axis: usize) -> usize {
        self.columns_of(axis).len().max(1)
    }

    /// What one of those gave to each label.
    pub fn parts(&self, axis: usize, column: usize) -> impl Iterator<Item = &str> + Clone {
        let width = self.width(axis);
        let keys = self.labels[axis].labels().iter();
        keys.map(move |key| part_of(key, column, width))
    }

    /// Such as `column 'day'`, or else `mode 3`.
    pub fn place(&self, axis: usize, column: usize) -> String {
        match self
            .columns_of(axis)
            .get(column)
            .filter(|name| !name.is_empty())
        {
            Some(name) => format!("column {}", quoted(name)),
            None => format!("mode {}", axis + 1),
        }
    }

    pub fn move_samples(&mut self, destination: impl Fn([u32; 2]) -> Option<[u32; 2]>) {
        self.entries.move_samples(&destination);
        self.measured.move_samples(&destination);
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

    /// Drops the labels that match, and says what they held if there were any. Shares stay shares.
    pub fn drop_matching(
        &mut self,
        axis: usize,
        matches: impl Fn(&str) -> bool,
        reading: &mut Reading,
    ) -> Result<Option<String>> {
        let labels = self.labels[axis].labels();
        let is_dropped: Vec<bool> = labels.iter().map(matches).collect();
        let lost: Vec<usize> = (0..labels.len()).filter(|&at| is_dropped[at]).collect();
        if lost.is_empty() {
            return Ok(None);
        }
        let sums = self.sums(axis);
        let share = lost.iter().map(|&at| sums[at]).sum::<f64>() / sums.iter().sum::<f64>();
        let shown: Vec<String> = lost
            .iter()
            .map(|&at| labels[at].replace(PART_SEPARATOR, JOINT))
            .collect();
        let detail = format!(
            "dropped {}, {:.2}% of the counts: {}",
            counted(lost.len(), if axis == 2 { "token" } else { "label" }),
            100.0 * share,
            largest(
                shown
                    .iter()
                    .zip(&lost)
                    .map(|(label, &at)| (&label[..], sums[at])),
                3
            )
        );
        reading.are_shares |= self.entries.are_shares();
        self.drop_labels(axis, &is_dropped, reading)?;
        Ok(Some(detail))
    }

    /// Also drops the labels of the other axes that occurred only beside these. A wide table keeps
    /// all its tokens, since it lists them whether they occur or not.
    pub fn drop_labels(
        &mut self,
        axis: usize,
        is_dropped: &[bool],
        reading: &Reading,
    ) -> Result<()> {
        let is_long = self.layout == Layout::Long;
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
