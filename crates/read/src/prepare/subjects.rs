//! Samples that may be no subject's, such as controls and averages, and those that may not belong
//! in one cell.

use std::collections::BTreeSet;

use engine::data::blanks::looks_blank;
use engine::data::covariates::Column;
use engine::phrase::{listed, quoted};
use foldhash::{HashMap, HashSet};

use crate::error::{Fault, Result};
use crate::layouts::draft::Draft;
use crate::layouts::kinds;
use crate::meaning::{SUBJECTS, is_named, tells_kinds, tells_replicates};
use crate::names::{lists, words_of};
use crate::options::{Options, settings};

/// All these lists have their phrases without spaces.
const SUMMARIES: &str = "average avg mean median stdev stddev standarddeviation variance \
     mittelwert durchschnitt moyenne promedio gemiddelde groupmean groupaverage";
/// Names in their own right, except beside a summary.
const OTHER_SUMMARIES: &str = "sd se sem std min max minimum maximum";
/// These have no other meaning.
const CONTROLS: &str = "blank blanks ntc notemplate notemplatecontrol extractionblank \
     extractioncontrol pcrblank pcrcontrol kitblank kitcontrol reagentblank reagentcontrol \
     waterblank watercontrol controlblank mockcommunity zymo zymomock";
/// These can also be the arms of an experiment.
const ARMS_OR_CONTROLS: &str = "negativecontrol positivecontrol negcontrol poscontrol negctrl \
     posctrl mock";
/// These can be the value of a covariate, and never a subject's name.
const NO_SUBJECTS: &str = "undetermined water";

pub fn refuse_doubtful(draft: &Draft, options: &Options) -> Result<()> {
    refuse_summaries(draft, options)?;
    refuse_controls(draft, options)?;
    match draft.are_apart {
        true => Ok(()),
        false => refuse_mixed_cells(draft, options),
    }
}

fn is_among(list: &str, text: &str) -> bool {
    text.len() < 40 && lists(list, &words_of(text).concat())
}

fn refuse_summaries(draft: &Draft, options: &Options) -> Result<()> {
    for axis in (0..2).filter(|_| !draft.are_events()) {
        for column in 0..draft.width(axis) {
            let named = |list: &str| -> BTreeSet<&str> {
                let labels = draft.parts(axis, column);
                labels
                    .filter(|label| is_among(list, label) && !options.keeps(label))
                    .collect()
            };
            let mut found = named(SUMMARIES);
            if !found.is_empty() {
                found.extend(named(OTHER_SUMMARIES));
                return Err(Fault::Ambiguous.because(format!(
                    "{} in {} may be worked out from the other rows: set {} if so, or {} to count it",
                    listed(&found, 6),
                    draft.place(axis, column),
                    settings("ignore", &found),
                    settings("keep", &found)
                )));
            }
        }
    }
    Ok(())
}

