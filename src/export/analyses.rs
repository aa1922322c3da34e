//! The tables of the other kinds of job.

use serde_json::json;

use super::fit::core_row;
use super::table::Table;
use crate::analysis::comparison::Entrant;
use crate::analysis::component_name;
use crate::analysis::stability::{Intervals, Resolution};
use crate::engine::ranks::search::Candidate;
use crate::job::Analysis;
use crate::tensor::Mode;
use crate::warning::codes;

pub fn all(analysis: &Analysis, modes: &[Mode; 3]) -> Vec<Table> {
    let mut tables = match analysis {
        Analysis::RankSearch(search) => vec![candidates(&search.candidates, search.recommended)],
        Analysis::Alignment(alignment) => {
            vec![Table::of("topics", &alignment.topics), Table::of("weights", &alignment.weights)]
        }
        Analysis::Comparison(comparison) => vec![Table::of("methods", comparison.methods.iter().map(entrant))],
        Analysis::Associations(associations) => vec![Table::of("effects", &associations.effects)],
        Analysis::Stability(stability) => {
            let intervals = stability.intervals.iter().flat_map(|found| intervals(found, modes));
            [resolution(&stability.resolution)].into_iter().chain(intervals).collect()
        }
    };
    tables.retain(|table| table.len > 0);
    tables
}

pub fn candidates(candidates: &[Candidate], recommended: [usize; 3]) -> Table {
    Table::of("candidates", candidates.iter().map(|one| json!({"": one, "recommended": one.ranks == recommended})))
}

fn entrant(entrant: &Entrant) -> serde_json::Value {
    let mut fields = json!(entrant);
    fields["warnings"] = codes(&entrant.warnings).into();
    fields
        .as_object_mut()
        .into_iter()
        .for_each(|fields| fields.retain(|name, value| name != "loss" || !value.is_null()));
    fields
}

fn resolution(splits: &[Resolution]) -> Table {
    let rows = splits.iter().flat_map(|Resolution { split, overall, topics }| {
        let named = topics.iter().enumerate().map(|(k, topic)| (component_name(2, k), topic));
        [("overall".to_owned(), overall)]
            .into_iter()
            .chain(named)
            .map(move |(name, cosines)| json!({"split": split, "component": name, "": cosines}))
    });
    Table::of("resolution", rows)
}

fn intervals(Intervals { memberships, core, tokens, .. }: &Intervals, modes: &[Mode; 3]) -> [Table; 3] {
    let labels =
        (0..2).flat_map(|axis| modes[axis].labels.iter().zip(&memberships[axis]).map(move |labelled| (axis, labelled)));
    let members = labels.flat_map(|(axis, (label, row))| {
        let groups = row.iter().enumerate();
        groups.map(move |(k, interval)| json!({"mode": axis + 1, "label": label, "component": component_name(axis, k), "": interval}))
    });
    let places = ndarray::indices((core.len(), core[0].len(), tokens.len())).into_iter();
    let entries = places.map(|at @ (a, b, c)| core_row(at, core[a][b][c]));
    let top = tokens
        .iter()
        .enumerate()
        .flat_map(|(k, top)| top.iter().map(move |token| json!({"component": component_name(2, k), "": token})));
    [Table::of("memberships", members), Table::of("core", entries), Table::of("tokens", top)]
}
