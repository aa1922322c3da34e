//! From the fields that give or seed topics to the guide that a fit follows.

use ndarray::{Array2, ArrayView2, Axis, concatenate, s};

use crate::data::Size;
use crate::data::axes::Facet;
use crate::data::corpus::Corpus;
use crate::fit::given::matching::Matched;
use crate::fit::given::{Earlier, GivenTopics, TopicsFrom, bytes_of_guide};
use crate::fitted::inheritance::{Inheritance, InheritedTopic};
use crate::fitted::memberships;
use crate::fitted::unmatched::by_name;
use crate::methods::context::Context;
use crate::methods::em::guide::{Groups, Guide, Lead};
use crate::model::tucker::component_name;
use crate::phrase::counted;
use crate::{Fit, FitError, FitParams, Mode, Ranks};

impl FitParams {
    /// The fit whose topics move in this one.
    fn earlier(&self) -> Option<&Earlier> {
        let from = self
            .topics_from
            .as_ref()
            .filter(|_| self.topics_move == Some(true))?;
        from.topics.as_ref()?.earlier.as_ref()
    }

    /// The ranks for a tensor with these `modes`. Given topics settle an `auto` number of topics, and
    /// those of a fit that move settle the groups too.
    pub(crate) fn settled_ranks(&self, modes: &[Mode; 3]) -> Result<Ranks, FitError> {
        let given = self
            .topics_from
            .as_ref()
            .map(TopicsFrom::found)
            .transpose()?;
        let seeded = self
            .seed_tokens
            .as_ref()
            .map(|seeds| seeds.among(&modes[2].labels));
        let led = given.map_or(0, |given| given.weights.ncols())
            + seeded.transpose()?.map_or(0, |topics| topics.ncols());
        let mut asked = self.ranks.asked();
        let topics = asked[asked.topics()].or(given.map(|_| led));
        if let Some(count) = topics.filter(|&count| count < led) {
            let reason = format!(
                "it asks for {}, and {led} are given or seeded: raise the third rank, or leave it to `auto`",
                counted(count, "topic")
            );
            return Err(FitError::parameter("ranks", reason));
        }
        if let Some(earlier) = self
            .earlier()
            .filter(|earlier| earlier.ranks.check_parts(modes).is_ok())
        {
            let theirs = earlier.ranks.asked();
            let agrees =
                |axis| asked.of_mode(axis) == [None] || asked.of_mode(axis) == theirs.of_mode(axis);
            if agrees(0) && agrees(1) {
                asked = theirs;
            }
        }
        let last = asked.topics();
        asked[last] = topics;
        Ok(Ranks::of(asked))
    }

    /// Whether its groups go on from those of an earlier fit, for a tensor with these `modes`.
    pub fn keeps_groups(&self, modes: &[Mode; 3]) -> bool {
        let ranks = self.earlier().zip(self.settled_ranks(modes).ok());
        ranks.is_some_and(|(earlier, own)| {
            (0..2).all(|axis| earlier.ranks.asked().of_mode(axis) == own.asked().of_mode(axis))
        })
    }

    /// About what its given and seeded topics add to a fit of so many `topics`.
    pub(crate) fn bytes_of_guidance(&self, size: Size, topics: f64) -> f64 {
        match self
            .topics_from
            .as_ref()
            .and_then(|from| from.topics.as_ref())
        {
            // With a copy of the counts, without the tokens that the topics lack.
            Some(given) => given.bytes_to_match(size.shape[2], topics) + 2.0 * size.tensor_bytes(),
            None if self.seed_tokens.is_some() => bytes_of_guide(size.shape[2], topics),
            None => 0.0,
        }
    }
}

