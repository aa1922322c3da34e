//! Each topic's top tokens, as bars.

use std::borrow::Cow;

use engine::analysis::explore;
use engine::analysis::stability::Intervals;
use engine::fitted::ranking::{RankBy, Ranking, top_tokens};
use engine::{Control, Fit, FitError, Tensor};
use ndarray::ArrayView2;

use super::canvas::{Canvas, Figure, HEADING, LEFT, NOTE, PLAIN, RIGHT, room_for};
use super::colours::{INK, topic_colour};
use super::text::{percent, rounded};
use crate::Names;

const ROW: f64 = 16.0;
const MOST_TOKENS: usize = 50;

struct Bar<'a> {
    label: Cow<'a, str>,
    weight: f64,
    interval: Option<[f64; 2]>,
}

pub fn of_fit(result: &Fit, names: &Names, mut ranking: Ranking) -> Figure {
    ranking.top = ranking.top.min(MOST_TOKENS);
    let lists = top_tokens(result, ranking);
    let panel = |(k, tokens): (usize, Vec<usize>)| {
        let bar = |token: usize| Bar {
            label: result.modes()[2].labels[token].into(),
            weight: result.topic_weights()[[token, k]],
            interval: None,
        };
        (
            percent(result.shares()[2][k]),
            tokens.into_iter().map(bar).collect(),
        )
    };
    let order = match ranking.by {
        RankBy::Relevance => format!("relevance at lambda {}", ranking.lambda()),
        RankBy::Frex => format!("FREX at lambda {}", ranking.lambda()),
        _ => "weight".to_owned(),
    };
    let caption = format!(
        "The top tokens by {order}. A bar is the token's share of its topic, on that panel's own \
         scale. Beside each heading is the topic's share of the data."
    );
    panels(
        Canvas::new("The topics", &caption),
        names,
        lists.into_iter().enumerate().map(panel).collect(),
    )
}

pub fn with_intervals(intervals: &Intervals, names: &Names) -> Figure {
    let bars = intervals.tokens.iter().map(|top| {
        let shown = top.iter().take(MOST_TOKENS);
        (
            String::new(),
            shown
                .map(|one| Bar {
                    label: (&one.token).into(),
                    weight: one.weight.estimate,
                    interval: Some([one.weight.lower, one.weight.upper]),
                })
                .collect(),
        )
    });
    let caption = format!(
        "Each token's share of its topic, with a {}% bootstrap interval, on that panel's own \
         scale.",
        rounded(100.0 * intervals.level, 3)
    );
    panels(
        Canvas::new("How sure the topics are", &caption),
        names,
        bars.collect(),
    )
}

/// `own` has each cell's own mixture.
pub fn typical_cells(
    fit: &Fit,
    names: &Names,
    tensor: &Tensor,
    own: ArrayView2<f64>,
    top: usize,
    control: &Control,
) -> Result<Figure, FitError> {
    let bar = |cell: explore::topics::TypicalCell| Bar {
        label: match &cell.sample {
            Some(name) if fit.modes()[1].is_absent() => format!("{name} ({})", cell.mode1),
            Some(name) => format!("{name} ({}, {})", cell.mode1, cell.mode2),
            None if fit.modes()[1].is_absent() => cell.mode1.clone(),
            None => format!("{} at {}", cell.mode1, cell.mode2),
        }
        .into(),
        weight: cell.share,
        interval: None,
    };
    let cells = explore::topics::typical_cells(fit, tensor, own, top.min(MOST_TOKENS), control)?;
    let bars = cells
        .into_iter()
        .map(|cells| (String::new(), cells.into_iter().map(bar).collect()));
    let caption = "The samples that have most of a topic and whose tokens overlap most with it. \
         A bar is the topic's share of the sample.";
    Ok(panels(
        Canvas::new("The most typical samples", caption),
        names,
        bars.collect(),
    ))
}

/// One for each topic, with a note for its heading.
fn panels(mut canvas: Canvas, names: &Names, topics: Vec<(String, Vec<Bar>)>) -> Figure {
    let room = room_for(
        topics
            .iter()
            .flat_map(|(_, bars)| bars)
            .map(|bar| &bar.label),
        215.0,
    );
    let columns = if room <= 105.0 && topics.len() != 4 {
        3
    } else {
        2
    };
    let width = (RIGHT - LEFT) / columns as f64;
    for (row, topics) in topics.chunks(columns).enumerate() {
        let top = canvas.y + 10.0;
        for (column, (note, bars)) in topics.iter().enumerate() {
            let k = row * columns + column;
            let left = LEFT + column as f64 * width;
            canvas.rectangle([left, top - 5.5, 11.0, 11.0], &topic_colour(k), "");
            let heading = names.topic(k);
            let taken = HEADING.width(&heading).min(width - 30.0 - NOTE.width(note));
            canvas.label([left + 16.0, top], &heading, taken, HEADING);
            canvas.text([left + 22.0 + taken, top], note, NOTE);
            let reach = |bar: &Bar| bar.interval.map_or(bar.weight, |[_, upper]| upper);
            let start = left + room + 6.0;
            let unit = (width - room - 62.0) / bars.iter().map(reach).fold(1e-300, f64::max);
            for (at, bar) in bars.iter().enumerate() {
                let y = top + 19.0 + at as f64 * ROW;
                let range = bar
                    .interval
                    .map(|ends| format!(" ({} to {})", percent(ends[0]), percent(ends[1])))
                    .unwrap_or_default();
                canvas.label([start - 6.0, y], &bar.label, room, PLAIN.ending());
                let tip = format!("{}: {}{range} ({heading})", bar.label, percent(bar.weight));
                canvas.rectangle(
                    [start, y - 6.0, (bar.weight * unit).max(1.0), 12.0],
                    &topic_colour(k),
                    &tip,
                );
                bar.interval.into_iter().for_each(|ends| {
                    canvas.line(ends.map(|end| [start + end * unit, y]), INK, 1.5, "")
                });
                let value = if bar.weight < 1e-4 {
                    "<0.01%".to_owned()
                } else {
                    percent(bar.weight)
                };
                canvas.text([start + reach(bar) * unit + 5.0, y], &value, NOTE);
                canvas.y = canvas.y.max(y + ROW);
            }
        }
    }
    canvas.finish()
}
