//! A predictor of an outcome: how well it does, and why.

use engine::analysis::outcome::{Estimate, OutcomePredictor, Source, TokenReason, TopicReason};

use super::canvas::{Canvas, Figure, HEADING, LEFT, RIGHT};
use super::colours::{FAINT, NEUTRAL, level_colour, topic_ink};
use super::forest::{Row, forest};
use super::scale::Scale;
use super::text::{percent, rounded};
use crate::prose::outcome::{STEADY, explained_classes, measure, p_value, with_interval};
use crate::short;
use crate::{Names, Recipe};

/// Over all the classes, of which each gets at least the second.
const ROWS: [usize; 2] = [24, 3];
const MOST_ROWS_A_CLASS: usize = 15;
const MOST_DOTS: usize = 3000;

pub(super) fn all<'a>(found: &'a OutcomePredictor, names: &'a Names) -> Vec<Recipe<'a, Figure>> {
    let figures = [
        Some(Recipe::new("performance", || performance(found))),
        Some(match found.auc {
            Some(_) => Recipe::new("curves", || curves(found)),
            None => Recipe::new("held_out", || held_out(found)).of_cells(),
        }),
        (!found.topics.is_empty()).then(|| Recipe::new("topic_reasons", || topics(found, names))),
        (!found.tokens.is_empty()).then(|| Recipe::new("token_reasons", || tokens(found))),
        (!found.stretches.is_empty()).then(|| Recipe::new("stretches", || stretches(found))),
    ];
    figures.into_iter().flatten().collect()
}

fn estimates(canvas: Canvas, found: &OutcomePredictor, rows: &[Row]) -> Figure {
    match found.auc {
        Some(_) => forest(canvas, rows, 0.5, "AUC in held-out subjects"),
        None => forest(
            canvas,
            rows,
            0.0,
            "Share of the variance explained in held-out subjects",
        ),
    }
}

fn row(label: &str, own: Estimate, is_filled: bool, note: String) -> Row {
    Row {
        interval: [own.lower, own.upper],
        ..Row::plain(label.into(), own.estimate, None, is_filled, note)
    }
}

/// A point without an interval, filled if it is steady.
fn reason(
    found: &OutcomePredictor,
    class: Option<&str>,
    label: String,
    [value, steadiness]: [f64; 2],
) -> Row {
    Row {
        section: class.map_or_else(
            || format!("A higher {}", found.outcome),
            |class| format!("{}: {class}", found.outcome),
        ),
        interval: [0.0, value],
        ..Row::plain(
            label,
            value,
            None,
            steadiness >= STEADY,
            format!("{} of folds", percent(steadiness)),
        )
    }
}

fn performance(found: &OutcomePredictor) -> Figure {
    let caption = format!(
        "The {} with its 95% interval, in {} subjects that were each held out. The dashed line is chance. For the counts, {}.",
        measure(found),
        found.subjects,
        p_value(found)
    );
    let sources = found.performance.iter().map(|one| {
        let label = match one.source {
            Source::Counts => "The counts",
            Source::LogRatios => "Plain log-ratios",
            Source::Timing => "The timing of the samples",
            Source::Covariates => "The covariates",
            Source::CountsAndCovariates => "The counts and the covariates",
        };
        row(
            label,
            one.figure,
            one.source == Source::Counts,
            with_interval(found, one.figure),
        )
    });
    let classes = found
        .classes
        .iter()
        .filter(|_| found.classes.len() > 2)
        .map(|one| Row {
            section: "The counts, for each class against the rest".into(),
            ..row(
                &format!("{} ({})", one.class, one.subjects),
                one.auc,
                true,
                with_interval(found, one.auc),
            )
        });
    let canvas = Canvas::new(
        &format!("How well {} is predicted", found.outcome),
        &caption,
    );
    estimates(canvas, found, &sources.chain(classes).collect::<Vec<_>>())
}

