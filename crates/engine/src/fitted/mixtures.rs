//! The two kinds of topic mixture: what the population's model expects, and a sample's own.

use ndarray::{Array1, Array2, ArrayView1};

use super::predict::{Prediction, Unknown, predict};
use crate::data::Cell;
use crate::{Control, Fit, FitError, Tensor};

impl Fit {
    /// What the model expects of a membership in each of modes 1 and 2.
    pub fn expected_mixture(&self, memberships: [ArrayView1<f64>; 2]) -> Array1<f64> {
        self.model.mixture_of(memberships)
    }

    /// What it expects of some cells, one row each: the paper's W3.
    pub fn expected_mixtures(&self, cells: &[Cell]) -> Array2<f64> {
        self.model.mixtures(cells)
    }

    /// The mixture of each cell of the fitted `tensor` from its own counts alone, one row each.
    ///
    /// Expected mixtures vary only as far as the ranks allow, so their spread says nothing of how
    /// subjects really differ. These do.
    pub fn own_mixtures(
        &self,
        tensor: &Tensor,
        control: &Control,
    ) -> Result<Array2<f64>, FitError> {
        Ok(self.own_mixtures_and_totals(tensor, control)?.weights)
    }

    pub(crate) fn own_mixtures_and_totals(
        &self,
        tensor: &Tensor,
        control: &Control,
    ) -> Result<Prediction<()>, FitError> {
        predict(self, tensor, Unknown::Contents, control)
    }
}
