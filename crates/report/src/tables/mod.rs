//! Results as tidy tables.

mod analyses;
pub mod entries;
pub mod expected;
mod explored;
mod filter;
pub mod fit;
pub mod mixtures;
mod naming;
pub mod ordination;
pub mod outcome;
mod table;
pub mod tensor;

use engine::analysis::associations::Target;
use engine::task::Analysis;
pub use filter::RowFilter;
pub use table::{Table, record};

use crate::{Choices, Content, Recipe, ResultView};

type Tables<'a> = Vec<Recipe<'a, Table>>;

impl ResultView {
    /// Every table that this result has. The first is its summary.
    pub fn tables<'a>(&'a self, choices: &'a Choices) -> Tables<'a> {
        let tables = match &self.content {
            Content::Fit(result) => {
                let mut tables = fit::all(result, self.names.verdict(), choices.ranking);
                tables.extend(explored::all(result, choices));
                tables
            }
            Content::Analysis(analysis, modes) => analyses::all(analysis, modes, choices),
        };
        tables.into_iter().map(|table| self.named(table)).collect()
    }

    /// The numbers behind one of this result's figures.
    pub fn table_behind<'a>(
        &'a self,
        figure: &str,
        choices: &'a Choices,
    ) -> Option<Recipe<'a, Table>> {
        if let Content::Fit(fit) = &self.content
            && let Some(table) = explored::behind(figure, fit, choices)
        {
            return Some(self.named(table));
        }
        let name = match figure {
            "residuals" => "cells",
            "rank_search" => "candidates",
            "stability" => "resolution",
            "topic_search" => "topic_candidates",
            "support" if matches!(self.content, Content::Analysis(..)) => "topics",
            "intervals" | "token_reasons" => "tokens",
            "topic_reasons" | "replication" => "topics",
            "alignment" => "weights",
            "associations" => "effects",
            "comparison" => "methods",
            "ordination" => "scores",
            same => same,
        };
        self.tables(choices)
            .into_iter()
            .find(|table| table.name == name)
    }

    fn named<'a>(&'a self, table: Recipe<'a, Table>) -> Recipe<'a, Table> {
        let (column, axis) = match &self.content {
            Content::Analysis(Analysis::Associations(found), _) => match found.target {
                Target::Tokens => ("", 2),
                Target::Measurements => ("covariate", 2),
                other => ("component", other.mode() - 1),
            },
            _ => ("component", 2),
        };
        table.map(move |table| table.with_names_of(column, &self.names, axis))
    }
}
