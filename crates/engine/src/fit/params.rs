//! A fit's parameters as they are asked for, and the builder for them.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::given::{GivenTopics, Seeds, TopicsFrom};
use crate::fields::{field_names, refuse_unknown, typed};
use crate::methods::{BaselineParams, EmParams};
use crate::{Method, Ranks, Setting, VertexHunting};

/// What to fit. Everything but the ranks has a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct FitParams {
    /// The numbers of mode-1 groups, mode-2 groups and topics, or `auto` for any or all of them.
    pub ranks: Ranks,
    /// The estimator.
    #[serde(default)]
    pub method: Method,
    /// The search for anchors.
    #[serde(default)]
    pub vertex_hunting: VertexHunting,
    /// The paper's c'. Tokens with a mean frequency under c' sqrt(ln max(N1, N2, R) / (cells M))
    /// are left out.
    #[serde(default)]
    pub threshold: f64,
    /// The number of draws behind each cell, for a tensor of proportions.
    pub cell_length: Option<f64>,
    /// Fixes every random choice.
    #[serde(default)]
    #[schema(format = "uint64")]
    pub seed: u64,
    /// The most steps that an iterative solver may take.
    pub max_iterations: Option<usize>,
    /// When to stop: the gain in one step over the divergence left, or an eigensolver's relative
    /// residual.
    pub tolerance: Option<f64>,
    /// The share of the observed cells to set aside and score the fit on.
    #[serde(default)]
    pub holdout: f64,
    /// For the iterative methods: how many starts to race. Those after the third, and all of
    /// `nncp`'s, follow `seed`.
    pub starts: Option<usize>,
    /// Topics to use as the first ones: the id of a fit, or in a form a file. That is a `model.npz`,
    /// an archive, or a table with a row for each token and a column for each topic.
    #[schema(value_type = Option<String>)]
    pub topics_from: Option<TopicsFrom>,
    /// Whether those adapt to these data. By default they stay as they are.
    pub topics_move: Option<bool>,
    /// A few tokens for each of some topics, by its name, such as `{"pets": ["CAT FOOD"]}`. In a form
    /// or a flag, it can also be repeated as `pets=CAT FOOD`.
    #[schema(value_type = Option<Object>)]
    pub seed_tokens: Option<Seeds>,
    /// Those that only `hosvd_em` takes.
    #[serde(flatten)]
    #[schema(inline)]
    pub em: EmParams,
    /// Those that only the other iterative methods take.
    #[serde(flatten)]
    #[schema(inline)]
    pub baseline: BaselineParams,
}

impl FitParams {
    /// The defaults, at the given ranks.
    pub fn new(ranks: impl Into<Ranks>) -> Self {
        Self {
            ranks: ranks.into(),
            method: Method::default(),
            vertex_hunting: VertexHunting::default(),
            threshold: 0.0,
            cell_length: None,
            seed: 0,
            max_iterations: None,
            tolerance: None,
            holdout: 0.0,
            starts: None,
            topics_from: None,
            topics_move: None,
            seed_tokens: None,
            em: EmParams::default(),
            baseline: BaselineParams::default(),
        }
    }

    /// From the fields of a request. An error names the one at fault.
    pub fn from_fields(fields: Map<String, Value>) -> Result<Self, String> {
        refuse_unknown(&fields, &field_names(&Self::new(Ranks::AUTO)))?;
        // Serde cannot say where it failed within a flattened part.
        typed::<EmParams>(fields.clone())?;
        typed::<BaselineParams>(fields.clone())?;
        typed(fields)
    }

