//! Proposing which column plays which part.

mod modes;
pub mod profile;

use engine::phrase::{counted, listed};
use profile::{Content, MOST_COLUMNS, Profile};
use serde::Serialize;
use utoipa::ToSchema;

use crate::error::Result;
use crate::layouts::wide::names_ids;
use crate::sheet::Sheet;
use crate::table::Table;
use crate::time::order::could_be_time;

const COUNT_NAMES: &str =
    "count counts n value quantity qty abundance reads freq frequency units menge anzahl";
const TOKEN_NAMES: &str = "token taxon taxa species genus otu asv feature gene word term lemma \
     product item sku category genre event indicator artikel";
/// More dates than this are better grouped.
const MOST_DATES: usize = 400;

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

impl Suggestion {
    fn add(&mut self, name: &'static str, value: &str, reason: String) {
        let field = format!("{name}={value}");
        // curl gives a meaning to some characters of -F, and a shell to more.
        let flag = if value.starts_with(['@', '<', '"']) || value.contains(';') {
            "--form-string"
        } else {
            "-F"
        };
        let is_plain = value
            .chars()
            .all(|c| c.is_alphanumeric() || "_-.".contains(c));
        let field = if is_plain {
            field
        } else {
            format!("'{}'", field.replace('\'', r"'\''"))
        };
        self.curl = format!("{} {flag} {field}", self.curl)
            .trim_start()
            .to_owned();
        self.options.push(SuggestedOption {
            name,
            value: value.to_owned(),
            reason,
        });
    }

    fn add_column(&mut self, name: &'static str, column: &Profile, noun: &str, more: &str) {
        let values = counted(column.values.len(), noun);
        self.add(
            name,
            &column.name,
            format!(
                "{values} seen, such as {}{more}",
                listed(column.values.iter(), 3)
            ),
        );
    }

    /// Says whether it found them.
    fn add_modes(&mut self, columns: &[&Profile], are_samples: bool) -> bool {
        let Some(modes) = modes::choose(columns, are_samples) else {
            return false;
        };
        for (column, more) in modes.first.iter().zip([
            ", which recur as subjects do",
            ", which tell apart a subject's samples of one time",
        ]) {
            self.add_column("mode1", column, "label", more);
        }
        let time = modes.second;
        let noun = match time.content {
            Content::Dates => "date",
            Content::Integers | Content::Fractions => "number",
            _ => "label",
        };
        let grid = format!(
            ", which could be times: with mode 1 they fill {:.0}% of a grid",
            100.0 * modes.density
        );
        self.add_column("mode2", time, noun, &grid);
        if time.content == Content::Dates && time.values.len() > MOST_DATES {
            self.add(
                "mode2_bin",
                "month",
                "so many dates would leave few counts in each cell".into(),
            );
        }
        true
    }

    /// Finds the text, or the token and the count, and takes them out of `columns`.
    fn add_contents(&mut self, columns: &mut Vec<&Profile>, needs_modes: bool) -> bool {
        let mut take = |score: &dyn Fn(&Profile) -> Option<usize>| {
            let best = (0..columns.len())
                .filter_map(|at| Some((score(columns[at])?, at)))
                .max()?;
            Some(columns.remove(best.1))
        };
        let bytes = |column: &Profile| column.values.iter().map(str::len).sum();
        if let Some(text) =
            take(&|column| (column.content == Content::Prose).then(|| bytes(column)))
        {
            self.add(
                "text",
                &text.name,
                "its values are texts of many words".into(),
            );
            return true;
        }
        let named_count = take(&|column| {
            (column.is_numeric() && column.is_named(COUNT_NAMES))
                .then_some(usize::from(column.content == Content::Integers))
        });
        let Some(token) = take(&|column| {
            let is_named = column.is_named(TOKEN_NAMES);
            let is_possible =
                !column.name.is_empty() && (column.content == Content::Names || is_named);
            // Without a name to go by, it is the last column of names.
            is_possible.then_some(
                usize::from(is_named)
                    * (1 + column.values.len() * (1 + 9 * usize::from(!column.is_numeric()))),
            )
        }) else {
            return false;
        };
        self.add_column("token", token, "name", ", which could be what was counted");
        let is_spare = columns.len() > if needs_modes { 2 } else { 0 };
        let unnamed = || {
            columns.pop_if(|last| {
                is_spare
                    && last.is_numeric()
                    && !names_ids(&last.name)
                    && !modes::names_a_mode(last)
            })
        };
        if let Some(count) = named_count.or_else(unnamed) {
            self.add_column("count", count, "number", ", which could be counts");
        }
        true
    }

