//! Proposing which column plays which part.

mod contents;
mod modes;
pub mod profile;
mod table;

use engine::phrase::{counted, listed};
use profile::{MOST_COLUMNS, Profile};
use serde::Serialize;
use utoipa::ToSchema;

use crate::error::Result;
use crate::meter::Meter;
use crate::sheet::Sheet;
use crate::table::Table;

/// The order in which options are usually written.
const ORDER: [&str; 7] = [
    "mode1",
    "mode2",
    "mode2_in",
    "mode2_bin",
    "token",
    "count",
    "text",
];

/// Options that suit the files, judged by the names and the values of their columns.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct Suggestion {
    /// An option that is to be repeated comes more than once.
    pub options: Vec<SuggestedOption>,
    /// The same, as arguments for curl.
    pub curl: String,
}

/// One field of a form.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct SuggestedOption {
    /// Such as `mode1`.
    pub name: &'static str,
    pub value: String,
    /// Why, for people.
    pub reason: String,
}

type Options = Vec<SuggestedOption>;

impl SuggestedOption {
    fn new(name: &'static str, value: &str, reason: &str) -> Self {
        Self {
            name,
            value: value.to_owned(),
            reason: reason.to_owned(),
        }
    }

    /// Its reason shows some values, each of which is a `noun`, and ends with `remark`.
    fn of_column(name: &'static str, column: &Profile, noun: &str, remark: &str) -> Self {
        let number = counted(column.values.len(), noun);
        let examples = listed(column.values.iter(), 3);
        Self::new(
            name,
            &column.name,
            &format!("{number} seen, such as {examples}, which {remark}"),
        )
    }

    fn for_curl(&self) -> String {
        let Self { name, value, .. } = self;
        // curl gives a meaning to some characters of -F, and a shell to more.
        let is_special = value.starts_with(['@', '<', '"']) || value.contains(';');
        let flag = if is_special { "--form-string" } else { "-F" };
        if value
            .chars()
            .all(|c| c.is_alphanumeric() || "_-.".contains(c))
        {
            format!("{flag} {name}={value}")
        } else {
            format!("{flag} '{name}={}'", value.replace('\'', r"'\''"))
        }
    }
}

/// For the `table` of counts, unless its format has no columns to name, and the samples' `sheet`.
pub fn suggest(
    table: Option<&dyn Table>,
    sheet: Option<&Sheet>,
    meter: &Meter,
) -> Result<Option<Suggestion>> {
    let described = sheet.map(Profile::of_sheet).unwrap_or_default();
    let modes = modes::suggest(&described.iter().collect::<Vec<_>>(), true);
    let options = match (table, modes) {
        (Some(table), None) => table::on_its_own(&Profile::of_table(table, meter)?),
        (Some(table), Some(modes)) if table.header().names.len() <= MOST_COLUMNS => Some(
            [
                modes,
                table::beside_metadata(&Profile::of_table(table, meter)?, &described),
            ]
            .concat(),
        ),
        (_, modes) => modes,
    };
    Ok(options.map(|mut options| {
        options.sort_by_key(|option| ORDER.iter().position(|name| *name == option.name));
        let arguments: Vec<String> = options.iter().map(SuggestedOption::for_curl).collect();
        Suggestion {
            options,
            curl: arguments.join(" "),
        }
    }))
}
