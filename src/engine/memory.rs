//! How much memory a fit takes at its peak, roughly and on the high side.

use super::params::Checked;
use super::ranks::MOST_SEARCHED;
use super::{Method, VertexHunting};

/// What the cost of work on a tensor depends on.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub shape: [usize; 3],
    pub nonzeros: usize,
    pub cells: usize,
}

impl Size {
    pub fn tensor_bytes(self) -> f64 {
        12.0 * self.nonzeros as f64 + 24.0 * self.cells as f64 + 40.0 * self.shape.iter().sum::<usize>() as f64
    }

    /// Of an eigensolver after `count` vectors in each mode in turn, with its sparse products.
    pub fn spectrum_bytes(self, count: f64) -> f64 {
        let largest = self.shape.into_iter().fold(0, usize::max) as f64;
        8.0 * (4.0 * count + 64.0) * largest + 4.0 * self.nonzeros as f64
    }

    /// Beside the tensor itself.
    pub fn fit_bytes(self, params: &Checked) -> f64 {
        let rank =
            |axis: usize| if params.is_auto[axis] { MOST_SEARCHED.min(self.shape[axis]) } else { params.ranks[axis] };
        let ([k1, k2, k3], [n1, n2, tokens]) = ([0, 1, 2].map(|axis| rank(axis) as f64), self.shape.map(|n| n as f64));
        let (nonzeros, cells, topics) = (self.nonzeros as f64, self.cells as f64, k3 + 4.0);
        let model = 8.0 * (n1 * k1 + n2 * k2 + tokens * topics + k1 * k2 * topics);
        // Each block of cells sums into a matrix of its own, and there are more blocks where they are cheap.
        let sums = 8.0 * tokens * topics * (nonzeros / (16.0 * tokens)).clamp(2.0, 64.0);
        let normal_equations = 8.0 * 16.0 * k1 * k2 * k1.max(k2) * (k1.min(k2) + topics);
        let spectral = self.spectrum_bytes(k1.max(k2).max(k3)) + cells * (250.0 + 28.0 * topics) + normal_equations;
        let starts = params.starts as f64;
        let own = match params.method {
            Method::Hosvd | Method::Topicscore if !params.is_auto.contains(&true) => 0.0,
            Method::Hooi => 4.0 * nonzeros + 24.0 * (tokens * k1 * k2 + (n1 * k2 + n2 * k1) * topics),
            Method::HybridLda | Method::Stm => sums + starts * (2.0 * model + 32.0 * cells * k3),
            _ => 4.0 * nonzeros + sums / 4.0 + starts * 3.0 * model,
        };
        let hunting = if params.vertex_hunting == VertexHunting::Spa { 0.0 } else { 4.0 * model + 1e7 };
        let thresholded = if params.threshold > 0.0 { 2.0 * self.tensor_bytes() } else { 0.0 };
        1e6 + 6.0 * model + spectral + own + hunting + thresholded
    }
}