    /// The name of a field that leads some topics.
    pub(crate) fn guiding_field(&self) -> Option<&'static str> {
        let given = self.topics_from.as_ref().map(|_| "topics_from");
        given.or(self.seed_tokens.as_ref().map(|_| "seed_tokens"))
    }

    /// Makes these the first topics. They stay as they are, unless [they move](Self::topics_move).
    #[must_use]
    pub fn topics_from(mut self, topics: GivenTopics) -> Self {
        self.topics_from = Some(topics.into());
        self
    }

    /// Lets the topics that were given adapt to the data.
    #[must_use]
    pub fn topics_move(mut self, do_move: bool) -> Self {
        self.topics_move = Some(do_move);
        self
    }

    /// Adds a topic that has these `tokens`, and whatever goes with them.
    #[must_use]
    pub fn seed_topic<T: Into<String>>(
        mut self,
        name: &str,
        tokens: impl IntoIterator<Item = T>,
    ) -> Self {
        let tokens = tokens.into_iter().map(Into::into).collect();
        self.seed_tokens
            .get_or_insert_default()
            .0
            .push((name.to_owned(), tokens));
        self
    }

    /// Chooses the estimator.
    #[must_use]
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Chooses the search for anchors.
    #[must_use]
    pub fn vertex_hunting(mut self, vertex_hunting: VertexHunting) -> Self {
        self.vertex_hunting = vertex_hunting;
        self
    }

    /// Leaves out rare tokens, by the paper's c'.
    #[must_use]
    pub fn threshold(mut self, threshold: f64) -> Self {
        self.threshold = threshold;
        self
    }

    /// Gives the number of draws behind each cell of a tensor of proportions.
    #[must_use]
    pub fn cell_length(mut self, cell_length: f64) -> Self {
        self.cell_length = Some(cell_length);
        self
    }

    /// Fixes every random choice.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Limits the steps of an iterative solver.
    #[must_use]
    pub fn max_iterations(mut self, max_iterations: usize) -> Self {
        self.max_iterations = Some(max_iterations);
        self
    }

    /// Says when an iterative solver stops.
    #[must_use]
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = Some(tolerance);
        self
    }

    /// Sets this share of the observed cells aside, and scores the fit on them.
    #[must_use]
    pub fn holdout(mut self, holdout: f64) -> Self {
        self.holdout = holdout;
        self
    }

    /// Fixes the overdispersion, which `hosvd_em` otherwise estimates.
    #[must_use]
    pub fn dispersion(mut self, dispersion: f64) -> Self {
        self.em.dispersion = Some(dispersion);
        self
    }

    /// Sets `hosvd_em`'s pseudo-count on each entry of the core, and the least on a membership.
    #[must_use]
    pub fn prior(mut self, prior: f64) -> Self {
        self.em.prior = Some(prior);
        self
    }

    /// Sets `hosvd_em`'s pseudo-occurrences of each token in each topic.
    #[must_use]
    pub fn token_prior(mut self, token_prior: f64) -> Self {
        self.em.token_prior = Some(token_prior);
        self
    }

    /// Says how many starts an iterative method races.
    #[must_use]
    pub fn starts(mut self, starts: usize) -> Self {
        self.starts = Some(starts);
        self
    }

    /// Starts an iterative method from random models alone.
    #[must_use]
    pub fn random_starts(mut self, are_random: bool) -> Self {
        self.baseline.random_starts = Some(are_random);
        self
    }

    /// Fixes how smooth in time `hosvd_em` makes the memberships of mode 2. `0.0` is not at all.
    #[must_use]
    pub fn smoothing(mut self, smoothing: impl Into<Setting>) -> Self {
        self.em.smoothing = Some(smoothing.into());
        self
    }

    /// Sets the pseudo-count of `hosvd_em` on each entry of A1 and A2, apart from that on the core.
    #[must_use]
    pub fn membership_prior(mut self, prior: impl Into<Setting>) -> Self {
        self.em.membership_prior = Some(prior.into());
        self
    }

    /// Sets how closely, in draws, a sample's own mixture follows the population's in `hosvd_em`.
    #[must_use]
    pub fn concentration(mut self, concentration: impl Into<Setting>) -> Self {
        self.em.concentration = Some(concentration.into());
        self
    }
}
