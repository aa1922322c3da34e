//! A subject's samples as one row of numbers.
//!
//! Each sample becomes its profile at a common depth, less the mean profile of its setting. The row
//! holds the mean of those, their trend in time, and how each setting, such as a body site, differs.

use std::cmp::Reverse;

use ndarray::{Array1, Array2, Axis, s};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::ValuesAre;
use crate::analysis::profiles::{USUAL_POWER, common_depth, profiles, rows};
use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::data::time::{Occasion, Occasions};
use crate::numeric::dense::add;

pub const MOST_SETTINGS: usize = 12;
/// A token that one subject alone has says nothing of another.
const LEAST_HOLDERS: usize = 2;
/// An eigendecomposition of this size takes some seconds.
const LARGEST_SIDE: usize = 3000;

/// The most numbers in a row, for so many subjects.
pub fn most_columns(subjects: usize) -> usize {
    match subjects > LARGEST_SIDE {
        true => LARGEST_SIDE,
        false => (30_000_000 / subjects.max(1)).min(100_000),
    }
}

/// How samples are turned into a row, as learned from some of them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = OutcomeEncoding)]
pub struct Encoding {
    /// The places of those that are used, among all the tokens.
    pub tokens: Vec<usize>,
    /// The number of counts that deeper samples are brought down to.
    pub depth: f64,
    /// For each label of mode 2, its rank in time from -1 to 1. Empty without a trend.
    ranks: Vec<f64>,
    /// The numbers of the settings that have columns of their own.
    settings: Vec<usize>,
    /// The mean profile in each of those, and then that of all samples.
    centres: Vec<Vec<f64>>,
}

/// All that counts of when and where a sample was taken.
#[derive(Clone, Copy)]
pub struct Context {
    pub rank: f64,
    /// Its place among the encoding's own.
    pub setting: Option<usize>,
}

/// Those of up to `most` tokens that the most subjects have.
pub fn commonest(holders: &[usize], least: usize, most: usize) -> Vec<usize> {
    let mut tokens: Vec<usize> = (0..holders.len())
        .filter(|&token| holders[token] >= least)
        .collect();
    tokens.sort_by_key(|&token| Reverse(holders[token]));
    tokens.truncate(most);
    tokens.sort_unstable();
    tokens
}

/// The place of each of so many tokens among the `kept` ones.
pub fn places(kept: &[usize], count: usize) -> Vec<Option<usize>> {
    let mut places = vec![None; count];
    (0..)
        .zip(kept)
        .for_each(|(at, &token)| places[token] = Some(at));
    places
}

/// The settings that at least two `samples` have, from the commonest. None if there is only one.
pub fn main_settings(samples: &Corpus, occasions: &Occasions) -> Vec<usize> {
    let mut cells = vec![0; occasions.settings.len()];
    samples
        .cells
        .iter()
        .for_each(|cell| cells[occasions.settings[cell.index(1)]] += 1);
    let mut settings = commonest(&cells, 2, MOST_SETTINGS);
    settings.retain(|&setting| cells[setting] < samples.cells.len());
    settings
}

impl Encoding {
    /// From the `training` samples of a cohort with so many `subjects`.
    pub fn learn(
        training: &Corpus,
        values_are: ValuesAre,
        occasions: &Occasions,
        subjects: usize,
    ) -> Self {
        let mut own = Self {
            tokens: Vec::new(),
            depth: f64::MAX,
            ranks: ranks(training, occasions),
            settings: main_settings(training, occasions),
            centres: Vec::new(),
        };
        let (mut holders, mut latest) = (vec![0; training.shape[2]], vec![None; training.shape[2]]);
        for cell in training.cells.iter() {
            for (token, _) in training.entries(cell) {
                holders[token] +=
                    usize::from(latest[token].replace(cell.at[0]) != Some(cell.at[0]));
            }
        }
        own.tokens = commonest(
            &holders,
            LEAST_HOLDERS,
            most_columns(subjects) / own.blocks(),
        );
        let kept = own.restricted(training, &places(&own.tokens, training.shape[2]));
        if !kept.cells.is_empty() {
            own.depth = common_depth(&kept, values_are);
        }
        let profiles = profiles(&kept, values_are, USUAL_POWER, Some(own.depth));

        let (contexts, all) = (own.contexts(occasions), own.settings.len());
        let mut sums = Array2::<f64>::zeros((all + 1, own.tokens.len()));
        let mut counts = Array1::<f64>::zeros(all + 1);
        for cell in profiles.cells.iter() {
            for row in contexts[cell.index(1)].setting.into_iter().chain([all]) {
                counts[row] += 1.0;
                profiles
                    .entries(cell)
                    .for_each(|(token, x)| sums[[row, token]] += x);
            }
        }
        own.centres = rows(&(sums / counts.mapv(|count| count.max(1.0)).insert_axis(Axis(1))));
        own
    }

    pub fn has_trend(&self) -> bool {
        !self.ranks.is_empty()
    }

    pub fn settings(&self) -> usize {
        self.settings.len()
    }

