//! What the refinement maximizes: a weighted multinomial likelihood with Dirichlet priors.
//!
//! With n a cell's effective draws, y its frequencies and d the fitted ones, that is the sum of
//! `n y ln d`, plus each parameter's logarithm times its pseudo-count. `docs/method.md` has those,
//! and says how a cell's own mixture enters d.

use super::guide::{Guide, Lead};
use super::problem::Problem;
use super::structure::Structure;
use crate::Setting;
use crate::data::draws::{Worth, occurrence_sizes};
use crate::data::kernels::gradient::GradientPass;
use crate::numeric::single::PaddedF32;

/// Priors are at least these shares of a cell's and of the corpus's weight. That keeps every
/// parameter clear of the subnormal numbers, and is far too little to move an estimate.
const LEAST_PRIOR: f64 = 1e-9;
const LEAST_TOKEN_PRIOR: f64 = 1e-18;
const LARGEST_PRIOR: f64 = 1e9;

/// The token prior draws the topics together, and the likelihood then presses the memberships
/// against their bounds to make up for it. A1 and A2 each get this share of the token prior's whole
/// mass, to press back. Anchoring afterwards undoes the shrinkage that is common to all labels.
const COUNTERWEIGHT: f64 = 0.5;

/// Own mixtures shrink the token prior with the population's share of the draws, but only so far.
/// At full strength it would flatten the topics that few cells have.
const LEAST_OF_TOKEN_PRIOR: f64 = 0.4;

/// A moving topic's prior has this share of the draws of an average topic. That hardly slows one
/// that the data have, and keeps one that they lack.
const HOLD_ON_MOVING: f64 = 0.05;
/// A seed's pseudo-count in its topic, as a share of its count in the data. With much less, the
/// topic of a rare seed turns to another theme. More would only overstate the seed.
const HOLD_ON_SEEDS: f64 = 0.15;

/// Weights and pseudo-counts here are in units of the mean cell's weight.
pub struct Objective<'a> {
    pub pass: GradientPass<'a>,
    /// The pseudo-count on each parameter of the axes of modes 1 and 2 and then the core, row by
    /// row.
    pub priors: Vec<Vec<f32>>,
    /// The pseudo-count on each entry of A3, and their sum over one topic.
    pub token_prior: PaddedF32,
    pub token_prior_total: f64,
    pub guide: Option<&'a Guide>,
    /// What that adds to the sum, for each topic that it leads.
    pub guide_totals: Vec<f64>,
    /// Of the topics that it fixes.
    pub coverages: Vec<f64>,
    /// What all the cells together are worth, in draws.
    pub total_draws: f64,
    pub structure: Structure<'a>,
    /// For each axis of modes 1 and 2, in draws. Call [`Self::weigh`] after changing them.
    pub membership_priors: Vec<f64>,
    /// What the cells were last weighed by.
    pub worth: Worth,
    /// Whether the topics are to stay as they are.
    pub holds_topics: bool,
    /// The share of the draws that bear on the population's model.
    pub population_share: f64,
    pub problem: &'a Problem<'a>,
}

impl<'a> Objective<'a> {
    /// Call [`Self::weigh`] next.
    pub fn new(problem: &'a Problem<'a>, structure: Structure<'a>) -> Self {
        let prior = match problem.own.membership_prior {
            Setting::Amount(prior) => prior,
            Setting::Auto => problem.own.prior,
        };
        Self {
            pass: GradientPass::new(
                problem.corpus,
                problem.packs.clone(),
                structure.ranks.products(),
            ),
            priors: Default::default(),
            token_prior: PaddedF32::zeros(0, 0),
            token_prior_total: 0.0,
            guide: None,
            guide_totals: Vec::new(),
            coverages: Vec::new(),
            total_draws: 0.0,
            structure,
            membership_priors: vec![prior; structure.ranks.topics()],
            worth: Worth::default(),
            holds_topics: false,
            population_share: 1.0,
            problem,
        }
    }

    /// Call [`Self::weigh`] next.
    pub fn follow(&mut self, guide: &'a Guide) {
        self.guide = Some(guide);
        self.coverages = guide.coverages();
        self.holds_topics = self.coverages.len() == self.structure.ranks.products()[2];
    }

