//! Where the iterative methods start from.

use ndarray::{Array2, Axis, aview1};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::anchor_tokens::trust_in_tokens;
use super::dispersion::Dispersion;
use super::smoothness::{self, Curves, Evidence};
use crate::fit::{Checked, Context};
use crate::hosvd::eigenvectors::leading_subspace;
use crate::hosvd::label_subspaces::LabelSubspaces;
use crate::hosvd::missing_cells::{self, Effort};
use crate::hosvd::topics::Topics;
use crate::hosvd::{assemble, core_tensor, memberships, score, topics};
use crate::linalg::lanczos::{Accuracy, Eigenpairs};
use crate::linalg::simd::Padded;
use crate::model::clip_to_simplex;
use crate::simulation::sampling::dirichlet;
use crate::tensor::corpus::Corpus;
use crate::tensor::gram::TokenGram;
use crate::time::spline::Basis;
use crate::{FitError, Model, Setting, Stage};

/// Zeros are fixed points of EM, so this share of each distribution is spread over all its entries.
/// It is less for data so clean that this would be more than their noise.
const BLEND: f64 = 0.01;
const LEAST_BLEND: f64 = 1e-6;

/// A way to start an iterative method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Start {
    /// The paper's steps, with cells weighted by what they are worth.
    Spectral,
    /// The same with common tokens scaled down, so that rarer ones shape the subspace too.
    ScaledSpectral,
    /// The scaled start without the directions that sampling noise alone would give.
    TrimmedSpectral,
    /// The scaled start on randomly reweighted cells.
    ResampledSpectral,
    /// Random memberships and core, and topics scattered around the corpus frequencies.
    Random,
}

pub struct Starts {
    /// All of one rank: the one asked for, or lower where the data's own is.
    pub models: Vec<(Start, Model)>,
    /// The mean squared residual of a cell outside the leading subspace, or infinity if it was not
    /// measured.
    pub residual: f64,
    /// If mode 2 is smoothed. The second factor of each model then has a row for each curve.
    pub curves: Option<Curves>,
}

pub fn make(
    corpus: &Corpus,
    overdispersion: &Dispersion,
    params: &Checked,
    context: &Context,
) -> Result<Starts, FitError> {
    context.control.report(Stage::Decomposing, 0.0)?;
    let mut rng = ChaCha8Rng::seed_from_u64(params.seed);
    // A start need not be exact, so what its solvers have to say is of no interest.
    let quiet = &mut context.quiet();
    let dispersion = params.dispersion.unwrap_or_else(|| {
        overdispersion.around(
            &Weighted::new(corpus, &overdispersion.squares, overdispersion.draws(1.0)).frequencies,
        )
    });
    let weighted = Weighted::new(
        corpus,
        &overdispersion.squares,
        overdispersion.draws(dispersion),
    );
    let mut scaled = weighted.decompose(true, params, quiet)?;
    let (curves, first) = weighted.choose_curves(&scaled, params, quiet)?;
    let basis = curves.as_ref().map(|curves| &curves.basis);
    let mut starts = vec![(Start::ScaledSpectral, first)];
    let mut residual = f64::INFINITY;
    if params.starts >= 2 {
        let plain = weighted.decompose(false, params, quiet)?;
        residual = corpus.cells.len() as f64 / plain.draws;
        starts.push((
            Start::Spectral,
            weighted.recover(&plain, basis, params, quiet)?,
        ));
    }
    if params.starts >= 3 && scaled.above_noise < scaled.spectrum.values.len() {
        scaled.spectrum.truncate(scaled.above_noise);
        starts.push((
            Start::TrimmedSpectral,
            weighted.recover(&scaled, basis, params, quiet)?,
        ));
    }
    let ranks = [0, 1, 2].map(|axis| {
        starts
            .iter()
            .map(|(_, model)| model.ranks()[axis])
            .fold(1, usize::max)
    });
    for number in 3..params.starts {
        starts.push(if number % 2 == 0 {
            (Start::Random, weighted.random(ranks, basis, &mut rng))
        } else {
            let draws = weighted
                .weights
                .iter()
                .map(|weight| weight * rng.sample::<f64, _>(Exp1))
                .collect();
            let resampled = Weighted::new(corpus, &overdispersion.squares, draws);
            let params = &Checked {
                ranks,
                ..params.clone()
            };
            (
                Start::ResampledSpectral,
                resampled.recover(
                    &resampled.decompose(true, params, quiet)?,
                    basis,
                    params,
                    quiet,
                )?,
            )
        });
    }
    let blend = residual.sqrt().clamp(LEAST_BLEND, BLEND);
    starts
        .iter_mut()
        .for_each(|(_, model)| weighted.loosen(model, ranks, blend, &mut rng));
    Ok(Starts {
        models: starts,
        residual,
        curves,
    })
}

