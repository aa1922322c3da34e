//! Ordination: a few scores for each subject, for a scatter plot of who is like whom.
//!
//! A likelihood barely weighs rare tokens, and known groups often differ in just those. So this
//! fits no topic model. It takes each cell's profile, removes the `population`'s course
//! in time, averages what is left over each subject's cells, and finds the principal components.

mod new_subjects;
mod population;
mod subjects;
#[cfg(test)]
mod tests;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
pub use new_subjects::Scores;
use population::Course;
pub(crate) use population::MOST_CURVES;
use serde::{Deserialize, Serialize};
use subjects::Subjects;
use utoipa::ToSchema;

use crate::error::within;
use crate::linalg::blas::pin_blas_to_one_thread;
use crate::linalg::simd::Padded;
use crate::phrase::{counted, listed};
use crate::tensor::corpus::Corpus;
use crate::time::Occasions;
use crate::warning::WarningCode;
use crate::{Control, FitError, Stage, Tensor, ValuesAre, Warning};

const MOST_COMPONENTS: usize = 20;
/// A component that goes with depth this strongly, over at least so many subjects, may be depth.
const DEPTH_CORRELATION: f64 = 0.6;
const SUBJECTS_TO_JUDGE: usize = 10;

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
            power: 0.15,
        }
    }
}

/// The main ways in which the labels of mode 1 differ, once time is allowed for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Ordination {
    /// The names of the three modes.
    pub modes: [String; 3],
    /// The one that was used.
    pub power: f64,
    /// From the one that explains most. Each table below has a column for each.
    pub components: Vec<Component>,
    /// The labels of mode 1 that have a cell.
    pub labels: Vec<String>,
    /// One row for each of those. Each column has a mean of 0.
    pub scores: Vec<Vec<f64>>,
    /// How many cells each row of scores rests on.
    pub cells: Vec<usize>,
    /// The labels of mode 3.
    pub tokens: Vec<String>,
    /// One row for each of those. Each column has a length of 1.
    pub token_loadings: Vec<Vec<f64>>,
    /// The labels of mode 2 that have a cell.
    pub times: Vec<String>,
    /// One row for each of those: how strongly a subject's score shows in its cell at that time.
    /// It is about 1 on average.
    pub time_loadings: Vec<Vec<f64>>,
    /// In the same shape: where the average subject lies then. This is what scores are corrected
    /// by.
    pub population: Vec<Vec<f64>>,
}

/// One axis of an ordination.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = OrdinationComponent)]
#[non_exhaustive]
pub struct Component {
    /// Its name, such as `component_1`.
    pub component: String,
    /// Its share of the variance between the subjects' corrected mean profiles.
    pub variance_explained: f64,
    /// Of the scores with the mean logarithm of each subject's cell totals. Null for proportions,
    /// and where the totals are all alike.
    pub depth_correlation: Option<f64>,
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

/// Each cell's shares to a power, at a length of 1. Zeros stay zeros, and the length keeps a cell
/// from standing out just for the number of its tokens.
fn profiles<'a>(corpus: &'a Corpus, power: f64) -> Corpus<'a> {
    let mut values = vec![0.0; corpus.values.len()];
    for cell in corpus.cells.iter() {
        let own = &mut values[cell.span()];
        for (to, (_, value)) in own.iter_mut().zip(corpus.entries(cell)) {
            *to = (value / cell.length).powf(power);
        }
        let length = own.iter().map(|x| x * x).sum::<f64>().sqrt();
        own.iter_mut().for_each(|x| *x /= length);
    }
    Corpus {
        values: values.into(),
        ..corpus.with_cells(corpus.cells.to_vec())
    }
}

/// Each cell's profile along the `loadings`.
fn project(profiles: &Corpus, loadings: ArrayView2<f64>) -> Array2<f64> {
    profiles
        .project(
            &vec![1.0; profiles.cells.len()],
            &Padded::from_array(loadings),
        )
        .to_array()
}

fn rows(matrix: &Array2<f64>) -> Vec<Vec<f64>> {
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}

/// Scores the labels of mode 1.
pub fn run(
    params: &OrdinationParams,
    tensor: &Tensor,
    control: &Control,
    warnings: &mut Vec<Warning>,
) -> Result<Ordination, FitError> {
    let whole = Corpus::of(tensor);
    let (corpus, observed) = whole.without_empty_labels();
    params.check(corpus.shape[0])?;
    pin_blas_to_one_thread();
    let [first, second] = [0, 1].map(|axis| tensor.modes[axis].select(&observed[axis]));
    warn_of_empty_subjects(tensor, &observed[0], warnings);

    control.report(Stage::Decomposing, 0.0)?;
    let profiles = profiles(&corpus, params.power);
    let course = Course::new(&Occasions::of(&second), &corpus, warnings);
    let subjects = Subjects::new(&profiles, &course, control)?;
    control.report(Stage::Decomposing, 0.4)?;
    let found = subjects.principal_components(params.components, control, warnings)?;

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
    if corpus.shape[0] >= SUBJECTS_TO_JUDGE {
        warn_of_depth(&components, warnings);
    }
    let [labels, times, tokens] = [&first, &second, &tensor.modes[2]]
        .map(|mode| mode.labels.iter().map(str::to_owned).collect());
    Ok(Ordination {
        modes: tensor.modes.each_ref().map(|mode| mode.name.clone()),
        power: params.power,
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

/// `by_cell` has a row for each cell. A subject without cells gets zeros.
fn means_by_subject(corpus: &Corpus, by_cell: &Array2<f64>) -> Array2<f64> {
    let counts = corpus.label_cells(0);
    let mut means = Array2::zeros((corpus.shape[0], by_cell.ncols()));
    for (cell, row) in corpus.cells.iter().zip(by_cell.rows()) {
        means
            .row_mut(cell.index(0))
            .scaled_add((counts[cell.index(0)] as f64).recip(), &row);
    }
    means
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
            "{} of mode 1 had no observed cell, and got no scores: {}",
            counted(empty.len(), "label"),
            listed(&empty, 5)
        );
        warnings.push(WarningCode::UnobservedLabels.because(detail));
    }
}

fn warn_of_depth(components: &[Component], warnings: &mut Vec<Warning>) {
    for Component {
        component,
        depth_correlation,
        ..
    } in components
    {
        if let Some(r) = depth_correlation.filter(|r| r.abs() >= DEPTH_CORRELATION) {
            warnings.push(WarningCode::FollowsDepth.because(format!(
                "{component} goes with the totals of a subject's cells (r = {r:.2}), so it may \
                 show how much was counted more than what: raise `power`, or drop short cells or \
                 rare tokens at upload"
            )));
        }
    }
}
