//! Which column of a long table plays which part.

use engine::phrase::{counted, listed, quoted};
use engine::warning::WarningCode;
use foldhash::{HashMap, HashSet};

use crate::error::{Fault, Need, Result};
use crate::meaning::{
    COUNTS, NO_COUNTS, SUBJECTS, TIMES, TOKENS, is_named, is_prose, names_ids, names_no_count,
};
use crate::numbers::{is_number, value_of};
use crate::options::{Options, settings};
use crate::reading::{Purpose, Reading};
use crate::table::{Header, Table, has_row_names, is_numeric, is_text};
use crate::time::dates::is_date;

const PARTS: [&str; 4] = ["mode1", "mode2", "token", "count"];

/// The columns that play each part.
pub struct Roles {
    pub modes: [Vec<usize>; 2],
    pub token: usize,
    pub count: Option<usize>,
    pub sample: Sample,
}

/// Which rows make one sample.
#[derive(Clone, Copy, PartialEq)]
pub enum Sample {
    /// All those of a cell.
    Cell,
    /// Each by itself.
    Row,
    /// Those with one value in this column.
    Named(usize),
}

/// The column of tokens or of raw text, if an option names it.
pub fn find_token(header: &Header, options: &Options) -> Result<Vec<usize>> {
    Ok([
        header.find_all("token", &options.token)?,
        header.find_all("text", &options.text)?,
    ]
    .concat())
}

/// Parts that no option names go to the remaining columns in order, if those are just enough.
pub fn assign_roles(table: &dyn Table, reading: &mut Reading) -> Result<Roles> {
    let header = table.header();
    let options = reading.options;
    let mut parts = [
        header.find_all("mode1", &options.mode1)?,
        header.find_all("mode2", &options.mode2)?,
        find_token(header, options)?,
        header.find_all("count", &options.count)?,
    ];
    let named = parts.concat();
    if let Some(at) = (0..named.len()).find(|&at| named[..at].contains(&named[at])) {
        return Err(Fault::Option.because(format!(
            "{} is given two parts: give it one",
            header.place(named[at])
        )));
    }
    let first = usize::from(has_row_names(table) && header.names.len() > 3);
    let spare: Vec<usize> = (first..header.own())
        .filter(|column| !named.contains(column) && !options.ignores(&header.names[*column]))
        .collect();
    let mut open: Vec<usize> = (0..4).filter(|&part| parts[part].is_empty()).collect();
    if reading.purpose == Purpose::Predict
        && (!parts[2].is_empty() || header.names.len() - first == 2)
    {
        open.retain(|&part| part >= 2);
    } else if reading.purpose == Purpose::Predict
        && open.len() == 4
        && spare.len() == 3
        && is_named(&header.names[spare[2]], COUNTS)
    {
        open.remove(1);
    }
    open.retain(|&part| part < 3 || options.text.is_none());
    if lacks_an_index(&parts, &open, spare.len(), options) {
        open.retain(|&part| part >= 2);
    }
    let required: Vec<&str> = open
        .iter()
        .filter_map(|&part| ["`mode1`", "`mode2`", "`token`"].get(part).copied())
        .collect();
    if !required.is_empty() {
        if !(required.len()..=open.len()).contains(&spare.len()) {
            return Err(Fault::Option
                .because(format!(
                    "table has {}, so their parts must be named: set {} from {}, or, if it has a \
                 column for each token or sample, send `metadata` too. Documents that lack an index need `samples=separate`",
                    counted(header.names.len(), "column"),
                    required.join(", "),
                    listed(&header.names, 12),
                ))
                .needing(Need::Suggestion));
        }
        open.iter()
            .zip(&spare)
            .for_each(|(&part, &column)| parts[part].push(column));
        if let Some(&last) = parts[3]
            .first()
            .filter(|&&last| options.count.is_none() && is_text(table, last))
        {
            return Err(Fault::Option
                .because(format!(
                    "table: {} comes last but holds no counts: name the parts in `mode1`, `mode2`, \
                 `token` and `count`",
                    header.place(last)
                ))
                .needing(Need::Suggestion));
        }
        let token = parts[2][0];
        if open.contains(&2)
            && is_prose(
                &header.names[token],
                table.sample().iter().map(|row| &row[token][..]),
            )
        {
            return Err(Fault::Ambiguous.because(format!(
                "table: {} seems to hold whole texts: name it in `text` to count their words, or \
                 in `token` to count each as one",
                header.place(token)
            )).needing(Need::Suggestion));
        }
        check_positions(table, &parts, &open, reading)?;
    }
    let [mode1, mode2, token, count] = parts;
    let has_both = !(mode1.is_empty() || mode2.is_empty());
    Ok(Roles {
        sample: sample_of(header, has_both, reading)?,
        modes: [mode1, mode2],
        token: token[0],
        count: count.first().copied(),
    })
}