/// For a method that cannot use a spectral start.
pub fn random(corpus: &Corpus, params: &Checked) -> Vec<(Start, Model)> {
    let mut rng = ChaCha8Rng::seed_from_u64(params.seed);
    let weighted = Weighted::new(corpus, &[], vec![1.0; corpus.cells.len()]);
    (0..params.starts)
        .map(|_| (Start::Random, weighted.random(params.ranks, None, &mut rng)))
        .collect()
}

/// The leading subspace of mode 3, with each token multiplied by its scale.
struct Decomposition {
    spectrum: Eigenpairs,
    token_scale: Vec<f64>,
    /// How many of its directions are stronger than sampling noise.
    above_noise: usize,
    /// At least how many draws the corpus is worth.
    draws: f64,
}

struct Weighted<'a> {
    corpus: &'a Corpus<'a>,
    /// `|y|^2` for each cell.
    squares: &'a [f64],
    /// What each cell is worth, relative to the mean.
    weights: Vec<f64>,
    /// Each token's share of the weighted corpus.
    frequencies: Vec<f64>,
    total_draws: f64,
}

impl<'a> Weighted<'a> {
    fn new(corpus: &'a Corpus<'a>, squares: &'a [f64], draws: Vec<f64>) -> Self {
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
            squares,
            weights,
            frequencies: corpus.token_sums(&scale),
            total_draws: total,
        }
    }

    /// The first step of [`crate::hosvd::estimate`], taken roughly.
    fn decompose(
        &self,
        is_scaled: bool,
        params: &Checked,
        context: &mut Context,
    ) -> Result<Decomposition, FitError> {
        let k3 = params.ranks[2];
        let corpus = self.corpus;
        // Adding the mean frequency keeps the rarest tokens from being blown up.
        let mean = (self
            .frequencies
            .iter()
            .filter(|&&share| share > 0.0)
            .count() as f64)
            .recip();
        let token_scale: Vec<f64> = self
            .frequencies
            .iter()
            .map(|share| {
                if is_scaled {
                    (share + mean).sqrt().recip()
                } else {
                    1.0
                }
            })
            .collect();
        let cells = || corpus.cells.iter().zip(&self.weights);
        let scale: Vec<f64> = cells()
            .map(|(cell, weight)| weight.sqrt() / cell.length)
            .collect();
        let noise: Vec<f64> = cells()
            .map(|(cell, weight)| weight / cell.length / params.draws.of(cell).max(1.0))
            .collect();
        let noise = corpus.token_sums(&noise);
        let edge = noise_edge(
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
            .take_while(|&&value| value > edge)
            .count();
        let draws = if is_scaled {
            self.total_draws
        } else {
            self.draws_given_fit(spectrum.values.sum())
        };
        Ok(Decomposition {
            spectrum,
            token_scale,
            above_noise,
            draws,
        })
    }

    /// The number of draws whose noise would leave as much unexplained as a subspace with this
    /// energy does.
    fn draws_given_fit(&self, explained: f64) -> f64 {
        let energy: f64 = self
            .squares
            .iter()
            .zip(&self.weights)
            .map(|(square, weight)| square * weight)
            .sum();
        (self.squares.len() as f64).powi(2) / (energy - explained).max(1e-15 * energy)
    }

    /// The amount of smoothing, asked for or chosen, and the start of a `decomposition` under it.
    fn choose_curves(
        &self,
        decomposition: &Decomposition,
        params: &Checked,
        context: &mut Context,
    ) -> Result<(Option<Curves>, Model), FitError> {
        let corpus = self.corpus;
        let (topics, projected) = self.topics(decomposition, params, context)?;
        let mut free = None;
        let curves = match (context.timeline.clone(), params.smoothing) {
            (None, _) => None,
            (Some(timeline), Setting::Amount(amount)) => {
                Some(Curves::new(corpus, &timeline, amount, params.ranks[1]))
            }
            (Some(timeline), Setting::Auto) => {
                let must_smooth = context.must_smooth;
                let mut chosen = None;
                if params.ranks[1] > 1 {
                    let bins = smoothness::pilot_bins(corpus, &timeline);
                    let pilot = self.subspaces(&projected, bins.as_deref(), params, context)?;
                    if let Some(evidence) =
                        Evidence::gather(corpus, &projected, &self.weights, &pilot, bins.as_deref())
                    {
                        chosen = smoothness::choose(
                            corpus,
                            &timeline,
                            &evidence,
                            params.ranks[1],
                            must_smooth,
                            context.control,
                        )?;
                    }
                    // Without bins the pilot is the start that no smoothing needs, so that choice
                    // is free.
                    free = bins.is_none().then_some(pilot);
                }
                chosen.or_else(|| {
                    must_smooth.then(|| Curves::new(corpus, &timeline, 1.0, params.ranks[1]))
                })
            }
        };
        let model = match (&curves, free) {
            (None, Some(subspaces)) => finish(&subspaces, topics, context)?,
            _ => self.groups(
                topics,
                &projected,
                curves.as_ref().map(|curves| &curves.basis),
                params,
                context,
            )?,
        };
        Ok((curves, model))
    }

    /// The remaining steps.
    fn recover(
        &self,
        decomposition: &Decomposition,
        basis: Option<&Basis>,
        params: &Checked,
        context: &mut Context,
    ) -> Result<Model, FitError> {
        let (topics, projected) = self.topics(decomposition, params, context)?;
        self.groups(topics, &projected, basis, params, context)
    }

    /// Steps 2 and 3, and the cells' projections on Xi3.
    fn topics(
        &self,
        decomposition: &Decomposition,
        params: &Checked,
        context: &mut Context,
    ) -> Result<(Topics, Padded), FitError> {
        let Decomposition {
            spectrum,
            token_scale,
            draws,
            ..
        } = decomposition;
        let mass: Vec<f64> = self
            .frequencies
            .iter()
            .zip(token_scale)
            .map(|(share, scale)| share * scale)
            .collect();
        let trust = trust_in_tokens(&self.frequencies, params.ranks[2], *draws);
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

    /// Steps 4 to 6. With a `basis`, each curve starts from the times at which it is the highest.
    fn groups(
        &self,
        topics: Topics,
        projected: &Padded,
        basis: Option<&Basis>,
        params: &Checked,
        context: &mut Context,
    ) -> Result<Model, FitError> {
        let Some(basis) = basis else {
            return finish(
                &self.subspaces(projected, None, params, context)?,
                topics,
                context,
            );
        };
        let leading: Vec<usize> = (0..basis.labels())
            .map(|label| basis.leading(label))
            .collect();
        let mut in_use = leading.clone();
        in_use.sort_unstable();
        in_use.dedup();
        // A curve that is nowhere the highest starts as the next one does.
        let bin_of = |curve: usize| {
            in_use
                .partition_point(|&used| used < curve)
                .min(in_use.len() - 1)
        };
        let bins: Vec<usize> = leading.into_iter().map(bin_of).collect();
        let mut model = finish(
            &self.subspaces(projected, Some(&bins), params, context)?,
            topics,
            context,
        )?;
        let rows: Vec<usize> = (0..basis.size()).map(bin_of).collect();
        model.factors[1] = model.factors[1].select(Axis(0), &rows);
        Ok(model)
    }

    /// Step 4, with the times in `bins` if there are any. It always starts from the cells'
    /// projections, which is quicker than the Gram matrices and less noisy.
    fn subspaces(
        &self,
        projected: &Padded,
        bins: Option<&[usize]>,
        params: &Checked,
        context: &mut Context,
    ) -> Result<LabelSubspaces, FitError> {
        let [k1, k2, _] = params.ranks;
        let binned = bins.map(|bins| self.corpus.with_binned_mode2(bins));
        let corpus = binned.as_ref().unwrap_or(self.corpus);
        let effort = Effort {
            max_sweeps: 3,
            tolerance: 1e-3,
        };
        missing_cells::fit_subspaces(corpus, projected, &self.weights, [k1, k2], effort, context)
    }

    fn random(&self, ranks: [usize; 3], basis: Option<&Basis>, rng: &mut ChaCha8Rng) -> Model {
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

    fn loosen(&self, model: &mut Model, ranks: [usize; 3], share: f64, rng: &mut ChaCha8Rng) {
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
        for (mut row, &frequency) in model.factors[2]
            .rows_mut()
            .into_iter()
            .zip(&self.frequencies)
        {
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
fn finish(
    subspaces: &LabelSubspaces,
    topics: Topics,
    context: &mut Context,
) -> Result<Model, FitError> {
    let groups = memberships::recover(&subspaces.bases, context)?;
    let core = core_tensor::recover(&subspaces.core, &groups, &topics, context);
    Ok(assemble(groups, topics, core).model)
}

/// A little above the largest eigenvalue that noise with this `diagonal` leaves in a Gram matrix
/// once the diagonal is removed: the Marchenko-Pastur edge, for tokens of unequal variance.
fn noise_edge(diagonal: impl Iterator<Item = f64>, cells: usize) -> f64 {
    let (sum, squares) = diagonal.fold((0.0, 0.0), |(sum, squares), entry| {
        (sum + entry, squares + entry * entry)
    });
    1.2 * (sum / cells as f64 + 2.0 * (squares / cells as f64).sqrt())
}