/// For the cells that are fitted.
pub fn guide(
    params: &FitParams,
    corpus: &Corpus,
    context: &mut Context,
) -> Result<(Option<Guide>, Option<Inheritance>), FitError> {
    let tokens = &context.modes[2].labels;
    let Some(from) = &params.topics_from else {
        let none = Array2::zeros((tokens.len(), 0));
        return Ok((
            with_seeds(none.view(), Vec::new(), params, context.modes)?,
            None,
        ));
    };
    let given = from.found()?;
    let matched = given.matched(corpus, tokens, &mut context.warnings)?;
    let lead = |&coverage: &f64| match params.topics_move {
        Some(true) => Lead::Moving,
        _ => Lead::Fixed(coverage),
    };
    let leads = matched.coverages.iter().map(lead).collect();
    let earlier = params
        .earlier()
        .filter(|_| params.keeps_groups(context.modes));
    let guide =
        with_seeds(matched.topics.view(), leads, params, context.modes)?.map(|guide| Guide {
            groups: earlier.map(|earlier| groups(earlier, context.modes)),
            ..guide
        });
    Ok((guide, Some(inheritance(given, &matched, earlier.is_some()))))
}

/// With what only the finished fit can tell still to come.
fn inheritance(given: &GivenTopics, matched: &Matched, keeps_groups: bool) -> Inheritance {
    let topic = |(k, &weight_matched): (usize, &f64)| InheritedTopic {
        component: component_name(2, k),
        weight_matched,
        earlier_share: given.earlier.as_ref().map(|earlier| earlier.shares[k]),
        share: 0.0,
        drift: 0.0,
        rose: None,
        fell: None,
    };
    Inheritance {
        matched_by: matched.rank,
        counts_matched: matched.of_counts,
        keeps_groups,
        median_score: 0.0,
        topics: matched.coverages.iter().enumerate().map(topic).collect(),
    }
}

/// Some `given` topics, and then those that the `params` seed.
fn with_seeds(
    given: ArrayView2<f64>,
    mut leads: Vec<Lead>,
    params: &FitParams,
    modes: &[Mode; 3],
) -> Result<Option<Guide>, FitError> {
    let mut topics = given.to_owned();
    if let Some(seeds) = &params.seed_tokens {
        topics = concatenate![Axis(1), topics, seeds.among(&modes[2].labels)?];
        leads.resize(topics.ncols(), Lead::Seeded);
    }
    Ok((!leads.is_empty()).then_some(Guide {
        topics,
        leads,
        groups: None,
    }))
}

/// A new subject starts as the mean of the earlier ones, and a new time as the one before it.
fn groups(earlier: &Earlier, modes: &[Mode; 3]) -> Groups {
    let of_axis = |(facet, (mode, rows)): (Facet, &(Mode, Array2<f64>))| {
        let mut stand_in = rows.sum_axis(Axis(0)) / rows.nrows() as f64;
        let mut own = Array2::zeros((facet.mode.labels.len(), rows.ncols()));
        for (mut row, known) in own.rows_mut().into_iter().zip(by_name(mode, facet.mode)) {
            row.assign(&known.map_or(stand_in.view(), |label| rows.row(label)));
            if facet.is_time {
                stand_in.assign(&row);
            }
        }
        own
    };
    let facets = Facet::all(&earlier.ranks.asked(), modes).into_iter();
    Groups {
        memberships: facets.zip(&earlier.groups).map(of_axis).collect(),
        core: earlier.core.clone(),
    }
}

impl Fit {
    /// Its topics, for another fit's [`topics_from`](crate::FitParams::topics_from).
    pub fn given_topics(&self) -> GivenTopics {
        let of_axis = |at: usize| {
            let own = memberships::of_axis(self, at);
            (own.mode.clone(), own.values.into_owned())
        };
        GivenTopics {
            tokens: self.modes()[2].labels.clone(),
            weights: self.topic_weights().to_owned(),
            earlier: Some(Earlier {
                ranks: self.params().ranks,
                groups: (0..self.by_axis().topics()).map(of_axis).collect(),
                core: self.core().to_owned(),
                shares: self.shares()[2].clone(),
            }),
        }
    }

    /// What leads its repeats on other data. Topics that moved are found afresh, since a start from
    /// this fit's would hide how much they vary.
    pub(super) fn guide(&self) -> Result<Option<Guide>, FitError> {
        let fixed = self.fixed_topics();
        let leads = fixed
            .iter()
            .map(|topic| Lead::Fixed(topic.weight_matched))
            .collect();
        with_seeds(
            self.topic_weights().slice(s![.., ..fixed.len()]),
            leads,
            self.params(),
            self.modes(),
        )
    }
}
