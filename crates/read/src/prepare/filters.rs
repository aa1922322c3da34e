//! Filters on a finished tensor, in the order tokens, cells, subjects; and the order of mode 2.

use engine::TensorError;
use engine::data::{Tensor, ValuesAre, editing};
use engine::memory::{of_counts, of_labels};
use engine::phrase::{counted, largest, listed, quoted};
use engine::warning::WarningCode;

use crate::error::{Fault, ReadError, Result};
use crate::options::Options;
use crate::reading::{Purpose, Reading};

/// For raw text, unless the option says otherwise. Rarer words cannot be placed in a topic.
const TEXT_MIN_COUNT: f64 = 5.0;
/// With fewer cells than this, that default would leave too little.
const FEW_TEXTS: usize = 50;

const FILTERS: [&str; 6] = [
    "min_count",
    "min_cell_share",
    "max_cell_share",
    "top_tokens",
    "min_cell_length",
    "min_cells",
];

/// Also returns the tensor as it was, if that had more. New samples are never filtered.
pub fn apply(mut tensor: Tensor, reading: &mut Reading) -> Result<(Tensor, Option<Tensor>)> {
    let options = reading.options;
    if reading.purpose != Purpose::Fit {
        return Ok((tensor, None));
    }
    let is_filter = |name: &String| FILTERS.contains(&&name[..]);
    let mut whole = None;
    if options.text.is_some() || options.given().iter().any(is_filter) {
        reading
            .limits
            .memory
            .add(of_counts(&tensor) + of_labels(tensor.modes()))?;
        whole = Some(tensor.clone());
    }
    if tensor.values_are() == ValuesAre::Proportions {
        options.refuse_any_of(&["min_count", "min_cell_length"], "proportions")?;
    }
    let has_default = options.text.is_some()
        && options.min_count.is_none()
        && tensor.observed_cells() >= FEW_TEXTS;
    let min_count = options.min_count.or(has_default.then_some(TEXT_MIN_COUNT));
    if let Some(is_kept) = tokens_to_keep(&tensor, min_count, options) {
        let why = match has_default {
            true => {
                format!("by the filters, with `min_count={TEXT_MIN_COUNT}` as the default for text")
            }
            false => "as too rare or too common".into(),
        };
        drop_labels(&mut tensor, 2, &is_kept, &why, reading)?;
    }
    if let Some(least) = options.min_cell_length {
        let before = tensor.observed_cells();
        editing::drop_short_cells(&mut tensor, least).map_err(emptied)?;
        if let dropped @ 1.. = before - tensor.observed_cells() {
            let detail = format!(
                "dropped {} with fewer than {least} counts",
                counted(dropped, "sample")
            );
            reading.warn(WarningCode::CellsDropped, detail);
        }
    }
    if let Some(least) = options.min_cells {
        let mut cells = vec![0; tensor.shape()[0]];
        tensor
            .cells()
            .iter()
            .for_each(|cell| cells[cell.index(0)] += 1);
        let is_kept: Vec<bool> = cells.iter().map(|&cells| cells >= least).collect();
        drop_labels(
            &mut tensor,
            0,
            &is_kept,
            &format!("with fewer than {least} samples"),
            reading,
        )?;
    }
    if !options.mode2_order.is_empty() {
        order_mode2(&mut tensor, &options.mode2_order, reading)?;
    }
    let size = |tensor: &Tensor| (tensor.shape(), tensor.nonzeros());
    whole.take_if(|whole| size(whole) == size(&tensor));
    Ok((tensor, whole))
}

