//! What every method's estimate goes through before it is shown.

use ndarray::aview1;

use super::checked::Checked;
use crate::Model;
use crate::data::axes::{Facet, PerAxis, kronecker};
use crate::data::corpus::Corpus;
use crate::methods::context::{Context, Estimate};
use crate::model::tucker::topics_in_order;
use crate::numeric::dense::{row_major, unfold};
use crate::phrase::counted;
use crate::warning::WarningCode;

/// The L1 distance under which two distributions count as the same.
const TWIN_DISTANCE: f64 = 0.02;

/// What tells the topics of a fit apart.
#[derive(Clone, Copy, PartialEq)]
pub enum ToldApartBy {
    /// The groups alone, as in the paper's model.
    Groups,
    /// The same, since the samples were found to vary no more than that.
    GroupsAsFound,
    /// The samples' own mixtures too.
    Samples,
}

/// An axis of the core has room for only as many components as the others have together.
pub fn warn_of_unidentified(ranks: PerAxis<usize>, topics: ToldApartBy, context: &mut Context) {
    for (at, called) in names(ranks, context).into_iter().enumerate() {
        let [asked, others] = [ranks[at], ranks.others(at)];
        let of_topics = (at == ranks.topics()).then_some(topics);
        if asked <= others || of_topics == Some(ToldApartBy::Samples) {
            continue;
        }
        let [which, remedy] = match ranks.has_parts() {
            true => ["others", "them"],
            false => ["other two", "the others"],
        };
        let (code, detail) = match of_topics {
            Some(ToldApartBy::GroupsAsFound) => (
                WarningCode::RankAboveData,
                format!(
                    "the samples vary no more than their groups explain, and those tell apart at most {} of the {asked}: lower that rank",
                    counted(others, "topic")
                ),
            ),
            _ => (
                WarningCode::RankNotIdentifiable,
                format!(
                    "the rank of {called} is {asked}, above {others}, the product of the {which}, so many different factors give this same fit: lower it or raise {remedy}"
                ),
            ),
        };
        context.warn(code, detail);
    }
}

/// Brings a model of lower rank up to the ranks that were asked for.
pub fn pad_to_ranks(model: &mut Model, ranks: PerAxis<usize>, context: &mut Context) {
    let found = own_ranks(model, ranks);
    for (at, called) in names(ranks, context).into_iter().enumerate() {
        let asked = ranks[at];
        if found[at] < asked {
            model.add_spare_components(ranks.place(at).0, asked);
            let spare = counted(asked - found[at], "component");
            let detail = format!(
                "the data have rank {} in {called}, which leaves {spare} unused: lower that rank",
                found[at]
            );
            context.warn(WarningCode::RankAboveData, detail);
        }
    }
}

/// Those that a model has. Only a mode that is one axis can fall short of the `asked`.
fn own_ranks(model: &Model, asked: PerAxis<usize>) -> PerAxis<usize> {
    asked.with(|at| match asked.place(at) {
        (axis, _) if asked.is_split(axis) => asked[at],
        (axis, _) => model.ranks()[axis],
    })
}

/// Of each axis, for messages.
fn names(ranks: PerAxis<usize>, context: &Context) -> Vec<String> {
    let facets = Facet::all(&ranks, context.modes);
    facets
        .iter()
        .map(Facet::called)
        .chain(["mode 3".into()])
        .collect()
}

/// Sorts each axis's components by decreasing share, after any that a guide has numbered. Returns
/// the shares and each topic's anchor token.
pub fn order_by_share(
    estimate: &mut Estimate,
    params: &Checked,
    corpus: &Corpus,
) -> ([Vec<f64>; 3], Vec<Option<usize>>) {
    let mut shares = estimate.model.shares(corpus);
    let mut anchors = Vec::new();
    let keeps_groups = (params.guide.as_ref()).is_some_and(|guide| guide.groups.is_some());
    for (axis, shares) in shares.iter_mut().enumerate() {
        let order = match axis {
            2 => topics_in_order(shares, params.led_topics()),
            _ if keeps_groups => continue,
            _ => by_decreasing_share(shares, params.by_axis.of_mode(axis)),
        };
        estimate.model.reorder(axis, &order);
        *shares = order.iter().map(|&component| shares[component]).collect();
        if axis == 2 {
            anchors = order
                .iter()
                .map(|&topic| estimate.anchor_tokens.get(topic).copied())
                .collect();
        }
    }
    (shares, anchors)
}

/// The order of a mode's components in which those of each of its parts, of these `ranks`,
/// decrease.
fn by_decreasing_share(shares: &[f64], ranks: &[usize]) -> Vec<usize> {
    (0..ranks.len()).fold(vec![0], |so_far, part| {
        let own = kronecker::marginal(aview1(shares), ranks, part);
        let mut order: Vec<usize> = (0..ranks[part]).collect();
        order.sort_by(|&a, &b| own[b].total_cmp(&own[a]));
        let pairs = so_far
            .iter()
            .flat_map(|first| order.iter().map(move |next| (first, next)));
        pairs
            .map(|(first, next)| first * ranks[part] + next)
            .collect()
    })
}

/// For each component of an axis its distributions side by side, and how many those are.
fn profiles(model: &Model, ranks: PerAxis<usize>, at: usize) -> (Vec<Vec<f64>>, usize) {
    let (axis, part) = ranks.place(at);
    let (rows, distributions) = match axis {
        2 => (row_major(model.factors[2].t()), 1),
        _ => (
            unfold(model.core(), axis),
            ranks.others(at) / ranks[ranks.topics()],
        ),
    };
    let mut profiles = vec![Vec::new(); ranks[at]];
    for (group, row) in rows.rows().into_iter().enumerate() {
        profiles[kronecker::digit(ranks.of_mode(axis), part, group)].extend(row);
    }
    (profiles, distributions)
}

/// Components that the data could not tell apart, or had no use for, come out alike.
pub fn warn_of_twins(model: &Model, asked: PerAxis<usize>, context: &mut Context) {
    let ranks = own_ranks(model, asked);
    for (at, called) in names(ranks, context).into_iter().enumerate() {
        let (rows, distributions) = profiles(model, ranks, at);
        let is_twin = |a: usize, b: usize| {
            let mut distance = 0.0;
            rows[a].iter().zip(&rows[b]).all(|(x, y)| {
                distance += (x - y).abs();
                distance < TWIN_DISTANCE * distributions as f64
            })
        };
        let twins = (0..rows.len())
            .filter(|&a| (0..a).any(|b| is_twin(a, b)))
            .count();
        if twins > 0 {
            let detail = format!(
                "{called} has {} nearly the same as another: lower its rank or raise the others",
                counted(twins, "component")
            );
            context.warn(WarningCode::RankAboveData, detail);
        }
    }
}
