//! One subject: its samples beside the model's, and who is most like it.

use engine::analysis::explore::subjects;
use engine::analysis::explore::subjects::{Visit, main_tokens, neighbours};
use engine::fitted::locate::Spot;
use engine::{Control, Fit, Tensor};
use ndarray::Array1;

use super::canvas::{Canvas, Figure, HEADING, LEFT, PLAIN, RIGHT};
use super::colours::{level_colour, shade};
use super::forest::{Row, forest};
use super::scale::Scale;
use super::text::{percent, rounded};
use crate::questions::MAIN_TOKENS;
use crate::view::Made;

const MOST_COLUMNS: usize = 240;
const MOST_NEIGHBOURS: usize = 50;
const HEIGHT: f64 = 150.0;

pub fn samples(fit: &Fit, tensor: &Tensor, subject: &Spot) -> Figure {
    let [subjects, times, vocabulary] = fit.modes();
    let tokens = main_tokens(fit, tensor, subject, MAIN_TOKENS);
    let all = subjects::visits(fit, tensor, subject, &tokens);
    let stride = all.len().div_ceil(MOST_COLUMNS).max(1);
    let visits: Vec<&Visit> = all.iter().step_by(stride).collect();
    let mut caption = format!(
        "The shares of its {} main tokens, as observed and as the model has them. A \
         cross is a missed visit: a time at which at least a third of all have a sample.",
        tokens.len()
    );
    if stride > 1 {
        caption += &format!(" One visit in {stride} is drawn.");
    }
    let mut canvas = Canvas::new(
        &format!(
            "Observed and fitted, for {} {}",
            subjects.name, subject.name
        ),
        &caption,
    );

    let observed = |visit: &Visit| visit.observed.as_ref().map(|(_, shares)| shares.clone());
    let rows: [(&str, Vec<Option<Array1<f64>>>); 2] = [
        (
            "Observed",
            visits.iter().map(|visit| observed(visit)).collect(),
        ),
        (
            "Fitted",
            visits
                .iter()
                .map(|visit| Some(visit.fitted.clone()))
                .collect(),
        ),
    ];
    let heights = rows
        .iter()
        .flat_map(|(_, bars)| bars)
        .flatten()
        .map(|bar| bar.sum());
    let most = heights.fold(1e-9, f64::max);
    let left = LEFT + 56.0;
    let width = ((RIGHT - left) / visits.len() as f64).min(60.0);
    let gap = (0.12 * width).min(4.0);
    let middle = |column: usize| left + (column as f64 + 0.5) * width;
    let first = canvas.y + 24.0;
    for (heading, bars) in rows {
        let top = canvas.y + 24.0;
        let y = Scale::exact([0.0, (1.04 * most).min(1.0)], [top + HEIGHT, top]);
        canvas.text([left, top - 13.0], heading, HEADING);
        canvas.share_axis(y, [left, left + width * visits.len() as f64]);
        for (column, (visit, shares)) in visits.iter().zip(bars).enumerate() {
            let x = middle(column) - (width - gap) / 2.0;
            let time = &times.labels[visit.label];
            let Some(shares) = shares else {
                let tip = format!("{time}: missed");
                canvas.rectangle([x, top, width - gap, HEIGHT], &shade(0.0), &tip);
                canvas.text([middle(column), top + HEIGHT / 2.0], "×", PLAIN.centred());
                continue;
            };
            let mut below = 0.0;
            for (at, share) in shares
                .into_iter()
                .enumerate()
                .filter(|(_, share)| *share > 0.0)
            {
                let [upper, lower] = [below + share, below].map(|height| y.at(height));
                let token = &vocabulary.labels[tokens[at]];
                let tip = format!("{time}: {} {token}", percent(share));
                canvas.rectangle(
                    [x, upper, width - gap, lower - upper],
                    &level_colour(at),
                    &tip,
                );
                below += share;
            }
        }
        canvas.y = top + HEIGHT + 4.0;
    }
    canvas.y_title("Share of the sample", (first + canvas.y) / 2.0);
    let labels = visits.iter().enumerate();
    let labels = labels.map(|(column, visit)| (middle(column), &times.labels[visit.label]));
    canvas.y = canvas.name_places(labels.collect(), canvas.y - 4.0);
    canvas.x_title(&times.name);
    let entry = |(at, &token): (usize, &usize)| (level_colour(at), vocabulary.labels[token].into());
    canvas.legend(&tokens.iter().enumerate().map(entry).collect::<Vec<_>>());
    canvas.finish()
}

pub fn nearest(tensor: &Tensor, subject: &Spot, top: usize, control: &Control) -> Made<Figure> {
    let all = neighbours(tensor, subject, control)?;
    let title = format!("The nearest to {} {}", tensor.modes()[0].name, subject.name);
    let Some(median) = all.get(all.len() / 2).map(|one| one.distance) else {
        return Ok(Canvas::remark(
            &title,
            "No other label has samples to compare with its own.",
        ));
    };
    let rows = all.iter().take(top.min(MOST_NEIGHBOURS)).map(|one| {
        let note = rounded(one.distance, 2);
        Row::plain(one.mode1.clone(), one.distance, None, true, note)
    });
    let caption = format!(
        "Each is compared by the mean of its samples that are closest in time to those of {}. The \
         dashed line is the median of all {}.",
        subject.name,
        all.len()
    );
    Ok(forest(
        Canvas::new(&title, &caption),
        &rows.collect::<Vec<_>>(),
        median,
        "Bray-Curtis dissimilarity, from 0 to 1",
    ))
}
