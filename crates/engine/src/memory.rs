//! How many bytes a request takes at its peak, roughly and on the high side. Each method and each
//! kind of long work has its own estimate.

use std::ops::Range;

use crate::analysis::ordination::Ordination;
use crate::analysis::outcome::OutcomePredictor;
use crate::data::covariates::{Column, Covariates};
use crate::data::{Cell, Part};
use crate::fitted::personal::blend_bytes;
use crate::{Design, Fit, FitError, Mode, Tensor};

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
        + tensor.sample_names().bytes_in_memory() as u64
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
    let [k1, k2, topics] = fit.ranks();
    let rows = new.observed_cells() * (300 + 100 * topics)
        + 3 * text_of_cells(new, 0..new.observed_cells());
    let labels = (new.shape()[0] + new.shape()[1]) * (300 + 100 * k1.max(k2));
    let known = fit
        .modes()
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

/// With the answer.
pub fn for_outcomes(found: &OutcomePredictor, new: &Tensor) -> u64 {
    let rows = new.shape()[0] * (4 + found.classes.len()) + new.shape()[1] + new.shape()[2];
    4 * (of_counts(new) + of_labels(new.modes()))
        + (200 * rows + found.model.bytes_to_apply()) as u64
}

/// Of choosing the weights of personal predictions, beside the tensor.
pub fn for_blend(tensor: &Tensor) -> u64 {
    blend_bytes(tensor.nonzeros()) as u64 + 32 * tensor.observed_cells() as u64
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
