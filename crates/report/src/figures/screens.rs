//! The tests of many tokens or measurements, of which the clearest are drawn.

use std::collections::{BTreeSet, HashMap};

use engine::analysis::associations::{Associations, Effect, LEVEL, Screen};

use super::canvas::{Canvas, Figure, HEADING, LEFT, NOTE, PLAIN, RIGHT, room_for};
use super::colours::{INK, WHITE, diverging, ink_on, topic_colour};
use super::scale::Scale;
use super::text::rounded;
use crate::Names;
use crate::prose::Account;

const ROW: f64 = 16.0;
/// A term shows its discoveries within these numbers of tokens.
const TOKENS: [usize; 2] = [5, 30];
/// So many terms are drawn, and rows over all of them.
const MOST_TERMS: usize = 40;
const MOST_ROWS: usize = 120;
const MEASUREMENTS: usize = 50;

/// Those with an estimate. Of too many, the ones with the most discoveries.
fn terms(found: &Associations) -> Vec<(&Screen, &[Effect])> {
    let is_estimated =
        |effect: &Effect| !effect.test.estimate.is_nan() || effect.untested.is_none();
    let all = found
        .screened()
        .filter(|(_, effects)| effects.iter().any(is_estimated));
    let mut all: Vec<_> = all.enumerate().collect();
    all.sort_by_key(|(_, (screen, _))| std::cmp::Reverse(screen.discoveries));
    all.truncate(MOST_TERMS);
    all.sort_by_key(|(at, _)| *at);
    all.into_iter().map(|(_, term)| term).collect()
}

fn nothing_to_draw() -> Figure {
    Canvas::remark(
        "No estimates",
        "Each covariate is fixed by the others, so none has an effect of its own.",
    )
}

fn place_of(topic: &str) -> usize {
    let number = topic
        .rsplit('_')
        .next()
        .and_then(|number| number.parse().ok());
    number.unwrap_or(1_usize).saturating_sub(1)
}

pub fn tokens(found: &Associations, names: &Names) -> Figure {
    let terms = terms(found);
    if terms.is_empty() {
        return nothing_to_draw();
    }
    let caption = format!(
        "The tokens with the smallest p-values, in {}, with 95% intervals. One that runs to the edge \
         has no limit there, and a token that is mostly gone from one side has no fold change. Filled points \
         have q under {LEVEL}, for either change. A token has the colour of its main topic. On the right is how much of \
         its change the samples' topics explain, with a star if what is left has q under {LEVEL} too.",
        Account(found).basis()
    );
    let mut canvas = Canvas::new("Which tokens differ", &caption);
    let most = (MOST_ROWS / terms.len()).min(TOKENS[1]);
    let drawn: Vec<_> = terms.iter().map(|term| clearest(*term, most)).collect();
    let all = drawn.iter().flatten();
    let topics: BTreeSet<usize> = all
        .clone()
        .filter_map(|effect| effect.topic.as_deref())
        .map(place_of)
        .collect();
    canvas.legend(
        &topics
            .into_iter()
            .map(|k| (topic_colour(k), names.with_token(k, &found.topic_tokens)))
            .collect::<Vec<_>>(),
    );
    let left = LEFT + room_for(all.map(|effect| &effect.component), 220.0) + 14.0;
    for (&(screen, effects), mut rows) in terms.iter().zip(drawn) {
        let mut heading = format!(
            "{}: {} of {}",
            Account::contrast(screen, effects, names),
            screen.discoveries,
            screen.tested
        );
        if rows.len() < screen.discoveries {
            heading += &format!(", with the clearest {} drawn", rows.len());
        }
        canvas.label([LEFT, canvas.y + 18.0], &heading, RIGHT - LEFT, HEADING);
        canvas.y += 30.0;
        let falls = |effect: &Effect| !Account::rises(effect);
        rows.sort_by(|a, b| {
            falls(a)
                .cmp(&falls(b))
                .then(direction(b).total_cmp(&direction(a)))
        });
        forest(&mut canvas, &rows, left);
    }
    canvas.finish()
}

