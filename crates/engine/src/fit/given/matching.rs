//! Carrying given topics over to the tokens of a study.

use foldhash::{HashMap, HashSet};
use ndarray::{Array1, Array2, Axis};

use super::{FIELD, GivenTopics, ids};
use crate::data::corpus::Corpus;
use crate::data::frequencies::corpus_frequencies;
use crate::data::lineage::Rank;
use crate::data::lineage::taxa::Taxon;
use crate::phrase::{counted, largest, named};
use crate::warning::WarningCode;
use crate::{FitError, Labels, Warning};

/// Of the counts, and of the topics' weight.
const LEAST_MATCHED: f64 = 0.5;
/// Lineages replace the labels only if they match so much more.
const LEAST_GAIN: f64 = 0.01;
/// Single precision could not divide by a smaller weight.
const NEGLIGIBLE: f64 = 1e-12;
const RANKS: [Rank; 6] = [
    Rank::Species,
    Rank::Genus,
    Rank::Family,
    Rank::Order,
    Rank::Class,
    Rank::Phylum,
];

/// Given topics, over the tokens of a study.
pub struct Matched {
    /// Tokens x topics. Each column sums to 1.
    pub topics: Array2<f64>,
    /// The share of each topic's weight that the study's tokens have.
    pub coverages: Vec<f64>,
    /// The share of the study's counts that some topic has.
    pub of_counts: f64,
    /// `None` if the labels themselves were matched.
    pub rank: Option<Rank>,
}

/// The tokens of the study or of the topics, each with its share of the whole.
struct Side<'a> {
    labels: &'a Labels,
    taxa: Vec<Taxon<'a>>,
    shares: Array1<f64>,
}

/// One way to tell which tokens are the same.
struct Keys {
    rank: Option<Rank>,
    /// Of the study's tokens, and of the topics'.
    of: [Vec<String>; 2],
    /// Whether the other side has each of those, and the share of each side that it has.
    is_matched: [Vec<bool>; 2],
    matched: [f64; 2],
}

impl Keys {
    fn new(sides: &[Side; 2], rank: Option<Rank>, key: impl Fn(&Side, usize) -> String) -> Self {
        let of = sides.each_ref().map(|side| {
            (0..side.taxa.len())
                .map(|at| key(side, at))
                .collect::<Vec<_>>()
        });
        let is_matched = [0, 1].map(|own| {
            let others = of[1 - own].iter().zip(&sides[1 - own].shares);
            // A token that was listed without a count is still the same token.
            let present = others.filter(|(_, share)| own == 1 || **share > 0.0);
            let others: HashSet<&String> = present.map(|(key, _)| key).collect();
            of[own]
                .iter()
                .map(|key| others.contains(key))
                .collect::<Vec<bool>>()
        });
        let matched = [0, 1].map(|own| {
            let shares = sides[own].shares.iter().zip(&is_matched[own]);
            shares
                .map(|(share, &is)| share * f64::from(is))
                .sum::<f64>()
                .min(1.0)
        });
        Self {
            rank,
            of,
            is_matched,
            matched,
        }
    }

    fn least(&self) -> f64 {
        self.matched[0].min(self.matched[1])
    }

    /// Whether it loses distinctions that both sides make.
    fn merges_both(&self) -> bool {
        (self.of.iter()).all(|keys| 10 * keys.iter().collect::<HashSet<_>>().len() < 9 * keys.len())
    }

    /// The labels or the ids, unless a rank that one side has does better. No rank above the first
    /// that both have is tried, since any two studies match by phylum.
    fn best(sides: &[Side; 2]) -> Self {
        let by_label = Self::new(sides, None, |side, at| side.labels[at].to_owned());
        if by_label.least() > 1.0 - LEAST_GAIN {
            return by_label;
        }
        let by_id = Self::new(sides, None, |side, at| side.taxa[at].id.to_owned());
        let mut best = if by_id.least() > by_label.least() {
            by_id
        } else {
            by_label
        };
        let has = |side: &Side, rank| {
            let shares = side.taxa.iter().zip(&side.shares);
            shares
                .map(|(taxon, share)| share * f64::from(taxon.has(rank)))
                .sum::<f64>()
                >= 0.5
        };
        for rank in RANKS {
            let have = sides.iter().filter(|side| has(side, rank)).count();
            // Names without lineages are tried once, for their letter case.
            if have == 0 && rank != Rank::Genus {
                continue;
            }
            let keys = Self::new(sides, (have > 0).then_some(rank), |side, at| {
                side.taxa[at].key(rank)
            });
            let is_needless =
                best.least() >= LEAST_MATCHED && best.rank.is_none() && keys.merges_both();
            if keys.least() > best.least() + LEAST_GAIN && !is_needless {
                best = keys;
            }
            if have == 2 {
                break;
            }
        }
        best
    }

