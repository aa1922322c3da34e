//! What a user can say about an upload.

use engine::data::ValuesAre;
use engine::fields::{field_names, fields_of};
use engine::phrase::{plain_words, quoted};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::error::{Fault, Result};
use crate::names::{same_name, trim};
use crate::numbers::Decimal;
use crate::time::bins::Bin;
use crate::time::dates::DateOrder;
use engine::data::lineage::Rank;

/// How to read an upload. Column names match in any letter case.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema, IntoParams)]
#[serde(default)]
#[schema(as = UploadOptions)]
#[into_params(parameter_in = Query)]
pub struct Options {
    /// A name to know it by.
    pub name: Option<String>,
    /// The column that holds mode 1, or the number of an array's axis, from 1. Repeat the option to
    /// combine several.
    #[param(required = false)]
    pub mode1: Vec<String>,
    /// The same for mode 2.
    #[param(required = false)]
    pub mode2: Vec<String>,
    /// The column of a long table that holds the tokens.
    pub token: Option<String>,
    /// The column of a long table that holds the counts. Without one, each row counts once. For
    /// STAR's files, `forward` or `reverse` in place of `unstranded`.
    pub count: Option<String>,
    /// `columns` if the table has a column of counts for each label of mode 2, beside its columns
    /// for mode 1 and the token.
    pub mode2_in: Option<Orientation>,
    /// The text between tokens, where one field of `token` holds several.
    pub token_separator: Option<String>,
    /// A column of raw text to split into words, in place of `token`.
    pub text: Option<String>,
    /// The two-letter code of the language whose stop words are left out of `text`, or `none`. The
    /// default is the language that the text is in, or else `en`.
    pub language: Option<String>,
    /// Words to leave out of `text`, between commas or spaces: in place of a list, or as well as
    /// that of `language`.
    pub stop_words: Option<String>,
    /// Cuts the words of `text` to their stems, so that "painted" and "painting" are "paint".
    pub stem: Option<bool>,
    /// Also counts runs of up to this many words of `text`: 1, 2 or 3.
    pub ngrams: Option<usize>,
    /// False to leave HTML, web and mail addresses, and words broken by a hyphen in `text`.
    pub clean_text: Option<bool>,
    /// Sums the tokens up to this rank of their lineages, or picks it from a table that lists
    /// several.
    pub taxonomy_rank: Option<Rank>,
    /// The rank of each level of the lineages, with commas between, where they do not show it.
    /// Levels with another name than a rank's are passed over.
    pub taxonomy_levels: Option<String>,
    /// Whether a token such as `A|B` is also counted in the token `A`, where the sums do not show
    /// it.
    pub stacked: Option<bool>,
    /// Keeps only the rows or samples with `COLUMN=VALUE`. Repeat the option for several: values
    /// for one column are alternatives.
    #[serde(rename = "where")]
    #[param(required = false)]
    pub conditions: Vec<String>,
    /// Drops tokens whose label or lineage contains this, in any letter case. Can be repeated.
    #[param(required = false)]
    pub drop_tokens: Vec<String>,
    /// A label or a column to take as it stands, though it could be a blank, a total, a measure, a
    /// control or a list. Can be repeated.
    #[param(required = false)]
    pub keep: Vec<String>,
    /// What to do with labels that differ only in their spelling, such as `P02` and `p02`.
    pub similar_labels: Option<SimilarLabels>,
    /// True if a blank subject or time repeats the one above it, as in a pivot table, and false if
    /// its row is to be dropped.
    pub fill_down: Option<bool>,
    /// Leaves out the rows of a long table whose count is negative, such as returns.
    pub drop_negative: Option<bool>,
    /// Drops tokens whose total is under this.
    pub min_count: Option<f64>,
    /// Drops tokens that are in less than this share of the observed cells.
    pub min_cell_share: Option<f64>,
    /// Drops tokens that are in more than this share of the observed cells.
    pub max_cell_share: Option<f64>,
    /// Keeps only this many tokens, those with the largest totals.
    pub top_tokens: Option<usize>,
    /// Drops cells whose total is under this, after tokens are dropped.
    pub min_cell_length: Option<f64>,
    /// Drops labels of mode 1 with fewer observed cells than this, after cells are dropped.
    pub min_cells: Option<usize>,
    /// The labels of mode 2 in the order wanted: with commas between, or by repeating the option.
    #[param(required = false)]
    pub mode2_order: Vec<String>,
    /// The sheet to read if `table` is a workbook with several, or `*` for all of them as one
    /// table.
    pub sheet: Option<String>,
    /// The same for `metadata`.
    pub metadata_sheet: Option<String>,
    /// The same for `taxonomy`.
    pub taxonomy_sheet: Option<String>,
    /// The same for `measurements`.
    pub measurements_sheet: Option<String>,
    /// The layer of an AnnData file that holds the counts, or `raw`. The default is `X`.
    pub layer: Option<String>,
    /// Groups mode 2. For numbers, a width such as `7`. For dates, `hour`, `day`, `week`, `month`,
    /// `quarter`, `year`, days such as `14d`, `hour_of_day`, `weekday` or `month_of_year`.
    #[schema(value_type = Option<String>)]
    #[param(value_type = Option<String>)]
    pub mode2_bin: Option<Bin>,
    /// `separate` if rows of text, or samples, that fall in one cell are each to keep a mixture of
    /// their own. `mode1` and `mode2` may then be left out.
    pub samples: Option<Samples>,
    /// For proportions, the column with the number of counts behind each sample, such as its reads.
    pub depth: Option<String>,
    /// The metadata's column of sample ids, where the ids do not show it. With `samples=separate`
    /// and no metadata, the column that names each document or sample.
    pub sample_id: Option<String>,
    /// Where a wide table or a square matrix has its samples, where the ids do not show it.
    pub samples_in: Option<Orientation>,
    /// A column that gives no counts and tells no samples apart, or the exact label of a subject,
    /// time or token to leave out. Repeat the option for several.
    #[param(required = false)]
    pub ignore: Vec<String>,
    /// Whether the values are counts or proportions, where their sums do not show it.
    pub values_are: Option<ValuesAre>,
    /// The character between columns, where the file does not show it.
    pub delimiter: Option<Delimiter>,
    /// The decimal mark, where the numbers do not show it.
    pub decimal: Option<Decimal>,
    /// The order of day, month and year in mode 2, where the dates do not show it.
    pub date_order: Option<DateOrder>,
    /// The text encoding, such as `windows-1250`, of a file that is not UTF-8.
    pub encoding: Option<String>,
    /// Whether a long table starts with column names, where its first row does not show it.
    pub header: Option<bool>,
    /// False if double quotes in `table` are ordinary characters, and never enclose a field.
    pub quoted: Option<bool>,
    /// For new samples: the tokens of the result that is applied to them.
    #[serde(skip)]
    pub(crate) known_tokens: foldhash::HashSet<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Orientation {
    Rows,
    Columns,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Delimiter {
    #[serde(alias = "\t")]
    Tab,
    #[serde(alias = ";")]
    Semicolon,
    #[serde(alias = ",")]
    Comma,
    #[serde(alias = "|")]
    Pipe,
    #[serde(alias = " ")]
    Space,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SimilarLabels {
    Merge,
    Separate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Samples {
    Merged,
    Separate,
}

/// One `COLUMN=VALUE`, as it was given.
#[derive(Clone, Copy)]
pub struct Condition<'a> {
    pub column: &'a str,
    pub value: &'a str,
}

impl<'a> Condition<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let (column, value) = text.split_once('=').ok_or_else(|| {
            Fault::Option.because(format!(
                "`where`: {} has no `=`: write it as in `where=site=gut`",
                quoted(text)
            ))
        })?;
        Ok(Self {
            column,
            value: trim(value),
        })
    }

    pub fn holds_for(&self, text: &str) -> bool {
        text.eq_ignore_ascii_case(self.value)
            || (!text.is_ascii() && same_name(text, self.value))
            || (text.strip_suffix(".0") == Some(self.value) && self.value.parse::<i64>().is_ok())
    }
}

