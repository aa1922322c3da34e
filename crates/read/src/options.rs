//! What a user can say about an upload.

use engine::phrase::{field_names, fields_of, plain_words, quoted};
use engine::tensor::ValuesAre;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::error::{Fault, Result};
use crate::numbers::Decimal;
use crate::taxonomy::Rank;
use crate::time::dates::{Bin, DateOrder};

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
    /// The column of a long table that holds the counts. Without one, each row counts once.
    pub count: Option<String>,
    /// A column of raw text to split into words, in place of `token`.
    pub text: Option<String>,
    /// The two-letter code of the language whose stop words are left out of `text`, or `none`. The
    /// default is `en`.
    pub language: Option<String>,
    /// Words to leave out of `text`, between commas or spaces: in place of English, or as well as
    /// `language`.
    pub stop_words: Option<String>,
    /// Sums the tokens up to this rank of their lineages, or picks it from a table that lists
    /// several.
    pub taxonomy_rank: Option<Rank>,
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
    /// The sheet to read if `table` is a workbook. The default is the first with a table.
    pub sheet: Option<String>,
    /// The same for `metadata`.
    pub metadata_sheet: Option<String>,
    /// Groups the dates of mode 2: `day`, `week`, `month`, `quarter`, `year`, or a number of days
    /// such as `14d`.
    #[schema(value_type = Option<String>)]
    #[param(value_type = Option<String>)]
    pub mode2_bin: Option<Bin>,
    /// The metadata's column of sample ids, where the ids do not show it.
    pub sample_id: Option<String>,
    /// Where a wide table has its samples, where the ids do not show it.
    pub samples_in: Option<Orientation>,
    /// A column of a wide table that holds no counts. Repeat the option for several.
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
    /// The text encoding, such as `windows-1250`, of a file that is not UTF-8 or UTF-16.
    pub encoding: Option<String>,
    /// Whether a long table starts with column names, where its first row does not show it.
    pub header: Option<bool>,
    /// False if double quotes in `table` are ordinary characters, and never enclose a field.
    pub quoted: Option<bool>,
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
        match self.text {
            Some(_) => self.refuse_any_of(
                &["token", "count", "taxonomy_rank", "samples_in", "ignore"],
                "raw text",
            ),
            None => self.refuse_any_of(&["language", "stop_words"], "an upload without `text`"),
        }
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
            "mode2_bin",
            "taxonomy_rank",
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
            .chain(&self.mode2)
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
