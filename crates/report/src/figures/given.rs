//! Topics from elsewhere: what became of them, how well they describe the samples, and whether a
//! fit has them too.

use engine::Fit;
use engine::analysis::replication::{ReplicatedTopic, Replication};
use engine::evaluate::LEAST_AGREEMENT;
use engine::fitted::inheritance::{Inheritance, InheritedTopic, SampleScore};

use super::canvas::{Canvas, Figure, LEFT, RIGHT};
use super::colours::{NEUTRAL, topic_colour};
use super::forest::{Row, forest};
use super::scale::Scale;
use super::text::percent;
use crate::Names;
use crate::short;

const BARS: usize = 20;

pub fn topics(fit: &Fit, found: &Inheritance, names: &Names) -> Figure {
    let did_move = fit.fixed_topics().is_empty();
    let row = |(k, topic): (usize, &InheritedTopic)| {
        let (value, note) = match &topic.rose {
            Some(rose) => (topic.drift, short(rose)),
            None => (
                topic.weight_matched,
                format!("{} of an average sample", percent(topic.share)),
            ),
        };
        Row {
            colour: topic_colour(k),
            ..Row::plain(names.topic(k), 100.0 * value, None, true, note)
        }
    };
    let rows: Vec<Row> = found.topics.iter().enumerate().map(row).collect();
    if did_move {
        let caption =
            "Each topic started as it was given. On the right is the token that gained most.";
        return forest(
            Canvas::new("How far each topic drifted", caption),
            &rows,
            0.0,
            "Weight that went to other tokens (%)",
        );
    }
    let caption = "The topics stayed as they were given. A token that the data lack counts as one that no sample has.";
    forest(
        Canvas::new("How much of each given topic the data have", caption),
        &rows,
        100.0,
        "Weight whose tokens the data have (%)",
    )
}

pub fn sample_scores(scores: &[SampleScore], median: f64) -> Figure {
    let caption = format!(
        "A score is the cosine between a sample and its own mixture of the topics, and the median is {median:.2}. \
         Samples on the left have something that the topics lack, or too few counts to tell."
    );
    let mut canvas = Canvas::new("How well the topics describe each sample", &caption);
    let mut counts = [0.0; BARS];
    for one in scores {
        counts[((one.score * BARS as f64) as usize).min(BARS - 1)] += 1.0;
    }
    let (top, across) = (canvas.y + 8.0, [LEFT + 60.0, RIGHT - 10.0]);
    let bottom = top + 180.0;
    let (x, y) = (
        Scale::around([0.0, 1.0], across),
        Scale::around(counts.into_iter().chain([0.0]), [bottom, top]),
    );
    canvas.y_axis(y, across, "Samples");
    canvas.x_axis(x, [top, bottom], "Score");
    for (bar, count) in counts
        .into_iter()
        .enumerate()
        .filter(|(_, count)| *count > 0.0)
    {
        let [from, to] = [bar, bar + 1].map(|edge| edge as f64 / BARS as f64);
        let place = [
            x.at(from) + 0.5,
            y.at(count),
            x.at(to) - x.at(from) - 1.0,
            y.at(0.0) - y.at(count),
        ];
        canvas.rectangle(place, NEUTRAL, &format!("{from:.2} to {to:.2}: {count}"));
    }
    canvas.y = bottom + 34.0;
    canvas.finish()
}

pub fn replication(found: &Replication, names: &Names) -> Figure {
    let row = |(k, topic): (usize, &ReplicatedTopic)| {
        let numbers: Vec<String> = topic.partners.iter().map(ToString::to_string).collect();
        let leading = topic
            .partners
            .first()
            .and_then(|number| found.other_tokens.get(number - 1)?.first());
        let note = match leading {
            Some(token) => format!(
                "{:.2} with {}: {}",
                topic.agreement,
                numbers.join(" + "),
                short(token)
            ),
            None => "no partner".into(),
        };
        let label = names.described(k, names.unmarked(k), Some(&topic.tokens));
        Row {
            colour: topic_colour(k),
            ..Row::plain(label, topic.agreement, None, topic.replicates, note)
        }
    };
    let caption = "Both sets of topics gave shares to this study's samples. A topic replicates if its shares agree with \
         those of its partner, whose number and heaviest token are on the right, beyond the dashed line.";
    let rows: Vec<Row> = found.topics.iter().enumerate().map(row).collect();
    forest(
        Canvas::new("Which topics replicate", caption),
        &rows,
        LEAST_AGREEMENT,
        "Agreement with the other topics",
    )
}
