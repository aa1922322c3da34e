//! The subjects' corrected mean profiles, and their principal components.
//!
//! That matrix is `M = X - B C`: the sparse means X of the profiles, less each subject's mean B of
//! the curves times the population's coefficients C. It is dense, and so is never formed.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use super::population::Course;
use crate::analysis::profiles::project;
use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::numeric::dense::inverse;
use crate::numeric::lanczos::{Accuracy, Operator, leading_eigenpairs};
use crate::numeric::simd::Quad;
use crate::phrase::counted;
use crate::warning::WarningCode;
use crate::{Control, FitError, Warning};

const ACCURACY: Accuracy = Accuracy {
    tolerance: 1e-8,
    max_steps: 500,
};
/// A variance under this for each subject is rounding error, since profiles have a length of 1.
const NEGLIGIBLE: f64 = 1e-11;

pub struct Subjects {
    /// X, with one cell a subject.
    means: Corpus<'static>,
    /// B, subjects x curves.
    curves: Array2<f64>,
    /// C, curves x tokens.
    pub population: Array2<f64>,
}

pub struct Components {
    /// Tokens x components.
    pub loadings: Array2<f64>,
    pub explained: Array1<f64>,
}

impl Subjects {
    /// C is by generalized least squares, as if subjects differed as much as one subject's cells
    /// do. The course then comes mostly from change within subjects, and less from who was seen
    /// when.
    pub fn new(profiles: &Corpus, course: &Course, control: &Control) -> Result<Self, FitError> {
        let [subjects, _, tokens] = profiles.shape;
        let counts: Array1<f64> = profiles
            .label_cells(0)
            .into_iter()
            .map(|count| count as f64)
            .collect();
        let mut curves = Array2::zeros((subjects, course.size));
        let mut pull = Array2::<f64>::zeros((course.size, tokens));
        for cell in profiles.cells.iter() {
            control.check()?;
            for &(curve, height) in course.row(cell.index(1)) {
                curves[[cell.index(0), curve]] += height / counts[cell.index(0)];
                profiles
                    .entries(cell)
                    .for_each(|(token, x)| pull[[curve, token]] += height * x);
            }
        }
        let mut all = Self {
            means: means_of(profiles),
            curves,
            population: Array2::zeros((0, 0)),
        };

        // What a subject's cells have in common counts as less than that many cells.
        let common = counts
            .mapv(|count| count * count / (1.0 + count))
            .insert_axis(Axis(1))
            * &all.curves;
        pull -= &all.sums(common.view()).t();
        let of_times: Vec<f64> = profiles
            .label_cells(1)
            .into_iter()
            .map(|count| count as f64)
            .collect();
        let normal = course.normal_matrix(&of_times, 1.0) - common.t().dot(&all.curves);
        all.population = inverse(normal.view())?.dot(&pull);

        let mean = all
            .transposed_times(Array2::from_elem((subjects, 1), (subjects as f64).recip()).view());
        all.population
            .slice_mut(s![..course.shared, ..])
            .scaled_add(1.0, &mean.t());
        Ok(all)
    }

    /// `X' weights`
    fn sums(&self, weights: ArrayView2<f64>) -> Array2<f64> {
        let mut sums = Array2::zeros((self.means.shape[2], weights.ncols()));
        for (cell, weights) in self.means.cells.iter().zip(weights.rows()) {
            self.means
                .entries(cell)
                .for_each(|(token, x)| sums.row_mut(token).scaled_add(x, &weights));
        }
        sums
    }

    /// `M' weights`
    fn transposed_times(&self, weights: ArrayView2<f64>) -> Array2<f64> {
        self.sums(weights) - self.population.t().dot(&self.curves.t().dot(&weights))
    }

    /// `M loadings`
    fn times(&self, loadings: ArrayView2<f64>) -> Array2<f64> {
        project(&self.means, loadings) - self.curves.dot(&self.population.dot(&loadings))
    }