/// Whether the modes that no option names are ones that the data do not have. Without
/// `samples=separate`, that takes too few `spare` columns for them, or texts with one named mode.
fn lacks_an_index(
    parts: &[Vec<usize>; 4],
    open: &[usize],
    spare: usize,
    options: &Options,
) -> bool {
    let modes = open.iter().filter(|&&part| part < 2).count();
    match () {
        () if parts[2].is_empty() => false,
        () if options.keeps_samples_apart() => true,
        () if options.text.is_some() => spare < modes || (modes == 1 && spare > 1),
        () => spare == 0 && !parts[0].is_empty(),
    }
}

/// Texts that lack an index stay apart, since its one label would pool them.
fn sample_of(header: &Header, has_both_modes: bool, reading: &Reading) -> Result<Sample> {
    let options = reading.options;
    let is_implied = options.samples.is_none()
        && options.text.is_some()
        && !has_both_modes
        && reading.purpose != Purpose::Predict;
    if !(options.keeps_samples_apart() || is_implied) {
        return Ok(Sample::Cell);
    }
    match options.sample_id.as_ref().filter(|_| header.joined == 0) {
        Some(name) => Ok(Sample::Named(header.find("sample_id", name)?)),
        None if options.text.is_some() || options.token_separator.is_some() => Ok(Sample::Row),
        None => Err(Fault::Option.because(format!(
            "`samples=separate` needs to know which rows make one sample: set `sample_id` to one of {}",
            listed(&header.names, 12)
        ))),
    }
}

/// Refuses to give the `open` parts by position where the columns' names or values speak against
/// it.
fn check_positions(
    table: &dyn Table,
    parts: &[Vec<usize>; 4],
    open: &[usize],
    reading: &Reading,
) -> Result<()> {
    let header = table.header();
    let placed = || {
        open.iter()
            .filter_map(|&part| Some((part, *parts[part].first()?)))
    };
    let says = |column: usize, part: usize| {
        let name = &header.names[column];
        is_named(name, [SUBJECTS, TIMES, TOKENS, COUNTS][part])
            || (part == 1 && is_named(name, "date"))
    };
    let is_wanted_as = |column: usize, other: usize| {
        let is_vacant = !parts[other].iter().any(|&own| says(own, other));
        says(column, other) && (other == 3 || open.contains(&other)) && is_vacant
    };
    let is_misplaced = |&(part, column): &(usize, usize)| {
        let name = &header.names[column];
        // Beside a time, `tag` is English, and not the German for a day.
        let is_tag = part == 2 && is_named(name, "tag") && parts[1].iter().any(|&own| says(own, 1));
        // A token can be a subject, a country or an author.
        !says(column, part)
            && !is_tag
            && ((usize::from(part > 1)..4).any(|other| is_wanted_as(column, other))
                || (part == 2 && (says(column, 1) || is_named(name, "sample")))
                || (part == 3 && counts_nothing(table, parts)))
    };
    let is_wide = || {
        let [token, count] = [2, 3].map(|part| parts[part].first().copied());
        let are_named =
            token.is_some_and(|token| says(token, 2)) || count.is_some_and(|count| says(count, 3));
        let mut cells = HashSet::default();
        open.contains(&2)
            && !are_named
            && !header.names.iter().any(|name| is_number(name))
            && token.is_some_and(|token| is_numeric(table, token))
            && table
                .sample()
                .iter()
                .all(|row| cells.insert(cell_of(row, parts)))
    };
    let cause = match placed().find(is_misplaced) {
        Some((part, column)) => format!(
            "{} does not seem to be the {}",
            header.place(column),
            ["subject", "time", "token", "count"][part]
        ),
        None if is_wide() && reading.purpose == Purpose::Fit => {
            return Err(Fault::Ambiguous.because(format!(
                "table: no subject and time recur, as in a wide table: send its `metadata`, or set \
                 {}, {} and `samples_in=rows`; if it is a long table, name its `token`",
                settings("mode1", header.names_of(&parts[0])),
                settings("mode2", header.names_of(&parts[1]))
            )));
        }
        None => return Ok(()),
    };
    let taken = placed().map(|(part, column)| settings(PARTS[part], [&header.names[column]]));
    Err(Fault::Ambiguous
        .because(format!(
            "table: by position its columns would be {}, but {cause}: name the parts in `mode1`, \
             `mode2`, `token` and `count`",
            taken.collect::<Vec<_>>().join(", ")
        ))
        .needing(Need::Suggestion))
}

