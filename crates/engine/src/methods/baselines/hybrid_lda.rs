//! `hybrid_lda`: latent Dirichlet allocation on the cells by variational Bayes (Blei, Ng and
//! Jordan), with both priors at 1 / K3, and then the steps of [`hybrid`].

use ndarray::{Array2, Axis};

use super::params::BaselineParams;
use super::shared::dirichlet::{lanes_to_weights, to_topics, to_weights};
use super::shared::documents::{Document, Documents};
use super::shared::hybrid;
use super::shared::racing::{maximize, starting_models};
use crate::data::corpus::Corpus;
use crate::methods::context::{Context, Estimate};
use crate::methods::settings::Settings;
use crate::methods::spec::Spec;
use crate::model::tucker::clip_to_simplex;
use crate::numeric::solver::{History, Solver};
use crate::numeric::special::digamma;
use crate::{Control, FitError, Model};

/// Updates of a cell's posterior for each update of the topics. It goes on from where it was.
const CELL_UPDATES: usize = 3;

pub const SPEC: Spec = hybrid::spec("Hybrid LDA");

pub fn estimate(
    corpus: &Corpus,
    settings: &Settings,
    own: BaselineParams,
    context: &mut Context,
) -> Result<Estimate, FitError> {
    let starts = starting_models(corpus, settings, own, context)?;
    let mut documents = Documents::new(corpus, settings.draws);
    let enter = |(start, model)| Ok((start, Posterior::new(&model, &documents, context.control)?));
    let starts: Vec<_> = starts
        .into_iter()
        .map(enter)
        .collect::<Result<_, FitError>>()?;
    let (posterior, refinement) = maximize(starts, &mut documents, settings, context)?;
    let (topics, mixtures) = posterior.means(&documents);
    let model = hybrid::complete(corpus, topics, mixtures.view(), settings, context)?;
    Ok(Estimate::refined(model, refinement, corpus))
}

/// The Dirichlets' parameters, less the prior.
pub struct Posterior {
    /// R x K3.
    topics: Array2<f64>,
    /// Cells x K3, row by row.
    cells: Vec<f64>,
    history: History,
}

impl Posterior {
    pub fn new(start: &Model, documents: &Documents, control: &Control) -> Result<Self, FitError> {
        let mut cells: Vec<f64> = start
            .mixtures(&documents.corpus.cells)
            .into_iter()
            .collect();
        let visit = |document: &mut Document, state: &mut [f64], _: &mut ()| {
            let mixture = state.to_vec();
            document.allocate(&mixture, state);
            document.commit(&mixture);
            Ok(0.0)
        };
        let topics = documents
            .sweep(
                &start.factors[2],
                (&mut cells, start.ranks()[2]),
                &(),
                control,
                visit,
            )?
            .counts;
        Ok(Self {
            topics,
            cells,
            history: History::default(),
        })
    }

    fn prior(&self) -> f64 {
        (self.topics.ncols() as f64).recip()
    }

    /// A3 and the cells' mixtures.
    pub fn means(mut self, documents: &Documents) -> (Array2<f64>, Array2<f64>) {
        let prior = self.prior();
        let rank = self.topics.ncols();
        let mut mixtures = Array2::from_shape_fn((self.cells.len() / rank, rank), |(cell, k)| {
            self.cells[cell * rank + k] + prior
        });
        clip_to_simplex(&mut mixtures, Axis(1));
        to_topics(&mut self.topics, prior, &documents.occurs);
        (self.topics, mixtures)
    }
}

impl Solver<Documents<'_>> for Posterior {
    fn step(&mut self, documents: &mut Documents, control: &Control) -> Result<(), FitError> {
        let prior = self.prior();
        let rank = self.topics.ncols();
        let from_prior = lanes_to_weights(&mut self.topics, Axis(0), prior, |token| {
            documents.occurs[token]
        });
        let visit = |document: &mut Document, counts: &mut [f64], weights: &mut Vec<f64>| {
            for _ in 1..CELL_UPDATES {
                let log_total = digamma(document.length + 1.0);
                weights
                    .iter_mut()
                    .zip(&*counts)
                    .for_each(|(to, count)| *to = (digamma(count + prior) - log_total).exp());
                document.allocate(weights, counts);
            }
            weights.copy_from_slice(counts);
            let from_prior = to_weights(weights, prior, |_| true);
            document.allocate(weights, counts);
            document.commit(weights);
            Ok(document.log_likelihood(weights) - from_prior)
        };
        let swept = documents.sweep(
            &self.topics,
            (&mut self.cells, rank),
            &vec![0.0; rank],
            control,
            visit,
        )?;
        self.topics = swept.counts;
        self.history
            .record_gain(documents.objective(swept.bound - from_prior))
    }

    fn history(&self) -> &History {
        &self.history
    }
}