fn refuse_controls(draft: &Draft, options: &Options) -> Result<()> {
    let subjects: Vec<&str> = draft.parts(0, 0).collect();
    let described = &draft.described;
    let samples = || {
        (0..)
            .zip(&described.cells)
            .filter_map(|(row, cell)| Some((row, (*cell)?)))
    };
    let is_possible = |text: &str| {
        [CONTROLS, ARMS_OR_CONTROLS, "control controlsample"]
            .iter()
            .any(|list| is_among(list, text))
    };
    let are_individuals = is_named(&draft.columns_of(0).concat(), SUBJECTS);
    let is_no_individual = |text: &str| {
        let is_listed = |list: &&str| is_among(list, text);
        are_individuals
            && !options.keeps(text)
            && (text.eq_ignore_ascii_case("h2o")
                || [ARMS_OR_CONTROLS, NO_SUBJECTS].iter().any(is_listed))
    };
    let mut values = subjects.iter().copied().chain(
        described
            .columns
            .iter()
            .flat_map(|(_, own)| own.distinct().iter()),
    );
    if !values.any(is_possible) && !subjects.iter().copied().any(is_no_individual) {
        return Ok(());
    }
    let mut times = vec![None; subjects.len()];
    let mut has_course = vec![false; subjects.len()];
    for [subject, time] in draft.entries.entries().map(|entry| entry.cell) {
        has_course[subject as usize] |= *times[subject as usize].get_or_insert(time) != time;
    }
    // An arm is followed over time, and is not named in a column of the samples' types.
    let any_has_course = has_course.contains(&true);
    let is_control = |text: &str, subject: usize, is_of_types: bool| {
        let lacks_course = any_has_course && !has_course[subject];
        !options.keeps(text)
            && (is_among(CONTROLS, text)
                || (is_among(ARMS_OR_CONTROLS, text) && (lacks_course || is_of_types))
                || (is_among("control controlsample", text) && lacks_course && is_of_types))
    };
    let refusal = |found: &BTreeSet<&str>, place: String, remedy: String| {
        Err(Fault::Ambiguous.because(format!(
            "{} in {place} may be a control of the laboratory, and no subject: set {remedy} to leave \
             such samples out, or {} to count them",
            listed(found, 6),
            settings("keep", found)
        )))
    };
    for (name, values) in described
        .columns
        .iter()
        .filter(|(_, own)| own.distinct().iter().any(is_possible))
    {
        let is_of_types = is_named(name, "sample specimen") && is_named(name, "type control");
        let (controls, others): (Vec<_>, Vec<_>) = samples()
            .partition(|&(row, cell)| is_control(&values[row], cell[0] as usize, is_of_types));
        if controls.is_empty() || others.is_empty() || kinds::is_settled(name, options) {
            continue;
        }
        let of_subjects = |rows: &[(usize, [u32; 2])]| {
            BTreeSet::from_iter(rows.iter().map(|(_, cell)| subjects[cell[0] as usize]))
        };
        let of_values = |rows: &[(usize, [u32; 2])]| {
            BTreeSet::from_iter(rows.iter().map(|&(row, _)| &values[row]))
        };
        let remedy = match of_subjects(&controls).is_disjoint(&of_subjects(&others)) {
            true => settings("ignore", of_subjects(&controls)),
            false => settings(
                "where",
                of_values(&others)
                    .iter()
                    .map(|value| format!("{name}={value}")),
            ),
        };
        // Its subjects' own names may need vouching for too.
        let mut found = of_values(&controls);
        found.extend(
            controls
                .iter()
                .map(|(_, cell)| cell[0] as usize)
                .filter(|&at| is_control(subjects[at], at, false) || is_no_individual(subjects[at]))
                .map(|at| subjects[at]),
        );
        return refusal(&found, format!("column {}", quoted(name)), remedy);
    }
    let named = (0..subjects.len())
        .filter(|&at| is_control(subjects[at], at, false) || is_no_individual(subjects[at]));
    let found: BTreeSet<&str> = named.map(|at| subjects[at]).collect();
    // Among thousands of customers or authors, one can be called Blank.
    if found.is_empty() || draft.are_events() {
        return Ok(());
    }
    refusal(&found, draft.place(0, 0), settings("ignore", &found))
}

/// Refuses to sum samples that a column shows to be of different kinds. Replicates are summed, and
/// so are different subjects, if the modes are coarser than they are.
fn refuse_mixed_cells(draft: &Draft, options: &Options) -> Result<()> {
    let described = &draft.described;
    let is_of_subjects = |(name, values): &&(String, Column)| {
        is_named(name, SUBJECTS)
            && !is_named(name, "site tissue habitat")
            && 2 * values.distinct().len() <= values.len()
    };
    let subjects: Vec<&Column> = described
        .columns
        .iter()
        .filter(is_of_subjects)
        .map(|(_, values)| values)
        .take(8)
        .collect();
    let mut groups: HashMap<([u32; 2], Vec<&str>), Vec<usize>> = HashMap::default();
    for (row, cell) in described
        .cells
        .iter()
        .enumerate()
        .filter(|_| !described.is_by_cell)
    {
        if let Some(cell) = cell {
            let key = (*cell, subjects.iter().map(|values| &values[row]).collect());
            groups.entry(key).or_default().push(row);
        }
    }
    groups.retain(|_, rows| rows.len() > 1);
    for (name, values) in &described.columns {
        for rows in groups.values() {
            let own = Vec::from_iter(rows.iter().map(|&row| &values[row]));
            kinds::refuse_total(name, &own, options)?;
        }
    }
    for (name, values) in described
        .columns
        .iter()
        .filter(|(name, _)| !kinds::is_settled(name, options))
    {
        let mut found = BTreeSet::new();
        let mut told_apart = 0;
        for rows in groups.values() {
            let own: HashSet<&str> = rows
                .iter()
                .map(|&row| &values[row])
                .filter(|text| !looks_blank(text))
                .collect();
            told_apart += usize::from(own.len() == rows.len());
            if own.len() > 1 {
                found.extend(own);
            }
        }
        let found = Vec::from_iter(found);
        // Unlike an id or a remark, its few values recur from cell to cell.
        let is_crossed = 2 * told_apart > groups.len()
            && found.len() <= told_apart.clamp(2, 12)
            && told_apart > 1;
        if tells_kinds(name, &found) || (is_crossed && !tells_replicates(name, &found)) {
            return Err(kinds::mixed_samples(name, &found));
        }
    }
    Ok(())
}
