//! Fitting two halves of the data apart.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2, Axis};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::data::axes::Facet;
use crate::data::corpus::Corpus;
use crate::data::draws::Draws;
use crate::data::{Size, splits};
use crate::evaluate::tally::Tally;
use crate::fit::checked::Checked;
use crate::fit::estimate::unscored;
use crate::model::matching::{cheapest_pairing, cosines};
use crate::model::sampling::binomial;
use crate::phrase::named;
use crate::{Control, FitError, FitParams, Stage, Tensor, TensorError, ValuesAre};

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

/// Some data, and how to fit their halves.
pub struct Halves<'a> {
    pub tensor: &'a Tensor,
    /// Those of its cells that count.
    pub corpus: &'a Corpus<'a>,
    pub params: &'a FitParams,
    pub draws: Draws,
}

impl Halves<'_> {
    /// Of fitting two halves of a tensor in turn.
    pub fn bytes(params: &Checked, size: Size) -> f64 {
        params.bytes(size) + 3.0 * size.tensor_bytes()
    }

    /// Why the data cannot be split in this way.
    pub fn obstacle(&self, split: Split) -> Option<&'static str> {
        let subjects = Facet::of_subjects(&self.tensor.modes[0]);
        let observed = subjects
            .label_cells(self.corpus)
            .into_iter()
            .filter(|&cells| cells > 0);
        let groups = self
            .params
            .ranks
            .asked()
            .of_mode(0)
            .iter()
            .flatten()
            .copied()
            .fold(2, usize::max);
        match split {
            Split::Counts if self.draws == Draws::Unknown => {
                Some("proportions have no counts to split: give the fit `cell_length`")
            }
            Split::Cells if self.corpus.cells.len() < 2 => Some("a single cell cannot be split"),
            Split::Subjects if observed.count() < 2 * groups => {
                Some("there are too few subjects to give each half two, and one for each group")
            }
            _ => None,
        }
    }

    /// Cuts the data once, and gives the topics of both halves if both could be fitted.
    pub fn fit(
        &self,
        split: Split,
        rng: &mut ChaCha8Rng,
        tally: &mut Tally,
        control: &Control,
    ) -> Result<Option<[Array2<f64>; 2]>, FitError> {
        let params = FitParams {
            cell_length: self.params.cell_length.filter(|_| split != Split::Counts),
            ..self.params.clone()
        };
        let which = format!(
            "on half of the {} with `{}`",
            named(&split),
            named(&params.method)
        );
        let halves = self
            .cut(split, rng)
            .map_err(|error| FitError::Numerical(error.to_string()))?;
        if halves.iter().any(|half| half.cells.is_empty()) {
            return Ok(None);
        }
        let mut topics = |side: usize| {
            let control = control.piece(Stage::Splitting, side, 2);
            let outcome = unscored(&halves[side], &params, None, &control);
            let found = tally.count(&which, outcome, |(_, warnings)| warnings)?;
            Ok::<_, FitError>(found.map(|(mut half, _)| std::mem::take(&mut half.model.factors[2])))
        };
        Ok(topics(0)?.zip(topics(1)?).map(Into::into))
    }

    /// For each cell, the half that gets it whole.
    fn sides(&self, split: Split, rng: &mut ChaCha8Rng) -> Vec<usize> {
        if split != Split::Subjects {
            return splits::dealt(self.corpus, 2, rng.random());
        }
        let subjects = Facet::of_subjects(&self.tensor.modes[0]);
        let cells = subjects.label_cells(self.corpus);
        let mut order: Vec<usize> = (0..cells.len())
            .filter(|&subject| cells[subject] > 0)
            .collect();
        order.shuffle(rng);
        let mut sides = vec![0; cells.len()];
        order
            .into_iter()
            .step_by(2)
            .for_each(|subject| sides[subject] = 1);
        self.corpus
            .cells
            .iter()
            .map(|cell| sides[subjects.of_cell(cell)])
            .collect()
    }

    fn cut(&self, split: Split, rng: &mut ChaCha8Rng) -> Result<[Tensor; 2], TensorError> {
        let values_are = if split == Split::Counts {
            ValuesAre::Counts
        } else {
            self.tensor.values_are
        };
        let mut halves =
            [(); 2].map(|()| Tensor::empty(Arc::clone(&self.tensor.modes), values_are));
        let sides = self.sides(split, rng);
        for (cell, side) in self.corpus.cells.iter().zip(sides) {
            let entries = self
                .corpus
                .entries(cell)
                .map(|(token, value)| (token as u32, value));
            if split != Split::Counts {
                halves[side].append_cell(cell.at, entries)?;
                continue;
            }
            let scale = self.draws.of(cell) / cell.length;
            let mut first_part = |count: f64| {
                binomial(count.floor(), 0.5, rng) + count.fract() * f64::from(rng.random::<bool>())
            };
            let parts: Vec<f64> = entries
                .clone()
                .map(|(_, value)| first_part(value * scale))
                .collect();
            halves[0].append_cell(
                cell.at,
                entries
                    .clone()
                    .zip(&parts)
                    .map(|((token, _), &part)| (token, part)),
            )?;
            halves[1].append_cell(
                cell.at,
                entries
                    .zip(&parts)
                    .map(|((token, value), part)| (token, value * scale - part)),
            )?;
        }
        Ok(halves)
    }
}

/// Puts the topics of both halves in one order, by their cosines. With a `reference`, it is that of
/// its topics.
pub fn paired(
    [first, second]: [ArrayView2<f64>; 2],
    reference: Option<ArrayView2<f64>>,
) -> [Array2<f64>; 2] {
    let second = second.select(Axis(1), &cheapest_pairing(&-cosines(first, second)));
    let Some(reference) = reference else {
        return [first.to_owned(), second];
    };
    let order = cheapest_pairing(&-cosines(reference, (&first + &second).view()));
    [first, second.view()].map(|topics| topics.select(Axis(1), &order))
}
