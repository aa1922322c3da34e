//! What happened to one token, and which topics carry it.

use engine::analysis::explore::subjects;
use engine::analysis::explore::tokens::{FITTED, OBSERVED, carriers, frequencies};
use engine::fitted::courses::Timetable;
use engine::fitted::locate::Spot;
use engine::{Fit, Tensor};

use super::canvas::{Canvas, Figure};
use super::colours::{NEUTRAL, level_colour, topic_colour};
use super::courses::{Plot, highest, how_made, level_legend, selected};
use super::forest::{Row, forest};
use super::periods::Marks;
use super::scale::Scale;
use super::text::percent;
use super::time_axis::{Mode2Axis, PLACES};
use crate::questions::Split;
use crate::view::{Made, Period};
use crate::{Choices, Names, Study, short};

const HEIGHT: f64 = 280.0;
const DASHES: &str = "5 3";
const MOST_TOPICS: usize = 12;

fn called(fit: &Fit, token: usize) -> String {
    short(&fit.modes()[2].labels[token])
}

/// Draws the axes for shares up to `most`, and leaves the canvas below them.
fn framed<'a>(
    canvas: &mut Canvas,
    x: Mode2Axis<'a>,
    marks: &Marks,
    most: f64,
    is_smoothed: bool,
) -> Plot<'a> {
    let top = canvas.y + 10.0;
    let y = Scale::exact([0.0, (1.04 * most).clamp(1e-9, 1.0)], [top + HEIGHT, top]);
    marks.draw(canvas, &x, [top, top + HEIGHT]);
    canvas.share_axis(y, PLACES);
    canvas.y_title("Share of the sample", top + HEIGHT / 2.0);
    canvas.y = x.draw(canvas, top + HEIGHT);
    canvas.x_title(x.title());
    Plot { x, y, is_smoothed }
}

pub fn course(fit: &Fit, study: &Study, token: usize, choices: &Choices) -> Made<Figure> {
    let split = Split::of(
        study,
        choices,
        frequencies(fit, &study.tensor, token).view(),
    )?;
    let time = split.timetable.occasions.time_name();
    let caption = format!(
        "A solid line is its mean observed share of a sample, and a dashed one is what the model \
         gives the same samples. {}",
        how_made(&split, fit)
    );
    let title = format!("{} over {time}{}", called(fit, token), selected(choices));
    let mut canvas = Canvas::new(&title, &caption);
    if choices.selection.covariate.is_some() {
        level_legend(&mut canvas, &split);
    }
    let marks = Marks::of(&choices.periods, &split.timetable, &mut canvas)?;
    let x = Mode2Axis::of_cells(
        &split.timetable,
        study.tensor.cells(),
        &split.levels,
        PLACES,
    );
    let fitted = split.points().map(|(_, point)| point.means[FITTED]);
    let plot = framed(
        &mut canvas,
        x,
        &marks,
        fitted.fold(highest(&split, OBSERVED), f64::max),
        split.courses.is_smoothed,
    );
    for (level, points) in split.courses.by_level.iter().enumerate() {
        plot.band(&mut canvas, points, OBSERVED, &level_colour(level));
    }
    for (level, points) in split.courses.by_level.iter().enumerate() {
        let colour = level_colour(level);
        let fitted = points
            .iter()
            .map(|point| plot.place(point.label, point.means[FITTED]));
        canvas.line(fitted, &colour, 1.3, DASHES);
        plot.mean(
            &mut canvas,
            points,
            OBSERVED,
            (&split.levels.names[level], &colour),
        );
    }
    Ok(canvas.finish())
}

/// With a colour for each setting, such as each site.
pub fn of_subject(
    fit: &Fit,
    tensor: &Tensor,
    token: usize,
    subject: &Spot,
    periods: &[Period],
) -> Made<Figure> {
    let visits = subjects::visits(fit, tensor, subject, &[token]);
    let timetable = Timetable::of(&fit.modes()[1]);
    let occasions = &timetable.occasions;
    let title = format!(
        "{} over {} for {}",
        called(fit, token),
        occasions.time_name(),
        subject.name
    );
    let caption = "A point is its observed share of a sample, and the dashed line is the model's. A \
         hollow point is the model's share at a visit that was missed.";
    let mut canvas = Canvas::new(&title, caption);
    let setting = |label: usize| {
        occasions
            .timeline
            .as_ref()
            .map(|_| occasions.settings[label])
    };
    let lines: Vec<_> = visits
        .chunk_by(|a, b| setting(a.label) == setting(b.label))
        .collect();
    let colour = |line: usize| {
        if lines.len() > 1 {
            level_colour(line)
        } else {
            NEUTRAL.into()
        }
    };
    if lines.len() > 1 {
        let entry = |line: usize| (colour(line), occasions.setting_name(lines[line][0].label));
        canvas.legend(&(0..lines.len()).map(entry).collect::<Vec<_>>());
    }
    let observed = |visit: &subjects::Visit| visit.observed.as_ref().map(|(_, shares)| shares[0]);
    let shares = visits
        .iter()
        .map(|visit| visit.fitted[0].max(observed(visit).unwrap_or(0.0)));
    let x = Mode2Axis::new(&timetable, visits.iter().map(|visit| visit.label), PLACES);
    let marks = Marks::of(periods, &timetable, &mut canvas)?;
    let plot = framed(&mut canvas, x, &marks, shares.fold(0.0, f64::max), false);
    for (line, visits) in lines.iter().enumerate() {
        let fitted = visits
            .iter()
            .map(|visit| plot.place(visit.label, visit.fitted[0]));
        canvas.line(fitted, &colour(line), 1.3, DASHES);
        for visit in *visits {
            let share = observed(visit);
            let tip = format!(
                "{}: {}, fitted {}",
                &fit.modes()[1].labels[visit.label],
                share.map_or("missed".into(), percent),
                percent(visit.fitted[0])
            );
            let place = plot.place(visit.label, share.unwrap_or(visit.fitted[0]));
            canvas.dot(place, 2.8, &colour(line), share.is_some(), &tip);
        }
    }
    Ok(canvas.finish())
}

pub fn topics(fit: &Fit, names: &Names, token: usize) -> Figure {
    let mut carriers: Vec<_> = carriers(fit, token).into_iter().enumerate().collect();
    carriers.sort_by(|a, b| b.1.share_of_token.total_cmp(&a.1.share_of_token));
    let tokens = fit.signatures();
    let rows = carriers.iter().take(MOST_TOPICS).map(|(k, carrier)| {
        let note = carrier.rank.map_or("not in it".into(), |rank| {
            format!("{} of the topic, number {rank}", percent(carrier.weight))
        });
        let share = 100.0 * carrier.share_of_token;
        Row {
            interval: [0.0, share],
            colour: topic_colour(*k),
            ..Row::plain(names.with_token(*k, &tokens), share, None, true, note)
        }
    });
    let caption = "How much of it comes from each topic, and beside that, how large a part of the \
         topic it is.";
    forest(
        Canvas::new(
            &format!("The topics that carry {}", called(fit, token)),
            caption,
        ),
        &rows.collect::<Vec<_>>(),
        0.0,
        "Percent of its fitted frequency",
    )
}
