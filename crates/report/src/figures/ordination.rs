//! An ordination: its scatter plot, and what each component is made of.

use std::collections::BTreeMap;

use engine::Mode;
use engine::analysis::ordination::Ordination;
use engine::data::covariates::{number, sort_levels};
use engine::fitted::courses::Timetable;
use engine::phrase::counted;

use super::canvas::{Canvas, Figure, HEADING, LEFT, PLAIN, RIGHT, room_for};
use super::colours::{FAINT, INK, NEUTRAL, gradient, level_colour};
use super::scale::Scale;
use super::text::{percent, rounded};
use super::time_axis::{Mode2Axis, PLACES};

/// Numbers with more distinct values than this are shaded, and categories beyond it are pooled.
const MOST_COLOURS: usize = 12;
const MOST_POINTS: usize = 20_000;
/// At each end of a component.
const TOP_TOKENS: usize = 8;
const MOST_PANELS: usize = 6;

fn titled(found: &Ordination, k: usize) -> String {
    format!(
        "Component {} ({} of the variance)",
        k + 1,
        percent(found.components[k].variance_explained)
    )
}

/// The colour of each point, and the entries of the legend.
struct Palette {
    colours: Vec<String>,
    legend: Vec<(String, String)>,
}

impl Palette {
    fn of(values: &[Option<String>], declared: Option<&[String]>) -> Self {
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        values
            .iter()
            .flatten()
            .for_each(|value| *counts.entry(value).or_default() += 1);
        let numbers: Option<Vec<f64>> = counts.keys().map(|text| number(text)).collect();
        let mut palette =
            match numbers.filter(|numbers| declared.is_none() && numbers.len() > MOST_COLOURS) {
                Some(numbers) => {
                    Self::shaded(values.iter().map(|value| number(value.as_ref()?)), &numbers)
                }
                None => {
                    let mut levels: Vec<&str> = counts.keys().copied().collect();
                    levels.sort_by_key(|level| std::cmp::Reverse(counts[level]));
                    levels.truncate(MOST_COLOURS);
                    sort_levels(&mut levels, declared);
                    let levels: Vec<_> = levels
                        .into_iter()
                        .map(|level| (level, counts[level]))
                        .collect();
                    Self::by_level(values, &levels)
                }
            };
        if let rest @ 1.. = palette
            .colours
            .iter()
            .filter(|colour| *colour == FAINT)
            .count()
        {
            let name = if values.iter().flatten().count() + rest == values.len() {
                "blank"
            } else {
                "other or blank"
            };
            palette
                .legend
                .push((FAINT.into(), format!("{name} ({rest})")));
        }
        palette
    }

    fn by_level(values: &[Option<String>], levels: &[(&str, usize)]) -> Self {
        let colour = |value: &Option<String>| {
            levels
                .iter()
                .position(|(level, _)| value.as_deref() == Some(level))
                .map_or(FAINT.into(), level_colour)
        };
        let entry = |(at, (level, count)): (usize, &(&str, usize))| {
            (level_colour(at), format!("{level} ({count})"))
        };
        Self {
            colours: values.iter().map(colour).collect(),
            legend: levels.iter().enumerate().map(entry).collect(),
        }
    }

    fn shaded(values: impl Iterator<Item = Option<f64>>, all: &[f64]) -> Self {
        let [low, high] = [f64::min, f64::max].map(|pick| all.iter().copied().fold(all[0], pick));
        let scale = Scale::exact([low, high], [0.0, 1.0]);
        let colour = |value: f64| gradient(scale.at(value));
        let steps = (0..5).map(|step| low + (high - low) * f64::from(step) / 4.0);
        Self {
            colours: values
                .map(|value| value.map_or(FAINT.into(), colour))
                .collect(),
            legend: steps
                .map(|value| (colour(value), rounded(value, 3)))
                .collect(),
        }
    }
}