    /// `|M|^2`
    fn sum_of_squares(&self) -> f64 {
        let own: f64 = self.means.values.iter().map(|x| x * x).sum();
        let across = project(&self.means, self.population.t());
        let shared = self.curves.dot(&self.population.dot(&self.population.t()));
        own + ((shared - 2.0 * across) * &self.curves).sum()
    }

    /// Up to `count`: fewer if the subjects differ in fewer ways.
    pub fn principal_components(
        &self,
        count: usize,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Components, FitError> {
        let mut pairs = leading_eigenpairs(
            &mut Gram(self),
            count.min(self.curves.nrows()),
            ACCURACY,
            &|| control.check(),
        )?;
        let least = NEGLIGIBLE * self.curves.nrows() as f64;
        let real = pairs
            .values
            .iter()
            .take_while(|&&value| value > least)
            .count();
        if real == 0 {
            let reason = "the labels of mode 1 do not differ once mode 2 is allowed for: check \
                 which columns were taken for the modes";
            return Err(FitError::parameter("tensor", reason));
        }
        if real < count {
            let found = counted(real, "component");
            let detail = format!("the subjects differ along only {found}: lower `components`");
            warnings.push(WarningCode::RankAboveData.because(detail));
            pairs.truncate(real);
        } else if pairs.unconverged.is_some() || pairs.tied_with_next {
            let detail = "the last component explains as much as the next, so its direction is \
                 arbitrary: choose another number of `components`";
            warnings.push(WarningCode::TiedSpectrum.because(detail));
        }
        let mut loadings = self.transposed_times(pairs.vectors.view()) / pairs.values.sqrt();
        // A component has no sign of its own, so its heaviest token is made positive.
        for mut column in loadings.columns_mut() {
            let heaviest = column.fold(
                0.0,
                |most: f64, &x| if x.abs() > most.abs() { x } else { most },
            );
            column *= heaviest.signum();
        }
        let total = self.sum_of_squares().max(pairs.values.sum());
        Ok(Components {
            loadings,
            explained: pairs.values / total,
        })
    }
}

/// `M M'`
struct Gram<'a>(&'a Subjects);

impl Operator for Gram<'_> {
    fn size(&self) -> usize {
        self.0.curves.nrows()
    }

    fn apply(&mut self, x: &[Quad], out: &mut [Quad]) {
        let x = Array2::from_shape_fn((x.len(), Quad::LANES), |(row, lane)| x[row].0[lane]);
        let image = self.0.times(self.0.transposed_times(x.view()).view());
        for (quad, row) in out.iter_mut().zip(image.rows()) {
            quad.0 = std::array::from_fn(|lane| row[lane]);
        }
    }
}

/// With the mean of each subject's cells as its one cell.
fn means_of(profiles: &Corpus) -> Corpus<'static> {
    let mut cells = Vec::new();
    let mut tokens = Vec::new();
    let mut values = Vec::new();
    let mut sums = vec![0.0; profiles.shape[2]];
    for own in profiles.cells.chunk_by(|a, b| a.at[0] == b.at[0]) {
        let start = tokens.len();
        for (token, x) in own
            .iter()
            .flat_map(|cell| profiles.entries(cell))
            .filter(|&(_, x)| x > 0.0)
        {
            if sums[token] == 0.0 {
                tokens.push(token as u32);
            }
            sums[token] += x;
        }
        let means = tokens[start..]
            .iter()
            .map(|&token| std::mem::take(&mut sums[token as usize]) / own.len() as f64);
        values.extend(means);
        cells.push(Cell {
            at: [own[0].at[0], 0],
            start: start as u32,
            end: tokens.len() as u32,
            length: 1.0,
        });
    }
    Corpus {
        shape: [cells.len(), 1, profiles.shape[2]],
        cells: cells.into(),
        tokens: tokens.into(),
        values: values.into(),
    }
}
