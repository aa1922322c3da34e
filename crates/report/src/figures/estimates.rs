//! How well ranks, methods and predictors do on held-out cells.

use engine::analysis::comparison::Comparison;
use engine::evaluate::Candidate;
use engine::fitted::personal::{HeldOutScore, Predictor};
use engine::phrase::named;

use super::canvas::{Canvas, Figure};
use super::forest::{Row, forest};
use super::text::rounded;

const MOST_CANDIDATES: usize = 30;

fn listed([k1, k2, k3]: [usize; 3], by_part: Option<&String>) -> String {
    by_part.map_or_else(
        || format!("{k1}, {k2}, {k3}"),
        |text| text.replace(',', ", "),
    )
}

pub fn rank_search(candidates: &[Candidate], recommended: [usize; 3]) -> Figure {
    if candidates.is_empty() {
        return Canvas::remark(
            "No groups to choose",
            "These ranks left no number of groups to try.",
        );
    }
    let mut shown: Vec<&Candidate> = candidates.iter().collect();
    shown.sort_by(|a, b| {
        (b.on_path || b.is_recommended(recommended))
            .cmp(&(a.on_path || a.is_recommended(recommended)))
            .then(a.difference.total_cmp(&b.difference))
    });
    shown.truncate(MOST_CANDIDATES.max(candidates.iter().filter(|one| one.on_path).count()));
    shown.sort_by_key(|one| (one.ranks.iter().sum::<usize>(), one.ranks));
    let row = |one: &&Candidate| {
        let note = format!(
            "{:.4}{}",
            one.cross_entropy,
            if one.is_recommended(recommended) {
                ", recommended"
            } else {
                ""
            }
        );
        Row::plain(
            listed(one.ranks, one.by_part.as_ref()),
            one.difference,
            one.difference_error,
            one.on_path || one.is_recommended(recommended),
            note,
        )
    };
    let path = if candidates.iter().any(|one| one.on_path) {
        " Filled points are the steps that the search took."
    } else {
        ""
    };
    let caption = format!(
        "How well {} of the {} numbers of groups tried predict held-out samples, with one standard error. \
         Further left is better.{path}",
        shown.len(),
        candidates.len()
    );
    let chosen = candidates
        .iter()
        .find(|one| one.is_recommended(recommended));
    let by_part = chosen.and_then(|one| one.by_part.as_ref());
    let canvas = Canvas::new(
        &format!("How many groups: {}", listed(recommended, by_part)),
        &caption,
    );
    forest(
        canvas,
        &shown.iter().map(row).collect::<Vec<Row>>(),
        0.0,
        "Cross-entropy above that of the recommended ranks",
    )
}

pub fn comparison(
    Comparison {
        ranks,
        by_part,
        methods,
        ..
    }: &Comparison,
) -> Figure {
    let rows = methods.iter().map(|one| {
        let note = format!(
            "{:.3}; L1 {:.3}; {} s",
            one.holdout.cross_entropy_per_cell,
            one.holdout.mean_l1_per_cell,
            rounded(one.seconds, 2)
        );
        Row::plain(
            named(&one.method),
            one.difference,
            one.difference_error,
            true,
            note,
        )
    });
    let caption = "How well each predicts the same held-out samples, with one standard error. \
         Further left is better. At the right are the cross-entropy and the L1 error of a \
         held-out sample, and the time of the fit.";
    forest(
        Canvas::new(
            &format!("Methods at ranks {}", listed(*ranks, by_part.as_ref())),
            caption,
        ),
        &rows.collect::<Vec<Row>>(),
        0.0,
        "Cross-entropy above that of the best method",
    )
}

pub fn predictors(scores: &[HeldOutScore]) -> Figure {
    let row = |one: &HeldOutScore| {
        let name = match one.predictor {
            Predictor::Model => "The model alone",
            Predictor::Personal => "The model with own visits",
            Predictor::OwnVisits => "Own visits alone",
            _ => "The corpus frequencies",
        };
        let note = format!("{:.3}", one.cross_entropy_per_cell);
        Row::plain(
            name.into(),
            one.difference,
            one.difference_error,
            true,
            note,
        )
    };
    let caption = "How well each predicts the held-out samples, with one standard error. Further \
         left is better. At the right is the cross-entropy of a sample.";
    let rows: Vec<Row> = scores.iter().map(row).collect();
    forest(
        Canvas::new("What the model adds", caption),
        &rows,
        0.0,
        "Cross-entropy above that of the model alone",
    )
}
