//! The two kinds of topic mixture: what the population's model expects, and a sample's own.
//!
//! An own mixture is the most probable one given the sample's counts, with a few draws' worth of
//! what the population's model expects. So a deep sample speaks for itself, and a short one leans
//! on its subject and time.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1};

use super::courses::{Change, Courses};
use super::locate::Locator;
use super::predict::{Prediction, known_tokens, warn_of_empty_rows};
use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::model::metrics::{ErrorSums, PROBABILITY_FLOOR};
use crate::model::placement::{EXACTLY, Profiles, SAMPLES_AT_A_TIME, SLIGHT_PRIOR, run_of};
use crate::model::tucker::topics_in_order;
use crate::numeric::dense::{add, plain_rows, reorder_columns};
use crate::numeric::pool;
use crate::numeric::simd::{Padded, vectorized, weighted_logs};
use crate::{Control, Fit, FitError, Model, Tensor};

/// A smaller share of a mixture than this, on average, does not matter where it came from.
const FAINT_PULL: f64 = 0.005;
/// A share is put in the summary only if it rests on so many, since that may be shown without the
/// counts.
const LEAST_SAMPLES: usize = 3;

impl Fit {
    /// What the model expects of a membership in each of modes 1 and 2.
    pub fn expected_mixture(&self, memberships: [ArrayView1<f64>; 2]) -> Array1<f64> {
        self.model.mixture_of(memberships)
    }

    /// What it expects of some cells, one row each: the paper's W3.
    pub fn expected_mixtures(&self, cells: &[Cell]) -> Array2<f64> {
        self.model.mixtures(cells)
    }

    /// The own mixture of each cell of the fitted `tensor`, one row each, held out or not.
    ///
    /// Expected mixtures vary only as far as the ranks allow, so their spread says nothing of how
    /// subjects really differ. These do.
    pub fn own_mixtures(
        &self,
        tensor: &Tensor,
        control: &Control,
    ) -> Result<Array2<f64>, FitError> {
        match self.stored_mixtures() {
            Some(stored)
                if stored.nrows() == tensor.cells.len() && tensor.modes == self.record.modes =>
            {
                Ok(stored.to_owned())
            }
            _ => Ok(self.place(tensor, self.record.pull(), control)?.weights),
        }
    }

