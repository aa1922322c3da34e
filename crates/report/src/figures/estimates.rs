//! Rows of estimates with their intervals, which is how most analyses are best read.

use engine::inference::associations::{Associations, Target};
use engine::inference::personal::{HeldOutScore, Predictor};
use engine::inference::stability::{Quartiles, Resolution, Split};
use engine::phrase::named;
use engine::selection::Candidate;
use engine::selection::comparison::Comparison;
use engine::tensor::Mode;

use super::canvas::{Canvas, HEADING, LEFT, NOTE, PLAIN, RIGHT, Scale, room_for};
use super::colours::{INK, NEUTRAL, WHITE, topic_colour};
use super::spoken;
use super::text::rounded;

const ROW: f64 = 18.0;
const MOST_CANDIDATES: usize = 30;

struct Row {
    /// Written above the row where it differs from the row before.
    section: String,
    label: String,
    estimate: f64,
    interval: [f64; 2],
    colour: String,
    is_filled: bool,
    note: String,
}

impl Row {
    fn plain(
        label: String,
        estimate: f64,
        error: Option<f64>,
        is_filled: bool,
        note: String,
    ) -> Self {
        let interval = [-1.0, 1.0].map(|side| estimate + side * error.unwrap_or(0.0));
        Self {
            section: String::new(),
            label,
            estimate,
            interval,
            colour: NEUTRAL.into(),
            is_filled,
            note,
        }
    }
}

/// `mark` is the value to draw a line at.
fn forest(mut canvas: Canvas, rows: &[Row], mark: f64, axis_title: &str) -> String {
    let starts_section = |at: usize| {
        !rows[at].section.is_empty() && (at == 0 || rows[at - 1].section != rows[at].section)
    };
    let left = LEFT + room_for(rows.iter().map(|row| &row.label), 220.0) + 14.0;
    let right = RIGHT - room_for(rows.iter().map(|row| &row.note), 260.0) - 14.0;
    let x = Scale::around(
        rows.iter().flat_map(|row| row.interval).chain([mark]),
        [left, right],
    );
    let top = canvas.y;
    let sections = (0..rows.len()).filter(|&at| starts_section(at)).count();
    let bottom = top + ROW * rows.len() as f64 + 24.0 * sections as f64;
    canvas.x_axis(x, [top, bottom], axis_title);
    canvas.line([[x.at(mark), top], [x.at(mark), bottom]], INK, 1.0, "4 3");
    for (at, row) in rows.iter().enumerate() {
        if starts_section(at) {
            canvas.rectangle([LEFT, canvas.y, RIGHT - LEFT, 24.0], WHITE, "");
            canvas.label([LEFT, canvas.y + 13.0], &row.section, RIGHT - LEFT, HEADING);
            canvas.y += 24.0;
        }
        let y = canvas.y + ROW / 2.0;
        let [estimate, lower, upper] =
            [row.estimate, row.interval[0], row.interval[1]].map(|value| rounded(value, 3));
        canvas.label([left - 14.0, y], &row.label, 220.0, PLAIN.ending());
        canvas.line(row.interval.map(|end| [x.at(end), y]), &row.colour, 2.0, "");
        canvas.dot(
            [x.at(row.estimate), y],
            4.0,
            &row.colour,
            row.is_filled,
            &format!("{}: {estimate} ({lower} to {upper})", row.label),
        );
        canvas.label([right + 14.0, y], &row.note, 260.0, NOTE);
        canvas.y += ROW;
    }
    canvas.y = bottom + 34.0;
    canvas.finish()
}

fn listed([k1, k2, k3]: [usize; 3], by_part: Option<&String>) -> String {
    by_part.map_or_else(
        || format!("{k1}, {k2}, {k3}"),
        |text| text.replace(',', ", "),
    )
}

