//! Choosing the columns of subjects and of times.

use foldhash::HashSet;

use super::profile::{Content, Profile};

/// Words in a column's name, with how much each speaks for the part.
type Names = [(&'static str, f64); 2];
const SUBJECT_NAMES: Names = [
    (
        "subject subj patient participant individual person host donor volunteer child infant \
         mouse animal studyid pid household customer user author speaker president country shop \
         store account",
        2.0,
    ),
    (
        "id site station plot location region team party branch sender source",
        0.7,
    ),
];
const TIME_NAMES: Names = [
    (
        "time timepoint day days week weeks month months year years visit quarter period jahr tag \
         woche monat",
        2.0,
    ),
    (
        "date timestamp created wave phase stage status season session hour",
        1.2,
    ),
];
const SITE_NAMES: &str = "site bodysite tissue body location habitat type source store region";
/// Only the likeliest few columns for each part are tried together.
const MOST_TRIED: usize = 6;

pub struct Modes<'a> {
    /// With a second column, such as a body site, if the samples need it to be told apart.
    pub first: Vec<&'a Profile>,
    pub second: &'a Profile,
    /// The share of all pairs of labels that occur.
    pub density: f64,
}

fn name_score(column: &Profile, names: Names) -> f64 {
    names
        .iter()
        .find(|(list, _)| column.is_named(list))
        .map_or(0.0, |(_, score)| *score)
}

pub fn names_a_mode(column: &Profile) -> bool {
    name_score(column, SUBJECT_NAMES) + name_score(column, TIME_NAMES) > 0.0
}

fn subject_score(column: &Profile) -> Option<f64> {
    let by_content = match column.content {
        Content::Names => 0.5,
        Content::Integers | Content::Steps => 0.0,
        _ => return None,
    };
    // Of two columns that would do, the finer is the subject and the coarser its group.
    let by_number = 0.15 * (column.values.len() as f64).ln();
    Some(
        by_content + by_number + name_score(column, SUBJECT_NAMES) - name_score(column, TIME_NAMES),
    )
}

fn time_score(column: &Profile) -> Option<f64> {
    let has_digit = |text: &str| text.contains(|c: char| c.is_ascii_digit());
    let by_content = match column.content {
        Content::Dates | Content::Steps => 1.2,
        Content::Integers => 1.0,
        Content::Fractions => 0.3,
        Content::Names => 0.8 * f64::from(column.values.iter().all(has_digit)),
        Content::Prose => return None,
    };
    let by_number = 0.3 * (column.values.len().min(12) as f64).ln();
    Some(
        by_content + by_number + name_score(column, TIME_NAMES) - name_score(column, SUBJECT_NAMES),
    )
}

/// How many combinations of their values occur.
fn combinations(columns: &[&Profile]) -> f64 {
    let key = |row: usize| {
        columns
            .iter()
            .map(|column| column.of_row[row])
            .collect::<Option<Vec<u32>>>()
    };
    (0..columns[0].of_row.len())
        .filter_map(key)
        .collect::<HashSet<_>>()
        .len() as f64
}

/// The best by their names, their values, and the grid that they make. If the rows `are_samples`,
/// each should have a cell of its own.
pub fn choose<'a>(columns: &[&'a Profile], are_samples: bool) -> Option<Modes<'a>> {
    let rows = columns.first()?.of_row.len() as f64;
    let filled = |column: &Profile| column.of_row.iter().flatten().count() as f64;
    let likeliest = |score: fn(&Profile) -> Option<f64>, may_be_distinct: bool| {
        let is_usable = |column: &&&Profile| {
            !column.name.is_empty()
                && column.values.len() > 1
                && filled(column) >= 0.7 * rows
                && (may_be_distinct || (column.values.len() as f64) < filled(column))
        };
        let mut scored: Vec<(f64, &Profile)> = columns
            .iter()
            .filter(is_usable)
            .filter_map(|&column| Some((score(column)?, column)))
            .collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        scored.truncate(MOST_TRIED);
        scored
    };
    let is_site = |column: &&Profile| {
        are_samples
            && column.content == Content::Names
            && (2..=30).contains(&column.values.len())
            && column.is_named(SITE_NAMES)
    };
    let sites = || {
        [None].into_iter().chain(
            columns
                .iter()
                .copied()
                .filter(is_site)
                .take(MOST_TRIED)
                .map(Some),
        )
    };
    let times = likeliest(time_score, true);
    let mut best: Option<(f64, Modes)> = None;
    for (of_subject, subject) in likeliest(subject_score, false) {
        for (&(of_time, time), site) in times
            .iter()
            .flat_map(|time| sites().map(move |site| (time, site)))
        {
            let first: Vec<&Profile> = [subject].into_iter().chain(site).collect();
            let all = [&first[..], &[time]].concat();
            if (1..all.len()).any(|at| all[..at].iter().any(|other| other.name == all[at].name)) {
                continue;
            }
            let [labels, cells] = [&first, &all].map(|columns| combinations(columns));
            // A subject seen once has no course in time.
            let repeats = if cells > labels { 0.0 } else { -3.0 };
            let density = cells / (labels * time.values.len() as f64).max(1.0);
            let apart = f64::from(are_samples) * 4.0 * cells / rows;
            let score = of_subject + of_time + repeats + 1.5 * density + apart
                - 0.5 * f64::from(site.is_some());
            if best.as_ref().is_none_or(|(most, _)| score > *most) {
                best = Some((
                    score,
                    Modes {
                        first,
                        second: time,
                        density,
                    },
                ));
            }
        }
    }
    best.map(|(_, modes)| modes)
}