    /// The same without the tensor, for a fit of the default method that has them.
    pub fn stored_mixtures(&self) -> Option<ArrayView2<'_, f64>> {
        let (stored, topics) = (&self.record.own_mixtures, self.ranks()[2]);
        let rows = ArrayView2::from_shape((stored.len() / topics, topics), stored).ok();
        rows.filter(|rows| !rows.is_empty())
    }

    /// The own mixture of each observed cell of `new`. A row is named by the cell's labels. Where
    /// one of those is not the fit's, the mean of its mode stands in for it.
    pub fn predict_mixtures(&self, new: &Tensor) -> Result<Prediction<[String; 2]>, FitError> {
        let labels =
            |cell: &Cell| [0, 1].map(|axis| new.modes[axis].labels[cell.index(axis)].to_owned());
        let placed = self.place(new, self.record.pull(), &Control::default())?;
        Ok(placed.with_rows(new.cells.iter().map(labels).collect()))
    }

    /// For a `tensor` of samples so short that their own mixtures owe something to their labels:
    /// those of the counts alone.
    pub(crate) fn unpulled_mixtures(
        &self,
        tensor: &Tensor,
        control: &Control,
    ) -> Result<Option<Array2<f64>>, FitError> {
        let (pull, draws) = (self.record.pull(), self.record.draws(tensor.values_are));
        let pulled: f64 = (tensor
            .cells
            .iter()
            .map(|cell| pull / (pull + draws.of(cell))))
        .sum();
        let matters = pulled > FAINT_PULL * tensor.cells.len() as f64;
        matters
            .then(|| Ok(self.place(tensor, 0.0, control)?.weights))
            .transpose()
    }

    /// Whether each cell of the fitted `tensor` has a token that some topic has.
    pub(crate) fn has_known_counts(&self, tensor: &Tensor) -> Vec<bool> {
        let weights = self.topic_weights().sum_axis(Axis(1));
        let is_known = |&token: &u32| weights[token as usize] > 0.0;
        (tensor
            .cells
            .iter()
            .map(|cell| tensor.tokens[cell.span()].iter().any(is_known)))
        .collect()
    }

    /// Finds and keeps the own mixtures of the fitted `tensor`. The topics' shares, and so the
    /// order of all but the first that are `led`, then come from those.
    pub(crate) fn keep_own_mixtures(
        &mut self,
        tensor: &Tensor,
        led: usize,
        control: &Control,
    ) -> Result<(), FitError> {
        let mut own = self.place(tensor, self.record.pull(), control)?.weights;
        let mut shares = Array1::<f64>::zeros(own.ncols());
        for (position, row) in plain_rows(&mut own).enumerate() {
            let weight = f64::from(!self.is_held_out(position));
            add(shares.as_slice_mut().unwrap_or_default(), weight, row);
        }
        shares /= shares.sum();
        let order = topics_in_order(&shares.to_vec(), led);
        reorder_columns(&mut own, &order);
        self.model.reorder(2, &order);
        let explained = self.explained_by(tensor, &own, control)?;
        let found = &mut self.record.diagnostics;
        found.own_deviance_explained = explained;
        found.shares[2] = order.iter().map(|&topic| shares[topic]).collect();
        found.anchor_tokens = order
            .iter()
            .map(|&topic| found.anchor_tokens[topic])
            .collect();
        let courses = Courses::of(tensor, &vec![Some(0); own.nrows()], 1, own.view());
        let points = courses.by_level[0]
            .iter()
            .filter(|at| at.cells >= LEAST_SAMPLES);
        found.largest_change = Change::largest(points.map(|at| (at.label, at.means.view())));
        self.record.own_mixtures = own.into_raw_vec_and_offset().0;
        Ok(())
    }

    /// The share of the fitted cells' deviance that the topics explain in these `own` mixtures.
    fn explained_by(
        &self,
        tensor: &Tensor,
        own: &Array2<f64>,
        control: &Control,
    ) -> Result<Option<f64>, FitError> {
        let (frequencies, count) = (self.corpus_frequencies(), tensor.cells.len());
        let [topics, own] =
            [self.scored_model().factors[2].view(), own.view()].map(Padded::from_array);
        let of_run = |fitted: &mut Vec<f64>, run: usize| {
            let mut sum = 0.0;
            for at in run_of(run, count).filter(|&at| !self.is_held_out(at)) {
                let cell = &tensor.cells[at];
                fitted.resize(cell.span().len(), 0.0);
                vectorized!(|simd| topics.dots(
                    simd,
                    &tensor.tokens[cell.span()],
                    own.row(at),
                    fitted
                ));
                for (fitted, &token) in fitted.iter_mut().zip(&tensor.tokens[cell.span()]) {
                    *fitted = fitted.max(PROBABILITY_FLOOR * frequencies[token as usize]);
                }
                sum += vectorized!(|simd| weighted_logs(simd, &tensor.values[cell.span()], fitted));
            }
            Ok(sum)
        };
        let sums = pool::map_with(count.div_ceil(SAMPLES_AT_A_TIME), control, Vec::new, of_run)?;
        Ok(ErrorSums::total(&self.record.errors_by_label[0][0])
            .deviance_explained_by(sums.iter().sum()))
    }

    /// Each cell by itself, with so many draws of `pull` towards what the model expects of it.
    fn place(
        &self,
        new: &Tensor,
        pull: f64,
        control: &Control,
    ) -> Result<Prediction<()>, FitError> {
        let mut warnings = Vec::new();
        let tokens = known_tokens(self, new, &mut warnings)?;
        let [first, second] = [0, 1].map(|axis| self.memberships_for(new, axis));
        let population = Model {
            factors: [first, second, Array2::zeros((0, self.ranks()[2]))],
            core: self.model.core.clone(),
        };
        let expected = population.mixtures(&new.cells);
        let (draws, shares) = (self.record.draws(new.values_are), &self.shares()[2]);
        // Topics that the fit left unused stay so.
        let prior = |at: usize, length: f64, topic: usize| match shares[topic] > 0.0 && length > 0.0
        {
            true => {
                let draws = draws.of(&Cell {
                    length,
                    ..new.cells[at]
                });
                (SLIGHT_PRIOR + pull * expected[[at, topic]]) / draws
            }
            false => 0.0,
        };
        let profiles = Profiles::of(self.topics_for_placing().view());
        let (mut weights, totals) =
            profiles.mixtures(&Corpus::of(new), &tokens, prior, EXACTLY, control)?;
        for at in (0..totals.len()).filter(|&at| totals[at] == 0.0) {
            weights.row_mut(at).assign(&aview1(shares));
        }
        warn_of_empty_rows(&totals, &mut warnings);
        Ok(Prediction {
            rows: vec![(); totals.len()],
            samples: new.sample_names.iter().map(str::to_owned).collect(),
            weights,
            totals,
            warnings,
        })
    }

    /// One row for each label that `new` has in mode `axis + 1`.
    fn memberships_for(&self, new: &Tensor, axis: usize) -> Array2<f64> {
        let labels = &new.modes[axis].labels;
        // Such a label's membership only repeats its sample, and its name may be a row's number.
        if axis == 0 && self.names_its_samples() {
            let mean = aview1(&self.shares()[0]).insert_axis(Axis(0));
            return Array2::ones((labels.len(), 1)).dot(&mean);
        }
        if new.modes[axis] == self.modes()[axis] {
            return self.factor(axis).to_owned();
        }
        let locator = Locator::new(self, axis);
        let mut rows = Array2::zeros((labels.len(), self.ranks()[axis]));
        for (mut row, label) in rows.rows_mut().into_iter().zip(labels.iter()) {
            match locator.find(label) {
                Ok(spot) => row.assign(&spot.membership),
                Err(_) => row.assign(&aview1(&self.shares()[axis])),
            }
        }
        rows
    }
}