/// An option once for each of its `values`, ready to paste, as in `` `keep=a`, `keep=b` ``.
pub fn settings(option: &str, values: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const MOST: usize = 40;
    let setting = |value: &str| format!("`{option}={}`", value.replace(char::is_control, " "));
    let mut values = values.into_iter();
    let shown = values.by_ref().take(MOST);
    let shown: Vec<String> = shown.map(|value| setting(value.as_ref())).collect();
    match values.count() {
        0 => shown.join(", "),
        rest => format!("{} and {rest} more", shown.join(", ")),
    }
}

impl Delimiter {
    pub fn character(self) -> char {
        match self {
            Self::Tab => '\t',
            Self::Semicolon => ';',
            Self::Comma => ',',
            Self::Pipe => '|',
            Self::Space => ' ',
        }
    }
}

impl Options {
    pub fn names() -> Vec<String> {
        field_names(&Self::default())
    }

    /// The names of the options that were set.
    pub fn given(&self) -> Vec<String> {
        let unset = fields_of(&Self::default());
        fields_of(self)
            .into_iter()
            .filter(|(name, value)| unset[name] != *value)
            .map(|(name, _)| name)
            .collect()
    }

    /// Reads form fields or query parameters.
    pub fn from_pairs(pairs: impl IntoIterator<Item = (String, String)>) -> Result<Self> {
        let mut options = serde_json::Map::new();
        let unset = fields_of(&Self::default());
        for (name, text) in pairs {
            let Some(default) = unset.get(&name) else {
                let name = quoted(&name);
                let known = Self::names().join(", ");
                return Err(Fault::Option
                    .because(format!("there is no option {name}: choose from {known}")));
            };
            let slot = options.entry(&name).or_insert_with(|| default.clone());
            match slot {
                serde_json::Value::Array(items) => items.push(text.into()),
                serde_json::Value::Null => *slot = typed::<Self>(&name, text),
                _ => {
                    return Err(
                        Fault::Option.because(format!("`{name}` is given twice: give it once"))
                    );
                }
            }
        }
        let options: Self = serde_path_to_error::deserialize(serde_json::Value::Object(options))
            .map_err(|error| {
                Fault::Option.because(format!(
                    "`{}`: {}",
                    error.path(),
                    plain_words(error.inner())
                ))
            })?;
        options.check().map(|()| options)
    }

