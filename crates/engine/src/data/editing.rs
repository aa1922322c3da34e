//! Dropping and reordering parts of a tensor in place.

use std::sync::Arc;

use super::tensor::SMALLEST_CELL;
use super::{Cell, Labels, Tensor, TensorError, ValuesAre};

/// Drops the cells whose values sum to less than `least`. Fails if that is all of them.
pub fn drop_short_cells(tensor: &mut Tensor, least: f64) -> Result<(), TensorError> {
    let before = tensor.cells.len();
    retain_cells(&mut tensor.cells, &mut tensor.sample_names, |cell| {
        cell.length >= least
    });
    if tensor.cells.len() < before {
        compact(tensor, Some)?;
    }
    Ok(())
}

/// Drops labels of mode 1 or 3, with their values, and returns the sum of those that stay. Fails
/// if none does.
pub fn retain_labels(
    tensor: &mut Tensor,
    axis: usize,
    is_kept: &[bool],
) -> Result<f64, TensorError> {
    let mut next = 0..;
    let new_index: Vec<Option<u32>> = is_kept
        .iter()
        .map(|&is_kept| is_kept.then(|| next.next()).flatten())
        .collect();
    let kept: Vec<usize> = (0..is_kept.len()).filter(|&label| is_kept[label]).collect();
    let mode = &mut Arc::make_mut(&mut tensor.modes)[axis];
    *mode = mode.select(&kept);
    if axis == 2 {
        return compact(tensor, |token| new_index[token as usize]);
    }
    retain_cells(&mut tensor.cells, &mut tensor.sample_names, |cell| {
        new_index[cell.index(axis)]
            .inspect(|&index| cell.at[axis] = index)
            .is_some()
    });
    compact(tensor, Some)
}

/// Moves each label of mode 2 to its `new_index`.
pub fn reorder_mode2(tensor: &mut Tensor, new_index: &[u32]) {
    let mut order: Vec<usize> = (0..new_index.len()).collect();
    order.sort_unstable_by_key(|&label| new_index[label]);
    let mode = &mut Arc::make_mut(&mut tensor.modes)[1];
    *mode = mode.select(&order);
    mode.is_ordered = true;
    tensor
        .cells
        .iter_mut()
        .for_each(|cell| cell.at[1] = new_index[cell.index(1)]);
    let mut named: Vec<_> = tensor
        .cells
        .iter()
        .zip(tensor.sample_names.iter())
        .collect();
    named.sort_by_key(|(cell, _)| cell.at);
    tensor.sample_names = named.into_iter().map(|(_, name)| name).collect();
    tensor.cells.sort_by_key(|cell| cell.at);
    tensor.tokens = tensor
        .cells
        .iter()
        .flat_map(|cell| &tensor.tokens[cell.span()])
        .copied()
        .collect();
    tensor.values = tensor
        .cells
        .iter()
        .flat_map(|cell| &tensor.values[cell.span()])
        .copied()
        .collect();
    let mut start = 0;
    for cell in &mut tensor.cells {
        cell.end = start + (cell.end - cell.start);
        cell.start = start;
        start = cell.end;
    }
}

/// Their `names`, if they have any, go with them.
fn retain_cells(
    cells: &mut Vec<Cell>,
    names: &mut Labels,
    mut is_kept: impl FnMut(&mut Cell) -> bool,
) {
    let all = std::mem::take(names);
    let mut each = all.iter();
    cells.retain_mut(|cell| {
        let (name, is_kept) = (each.next(), is_kept(cell));
        name.filter(|_| is_kept).inspect(|name| names.push(name));
        is_kept
    });
}

/// Closes the gaps that dropped cells and tokens leave, and returns the sum of the values that
/// stay. Proportions are then rescaled to their old sum.
fn compact(
    tensor: &mut Tensor,
    new_token: impl Fn(u32) -> Option<u32>,
) -> Result<f64, TensorError> {
    let Tensor {
        cells,
        tokens,
        values,
        values_are,
        sample_names,
        ..
    } = tensor;
    let mut end = 0;
    let mut kept = 0.0;
    retain_cells(cells, sample_names, |cell| {
        let start = end;
        for at in cell.span() {
            if let Some(token) = new_token(tokens[at]) {
                tokens[end] = token;
                values[end] = values[at];
                end += 1;
            }
        }
        let length: f64 = values[start..end].iter().sum();
        if length < SMALLEST_CELL {
            end = start;
            return false;
        }
        if *values_are == ValuesAre::Proportions {
            values[start..end]
                .iter_mut()
                .for_each(|value| *value *= cell.length / length);
        }
        cell.start = start as u32;
        cell.end = end as u32;
        cell.length = values[start..end].iter().sum();
        kept += length;
        true
    });
    tokens.truncate(end);
    values.truncate(end);
    if cells.is_empty() {
        return Err(TensorError::Empty);
    }
    Ok(kept)
}
