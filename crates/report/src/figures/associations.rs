//! The effects of covariates.

use engine::analysis::associations::{Associations, LEVEL, OverallTest, Target};
use engine::data::Mode;

use super::canvas::{Canvas, Figure};
use super::colours::{NEUTRAL, topic_colour};
use super::forest::{Row, forest};
use super::text::percent;
use crate::Names;
use crate::prose::Account;

pub fn overall(found: &Associations, modes: &[Mode; 3]) -> Figure {
    let account = Account(found);
    let row = |test: &OverallTest| {
        let share = 100.0 * test.variance_explained;
        let note = match share.is_nan() {
            true => Account::p_value(test),
            false => format!(
                "{}, {}",
                percent(test.variance_explained),
                Account::p_value(test)
            ),
        };
        Row {
            interval: [0.0, share],
            ..Row::plain(
                test.covariate.clone(),
                share,
                None,
                test.p_value < LEVEL,
                note,
            )
        }
    };
    let caption = format!(
        "One permutation test for each covariate, beyond the others, in {}. Filled points have p \
         under {LEVEL}.",
        account.basis()
    );
    let rows: Vec<Row> = found.overall.iter().map(row).collect();
    let title = format!("What explains {}", account.explained(modes));
    forest(
        Canvas::new(&title, &caption),
        &rows,
        0.0,
        "Percent of the variance",
    )
}

pub fn effects(found: &Associations, modes: &[Mode; 3], names: &Names) -> Figure {
    let account = Account(found);
    let of_changes = found
        .effects
        .chunk_by(|one, next| (&one.covariate, &one.level) == (&next.covariate, &next.level));
    let effects = of_changes.flat_map(|effects| effects.iter().enumerate());
    let estimated = effects.filter(|(_, effect)| !effect.share.estimate.is_nan());
    let rows = estimated.map(|(k, effect)| Row {
        section: Account::change(effect),
        label: match found.target {
            Target::Cells | Target::Samples => names.with_token(k, &found.topic_tokens),
            other => names.called(other.mode() - 1, &effect.component),
        },
        estimate: effect.share.estimate,
        interval: [effect.share.lower, effect.share.upper],
        colour: match found.target.mode() {
            3 => topic_colour(k),
            _ => NEUTRAL.into(),
        },
        is_filled: effect.share.q_value < LEVEL,
        note: Account::q_value(effect),
    });
    let caption = format!(
        "In {}, with 95% intervals. Filled points have q under {LEVEL}.",
        account.basis()
    );
    let title = format!("Associations with {}", account.explained(modes));
    let axis = format!("Change in the {}", account.measure());
    forest(
        Canvas::new(&title, &caption),
        &rows.collect::<Vec<Row>>(),
        0.0,
        &axis,
    )
}
