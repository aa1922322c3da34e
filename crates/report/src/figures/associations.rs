//! The effects of covariates.

use engine::analysis::associations::{Associations, Effect, OverallTest, Target};
use engine::data::Mode;

use super::canvas::{Canvas, Figure};
use super::colours::{NEUTRAL, topic_colour};
use super::forest::{Row, forest};
use super::text::rounded;
use crate::Names;

pub fn overall(found: &Associations, modes: &[Mode; 3]) -> Figure {
    let row = |test: &OverallTest| {
        let share = 100.0 * test.variance_explained;
        let note = format!("{}%, p = {}", rounded(share, 2), rounded(test.p_value, 2));
        Row {
            interval: [0.0, share],
            ..Row::plain(
                test.covariate.clone(),
                share,
                None,
                test.p_value < 0.05,
                note,
            )
        }
    };
    let caption = format!(
        "One permutation test for each covariate, beyond the others, in which each of the {} \
         independent clusters moves whole. Filled points have p under 0.05.",
        found.clusters
    );
    let rows: Vec<Row> = found.overall.iter().map(row).collect();
    let title = format!("What explains {}", explained(found, modes));
    forest(
        Canvas::new(&title, &caption),
        &rows,
        0.0,
        "Percent of the variance",
    )
}

fn explained(found: &Associations, modes: &[Mode; 3]) -> String {
    match found.target {
        Target::Cells => "the fitted mixtures".to_owned(),
        Target::Samples => "the samples' own mixtures".to_owned(),
        Target::Scores => format!("the scores of {}", modes[0].name),
        groups => format!(
            "the groups of {}",
            found
                .part
                .as_ref()
                .unwrap_or(&modes[groups.mode() - 1].name)
        ),
    }
}

/// The change that an effect is of.
fn change(
    Effect {
        covariate,
        level,
        reference,
        ..
    }: &Effect,
) -> String {
    match level.as_ref().zip(reference.as_ref()) {
        Some((level, reference)) => format!("{covariate}: {level} against {reference}"),
        None => format!("{covariate}: one standard deviation more"),
    }
}

pub fn effects(found: &Associations, modes: &[Mode; 3], names: &Names) -> Figure {
    let components = found.intercepts.len();
    let rows = found.effects.iter().enumerate().map(|(at, effect)| Row {
        section: change(effect),
        label: names.called(found.target.mode() - 1, &effect.component),
        estimate: effect.share.estimate,
        interval: [effect.share.lower, effect.share.upper],
        colour: if found.target.mode() == 3 {
            topic_colour(at % components)
        } else {
            NEUTRAL.into()
        },
        is_filled: effect.share.q_value < 0.05,
        note: format!("q = {}", rounded(effect.share.q_value, 2)),
    });
    let caption = format!(
        "From {} rows in {} independent clusters, with 95% intervals. Filled points have q under \
         0.05.",
        found.rows, found.clusters
    );
    forest(
        Canvas::new(
            &format!("Associations with {}", explained(found, modes)),
            &caption,
        ),
        &rows.collect::<Vec<Row>>(),
        0.0,
        if found.target == Target::Scores {
            "Change in the mean score"
        } else {
            "Change in the mean share"
        },
    )
}