/// `None` if no rule on tokens is in force.
fn tokens_to_keep(tensor: &Tensor, min_count: Option<f64>, options: &Options) -> Option<Vec<bool>> {
    let max_share = options.max_cell_share;
    if [min_count, options.min_cell_share, max_share]
        .iter()
        .all(Option::is_none)
        && options.top_tokens.is_none()
    {
        return None;
    }
    let mut tallies = vec![(0.0, 0usize); tensor.shape()[2]];
    tensor
        .tokens()
        .iter()
        .zip(tensor.values())
        .for_each(|(&token, value)| {
            let (total, cells) = &mut tallies[token as usize];
            *total += value;
            *cells += 1;
        });
    let shares = options.min_cell_share.unwrap_or(0.0)..=max_share.unwrap_or(1.0);
    let passes = |&(total, cells): &(f64, usize)| {
        total >= min_count.unwrap_or(0.0)
            && shares.contains(&(cells as f64 / tensor.observed_cells() as f64))
    };
    let mut is_kept: Vec<bool> = tallies.iter().map(passes).collect();
    if let Some(most) = options.top_tokens {
        let mut ranked: Vec<usize> = (0..tallies.len()).filter(|&token| is_kept[token]).collect();
        ranked.sort_by(|&a, &b| tallies[b].0.total_cmp(&tallies[a].0));
        ranked
            .into_iter()
            .skip(most)
            .for_each(|token| is_kept[token] = false);
    }
    Some(is_kept)
}

/// Drops labels of mode 1 or 3, with their counts.
fn drop_labels(
    tensor: &mut Tensor,
    axis: usize,
    is_kept: &[bool],
    why: &str,
    reading: &mut Reading,
) -> Result<()> {
    let (noun, code) = match axis {
        0 => ("subject", WarningCode::SubjectsDropped),
        _ => ("token", WarningCode::TokensDropped),
    };
    let labels = tensor.modes()[axis].labels.clone();
    let total = tensor.total();
    let cells = tensor.observed_cells();
    let mut sums = vec![0.0; labels.len()];
    tensor
        .entries()
        .for_each(|(index, value)| sums[index[axis]] += value);
    let lost = labels.iter().zip(sums).zip(is_kept);
    let lost: Vec<(&str, f64)> = lost
        .filter(|(_, is_kept)| !**is_kept)
        .map(|(label, _)| label)
        .collect();
    if !is_kept.contains(&false) {
        return Ok(());
    }
    let kept = editing::retain_labels(tensor, axis, is_kept).map_err(emptied)?;
    let dropped = counted(lost.len(), noun);
    let share = 100.0 * (1.0 - kept / total).max(0.0);
    let cells = match cells - tensor.observed_cells() {
        0 => String::new(),
        emptied => format!(" and all of {}", counted(emptied, "sample")),
    };
    reading.warn(
        code,
        format!(
            "dropped {dropped} {why}, {share:.2}% of the counts{cells}, from the largest: {}",
            largest(lost, 5)
        ),
    );
    Ok(())
}

/// Edits leave a tensor empty only if a filter does.
fn emptied(_: TensorError) -> ReadError {
    Fault::Option
        .because("the filters leave no counts: loosen `min_count`, `min_cells` or the others")
}

/// `listed` has each label, or is one text with commas between them.
fn order_mode2(tensor: &mut Tensor, order: &[String], reading: &mut Reading) -> Result<()> {
    let old: foldhash::HashMap<&str, usize> = tensor.modes()[1].labels.iter().zip(0..).collect();
    let wanted: Vec<&str> = match order {
        [all] if !old.contains_key(all.trim()) => all.split(',').map(str::trim).collect(),
        _ => order.iter().map(|label| label.trim()).collect(),
    };
    let mut placed = 0;
    let mut new_index = vec![None; old.len()];
    let mut absent = Vec::new();
    for label in wanted {
        let Some(&index) = old.get(label) else {
            absent.push(label);
            continue;
        };
        if new_index[index].replace(placed).is_some() {
            return Err(Fault::Option.because(format!(
                "`mode2_order` has {} twice: list each label once",
                quoted(label)
            )));
        }
        placed += 1;
    }
    let Some(new_index) = new_index.iter().copied().collect::<Option<Vec<u32>>>() else {
        let missing = tensor.modes()[1]
            .labels
            .iter()
            .zip(&new_index)
            .filter(|(_, index)| index.is_none())
            .map(|(label, _)| label);
        return Err(Fault::Option.because(format!(
            "`mode2_order` lacks {}: list every label of mode 2",
            listed(missing, 12)
        )));
    };
    if !absent.is_empty() {
        reading.warn(
            WarningCode::UnusedOrder,
            format!(
                "`mode2_order` lists {} that the data lack: {}",
                counted(absent.len(), "label"),
                listed(&absent, 5)
            ),
        );
    }
    editing::reorder_mode2(tensor, &new_index);
    Ok(())
}
