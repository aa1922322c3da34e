//! How many bytes of memory each kind of work takes at its peak, roughly and on the high side.

use std::ops::Range;

use crate::fit::Checked;
use crate::inference::associations::{AssociationParams, MOST_COEFFICIENTS};
use crate::inference::stability::StabilityParams;
use crate::internals::{LabelInternals, TensorInternals};
use crate::ordination::{MOST_CURVES, Ordination, OrdinationParams};
use crate::selection::auto;
use crate::selection::ranks::MOST_SEARCHED;
use crate::selection::scree::ScreeParams;
use crate::tensor::Cell;
use crate::tensor::blocks::block_count;
use crate::tensor::corpus::{CELL_OVERHEAD, Corpus};
use crate::tensor::covariates::{Column, Covariates};
use crate::tensor::parts::Part;
use crate::{Design, Fit, FitError, Mode, Tensor, ValuesAre, VertexHunting};

/// What a method holds beyond the paper's steps.
#[derive(Clone, Copy)]
pub(crate) enum Workspace {
    None,
    /// Each mode's unfolding, contracted along the other two.
    Unfoldings,
    /// A few models for each start, and the kernel's weights and gradients.
    Gradients,
    /// A mixture for each cell and start.
    Documents,
}

/// The most that the sample for the weights of personal predictions takes.
const BLEND_BYTES: f64 = 2e7;
/// A search for ranks seldom tries more.
const SEARCHED_CANDIDATES: usize = 200;
/// It keeps the fits of its summit, and of the two that may come next.
const KEPT_CANDIDATES: f64 = 3.0;

/// What the cost of work on a tensor depends on.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    /// `[N1, N2, R]`
    pub shape: [usize; 3],
    /// Values above zero.
    pub nonzeros: usize,
    /// Observed cells.
    pub cells: usize,
}

impl Size {
    pub(crate) fn of(corpus: &Corpus) -> Self {
        Self {
            shape: corpus.shape,
            nonzeros: corpus.nonzeros(),
            cells: corpus.cells.len(),
        }
    }

    pub(crate) fn tensor_bytes(self) -> f64 {
        12.0 * self.nonzeros as f64
            + 24.0 * self.cells as f64
            + 40.0 * self.shape.iter().sum::<usize>() as f64
    }

    /// The rows that the blocks of a pass sum into, if each row costs `weight` nonzeros to keep.
    fn summed_rows(self, weight: usize) -> f64 {
        let work = self
            .nonzeros
            .saturating_add(self.cells.saturating_mul(CELL_OVERHEAD));
        let tokens = self.shape[2];
        tokens as f64 * block_count(work, weight * tokens).max(2) as f64
    }

    /// Of an eigensolver after `count` vectors in each mode in turn, with its sparse products.
    pub(crate) fn spectrum_bytes(self, count: f64) -> f64 {
        let largest = self.shape.into_iter().fold(0, usize::max) as f64;
        8.0 * (4.0 * count + 64.0) * largest
            + f64::max(4.0 * self.nonzeros as f64, 32.0 * self.summed_rows(1))
    }

    /// The highest that the ranks can come to.
    fn highest_ranks(self, params: &Checked) -> [f64; 3] {
        let rank = |axis: usize| {
            if params.is_open(axis) {
                MOST_SEARCHED.min(self.shape[axis]).max(params.ranks[axis])
            } else {
                params.ranks[axis]
            }
        };
        [0, 1, 2].map(|axis| rank(axis) as f64)
    }

    fn model_bytes(self, params: &Checked) -> f64 {
        let [k1, k2, k3] = self.highest_ranks(params);
        let [n1, n2, tokens] = self.shape.map(|n| n as f64);
        8.0 * (n1 * k1 + n2 * k2 + (tokens + k1 * k2) * (k3 + 4.0))
    }

    /// Of the fits that a search over so many `folds` keeps for other candidates to start from.
    pub(crate) fn summit_bytes(self, params: &Checked, folds: usize) -> f64 {
        KEPT_CANDIDATES * folds as f64 * self.model_bytes(params)
    }

