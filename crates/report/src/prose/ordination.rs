//! An ordination in sentences.

use engine::analysis::ordination::Ordination;

use super::{grouped, series};
use crate::figures::{percent, rounded};
use crate::short;

const TOLD_COMPONENTS: usize = 2;

/// What the first components are made of.
pub fn finding(found: &Ordination) -> String {
    let sentence = |k: usize| {
        let mut tokens = Vec::from_iter(0..found.tokens.len());
        tokens.sort_by(|&a, &b| found.token_loadings[a][k].total_cmp(&found.token_loadings[b][k]));
        let named = |&token: &usize| short(&found.tokens[token]);
        format!(
            "Component {} holds {} of the differences between subjects, and runs from {} to {}.",
            k + 1,
            percent(found.components[k].variance_explained),
            series(tokens.iter().take(2).map(named)),
            series(tokens.iter().rev().take(2).map(named)),
        )
    };
    let told = 0..found.components.len().min(TOLD_COMPONENTS);
    Vec::from_iter(told.map(sentence)).join(" ")
}

pub fn methods(found: &Ordination) -> String {
    let depth = found.depth.map_or_else(String::new, |depth| {
        format!(
            ", in expectation at a common depth of {}",
            rounded(depth, 3)
        )
    });
    let [subject, time, _] = &found.modes;
    format!(
        "Subjects ({subject}) were ordinated with tensor-topics {}. The counts of {} tokens in each \
         sample were raised to the power {}{depth}, and scaled to a length of 1. The population's \
         course over {time} was subtracted, and the rest was averaged over each subject's samples. \
         The scores are the first {} principal components of those averages.",
        env!("CARGO_PKG_VERSION"),
        grouped(found.tokens.len()),
        found.power,
        found.components.len(),
    )
}
