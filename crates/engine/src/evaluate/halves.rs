//! Fitting two halves of the data apart.

use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::tally::Tally;
use crate::data::axes::Facet;
use crate::data::corpus::Corpus;
use crate::data::draws::Draws;
use crate::data::{Size, splits};
use crate::fit::checked::Checked;
use crate::fit::estimate::{Finished, unscored};
use crate::model::families::binomial;
use crate::phrase::named;
use crate::{Control, FitError, Mode, Stage};

/// A way to cut the data in half.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Split {
    /// Each cell's draws are divided. Both halves then share whatever is peculiar to a sample.
    Counts,
    /// Whole cells are divided. Both halves share whatever is peculiar to a subject.
    Cells,
    /// Whole subjects are divided, which is the hardest test.
    Subjects,
}

/// Some data, and how they are cut.
#[derive(Clone, Copy)]
pub struct Halves<'a> {
    pub corpus: &'a Corpus<'a>,
    pub modes: &'a [Mode; 3],
    pub split: Split,
    pub seed: u64,
    /// Whether each half gets one of every two subjects that are neighbours in time. Otherwise a
    /// half of a few presidents could lack a whole era.
    pub balances_time: bool,
}

/// One half of one of the cuts, and its fit.
pub struct Half {
    pub fit: Finished,
    /// How many of its cells each label of mode 2 has.
    pub time_cells: Vec<usize>,
}

impl<'a> Halves<'a> {
    pub fn new(corpus: &'a Corpus<'a>, modes: &'a [Mode; 3], split: Split, seed: u64) -> Self {
        Self {
            corpus,
            modes,
            split,
            seed,
            balances_time: false,
        }
    }

    /// By subjects if there are at `least` so many, and otherwise by cells.
    pub fn hardest(corpus: &'a Corpus<'a>, modes: &'a [Mode; 3], least: usize, seed: u64) -> Self {
        let mut halves = Self::new(corpus, modes, Split::Subjects, seed);
        if halves.units() < least {
            halves.split = Split::Cells;
        }
        halves
    }

    /// Of fitting one half.
    pub fn bytes(params: &Checked, size: Size) -> f64 {
        params.bytes(size) + 1.5 * size.tensor_bytes()
    }

    /// How many subjects are divided, or else cells.
    pub fn units(&self) -> usize {
        match self.split {
            Split::Subjects => self.subjects().len(),
            _ => self.corpus.cells.len(),
        }
    }

