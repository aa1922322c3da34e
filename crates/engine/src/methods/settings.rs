//! What every method is told, beside its own parameters.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::data::axes::PerAxis;
use crate::data::draws::Draws;
use crate::numeric::lanczos::Accuracy;

/// How the corners of a cloud of points are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum VertexHunting {
    /// Successive projection.
    #[default]
    Spa,
    /// Sketched vertex search: the best simplex among k-means centres.
    Svs,
    /// Successive projection on k-means centres.
    SvsSpa,
    /// Archetypal analysis.
    Archetypal,
}

/// They are known to suit the tensor.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// 1 for an axis that is still to be chosen.
    pub by_axis: PerAxis<usize>,
    /// K1, K2 and K3: the products of `by_axis`.
    pub ranks: [usize; 3],
    pub draws: Draws,
    pub vertex_hunting: VertexHunting,
    pub seed: u64,
    /// When the method's solver stops.
    pub accuracy: Accuracy,
    /// How many are raced.
    pub starts: usize,
}

impl Settings {
    /// The same at other ranks.
    pub fn at(&self, ranks: impl Into<PerAxis<usize>>) -> Self {
        let by_axis = ranks.into();
        Self {
            by_axis,
            ranks: by_axis.products(),
            ..*self
        }
    }
}