/// At `most` so many, among which are those that the sentences name for each direction.
fn clearest<'a>((screen, effects): (&Screen, &'a [Effect]), most: usize) -> Vec<&'a Effect> {
    let mut seen = [0; 2];
    let is_named = |effect: &&Effect| {
        let count = &mut seen[usize::from(Account::rises(effect))];
        *count += 1;
        *count <= Account::LEADERS
    };
    let (found, others) = effects.split_at(screen.discoveries);
    let (named, unnamed): (Vec<_>, Vec<_>) = found.iter().partition(is_named);
    let all = named.into_iter().chain(unnamed).chain(others);
    all.take(screen.discoveries.max(TOKENS[0]).min(most))
        .collect()
}

/// A token that one side lacks has no fold change, and goes to that end.
fn direction(effect: &Effect) -> f64 {
    match effect.test.estimate.is_nan() {
        true => 100.0 * effect.prevalence.map_or(0.0, |own| own.estimate),
        false => effect.test.estimate,
    }
}

/// Each token's fold change, and beside it the change in its prevalence.
fn forest(canvas: &mut Canvas, rows: &[&Effect], left: f64) {
    let changes = |effect: &Effect| {
        let prevalence = effect
            .prevalence
            .map_or([f64::NAN; 3], |own| [own.estimate, own.lower, own.upper]);
        [
            [effect.test.estimate, effect.test.lower, effect.test.upper],
            prevalence.map(|share| 100.0 * share),
        ]
    };
    let (right, top) = (RIGHT - 150.0, canvas.y);
    let (middle, bottom) = (left + 0.55 * (right - left), top + ROW * rows.len() as f64);
    let titles = ["Log2 fold change", "Prevalence, in points"];
    let scales =
        [(0, [left, middle - 14.0]), (1, [middle + 14.0, right])].map(|(panel, places)| {
            let values = rows.iter().flat_map(|effect| changes(effect)[panel]);
            let scale = Scale::around(values.filter(|value| !value.is_nan()).chain([0.0]), places);
            canvas.x_axis(scale, [top, bottom], titles[panel]);
            canvas.line(
                [[scale.at(0.0), top], [scale.at(0.0), bottom]],
                INK,
                1.0,
                "4 3",
            );
            (scale, places)
        });
    for (at, effect) in rows.iter().enumerate() {
        let y = top + ROW * (at as f64 + 0.5);
        let colour = topic_colour(effect.topic.as_deref().map_or(0, place_of));
        canvas.about_token(&effect.component, |canvas| {
            canvas.rectangle(
                [LEFT, y - ROW / 2.0, left - LEFT - 10.0, ROW],
                WHITE,
                &effect.component,
            );
            canvas.label([left - 14.0, y], &effect.component, 220.0, PLAIN.ending());
            for ((scale, places), values @ [estimate, lower, upper]) in
                scales.into_iter().zip(changes(effect))
            {
                if estimate.is_nan() {
                    continue;
                }
                let [point, from, to] = values.map(|value| {
                    if value.is_nan() {
                        "no limit".to_owned()
                    } else {
                        rounded(value, 3)
                    }
                });
                let tip = match &effect.at {
                    Some(at) => format!("{}: {point}, at {at}", effect.component),
                    None if effect.untested.is_some() => format!("{}: {point}", effect.component),
                    None => {
                        let end = |value: f64, edge: f64| {
                            [
                                if value.is_nan() {
                                    edge
                                } else {
                                    scale.at(value)
                                },
                                y,
                            ]
                        };
                        canvas.line(
                            [end(lower, places[0]), end(upper, places[1])],
                            &colour,
                            2.0,
                            "",
                        );
                        format!("{}: {point} ({from} to {to})", effect.component)
                    }
                };
                canvas.dot(
                    [scale.at(estimate), y],
                    3.5,
                    &colour,
                    effect.test.q_value < LEVEL,
                    &tip,
                );
            }
        });
        canvas.label([right + 14.0, y], &Account::q_value(effect), 88.0, NOTE);
        if let Some(explained) = effect.explained.filter(|_| effect.test.q_value < LEVEL) {
            let is_more = effect
                .beyond_topics
                .as_ref()
                .is_some_and(|test| test.q_value < LEVEL);
            canvas.text(
                [RIGHT - 10.0, y],
                &format!("{:.0}%", 100.0 * explained),
                NOTE.ending(),
            );
            canvas.text([RIGHT - 8.0, y], if is_more { "*" } else { "" }, PLAIN);
        }
    }
    canvas.y = bottom + 38.0;
}

