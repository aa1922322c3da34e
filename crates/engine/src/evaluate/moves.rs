//! Where a search for ranks can go: to larger models, or to the neighbours of some ranks.

use std::ops::Range;

use crate::data::axes::PerAxis;
use crate::fit::checked::Checked;
use crate::model::ranks::{MOST_SEARCHED, check_ranks};
use crate::{FitError, Method};

/// Each has about half as many components again as the one before. Studies have more kinds of
/// subject than of time.
pub const SEQUENCE: [[usize; 3]; 8] = [
    [2, 2, 3],
    [3, 3, 5],
    [5, 3, 8],
    [8, 4, 12],
    [12, 5, 16],
    [16, 6, 22],
    [24, 8, 28],
    [32, 12, 32],
];

/// Why the method cannot take these ranks.
pub fn refusal(ranks: PerAxis<usize>, shape: [usize; 3], params: &Checked) -> Option<FitError> {
    check_ranks(ranks.products(), shape)
        .and(params.method.check_rank_rule(ranks))
        .err()
}

/// One of those for axes of these `sizes`. The largest part of mode 1 is taken for the subjects,
/// and every other part is given as many groups as time.
pub fn spread([subjects, times, topics]: [usize; 3], sizes: PerAxis<usize>) -> PerAxis<usize> {
    let largest = sizes.span(0).max_by_key(|&at| sizes[at]);
    sizes.with(|at| match at {
        _ if at == sizes.topics() => topics,
        _ if Some(at) == largest => subjects,
        _ => times,
    })
}

/// How far a rank moves at a time. Among many components, one matters less than the luck of a fit.
fn stride(rank: usize) -> usize {
    ((rank + 2) / 6).max(1)
}

pub struct Moves<'a> {
    /// The ranks that are not `auto` there never move.
    pub params: &'a Checked,
    pub shape: [usize; 3],
    /// How many labels each axis has.
    pub sizes: PerAxis<usize>,
    /// The ranks that other evidence than held-out cells asks for.
    pub floor: PerAxis<usize>,
    /// Higher ranks are taken to have spare components.
    pub ceiling: PerAxis<usize>,
}

