//! Topics as columns of blocks, with the weight that flows from each model to the next.

use engine::analysis::alignment::{AlignedTopic, Alignment, Link};

use super::canvas::{Canvas, Figure, LEFT, NOTE, PLAIN, RIGHT, room_for};
use super::colours::{ink_on, topic_colour};
use super::text::percent;
use crate::prose::series;
use crate::short;

const HEIGHT: f64 = 380.0;
const GAP: f64 = 12.0;

pub fn paths(
    Alignment {
        topics, weights, ..
    }: &Alignment,
) -> Figure {
    let colouring = match topics[0].fit_topic {
        Some(_) => "the number and the colour of your fit's topic that it is most like",
        None => "its number in that fit, and the colour of the last fit's topic that it leads to",
    };
    let caption = format!(
        "Each column is one fit, and each block a topic, with {colouring}. Bands that split cleanly \
         are a good sign; bands that cross and merge are not."
    );
    let mut canvas = Canvas::new("Topic alignment", &caption);
    let colour_of = |topic: &AlignedTopic| topic_colour(topic.fit_topic.unwrap_or(topic.path) - 1);
    let models: Vec<&[AlignedTopic]> = topics.chunk_by(|a, b| a.model == b.model).collect();
    let last = models[models.len() - 1];
    let name = |topic: &AlignedTopic| {
        format!(
            "{}: {}",
            topic.fit_topic.unwrap_or(topic.path),
            short(topic.top_tokens.first().map_or("", String::as_str))
        )
    };
    let room = room_for(last.iter().map(name), 200.0);
    let top = canvas.y;
    let spare = GAP * (last.len() - 1) as f64;
    let step = (RIGHT - LEFT - room - 30.0) / (models.len() - 1) as f64;
    let block = (step / 3.0).min(20.0);

    // Topics on one path stay level with each other, so that few bands have to cross.
    let mut by_path: Vec<usize> = (1..=last.len()).collect();
    let origin = |path: &usize| {
        let main = |model: &[AlignedTopic]| {
            let links = weights.iter().filter(|link| {
                (link.from_model, link.to_model, link.to_topic) == (model.len(), last.len(), *path)
            });
            links
                .max_by(|a, b| a.weight.total_cmp(&b.weight))
                .map(|link| model[link.from_topic - 1].path)
        };
        models.iter().map(|model| main(model)).collect::<Vec<_>>()
    };
    by_path.sort_by_cached_key(origin);
    let tops = models.iter().map(|model| {
        let mut order: Vec<usize> = (0..model.len()).collect();
        order.sort_by_key(|&k| by_path.iter().position(|&path| path == model[k].path));
        let mut tops = vec![0.0; model.len()];
        let mut y = top + (spare - GAP * (model.len() - 1) as f64) / 2.0;
        order
            .into_iter()
            .for_each(|k| (tops[k], y) = (y, y + model[k].share * HEIGHT + GAP));
        tops
    });
    let tops: Vec<Vec<f64>> = tops.collect();

    for (column, model) in models.iter().enumerate() {
        let x = LEFT + column as f64 * step;
        let mut links: Vec<_> = weights
            .iter()
            .filter(|link| link.from_model == model.len() && link.to_model == model.len() + 1)
            .collect();
        let ends = |link: &&Link| {
            (
                tops[column][link.from_topic - 1],
                tops[column + 1][link.to_topic - 1],
            )
        };
        links.sort_by(|a, b| {
            ends(a)
                .0
                .total_cmp(&ends(b).0)
                .then(ends(a).1.total_cmp(&ends(b).1))
        });
        let mut leaving = tops[column].clone();
        let mut arriving = tops.get(column + 1).cloned().unwrap_or_default();
        for link in links {
            let from = link.from_topic - 1;
            let to = link.to_topic - 1;
            let thickness = link.weight * HEIGHT;
            let tip = format!(
                "Topic {} of {} to topic {} of {}: {} of the data",
                from + 1,
                link.from_model,
                to + 1,
                link.to_model,
                percent(link.weight)
            );
            if thickness >= 0.3 {
                canvas.ribbon(
                    [[x + block, leaving[from]], [x + step, arriving[to]]],
                    thickness,
                    &colour_of(&model[from]),
                    &tip,
                );
            }
            leaving[from] += thickness;
            arriving[to] += thickness;
        }
        for (k, (topic, &y)) in model.iter().zip(&tops[column]).enumerate() {
            let colour = colour_of(topic);
            let height = topic.share * HEIGHT;
            let refinement = topic
                .refinement
                .map(|refinement| format!(", refinement {refinement:.2}"))
                .unwrap_or_default();
            let tip = format!(
                "Topic {} of {}: {}; coherence {:.2}{refinement}",
                k + 1,
                topic.model,
                series(topic.top_tokens.iter().map(|token| short(token))),
                topic.coherence
            );
            canvas.rectangle([x, y, block, height.max(1.0)], &colour, &tip);
            if height >= 12.0 && block >= 13.0 {
                canvas.text(
                    [x + block / 2.0, y + height / 2.0],
                    &topic.fit_topic.unwrap_or(k + 1).to_string(),
                    PLAIN.centred().coloured(ink_on(&colour)),
                );
            }
            if column + 1 == models.len() {
                canvas.label(
                    [x + block + 6.0, y + height / 2.0],
                    &name(topic),
                    room,
                    PLAIN,
                );
            }
        }
        canvas.text(
            [x + block / 2.0, top + HEIGHT + spare + 14.0],
            &model.len().to_string(),
            NOTE.centred(),
        );
    }
    canvas.y = top + HEIGHT + spare + 31.0;
    canvas.text(
        [(LEFT + RIGHT - room) / 2.0, canvas.y],
        "Number of topics",
        NOTE.centred(),
    );
    canvas.finish()
}
