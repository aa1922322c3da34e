//! Ordination: a few scores for each subject, for a scatter plot of who is like whom.
//!
//! A likelihood barely weighs rare tokens, and known groups often differ in just those. So this
//! fits no topic model. It takes each cell's profile at a common depth, removes the `population`'s
//! course in time, averages what is left over each subject's cells, and finds the principal
//! components.

mod new_subjects;
mod population;
pub(super) mod result;
mod subjects;
#[cfg(test)]
mod tests;

use ndarray::{Array1, ArrayView1, Axis};
pub use new_subjects::Scores;
use population::{Course, MOST_CURVES};
pub use result::{Component, Ordination};
use serde::{Deserialize, Serialize};
use subjects::Subjects;
use utoipa::ToSchema;

use super::profiles::{USUAL_POWER, common_depth, means_by_subject, profiles, project, rows};
use super::work::{Inputs, Outline, Work};
use crate::base::error::within;
use crate::data::corpus::Corpus;
use crate::data::time::Occasions;
use crate::phrase::{counted, listed};
use crate::warning::WarningCode;
use crate::{Control, FitError, Stage, Tensor, ValuesAre, Warning};

const MOST_COMPONENTS: usize = 20;

/// How to ordinate the labels of mode 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct OrdinationParams {
    /// How many scores each label gets.
    #[schema(minimum = 1, maximum = 20)]
    pub components: usize,
    /// What each token's share is raised to. A lower power gives rare tokens more say, and 0.5
    /// gives Hellinger's distance.
    #[schema(minimum = 0.01, maximum = 1)]
    pub power: f64,
}

impl Default for OrdinationParams {
    fn default() -> Self {
        Self {
            components: 2,
            power: USUAL_POWER,
        }
    }
}

impl OrdinationParams {
    pub(crate) fn check(&self, subjects: usize) -> Result<(), FitError> {
        if subjects < 2 {
            let reason = "only one label of mode 1 has counts, so there is nothing to compare: \
                 check which column was taken for that mode";
            return Err(FitError::parameter("tensor", reason));
        }
        within("components", self.components, 1..=MOST_COMPONENTS)?;
        within("power", self.power, 0.01..=1.0).map(drop)
    }
}

impl Work for OrdinationParams {
    type Output = Ordination;

    fn prepare(&mut self, outline: &Outline) -> Result<f64, FitError> {
        let size = outline.size;
        self.check(size.shape[0])?;
        // The profiles, the subjects' means of them, and the result as text.
        let [subjects, times, tokens] = size.shape.map(|size| size as f64);
        let curves = (MOST_CURVES as f64).min(4.0 * times + 4.0);
        let components = self.components as f64;
        let dense = 40.0 * curves * (subjects + tokens);
        let result = (100.0 + 60.0 * components) * (subjects + 2.0 * times + tokens);
        Ok(1e6
            + 28.0 * size.nonzeros as f64
            + size.column_bytes(10 + 3 * self.components)
            + size.spectrum_bytes(components)
            + dense
            + result)
    }

    /// Scores the labels of mode 1.
    fn perform(
        &self,
        inputs: &Inputs,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Ordination, FitError> {
        let tensor = inputs.tensor;
        let whole = Corpus::of(tensor);
        let (corpus, observed) = whole.without_empty_labels();
        self.check(corpus.shape[0])?;
        let [first, second] = [0, 1].map(|axis| tensor.modes[axis].select(&observed[axis]));
        warn_of_empty_subjects(tensor, &observed[0], warnings);

        control.report(Stage::Decomposing, 0.0)?;
        let depth = common_depth(&corpus, tensor.values_are);
        let profiles = profiles(&corpus, tensor.values_are, self.power, Some(depth));
        let course = Course::new(&Occasions::of(&second), &corpus, warnings);
        let subjects = Subjects::new(&profiles, &course, control)?;
        control.report(Stage::Decomposing, 0.4)?;
        let found = subjects.principal_components(self.components, control, warnings)?;

        control.report(Stage::Scoring, 0.9)?;
        let population = course.at_labels(subjects.population.dot(&found.loadings).view());
        let mut of_cells = project(&profiles, found.loadings.view());
        for (mut row, cell) in of_cells.rows_mut().into_iter().zip(corpus.cells.iter()) {
            row -= &population.row(cell.index(1));
        }
        let scores = means_by_subject(&corpus, &of_cells);
        let time_loadings = course.strengths(&corpus, &of_cells, &scores)?;

        let depths = (tensor.values_are == ValuesAre::Counts).then(|| {
            let logs: Array1<f64> = corpus.cells.iter().map(|cell| cell.length.ln()).collect();
            means_by_subject(&corpus, &logs.insert_axis(Axis(1)))
        });
        let component = |k: usize| Component {
            component: format!("component_{}", k + 1),
            variance_explained: found.explained[k],
            depth_correlation: depths
                .as_ref()
                .and_then(|depths| correlation(scores.column(k), depths.column(0))),
        };
        let components: Vec<Component> = (0..scores.ncols()).map(component).collect();
        let [labels, times, tokens] = [&first, &second, &tensor.modes[2]]
            .map(|mode| mode.labels.iter().map(str::to_owned).collect());
        Ok(Ordination {
            modes: tensor.modes.each_ref().map(|mode| mode.name.clone()),
            power: self.power,
            depth: Some(depth),
            components,
            labels,
            scores: rows(&scores),
            cells: corpus.label_cells(0),
            tokens,
            token_loadings: rows(&found.loadings),
            times,
            time_loadings: rows(&time_loadings),
            population: rows(&population),
        })
    }
}

/// `scores` have a mean of 0. `None` if `other` is constant.
fn correlation(scores: ArrayView1<f64>, other: ArrayView1<f64>) -> Option<f64> {
    let spread = other.std(0.0);
    let covariance = scores.dot(&(&other - other.mean()?)) / other.len() as f64;
    (spread > 1e-6).then(|| covariance / (spread * scores.std(0.0)))
}

fn warn_of_empty_subjects(tensor: &Tensor, observed: &[usize], warnings: &mut Vec<Warning>) {
    let labels = tensor.modes[0].labels.iter().enumerate();
    let empty: Vec<&str> = labels
        .filter(|(at, _)| observed.binary_search(at).is_err())
        .map(|(_, label)| label)
        .collect();
    if !empty.is_empty() {
        let detail = format!(
            "{} of mode 1 had no observed sample, and got no scores: {}",
            counted(empty.len(), "label"),
            listed(&empty, 5)
        );
        warnings.push(WarningCode::UnobservedLabels.because(detail));
    }
}
