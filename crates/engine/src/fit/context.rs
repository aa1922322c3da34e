//! What a method is handed beside the data, and what it hands back.

use std::sync::Arc;

use super::Checked;
use crate::axes::PerAxis;
use crate::likelihood::anchor_tokens::most_exclusive_tokens;
use crate::likelihood::starts::neighbour::Neighbour;
use crate::tensor::corpus::Corpus;
use crate::tensor::parts::Part;
use crate::time::Timeline;
use crate::warning::WarningCode;
use crate::{Control, Mode, Model, Refinement, VertexHunting, Warning};

/// What the steps of one fit share.
pub struct Context<'a> {
    pub control: &'a Control,
    pub modes: &'a [Mode; 3],
    pub hunting: VertexHunting,
    pub seed: u64,
    /// For a mode whose ranks are by part, its parts over the labels that the method is given.
    pub parts: [Arc<[Part]>; 2],
    /// For a fit that may smooth, the times of those labels of mode 2, or of its timed part.
    pub timeline: Option<Timeline>,
    /// Whether some held-out cells can be predicted only by smoothing.
    pub must_smooth: bool,
    /// A fit of the same labels, which `hosvd_em` starts from if it can.
    pub neighbour: Option<&'a Neighbour>,
    /// How many components of each axis the warnings have called spare.
    pub spare: PerAxis<usize>,
    pub warnings: Vec<Warning>,
}

impl<'a> Context<'a> {
    pub fn new(modes: &'a [Mode; 3], params: &Checked, control: &'a Control) -> Self {
        Self {
            control,
            modes,
            hunting: params.vertex_hunting,
            seed: params.seed,
            parts: Default::default(),
            timeline: None,
            must_smooth: false,
            neighbour: None,
            spare: params.by_axis.with(|_| 0),
            warnings: Vec::new(),
        }
    }

    /// For steps whose warnings are of no interest.
    pub fn quiet(&self) -> Self {
        Self {
            parts: self.parts.clone(),
            timeline: self.timeline.clone(),
            warnings: Vec::new(),
            ..*self
        }
    }

    /// Warns that the rank of the core's axis `at` is too high by `spare`.
    pub fn warn_of_rank(
        &mut self,
        at: usize,
        spare: usize,
        code: WarningCode,
        detail: impl Into<String>,
    ) {
        self.spare[at] = self.spare[at].max(spare);
        self.warn(code, detail);
    }

    pub fn warn(&mut self, code: WarningCode, detail: impl Into<String>) {
        self.warnings.push(code.because(detail));
    }
}

/// A method's answer. Its ranks are lower than those asked for where the data's own are.
pub struct Estimate {
    pub model: Model,
    pub anchor_tokens: Vec<usize>,
    pub refinement: Option<Refinement>,
    /// The amount that it came to.
    pub smoothing: f64,
    /// For other fits to start from.
    pub neighbour: Option<Neighbour>,
}

impl Estimate {
    /// For a method without anchors of its own. A few draws' worth of doubt keeps rare tokens from
    /// being named.
    pub fn refined(model: Model, refinement: Refinement, corpus: &Corpus) -> Self {
        let nonzeros: usize = corpus.cells.iter().map(|cell| cell.span().len()).sum();
        let anchor_tokens = most_exclusive_tokens(&model.factors[2], |_| (nonzeros as f64).recip());
        Self {
            model,
            anchor_tokens,
            refinement: Some(refinement),
            smoothing: 0.0,
            neighbour: None,
        }
    }
}
