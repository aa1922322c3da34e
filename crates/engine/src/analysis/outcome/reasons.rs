//! What carries the prediction, judged on the held-out subjects.
//!
//! Folds share most of their training subjects, so their weights would agree even on noise. What
//! each does for its own held-out subjects does not.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use super::measure::{Measured, Units, ranked};
use super::result::{Stretch, TokenReason, TopicReason};
use super::stretches::Stretches;
use super::training::Trained;
use super::validation::Validation;
use crate::Fit;
use crate::fitted::component_name;

/// For each class.
pub const MOST_TOKENS: usize = 100;
/// With fewer, a stretch says nothing.
const LEAST_SUBJECTS: usize = 6;

/// The sum of products of two matrices about their means, and the share of the `folds` of their
/// rows in which it is above 0.
fn agreement(a: ArrayView2<f64>, b: ArrayView2<f64>, folds: &[usize]) -> (f64, f64) {
    let [a, b] = [a.view(), b.view()].map(|all| &all - all.sum_axis(Axis(0)) / all.nrows() as f64);
    let products = (a * b).sum_axis(Axis(1));
    let rows: Vec<(usize, f64)> = folds
        .iter()
        .copied()
        .zip(products.iter().copied())
        .collect();
    let sums = rows
        .chunk_by(|a, b| a.0 == b.0)
        .map(|rows| rows.iter().map(|row| row.1).sum::<f64>());
    let above: Array1<f64> = sums.map(|sum| f64::from(sum > 0.0)).collect();
    (products.sum(), above.mean().unwrap_or(0.0))
}

/// What takes a sum of products to a correlation. It is 0 if either column is constant.
fn to_correlation(a: ArrayView1<f64>, b: ArrayView1<f64>) -> f64 {
    let varies =
        |own: ArrayView1<f64>| own.iter().any(|x| (x - own[0]).abs() > 1e-9 * own[0].abs());
    if varies(a) && varies(b) {
        (a.len() as f64 * a.std(0.0) * b.std(0.0)).recip()
    } else {
        0.0
    }
}

impl Validation<'_> {
    /// `weights` are those that were `trained` on everyone.
    pub fn tokens(
        &self,
        scores: &Array2<f64>,
        trained: &Trained,
        weights: &Array2<f64>,
    ) -> Vec<TokenReason> {
        let (names, used) = (
            &self.cohort.tensor.modes[2].labels,
            &trained.encoding.tokens,
        );
        let mut reasons = Vec::new();
        for (at, class) in self.cohort.truth.reported() {
            let (mut sums, mut helps) = (Array1::<f64>::zeros(used.len()), vec![0.0; used.len()]);
            for fold in &self.judged {
                for (token, &part) in fold.tokens.iter().zip(fold.parts.column(at)) {
                    if let Ok(place) = used.binary_search(token) {
                        sums[place] += part;
                        helps[place] += f64::from(part > 0.0);
                    }
                }
            }
            let scale = to_correlation(scores.column(at), self.truth.column(at));
            let weight =
                |column: usize| weights[[column, at]] * trained.rows.column(column).std(0.0);
            let best = ranked(sums.view()).into_iter().take(MOST_TOKENS);
            reasons.extend(best.filter(|&place| sums[place] > 0.0).map(|place| {
                TokenReason {
                    class: class.clone(),
                    token: names[used[place]].into(),
                    contribution: sums[place] * scale,
                    steadiness: helps[place] / self.judged.len() as f64,
                    weight: weight(place),
                    trend_weight: trained
                        .encoding
                        .has_trend()
                        .then(|| weight(used.len() + place)),
                }
            }));
        }
        reasons
    }

    /// `shares` has a row for each subject, which is NaN where its fold gave no topics.
    pub fn topics(
        &self,
        scores: &Array2<f64>,
        fit: &Fit,
        shares: &Array2<f64>,
    ) -> Vec<TopicReason> {
        let rows: Vec<usize> = (0..self.subjects.len())
            .filter(|&row| !shares[[self.subjects[row], 0]].is_nan())
            .collect();
        let folds: Vec<usize> = rows.iter().map(|&row| self.folds[row]).collect();
        let scores = scores.select(Axis(0), &rows);
        let shares = shares
            .select(Axis(0), &self.subjects)
            .select(Axis(0), &rows);
        let mut reasons = Vec::new();
        for (at, class) in self
            .cohort
            .truth
            .reported()
            .into_iter()
            .filter(|_| !rows.is_empty())
        {
            let signatures = fit.signatures();
            let reason = |k: usize| {
                let (score, share) = (scores.column(at), shares.column(k));
                let (sum, above) = agreement(
                    score.insert_axis(Axis(1)),
                    share.insert_axis(Axis(1)),
                    &folds,
                );
                TopicReason {
                    class: class.clone(),
                    component: component_name(2, k),
                    correlation: sum * to_correlation(score, share),
                    steadiness: if sum < 0.0 { 1.0 - above } else { above },
                    top_tokens: signatures[k].clone(),
                }
            };
            let mut own: Vec<TopicReason> = (0..shares.ncols()).map(reason).collect();
            own.sort_by(|a, b| b.correlation.abs().total_cmp(&a.correlation.abs()));
            reasons.extend(own);
        }
        reasons
    }

    pub fn stretches(&self, stretches: &Stretches) -> Vec<Stretch> {
        let stretch = |at: usize| {
            let scores = self.pooled(|fold| fold.by_stretch[at].view());
            let rows: Vec<usize> = (0..scores.nrows())
                .filter(|&row| !scores[[row, 0]].is_nan())
                .collect();
            let [truth, scores] = [&self.truth, &scores].map(|all| all.select(Axis(0), &rows));
            let [subjects, folds] = [&self.subjects, &self.folds]
                .map(|all| rows.iter().map(|&row| all[row]).collect::<Vec<_>>());
            let count = foldhash::HashSet::from_iter(&subjects).len();
            let measured =
                Measured::of(truth.view(), scores.view()).filter(|_| count >= LEAST_SUBJECTS)?;
            Some(Stretch {
                stretch: stretches.name(at).into(),
                subjects: count,
                figure: Units::new(&subjects, &self.cohort.cluster_of).estimate(&measured),
                steadiness: agreement(truth.view(), scores.view(), &folds).1,
            })
        };
        (0..stretches.len()).filter_map(stretch).collect()
    }
}
