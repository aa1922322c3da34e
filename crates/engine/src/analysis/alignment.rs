//! How topics persist, split and recombine as their number grows (Fukuyama, Sankaran and Symul).

use ndarray::{Array2, Axis};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::work::{Inputs, Outline, Studied, WithFit, Work};
use crate::base::error::within;
use crate::data::ValuesAre;
use crate::evaluate::holdout::refuse_holdout;
use crate::evaluate::tally::Tally;
use crate::fit::checked::Checked;
use crate::fitted::component_name;
use crate::fitted::ranking::heaviest;
use crate::fitting::HeldOut;
use crate::numeric::lanes::Batch;
use crate::phrase::named;
use crate::{Control, Fit, FitError, FitParams, Ranks, Stage, Warning, fitting};

const MOST_TOPICS: usize = 30;

/// Which models an alignment fits.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct AlignmentParams {
    /// Every number of topics from this to the third rank, which is at most 30, is fitted.
    #[schema(minimum = 1, maximum = 29)]
    pub min_topics: usize,
}

impl Default for AlignmentParams {
    fn default() -> Self {
        Self { min_topics: 2 }
    }
}

/// How topics persist, split and recombine as their number grows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Alignment {
    /// Model by model. Each model's topics have the numbers that a fit at its ranks gives them.
    pub topics: Vec<AlignedTopic>,
    /// For every pair of models.
    pub weights: Vec<Link>,
}

/// One topic of one model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct AlignedTopic {
    /// The number of topics in its model.
    pub model: usize,
    /// Its name, such as `topic_1`.
    pub component: String,
    /// Its mean weight over the cells.
    pub share: f64,
    /// The number of the largest model's topic that it leads to.
    pub path: usize,
    /// From 0 to 1: how closely it matches the topics on its path in other models.
    pub coherence: f64,
    /// Near the model's number of topics if later topics each descend from one, and near 1 if they
    /// recombine. Null in the largest model.
    pub refinement: Option<f64>,
    /// Its three heaviest tokens.
    pub top_tokens: Vec<String>,
    /// With `fit_id`: the number of that fit's topic that it has most in common with.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fit_topic: Option<usize>,
}

/// How much a topic of one model has in common with a topic of a larger one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Link {
    /// The number of topics in the smaller model.
    pub from_model: usize,
    /// In the smaller model, counted from 1.
    pub from_topic: usize,
    /// The same for the larger.
    pub to_model: usize,
    /// In the larger model, counted from 1.
    pub to_topic: usize,
    /// The mean over cells of the product of the two topics' weights.
    pub weight: f64,
    /// That as a share of the earlier topic.
    pub forward: f64,
    /// That as a share of the later topic.
    pub backward: f64,
}

impl AlignmentParams {
    pub(crate) fn check(
        &self,
        fit: &FitParams,
        shape: [usize; 3],
        values_are: ValuesAre,
    ) -> Result<Checked, FitError> {
        let params = fit.check(shape, values_are)?;
        refuse_holdout(fit.holdout)?;
        if !params.method.has_free_ranks() {
            let reason = format!(
                "`{}` cannot vary the third rank alone: choose another",
                named(&params.method)
            );
            return Err(FitError::parameter("method", reason));
        }
        if params.has_auto_ranks() || !(2..=MOST_TOPICS).contains(&params.ranks[2]) {
            let reason = format!(
                "give three numbers, the third being the most topics to fit, from 2 to \
                 {MOST_TOPICS}"
            );
            return Err(FitError::parameter("ranks", reason));
        }
        within("min_topics", self.min_topics, 1..=params.ranks[2] - 1)?;
        Ok(params)
    }
}

impl Work for WithFit<AlignmentParams> {
    type Output = Alignment;

    fn prepare(&mut self, outline: &Outline) -> Result<f64, FitError> {
        outline.prepare(&mut self.fit)?;
        let size = outline.size;
        let largest = self.own.check(&self.fit, size.shape, outline.values_are)?;
        let of_fit = outline.studied_fit().map_or(0, |fit| fit.ranks[2]);
        let topics = (self.own.min_topics..=largest.ranks[2]).sum::<usize>() + of_fit;
        Ok(largest.bytes(size) + size.column_bytes(topics))
    }

