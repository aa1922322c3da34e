//! What a fit answers about topics that it was given.

use std::borrow::Cow;

use ndarray::{Array1, Array2, ArrayView2, Axis, aview1};

use super::inheritance::{Inheritance, InheritedTopic, SampleScore};
use crate::data::corpus::Corpus;
use crate::data::lineage::taxa::representatives;
use crate::numeric::statistics::quantile;
use crate::{Fit, Model, Tensor};

impl Model {
    /// As a fit with fixed topics is scored. They say nothing of the tokens that they lack, so each
    /// of those is expected at its overall frequency.
    pub(crate) fn with_background(&self, frequencies: &[f64]) -> Self {
        let mut model = self.clone();
        let totals = model.factors[2].sum_axis(Axis(1));
        let lacking = totals.mapv(|total| f64::from(total == 0.0)) * aview1(frequencies);
        model.factors[2] *= 1.0 - lacking.sum();
        model.factors[2] += &lacking.insert_axis(Axis(1));
        model
    }
}

impl Fit {
    /// What became of the topics that it was given, if any.
    pub fn inheritance(&self) -> Option<&Inheritance> {
        self.record.diagnostics.inheritance.as_ref()
    }

    /// Those of them that stayed as they were.
    pub fn fixed_topics(&self) -> &[InheritedTopic] {
        let fixed = self
            .inheritance()
            .filter(|_| self.params().topics_move != Some(true));
        fixed.map_or(&[], |own| &own.topics)
    }

    /// The model that its errors are of.
    pub(super) fn scored_model(&self) -> Cow<'_, Model> {
        match self.fixed_topics() {
            [] => Cow::Borrowed(&self.model),
            _ => Cow::Owned(self.model.with_background(self.corpus_frequencies())),
        }
    }

    /// The topics as samples are placed on them. A fixed one also has weight on tokens that the data
    /// lack, and that counts against it.
    pub(super) fn topics_for_placing(&self) -> Array2<f64> {
        let mut topics = self.topic_weights().to_owned();
        for (mut column, given) in topics.columns_mut().into_iter().zip(self.fixed_topics()) {
            column *= given.weight_matched;
        }
        topics
    }

    /// For each cell of the fitted `tensor`, given its [`own`](Self::own_mixtures) mixture. Tokens
    /// are summed to the rank at which fixed topics were matched, since those know no finer one.
    pub fn sample_scores(&self, tensor: &Tensor, own: ArrayView2<f64>) -> Vec<SampleScore> {
        let rank = self
            .inheritance()
            .filter(|_| !self.fixed_topics().is_empty());
        let groups = representatives(&self.modes()[2].labels, rank.and_then(|own| own.matched_by));
        let mut topics = Array2::zeros(self.topic_weights().raw_dim());
        for (&group, weights) in groups.iter().zip(self.topics_for_placing().rows()) {
            topics.row_mut(group).scaled_add(1.0, &weights);
        }
        let (overlaps, totals) = (topics.t().dot(&topics), topics.sum_axis(Axis(1)));
        let (corpus, mut frequencies) = (Corpus::of(tensor), vec![0.0; groups.len()]);
        let of_cell = tensor.cells.iter().zip(own.rows()).map(|(cell, mixture)| {
            corpus
                .entries(cell)
                .for_each(|(token, value)| frequencies[groups[token]] += value / cell.length);
            let [mut matched, mut product, mut square] = [0.0; 3];
            for group in corpus.entries(cell).map(|(token, _)| groups[token]) {
                let frequency = std::mem::take(&mut frequencies[group]);
                matched += frequency * f64::from(totals[group] > 0.0);
                product += frequency * topics.row(group).dot(&mixture);
                square += frequency * frequency;
            }
            let lengths = (square * overlaps.dot(&mixture).dot(&mixture)).sqrt();
            SampleScore {
                matched: matched.min(1.0),
                score: (product / lengths).min(1.0),
            }
        });
        of_cell.collect()
    }

    /// Fills in the rest of its inheritance, once it has its own mixtures. The topics began as
    /// `given`.
    pub(crate) fn settle_inheritance(&mut self, tensor: &Tensor, given: ArrayView2<f64>) {
        let scores = self
            .stored_mixtures()
            .map(|own| self.sample_scores(tensor, own));
        let mut scores: Vec<f64> = scores.iter().flatten().map(|one| one.score).collect();
        let do_move = self.fixed_topics().is_empty();
        let diagnostics = &mut self.record.diagnostics;
        let Some(found) = &mut diagnostics.inheritance else {
            return;
        };
        found.median_score = quantile(&mut scores, 0.5);
        for (k, topic) in found.topics.iter_mut().enumerate() {
            topic.share = diagnostics.shares[2][k];
            if do_move {
                let change: Array1<f64> =
                    &self.model.factors[2].column(k) - &given.column(k) * topic.weight_matched;
                let most = |sign: f64| {
                    let token = (0..change.len())
                        .max_by(|&a, &b| (sign * change[a]).total_cmp(&(sign * change[b])));
                    token.map(|token| tensor.modes[2].labels[token].to_owned())
                };
                topic.drift = change.iter().map(|gain| gain.max(0.0)).sum();
                (topic.rose, topic.fell) = (most(1.0), most(-1.0));
            }
        }
    }
}