    fn check(&self) -> Result<()> {
        for (name, value, most) in [
            ("min_count", self.min_count, f64::INFINITY),
            ("min_cell_length", self.min_cell_length, f64::INFINITY),
            ("min_cell_share", self.min_cell_share, 1.0),
            ("max_cell_share", self.max_cell_share, 1.0),
        ] {
            if let Some(value) = value.filter(|value| !(0.0..=most).contains(value)) {
                return Err(Fault::Option.because(format!(
                    "`{name}`: {value} is out of range: choose from 0 to {most}"
                )));
            }
        }
        if let Some(length) = self.ngrams.filter(|length| !(1..=3).contains(length)) {
            return Err(Fault::Option.because(format!(
                "`ngrams`: {length} is out of range: choose from 1 to 3"
            )));
        }
        let modes: Vec<&String> = self.mode1.iter().chain(&self.mode2).collect();
        if let Some(at) =
            (0..modes.len()).find(|&at| modes[..at].iter().any(|other| same_name(other, modes[at])))
        {
            return Err(Fault::Option.because(format!(
                "{} is given two parts: name different columns in `mode1` and `mode2`",
                quoted(modes[at])
            )));
        }
        match self.text {
            Some(_) => self.refuse_any_of(
                &[
                    "token",
                    "count",
                    "taxonomy_rank",
                    "samples_in",
                    "token_separator",
                    "stacked",
                    "depth",
                ],
                "raw text",
            ),
            None => self.refuse_any_of(
                &["language", "stop_words", "stem", "ngrams", "clean_text"],
                "an upload without `text`",
            ),
        }
    }