    /// Fits every number of topics up to the third rank, and links the models.
    fn perform(
        &self,
        inputs: &Inputs,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Alignment, FitError> {
        let (Self { fit: params, own }, tensor) = (self, inputs.tensor);
        let largest = own.check(params, tensor.shape(), tensor.values_are())?;
        let batch = Batch {
            stage: Stage::Aligning,
            count: largest.ranks[2] + 1 - own.min_topics,
            bytes: largest.bytes(inputs.outline().size),
        };
        let label = |token: usize| tensor.modes()[2].labels[token].to_owned();
        let mut tally = Tally::default();
        let models = tally.run(batch, control, |index, tally, control| {
            let topics = own.min_topics + index;
            let mut ranks = largest.by_axis;
            ranks[largest.by_axis.topics()] = topics;
            let params = FitParams {
                ranks: Ranks::given(ranks),
                ..params.clone()
            };
            let outcome = fitting::run(tensor, None, &params, HeldOut::ForThisMethod, control);
            let found = tally.count(&format!("with {topics} topics"), outcome, Fit::warnings)?;
            found
                .map(|fit| {
                    let top = |topic| heaviest(topic, 3).into_iter().map(label).collect();
                    let tops: Vec<_> = fit.topic_weights().columns().into_iter().map(top).collect();
                    Ok((fit.own_mixtures(tensor, control)?, tops))
                })
                .transpose()
        })?;
        let (mixtures, top_tokens): (Vec<_>, Vec<_>) = models.into_iter().flatten().unzip();
        tally.report(warnings);
        if mixtures.len() < 2 {
            return Err(FitError::Numerical("fewer than two fits held up".into()));
        }
        let mut alignment = align(&mixtures);
        alignment
            .topics
            .iter_mut()
            .zip(top_tokens.into_iter().flatten())
            .for_each(|(topic, tokens)| topic.top_tokens = tokens);
        if let Studied::Fit(fit) = inputs.studied {
            let own = fit.own_mixtures(tensor, control)?;
            let nearest = mixtures
                .iter()
                .flat_map(|model| Pair::of(&own, model).nearest());
            for (topic, k) in alignment.topics.iter_mut().zip(nearest) {
                topic.fit_topic = Some(k + 1);
            }
        }
        Ok(alignment)
    }
}

/// The weights between an earlier model's topics, in rows, and a later one's.
struct Pair {
    weight: Array2<f64>,
    forward: Array2<f64>,
    backward: Array2<f64>,
}

impl Pair {
    fn of(earlier: &Array2<f64>, later: &Array2<f64>) -> Self {
        let weight = earlier.t().dot(later) / earlier.nrows() as f64;
        let over = |axis: Axis| {
            &weight
                / &weight
                    .sum_axis(axis)
                    .mapv(|sum| sum.max(f64::MIN_POSITIVE))
                    .insert_axis(axis)
        };
        Self {
            forward: over(Axis(1)),
            backward: over(Axis(0)),
            weight,
        }
    }

    /// For each later topic, the earlier one that it has most in common with.
    fn nearest(&self) -> Vec<usize> {
        let closeness = &self.forward + &self.backward;
        let best = |column| heaviest(column, 1).pop().unwrap_or(0);
        closeness.columns().into_iter().map(best).collect()
    }
}

/// `mixtures` holds W3 (cells x topics) for each model, from the smallest.
pub(crate) fn align(mixtures: &[Array2<f64>]) -> Alignment {
    let count = mixtures.len();
    let size = |model: usize| mixtures[model].ncols();
    let pairs: Vec<Vec<Pair>> = (0..count)
        .map(|later| {
            mixtures[..later]
                .iter()
                .map(|earlier| Pair::of(earlier, &mixtures[later]))
                .collect()
        })
        .collect();
    let later_topics = |model: usize| {
        (model + 1..count).flat_map(move |later| (0..size(later)).map(move |k| (later, k)))
    };
    // The forward and backward weights between two topics, in either order.
    let shares = |a: (usize, usize), b: (usize, usize)| {
        let (earlier, row) = a.min(b);
        let (later, column) = a.max(b);
        (
            pairs[later][earlier].forward[[row, column]],
            pairs[later][earlier].backward[[row, column]],
        )
    };

    let mut paths: Vec<Vec<usize>> = (0..count).map(|model| (0..size(model)).collect()).collect();
    for (model, topic) in (0..count)
        .rev()
        .flat_map(|model| (0..size(model)).map(move |topic| (model, topic)))
    {
        let closeness = |other: &(usize, usize)| {
            let (forward, backward) = shares((model, topic), *other);
            forward + backward
        };
        if let Some((later, k)) =
            later_topics(model).max_by(|a, b| closeness(a).total_cmp(&closeness(b)))
        {
            paths[model][topic] = paths[later][k];
        }
    }

    let mut alignment = Alignment {
        topics: Vec::new(),
        weights: Vec::new(),
    };
    for own @ (model, topic) in
        (0..count).flat_map(|model| (0..size(model)).map(move |topic| (model, topic)))
    {
        let on_path = |other: usize| {
            let topics = (0..size(other)).filter(|&k| paths[other][k] == paths[model][topic]);
            topics
                .map(|k| shares(own, (other, k)))
                .map(|(fw, bw)| fw.min(bw))
                .reduce(|a, b| a + b)
        };
        let matches: Vec<f64> = (0..count)
            .filter(|&other| other != model)
            .filter_map(on_path)
            .collect();
        let inherited: f64 = later_topics(model)
            .map(|other| shares(own, other))
            .map(|(fw, bw)| fw * bw)
            .sum();
        alignment.topics.push(AlignedTopic {
            model: size(model),
            component: component_name(2, topic),
            share: mixtures[model].column(topic).sum() / mixtures[model].nrows() as f64,
            path: paths[model][topic] + 1,
            coherence: matches.iter().fold(0.0, |sum, term| sum + term)
                / matches.len().max(1) as f64,
            refinement: (model + 1 < count)
                .then(|| size(model) as f64 * inherited / (count - 1 - model) as f64),
            top_tokens: Vec::new(),
            fit_topic: None,
        });
        alignment
            .weights
            .extend(later_topics(model).map(|(later, k)| {
                let (forward, backward) = shares(own, (later, k));
                let weight = pairs[later][model].weight[[topic, k]];
                let from_model = size(model);
                let to_model = size(later);
                Link {
                    from_model,
                    from_topic: topic + 1,
                    to_model,
                    to_topic: k + 1,
                    weight,
                    forward,
                    backward,
                }
            }));
    }
    alignment
}
