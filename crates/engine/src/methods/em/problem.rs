//! What `hosvd_em` fits: the cells, and what ties their labels together.

use super::guide::Guide;
use super::params::EmSettings;
use super::smoothness::{Curves, Smoothing};
use super::structure::Structure;
use crate::Mode;
use crate::data::Part;
use crate::data::axes::{Facet, PerAxis};
use crate::data::corpus::Corpus;
use crate::data::parts::distinct;
use crate::methods::settings::Settings;
use crate::model::dispersion::Dispersion;

pub struct Problem<'a> {
    pub corpus: &'a Corpus<'a>,
    pub settings: &'a Settings,
    pub own: &'a EmSettings,
    pub guide: Option<&'a Guide>,
    /// For each axis of modes 1 and 2, which of its labels the corpus has.
    pub observed: Vec<Vec<usize>>,
    pub overdispersion: Dispersion<'a>,
    /// For a mode whose ranks are by part, its parts over the labels of the corpus.
    pub parts: [Vec<Part>; 2],
    /// The axis that may be smoothed, and how if it may.
    pub timed: usize,
    pub smoothing: Option<Smoothing>,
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
            settings,
            own,
            guide,
            overdispersion: Dispersion::new(corpus, settings.draws),
            parts: [0, 1].map(parts),
            timed,
            smoothing: own.timeline(ranks, modes).map(|all| Smoothing {
                timeline: all.select(&by_axis[timed]),
                amount: own.smoothing,
            }),
            observed: by_axis,
        }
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