/// Without a component `up`, the points are spread by rank. A `covariate` has its name, and its
/// value for each label.
pub fn scatter(
    found: &Ordination,
    [across, up]: [usize; 2],
    covariate: Option<(&str, &[Option<String>])>,
    declared: Option<&[String]>,
) -> Figure {
    let count = found.labels.len();
    let xs: Vec<f64> = found.scores.iter().map(|row| row[across]).collect();
    let has_second = up < found.components.len();
    let ys: Vec<f64> = match has_second {
        true => found.scores.iter().map(|row| row[up]).collect(),
        false => ranks(&xs),
    };
    let stride = count.div_ceil(MOST_POINTS);
    let shown = if stride > 1 {
        format!("One in {stride} of the {count} labels is shown.")
    } else {
        format!("Each of the {count} points is one label.")
    };
    let caption = format!(
        "{shown} Those that lie close together have like counts once {} is allowed for.",
        found.modes[1]
    );
    let by = covariate
        .as_ref()
        .map(|(name, _)| format!(", by {name}"))
        .unwrap_or_default();
    let mut canvas = Canvas::new(&format!("Ordination of {}{by}", found.modes[0]), &caption);

    let [top, bottom] = [canvas.y, canvas.y + 460.0];
    let x = Scale::around(xs.iter().copied(), PLACES);
    let y = Scale::around(ys.iter().copied(), [bottom, top]);
    canvas.x_axis(x, [top, bottom], &titled(found, across));
    canvas.y_axis(
        y,
        PLACES,
        &if has_second {
            titled(found, up)
        } else {
            "Rank on that component".into()
        },
    );
    let palette = covariate
        .as_ref()
        .map(|(_, values)| Palette::of(values, declared));
    let radius = (60.0 / (count as f64).sqrt()).clamp(1.0, 4.0).round();
    for at in (0..count).step_by(stride) {
        let value = covariate
            .as_ref()
            .and_then(|(_, values)| values[at].as_ref());
        let value = value.map(|value| format!(": {value}")).unwrap_or_default();
        let tip = format!(
            "{}{value}, from {}",
            found.labels[at],
            counted(found.cells[at], "sample")
        );
        let colour = palette
            .as_ref()
            .map_or(NEUTRAL, |palette| &palette.colours[at]);
        canvas.dot([x.at(xs[at]), y.at(ys[at])], radius, colour, true, &tip);
    }
    canvas.y = bottom + 42.0;
    canvas.legend(&palette.map(|palette| palette.legend).unwrap_or_default());
    canvas.finish()
}

fn in_order(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    order
}

fn ranks(values: &[f64]) -> Vec<f64> {
    let mut ranks = vec![0.0; values.len()];
    (1..)
        .zip(in_order(values))
        .for_each(|(rank, at)| ranks[at] = f64::from(rank));
    ranks
}

fn panels(found: &Ordination) -> std::ops::Range<usize> {
    0..found.components.len().min(MOST_PANELS)
}

/// The tokens at the two ends of each component.
pub fn token_loadings(found: &Ordination) -> Figure {
    let caption = "A high score means more of the tokens with bars to the right, and less of those \
         with bars to the left.";
    let mut canvas = Canvas::new("What each component is made of", caption);
    let ends = |k: usize| {
        let loadings: Vec<f64> = found.token_loadings.iter().map(|row| row[k]).collect();
        let order = in_order(&loadings);
        let high = order
            .iter()
            .rev()
            .take(TOP_TOKENS)
            .filter(|&&token| loadings[token] > 0.0);
        let low = order
            .iter()
            .take(TOP_TOKENS)
            .filter(|&&token| loadings[token] < 0.0)
            .rev();
        high.chain(low)
            .map(|&token| (&found.tokens[token], loadings[token]))
            .collect::<Vec<_>>()
    };
    let all: Vec<_> = panels(found).map(ends).collect();
    let room = room_for(all.iter().flatten().map(|(token, _)| token), 340.0);
    let values = all.iter().flatten().map(|&(_, loading)| loading);
    let x = Scale::around(values.chain([0.0]), [LEFT + room + 12.0, RIGHT - 8.0]);
    for (k, tokens) in all.iter().enumerate() {
        canvas.text([LEFT, canvas.y + 8.0], &titled(found, k), HEADING);
        let [top, bottom] = [0, tokens.len()].map(|rows| canvas.y + 20.0 + 15.0 * rows as f64);
        canvas.x_axis(
            x,
            [top, bottom],
            if k + 1 == all.len() { "Loading" } else { "" },
        );
        for (row, &(token, loading)) in tokens.iter().enumerate() {
            let y = top + 15.0 * row as f64;
            let [from, to] = [loading.min(0.0), loading.max(0.0)].map(|end| x.at(end));
            canvas.label([LEFT + room, y + 7.5], token, room, PLAIN.ending());
            canvas.rectangle(
                [from, y + 2.0, to - from, 11.0],
                NEUTRAL,
                &format!("{token}: {}", rounded(loading, 3)),
            );
        }
        canvas.y = bottom + 26.0;
    }
    canvas.y += 8.0;
    canvas.finish()
}