pub fn measurements(found: &Associations, names: &Names) -> Figure {
    let mut terms = terms(found);
    // Beside the topics, the other covariates are only there to adjust for.
    if terms.iter().any(|(screen, _)| screen.topic.is_some()) {
        terms.retain(|(screen, _)| screen.topic.is_some());
    }
    let mut rows: HashMap<&str, Vec<&Effect>> = HashMap::new();
    for effect in terms.iter().flat_map(|(_, effects)| *effects) {
        rows.entry(&effect.component).or_default().push(effect);
    }
    let size = |effect: &Effect| effect.test.estimate.abs().max(0.0);
    let strongest = |row: &[&Effect]| {
        (0..row.len())
            .max_by(|&a, &b| size(row[a]).total_cmp(&size(row[b])))
            .unwrap_or(0)
    };
    let least_p = |row: &[&Effect]| {
        row.iter()
            .fold(1.0, |least, effect| effect.test.p_value.min(least))
    };
    let mut rows: Vec<Vec<&Effect>> = rows.into_values().collect();
    let all = rows.len();
    rows.sort_by(|a, b| {
        (least_p(a).total_cmp(&least_p(b)))
            .then(size(b[strongest(b)]).total_cmp(&size(a[strongest(a)])))
            .then(a[0].component.cmp(&b[0].component))
    });
    rows.truncate(MEASUREMENTS);
    if rows.is_empty() {
        return nothing_to_draw();
    }
    let change = |row: &[&Effect]| row[strongest(row)].test.estimate;
    rows.sort_by(|a, b| {
        strongest(a)
            .cmp(&strongest(b))
            .then(change(b).total_cmp(&change(a)))
    });
    let limit = rows
        .iter()
        .flatten()
        .fold(0.1, |most: f64, effect| most.max(size(effect)));
    let caption = format!(
        "The {} of {all} measurements with the smallest p-values, in {}. Each entry is the change in a \
         measurement's normal scores, in standard deviations. For a topic it is for one standard deviation \
         more of its share. A dot marks q under {LEVEL}.",
        rows.len(),
        Account(found).basis()
    );
    let mut canvas = Canvas::new("What the measurements go with", &caption);
    canvas.legend(
        &[-1.0, -0.5, 0.0, 0.5, 1.0].map(|share| (diverging(share), rounded(share * limit, 2))),
    );
    let left = LEFT + room_for(rows.iter().map(|row| &row[0].component), 220.0).max(70.0) + 8.0;
    let width = ((RIGHT - left) / terms.len() as f64).min(110.0);
    let headings: Vec<String> = terms
        .iter()
        .map(|(screen, _)| match screen.topic.as_ref() {
            Some(topic) if *topic == screen.covariate => {
                names.with_token(place_of(topic), &found.topic_tokens)
            }
            _ => Account::term(screen, names),
        })
        .collect();
    canvas.y += 8.0;
    for row in &rows {
        let y = canvas.y + ROW / 2.0;
        canvas.label([left - 8.0, y], &row[0].component, 220.0, PLAIN.ending());
        for (at, (effect, heading)) in row
            .iter()
            .zip(&headings)
            .enumerate()
            .filter(|(_, (one, _))| !one.test.estimate.is_nan())
        {
            let (x, fill) = (
                left + width * at as f64,
                diverging(effect.test.estimate / limit),
            );
            let tip = format!(
                "{}, {heading}: {}, {}",
                effect.component,
                rounded(effect.test.estimate, 2),
                Account::q_value(effect)
            );
            canvas.rectangle([x, canvas.y, width - 1.0, ROW - 1.0], &fill, &tip);
            if effect.test.q_value < LEVEL {
                canvas.dot([x + width / 2.0, y - 0.5], 1.5, ink_on(&fill), true, &tip);
            }
        }
        canvas.y += ROW;
    }
    let places = headings
        .iter()
        .enumerate()
        .map(|(at, name)| (left + width * (at as f64 + 0.5), &name[..]));
    canvas.y = canvas.name_places(places.collect(), canvas.y);
    canvas.finish()
}
