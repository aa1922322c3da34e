//! A matrix of features by samples, to a draft.

use std::collections::BTreeSet;

use super::conditions::Conditions;
use super::draft::{Draft, Layout};
use super::matching::{Candidate, best_match};
use super::{kinds, lineages, samples};
use crate::error::{Fault, Result};
use crate::formats::matrix::Matrix;
use crate::interner::Interner;
use crate::meaning::tells_kinds;
use crate::options::Orientation;
use crate::provenance::Columns;
use crate::reading::Reading;
use crate::sheet::Sheet;

/// Uses the matrix's own metadata if none was `sent`. Its counts are taken out of it.
pub fn read(matrix: &mut Matrix, sent: Option<&Sheet>, reading: &mut Reading) -> Result<Draft> {
    reading.options.refuse_any_of(
        &[
            "token",
            "count",
            "text",
            "header",
            "mode2_in",
            "token_separator",
        ],
        "a matrix of features by samples",
    )?;
    if sent.is_none() && matrix.samples.columns.len() == 1 && !reading.options.keeps_samples_apart()
    {
        return Err(Fault::Option
            .because("table: the file does not say whose each sample is or when it was taken: send `metadata` too"));
    }
    let sheet = sent.unwrap_or(&matrix.samples);
    let [sample_ids, feature_ids] = std::mem::take(&mut matrix.ids);
    let ids = feature_ids.labels().iter().map(str::to_owned);
    let mut draft = Draft {
        lineages: ids.zip(lineages::of_features(&matrix.features)).collect(),
        labels: [sample_ids, Interner::default(), feature_ids],
        entries: std::mem::take(&mut matrix.entries),
        layout: Layout::Matrix,
        declared: matrix.samples.header.declared.clone(),
        ..Draft::default()
    };
    if sent.is_some() {
        draft.declared.clear();
    }
    reading.pass_over(&sheet.header.names);
    reading.pass_over(&matrix.features.header.names);
    choose_features(&mut draft, &matrix.features, sheet, reading)?;
    if sent.is_none() {
        let rows: Vec<Option<usize>> = (0..sheet.rows()).map(Some).collect();
        let columns = Columns {
            sample_id: sheet.header.names.first().cloned(),
            ..Columns::default()
        };
        return samples::place(draft, sheet, &rows, columns, reading);
    }
    let ids = Candidate {
        ids: draft.labels[0].labels().clone(),
        side: Orientation::Columns,
        column: 0,
        counts_rows: false,
    };
    let found = best_match(sheet, &[ids], reading)?;
    samples::join(draft, sheet, found, Columns::default(), reading)
}

/// Applies the conditions on the columns of the `features`, and refuses those of several assays.
fn choose_features(
    draft: &mut Draft,
    features: &Sheet,
    samples: &Sheet,
    reading: &mut Reading,
) -> Result<()> {
    let own = reading.conditions.extract_if(.., |one| {
        samples.header.position(one.column).is_none()
            && features.header.position(one.column).is_some()
    });
    let own: Vec<_> = own.collect();
    let is_filtered = !own.is_empty();
    let mut conditions = Conditions::on(&features.header, own)?;
    let is_dropped: Vec<bool> = (0..features.rows())
        .map(|row| !conditions.count(|column| &features.columns[column][row]))
        .collect();
    conditions.report("feature", reading)?;
    for (name, values) in features.header.names.iter().zip(&features.columns).skip(1) {
        let kept = values
            .iter()
            .zip(&is_dropped)
            .filter(|(value, is_dropped)| !**is_dropped && !value.is_empty());
        let kinds = Vec::from_iter(kept.map(|(value, _)| value).collect::<BTreeSet<_>>());
        if tells_kinds(name, &kinds) && !kinds::is_settled(name, reading.options) {
            return Err(kinds::mixed_tokens(name, &kinds));
        }
    }
    if is_filtered {
        reading.are_shares |= draft.entries.are_shares();
        draft.drop_labels(2, &is_dropped, reading)?;
    }
    Ok(())
}
