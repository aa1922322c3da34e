//! How many topics: about as many as come back when the halves are given plenty.
//!
//! In a real study about the same share of the topics comes back however many are fitted, so the
//! best agreement by itself would pick any number. The count of those that do come back is steady,
//! and sets the scale. Near it, the best agreement finds a number that cuts no topic in two.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::directions;
use super::recurrence::{LEAST_AGREEMENT, Recurrence, Shares};
use super::sorted::Sorted;
use super::tally::Tally;
use crate::fit::checked::Checked;
use crate::numeric::statistics::quantile;
use crate::{Control, FitError};

/// More than most studies bear out, and as many as a reader takes in.
const PLENTY: usize = 16;
/// The numbers that are tried on the way down.
const LADDER: [usize; 11] = [2, 3, 4, 5, 6, 7, 8, 9, 10, 12, PLENTY];
/// The choice lies within this share of the most that came back.
const LEEWAY: f64 = 0.2;
/// Each number is tried on about so many nonzeros, in between so many cuts.
const AMPLE_NONZEROS: usize = 1_000_000;
const LEAST_CUTS: usize = 2;
const MOST_CUTS: usize = 4;

/// One number of topics, and how well they come back.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct TopicCandidate {
    /// How many each half was fitted with.
    pub topics: usize,
    /// How many of those agree by more than 0.65, on average over the cuts.
    pub come_back: f64,
    /// Whether all of them do, in most cuts.
    pub all_come_back: bool,
    /// Their mean agreement.
    pub agreement: f64,
}

/// How halves are fitted while the ranks are still open.
pub struct Trying<'a> {
    params: &'a Checked,
    /// The highest number to try, and the highest that may be listed.
    most: usize,
    directions: usize,
}

impl<'a> Trying<'a> {
    /// The ranks that are `auto` in the `params` must stand at generous numbers of groups.
    pub fn new(study: &Sorted, params: &'a Checked, control: &Control) -> Result<Self, FitError> {
        let directions = directions::of(&study.corpus, &study.modes, params, control)?;
        let most = match directions {
            few @ ..=directions::MOST_COUNTED => few,
            _ => PLENTY,
        };
        Ok(Self {
            params,
            most,
            directions,
        })
    }

    /// For a fit with so many `topics`.
    pub fn params(&self, topics: usize) -> Checked {
        // Samples that vary in so many ways need no groups to show their topics.
        if self.most >= PLENTY && self.params.allows_own_mixtures() {
            return self.params.without_groups(topics).roughly();
        }
        let mut ranks = self.params.by_axis;
        ranks[self.params.by_axis.topics()] = topics;
        self.params.at(ranks)
    }

    /// Tries the numbers that are `listed`, or else as many as the choice takes.
    pub fn candidates(
        &self,
        listed: Option<&[usize]>,
        recurrence: &Recurrence,
        tally: &mut Tally,
        control: &Control,
    ) -> Result<Vec<TopicCandidate>, FitError> {
        let nonzeros = recurrence.halves.corpus.nonzeros();
        let cuts = AMPLE_NONZEROS
            .div_ceil(nonzeros.max(1))
            .clamp(LEAST_CUTS, MOST_CUTS);
        let mut tried: Vec<TopicCandidate> = Vec::new();
        loop {
            let done = tried.len();
            let next = match listed {
                Some(listed) => listed
                    .iter()
                    .filter(|count| (2..=self.directions).contains(count))
                    .nth(done)
                    .copied(),
                None => self.next(&tried),
            };
            let Some(topics) = next else {
                tried.sort_by_key(|one| one.topics);
                return Ok(tried);
            };
            let control = &control.piece_of_about(done, 6);
            let paired = |first: &[Shares], second: &[Shares]| {
                first[0].agreement(&first[0].found_in(second))
            };
            let found =
                recurrence.of_halves(&[self.params(topics)], cuts, tally, control, paired)?;
            tried.push(TopicCandidate::of(topics, &found));
        }
    }