/// How strongly each component shows along mode 2, with a line for each setting.
pub fn time_loadings(found: &Ordination, mode: &Mode) -> Figure {
    let timetable = Timetable::of(mode);
    let occasions = &timetable.occasions;
    let rows: BTreeMap<&str, &Vec<f64>> = found
        .times
        .iter()
        .map(String::as_str)
        .zip(&found.time_loadings)
        .collect();
    let row = |label: usize| rows.get(&mode.labels[label]);
    let observed = (0..mode.labels.len()).filter(|&label| row(label).is_some());
    let mut lines = match occasions.timeline {
        Some(_) => occasions.by_setting(),
        None => vec![observed.clone().collect()],
    };
    lines
        .iter_mut()
        .for_each(|labels| labels.retain(|&label| row(label).is_some()));
    lines.truncate(MOST_COLOURS);
    let axis = Mode2Axis::new(&timetable, observed, PLACES);
    let place = |label: usize| axis.at(label);

    let caption = "How strongly the differences between subjects show in their samples. At 0 they do \
         not show at all, and 1 is their average.";
    let mut canvas = Canvas::new(&format!("Each component along {}", found.modes[1]), caption);
    let colour = |line: usize| {
        if lines.len() > 1 {
            level_colour(line)
        } else {
            INK.into()
        }
    };
    let mut bottom = canvas.y;
    for k in panels(found) {
        canvas.text([LEFT, bottom + 12.0], &titled(found, k), HEADING);
        let top = bottom + 28.0;
        bottom = top + 130.0;
        let y = Scale::around(
            rows.values().map(|row| row[k]).chain([0.0, 1.0]),
            [bottom, top],
        );
        canvas.y_axis(y, PLACES, "Loading");
        for (line, labels) in lines.iter().enumerate() {
            let points = labels
                .iter()
                .filter_map(|&label| Some((label, row(label)?[k])));
            if occasions.timeline.is_some() {
                canvas.line(
                    points
                        .clone()
                        .map(|(label, value)| [place(label), y.at(value)]),
                    &colour(line),
                    1.5,
                    "",
                );
            }
            for (label, value) in
                points.filter(|_| labels.len() <= 60 || occasions.timeline.is_none())
            {
                let tip = format!("{}: {}", &mode.labels[label], rounded(value, 3));
                canvas.dot([place(label), y.at(value)], 2.0, &colour(line), true, &tip);
            }
        }
        bottom += 8.0;
    }
    canvas.y = axis.draw(&mut canvas, bottom);
    canvas.x_title(axis.title());
    let entry = |(line, labels): (usize, &Vec<usize>)| {
        Some((colour(line), occasions.setting_name(*labels.first()?)))
    };
    canvas.legend(
        &lines
            .iter()
            .enumerate()
            .filter(|_| lines.len() > 1)
            .filter_map(entry)
            .collect::<Vec<_>>(),
    );
    canvas.finish()
}
