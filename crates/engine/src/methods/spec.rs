//! What a method declares of itself.

use crate::data::Size;
use crate::data::kernels::packs::Packs;
use crate::numeric::lanczos::Accuracy;

/// All that the rest of the program knows of a method.
pub struct Spec {
    /// Its name on the web page.
    pub title: &'static str,
    /// Whether it raises an objective from some starts. Otherwise it is spectral.
    pub is_iterative: bool,
    pub ranks: RankRule,
    /// The defaults of `max_iterations` and `tolerance`, and of `starts`.
    pub accuracy: Accuracy,
    pub starts: usize,
    /// Whether it uses `vertex_hunting`.
    pub hunts_vertices: bool,
    /// Whether its priors weigh against the number of draws, which proportions do not show.
    pub needs_draws: bool,
    /// The bytes that it holds beyond the paper's steps.
    pub workspace: fn(&Load) -> f64,
}

/// Which ranks a method can take, beyond the limits that hold for all.
#[derive(Clone, Copy, PartialEq)]
pub enum RankRule {
    /// Any three, or one for each part of a combined mode.
    ByPart,
    /// Any three.
    Free,
    Equal,
}

impl Spec {
    pub const fn spectral(title: &'static str) -> Self {
        Self {
            title,
            is_iterative: false,
            ranks: RankRule::Free,
            accuracy: Accuracy {
                tolerance: 1e-7,
                max_steps: 1000,
            },
            starts: 1,
            hunts_vertices: true,
            needs_draws: false,
            workspace: |_| 0.0,
        }
    }

    pub const fn iterative(title: &'static str) -> Self {
        Self {
            is_iterative: true,
            accuracy: Accuracy {
                tolerance: 1e-5,
                max_steps: 2000,
            },
            starts: 3,
            workspace: Load::gradient_bytes,
            ..Self::spectral(title)
        }
    }
}

/// What a method's memory depends on.
pub struct Load {
    pub size: Size,
    /// The highest that they can come to.
    pub ranks: [f64; 3],
    /// How many axes the core has.
    pub axes: usize,
    pub starts: f64,
}

impl Load {
    /// With the padding of a row.
    pub fn topics(&self) -> f64 {
        self.ranks[2] + 4.0
    }

    pub fn model_bytes(&self) -> f64 {
        let [k1, k2, _] = self.ranks;
        let [n1, n2, tokens] = self.size.shape.map(|n| n as f64);
        8.0 * (n1 * k1 + n2 * k2 + (tokens + k1 * k2) * self.topics())
    }

    /// Each block of cells sums into a matrix of its own, and there are more blocks where a row of
    /// that costs the `weight` of fewer nonzeros.
    pub fn sum_bytes(&self, weight: usize) -> f64 {
        8.0 * self.topics() * self.size.summed_rows(weight)
    }

    /// The gradient kernel's packs and sums, and a few models for each start.
    pub fn gradient_bytes(&self) -> f64 {
        Packs::bytes(self.size) + self.sum_bytes(4) + self.starts * 3.0 * self.model_bytes()
    }
}
