//! One proposed option.

use engine::phrase::{counted, listed};
use serde::Serialize;
use utoipa::ToSchema;

use super::profile::Profile;

/// One field of a form.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct SuggestedOption {
    /// Such as `mode1`.
    pub name: &'static str,
    pub value: String,
    /// Why, for people.
    pub reason: String,
}

pub type Options = Vec<SuggestedOption>;

impl SuggestedOption {
    pub(super) fn new(name: &'static str, value: &str, reason: &str) -> Self {
        Self {
            name,
            value: value.to_owned(),
            reason: reason.to_owned(),
        }
    }

    /// Its reason shows some values, each of which is a `noun`, and ends with `remark`.
    pub(super) fn of_column(
        name: &'static str,
        column: &Profile,
        noun: &str,
        remark: &str,
    ) -> Self {
        let number = counted(column.values.len(), noun);
        let examples = listed(column.values.iter(), 3);
        Self::new(
            name,
            &column.name,
            &format!("{number} seen, such as {examples}, which {remark}"),
        )
    }

    pub(super) fn for_curl(&self) -> String {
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