    /// Gives each cell what it is worth, and scales the priors to match.
    pub fn weigh(&mut self, worth: Worth) {
        let Problem { corpus, own, .. } = self.problem;
        let draws = &self.problem.overdispersion.draws(worth.dispersion);
        self.worth = worth;
        let cells = draws.len() as f64;
        let by_axis = self.structure.ranks;
        let ranks = by_axis.products();
        self.total_draws = draws.iter().sum();
        let unit = self.total_draws / cells;
        let weights: Vec<f64> = draws.iter().map(|draws| draws / unit).collect();
        self.pass.set_weights(&weights);
        if worth.concentration.is_some() {
            let independence = draws.iter().map(|&draws| worth.independence(draws));
            self.pass.set_independence(independence);
        }
        self.population_share = worth.population_share(draws);

        let token_prior = own.token_prior * self.population_share.max(LEAST_OF_TOKEN_PRIOR);
        let pseudo_count = |size: Option<f64>| {
            size.map_or(0.0, |size| {
                (token_prior * size / unit).clamp(LEAST_TOKEN_PRIOR * cells, LARGEST_PRIOR)
            })
        };
        let by_token: Vec<f64> = occurrence_sizes(corpus, draws).map(pseudo_count).collect();
        self.token_prior = PaddedF32::from_fn(by_token.len(), ranks[2], |token, _| by_token[token]);
        self.token_prior_total = by_token.iter().map(|&count| f64::from(count as f32)).sum();

        if let Some(guide) = self.guide {
            self.add_priors_of(guide, &weights);
        }

        let scale = self.scale_of_priors() / unit;
        let in_units = |prior: f64| (prior * scale).clamp(LEAST_PRIOR, LARGEST_PRIOR);
        let counterweight = COUNTERWEIGHT
            * self.population_share
            * self.token_prior_total
            * (ranks[2] - self.coverages.len()) as f64;
        let spread = |base: f64, share: f64, entries: usize| {
            std::iter::repeat_n(
                (base + counterweight * share / entries as f64) as f32,
                entries,
            )
        };
        self.priors.clear();
        for axis in 0..2 {
            // In proportion to each label's own data, so that a label with little is not swamped.
            let mut shares = vec![0.0; corpus.shape[axis]];
            corpus
                .cells
                .iter()
                .zip(&weights)
                .for_each(|(cell, weight)| shares[cell.index(axis)] += weight / cells);
            for at in by_axis.span(axis) {
                let base = in_units(self.membership_priors[at]);
                let rows = self.structure.row_shares(at, &shares).into_iter();
                self.priors.push(
                    rows.flat_map(|share| spread(base, share, by_axis[at]))
                        .collect(),
                );
            }
        }
        self.priors
            .push(vec![in_units(own.prior) as f32; ranks.iter().product()]);
    }

    /// For cells of these `weights`.
    fn add_priors_of(&mut self, guide: &Guide, weights: &[f64]) {
        let corpus = self.problem.corpus;
        let scale = (corpus.cells.iter().zip(weights)).map(|(cell, weight)| weight / cell.length);
        let counts = corpus.token_sums(&scale.collect::<Vec<f64>>());
        let average = weights.len() as f64 / self.structure.ranks.products()[2] as f64;
        self.guide_totals = vec![0.0; guide.leads.len()];
        for ((token, k), &weight) in guide.topics.indexed_iter() {
            let added = match guide.leads[k] {
                Lead::Moving => HOLD_ON_MOVING * average * weight,
                Lead::Seeded if weight > 0.0 => HOLD_ON_SEEDS * counts[token],
                _ => continue,
            };
            self.token_prior.row_mut(token)[k] += added as f32;
            self.guide_totals[k] += added;
        }
    }

    /// Of those on the memberships and the core, which would swamp the few draws that own mixtures
    /// leave to the population.
    pub fn scale_of_priors(&self) -> f64 {
        self.population_share.sqrt()
    }

    /// A weighted sum over the corpus, as a mean over its effective draws.
    pub fn per_draw(&self, sum: f64) -> f64 {
        sum / self.problem.corpus.cells.len() as f64
    }
}
