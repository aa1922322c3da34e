//! Proposing which column plays which part.

mod contents;
pub mod modes;
mod option;
pub mod profile;
mod table;

use option::SuggestedOption;
use profile::{MOST_COLUMNS, Profile};
use serde::Serialize;
use utoipa::ToSchema;

use crate::error::Result;
use crate::meter::Meter;
use crate::sheet::Sheet;
use crate::table::Table;

/// The order in which options are usually written.
const ORDER: [&str; 9] = [
    "mode1",
    "mode2",
    "mode2_in",
    "mode2_bin",
    "token",
    "count",
    "text",
    "samples",
    "ignore",
];

/// Options that suit the files, judged by the names and the values of their columns.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct Suggestion {
    /// An option that is to be repeated comes more than once.
    pub options: Vec<SuggestedOption>,
    /// The same, as arguments for curl.
    pub curl: String,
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
        (Some(table), Some(modes)) if table.header().names.len() <= MOST_COLUMNS => {
            let own = Profile::of_table(table, meter)?;
            table::beside_subjects(&own, &described)
                .or_else(|| Some([modes, table::beside_metadata(&own, &described)].concat()))
        }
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
