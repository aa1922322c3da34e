//! The AUC and the variance explained of some scores, and how sure they are.

use ndarray::{Array1, ArrayView1, ArrayView2, Axis};

use super::result::Estimate;
use crate::analysis::join::clustered;
use crate::numeric::special::critical_t;

/// The held-out subjects are each other's training subjects, so their errors go together. Under
/// chance alone that doubles the variance that they show, and with a strong signal it adds little.
const SHARED_TRAINING: f64 = 2.0;

/// A figure, and how far each row moves it.
pub struct Measured {
    pub value: f64,
    influence: Array1<f64>,
    /// The most independent trials that an AUC can be worth for each row. None for a number.
    trials_a_row: Option<f64>,
}

/// The rows from the highest score, with equal ones together.
pub fn ranked(scores: ArrayView1<f64>) -> Vec<usize> {
    let mut order: Vec<usize> = (0..scores.len()).collect();
    order.sort_unstable_by(|&a, &b| scores[b].total_cmp(&scores[a]));
    order
}

impl Measured {
    /// The variance explained of one column, or else the mean AUC of each against the rest. `None`
    /// if the `truth` does not vary.
    pub fn of(truth: ArrayView2<f64>, scores: ArrayView2<f64>) -> Option<Self> {
        if truth.ncols() == 1 {
            return Self::variance_explained(truth.column(0), scores.column(0));
        }
        // Two classes have one AUC.
        let classes = if truth.ncols() == 2 { 1 } else { truth.ncols() };
        let all: Vec<Self> = (0..classes)
            .filter_map(|at| Self::auc(truth.column(at), scores.column(at)))
            .collect();
        let count = all.len() as f64;
        let sum = all.into_iter().reduce(|a, b| Self {
            value: a.value + b.value,
            influence: a.influence + b.influence,
            trials_a_row: a.trials_a_row.zip(b.trials_a_row).map(|(a, b)| a + b),
        })?;
        Some(Self {
            value: sum.value / count,
            influence: sum.influence / count,
            ..sum
        })
    }

    /// With DeLong's placements as the influence.
    pub fn auc(is_member: ArrayView1<f64>, scores: ArrayView1<f64>) -> Option<Self> {
        let (rows, members) = (is_member.len() as f64, is_member.sum());
        let others = rows - members;
        if members == 0.0 || others == 0.0 {
            return None;
        }
        let mut placements = Array1::zeros(is_member.len());
        let (mut members_above, mut others_above) = (0.0, 0.0);
        for tied in ranked(scores).chunk_by(|&a, &b| scores[a] == scores[b]) {
            let own: f64 = tied.iter().map(|&row| is_member[row]).sum();
            let rest = tied.len() as f64 - own;
            for &row in tied {
                placements[row] = match is_member[row] > 0.0 {
                    true => 1.0 - (others_above + rest / 2.0) / others,
                    false => (members_above + own / 2.0) / members,
                };
            }
            (members_above, others_above) = (members_above + own, others_above + rest);
        }
        let value = placements.dot(&is_member) / members;
        let sizes = is_member.mapv(|is| if is > 0.0 { members } else { others });
        let trials_a_row = Some(4.0 * members * others / (rows * rows));
        Some(Self {
            value,
            influence: (placements - value) / sizes,
            trials_a_row,
        })
    }

    fn variance_explained(truth: ArrayView1<f64>, scores: ArrayView1<f64>) -> Option<Self> {
        let (errors, squares) = ((&truth - &scores).pow2(), (&truth - truth.mean()?).pow2());
        let (total, left) = (squares.sum(), errors.sum() / squares.sum());
        truth.iter().any(|&one| one != truth[0]).then(|| Self {
            value: 1.0 - left,
            influence: (left * squares - errors) / total,
            trials_a_row: None,
        })
    }
}

/// Whose the rows are. A subject has one for each deal.
pub struct Units {
    /// The rows of each subject, and of each cluster.
    groupings: [Vec<Vec<usize>>; 2],
}

impl Units {
    pub fn new(subjects: &[usize], cluster_of: &[usize]) -> Self {
        let clusters = clustered(subjects.iter().map(|&subject| cluster_of[subject]));
        Self {
            groupings: [clustered(subjects), clusters],
        }
    }

    /// The square of half a 95% interval's width, with the square of its t. Few clusters can agree
    /// by luck, so it is never less than for independent subjects.
    fn spread(&self, influence: &Array1<f64>) -> [f64; 2] {
        let [of_subjects, of_clusters] = self.groupings.each_ref().map(|units| {
            let freedom = (units.len() as f64 - 1.0).max(1.0);
            let sums = units
                .iter()
                .map(|rows| influence.select(Axis(0), rows).sum());
            let variance = sums.map(|sum| sum * sum).sum::<f64>() * units.len() as f64 / freedom;
            let square = critical_t(0.05, freedom).powi(2);
            [square * SHARED_TRAINING * variance, square]
        });
        if of_subjects[0] > of_clusters[0] {
            of_subjects
        } else {
            of_clusters
        }
    }

    /// With its 95% interval.
    pub fn estimate(&self, measured: &Measured) -> Estimate {
        let (value, [spread, t_squared]) = (measured.value, self.spread(&measured.influence));
        let [lower, upper] = [-1.0, 1.0].map(|side: f64| match measured.trials_a_row {
            // Wilson's, which has a width even where no subject is misplaced.
            Some(a_row) => {
                let step = match spread > 1e-12 {
                    true => (spread / (value * (1.0 - value)))
                        .max(t_squared / (a_row * self.groupings[0].len() as f64)),
                    false => t_squared / (a_row * self.groupings[1].len() as f64),
                };
                let reach = (step * value * (1.0 - value) + step * step / 4.0).sqrt();
                ((value + step / 2.0 + side * reach) / (1.0 + step)).clamp(0.0, 1.0)
            }
            // On the logarithm of what is left, which cannot fall below 0.
            None => {
                let left = (1.0 - value).max(f64::EPSILON);
                let end = 1.0 - left * (-side * spread.sqrt() / left).min(50.0).exp();
                // A model that has found little predicts nearly the mean in every fold, and so
                // seems sure. It is no surer than a correlation is, by Fisher's transformation.
                let reach = (t_squared * SHARED_TRAINING / self.groupings[0].len() as f64).sqrt();
                let of_correlation = ((1.0 - left).max(0.0).sqrt().atanh() + reach)
                    .tanh()
                    .powi(2);
                if side > 0.0 {
                    end.max(of_correlation)
                } else {
                    end
                }
            }
        });
        Estimate {
            estimate: value,
            lower,
            upper,
        }
    }

    /// How far the first is ahead of the second, on the same rows.
    pub fn lead(&self, first: &Measured, second: &Measured) -> Estimate {
        let estimate = first.value - second.value;
        let reach = self.spread(&(&first.influence - &second.influence))[0].sqrt();
        Estimate {
            estimate,
            lower: estimate - reach,
            upper: estimate + reach,
        }
    }
}
