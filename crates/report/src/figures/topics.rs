//! Each topic's top tokens, as bars.

use engine::Fit;
use engine::inference::ranking::{RankBy, Ranking, lambda_of, top_tokens};
use engine::inference::stability::Intervals;

use super::canvas::{Canvas, HEADING, LEFT, NOTE, PLAIN, RIGHT, room_for};
use super::colours::{INK, topic_colour};
use super::text::{percent, rounded};

const ROW: f64 = 16.0;
const MOST_TOKENS: usize = 50;

struct Bar<'a> {
    token: &'a str,
    weight: f64,
    interval: Option<[f64; 2]>,
}

pub fn of_fit(result: &Fit, mut ranking: Ranking) -> String {
    ranking.top = ranking.top.min(MOST_TOKENS);
    let lists = top_tokens(result, ranking);
    let panel = |(k, tokens): (usize, Vec<usize>)| {
        let bar = |token: usize| Bar {
            token: &result.modes()[2].labels[token],
            weight: result.model().factors()[2][[token, k]],
            interval: None,
        };
        (
            format!("{} of the data", percent(result.shares()[2][k])),
            tokens.into_iter().map(bar).collect(),
        )
    };
    let order = match ranking.by {
        RankBy::Relevance => format!("relevance at lambda {}", lambda_of(ranking)),
        RankBy::Frex => format!("FREX at lambda {}", lambda_of(ranking)),
        _ => "weight".to_owned(),
    };
    let caption = format!(
        "The top tokens by {order}. A bar is the token's share of its topic, on that panel's own \
         scale."
    );
    panels(
        Canvas::new("The topics", &caption),
        lists.into_iter().enumerate().map(panel).collect(),
    )
}

pub fn with_intervals(intervals: &Intervals) -> String {
    let bars = intervals.tokens.iter().map(|top| {
        let shown = top.iter().take(MOST_TOKENS);
        (
            String::new(),
            shown
                .map(|one| Bar {
                    token: &one.token,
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
        bars.collect(),
    )
}

/// One for each topic, with a note for its heading.
fn panels(mut canvas: Canvas, topics: Vec<(String, Vec<Bar>)>) -> String {
    let room = room_for(
        topics
            .iter()
            .flat_map(|(_, bars)| bars)
            .map(|bar| bar.token),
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
            canvas.text([left + 16.0, top], &format!("Topic {}", k + 1), HEADING);
            canvas.text([left + 84.0, top], note, NOTE);
            let reach = |bar: &Bar| bar.interval.map_or(bar.weight, |[_, upper]| upper);
            let start = left + room + 6.0;
            let unit = (width - room - 62.0) / bars.iter().map(reach).fold(1e-300, f64::max);
            for (at, bar) in bars.iter().enumerate() {
                let y = top + 19.0 + at as f64 * ROW;
                let range = bar
                    .interval
                    .map(|ends| format!(" ({} to {})", percent(ends[0]), percent(ends[1])))
                    .unwrap_or_default();
                canvas.label([start - 6.0, y], bar.token, room, PLAIN.ending());
                let tip = format!(
                    "{}: {}{range} of topic {}",
                    bar.token,
                    percent(bar.weight),
                    k + 1
                );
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