    /// Each has a column for each token: the mean, any trend, and then the settings.
    pub fn blocks(&self) -> usize {
        1 + usize::from(self.has_trend()) + self.settings.len()
    }

    pub fn width(&self) -> usize {
        self.blocks() * self.tokens.len()
    }

    /// For each label of the mode 2 that it was learned with.
    pub fn contexts(&self, occasions: &Occasions) -> Vec<Context> {
        let context = |(label, setting): (usize, &usize)| Context {
            rank: self.ranks.get(label).copied().unwrap_or(0.0),
            setting: self.settings.iter().position(|own| own == setting),
        };
        occasions.settings.iter().enumerate().map(context).collect()
    }

    /// For any other occasion. `in_order` are the labels of that mode, from the earliest.
    pub fn context(
        &self,
        occasion: Occasion,
        occasions: &Occasions,
        in_order: &[usize],
    ) -> Context {
        let timed = occasions
            .timeline
            .as_ref()
            .zip(occasion.time)
            .filter(|_| self.has_trend());
        let near = timed
            .into_iter()
            .flat_map(|(timeline, time)| timeline.between(in_order, time).0);
        Context {
            rank: near.map(|(label, weight)| weight * self.ranks[label]).sum(),
            setting: self
                .settings
                .iter()
                .position(|&own| Some(own) == occasion.setting),
        }
    }

    /// Other tokens are left out before anything else, so that new samples need no filter.
    fn restricted(&self, samples: &Corpus, columns: &[Option<usize>]) -> Corpus<'static> {
        let mut kept = Corpus::empty([samples.shape[0], samples.shape[1], self.tokens.len()]);
        kept.reserve(samples.nonzeros());
        for cell in samples.cells.iter() {
            kept.push(
                cell.at,
                samples
                    .entries(cell)
                    .filter_map(|(token, x)| Some((columns[token]?, x))),
            );
        }
        kept
    }

    /// `columns` has the place of each of their tokens among those that are used.
    pub fn profiles(
        &self,
        samples: &Corpus,
        columns: &[Option<usize>],
        values_are: ValuesAre,
    ) -> Corpus<'static> {
        let kept = self.restricted(samples, columns);
        let values = profiles(&kept, values_are, USUAL_POWER, Some(self.depth))
            .values
            .into_owned();
        Corpus {
            values: values.into(),
            ..kept
        }
    }

    /// For some `cells` of the `profiles`. Without any it is all zeros, as for an average subject.
    pub fn row(&self, profiles: &Corpus, cells: &[Cell], contexts: &[Context]) -> Array1<f64> {
        let (tokens, count) = (self.tokens.len(), cells.len() as f64);
        let mut row = vec![0.0; self.width()];
        let mut of_centres = Array2::<f64>::zeros((self.blocks(), self.centres.len()));
        for cell in cells {
            let Context { rank, setting } = contexts[cell.index(1)];
            // A trend through few samples is mostly noise.
            let trend = self.has_trend().then(|| (1, rank / (count + 1.0)));
            let own = setting.map(|at| (self.blocks() - self.settings.len() + at, count.recip()));
            for (block, weight) in [(0, count.recip())].into_iter().chain(trend).chain(own) {
                of_centres[[block, setting.unwrap_or(self.settings.len())]] += weight;
                profiles
                    .entries(cell)
                    .for_each(|(token, x)| row[block * tokens + token] += weight * x);
            }
        }
        for ((block, at), &weight) in of_centres
            .indexed_iter()
            .filter(|(_, weight)| **weight != 0.0)
        {
            add(&mut row[block * tokens..], -weight, &self.centres[at]);
        }
        let mut row = Array1::from(row);
        self.contrast_settings(&mut row);
        row
    }

    /// Leaves each setting only how it differs from the others. A difference in all of them is then
    /// taken to be twice as likely, in variance, as one between them.
    fn contrast_settings(&self, row: &mut Array1<f64>) {
        let (tokens, count) = (self.tokens.len(), self.settings.len());
        for token in (0..tokens).filter(|_| count > 1) {
            let first = (self.blocks() - count) * tokens + token;
            let mut own = row.slice_mut(s![first..; tokens]);
            own -= own.sum() / count as f64;
            own *= (count as f64 / 2.0).sqrt();
        }
    }
}

/// That of each label of mode 2 among the `training` samples, unless those have only one time.
pub fn ranks(training: &Corpus, occasions: &Occasions) -> Vec<f64> {
    let Some(timeline) = &occasions.timeline else {
        return Vec::new();
    };
    let mut times: Vec<f64> = training
        .cells
        .iter()
        .map(|cell| timeline.times[cell.index(1)])
        .collect();
    times.sort_by(f64::total_cmp);
    let rank = |time: &f64| {
        let both = times.partition_point(|other| other < time)
            + times.partition_point(|other| other <= time);
        both as f64 / times.len() as f64 - 1.0
    };
    match times.first() == times.last() {
        true => Vec::new(),
        false => timeline.times.iter().map(rank).collect(),
    }
}
