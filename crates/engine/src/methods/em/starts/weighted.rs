//! One start: the paper's steps, taken roughly, on cells weighted by what they are worth.

use ndarray::{Array2, Axis, aview1};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::Exp1;

use crate::data::corpus::Corpus;
use crate::data::kernels::gram::TokenGram;
use crate::data::time::spline::Basis;
use crate::methods::context::Context;
use crate::methods::hosvd::eigenvectors::leading_subspace;
use crate::methods::hosvd::missing_cells::Effort;
use crate::methods::hosvd::subspaces::LabelSubspaces;
use crate::methods::hosvd::topics::Topics;
use crate::methods::hosvd::{assemble, core_tensor, memberships, missing_cells, score, topics};
use crate::methods::settings::Settings;
use crate::model::anchor_tokens::trust_in_tokens;
use crate::model::sampling::dirichlet;
use crate::model::tucker::clip_to_simplex;
use crate::numeric::dense::dot;
use crate::numeric::lanczos::{Accuracy, Eigenpairs};
use crate::numeric::simd::Padded;
use crate::{FitError, Model};

/// The leading subspace of mode 3, with each token multiplied by its scale.
pub struct Decomposition {
    pub spectrum: Eigenpairs,
    /// How many of its directions are stronger than sampling noise.
    pub above_noise: usize,
    noise: Noise,
    /// The weighted sum of the cells' squared lengths.
    energy: f64,
    /// The mean squared residual of a cell outside it, as a share of that of a single draw.
    pub residual: f64,
}

pub struct Weighted<'a> {
    pub corpus: &'a Corpus<'a>,
    /// What each cell is worth, relative to the mean.
    pub weights: Vec<f64>,
    /// Each token's share of the weighted corpus.
    pub frequencies: Vec<f64>,
}

impl<'a> Weighted<'a> {
    pub fn new(corpus: &'a Corpus<'a>, draws: Vec<f64>) -> Self {
        let total = draws.iter().sum::<f64>();
        let cells = draws.len() as f64;
        // No weight is so small that a label's cells could not place it.
        let weights: Vec<f64> = draws
            .iter()
            .map(|draws| (draws * cells / total).max(1e-6))
            .collect();
        let scale: Vec<f64> = corpus
            .cells
            .iter()
            .zip(&weights)
            .map(|(cell, weight)| weight / cells / cell.length)
            .collect();
        Self {
            corpus,
            weights,
            frequencies: corpus.token_sums(&scale),
        }
    }

