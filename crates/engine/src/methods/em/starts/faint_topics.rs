//! A second chance for the topics that a start hardly uses.
//!
//! Where the corners of a spectral start are outliers, a few topics get nearly all the weight. The
//! token prior then flattens the others before they can grow, and the fit ends with idle topics and
//! with groups of times that are alike. So each faint topic is boosted in one group of times, where
//! it can learn what is commoner then. One that finds nothing fades again.

use ndarray::{Axis, aview1};

use super::{BLEND, blend_for};
use crate::Start;
use crate::data::corpus::Corpus;
use crate::methods::em::objective::Objective;
use crate::methods::em::structure::{Parameters, Structure};
use crate::model::tucker::clip_to_simplex;

/// A topic is faint with less than this of an equal share.
const FAINT: f64 = 0.2;
/// The weight that it is given, and how far it is moved towards the tokens' overall frequencies.
/// Both are less for very clean data.
const BOOST: f64 = 0.2;
const FLATTENING: f64 = 0.5;

/// `residual` is that of the [starts](super::Starts::residual). The trimmed start leaves topics out
/// on purpose, as they would fit only noise.
pub fn revive_all(starts: &mut [(Start, Parameters)], objective: &Objective, residual: f64) {
    for (kind, start) in starts {
        if *kind != Start::TrimmedSpectral {
            revive(
                start,
                &objective.structure,
                objective.problem.corpus,
                residual,
            );
        }
    }
}

fn revive(start: &mut Parameters, structure: &Structure, corpus: &Corpus, residual: f64) {
    let [_, _, shares] = structure.model(start).shares(corpus);
    let strength = blend_for(residual) / BLEND;
    let topics = &mut start.factors[start.ranks.topics()];
    let overall = topics.dot(&aview1(&shares));
    // Without groups of times, those of subjects take their place.
    let axis = Axis(usize::from(start.core.dim().1 > 1));
    let groups = (0..start.core.len_of(axis)).cycle();
    let faint = (0..shares.len()).filter(|&topic| shares[topic] * (shares.len() as f64) < FAINT);
    for (topic, group) in faint.zip(groups) {
        let mut mixtures = start.core.index_axis_mut(axis, group);
        mixtures
            .column_mut(topic)
            .mapv_inplace(|weight| weight + strength * BOOST);
        clip_to_simplex(&mut mixtures, Axis(1));
        topics
            .column_mut(topic)
            .zip_mut_with(&overall, |own, overall| {
                *own += strength * FLATTENING * (overall - *own);
            });
    }
}

#[cfg(test)]
mod tests {
    use ndarray::s;

    use super::*;
    use crate::testing::{from_dense, largest_gap, planted, sampled};

    #[test]
    fn only_a_faint_topic_is_boosted_and_in_one_group_of_times() {
        let mut model = planted([10, 8, 30], [2, 2, 3], 1);
        let tensor = from_dense(&sampled(&model, 50, 1));
        model.core.fill(0.5);
        model.core.slice_mut(s![.., .., 2]).fill(0.0);
        let mut start = Parameters::from(model.clone());
        let structure = Structure {
            ranks: start.ranks,
            parts: [&[], &[]],
            smooth: None,
        };
        revive(&mut start, &structure, &Corpus::of(&tensor), 1.0);

        let boosted = ndarray::array![[1.0 / 6.0, 0.0], [1.0 / 6.0, 0.0]];
        assert!(largest_gap(&start.core.slice(s![.., .., 2]), &boosted) < 1e-12);
        let [before, after] = [&model.factors[2], &start.factors[2]];
        assert_eq!(before.slice(s![.., ..2]), after.slice(s![.., ..2]));
        assert!(before.column(2) != after.column(2) && (after.column(2).sum() - 1.0).abs() < 1e-12);
    }
}