fn stretches(found: &OutcomePredictor) -> Figure {
    let caption = "The predictor is given only these samples of each held-out subject. The note has their subjects, and the share of folds in which they point the right way.";
    let rows = found.stretches.iter().map(|one| {
        let note = format!(
            "{} subjects, {} of folds",
            one.subjects,
            percent(one.steadiness)
        );
        row(&one.stretch, one.figure, one.steadiness >= STEADY, note)
    });
    estimates(
        Canvas::new(&format!("Which samples tell {}", found.outcome), caption),
        found,
        &rows.collect::<Vec<_>>(),
    )
}

/// The first of the rows that each class has.
fn by_class<'a, R: Iterator<Item = Row>>(
    found: &'a OutcomePredictor,
    rows: impl Fn(Option<&'a str>) -> R,
) -> Vec<Row> {
    let classes = explained_classes(found);
    let each = (ROWS[0] / classes.len().max(1)).clamp(ROWS[1], MOST_ROWS_A_CLASS);
    classes
        .into_iter()
        .flat_map(|class| rows(class).take(each))
        .collect()
}

fn topics(found: &OutcomePredictor, names: &Names) -> Figure {
    let caption = format!(
        "How the scores of held-out subjects go with their shares of each topic, as learned without them. A point is filled if it has that sign in {} of the folds or more.",
        percent(STEADY)
    );
    let topic = |one: &TopicReason| {
        let number = one
            .component
            .rsplit('_')
            .next()
            .and_then(|number| number.parse::<usize>().ok()?.checked_sub(1));
        let called = names.called(2, &one.component);
        let label = names.described(number.unwrap_or(0), called, Some(&one.top_tokens));
        Row {
            colour: number.map_or(NEUTRAL.into(), topic_ink),
            ..reason(
                found,
                one.class.as_deref(),
                label,
                [one.correlation, one.steadiness],
            )
        }
    };
    let rows = by_class(found, |class| {
        found
            .topics
            .iter()
            .filter(move |one| one.class.as_deref() == class)
            .map(topic)
    });
    forest(
        Canvas::new("The topics that go with the prediction", &caption),
        &rows,
        0.0,
        "Correlation with the score",
    )
}

fn tokens(found: &OutcomePredictor) -> Figure {
    let caption = format!(
        "From the token that does most for held-out subjects. To the right, more of it raises the score. A point is filled if the token helps in {} of the folds or more, where chance gives half.",
        percent(STEADY)
    );
    let token = |one: &TokenReason| {
        let trend = one
            .trend_weight
            .filter(|trend| trend.abs() > one.weight.abs());
        let label = format!("{}{}", trend.map_or("", |_| "Rise in "), short(&one.token));
        reason(
            found,
            one.class.as_deref(),
            label,
            [trend.unwrap_or(one.weight), one.steadiness],
        )
    };
    let rows = by_class(found, |class| {
        found
            .tokens
            .iter()
            .filter(move |one| one.class.as_deref() == class)
            .map(token)
    });
    forest(
        Canvas::new("The tokens that carry the prediction", &caption),
        &rows,
        0.0,
        "Weight for one standard deviation",
    )
}

