//! Long tables: one row for each cell and token.

use engine::phrase::{counted, listed, quoted};
use engine::tensor::Tensor;
use engine::warning::WarningCode;

use super::samples;
use crate::draft::Draft;
use crate::error::{Fault, Result};
use crate::numbers::{Numbers, is_number};
use crate::sheet::{Sheet, id_candidates};
use crate::table::{Header, Row, Table, has_row_names, is_numeric, is_text};
use crate::text::Tokenizer;
use crate::time::dates::is_date;
use crate::{Columns, Options, Purpose, Reading};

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
struct Roles {
    modes: [Vec<usize>; 2],
    token: usize,
    count: Option<usize>,
}

pub fn read(table: &dyn Table, reading: &mut Reading) -> Result<Tensor> {
    reading.options.refuse_any_of(
        &["sample_id", "samples_in", "ignore"],
        "a long table without metadata",
    )?;
    reading.read_as.layout = Some("long".into());
    let roles = assign_roles(table, reading)?;
    let is_headerless = reading.options.header.map_or_else(
        || starts_with_data(table, &roles, reading),
        |has_header| !has_header,
    );
    let draft = collect(table, &roles, is_headerless, reading)?;
    let unnamed = Header {
        field: "table",
        names: vec![String::new(); table.header().names.len()],
    };
    let header = if is_headerless {
        &unnamed
    } else {
        table.header()
    };
    let [mode1, mode2] = roles
        .modes
        .each_ref()
        .map(|columns| header.names_of(columns));
    let name = |column: usize| header.names[column].clone();
    draft.finish(
        Columns {
            mode1,
            mode2,
            token: Some(name(roles.token)),
            count: roles.count.map(name),
            sample_id: None,
        },
        reading,
    )
}

/// A long table of sample, token and count, whose samples are described in `sheet`. An option names
/// the token's column.
pub fn read_by_sample(table: &dyn Table, sheet: &Sheet, reading: &mut Reading) -> Result<Tensor> {
    reading.options.refuse_any_of(
        &["samples_in", "ignore", "header"],
        "a long table with metadata",
    )?;
    reading.read_as.layout = Some("long".into());
    samples::mode_columns(sheet, reading)?;
    let header = table.header();
    let token = find_token(header, reading.options)?[0];
    let count = header.find_all("count", &reading.options.count)?.pop();
    let others: Vec<usize> = (0..header.names.len())
        .filter(|&column| column != token && Some(column) != count)
        .collect();
    let found = sheet.best_match(&id_candidates(table, &others, reading.limits)?, reading)?;
    let roles = Roles {
        modes: [vec![others[found.candidate]], Vec::new()],
        token,
        count,
    };
    warn_of_unused_count(header, &roles, reading);
    let draft = collect(table, &roles, false, reading)?;
    let name = |column: usize| header.names[column].clone();
    samples::join(
        draft,
        sheet,
        found,
        Columns {
            token: Some(name(token)),
            count: count.map(name),
            ..Columns::default()
        },
        reading,
    )
}

/// The column of tokens or of raw text, if an option names it.
fn find_token(header: &Header, options: &Options) -> Result<Vec<usize>> {
    Ok([
        header.find_all("token", &options.token)?,
        header.find_all("text", &options.text)?,
    ]
    .concat())
}

/// Parts that no option names go to the remaining columns in order, if those are just enough.
fn assign_roles(table: &dyn Table, reading: &mut Reading) -> Result<Roles> {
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
    let spare: Vec<usize> = (first..header.names.len())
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
            return Err(Fault::Option.because(format!(
                "table has {}, so their parts must be named: set {} from {}, or, if it has a \
                 column for each token or sample, send `metadata` too",
                counted(header.names.len(), "column"),
                required.join(", "),
                listed(&header.names, 12),
            )));
        }
        open.iter()
            .zip(&spare)
            .for_each(|(&part, &column)| parts[part].push(column));
        if let Some(&last) = parts[3]
            .first()
            .filter(|&&last| options.count.is_none() && is_text(table, last))
        {
            return Err(Fault::Option.because(format!(
                "table: {} comes last but holds no counts: name the parts in `mode1`, `mode2`, \
                 `token` and `count`",
                header.place(last)
            )));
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

fn names_counts(header: &Header, column: usize) -> bool {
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
        return Err(Fault::Ambiguous.because(format!(
            "table: {taken}, against their names: set `token` and `count`"
        )));
    }
    reading.warn(
        WarningCode::ColumnsByPosition,
        format!("{taken}: if not, name the columns in the options"),
    );
    Ok(())
}

