//! The tokens that can be tested, with what all their tests share.

use ndarray::Array1;

use super::super::study::Study;
use super::mixed::{PILOT, correlation, typical_correlation};
use super::rarefied::Columns;
use super::rarity::Rarity;
use crate::{Fit, Tensor};

/// No sample is drawn down by more for closure.
const MOST_DOUBLINGS: f64 = 7.0;

pub struct Tokens<'a> {
    pub fit: &'a Fit,
    pub columns: Columns,
    /// Those that can be tested, and the most widespread of them.
    pub tested: Vec<usize>,
    pub pilot: Vec<usize>,
    pub correlation: f64,
}

impl<'a> Tokens<'a> {
    pub fn new(fit: &'a Fit, tensor: &Tensor, depths: &[f64], study: &Study) -> Self {
        let columns = Columns::of(tensor, &study.kept, depths);
        let mut rarity = Rarity::of(study);
        let is_common = |&token: &usize| rarity.allows(columns.of_token(token).map(|(row, _)| row));
        let tested: Vec<usize> = (0..tensor.shape()[2]).filter(is_common).collect();
        let mut pilot = tested.clone();
        pilot.sort_by_key(|&token| std::cmp::Reverse(columns.of_token(token).len()));
        pilot.truncate(PILOT);
        let depths = depths_for(&columns.totals, &Array1::zeros(study.kept.len()));
        let of_token = |&token: &usize| {
            let (values, _) = columns.rarefied(&[token], &depths, &depths, |_| 0);
            correlation(values.row(0), &study.grouping.subjects.clusters)
        };
        Self {
            correlation: typical_correlation(pilot.iter().map(of_token).collect()),
            fit,
            columns,
            tested,
            pilot,
        }
    }
}

/// The largest depths at which a typical token has one expected count everywhere, if its share is
/// so many `doublings` up in each sample.
pub fn depths_for(totals: &[f64], doublings: &Array1<f64>) -> Vec<f64> {
    let factors = doublings.mapv(|up| up.clamp(-MOST_DOUBLINGS, MOST_DOUBLINGS).exp2());
    let reached = totals
        .iter()
        .zip(&factors)
        .map(|(total, factor)| total * factor);
    let common = reached.fold(f64::INFINITY, f64::min);
    factors.iter().map(|factor| common / factor).collect()
}