pub fn rank_search(candidates: &[Candidate], recommended: [usize; 3]) -> String {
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
        "How well {} of the {} ranks tried predict held-out cells, with one standard error. \
         Further left is better.{path}",
        shown.len(),
        candidates.len()
    );
    let chosen = candidates
        .iter()
        .find(|one| one.is_recommended(recommended));
    let by_part = chosen.and_then(|one| one.by_part.as_ref());
    let canvas = Canvas::new(
        &format!("Rank search: {}", listed(recommended, by_part)),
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
) -> String {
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
    let caption = "How well each predicts the same held-out cells, with one standard error. \
         Further left is better. At the right are the cross-entropy and the L1 error of a \
         held-out cell, and the time of the fit.";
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

pub fn predictors(scores: &[HeldOutScore]) -> String {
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
    let caption = "How well each predicts the held-out cells, with one standard error. Further \
         left is better. At the right is the cross-entropy of a cell.";
    let rows: Vec<Row> = scores.iter().map(row).collect();
    forest(
        Canvas::new("What the model adds", caption),
        &rows,
        0.0,
        "Cross-entropy above that of the model alone",
    )
}

pub fn stability(splits: &[Resolution]) -> String {
    let mut rows = Vec::new();
    for Resolution {
        split,
        overall,
        topics,
        ..
    } in splits
    {
        let section = if *split == Split::Counts {
            "With each cell's counts split"
        } else {
            "With whole cells split, the harder test"
        };
        let row = |label: String, colour: String, cosines: &Quartiles| {
            let interval = [cosines.lower_quartile, cosines.upper_quartile];
            let note = format!("{:.3}", cosines.median);
            Row {
                section: section.into(),
                label,
                estimate: cosines.median,
                interval,
                colour,
                is_filled: true,
                note,
            }
        };
        rows.push(row("Median topic".into(), NEUTRAL.into(), overall));
        rows.extend(
            topics
                .iter()
                .enumerate()
                .map(|(k, topic)| row(format!("Topic {}", k + 1), topic_colour(k), topic)),
        );
    }
    let caption = "Each half of the data is fitted alone. A cosine of 1 means that both found the \
         same topic.";
    forest(
        Canvas::new("Topic resolution", caption),
        &rows,
        1.0,
        "Cosine between the halves: median and quartiles over the trials",
    )
}

pub fn associations(found: &Associations, modes: &[Mode; 3]) -> String {
    let components = found.intercepts.len();
    let rows = found.effects.iter().enumerate().map(|(at, effect)| Row {
        section: match effect.level.as_ref().zip(effect.reference.as_ref()) {
            Some((level, reference)) => {
                format!("{}: {level} against {reference}", effect.covariate)
            }
            None => format!("{}: one standard deviation more", effect.covariate),
        },
        label: spoken(&effect.component),
        estimate: effect.share.estimate,
        interval: [effect.share.lower, effect.share.upper],
        colour: if found.target.mode() == 3 {
            topic_colour(at % components)
        } else {
            NEUTRAL.into()
        },
        is_filled: effect.share.q_value < 0.05,
        note: format!("q = {}", rounded(effect.share.q_value, 2)),
    });
    let what = match found.target {
        Target::Cells => "the fitted mixtures".to_owned(),
        Target::Samples => "the samples' own mixtures".to_owned(),
        Target::Scores => format!("the scores of {}", modes[0].name),
        groups => format!(
            "the groups of {}",
            found
                .part
                .as_ref()
                .unwrap_or(&modes[groups.mode() - 1].name)
        ),
    };
    let caption = format!(
        "From {} rows in {} independent clusters, with 95% intervals. Filled points have q under \
         0.05.",
        found.rows, found.clusters
    );
    forest(
        Canvas::new(&format!("Associations with {what}"), &caption),
        &rows.collect::<Vec<Row>>(),
        0.0,
        if found.target == Target::Scores {
            "Change in the mean score"
        } else {
            "Change in the mean share"
        },
    )
}
