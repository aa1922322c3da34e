//! What a user can say about an upload.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::dates::{Bin, DateOrder};
use super::error::{Fault, Result};
use super::numbers::Decimal;
use crate::phrase::quoted;
use crate::tensor::ValuesAre;

/// How to read an upload. Column names match in any letter case.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema, IntoParams)]
#[serde(default)]
#[schema(as = UploadOptions)]
#[into_params(parameter_in = Query)]
pub struct Options {
    /// A name to know it by.
    pub name: Option<String>,
    /// The column that holds mode 1. Repeat the option to combine columns.
    #[param(required = false)]
    pub mode1: Vec<String>,
    /// The column that holds mode 2. Repeat the option to combine columns.
    #[param(required = false)]
    pub mode2: Vec<String>,
    /// The column of a long table that holds the tokens.
    pub token: Option<String>,
    /// The column of a long table that holds the counts. Without one, each row counts once.
    pub count: Option<String>,
    /// Groups the dates of mode 2: `day`, `week`, `month`, `quarter`, `year`, or a number of days such as `14d`.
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
        Self::default().as_map().into_iter().map(|(name, _)| name).collect()
    }

    /// The names of the options that were set.
    pub fn given(&self) -> Vec<String> {
        let unset = Self::default().as_map();
        self.as_map().into_iter().filter(|(name, value)| unset[name] != *value).map(|(name, _)| name).collect()
    }

    fn as_map(&self) -> serde_json::Map<String, serde_json::Value> {
        serde_json::to_value(self).and_then(serde_json::from_value).unwrap_or_default()
    }

    /// Reads form fields or query parameters.
    pub fn from_pairs(pairs: impl IntoIterator<Item = (String, String)>) -> Result<Self> {
        let (mut options, unset) = (serde_json::Map::new(), Self::default().as_map());
        for (name, text) in pairs {
            let Some(default) = unset.get(&name) else {
                let (name, known) = (quoted(&name), Self::names().join(", "));
                return Err(Fault::Option.because(format!("there is no option {name}: choose from {known}")));
            };
            let slot = options.entry(&name).or_insert_with(|| default.clone());
            match slot {
                serde_json::Value::Array(items) => items.push(text.into()),
                serde_json::Value::Null => *slot = typed::<Self>(&name, text),
                _ => return Err(Fault::Option.because(format!("`{name}` is given twice: give it once"))),
            }
        }
        serde_path_to_error::deserialize(serde_json::Value::Object(options))
            .map_err(|error| Fault::Option.because(format!("`{}`: {}", error.path(), error.inner())))
    }

    /// Every column that is given a part.
    pub fn column_names(&self) -> Vec<&String> {
        self.mode1.iter().chain(&self.mode2).chain(&self.token).chain(&self.count).collect()
    }

    /// Refuses options that the upload's layout has no use for, since ignoring one would mislead.
    pub fn refuse_any_of(&self, unused: &[&str], layout: &str) -> Result<()> {
        match self.given().into_iter().find(|name| unused.contains(&name.as_str())) {
            Some(name) => Err(Fault::Option.because(format!("`{name}` does not apply to {layout}: leave it out"))),
            None => Ok(()),
        }
    }
}

/// Forms carry only text: this is the text itself if field `name` of `T` takes it, or else the
/// number or flag that it spells.
fn typed<T: DeserializeOwned>(name: &str, text: String) -> serde_json::Value {
    let takes_text = serde_json::from_value::<T>(serde_json::json!({ name: text })).is_ok();
    match serde_json::from_str(&text.to_ascii_lowercase()) {
        Ok(spelled @ (serde_json::Value::Number(_) | serde_json::Value::Bool(_))) if !takes_text => spelled,
        _ => text.into(),
    }
}
