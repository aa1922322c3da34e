//! The one verdict on each topic of a fit.

use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::directions;
use super::halves::Split;
use super::recurrence::{LEAST_AGREEMENT, Recurrence, Shares, told_apart};
use super::sorted::Sorted;
use super::tally::Tally;
use crate::data::Size;
use crate::data::corpus::Corpus;
use crate::fit::checked::Checked;
use crate::model::tucker::component_name;
use crate::numeric::statistics::quantile;
use crate::{Control, FitError, Mode};

/// How often the data are cut for a verdict, unless more is asked for. A topic can miss in two cuts
/// by bad luck, and still pass.
pub const USUAL_TRIALS: usize = 5;

/// Which topics of a fit come back in other subjects.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Verdict {
    /// How many times the data were cut in half for it. Of two verdicts on a fit, the one with more
    /// counts.
    pub trials: usize,
    /// In the fit's order. Empty for a single topic, or a single cell.
    pub topics: Vec<TopicSupport>,
}

/// How well a topic comes back.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct TopicSupport {
    /// Its name, such as `topic_1`.
    pub topic: String,
    /// Whether its agreement, which is one of the next two, is above `noise`.
    pub supported: bool,
    /// Its agreement between halves of the cells, for a study with fewer than 8 subjects.
    pub by_cells: Option<f64>,
    /// Its agreement between halves of the subjects: how the shares correlate that separate fits
    /// give the same samples. It is the median over the trials.
    pub by_subjects: Option<f64>,
    /// The agreement that a topic must pass, 0.65.
    pub noise: f64,
}

impl TopicSupport {
    /// Its one figure, whichever way the data were split.
    pub fn agreement(&self) -> f64 {
        let known = self.by_cells.into_iter().chain(self.by_subjects);
        known.fold(1.0, f64::min)
    }
}

impl Verdict {
    /// From each topic's agreement in those of the `trials` that held up.
    fn of(agreements: &[Vec<f64>], split: Split, trials: usize) -> Self {
        let of_topic = |k: usize| {
            let mut all: Vec<f64> = agreements.iter().map(|trial| trial[k]).collect();
            let agreement = quantile(&mut all, 0.5);
            TopicSupport {
                topic: component_name(2, k),
                supported: agreement > LEAST_AGREEMENT,
                by_cells: (split == Split::Cells).then_some(agreement),
                by_subjects: (split == Split::Subjects).then_some(agreement),
                noise: LEAST_AGREEMENT,
            }
        };
        let count = agreements.first().map_or(0, Vec::len);
        Self {
            trials,
            topics: (0..count).map(of_topic).collect(),
        }
    }

    /// How many of the topics come back.
    pub fn supported(&self) -> usize {
        self.topics.iter().filter(|one| one.supported).count()
    }

    /// What was divided.
    pub fn split(&self) -> Split {
        match self.topics.iter().any(|one| one.by_subjects.is_some()) {
            true => Split::Subjects,
            false => Split::Cells,
        }
    }
}

/// A fit that is to be judged.
pub struct Judged<'a> {
    /// The cells that were fitted.
    pub corpus: &'a Corpus<'a>,
    pub modes: &'a [Mode; 3],
    /// With the ranks and the smoothing that it came to.
    pub params: &'a Checked,
    pub has_own_mixtures: bool,
    pub topics: ArrayView2<'a, f64>,
    pub shares: &'a [f64],
}

/// Halves are fitted a second time with half as many topics again. With no more than the fit, they
/// often spend them otherwise, and miss a real one for want of room.
fn with_room(topics: usize) -> usize {
    topics + topics.div_ceil(2)
}

/// Beside the tensor.
pub fn bytes(params: &Checked, size: Size) -> f64 {
    let own = Sorted::size(size);
    let topics = with_room(params.load(size).ranks[2] as usize).min(size.shape[2]);
    let mut most = Recurrence::bytes(params, own).max(directions::bytes(own));
    if params.allows_own_mixtures() {
        most = most.max(Recurrence::bytes(
            &params.without_groups(topics).roughly(),
            own,
        ));
    }
    Sorted::bytes(size) + most
}

impl Judged<'_> {
    /// For a study that has so many `directions`.
    fn for_halves(&self, directions: usize) -> Vec<Checked> {
        // Halves that were told the topics would agree on them, whatever their data.
        let free = self.params.with_guide(None);
        let mut ranks = free.by_axis;
        let count = ranks[ranks.topics()];
        if self.has_own_mixtures {
            let mut counts = vec![count.min(directions), with_room(count).min(directions)];
            counts.dedup();
            // Where the samples fill few directions, a start decides which simplex holds them.
            let alone = |topics: usize| match free.without_groups(topics) {
                params if directions > directions::MOST_COUNTED || topics > count => {
                    params.roughly()
                }
                params => params,
            };
            return counts.into_iter().map(alone).collect();
        }
        if self.params.method.has_free_ranks() {
            ranks[self.params.by_axis.topics()] = count.min(directions);
        }
        vec![free.at(ranks)]
    }

    /// In each trial, both halves must find a topic, and agree on it with the fit and each other.
    pub fn verdict(
        &self,
        trials: usize,
        seed: u64,
        tally: &mut Tally,
        control: &Control,
    ) -> Result<Verdict, FitError> {
        let count = self.params.ranks[2];
        if count == 1 || trials == 0 {
            return Ok(Verdict::default());
        }
        let study = Sorted::of(self.corpus, self.modes, self.params);
        // Other cuts than those that chose the number of topics, which would flatter it.
        let Some(recurrence) = Recurrence::new(&study, self.params.draws, !seed) else {
            return Ok(Verdict::default());
        };
        let apart = told_apart(self.shares, self.params.ranks, self.has_own_mixtures);
        let own =
            recurrence
                .compared
                .shares(study.by_token(self.topics).view(), &apart, control)?;
        let least = |first: &[Shares], second: &[Shares]| {
            let [first, second] = [first, second].map(|half| own.found_in(half));
            let pairs = [[&first, &second], [&own, &first], [&own, &second]];
            let pairs = pairs.map(|[one, other]| one.agreement(other));
            let least = |k: usize| pairs.iter().map(|pair| pair[k]).fold(1.0, f64::min);
            (0..count).map(least).collect::<Vec<f64>>()
        };
        let mut with_up_to = |topics: usize, span| {
            let control = &control.part(None, span);
            let found =
                recurrence.of_halves(&self.for_halves(topics), trials, tally, control, least)?;
            Ok::<_, FitError>(Verdict::of(&found, recurrence.halves.split, trials))
        };
        let directions = directions::of(&study.corpus, &study.modes, self.params, control)?;
        // Groups pool the samples, and can show one direction more than those do by themselves.
        if !self.has_own_mixtures && directions > 1 && directions + 1 == count {
            let [fewer, all] = [
                with_up_to(directions, 0.0..0.5)?,
                with_up_to(count, 0.5..1.0)?,
            ];
            return Ok(if all.supported() > fewer.supported() {
                all
            } else {
                fewer
            });
        }
        with_up_to(directions, 0.0..1.0)
    }
}
