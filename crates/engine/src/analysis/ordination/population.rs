//! The curves over mode 2 that the population's course is made of.
//!
//! All labels share one spline in time. Each setting, such as a body site or a category, adds a
//! spline of its own that is drawn towards zero.

use ndarray::{Array1, Array2, ArrayView2};

use crate::data::corpus::Corpus;
use crate::data::time::Occasions;
use crate::data::time::spline::Basis;
use crate::numeric::dense::inverse;
use crate::warning::WarningCode;
use crate::{FitError, Warning};

/// Each costs a dense row of the tokens.
pub const MOST_CURVES: usize = 256;
const MOST_PIECES: usize = 12;
/// A setting's own curves are drawn to zero as if by this many cells.
const SETTING_RIDGE: f64 = 0.5;
/// Lets a spline have more curves than there are times.
const LEAST_RIDGE: f64 = 1e-6;

pub struct Course {
    /// For each label of mode 2, the curves that are above zero there, and their heights.
    rows: Vec<Vec<(usize, f64)>>,
    /// The first curves, which all labels have and which sum to 1.
    pub shared: usize,
    pub size: usize,
}

impl Course {
    /// Every label of mode 2 must have a cell.
    pub fn new(occasions: &Occasions, corpus: &Corpus, warnings: &mut Vec<Warning>) -> Self {
        let cells = corpus.label_cells(1);
        let mut settings = occasions.by_setting();
        // The cube root is the usual rate for a spline's pieces.
        let pieces = ((corpus.cells.len() / settings.len()) as f64).cbrt() as usize;
        let basis = occasions
            .timeline
            .as_ref()
            .map(|times| Basis::new(times, &cells, pieces.clamp(1, MOST_PIECES)));
        let shared = basis.as_ref().map_or(1, Basis::size);
        let of_label = |label: usize| {
            basis
                .as_ref()
                .map_or(vec![(0, 1.0)], |basis| basis.row(label).to_vec())
        };
        let mut rows: Vec<_> = (0..cells.len()).map(of_label).collect();

        settings.sort_by_cached_key(|labels| {
            std::cmp::Reverse(labels.iter().map(|&label| cells[label]).sum::<usize>())
        });
        let room = MOST_CURVES / shared - 1;
        if settings.len() > room {
            warnings.push(WarningCode::SettingsPooled.because(format!(
                "scores are corrected for the {room} commonest categories of mode 2, and for the \
                 other {} only as a whole: merge rare ones",
                settings.len() - room
            )));
        }
        settings.truncate(if settings.len() > 1 { room } else { 0 });
        for (number, labels) in (1..).zip(&settings) {
            for &label in labels {
                let own = of_label(label)
                    .into_iter()
                    .map(|(curve, height)| (number * shared + curve, height));
                rows[label].extend(own);
            }
        }
        Self {
            rows,
            shared,
            size: shared * (1 + settings.len()),
        }
    }

    pub fn row(&self, label: usize) -> &[(usize, f64)] {
        &self.rows[label]
    }

    /// The course with these coefficients, one row a label.
    pub fn at_labels(&self, coefficients: ArrayView2<f64>) -> Array2<f64> {
        Array2::from_shape_fn((self.rows.len(), coefficients.ncols()), |(label, k)| {
            self.rows[label]
                .iter()
                .map(|&(curve, height)| height * coefficients[[curve, k]])
                .sum()
        })
    }

    /// The sum over the labels of `weight b b'`, and the ridges, with each cell's weight being
    /// about `unit`.
    pub fn normal_matrix(&self, weights: &[f64], unit: f64) -> Array2<f64> {
        let ridge = |curve: usize| {
            unit * if curve < self.shared {
                LEAST_RIDGE
            } else {
                SETTING_RIDGE
            }
        };
        let mut normal = Array2::from_diag(&Array1::from_shape_fn(self.size, ridge));
        for (row, weight) in self.rows.iter().zip(weights) {
            for &(first, a) in row {
                row.iter()
                    .for_each(|&(second, b)| normal[[first, second]] += weight * a * b);
            }
        }
        normal
    }

    /// For each component, the curve f in `a cell's own score ~ its subject's score x f(its time)`.
    pub fn strengths(
        &self,
        corpus: &Corpus,
        of_cells: &Array2<f64>,
        of_subjects: &Array2<f64>,
    ) -> Result<Array2<f64>, FitError> {
        let mut coefficients = Array2::zeros((self.size, of_cells.ncols()));
        for (k, mut own) in coefficients.columns_mut().into_iter().enumerate() {
            let mut weights = vec![0.0; self.rows.len()];
            let mut pull = Array1::<f64>::zeros(self.size);
            for (cell, of_cell) in corpus.cells.iter().zip(of_cells.column(k)) {
                let score = of_subjects[[cell.index(0), k]];
                weights[cell.index(1)] += score * score;
                for &(curve, height) in self.row(cell.index(1)) {
                    pull[curve] += height * score * (of_cell - score);
                }
            }
            // It is f - 1 that is fitted, with one more cell's worth of doubt on every curve.
            let unit = weights.iter().sum::<f64>() / corpus.cells.len() as f64;
            let normal = self.normal_matrix(&weights, unit) + Array2::<f64>::eye(self.size) * unit;
            own.assign(&inverse(normal.view())?.dot(&pull));
        }
        Ok(self.at_labels(coefficients.view()) + 1.0)
    }
}