    /// In the order in which they are usually written.
    fn sorted(self) -> Self {
        let order = [
            "mode1",
            "mode2",
            "mode2_in",
            "mode2_bin",
            "token",
            "count",
            "text",
        ];
        let mut options = self.options;
        options.sort_by_key(|option| order.iter().position(|name| *name == option.name));
        let mut sorted = Self::default();
        options
            .into_iter()
            .for_each(|option| sorted.add(option.name, &option.value, option.reason));
        sorted
    }
}

/// For the `table` of counts, unless its format has no columns to name, and the samples' `sheet`.
pub fn suggest(table: Option<&dyn Table>, sheet: Option<&Sheet>) -> Result<Option<Suggestion>> {
    let mut suggestion = Suggestion::default();
    let described = sheet.map(Profile::of_sheet).unwrap_or_default();
    let has_modes = suggestion.add_modes(&described.iter().collect::<Vec<_>>(), true);
    let is_complete = match table {
        Some(table) if has_modes && table.header().names.len() > MOST_COLUMNS => true,
        Some(table) => suggestion.add_from_table(table, has_modes.then_some(&described))?,
        None => has_modes,
    };
    Ok(is_complete.then(|| suggestion.sorted()))
}

impl Suggestion {
    /// `described` has the metadata's columns, if those gave the modes.
    fn add_from_table(
        &mut self,
        table: &dyn Table,
        described: Option<&Vec<Profile>>,
    ) -> Result<bool> {
        let profiles = Profile::of_table(table)?;
        let mut columns: Vec<&Profile> = profiles.iter().collect();
        let is_count = |column: &&Profile| {
            column.is_numeric() && !names_ids(&column.name) && !modes::names_a_mode(column)
        };
        let counts = columns.iter().copied().filter(is_count).count();
        let has_text = columns
            .iter()
            .any(|column| column.content == Content::Prose);
        if let Some(described) = described {
            // A long table has each sample's id in several rows, or beside a text.
            let is_ids = |column: &&Profile| {
                (has_text || column.values.len() < column.of_row.len())
                    && described.iter().any(|own| {
                        let ids: foldhash::HashSet<&str> = own.values.iter().collect();
                        2 * ids.len() > own.of_row.len()
                            && 2 * column.values.iter().filter(|id| ids.contains(id)).count()
                                > column.values.len()
                    })
            };
            if let Some(at) = columns.iter().position(is_ids).filter(|_| {
                counts <= 3 || columns.iter().any(|column| column.is_named(COUNT_NAMES))
            }) {
                columns.remove(at);
                self.add_contents(&mut columns, false);
            }
            return Ok(true);
        }
        let is_long = has_text
            || counts < 3
            || columns.iter().any(|column| {
                column.is_numeric() && column.words.len() == 1 && column.is_named(COUNT_NAMES)
            });
        if is_long {
            return Ok(self.add_contents(&mut columns, true) && self.add_modes(&columns, false));
        }
        let is_time = |column: &&Profile| {
            could_be_time(&column.name)
                && (column.words.iter().all(|word| word == "x" || word == "yr")
                    || crate::time::order::are_in_sequence(&[&column.name].into_iter().collect())
                        && !column.name.starts_with(['V', 'v', 'T', 't']))
        };
        let names: Vec<&Profile> = columns
            .iter()
            .copied()
            .filter(|column| column.content == Content::Names)
            .collect();
        if 2 * columns.iter().copied().filter(is_time).count() > counts && names.len() >= 2 {
            let token = names
                .iter()
                .position(|column| column.is_named(TOKEN_NAMES))
                .unwrap_or(names.len() - 1);
            self.add_column(
                "mode1",
                names[usize::from(token == 0)],
                "label",
                ", which could be subjects",
            );
            self.add(
                "mode2_in",
                "columns",
                "the columns of numbers are named like times".into(),
            );
            self.add_column(
                "token",
                names[token],
                "name",
                ", which could be what was counted",
            );
            return Ok(true);
        }
        columns.retain(|column| !is_count(column));
        Ok(self.add_modes(&columns, true))
    }
}