    /// Whether `keep` names this label or column, or it is known to be a token.
    pub fn keeps(&self, name: &str) -> bool {
        self.known_tokens.contains(name) || self.keep.iter().any(|kept| same_name(kept, name))
    }

    /// Whether `ignore` names this column, or another option by which it only describes the
    /// samples.
    pub fn ignores(&self, column: &str) -> bool {
        let id = self.sample_id.iter().filter(|_| self.keeps_samples_apart());
        let mut names = self.ignore.iter().chain(&self.depth).chain(id);
        names.any(|name| same_name(name, column))
    }

    pub fn keeps_samples_apart(&self) -> bool {
        self.samples == Some(Samples::Separate)
    }

    /// Whether `where` has a condition on this column.
    pub fn filters_by(&self, column: &str) -> bool {
        let mut conditions = self
            .conditions
            .iter()
            .flat_map(|text| Condition::parse(text));
        conditions.any(|one| same_name(one.column, column))
    }

    pub fn has_times_in_columns(&self) -> bool {
        self.mode2_in == Some(Orientation::Columns)
    }

    /// For formats that have modes of their own, and no columns.
    pub fn refuse_table_options(&self, layout: &str) -> Result<()> {
        self.refuse_any_of(&["mode1", "mode2", "token"], layout)?;
        self.refuse_all_but_axes(layout)
    }

    /// For arrays, where `mode1`, `mode2` and `token` name axes.
    pub fn refuse_all_but_axes(&self, layout: &str) -> Result<()> {
        let columns = [
            "count",
            "text",
            "ignore",
            "sample_id",
            "samples",
            "depth",
            "mode2_bin",
            "taxonomy_rank",
            "taxonomy_levels",
            "stacked",
            "where",
            "drop_tokens",
            "keep",
            "similar_labels",
            "fill_down",
            "mode2_in",
            "token_separator",
        ];
        self.refuse_any_of(&columns, layout)?;
        self.refuse_any_of(
            &[
                "samples_in",
                "delimiter",
                "decimal",
                "date_order",
                "header",
                "quoted",
                "sheet",
            ],
            layout,
        )
    }

    /// Every column that is given a part.
    pub fn column_names(&self) -> Vec<&String> {
        self.mode1
            .iter()
            .chain(self.mode2.iter().filter(|_| !self.has_times_in_columns()))
            .chain(&self.token)
            .chain(&self.count)
            .chain(&self.text)
            .collect()
    }

    /// Refuses options that the upload's layout has no use for, since ignoring one would mislead.
    pub fn refuse_any_of(&self, unused: &[&str], layout: &str) -> Result<()> {
        match self
            .given()
            .into_iter()
            .find(|name| unused.contains(&name.as_str()))
        {
            Some(name) => {
                Err(Fault::Option
                    .because(format!("`{name}` does not apply to {layout}: leave it out")))
            }
            None => Ok(()),
        }
    }
}

/// Forms carry only text: this is the first of the text itself, the number or flag that it spells,
/// and the text in lower case, that field `name` of `T` takes.
fn typed<T: DeserializeOwned>(name: &str, text: String) -> serde_json::Value {
    let lower = text.trim().to_ascii_lowercase();
    let spelled = serde_json::from_str(&lower)
        .ok()
        .or_else(|| lower.parse::<f64>().ok().map(Into::into));
    let readings = [
        Some(text.as_str().into()),
        spelled.filter(|value: &serde_json::Value| !value.is_null()),
        Some(lower.into()),
    ];
    let is_taken = |value: &serde_json::Value| {
        serde_json::from_value::<T>(serde_json::json!({ name: value })).is_ok()
    };
    readings
        .into_iter()
        .flatten()
        .find(is_taken)
        .unwrap_or(text.into())
}
