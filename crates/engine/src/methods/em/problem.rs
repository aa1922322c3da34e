//! What `hosvd_em` fits: the cells, and what ties their labels together.

use std::sync::{Arc, OnceLock};

use ndarray::Array1;

use super::guide::Guide;
use super::params::EmSettings;
use super::smoothness::{Curves, Smoothing};
use super::structure::Structure;
use crate::Mode;
use crate::data::Part;
use crate::data::axes::{Facet, PerAxis};
use crate::data::corpus::Corpus;
use crate::data::frequencies::token_weights;
use crate::data::kernels::packs::Packs;
use crate::data::parts::distinct;
use crate::methods::settings::Settings;
use crate::model::dispersion::Dispersion;

pub struct Problem<'a> {
    pub corpus: &'a Corpus<'a>,
    pub packs: Arc<Packs>,
    pub settings: &'a Settings,
    pub own: &'a EmSettings,
    pub guide: Option<&'a Guide>,
    /// For each axis of modes 1 and 2, which of its labels the corpus has.
    pub observed: Vec<Vec<usize>>,
    pub overdispersion: Dispersion<'a>,
    chi_square: OnceLock<ChiSquare>,
    /// For a mode whose ranks are by part, its parts over the labels of the corpus.
    pub parts: [Vec<Part>; 2],
    /// The axis that may be smoothed, and how if it may.
    pub timed: usize,
    pub smoothing: Option<Smoothing>,
}

/// The metric in which noise is about the same in every direction.
pub struct ChiSquare {
    /// Each token's mean frequency, and its weight.
    pub frequencies: Array1<f64>,
    pub metric: Array1<f64>,
    /// Each cell's squared length.
    pub squares: Vec<f64>,
}

impl<'a> Problem<'a> {
    /// The `corpus` has the `observed` labels of the `modes`.
    pub fn new(
        corpus: &'a Corpus<'a>,
        observed: &[Vec<usize>; 2],
        modes: &[Mode; 3],
        settings: &'a Settings,
        own: &'a EmSettings,
        guide: Option<&'a Guide>,
    ) -> Self {
        let ranks = settings.by_axis;
        let present = |facet: &Facet| {
            distinct(
                observed[facet.axis]
                    .iter()
                    .map(|&label| facet.of_label(label)),
            )
        };
        let by_axis: Vec<_> = Facet::all(&ranks, modes).iter().map(present).collect();
        let timed = ranks.timed(modes);
        let parts = |axis: usize| {
            let parts = modes[axis].parts.iter().filter(|_| ranks.is_split(axis));
            parts.map(|part| part.select(&observed[axis])).collect()
        };
        Self {
            corpus,
            packs: Packs::of(corpus).into(),
            settings,
            own,
            guide,
            overdispersion: Dispersion::new(corpus, settings.draws),
            chi_square: OnceLock::new(),
            parts: [0, 1].map(parts),
            timed,
            smoothing: own.timeline(ranks, modes).map(|all| Smoothing {
                timeline: all.select(&by_axis[timed]),
                amount: own.smoothing,
            }),
            observed: by_axis,
        }
    }

    /// The same for a `corpus` of some of its cells.
    pub fn of_some_cells<'b>(&'b self, corpus: &'b Corpus<'b>) -> Problem<'b> {
        Problem {
            corpus,
            packs: Packs::of(corpus).into(),
            observed: self.observed.clone(),
            overdispersion: Dispersion::new(corpus, self.settings.draws),
            chi_square: OnceLock::new(),
            parts: self.parts.clone(),
            smoothing: None,
            ..*self
        }
    }

    pub fn chi_square(&self) -> &ChiSquare {
        self.chi_square.get_or_init(|| {
            let scale = self.corpus.reciprocal_lengths();
            let frequencies = Array1::from(self.corpus.token_sums(&scale)) / scale.len() as f64;
            let metric = token_weights(frequencies.view());
            ChiSquare {
                squares: self.corpus.weighted_squares(|token| metric[token]),
                frequencies,
                metric,
            }
        })
    }

    pub fn structure<'s>(
        &'s self,
        ranks: PerAxis<usize>,
        curves: Option<&'s Curves>,
    ) -> Structure<'s> {
        Structure {
            ranks,
            parts: [&self.parts[0], &self.parts[1]],
            smooth: curves.map(|curves| (self.timed, &curves.basis)),
        }
    }
}