/// The ROC curves, the precision-recall curves and the calibration, side by side.
fn curves(found: &OutcomePredictor) -> Figure {
    let caption = "Of held-out subjects, for each class against the rest. Dashed lines are chance in the first two panels, and perfect calibration in the third.";
    let mut canvas = Canvas::new(
        &format!("Telling {}, at every threshold", found.outcome),
        caption,
    );
    let titles = [
        ("Recall", "False positive rate"),
        ("Precision", "Recall"),
        ("Share that are members", "Predicted probability"),
    ];
    let width = (RIGHT - LEFT) / 3.0;
    let [top, bottom] = [24.0, width - 24.0].map(|y| canvas.y + y);
    let y = Scale::exact([0.0, 1.0], [bottom, top]);
    let shown = explained_classes(found);
    let classes = found
        .classes
        .iter()
        .enumerate()
        .filter(|(_, one)| shown.contains(&Some(&one.class)));
    for (panel, (up, across)) in titles.into_iter().enumerate() {
        let left = LEFT + width * panel as f64;
        let ends = [left + 30.0, left + width - 18.0];
        let x = Scale::exact([0.0, 1.0], ends);
        let place = |[across, up]: [f64; 2]| [x.at(across), y.at(up)];
        canvas.text([left, top - 16.0], up, HEADING);
        canvas.x_axis(x, [top, bottom], across);
        canvas.y_axis(y, ends, "");
        if panel != 1 {
            canvas.line([[0.0; 2], [1.0; 2]].map(place), FAINT, 1.0, "4 3");
        }
        for (at, one) in classes.clone() {
            let colour = level_colour(at);
            let curve = found.curves.iter().filter(|point| point.class == one.class);
            let points: Vec<[f64; 2]> = match panel {
                0 => [[0.0; 2]]
                    .into_iter()
                    .chain(curve.map(|own| [own.false_positive_rate, own.recall]))
                    .collect(),
                1 => curve.map(|own| [own.recall, own.precision]).collect(),
                _ => (found
                    .calibration
                    .iter()
                    .filter(|own| own.class == one.class))
                .map(|own| [own.predicted, own.observed])
                .collect(),
            };
            canvas.line(points.iter().copied().map(place), &colour, 1.8, "");
            if panel == 1 {
                let share = one.subjects as f64 / found.subjects as f64;
                canvas.line([[0.0, share], [1.0, share]].map(place), &colour, 1.0, "4 3");
            }
            for &point in points.iter().filter(|_| panel == 2) {
                let tip = format!(
                    "{}: {} predicted, {} observed",
                    one.class,
                    percent(point[0]),
                    percent(point[1])
                );
                canvas.dot(place(point), 3.0, &colour, true, &tip);
            }
        }
    }
    canvas.y = bottom + 42.0;
    let entries = classes.map(|(at, one)| {
        (
            level_colour(at),
            format!(
                "{}: AUC {:.2}, average precision {:.2}",
                one.class, one.auc.estimate, one.average_precision
            ),
        )
    });
    canvas.legend(&entries.collect::<Vec<_>>());
    canvas.finish()
}

/// For a number.
fn held_out(found: &OutcomePredictor) -> Figure {
    let step = found.held_out.len().div_ceil(MOST_DOTS).max(1);
    let which = if step > 1 {
        format!("One subject in {step}")
    } else {
        "Each subject".into()
    };
    let caption = format!(
        "{which}, as it was predicted while it was held out. On the dashed line the prediction is exact."
    );
    let mut canvas = Canvas::new(
        &format!("Observed and predicted {}", found.outcome),
        &caption,
    );
    let subjects = found.held_out.iter().step_by(step);
    let points: Vec<_> = subjects
        .filter_map(|one| Some((&one.label, [one.predicted[0], one.observed.as_f64()?])))
        .collect();
    let ([top, bottom], ends) = (
        [8.0, 348.0].map(|y| canvas.y + y),
        [LEFT + 60.0, RIGHT - 12.0],
    );
    let x = Scale::around(points.iter().map(|(_, point)| point[0]), ends);
    let y = Scale::around(points.iter().flat_map(|(_, point)| *point), [bottom, top]);
    canvas.x_axis(x, [top, bottom], "Predicted");
    canvas.y_axis(y, ends, "Observed");
    let predicted = || points.iter().map(|(_, point)| point[0]);
    let range = [
        predicted().fold(f64::MAX, f64::min),
        predicted().fold(f64::MIN, f64::max),
    ];
    canvas.line(
        range.map(|value| [x.at(value), y.at(value)]),
        FAINT,
        1.0,
        "4 3",
    );
    for (label, [predicted, observed]) in &points {
        let tip = format!(
            "{label}: {} predicted, {} observed",
            rounded(*predicted, 3),
            rounded(*observed, 3)
        );
        canvas.dot(
            [x.at(*predicted), y.at(*observed)],
            3.0,
            NEUTRAL,
            true,
            &tip,
        );
    }
    canvas.y = bottom + 34.0;
    canvas.finish()
}