    /// Why data with such `draws` cannot be split in this way.
    pub fn obstacle(&self, draws: Draws) -> Option<&'static str> {
        match self.split {
            Split::Counts if draws == Draws::Unknown => {
                Some("proportions have no counts to split: give the fit `cell_length`")
            }
            Split::Cells if self.units() < 2 => Some("a single sample cannot be split"),
            Split::Subjects if self.units() < 4 => {
                Some("there are too few subjects to give each half two")
            }
            _ => None,
        }
    }

    /// The halves are numbered from 0, so that 0 and 1 come from the first cut. `None` if the fit
    /// broke down.
    pub fn fit(
        &self,
        number: usize,
        params: &Checked,
        tally: &mut Tally,
        control: &Control,
    ) -> Result<Option<Half>, FitError> {
        let rng = &mut self.rng(number / 2);
        let is_first = number.is_multiple_of(2);
        let (half, mut params) = match self.split {
            Split::Counts => (
                self.with_half_of_counts(is_first, params.draws, rng),
                params.with_draws(Draws::Counted),
            ),
            _ => (self.with_half_of_cells(is_first, rng), params.clone()),
        };
        // The frequency that a threshold asks for rises with the root of less data.
        params.threshold *= std::f64::consts::FRAC_1_SQRT_2;
        if half.cells.is_empty() {
            return Ok(None);
        }
        let which = format!(
            "on half of the {} with `{}`",
            named(&self.split),
            named(&params.method)
        );
        let outcome = match unscored(&half, self.modes, &params, None, control) {
            // What suits all the data is not at fault if it fails on half.
            Err(FitError::Parameter { reason, .. }) => Err(FitError::Numerical(reason)),
            other => other,
        };
        let found = tally.count(&which, outcome, |(_, warnings)| warnings)?;
        Ok(found.map(|(fit, _)| Half {
            fit,
            time_cells: half.label_cells(1),
        }))
    }

    /// Both halves of one `cut`.
    pub fn fit_both(
        &self,
        cut: usize,
        params: &Checked,
        tally: &mut Tally,
        control: &Control,
    ) -> Result<[Option<Half>; 2], FitError> {
        let mut side = |side: usize| {
            let control = &control.piece(Stage::Splitting, side, 2);
            self.fit(2 * cut + side, params, tally, control)
        };
        Ok([side(0)?, side(1)?])
    }

    /// Each cut has its own stream, so that it does not depend on how many others are made.
    fn rng(&self, cut: usize) -> ChaCha8Rng {
        let kind = match self.split {
            Split::Counts => 10,
            Split::Cells => 11,
            Split::Subjects => 13,
        };
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        rng.set_stream((cut as u64) << 32 | kind);
        rng
    }

    /// Those that have a cell.
    fn subjects(&self) -> Vec<usize> {
        Facet::of_subjects(&self.modes[0]).observed_labels(self.corpus)
    }

    /// Sorts some shuffled `subjects` by their mean place in mode 2, and shuffles each two.
    fn pair_by_time(&self, subjects: &mut [usize], rng: &mut ChaCha8Rng) {
        let facet = Facet::of_subjects(&self.modes[0]);
        let mut sums = vec![[0.0; 2]; facet.mode.labels.len()];
        for cell in self.corpus.cells.iter() {
            let [places, cells] = &mut sums[facet.of_cell(cell)];
            (*places, *cells) = (*places + f64::from(cell.at[1]), *cells + 1.0);
        }
        let mean = |at: &usize| sums[*at][0] / sums[*at][1];
        subjects.sort_by(|a, b| mean(a).total_cmp(&mean(b)));
        subjects.chunks_mut(2).for_each(|pair| pair.shuffle(rng));
    }

    fn with_half_of_cells(&self, is_first: bool, rng: &mut ChaCha8Rng) -> Corpus<'a> {
        let cells = self.corpus.cells.iter();
        let sides = if self.split == Split::Subjects {
            let facet = Facet::of_subjects(&self.modes[0]);
            let mut order = self.subjects();
            order.shuffle(rng);
            if self.balances_time {
                self.pair_by_time(&mut order, rng);
            }
            let mut sides = vec![0; facet.mode.labels.len()];
            order.into_iter().step_by(2).for_each(|at| sides[at] = 1);
            cells.clone().map(|at| sides[facet.of_cell(at)]).collect()
        } else {
            splits::dealt(self.corpus, 2, rng.random())
        };
        let own = cells
            .zip(sides)
            .filter(|(_, side)| (*side == 0) == is_first);
        self.corpus.with_cells(own.map(|(cell, _)| *cell).collect())
    }

    fn with_half_of_counts(
        &self,
        is_first: bool,
        draws: Draws,
        rng: &mut ChaCha8Rng,
    ) -> Corpus<'a> {
        let mut part = |count: f64| {
            let first =
                binomial(count.floor(), 0.5, rng) + count.fract() * f64::from(rng.random::<bool>());
            if is_first { first } else { count - first }
        };
        let mut half = Corpus::empty(self.corpus.shape);
        for cell in self.corpus.cells.iter() {
            let scale = draws.of(cell) / cell.length;
            let entries = self.corpus.entries(cell);
            half.push(
                cell.at,
                entries.map(|(token, value)| (token, part(value * scale))),
            );
        }
        half
    }
}
