//! The tables of a fit.

use std::ops::Range;
use std::sync::Arc;

use serde_json::{Value, json};

use super::table::{Table, columns, record};
use super::{analyses, tensor};
use crate::analysis::component_name;
use crate::analysis::labelled::{FittedCell, Group, Labelled, Ranking, Topic};
use crate::tensor::Tensor;

pub fn all(result: &Arc<Labelled>, tensor: &Arc<Tensor>) -> Vec<Table> {
    let (report, ranking) = (&result.fit.report, Ranking::default());
    let mut tables = vec![
        errors(result),
        topics(&result.topics(tensor, ranking)),
        groups([0, 1].map(|axis| (axis, result.groups(axis, ranking.top)))),
        factors(result, 0..3),
        core(result),
        cells(result, tensor),
        label_errors(result, 0..2),
    ];
    let steps = report.refinement.iter().flat_map(|refinement| (1..).zip(&refinement.trace));
    tables.push(Table::of("convergence", steps.map(|(step, objective)| json!({"step": step, "objective": objective}))));
    tables.push(Table::of("loss", &report.loss));
    tables.extend(
        report
            .rank_choice
            .iter()
            .flat_map(|choice| [tensor::scree(&choice.scree), analyses::candidates(&choice.candidates, choice.ranks)]),
    );
    tables.retain(|table| table.len > 0);
    tables
}

pub fn factors(result: &Arc<Labelled>, axes: Range<usize>) -> Table {
    let (sizes, own) = (result.fit.model.factors.each_ref().map(|factor| factor.len()), Arc::clone(result));
    let heading = (columns(["mode", "label", "component", "value"], []), sizes[axes.clone()].iter().sum());
    Table::lazy("factors", heading, &result.modes[axes.clone()], move |range| {
        let row = |mut at: usize| {
            let mut axis = axes.start;
            while at >= sizes[axis] {
                (at, axis) = (at - sizes[axis], axis + 1);
            }
            let factor = &own.fit.model.factors[axis];
            let (label, k) = (at / factor.ncols(), at % factor.ncols());
            vec![
                json!(axis + 1),
                json!(own.modes[axis].labels[label]),
                json!(component_name(axis, k)),
                json!(factor[[label, k]]),
            ]
        };
        Ok(range.map(row).collect())
    })
}

/// The names of a core entry's three components, and then the fields of `entry`.
pub fn core_row((a, b, c): (usize, usize, usize), entry: impl serde::Serialize) -> Value {
    json!({"mode1_group": component_name(0, a), "mode2_group": component_name(1, b), "topic": component_name(2, c), "": entry})
}

pub fn core(result: &Labelled) -> Table {
    Table::of("core", result.fit.model.core.indexed_iter().map(|(at, value)| core_row(at, json!({"value": value}))))
}

const PARTS: [&str; 2] = ["fitted", "holdout"];

pub fn errors(result: &Labelled) -> Table {
    let parts = PARTS.into_iter().zip([Some(result.fit.errors()), result.fit.holdout_errors()]);
    Table::of("errors", parts.filter_map(|(part, errors)| Some(json!({"part": part, "": errors?}))))
}

pub fn label_errors(result: &Arc<Labelled>, axes: Range<usize>) -> Table {
    let mut places = Vec::new();
    for (axis, part) in axes.clone().flat_map(|axis| [(axis, 0), (axis, 1)]) {
        let labels = result.fit.errors_by_label[part][axis].iter().enumerate();
        places.extend(labels.filter(|(_, sums)| sums.errors().is_some()).map(|(label, _)| (axis, label, part)));
    }
    places.sort_unstable();
    let (names, own) = (record(result.fit.errors()).into_iter().map(|(name, _)| name), Arc::clone(result));
    Table::lazy(
        "label_errors",
        (columns(["mode", "label", "part"], names), places.len()),
        &result.modes[axes],
        move |range| {
            let row = |&(axis, label, part): &(usize, usize, usize)| {
                let figures = record(&own.fit.errors_by_label[part][axis][label].errors()).into_values();
                [json!(axis + 1), json!(own.modes[axis].labels[label]), json!(PARTS[part])]
                    .into_iter()
                    .chain(figures)
                    .collect()
            };
            Ok(places[range].iter().map(row).collect())
        },
    )
}

pub fn topics(topics: &[Topic]) -> Table {
    let rows = topics.iter().flat_map(|Topic { component, share, anchor_token, coherence, top_tokens }| {
        (1..).zip(top_tokens).map(move |(rank, token)| {
            json!({"component": component, "rank": rank, "": token, "share": share, "anchor_token": anchor_token, "coherence": coherence})
        })
    });
    Table::of("topics", rows)
}

pub fn groups(by_axis: impl IntoIterator<Item = (usize, Vec<Group>)>) -> Table {
    let mut rows = Vec::new();
    for (axis, groups) in by_axis {
        for Group { component, share, members, .. } in groups {
            let members = (1..).zip(members);
            rows.extend(members.map(|(rank, member)| json!({"mode": axis + 1, "component": component, "rank": rank, "": member, "share": share})));
        }
    }
    Table::of("groups", rows)
}

pub fn cells(result: &Arc<Labelled>, tensor: &Arc<Tensor>) -> Table {
    let heading =
        (columns(["mode1", "mode2", "total", "residual", "held_out"], result.components(2)), tensor.cells.len());
    let (own, tensor) = (Arc::clone(result), Arc::clone(tensor));
    Table::lazy("cells", heading, &result.modes[..2], move |range| {
        let row = |cell: FittedCell| {
            let known =
                [json!(cell.mode1), json!(cell.mode2), json!(cell.total), json!(cell.residual), json!(cell.held_out)];
            known.into_iter().chain(cell.mixture.into_iter().map(Value::from)).collect()
        };
        Ok(own.cells(&tensor, range)?.into_iter().map(row).collect())
    })
}

/// For every pair of some labels of modes 1 and 2.
pub fn expected_cells(result: &Arc<Labelled>, tensor: Arc<Tensor>, [firsts, seconds]: [Range<usize>; 2]) -> Table {
    let (heading, own) = (
        (columns(["mode1", "mode2", "observed"], result.components(2)), firsts.len() * seconds.len()),
        Arc::clone(result),
    );
    Table::lazy("expected_cells", heading, &result.modes[..2], move |range| {
        let row = |position: usize| {
            let at @ [i, j] = [firsts.start + position / seconds.len(), seconds.start + position % seconds.len()];
            let known = [json!(own.modes[0].labels[i]), json!(own.modes[1].labels[j]), json!(tensor.is_observed(at))];
            known.into_iter().chain(own.fit.model.mixture(at).into_iter().flatten().map(Value::from)).collect()
        };
        Ok(range.map(row).collect())
    })
}