fn cell_of<'a>(row: &'a [String], parts: &[Vec<usize>; 4]) -> Vec<&'a String> {
    parts[..2]
        .iter()
        .flatten()
        .map(|&column| &row[column])
        .collect()
}

/// Whether the column in the place of the counts is named like something else, has only the huge
/// numbers of Unix times, or has one large number in each cell, as that of an order does.
fn counts_nothing(table: &dyn Table, parts: &[Vec<usize>; 4]) -> bool {
    let column = parts[3][0];
    let name = &table.header().names[column];
    let mut of_cell = HashMap::default();
    let mut repeated = HashSet::default();
    let follows_cell = table.sample().iter().all(|row| {
        let earlier = of_cell.insert(cell_of(row, parts), &row[column]);
        repeated.extend(earlier.filter(|text| value_of(text) > Some(9.0)));
        earlier.is_none_or(|earlier| *earlier == row[column])
    });
    let is_stamp = |row: &Vec<String>| value_of(&row[column]) > Some(1e8);
    names_no_count(name)
        || table.sample().iter().all(is_stamp)
        || table.header().declared.contains_key(name)
        || (follows_cell && repeated.len() >= 3)
}

/// The spare columns that could hold counts, with whether each is named so.
pub fn possible_counts(
    table: &dyn Table,
    spare: &[usize],
    options: &Options,
) -> Vec<(usize, bool)> {
    let header = table.header();
    let is_possible = |&&column: &&usize| {
        let name = &header.names[column];
        column < header.own()
            && is_numeric(table, column)
            && table.sample().iter().any(|row| is_number(&row[column]))
            && !(names_ids(name) || options.ignores(name) || options.filters_by(name))
    };
    let with_name = |&column: &usize| {
        let name = &header.names[column];
        let is_other = [TIMES, NO_COUNTS].iter().any(|list| is_named(name, list));
        let is_named = is_named(name, COUNTS);
        (is_named || !is_other).then_some((column, is_named))
    };
    spare
        .iter()
        .filter(is_possible)
        .filter_map(with_name)
        .collect()
}

/// A first row is data if its count is a number, or if both of its modes look like those below.
pub fn starts_with_data(table: &dyn Table, roles: &Roles, reading: &mut Reading) -> bool {
    let names = &table.header().names;
    let recurs = |column: usize| {
        table
            .sample()
            .iter()
            .any(|row| row[column] == names[column])
    };
    let is_value = |column: usize| is_number(&names[column]) || is_date(&names[column]);
    // pandas numbers the columns of a frame that has no names.
    let is_numbering = names
        .iter()
        .filter(|name| !name.is_empty())
        .zip(0..)
        .all(|(name, at)| *name == at.to_string());
    let is_data = match roles.count {
        _ if !reading.options.column_names().is_empty() => false,
        Some(count) => is_number(&names[count]),
        None => {
            roles.modes.iter().flatten().any(|&column| is_value(column))
                || roles.modes.iter().flatten().all(|&column| recurs(column))
        }
    };
    if is_data {
        let row = quoted(&names.join(", "));
        let doubt = if is_numbering {
            ", though it may number the columns"
        } else {
            ""
        };
        reading.warn(
            WarningCode::NoHeader,
            format!(
                "the first row, {row}, was read as data{doubt}: set `header=true` if it names \
                 the columns"
            ),
        );
    }
    is_data
}
