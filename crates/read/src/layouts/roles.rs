//! Which column of a long table plays which part.

use engine::phrase::{counted, listed, quoted};
use engine::warning::WarningCode;

use crate::error::{Fault, Need, Result};
use crate::numbers::is_number;
use crate::suggest::profile::is_prose;
use crate::table::{Header, Table, has_row_names, is_numeric, is_text};
use crate::time::dates::is_date;
use crate::{Options, Purpose, Reading};

const COUNT_NAMES: [&str; 10] = [
    "count",
    "counts",
    "n",
    "value",
    "quantity",
    "qty",
    "abundance",
    "reads",
    "freq",
    "frequency",
];

/// The columns that play each part.
pub struct Roles {
    pub modes: [Vec<usize>; 2],
    pub token: usize,
    pub count: Option<usize>,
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
        .filter(|column| !named.contains(column))
        .collect();
    let mut open: Vec<usize> = (0..4).filter(|&part| parts[part].is_empty()).collect();
    if reading.purpose == Purpose::Predict
        && (!parts[2].is_empty() || header.names.len() - first == 2)
    {
        open.retain(|&part| part >= 2);
    } else if reading.purpose == Purpose::Predict
        && open.len() == 4
        && spare.len() == 3
        && names_counts(header, spare[2])
    {
        open.remove(1);
    }
    open.retain(|&part| part < 3 || options.text.is_none());
    let required: Vec<&str> = open
        .iter()
        .filter_map(|&part| ["`mode1`", "`mode2`", "`token`"].get(part).copied())
        .collect();
    if !required.is_empty() {
        if !(required.len()..=open.len()).contains(&spare.len()) {
            return Err(Fault::Option
                .because(format!(
                    "table has {}, so their parts must be named: set {} from {}, or, if it has a \
                 column for each token or sample, send `metadata` too",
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
    }
    let [mode1, mode2, token, count] = parts;
    if let Some(&count) = count
        .first()
        .filter(|_| options.count.is_none() && options.token.is_none())
    {
        check_positions(table, token[0], count, reading)?;
    }
    let roles = Roles {
        modes: [mode1, mode2],
        token: token[0],
        count: count.first().copied(),
    };
    warn_of_unused_count(header, &roles, reading);
    Ok(roles)
}

pub fn names_counts(header: &Header, column: usize) -> bool {
    COUNT_NAMES.contains(&header.names[column].to_lowercase().as_str())
}

/// Two columns of numbers that were given their parts by position may be something else.
fn check_positions(
    table: &dyn Table,
    token: usize,
    count: usize,
    reading: &mut Reading,
) -> Result<()> {
    let header = table.header();
    if names_counts(header, count) || !is_numeric(table, token) {
        return Ok(());
    }
    let taken = format!(
        "by position, {} holds the tokens and {} the counts",
        header.place(token),
        header.place(count)
    );
    if names_counts(header, token) {
        return Err(Fault::Ambiguous
            .because(format!(
                "table: {taken}, against their names: set `token` and `count`"
            ))
            .needing(Need::Suggestion));
    }
    reading.warn(
        WarningCode::ColumnsByPosition,
        format!("{taken}: if not, name the columns in the options"),
    );
    Ok(())
}

pub fn warn_of_unused_count(header: &Header, roles: &Roles, reading: &mut Reading) {
    let is_count = |column: &usize| names_counts(header, *column);
    if let Some(column) = (0..header.own())
        .find(is_count)
        .filter(|_| roles.count.is_none() && reading.options.text.is_none())
    {
        let detail = format!(
            "each row counts once, though there is a {}: name it in `count` to use it",
            header.place(column)
        );
        reading.warn(WarningCode::CountNotUsed, detail);
    }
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