impl Moves<'_> {
    pub fn down(&self, from: PerAxis<usize>) -> Vec<PerAxis<usize>> {
        self.neighbours(from, |rank| rank - stride(rank))
    }

    pub fn up(&self, from: PerAxis<usize>) -> Vec<PerAxis<usize>> {
        self.neighbours(from, |rank| rank + stride(rank))
    }

    /// Other ranks, if these have `spare` components. Groups that must be kept get a topic more
    /// instead, to be told apart by.
    pub fn without_spares(
        &self,
        ranks: PerAxis<usize>,
        spare: PerAxis<usize>,
    ) -> Option<PerAxis<usize>> {
        let least = |at: usize| self.least(ranks, at);
        let mut wanted = ranks.with(|at| ranks[at].saturating_sub(spare[at]).max(least(at)));
        if (0..ranks.topics()).any(|at| ranks[at] < least(at) + spare[at]) {
            wanted[ranks.topics()] += 1;
        }
        self.nearest(wanted).filter(|&wanted| wanted != ranks)
    }

    /// With the rank of each axis in turn `changed`, but not to below its floor.
    fn neighbours(
        &self,
        from: PerAxis<usize>,
        changed: impl Fn(usize) -> usize,
    ) -> Vec<PerAxis<usize>> {
        let moved = |moves: PerAxis<bool>| {
            let ranks = from.with(|at| match moves[at] {
                true => changed(from[at]).max(self.least(from, at)),
                false => from[at],
            });
            self.nearest(ranks).filter(|&ranks| ranks != from)
        };
        let topics = from.topics();
        let with_topics = |own: usize| from.with(|at| at == own || at == topics);
        // A rank that cannot move alone takes the topics with it, or all the others.
        let along = |own: usize| {
            let alone = from.with(|at| at == own);
            [alone, with_topics(own), from.with(|_| true)]
                .into_iter()
                .find_map(moved)
        };
        // Where an axis has about a topic for each group, the two move together. A stride of either
        // alone would leave groups without topics, or topics without groups.
        let most = (0..topics).max_by_key(|&at| from[at]);
        let paired = most.filter(|&at| from[at].abs_diff(from[topics]) <= stride(from[at]));
        let is_bound =
            |own: usize| paired.is_some_and(|at| stride(from[at]) > 1 && with_topics(at)[own]);
        let is_free = |&own: &usize| !is_bound(own) && changed(from[own]) >= self.least(from, own);
        let together = paired.and_then(|own| moved(with_topics(own)));
        together
            .into_iter()
            .chain((0..from.len()).filter(is_free).filter_map(along))
            .collect()
    }

    /// The lowest that an axis should go from these `ranks`.
    fn least(&self, ranks: PerAxis<usize>, at: usize) -> usize {
        ranks[at].min(self.floor[at])
    }

    /// Lowers the open ranks until the data and the other ranks allow them.
    pub fn nearest(&self, wanted: PerAxis<usize>) -> Option<PerAxis<usize>> {
        let mut ranks = self.params.by_axis;
        let open = |axes: Range<usize>| axes.filter(|&at| self.params.is_auto[at]);
        for at in open(0..ranks.len()) {
            ranks[at] =
                wanted[at].clamp(1, self.sizes[at].min(MOST_SEARCHED).min(self.ceiling[at]));
        }
        for (axis, size) in self.shape.into_iter().enumerate() {
            while ranks.products()[axis] > size.min(MOST_SEARCHED)
                && let Some(at) = open(ranks.span(axis))
                    .filter(|&at| ranks[at] > 1)
                    .max_by_key(|&at| ranks[at])
            {
                ranks[at] -= 1;
            }
        }
        // Own mixtures tell topics apart however few the groups.
        let has_own = self.params.method == Method::HosvdEm;
        for at in open(0..ranks.len() - usize::from(has_own)) {
            ranks[at] = ranks[at].min(ranks.others(at));
        }
        refusal(ranks, self.shape, self.params)
            .is_none()
            .then_some(ranks)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{FitParams, Ranks, ValuesAre};

    /// On a large tensor where both modes have a plain effect.
    fn with_moves(test: impl FnOnce(Moves)) {
        let shape = [100, 50, 1000];
        let params = FitParams::new(Ranks::AUTO).check(shape, ValuesAre::Counts);
        test(Moves {
            params: &params.unwrap(),
            shape,
            sizes: shape.into(),
            floor: [2, 2, 1].into(),
            ceiling: [usize::MAX; 3].into(),
        });
    }

    fn flat(all: Vec<PerAxis<usize>>) -> Vec<[usize; 3]> {
        all.iter().map(|ranks| ranks.products()).collect()
    }

    #[test]
    fn low_ranks_move_by_one_and_high_ranks_by_more() {
        with_moves(|moves| {
            assert_eq!(
                flat(moves.down([3, 3, 5].into())),
                [[2, 3, 5], [3, 2, 5], [3, 3, 4]]
            );
            assert_eq!(
                flat(moves.up([12, 4, 22].into())),
                [[14, 4, 22], [12, 5, 22], [12, 4, 26]]
            );
        });
    }

    #[test]
    fn many_groups_with_a_topic_each_move_together_and_a_plain_effect_stays() {
        with_moves(|moves| {
            assert_eq!(flat(moves.down([16, 2, 17].into())), [[13, 2, 14]]);
            assert_eq!(
                flat(moves.up([16, 2, 17].into())),
                [[19, 2, 20], [16, 3, 17]]
            );
        });
    }

    #[test]
    fn spare_groups_go_unless_they_must_stay_and_then_get_a_topic() {
        with_moves(|moves| {
            let without = |ranks: [usize; 3], spare: [usize; 3]| {
                moves
                    .without_spares(ranks.into(), spare.into())
                    .map(|ranks| ranks.products())
            };
            assert_eq!(without([8, 4, 12], [0, 1, 2]), Some([8, 3, 10]));
            assert_eq!(without([8, 2, 8], [0, 1, 0]), Some([8, 2, 9]));
            assert_eq!(without([8, 2, 9], [0, 0, 0]), None);
        });
    }
}
