//! Choosing the columns of subjects and of times.

use foldhash::HashSet;

use super::option::{Options, SuggestedOption};
use super::profile::{Content, Profile};
use crate::meaning::{OCCASIONS, SUBJECTS, TIMES};

/// Words in a column's name, with how much each speaks for the part.
type Names = [(&'static str, f64); 2];
const SUBJECT_NAMES: Names = [
    (SUBJECTS, 2.0),
    (
        "id site station plot location region team party branch sender source",
        0.7,
    ),
];
const TIME_NAMES: Names = [(TIMES, 2.0), (OCCASIONS, 1.2)];
/// The two ends of a message, a trip or a trade.
const PARTY_NAMES: &str =
    "sender receiver recipient source target from to origin destination exporter importer";
const SITE_NAMES: &str = "site bodysite tissue body location habitat type source store region";
/// Only the likeliest few columns for each part are tried together.
const MOST_TRIED: usize = 6;

/// More dates than this are better grouped.
const MOST_DATES: usize = 400;

/// Texts are better kept apart from so many in an average cell.
const CROWDED: f64 = 1.5;
/// A lone index must score at least this.
const LIKELY: f64 = 0.5;

struct Modes<'a> {
    subject: &'a Profile,
    /// Such as a body site, if the samples need it to be told apart.
    site: Option<&'a Profile>,
    time: &'a Profile,
    /// The share of all pairs of labels that occur.
    density: f64,
}

/// If the rows `are_samples`, each should have a cell of its own.
pub fn suggest(columns: &[&Profile], are_samples: bool) -> Option<Options> {
    choose(columns, are_samples).map(|modes| options_for(&modes, columns, are_samples))
}

fn options_for(modes: &Modes, columns: &[&Profile], are_samples: bool) -> Options {
    let Modes {
        subject,
        site,
        time,
        density,
    } = *modes;
    let label = |column, remark| SuggestedOption::of_column("mode1", column, "label", remark);
    let mut options = vec![label(subject, "recur as subjects do")];
    options.extend(site.map(|site| label(site, "tell apart a subject's samples of one time")));
    let partner = columns
        .iter()
        .find(|other| !are_samples && is_partner(other, subject, time));
    options.extend(
        partner.map(|other| label(other, "make a pair with those, and would else be summed")),
    );
    let noun = match time.content {
        Content::Dates => "date",
        Content::Integers | Content::Fractions => "number",
        _ => "label",
    };
    let remark = format!(
        "could be times: with mode 1 they fill {:.0}% of a grid",
        100.0 * density
    );
    options.push(SuggestedOption::of_column("mode2", time, noun, &remark));
    if time.content == Content::Dates && time.values.len() > MOST_DATES {
        let reason = "so many dates would leave few counts in each sample";
        options.push(SuggestedOption::new("mode2_bin", "month", reason));
    }
    options
}

/// For so many `rows` of text. They stay apart if they lack an index, or many would share a cell.
pub fn of_texts(columns: &[&Profile], rows: usize) -> Options {
    let apart = |reason| SuggestedOption::new("samples", "separate", reason);
    if let Some(found) = choose(columns, false) {
        let mut options = options_for(&found, columns, false);
        let cells = combinations(&[found.subject, found.time]);
        if rows as f64 >= CROWDED * cells {
            options.push(apart(
                "many texts share both labels, and would else be summed",
            ));
        }
        return options;
    }
    let best = |scored: Vec<(f64, &Profile)>, option, remark| {
        let (_, column) = scored.into_iter().find(|(score, _)| *score >= LIKELY)?;
        Some(SuggestedOption::of_column(option, column, "label", remark))
    };
    let time = best(
        likeliest(columns, |column| {
            time_score(column, columns)
                .filter(|_| names_a_mode(column) || column.content == Content::Dates)
        }),
        "mode2",
        "could be times",
    );
    let index = time.or_else(|| {
        best(
            likeliest(columns, subject_score),
            "mode1",
            "recur as subjects do",
        )
    });
    let apart = apart("the texts have fewer than two indexes, so each is a document of its own");
    index.into_iter().chain([apart]).collect()
}

/// Whether a column is to the `subject` as a receiver is to a sender.
fn is_partner(other: &Profile, subject: &Profile, time: &Profile) -> bool {
    let known: HashSet<&str> = subject.values.iter().collect();
    let shared = other
        .values
        .iter()
        .filter(|value| known.contains(value))
        .count();
    let are_alike = other.content == Content::Names && 2 * shared > other.values.len();
    (are_alike || (other.is_named(PARTY_NAMES) && subject.is_named(PARTY_NAMES)))
        && combinations(&[subject, time, other]) > combinations(&[subject, time])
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
        _ if column.values.len() == column.filled() => return None,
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

fn time_score(column: &Profile, all: &[&Profile]) -> Option<f64> {
    let has_digit = |text: &str| text.contains(|c: char| c.is_ascii_digit());
    let by_content = match column.content {
        Content::Dates | Content::Steps => 1.2,
        Content::Integers => 1.0,
        Content::Fractions => 0.3,
        // These are the rows' ids.
        Content::Names if column.values.len() == column.of_row.len() => return None,
        Content::Names => 0.8 * f64::from(column.values.iter().all(has_digit)),
        Content::Prose => return None,
    };
    let by_number = 0.3 * (column.values.len().min(12) as f64).ln();
    // Beside a year, a month or a day is only a piece of a date.
    let is_just = |column: &Profile, list: &str| column.words.len() == 1 && column.is_named(list);
    let is_piece = is_just(column, "month day monat tag")
        && all.iter().any(|other| is_just(other, "year jahr"));
    let by_name = if is_piece {
        0.0
    } else {
        name_score(column, TIME_NAMES)
    };
    Some(by_content + by_number + by_name - name_score(column, SUBJECT_NAMES))
}

/// How many combinations of their values occur.
pub fn combinations(columns: &[&Profile]) -> f64 {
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

/// The best few columns by `score`, of those that are mostly filled and not constant.
fn likeliest<'a>(
    columns: &[&'a Profile],
    score: impl Fn(&Profile) -> Option<f64>,
) -> Vec<(f64, &'a Profile)> {
    let is_usable = |column: &Profile| {
        !column.name.is_empty()
            && column.values.len() > 1
            && 10 * column.filled() >= 7 * column.of_row.len()
    };
    let mut scored: Vec<(f64, &Profile)> = columns
        .iter()
        .filter(|column| is_usable(column))
        .filter_map(|&column| Some((score(column)?, column)))
        .collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.truncate(MOST_TRIED);
    scored
}

/// The best by their names, their values, and the grid that they make.
fn choose<'a>(columns: &[&'a Profile], are_samples: bool) -> Option<Modes<'a>> {
    let rows = columns.first()?.of_row.len() as f64;
    let is_site = |column: &&Profile| {
        are_samples
            && column.content == Content::Names
            && (2..=30).contains(&column.values.len())
            && column.is_named(SITE_NAMES)
    };
    let sites = columns.iter().copied().filter(is_site).take(MOST_TRIED);
    let sites: Vec<Option<&Profile>> = [None].into_iter().chain(sites.map(Some)).collect();
    let times = likeliest(columns, |column| time_score(column, columns));
    let mut best: Option<(f64, Modes)> = None;
    for (of_subject, subject) in likeliest(columns, subject_score) {
        for &(of_time, time) in &times {
            for &site in &sites {
                let first: Vec<&Profile> = [subject].into_iter().chain(site).collect();
                let all = [&first[..], &[time]].concat();
                let names: HashSet<&String> = all.iter().map(|column| &column.name).collect();
                if names.len() < all.len() {
                    continue;
                }
                let [labels, cells] = [&first, &all].map(|columns| combinations(columns));
                // A subject seen once has no course in time.
                let repeats = if cells > labels { 0.0 } else { -3.0 };
                let density = cells / (labels * time.values.len() as f64).max(1.0);
                let apart = f64::from(are_samples) * 4.0 * cells / rows;
                let by_grid = repeats + 1.5 * density + apart;
                let score = of_subject + of_time + by_grid - 0.5 * f64::from(site.is_some());
                if best.as_ref().is_none_or(|(most, _)| score > *most) {
                    best = Some((
                        score,
                        Modes {
                            subject,
                            site,
                            time,
                            density,
                        },
                    ));
                }
            }
        }
    }
    best.map(|(_, modes)| modes)
}
