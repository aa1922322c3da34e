//! Lists, a page at a time.

use engine::phrase::quoted;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::extract::count_within;
use super::problem::{Code, Result};
use crate::store::{Listed, Window};

#[derive(Serialize, ToSchema)]
pub struct Page<T> {
    items: Vec<T>,
    /// The `cursor` of the next page, or null on the last.
    next: Option<String>,
    /// Where the items have a `mixture` and the job has any `names`: that of each topic, or null.
    #[serde(skip_serializing_if = "Option::is_none")]
    names: Option<Vec<Option<String>>>,
    /// In a list of tensors or jobs: the ids of any that are left out because they are damaged.
    #[serde(skip_serializing_if = "Option::is_none")]
    damaged: Option<Vec<String>>,
}

impl<T> From<Listed<T>> for Page<T> {
    fn from(
        Listed {
            items,
            damaged,
            next,
        }: Listed<T>,
    ) -> Self {
        Self {
            damaged: Some(damaged).filter(|ids| !ids.is_empty()),
            ..Self::new(items, next)
        }
    }
}

impl<T> Page<T> {
    pub fn new(items: Vec<T>, next: Option<impl ToString>) -> Self {
        Self {
            items,
            next: next.map(|next| next.to_string()),
            names: None,
            damaged: None,
        }
    }

    pub fn with_names(self, names: Option<Vec<Option<String>>>) -> Self {
        Self { names, ..self }
    }
}

#[derive(Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    /// The `next` of the page before.
    cursor: Option<String>,
    /// The most items on the page.
    #[param(minimum = 1)]
    limit: Option<u32>,
}

impl Paging {
    /// For lists of tensors and jobs.
    pub fn window(&self) -> Result<Window> {
        Ok(Window {
            before: self.cursor()?,
            limit: count_within("limit", self.limit, 100, 1000)?,
        })
    }

    /// For the rows of a result: those on this page, and where the next starts.
    pub fn rows(&self, total: usize) -> Result<(std::ops::Range<usize>, Option<usize>)> {
        self.rows_up_to(total, 10_000, 100_000)
    }

    /// The same where there is no page unless one is asked for.
    pub fn all_rows(&self, total: usize) -> Result<(std::ops::Range<usize>, Option<usize>)> {
        self.rows_up_to(total, i32::MAX as u32, i32::MAX as u32)
    }

    pub fn rows_up_to(
        &self,
        total: usize,
        default: u32,
        most: u32,
    ) -> Result<(std::ops::Range<usize>, Option<usize>)> {
        let start = self.cursor()?.unwrap_or(0).min(total);
        let end = total.min(start + count_within("limit", self.limit, default, most)? as usize);
        Ok((start..end, (end < total).then_some(end)))
    }

    pub fn is_given(&self) -> bool {
        self.cursor.is_some() || self.limit.is_some()
    }

    fn cursor<T: std::str::FromStr>(&self) -> Result<Option<T>> {
        let refusal = |text: &str| {
            Code::InvalidParameter.because(format!(
                "`cursor`: {} is not one: use the `next` of a page",
                quoted(text)
            ))
        };
        self.cursor
            .as_deref()
            .map(|text| text.parse().map_err(|_| refusal(text)))
            .transpose()
    }
}
