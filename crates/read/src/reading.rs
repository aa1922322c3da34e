//! What the steps of reading one upload share.

use engine::Warning;
use engine::warning::WarningCode;
use jiff::civil::Date;

use crate::error::{Fault, Result};
use crate::limits::Limits;
use crate::names::same_name;
use crate::numbers::Decimal;
use crate::options::{Condition, Options};
use crate::provenance::ReadAs;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Fit,
    /// New data can be one subject or one sample, so a long table may lack a mode's column. The
    /// fit already knows which labels are real.
    Predict,
    /// More rows for a stored tensor. The filters and the order wait until both are one.
    Append,
}

#[derive(Clone)]
pub struct Reading<'a> {
    pub options: &'a Options,
    pub limits: &'a Limits,
    pub purpose: Purpose,
    /// The decimal mark, once an option or a first pass has settled it.
    pub decimal: Option<Decimal>,
    /// Whether a `taxonomy` file was sent.
    pub has_taxonomy: bool,
    /// Whether the format is one that lists each clade beside its parts.
    pub is_stacked: bool,
    /// The files of the table, if their names do not tell them apart.
    pub namesakes: Option<String>,
    /// Whether the values are known to be proportions, whatever they now sum to.
    pub are_shares: bool,
    /// Those of `where` that have yet to be applied.
    pub conditions: Vec<Condition<'a>>,
    /// The names in `ignore` that no column has, and that must therefore be labels.
    pub ignored_labels: Vec<&'a str>,
    /// The day that runs of days are counted from, if earlier rows have settled that.
    pub first_day: Option<Date>,
    pub read_as: ReadAs,
    pub warnings: Vec<Warning>,
}

impl<'a> Reading<'a> {
    pub fn new(options: &'a Options, limits: &'a Limits, purpose: Purpose) -> Result<Self> {
        let conditions = options.conditions.iter().map(|text| Condition::parse(text));
        Ok(Self {
            options,
            limits,
            purpose,
            decimal: options.decimal,
            has_taxonomy: false,
            is_stacked: false,
            namesakes: None,
            are_shares: false,
            conditions: conditions.collect::<Result<_>>()?,
            ignored_labels: options.ignore.iter().map(|name| name.trim()).collect(),
            first_day: None,
            read_as: ReadAs::default(),
            warnings: Vec::new(),
        })
    }

    /// Takes a step under other `options`.
    pub fn with_options<T>(
        &mut self,
        options: &Options,
        step: impl FnOnce(&mut Reading) -> Result<T>,
    ) -> Result<T> {
        let mut own = Reading {
            options,
            ..self.clone()
        };
        let outcome = step(&mut own);
        (self.read_as, self.warnings, self.are_shares) =
            (own.read_as, own.warnings, own.are_shares);
        outcome
    }

    /// Notes the `columns` of a file, since `ignore` may mean those.
    pub fn pass_over(&mut self, columns: &[String]) {
        let is_column = |name: &str| columns.iter().any(|column| same_name(column, name));
        self.ignored_labels.retain(|name| !is_column(name));
    }

    /// For samples that cannot be told apart, which files of one name may hold by mistake.
    pub fn refuse_namesakes(&self) -> Result<()> {
        self.namesakes.as_ref().map_or(Ok(()), |files| {
            Err(Fault::Content.because(format!(
                "the files {files} are named alike and their labels do not tell all their counts \
                 apart, so one may be a copy or a correction of another: send only the latest, or \
                 give each a name of its own"
            )))
        })
    }

    pub fn warn(&mut self, code: WarningCode, detail: impl Into<String>) {
        self.warnings.push(code.because(detail));
    }
}