fn warn_of_unused_count(header: &Header, roles: &Roles, reading: &mut Reading) {
    let is_count = |column: &usize| names_counts(header, *column);
    if let Some(column) = (0..header.names.len())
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
fn starts_with_data(table: &dyn Table, roles: &Roles, reading: &mut Reading) -> bool {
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

/// A mode with no columns has the single index 0.
fn collect(
    table: &dyn Table,
    roles: &Roles,
    is_headerless: bool,
    reading: &mut Reading,
) -> Result<Draft> {
    let header = table.header();
    let limits = reading.limits;
    let mut draft = Draft::default();
    let mut numbers = Numbers::new(reading.decimal);
    let mut blanks = [0usize; 4];
    let mut buffers = [String::new(), String::new()];
    let tokenizer = reading
        .options
        .text
        .as_ref()
        .map(|_| Tokenizer::new(reading.options))
        .transpose()?;
    let mut words = Vec::new();
    let drops_negative = reading.options.drop_negative == Some(true);
    let mut negatives = 0;
    let is_tab_separated = reading.read_as.delimiter == Some('\t');
    let mut add_row = |row: &Row| -> Result<()> {
        let [first, second] = &mut buffers;
        let keys = [
            row.key(&roles.modes[0], first)?,
            row.key(&roles.modes[1], second)?,
            Some(row.text(roles.token)?).filter(|token| !token.is_empty()),
        ];
        let [Some(first), Some(second), Some(token)] = keys else {
            blanks[keys.iter().take_while(|key| key.is_some()).count()] += 1;
            return Ok(());
        };
        let value = match roles.count {
            Some(column) => row.in_column(column, numbers.read(row.text(column)?))?,
            None => Some(1.0),
        };
        blanks[3] += usize::from(value.is_none());
        if let Some((value, column)) = value.filter(|&value| value < 0.0).zip(roles.count) {
            negatives += 1;
            let detail = format!(
                "{value} is not a count: correct it, or set `drop_negative=true` to leave out \
                 such rows"
            );
            return row.in_column(
                column,
                if drops_negative {
                    Ok(())
                } else {
                    Err(Fault::Content.because(detail))
                },
            );
        }
        let cell = [
            draft.labels[0].intern_run(first, limits)?,
            draft.labels[1].intern_run(second, limits)?,
        ];
        if let Some(tokenizer) = &tokenizer {
            if is_tab_separated
                && token
                    .lines()
                    .skip(1)
                    .any(|line| line.matches('\t').count() + 1 >= header.names.len())
            {
                let detail = "the text runs over other rows, as if a double quote were never \
                     closed: close it, or set `quoted=false`";
                return Err(Fault::Ambiguous.because(detail));
            }
            words.clear();
            tokenizer.each_word(token, |word| {
                draft.labels[2]
                    .intern(word, limits)
                    .map(|word| words.push(word))
            })?;
            words.sort_unstable();
            return words
                .chunk_by(|a, b| a == b)
                .try_for_each(|run| draft.push(cell, run[0], run.len() as f64, limits));
        }
        let token = draft.labels[2].intern(token, limits)?;
        row.in_column(
            roles.count.unwrap_or(roles.token),
            draft.push(cell, token, value.unwrap_or(0.0), limits),
        )
    };
    if is_headerless {
        let record = csv::StringRecord::from(&header.names[..]);
        let fields = (0..header.names.len()).collect::<Vec<_>>();
        add_row(&Row {
            header,
            record: &record,
            fields: &fields,
        })
        .map_err(|error| error.at("table, first row"))?;
    }
    table.scan(&mut add_row)?.report(header, reading);
    numbers.finish(reading)?;
    if negatives > 0 {
        reading.warn(
            WarningCode::NegativeValues,
            format!(
                "dropped {} with a negative count",
                counted(negatives, "row")
            ),
        );
    }

    let columns = [
        &roles.modes[0][..],
        &roles.modes[1],
        &[roles.token],
        roles.count.as_slice(),
    ];
    for (columns, rows) in columns
        .into_iter()
        .zip(blanks)
        .filter(|&(_, rows)| rows > 0)
    {
        reading.warn(
            WarningCode::BlankValues,
            format!(
                "dropped {} with a blank in {}",
                counted(rows, "row"),
                listed(header.names_of(columns), 5)
            ),
        );
    }
    if draft.entries.nonzeros() == 0 {
        return Err(Fault::Content.because(
            match (&reading.warnings[..], blanks.iter().sum::<usize>()) {
                ([.., last], 1..) => format!(
                    "table has no count left: {}: choose other columns",
                    last.detail
                ),
                _ if table.sample().is_empty() => {
                    "table has no row below its header: with curl, use -F or --data-binary, as -d \
                 joins lines"
                        .into()
                }
                _ => "table has no count above zero: check the column of counts or of text".into(),
            },
        ));
    }
    Ok(draft)
}
