//! The third stage: labelled entries to a tensor. Each step changes the data only on proof, and
//! refuses what can be read in two ways.

pub mod append;
mod calendar;
mod depth;
mod documents;
mod filters;
mod labels;
mod margins;
mod measures;
mod order;
mod ranks;
mod spellings;
mod stack;
mod subjects;
mod sums;
mod taxonomy;
mod values;

use engine::Tensor;
use engine::data::covariates::Covariates;
use engine::data::measurements::Measurements;
use engine::data::parts::{JOINT, mode_of};
use engine::data::{DEFAULT_MODE_NAMES, Mode, Part};
use order::Arranged;

use crate::error::{Fault, Result};
use crate::formats::array::Array;
use crate::layouts::draft::Draft;
use crate::layouts::measurements::Labelled;
use crate::reading::{Purpose, Reading};
use crate::sheet::Sheet;
use crate::{Data, Parsed};

pub fn draft(mut draft: Draft, taxonomy: Option<&Sheet>, reading: &mut Reading) -> Result<Parsed> {
    reading.read_as.columns = Some(draft.columns.clone());
    let depths = depth::Depths::of(&draft, reading)?;
    labels::mend_text(&mut draft, reading)?;
    labels::drop_ignored(&mut draft, reading)?;
    spellings::reconcile(&mut draft, reading)?;
    let was_stacked = stack::flatten(&mut draft, reading)?;
    margins::drop_all(&mut draft, was_stacked, reading)?;
    depths.inspect(|depths| depths.apply(&mut draft, reading));
    taxonomy::drop_tokens(&mut draft, taxonomy, reading)?;
    if reading.purpose != Purpose::Predict {
        measures::refuse_doubtful(&draft, reading)?;
        margins::refuse_doubtful(&draft, reading.options)?;
        subjects::refuse_doubtful(&draft, reading.options)?;
    }
    let are_merged =
        !was_stacked && taxonomy::name_tokens(&mut draft, taxonomy.is_some(), reading)?;
    let repeats_are_expected = are_merged || was_stacked || draft.are_events();
    calendar::join_columns(&mut draft, reading)?;
    let of_samples = documents::settle(&mut draft, reading)?;
    let (mut modes, covariates, measured) = arrange(&mut draft, reading)?;
    of_samples.inspect(|&name| modes[0].name = name.into());
    let tensor = build(
        Array::unnamed(draft.entries, modes),
        repeats_are_expected,
        reading,
    )?;
    let measurements = measured.of_cells(&tensor, reading)?;
    filtered(tensor, covariates, measurements, reading)
}

pub fn array(array: Array, reading: &mut Reading) -> Result<Parsed> {
    let tensor = build(array, false, reading)?;
    let (covariates, measurements) = Default::default();
    filtered(tensor, covariates, measurements, reading)
}

fn build(array: Array, repeats_are_expected: bool, reading: &mut Reading) -> Result<Tensor> {
    calendar::check_time_is_last(&array.modes[1], reading)?;
    values::build(array, repeats_are_expected, reading)
}

fn filtered(
    tensor: Tensor,
    mut covariates: Covariates,
    measurements: Measurements,
    reading: &mut Reading,
) -> Result<Parsed> {
    // The filters can also reorder the cells.
    let measured = (!measurements.names.is_empty()).then(|| tensor.without_counts());
    let (tensor, unfiltered) = filters::apply(tensor, reading)?;
    let kept = measured.map(|of| measurements.for_part(&tensor, &of));
    if kept
        .as_ref()
        .is_some_and(|kept| kept.values.iter().all(|value| value.is_nan()))
    {
        return Err(Fault::Content.because(
            "measurements: none of its values is of a sample that was kept: loosen the filters",
        ));
    }
    let unfiltered = unfiltered.map(|tensor| Data {
        tensor,
        covariates: covariates.clone(),
        measurements,
    });
    covariates.align_with(&tensor);
    Ok(Parsed {
        covariates,
        measurements: kept.unwrap_or_default(),
        unfiltered: unfiltered.map(Box::new),
        ..Parsed::plain(tensor)
    })
}

/// Sorts the labels, and moves the entries, the covariates and the measurements to their places.
fn arrange(draft: &mut Draft, reading: &mut Reading) -> Result<([Mode; 3], Covariates, Labelled)> {
    let first = order::arrange(draft, 0, reading)?;
    let second = order::arrange(draft, 1, reading)?;
    let tokens = order::arrange(draft, 2, reading)?;
    draft.move_samples(|[i, j]| Some([first.new_index[i as usize], second.new_index[j as usize]]));
    draft.entries.renumber_tokens(&tokens.new_index);
    let described = std::mem::take(&mut draft.described);
    let measured =
        std::mem::take(&mut draft.measured).labelled(&described, [&first.labels, &second.labels]);
    let mut covariates =
        described.finish([&first.labels, &second.labels], &draft.declared, reading)?;
    // Bins are no longer the categories that were declared.
    let binned = draft
        .columns
        .mode2
        .last()
        .filter(|_| reading.options.mode2_bin.is_some());
    let modes = draft.columns.mode1.iter().chain(&draft.columns.mode2);
    let names = covariates
        .names
        .iter()
        .chain(modes.filter(|name| Some(*name) != binned));
    covariates.categories = names
        .filter_map(|name| Some((name.clone(), draft.declared.remove(name)?.levels)))
        .collect();
    let modes = [(0, first), (1, second), (2, tokens)];
    Ok((
        modes.map(|(axis, own)| mode(own, draft.columns_of(axis), axis)),
        covariates,
        measured,
    ))
}

/// It is named after its `columns`.
fn mode(arranged: Arranged, columns: &[String], axis: usize) -> Mode {
    let name = Some(columns.join(JOINT)).filter(|name| !name.is_empty());
    let part = |(name, (own, of_label)): (&String, (Arranged, Vec<usize>))| {
        let mut part = Part::new(name, &own.labels, of_label.into_iter());
        part.mode.is_ordered = own.is_ordered;
        part
    };
    let parts = columns.iter().zip(arranged.parts).map(part).collect();
    let mut mode = mode_of(
        name.unwrap_or(DEFAULT_MODE_NAMES[axis].into()),
        arranged.labels,
        parts,
    );
    mode.is_ordered = arranged.is_ordered;
    mode
}
