//! `tensor_lda`: the paper's Bayesian model, with a uniform Dirichlet prior on every distribution,
//! by mean-field variational Bayes. Each draw's two groups and topic are its latent variables.

use ndarray::Axis;

use super::params::BaselineParams;
use super::shared::dirichlet::{lanes_to_weights, to_topics};
use super::shared::expectation::Expectation;
use super::shared::racing::{maximize, starting_models};
use crate::data::corpus::Corpus;
use crate::methods::context::{Context, Estimate};
use crate::methods::settings::Settings;
use crate::methods::spec::Spec;
use crate::model::dispersion::Dispersion;
use crate::model::tucker::clip_to_simplex;
use crate::numeric::solver::{History, Solver};
use crate::{Control, FitError, Model};

const PRIOR: f64 = 1.0;

pub const SPEC: Spec = Spec {
    needs_draws: true,
    ..Spec::iterative("Tensor LDA")
};

pub fn estimate(
    corpus: &Corpus,
    settings: &Settings,
    own: BaselineParams,
    context: &mut Context,
) -> Result<Estimate, FitError> {
    let overdispersion = Dispersion::new(corpus, settings.draws);
    let starts = starting_models(corpus, settings, own, context)?;
    let mut problem = Problem::new(corpus, starts[0].1.ranks(), &overdispersion.draws(0.0));
    let enter = |(start, model)| {
        Ok((
            start,
            Posterior::new(&model, &mut problem, context.control)?,
        ))
    };
    let starts: Vec<_> = starts
        .into_iter()
        .map(enter)
        .collect::<Result<_, FitError>>()?;
    let (
        Posterior {
            counts: mut mean, ..
        },
        refinement,
    ) = maximize(starts, &mut problem, settings, context)?;

    for memberships in &mut mean.factors[..2] {
        *memberships += PRIOR;
        clip_to_simplex(memberships, Axis(1));
    }
    mean.core += PRIOR;
    clip_to_simplex(&mut mean.core, Axis(2));
    to_topics(&mut mean.factors[2], PRIOR, &problem.occurs);
    Ok(Estimate::refined(mean, refinement, corpus))
}

pub struct Problem<'a> {
    expectation: Expectation<'a>,
    occurs: Vec<bool>,
}

impl<'a> Problem<'a> {
    pub fn new(corpus: &'a Corpus<'a>, ranks: [usize; 3], draws: &[f64]) -> Self {
        Self {
            expectation: Expectation::new(corpus, ranks, draws),
            occurs: corpus.occurring_tokens(),
        }
    }
}

pub struct Posterior {
    /// Each Dirichlet's parameters, less the prior.
    counts: Model,
    history: History,
}

impl Posterior {
    pub fn new(start: &Model, problem: &mut Problem, control: &Control) -> Result<Self, FitError> {
        Ok(Self {
            counts: problem.expectation.counts(start, control)?.1,
            history: History::default(),
        })
    }
}

impl Solver<Problem<'_>> for Posterior {
    // The bound is the log-likelihood of the model exp(E ln p), less each posterior's divergence
    // from its prior.
    fn step(&mut self, problem: &mut Problem, control: &Control) -> Result<(), FitError> {
        let weights = &mut self.counts;
        let from_priors = lanes_to_weights(&mut weights.factors[0], Axis(1), PRIOR, |_| true)
            + lanes_to_weights(&mut weights.factors[1], Axis(1), PRIOR, |_| true)
            + lanes_to_weights(&mut weights.core, Axis(2), PRIOR, |_| true)
            + lanes_to_weights(&mut weights.factors[2], Axis(0), PRIOR, |token| {
                problem.occurs[token]
            });
        let (from_data, counts) = problem.expectation.counts(weights, control)?;
        self.counts = counts;
        self.history
            .record_gain(-(from_data + from_priors) / problem.expectation.total_draws())
    }

    fn history(&self) -> &History {
        &self.history
    }
}