    /// The largest tokens of one side that the other lacks.
    fn unmatched<'a>(
        &'a self,
        sides: &'a [Side; 2],
        own: usize,
    ) -> impl Iterator<Item = (&'a str, f64)> {
        let tokens = sides[own]
            .labels
            .iter()
            .zip(sides[own].shares.iter().copied());
        let tokens = tokens.zip(&self.is_matched[own]);
        tokens
            .filter(|((_, share), is)| !**is && *share > 0.0)
            .map(|(token, _)| token)
    }

    fn in_words(&self, sides: &[Side; 2]) -> String {
        let [counts, weight] = self.matched.map(|share| 100.0 * share);
        let by = self.rank.map_or("name".into(), |rank| named(&rank));
        let mut text = format!(
            "by {by}, the topics have {counts:.1}% of the counts, and the data have {weight:.1}% of the topics' weight"
        );
        for (own, lacking) in ["The topics lack", "The data lack"].into_iter().enumerate() {
            // The end of a lineage says more than its start.
            let ends = self.unmatched(sides, own).map(|(label, share)| {
                let is_named = |level: &&str| !level.is_empty() && !level.ends_with("__");
                (
                    label.rsplit([';', '|']).find(is_named).unwrap_or(label),
                    share,
                )
            });
            if let count @ 1.. = self.unmatched(sides, own).count() {
                text += &format!(
                    ". {lacking} {}: {}",
                    counted(count, "token"),
                    largest(ends, 3)
                );
            }
        }
        text
    }

    /// Several of the study's tokens with one key share its weight by their frequencies, which
    /// gives the mixtures that their sum would.
    fn carry(&self, given: &GivenTopics, frequencies: &Array1<f64>) -> Array2<f64> {
        let mut members: HashMap<&String, Vec<usize>> = HashMap::default();
        for (token, key) in self.of[0].iter().enumerate() {
            members.entry(key).or_default().push(token);
        }
        let mut topics = Array2::zeros((frequencies.len(), given.weights.ncols()));
        for (key, weights) in self.of[1].iter().zip(given.weights.rows()) {
            let tokens = members.get(key).map_or(&[][..], Vec::as_slice);
            let size = |&token: &usize| frequencies[token] + f64::MIN_POSITIVE;
            let total: f64 = tokens.iter().map(size).sum();
            for token in tokens {
                topics
                    .row_mut(*token)
                    .scaled_add(size(token) / total, &weights);
            }
        }
        topics.mapv_into(|weight| if weight < NEGLIGIBLE { 0.0 } else { weight })
    }
}

impl GivenTopics {
    /// For a `corpus` with these `tokens`. Refuses unless the two sides are of the same tokens.
    pub(crate) fn matched(
        &self,
        corpus: &Corpus,
        tokens: &Labels,
        warnings: &mut Vec<Warning>,
    ) -> Result<Matched, FitError> {
        let mean = self.weights.sum_axis(Axis(1)) / self.weights.ncols() as f64;
        let sides = [
            (tokens, corpus_frequencies(corpus).into()),
            (&self.tokens, mean),
        ]
        .map(|(labels, shares)| Side {
            labels,
            taxa: Taxon::all(labels),
            shares,
        });
        ids::refuse_other_lineages([&sides[0].taxa, &sides[1].taxa])?;
        let keys = Keys::best(&sides);
        if keys.least() < LEAST_MATCHED {
            let reason = format!(
                "too few tokens match: {}. Each side needs half, so name the tokens alike, as with `taxonomy` and `taxonomy_rank`, and give a table a row for each token",
                keys.in_words(&sides)
            );
            return Err(FitError::parameter(FIELD, reason));
        }
        let mut topics = keys.carry(self, &sides[0].shares);
        let coverages = topics.sum_axis(Axis(0));
        if let Some(k) = coverages.iter().position(|&coverage| coverage == 0.0) {
            let reason = format!("the data have no token of topic {}: leave it out", k + 1);
            return Err(FitError::parameter(FIELD, reason));
        }
        topics /= &coverages;
        ids::refuse_other_company(corpus, &keys.of[0], topics.view())?;
        if (0..2).any(|own| keys.unmatched(&sides, own).next().is_some()) {
            warnings.push(WarningCode::UnknownTokens.because(keys.in_words(&sides)));
        }
        Ok(Matched {
            topics,
            coverages: coverages.iter().map(|coverage| coverage.min(1.0)).collect(),
            of_counts: keys.matched[0],
            rank: keys.rank,
        })
    }
}
