//! Scores for new subjects, under an ordination that stays as it is.

use ndarray::{Array1, Array2, Axis};
use serde::Serialize;
use utoipa::ToSchema;

use super::Ordination;
use crate::analysis::profiles::{means_by_subject, profiles, project, rows};
use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::data::time::{Occasions, Unit};
use crate::fitted::unmatched::{by_name, report_unmatched, warn_of_outside};
use crate::phrase::{counted, listed};
use crate::warning::WarningCode;
use crate::{FitError, Mode, Tensor, Warning};

/// Where some new subjects lie in an ordination.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Scores {
    /// The new labels of mode 1 that have a usable cell.
    pub labels: Vec<String>,
    /// One row for each of those, with a column for each component.
    pub scores: Vec<Vec<f64>>,
    /// How many cells each row rests on.
    pub cells: Vec<usize>,
    /// Tokens and times that the ordination does not know are counted here.
    pub warnings: Vec<Warning>,
}

impl Ordination {
    /// Scores each label of mode 1 in `new`. Tokens are matched by name, and times need not be the
    /// ordination's own. Subjects do not affect each other.
    pub fn predict_scores(&self, new: &Tensor) -> Result<Scores, FitError> {
        let mut warnings = Vec::new();
        let tokens = Mode::new(&self.modes[2], &self.tokens);
        let matches = report_unmatched(
            by_name(&tokens, &new.modes[2]),
            &tokens,
            new,
            2,
            &mut warnings,
        )?;
        let loadings =
            Array2::from_shape_fn((matches.len(), self.components.len()), |(token, k)| {
                matches[token].map_or(0.0, |own| self.token_loadings[own][k])
            });
        let population = self.population_at(new, &mut warnings)?;

        let whole = Corpus::of(new);
        let is_usable = |cell: &&Cell| {
            population[cell.index(1)].is_some()
                && whole
                    .entries(cell)
                    .any(|(token, _)| matches[token].is_some())
        };
        let corpus = whole.with_cells(whole.cells.iter().filter(is_usable).copied().collect());
        let profiles = profiles(&corpus, new.values_are, self.power, self.depth);
        let mut of_cells = project(&profiles, loadings.view());
        let averages = corpus
            .cells
            .iter()
            .flat_map(|cell| &population[cell.index(1)]);
        of_cells
            .rows_mut()
            .into_iter()
            .zip(averages)
            .for_each(|(mut row, average)| row -= average);

        let cells = corpus.label_cells(0);
        let (scored, empty): (Vec<usize>, Vec<usize>) =
            (0..cells.len()).partition(|&label| cells[label] > 0);
        let name = |&label: &usize| new.modes[0].labels[label].to_owned();
        if !empty.is_empty() {
            let detail = format!(
                "{} had no sample that the ordination can place, and got no scores: {}",
                counted(empty.len(), "label"),
                listed(empty.iter().map(name), 3)
            );
            warnings.push(WarningCode::NoUsableCounts.because(detail));
        }
        Ok(Scores {
            labels: scored.iter().map(name).collect(),
            scores: rows(&means_by_subject(&corpus, &of_cells).select(Axis(0), &scored)),
            cells: scored.iter().map(|&label| cells[label]).collect(),
            warnings,
        })
    }

    /// Where the average subject lies at each new label of mode 2.
    fn population_at(
        &self,
        new: &Tensor,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Option<Array1<f64>>>, FitError> {
        let mode = Mode::new(&self.modes[1], &self.times);
        let occasions = Occasions::of(&mode);
        let settings = occasions.by_setting();
        let known =
            Array2::from_shape_fn((self.times.len(), self.components.len()), |(time, k)| {
                self.population[time][k]
            });
        let mut outside = Vec::new();
        let mut places = Vec::new();
        for (text, label) in new.modes[1]
            .labels
            .iter()
            .zip(by_name(&mode, &new.modes[1]))
        {
            places.push(label.map(|label| known.row(label).to_owned()).or_else(|| {
                let occasion = occasions.read(text);
                let (timeline, time) = occasions.timeline.as_ref().zip(occasion.time)?;
                let labels = &settings[occasion.setting?];
                let span = timeline.times[labels[0]]..=timeline.times[labels[labels.len() - 1]];
                let is_outside = !span.contains(&time) && !matches!(timeline.unit, Unit::Cycle(_));
                outside.extend(is_outside.then_some(text));
                Some(timeline.between(labels, time).of(known.view()))
            }));
        }
        warn_of_outside(&outside, warnings);
        report_unmatched(places, &mode, new, 1, warnings)
    }
}
