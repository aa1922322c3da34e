//! The subjects' memberships as bars, ordered and coloured by a covariate.

use engine::fitted::ranking::heaviest;
use ndarray::Axis;

use super::canvas::{Canvas, Figure, HEADING, LEFT, RIGHT};
use super::colours::{INK, level_colour};
use super::scale::Scale;
use super::text::percent;
use crate::Names;
use crate::questions::SplitMemberships;

/// With more labels, each bar is the mean of several.
const MOST_BARS: usize = 220;
const GAP: f64 = 12.0;

pub fn bars(
    SplitMemberships { own, levels }: &SplitMemberships,
    names: &Names,
    covariate: &str,
) -> Figure {
    let values = &own.values;
    let leading = |label: usize| heaviest(values.row(label), 1).first().copied().unwrap_or(0);
    let sorted = |level: usize| {
        let mut labels: Vec<(usize, usize)> = levels
            .rows(level)
            .map(|label| (label, leading(label)))
            .collect();
        labels.sort_by(|&a, &b| a.1.cmp(&b.1).then(values[b].total_cmp(&values[a])));
        labels
            .into_iter()
            .map(|(label, _)| label)
            .collect::<Vec<_>>()
    };
    let by_level: Vec<Vec<usize>> = (0..levels.names.len()).map(sorted).collect();
    let per_bar = values.nrows().div_ceil(MOST_BARS);
    let mut caption = format!(
        "A bar is the membership of {} {}, in the same place in every row. A black line is the \
         mean of its level.",
        if per_bar > 1 {
            format!("up to {per_bar} labels of")
        } else {
            "one".into()
        },
        own.mode.name
    );
    if levels.blanks > 0 {
        caption += &format!(
            " {} with a blank value or no fitted sample are left out.",
            levels.blanks
        );
    }
    let mut canvas = Canvas::new(
        &format!("Groups of {} by {covariate}", own.mode.name),
        &caption,
    );
    let entry = |(level, labels): (usize, &Vec<usize>)| {
        (
            level_colour(level),
            format!("{} (n = {})", levels.names[level], labels.len()),
        )
    };
    canvas.legend(&by_level.iter().enumerate().map(entry).collect::<Vec<_>>());

    let left = LEFT + 56.0;
    let count: usize = by_level
        .iter()
        .map(|labels| labels.len().div_ceil(per_bar))
        .sum();
    let width = (RIGHT - left - GAP * (by_level.len() as f64 - 1.0)) / count.max(1) as f64;
    let height = (300.0 / values.ncols() as f64).clamp(44.0, 90.0);
    let first = canvas.y + 28.0;
    let mut places = Vec::new();
    for (k, component) in own.components.iter().enumerate() {
        let top = canvas.y + 28.0;
        let y = Scale::exact([0.0, 1.0], [top + height, top]);
        canvas.label(
            [left, top - 13.0],
            &names.called(0, component),
            RIGHT - left,
            HEADING,
        );
        canvas.share_axis(y, [left, RIGHT]);
        let mean = |labels: &[usize]| {
            values
                .column(k)
                .select(Axis(0), labels)
                .mean()
                .unwrap_or(0.0)
        };
        let mut x = left;
        for (level, labels) in by_level.iter().enumerate() {
            let start = x;
            for members in labels.chunks(per_bar) {
                let (label, value) = (&own.mode.labels[members[0]], mean(members));
                let more = if members.len() > 1 { " and others" } else { "" };
                let tip = format!("{label}{more}: {}", percent(value));
                let bar = [
                    x,
                    y.at(value),
                    width - (0.15 * width).min(2.0),
                    value * height,
                ];
                canvas.rectangle(bar, &level_colour(level), &tip);
                places.extend((k == 0).then_some((x + width / 2.0, label)));
                x += width;
            }
            canvas.line([start, x].map(|x| [x, y.at(mean(labels))]), INK, 1.2, "");
            x += GAP;
        }
        canvas.y = top + height;
    }
    canvas.y_title("Membership", (first + canvas.y) / 2.0);
    if width >= 13.0 && per_bar == 1 {
        canvas.y = canvas.name_places(places, canvas.y);
    }
    canvas.x_title(&own.mode.name);
    canvas.finish()
}
