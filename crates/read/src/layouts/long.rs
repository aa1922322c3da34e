//! Long tables: one row for each cell and token.

use super::draft::Draft;
use super::matching::{best_match, id_candidates};
use super::roles::{Roles, Sample, assign_roles, find_token, starts_with_data};
use super::rows::collect;
use super::views::Melted;
use super::{blanks, samples};
use crate::error::{Fault, Need, Result};
use crate::provenance::Columns;
use crate::reading::Reading;
use crate::sheet::Sheet;
use crate::table::{Header, ITEM_SEPARATOR, Table, shown};

pub fn read(table: &dyn Table, reading: &mut Reading) -> Result<Draft> {
    reading
        .options
        .refuse_any_of(&["samples_in"], "a long table")?;

    let roles = assign_roles(table, reading)?;
    if table.header().joined == 0 && roles.sample == Sample::Cell {
        reading
            .options
            .refuse_any_of(&["sample_id"], "a long table without metadata")?;
    }
    let is_headerless = reading.options.header.map_or_else(
        || starts_with_data(table, &roles, reading),
        |has_header| !has_header,
    );
    let draft = collect(table, &roles, is_headerless, reading)?;
    let unnamed = Header::new("table", vec![String::new(); table.header().names.len()]);
    finish(
        draft,
        if is_headerless {
            &unnamed
        } else {
            table.header()
        },
        &roles,
        reading,
    )
}

/// A table with a column of counts for each time.
pub fn read_melted(table: &dyn Table, reading: &mut Reading) -> Result<Draft> {
    let options = reading.options;
    options.refuse_any_of(
        &[
            "sample_id",
            "samples",
            "samples_in",
            "count",
            "text",
            "header",
        ],
        "`mode2_in=columns`",
    )?;
    if options.mode1.is_empty() || options.token.is_none() || options.mode2.len() > 1 {
        let detail = "`mode2_in=columns` needs `mode1` and `token` to name columns, and at most \
             one `mode2`, as a name for the times";
        return Err(Fault::Option.because(detail).needing(Need::Suggestion));
    }
    let melted = Melted::new(table, reading)?;
    let header = melted.header();
    let time = header.names.len() - 2;
    let kept = Header::new(header.field, header.names[..time].to_vec());
    let roles = Roles {
        modes: [kept.find_all("mode1", &options.mode1)?, vec![time]],
        token: find_token(&kept, options)?[0],
        count: Some(time + 1),
        sample: Sample::Cell,
    };
    finish(
        collect(&melted, &roles, false, reading)?,
        header,
        &roles,
        reading,
    )
}

fn finish(
    mut draft: Draft,
    header: &Header,
    roles: &Roles,
    reading: &mut Reading,
) -> Result<Draft> {
    let [mode1, mode2] = roles
        .modes
        .each_ref()
        .map(|columns| header.names_of(columns));
    for axis in 0..2 {
        if draft.labels[axis]
            .labels()
            .iter()
            .any(|label| label.contains(ITEM_SEPARATOR))
        {
            draft.rename(
                axis,
                |_, label| Some(shown(label).into_owned()),
                reading.limits,
            )?;
        }
    }
    blanks::drop_from(&mut draft, [&mode1, &mode2], reading)?;
    draft.columns = Columns {
        mode1,
        mode2,
        ..token_and_count(header, roles)
    };
    Ok(draft)
}

fn token_and_count(header: &Header, roles: &Roles) -> Columns {
    let name = |column: usize| header.names[column].clone();
    Columns {
        token: Some(name(roles.token)),
        count: roles.count.map(name),
        ..Columns::default()
    }
}

/// A long table of sample, token and count, whose samples are described in `sheet`. An option names
/// the token's column.
pub fn read_by_sample(table: &dyn Table, sheet: &Sheet, reading: &mut Reading) -> Result<Draft> {
    reading
        .options
        .refuse_any_of(&["samples_in", "header"], "a long table with metadata")?;

    let header = table.header();
    let token = find_token(header, reading.options)?[0];
    let count = header.find_all("count", &reading.options.count)?.pop();
    read_samples(table, token, count, sheet, reading)
}

/// The same once the columns of the tokens and the counts are known.
pub fn read_samples(
    table: &dyn Table,
    token: usize,
    count: Option<usize>,
    sheet: &Sheet,
    reading: &mut Reading,
) -> Result<Draft> {
    samples::mode_columns(sheet, reading)?;
    let header = table.header();
    let others: Vec<usize> = (0..header.names.len())
        .filter(|&column| column != token && Some(column) != count)
        .collect();
    let found = best_match(
        sheet,
        &id_candidates(table, &others, reading.limits)?,
        reading,
    )?;
    let roles = Roles {
        modes: [vec![others[found.candidate]], Vec::new()],
        token,
        count,
        sample: Sample::Cell,
    };
    let draft = collect(table, &roles, false, reading)?;
    samples::join(
        draft,
        sheet,
        found,
        token_and_count(header, &roles),
        reading,
    )
}