    /// The same weights on the same cells under other labels.
    pub fn relabelled<'b>(&'b self, corpus: &'b Corpus<'b>) -> Weighted<'b> {
        Weighted {
            corpus,
            weights: self.weights.clone(),
            frequencies: self.frequencies.clone(),
        }
    }

    /// Gives rare tokens more say. Adding the mean frequency keeps the rarest from being blown up.
    pub fn token_scale(&self) -> Vec<f64> {
        let occurring = self
            .frequencies
            .iter()
            .filter(|&&share| share > 0.0)
            .count();
        let mean = (occurring as f64).recip();
        self.frequencies
            .iter()
            .map(|share| (share + mean).sqrt().recip())
            .collect()
    }

    /// About what a single draw gives each token, once that is scaled.
    fn variances_of_a_draw(&self) -> Vec<f64> {
        let scaled = self.frequencies.iter().zip(self.token_scale());
        scaled.map(|(share, scale)| share * scale.powi(2)).collect()
    }

    /// The first step of [`crate::methods::hosvd::estimate`], taken roughly.
    pub fn decompose(
        &self,
        settings: &Settings,
        context: &mut Context,
    ) -> Result<Decomposition, FitError> {
        let k3 = settings.ranks[2];
        let corpus = self.corpus;
        let token_scale = self.token_scale();
        let cells = || corpus.cells.iter().zip(&self.weights);
        let scale: Vec<f64> = cells()
            .map(|(cell, weight)| weight.sqrt() / cell.length)
            .collect();
        let noise: Vec<f64> = cells()
            .map(|(cell, weight)| weight / cell.length / settings.draws.of(cell).max(1.0))
            .collect();
        let noise = corpus.token_sums(&noise);
        let level = Noise::of(
            noise
                .iter()
                .zip(&token_scale)
                .map(|(noise, scale)| noise * scale * scale),
            corpus.cells.len(),
        );
        let mut gram = TokenGram::new(corpus, &scale, &self.frequencies, noise, Some(&token_scale));
        let spectrum = leading_subspace(
            &mut gram,
            3,
            k3,
            Accuracy {
                tolerance: 1e-2,
                max_steps: 10 + k3,
            },
            context,
        )?;
        drop(gram);
        let above_noise = 1 + spectrum
            .values
            .iter()
            .skip(1)
            .take_while(|&&value| value > level.edge)
            .count();
        let squares = corpus.weighted_squares(|token| token_scale[token].powi(2));
        let energy = dot(&squares, &self.weights);
        let left = (energy - spectrum.values.sum()).max(1e-15 * energy);
        let of_a_draw: f64 = self.variances_of_a_draw().iter().sum();
        Ok(Decomposition {
            spectrum,
            above_noise,
            noise: level,
            energy,
            residual: left / of_a_draw / corpus.cells.len() as f64,
        })
    }

    /// How many of the directions that were `found` are stronger than noise, with as much
    /// overdispersion as is left beyond each.
    pub fn above_any_noise(&self, found: &Decomposition) -> usize {
        let mut left = found.energy - found.noise.total;
        // Overdispersion adds to each token's variance in proportion to its frequency.
        let mut shape = self.variances_of_a_draw();
        shape.sort_by(|a, b| b.total_cmp(a));
        let Noise { edge, total } = Noise::of(shape.iter().copied(), self.weights.len());
        let mut others = total;
        // Each direction takes the noise of about one token with it, from the largest.
        let stands_out = |(value, own): (&f64, &f64)| {
            left -= value;
            others -= own;
            others > 1e-9 * total
                && *value > found.noise.edge + left.max(0.0) / others * (edge + own)
        };
        let strong: Vec<bool> = found
            .spectrum
            .values
            .iter()
            .zip(&shape)
            .map(stands_out)
            .collect();
        strong.iter().rposition(|&is| is).map_or(1, |at| at + 1)
    }

    /// The remaining steps.
    pub fn recover(
        &self,
        decomposition: &Decomposition,
        basis: Option<&Basis>,
        settings: &Settings,
        context: &mut Context,
    ) -> Result<Model, FitError> {
        let (topics, projected) = self.topics(decomposition, settings, context)?;
        self.groups(topics, &projected, basis, settings, context)
    }

    /// Steps 2 and 3, and the cells' projections on Xi3.
    pub fn topics(
        &self,
        decomposition: &Decomposition,
        settings: &Settings,
        context: &mut Context,
    ) -> Result<(Topics, Padded), FitError> {
        let Decomposition {
            spectrum, residual, ..
        } = decomposition;
        let token_scale = &self.token_scale();
        let mass: Vec<f64> = self
            .frequencies
            .iter()
            .zip(token_scale)
            .map(|(share, scale)| share * scale)
            .collect();
        let draws = self.weights.len() as f64 / residual;
        let trust = trust_in_tokens(&self.frequencies, settings.ranks[2], draws);
        let tokens = score::normalize(spectrum, &mass, context)?;
        let mut topics = topics::recover(tokens, Some(&trust), context)?;
        topics.undo_scaling(token_scale);
        let basis = Padded::from_array(topics.basis.view());
        Ok((
            topics,
            self.corpus
                .project(&self.corpus.reciprocal_lengths(), &basis),
        ))
    }

    /// Step 4, with the times in `bins` if there are any. It always starts from the cells'
    /// projections, which is quicker than the Gram matrices and less noisy.
    pub fn subspaces(
        &self,
        projected: &Padded,
        bins: Option<&[usize]>,
        settings: &Settings,
        context: &mut Context,
    ) -> Result<LabelSubspaces, FitError> {
        let [k1, k2, _] = settings.ranks;
        let binned = bins.map(|bins| self.corpus.with_binned_mode2(bins));
        let corpus = binned.as_ref().unwrap_or(self.corpus);
        let effort = Effort {
            max_sweeps: 3,
            tolerance: 1e-3,
        };
        missing_cells::fit_subspaces(corpus, projected, &self.weights, [k1, k2], effort, context)
    }

    pub fn random(&self, ranks: [usize; 3], basis: Option<&Basis>, rng: &mut ChaCha8Rng) -> Model {
        let [n1, n2, tokens] = self.corpus.shape;
        let n2 = basis.map_or(n2, Basis::size);
        let mut a3: Array2<f64> = dirichlet((tokens, ranks[2]), Axis(0), rng)
            * aview1(&self.frequencies).insert_axis(Axis(1));
        clip_to_simplex(&mut a3, Axis(0));
        let groups = [(n1, ranks[0]), (n2, ranks[1])].map(|shape| dirichlet(shape, Axis(1), rng));
        let [a1, a2] = groups;
        Model {
            factors: [a1, a2, a3],
            core: dirichlet(ranks, Axis(2), rng),
        }
    }

    pub fn loosen(&self, model: &mut Model, ranks: [usize; 3], share: f64, rng: &mut ChaCha8Rng) {
        // Spare components start out equal, and would stay so under an even blend.
        let has_spares = model.ranks() != ranks;
        (0..3).for_each(|axis| model.add_spare_components(axis, ranks[axis]));
        let mut blend = |x: f64, size: usize| {
            (1.0 - share) * x
                + share / size as f64 * if has_spares { rng.sample(Exp1) } else { 1.0 }
        };
        for (factor, rank) in model.factors[..2].iter_mut().zip(ranks) {
            factor.mapv_inplace(|x| blend(x, rank));
            clip_to_simplex(factor, Axis(1));
        }
        model.core.mapv_inplace(|x| blend(x, ranks[2]));
        clip_to_simplex(&mut model.core, Axis(2));
        self.spread(&mut model.factors[2], share);
    }

    /// Spreads a `share` of each of the `topics` over the tokens, by their frequencies.
    pub fn spread(&self, topics: &mut Array2<f64>, share: f64) {
        for (mut row, &frequency) in topics.rows_mut().into_iter().zip(&self.frequencies) {
            // Single precision must not round a token that occurs to zero.
            row.mapv_inplace(|x| {
                if frequency > 0.0 {
                    ((1.0 - share) * x + share * frequency).max(1e-18)
                } else {
                    0.0
                }
            });
        }
    }
}

/// Steps 5 and 6.
pub fn finish(
    subspaces: &LabelSubspaces,
    topics: Topics,
    context: &mut Context,
) -> Result<Model, FitError> {
    let groups = memberships::recover(&subspaces.bases, context)?;
    let core = core_tensor::recover(&subspaces.core, &groups, &topics, context);
    Ok(assemble(groups, topics, core).model)
}

/// What sampling noise adds to a Gram matrix.
struct Noise {
    /// A little above the largest eigenvalue that it leaves once its diagonal is removed: the
    /// Marchenko-Pastur edge, for tokens of unequal variance.
    edge: f64,
    /// The sum of that diagonal.
    total: f64,
}

impl Noise {
    fn of(diagonal: impl Iterator<Item = f64>, cells: usize) -> Self {
        let (total, squares) = diagonal.fold((0.0, 0.0), |(sum, squares), entry| {
            (sum + entry, squares + entry * entry)
        });
        Self {
            edge: 1.2 * (total / cells as f64 + 2.0 * (squares / cells as f64).sqrt()),
            total,
        }
    }
}
