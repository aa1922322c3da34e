//! What a method is handed beside the data, and what it hands back.

use super::settings::Settings;
use crate::data::corpus::Corpus;
use crate::model::anchor_tokens::most_exclusive_tokens;
use crate::warning::WarningCode;
use crate::{Control, Mode, Model, Refinement, VertexHunting, Warning};

/// What the steps of one fit share.
pub struct Context<'a> {
    pub control: &'a Control,
    pub modes: &'a [Mode; 3],
    pub hunting: VertexHunting,
    pub seed: u64,
    /// Whether some held-out cells lie at times that the method is not given.
    pub must_bridge_times: bool,
    pub warnings: Vec<Warning>,
}

impl<'a> Context<'a> {
    pub fn new(modes: &'a [Mode; 3], settings: &Settings, control: &'a Control) -> Self {
        Self {
            control,
            modes,
            hunting: settings.vertex_hunting,
            seed: settings.seed,
            must_bridge_times: false,
            warnings: Vec::new(),
        }
    }

    /// For steps whose warnings are of no interest.
    pub fn quiet(&self) -> Self {
        Self {
            warnings: Vec::new(),
            ..*self
        }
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
        }
    }
}