    /// Beside the tensor itself.
    pub(crate) fn fit_bytes(self, params: &Checked) -> f64 {
        let [k1, k2, k3] = self.highest_ranks(params);
        let [n1, n2, tokens] = self.shape.map(|n| n as f64);
        let nonzeros = self.nonzeros as f64;
        let cells = self.cells as f64;
        let topics = k3 + 4.0;
        let model = self.model_bytes(params);
        // Each block of cells sums into a matrix of its own, and there are more blocks where they
        // are cheap.
        let sums = |weight: usize| 8.0 * topics * self.summed_rows(weight);
        let normal_equations = 8.0 * 16.0 * k1 * k2 * k1.max(k2) * (k1.min(k2) + topics);
        let spectral = self.spectrum_bytes(k1.max(k2).max(k3))
            + cells * (250.0 + 64.0 * topics)
            + normal_equations;
        let starts = params.starts as f64;
        let own = match params.method.spec().workspace {
            // The default method chooses `auto` ranks.
            Workspace::None if !params.has_auto_ranks() => 0.0,
            Workspace::None | Workspace::Gradients => {
                4.0 * nonzeros + sums(4) + starts * 3.0 * model
            }
            Workspace::Unfoldings => {
                4.0 * nonzeros + 24.0 * (tokens * k1 * k2 + (n1 * k2 + n2 * k1) * topics)
            }
            Workspace::Documents => sums(1) + starts * (2.0 * model + 32.0 * cells * k3),
        };
        let hunting = if params.vertex_hunting == VertexHunting::Spa {
            0.0
        } else {
            4.0 * model + 1e7
        };
        let thresholded = if params.threshold > 0.0 {
            2.0 * self.tensor_bytes()
        } else {
            0.0
        };
        // A search works on a sorted copy, and keeps each candidate's scores.
        let search = if params.has_auto_ranks() {
            self.tensor_bytes()
                + self.column_bytes(SEARCHED_CANDIDATES)
                + self.summit_bytes(params, auto::folds_for(self.nonzeros))
        } else {
            0.0
        };
        // The starts hold each axis's labels and each cell's mixture, and regress on the pairs.
        let parts = if params.by_axis.has_parts() {
            cells * (24.0 * params.by_axis.len() as f64 + 40.0 * topics)
                + 24.0 * k1 * k2 * (k1 * k2 + 1024.0)
        } else {
            0.0
        };
        let personal = if params.holdout > 0.0 {
            BLEND_BYTES.min(200.0 * nonzeros)
        } else {
            0.0
        };
        1e6 + 7.0 * model + spectral + personal + parts + own + hunting + thresholded + search
    }

    /// Of a number for each cell, `count` times over.
    pub(crate) fn column_bytes(self, count: usize) -> f64 {
        8.0 * self.cells as f64 * count as f64
    }

    pub(crate) fn stability_bytes(self, own: &StabilityParams, fit: &Checked) -> f64 {
        let strays =
            8.0 * own.tracked(self.shape, fit.ranks) as f64 * (own.replicates as f64 + 30.0);
        self.trial_bytes(fit) + strays
    }

    /// Of any one trial or replicate of a stability analysis.
    pub(crate) fn trial_bytes(self, fit: &Checked) -> f64 {
        // A tensor of noise is split too, and the topics are compared in another metric.
        let topics = 80.0 * (self.shape[2] * fit.ranks[2]) as f64;
        self.halves_bytes(fit) + 2.0 * self.tensor_bytes() + topics
    }

    /// Of fitting two halves of the tensor in turn.
    pub(crate) fn halves_bytes(self, fit: &Checked) -> f64 {
        self.fit_bytes(fit) + 3.0 * self.tensor_bytes()
    }

    /// With the profiles, the subjects' means of them, and the result as text.
    pub(crate) fn ordination_bytes(self, own: &OrdinationParams) -> f64 {
        let [subjects, times, tokens] = self.shape.map(|size| size as f64);
        let curves = (MOST_CURVES as f64).min(4.0 * times + 4.0);
        let components = own.components as f64;
        let dense = 40.0 * curves * (subjects + tokens);
        let result = (100.0 + 60.0 * components) * (subjects + 2.0 * times + tokens);
        1e6 + 28.0 * self.nonzeros as f64
            + self.column_bytes(10 + 3 * own.components)
            + self.spectrum_bytes(components)
            + dense
            + result
    }

    /// Beside the metadata and what is studied. The covariates make at most so many `columns`.
    pub(crate) fn association_bytes(
        self,
        own: &AssociationParams,
        components: usize,
        columns: usize,
    ) -> f64 {
        let axis = own.target.axis();
        let rows = if axis < 2 {
            self.shape[axis]
        } else {
            self.cells
        } as f64;
        let rank = components as f64;
        let texts = (own.covariates.len() + 2) as f64;
        // An interaction can have many more columns in its overall test than in the regression.
        let has_interactions = own.covariates.iter().any(|name| name.contains(':'));
        let most = MOST_COEFFICIENTS as f64 / if has_interactions { 1.0 } else { rank };
        let columns = most.min(columns as f64 + 1.0);
        let coefficients = (rank * columns).min(MOST_COEFFICIENTS as f64);
        // The overall tests keep a sum for each subject, column and component.
        let sums = if axis < 2 {
            0.0
        } else {
            16.0 * self.shape[0] as f64 * columns * rank
        };
        2e6 + 45_000.0 * coefficients
            + sums
            + rows * (200.0 + 80.0 * (texts + rank) + 80.0 * columns)
    }
}

