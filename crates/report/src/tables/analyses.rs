//! The tables of the other kinds of job.

use engine::analysis::associations::Effect;
use engine::analysis::comparison::MethodScore;
use engine::analysis::replication::{ReplicatedTopic, Replication};
use engine::analysis::stability::{Intervals, Resolution};
use engine::data::Mode;
use engine::evaluate::Candidate;
use engine::fitted::component_name;
use engine::task::Analysis;
use engine::warning::codes;
use serde_json::json;

use super::fit::core_row;
use super::table::{Table, columns, listing, record, unless_empty};
use super::{Tables, ordination, outcome};
use crate::{Choices, Recipe};

pub fn all<'a>(analysis: &'a Analysis, modes: &'a [Mode; 3], choices: &'a Choices) -> Tables<'a> {
    match analysis {
        Analysis::RankSearch(found) => {
            let groups = Recipe::new("candidates", || {
                candidates(&found.candidates, found.recommended)
            });
            let topics = unless_empty("topic_candidates", &found.topic_candidates);
            [groups].into_iter().chain(topics).collect()
        }
        Analysis::Alignment(found) => vec![
            listing("topics", &found.topics),
            listing("weights", &found.weights),
        ],
        Analysis::Comparison(found) => {
            let methods = Recipe::new("methods", || {
                Table::of("methods", found.methods.iter().map(method))
            });
            [methods]
                .into_iter()
                .chain(unless_empty("predictors", &found.predictors))
                .collect()
        }
        Analysis::Ordination(found) => ordination::all(found, modes, choices),
        Analysis::Outcome(found) => outcome::all(found),
        Analysis::Replication(found) => vec![
            Recipe::new("topics", || {
                Table::of("topics", found.topics.iter().map(replicated))
            }),
            Recipe::new("correlations", || correlations(found)),
        ],
        Analysis::Resolution(found) => vec![listing("resolution", &found.points)],
        Analysis::Associations(found) if found.target.is_screen() => vec![
            Recipe::new("effects", || {
                Table::of("effects", found.effects.iter().map(without_shares))
            }),
            listing("screens", &found.screens),
        ],
        Analysis::Associations(found) => [
            unless_empty("effects", &found.effects),
            unless_empty("overall", &found.overall),
        ]
        .into_iter()
        .flatten()
        .collect(),
        Analysis::Stability(found) => {
            let mut tables = Vec::new();
            if !found.resolution.is_empty() {
                tables.push(Recipe::new("resolution", || resolution(&found.resolution)));
            }
            tables.extend(unless_empty("topics", &found.topics));
            if let Some(intervals) = &found.intervals {
                tables.push(Recipe::new("memberships", || {
                    membership_intervals(intervals, modes)
                }));
                tables.push(Recipe::new("core", || core_intervals(intervals)));
                tables.push(Recipe::new("tokens", || token_intervals(intervals)));
            }
            tables
        }
    }
}

pub fn candidates(candidates: &[Candidate], recommended: [usize; 3]) -> Table {
    if candidates.is_empty() {
        return Table::of_rows(
            "candidates",
            columns(["cross_entropy", "difference", "recommended"], []),
            [],
        );
    }
    Table::of(
        "candidates",
        candidates
            .iter()
            .map(|one| json!({"": one, "recommended": one.is_recommended(recommended)})),
    )
}

fn replicated(topic: &ReplicatedTopic) -> serde_json::Value {
    let partners = topic
        .partners
        .iter()
        .map(|number| component_name(2, number - 1));
    json!({
        "component": topic.component,
        "partners": partners.collect::<Vec<_>>().join(" + "),
        "agreement": topic.agreement,
        "replicates": topic.replicates,
    })
}

fn correlations(found: &Replication) -> Table {
    let rows = found.topics.iter().zip(&found.correlations).flat_map(|(topic, row)| {
        row.iter().enumerate().map(|(other, correlation)| {
            json!({"component": topic.component, "other": component_name(2, other), "correlation": correlation})
        })
    });
    Table::of("correlations", rows)
}

/// A token or a measurement is no share, and has no use for those columns.
fn without_shares(effect: &Effect) -> serde_json::Map<String, serde_json::Value> {
    let mut fields = record(effect);
    fields.retain(|name, _| !name.starts_with("share_") && name != "dirichlet_coefficient");
    fields
}

fn method(score: &MethodScore) -> serde_json::Value {
    let mut fields = json!(score);
    fields["warnings"] = codes(&score.warnings).into();
    fields
        .as_object_mut()
        .into_iter()
        .for_each(|fields| fields.retain(|name, value| name != "loss" || !value.is_null()));
    fields
}

fn resolution(splits: &[Resolution]) -> Table {
    let rows = splits.iter().flat_map(
        |Resolution {
             split,
             overall,
             topics,
             ..
         }| {
            let named = topics
                .iter()
                .enumerate()
                .map(|(k, topic)| (component_name(2, k), topic));
            [("overall".to_owned(), overall)]
                .into_iter()
                .chain(named)
                .map(move |(name, cosines)| json!({"split": split, "component": name, "": cosines}))
        },
    );
    Table::of("resolution", rows)
}

/// Of the groups of modes 1 and 2.
fn group_names(Intervals { groups, core, .. }: &Intervals) -> [Vec<String>; 2] {
    let plain = |rank: usize| (0..rank).map(|k| component_name(0, k)).collect();
    groups
        .clone()
        .unwrap_or_else(|| [core.len(), core[0].len()].map(plain))
}

fn membership_intervals(
    intervals @ Intervals { memberships, .. }: &Intervals,
    modes: &[Mode; 3],
) -> Table {
    let names = &group_names(intervals);
    let labels = (0..2).flat_map(|axis| {
        modes[axis]
            .labels
            .iter()
            .zip(&memberships[axis])
            .map(move |labelled| (axis, labelled))
    });
    let members = labels.flat_map(|(axis, (label, row))| {
        let groups = row.iter().enumerate();
        groups.map(move |(k, interval)| {
            json!({
                "mode": axis + 1,
                "label": label,
                "component": names[axis][k],
                "": interval,
            })
        })
    });
    Table::of("memberships", members)
}

fn core_intervals(intervals @ Intervals { core, tokens, .. }: &Intervals) -> Table {
    let names = group_names(intervals);
    let places = ndarray::indices((core.len(), core[0].len(), tokens.len())).into_iter();
    Table::of(
        "core",
        places.map(|at @ (a, b, c)| core_row(&names, at, core[a][b][c])),
    )
}

fn token_intervals(Intervals { tokens, .. }: &Intervals) -> Table {
    let top = tokens.iter().enumerate().flat_map(|(k, top)| {
        top.iter()
            .map(move |token| json!({"component": component_name(2, k), "": token}))
    });
    Table::of("tokens", top)
}