    /// Down the ladder as far as a number could be chosen, and then up while all come back.
    fn next(&self, tried: &[TopicCandidate]) -> Option<usize> {
        let Some(lowest) = tried.iter().map(|one| one.topics).min() else {
            return (self.most > 1).then_some(self.most);
        };
        let whole = tried.iter().filter(|one| one.all_come_back);
        let is_new = |count: &usize| tried.iter().all(|one| one.topics != *count);
        match whole.map(|one| one.topics).max() {
            Some(highest) => Some(highest + 1).filter(|count| *count <= self.most && is_new(count)),
            None => (LADDER.into_iter().rfind(|&count| count < lowest))
                .filter(|count| count >= near_the_count(tried).start()),
        }
    }
}

impl TopicCandidate {
    /// From each topic's agreement in each of some `cuts`.
    fn of(topics: usize, cuts: &[Vec<f64>]) -> Self {
        let all = || cuts.iter().flatten();
        let count = cuts.len().max(1) as f64;
        let least = |cut: &Vec<f64>| cut.iter().copied().fold(1.0, f64::min);
        let mut least: Vec<f64> = cuts.iter().map(least).collect();
        Self {
            topics,
            come_back: all().filter(|&&one| one > LEAST_AGREEMENT).count() as f64 / count,
            all_come_back: !cuts.is_empty() && quantile(&mut least, 0.5) > LEAST_AGREEMENT,
            agreement: all().sum::<f64>() / count / topics as f64,
        }
    }
}

/// More than plenty count only as a rank of the data's own, at which all come back.
fn usable(tried: &[TopicCandidate]) -> impl DoubleEndedIterator<Item = &TopicCandidate> {
    (tried.iter()).filter(|one| one.topics <= PLENTY || one.all_come_back)
}

/// Around the most topics that came back.
fn near_the_count(tried: &[TopicCandidate]) -> RangeInclusive<usize> {
    let most = usable(tried).map(|one| one.come_back).fold(0.0, f64::max);
    let [least, most] = [-LEEWAY, LEEWAY].map(|side| (most * (1.0 + side)).round() as usize);
    least..=most
}

/// Of some that were `tried`, in rising order. It is 1 if no two topics came back.
pub fn chosen(tried: &[TopicCandidate]) -> usize {
    let near = near_the_count(tried);
    let enough = || usable(tried).filter(|one| one.topics >= *near.start());
    let within = usable(tried).filter(|one| near.contains(&one.topics));
    let best = (enough().rfind(|one| one.all_come_back))
        .or_else(|| within.max_by(|a, b| a.agreement.total_cmp(&b.agreement)))
        .or_else(|| enough().next().filter(|_| *near.end() > 1));
    best.map_or(1, |one| one.topics)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For numbers of topics, each with how many agree by 0.9. The others agree by 0.3.
    fn choice(counts: &[(usize, usize)]) -> usize {
        let candidate = |&(topics, back): &(usize, usize)| {
            let cut = (0..topics).map(|k| if k < back { 0.9 } else { 0.3 });
            TopicCandidate::of(topics, &[cut.collect()])
        };
        chosen(&counts.iter().map(candidate).collect::<Vec<_>>())
    }

    #[test]
    fn the_choice_is_the_best_near_the_most_that_came_back() {
        assert_eq!(
            choice(&[(2, 2), (8, 5), (9, 7), (10, 6), (12, 9), (16, 10)]),
            9
        );
        assert_eq!(choice(&[(4, 4), (5, 5), (6, 4), (16, 3)]), 5);
        assert_eq!(choice(&[(3, 1), (16, 11), (20, 11)]), 16);
        assert_eq!(choice(&[(12, 10), (16, 12), (22, 19)]), 12);
        assert_eq!(choice(&[(22, 22)]), 22);
        assert_eq!([choice(&[]), choice(&[(2, 0), (3, 1)])], [1, 1]);
    }
}