/// What some modes hold, with their parts.
pub fn of_labels(modes: &[Mode]) -> u64 {
    let of_mode = |mode: &Mode| {
        let of_part =
            |part: &Part| part.mode.labels.bytes_in_memory() + size_of_val(&part.of_label[..]);
        mode.labels.bytes_in_memory() + mode.parts.iter().map(of_part).sum::<usize>()
    };
    modes.iter().map(of_mode).sum::<usize>() as u64
}

/// What a tensor holds beside its labels.
pub fn of_counts(tensor: &Tensor) -> u64 {
    (size_of_val(tensor.cells()) + size_of_val(tensor.tokens()) + size_of_val(tensor.values()))
        as u64
}

/// Beside the tensor. Fails where the scree would.
pub fn for_scree(params: &ScreeParams, size: Size, values_are: ValuesAre) -> Result<u64, FitError> {
    params.check(size.shape, values_are)?;
    let solver = size.spectrum_bytes(params.count as f64);
    Ok(solver as u64 + 100 * size.cells as u64)
}

/// With the tensor and the truth. Fails where the simulation would.
pub fn for_simulation(design: &Design) -> Result<u64, FitError> {
    let size = design.check()?;
    let truth: usize = size
        .shape
        .iter()
        .zip(design.ranks)
        .map(|(size, rank)| 32 * size * rank)
        .sum();
    Ok((2.0 * size.tensor_bytes()) as u64 + truth as u64)
}

/// With the answer, in which each cell of the new data can have a row with its labels.
pub fn for_prediction(fit: &Fit, new: &Tensor) -> u64 {
    let [k1, k2, topics] = fit.model.ranks();
    let rows = new.observed_cells() * (300 + 100 * topics)
        + 3 * text_of_cells(new, 0..new.observed_cells());
    let labels = (new.shape()[0] + new.shape()[1]) * (300 + 100 * k1.max(k2));
    let known = fit
        .modes
        .iter()
        .map(|mode| mode.labels.len())
        .sum::<usize>()
        * (100 + 16 * topics);
    2 * of_counts(new) + 3 * of_labels(new.modes()) + (rows + labels + known) as u64
}

/// The bytes of the two labels of each of some cells.
pub fn text_of_cells(tensor: &Tensor, positions: Range<usize>) -> usize {
    let text = |cell: &Cell| {
        (0..2)
            .map(|axis| tensor.modes[axis].labels[cell.index(axis)].len())
            .sum::<usize>()
    };
    tensor.cells[positions].iter().map(text).sum()
}

/// With the answer.
pub fn for_scores(found: &Ordination, new: &Tensor) -> u64 {
    let rows = new.observed_cells() + new.shape().iter().sum::<usize>();
    let work = 100 * rows * (found.components.len() + 4) + 80 * found.tokens.len();
    3 * (of_counts(new) + of_labels(new.modes())) + work as u64
}

/// Of choosing the weights of personal predictions, beside the tensor.
pub fn for_blend(tensor: &Tensor) -> u64 {
    BLEND_BYTES.min(200.0 * tensor.nonzeros() as f64) as u64 + 32 * tensor.observed_cells() as u64
}

/// Of describing some `topics` beside its `tensor`, which is not counted: each cell's own mixture
/// and its value of a covariate, and on each thread a few numbers for each token.
pub fn for_exploring(tensor: &Tensor, topics: usize) -> u64 {
    let cells = tensor.observed_cells() * (400 + 24 * topics);
    let tokens = tensor.shape()[2] * (100 + 64 * rayon::current_num_threads());
    for_blend(tensor) + (cells + tokens) as u64
}

/// Of finding each cell's value of any one covariate, or of a mode, and sorting those values.
pub fn for_lookup(tensor: &Tensor, metadata: &Covariates) -> u64 {
    let longest = metadata
        .columns
        .iter()
        .map(|column| column.distinct().longest())
        .fold(0, usize::max);
    let rows = tensor.observed_cells().max(metadata.len());
    let text = (rows * longest).max(text_of_cells(tensor, 0..tensor.observed_cells()));
    (400 * rows + 2 * text + metadata.bytes_in_memory()) as u64
}

/// Of describing all the variables, each with its first values.
pub fn for_variables(tensor: &Tensor, metadata: &Covariates) -> u64 {
    let described = |column: &Column| {
        400 + 64 * column.distinct().len().min(50) + column.distinct().bytes_of_any(50)
    };
    let all: usize = metadata.columns.iter().map(described).sum();
    for_lookup(tensor, metadata) + 3 * of_labels(&tensor.modes[..2]) + all as u64
}

/// What one item of JSON takes in a tree of values, with the room that its list leaves to grow in.
pub const BYTES_A_VALUE: u64 = 120;

/// Of some JSON once it is parsed, where each item takes so many bytes beside its text.
pub fn for_json(json: &[u8], bytes_an_item: u64) -> u64 {
    let items = json
        .iter()
        .filter(|byte| matches!(byte, b',' | b':' | b'[' | b'{'));
    json.len() as u64 + bytes_an_item * items.count() as u64
}
