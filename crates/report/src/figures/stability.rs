//! How well halves of the data agree.

use engine::analysis::stability::curves::ResolutionCurves;
use engine::analysis::stability::{Quartiles, Resolution, Stability};
use engine::evaluate::Split;
use engine::phrase::named;

use super::canvas::{Canvas, Figure, LEFT, NOTE, PLAIN, RIGHT};
use super::colours::{NEUTRAL, topic_colour};
use super::forest::{Row, forest};
use super::scale::Scale;
use crate::Names;

pub fn resolution(found: &Stability, names: &Names) -> Figure {
    let mut rows = Vec::new();
    for Resolution {
        split,
        overall,
        topics,
        ..
    } in &found.resolution
    {
        let row = |label: String, colour: String, cosines: &Quartiles| {
            let interval = [cosines.lower_quartile, cosines.upper_quartile];
            let note = format!("{:.3}", cosines.median);
            Row {
                section: heading(*split).into(),
                label,
                estimate: cosines.median,
                interval,
                colour,
                is_filled: true,
                note,
            }
        };
        rows.push(row("Median topic".into(), NEUTRAL.into(), overall));
        rows.extend(topics.iter().enumerate().map(|(k, topic)| {
            row(
                names.with_token(k, &found.topic_tokens),
                topic_colour(k),
                topic,
            )
        }));
    }
    let caption = "Each half of the data is fitted alone. A cosine of 1 means that both found the \
         same topic. Topics of noise score well too, so this is no verdict.";
    forest(
        Canvas::new("Topic resolution", caption),
        &rows,
        1.0,
        "Cosine between the halves: median and quartiles over the trials",
    )
}

fn heading(split: Split) -> &'static str {
    match split {
        Split::Counts => "With each sample's counts split",
        Split::Cells => "With whole samples split",
        _ => "With whole subjects split, the hardest test",
    }
}

pub fn curves(ResolutionCurves { split, points, .. }: &ResolutionCurves) -> Figure {
    let caption = format!(
        "How well two halves of the {} agree on the median topic: the median and the quartiles \
         over the trials. Topics that are all alike agree too, so test the one fit that you keep \
         for stability.",
        named(split)
    );
    let mut canvas = Canvas::new("Topic resolution by the number of topics", &caption);
    let [left, top] = [LEFT + 56.0, canvas.y + 8.0];
    let bottom = top + 300.0;
    let counts = || points.iter().map(|point| point.topics);
    let x = Scale::around(
        counts().flat_map(|count| [count as f64 - 0.3, count as f64 + 0.3]),
        [left, RIGHT],
    );
    let y = Scale::around(
        points
            .iter()
            .map(|point| point.cosine.lower_quartile)
            .chain([1.0]),
        [bottom, top],
    );
    canvas.y_axis(y, [left, RIGHT], "Cosine between the halves");
    for count in counts().min().unwrap_or(1)..=counts().max().unwrap_or(0) {
        canvas.text(
            [x.at(count as f64), bottom + 12.0],
            &count.to_string(),
            NOTE.centred(),
        );
    }
    canvas.text(
        [(left + RIGHT) / 2.0, bottom + 30.0],
        "Topics",
        PLAIN.centred(),
    );

    let methods: Vec<_> = points.chunk_by(|a, b| a.method == b.method).collect();
    let mut legend = Vec::new();
    for (at, own) in methods.iter().enumerate() {
        let (colour, name) = (topic_colour(at), named(&own[0].method));
        // Side by side, so that their bars do not hide each other.
        let place = |topics: usize| {
            x.at(topics as f64 + 0.3 * ((at as f64 + 0.5) / methods.len() as f64 - 0.5))
        };
        canvas.line(
            own.iter()
                .map(|point| [place(point.topics), y.at(point.cosine.median)]),
            &colour,
            1.5,
            "",
        );
        for point in *own {
            let Quartiles {
                lower_quartile,
                median,
                upper_quartile,
                ..
            } = point.cosine;
            canvas.line(
                [lower_quartile, upper_quartile].map(|end| [place(point.topics), y.at(end)]),
                &colour,
                1.0,
                "",
            );
            let tip = format!("{name}, {} topics: {median:.3}", point.topics);
            canvas.dot(
                [place(point.topics), y.at(median)],
                3.0,
                &colour,
                true,
                &tip,
            );
        }
        legend.push((colour, name));
    }
    canvas.y = bottom + 42.0;
    canvas.legend(&legend);
    canvas.finish()
}
