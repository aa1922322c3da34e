//! What a fit found, how much it explains, how far to trust it, and what to do next.

use engine::evaluate::Verdict;
use engine::fitted::courses::Change;
use engine::fitted::{component_name, memberships};
use engine::phrase::{counted, named};
use engine::task::Analysis;
use engine::{Fit, Warning};
use ndarray::{Array1, aview1};
use serde::Serialize;
use utoipa::ToSchema;

use super::{Account, given, grouped, groups, ordination, outcome, series, single};
use crate::figures::percent;
use crate::{Names, short};

/// The summary tells of so many of the newest analyses of each kind.
const MOST_FINDINGS: usize = 3;
/// A smaller change in a topic's share is not worth a sentence.
const LEAST_CHANGE: f64 = 0.02;

/// A fit in a few sentences for people. Their wording can change with any release.
#[derive(Serialize, ToSchema)]
pub struct Summary {
    /// The topics and groups, and what a rank of 1 means.
    pub found: String,
    /// How much of the data that accounts for.
    pub explains: String,
    /// How the ranks were chosen, and which topics come back in other subjects.
    pub trust: String,
    /// What the newest tests of associations found, with a blank line between them. Null without any.
    pub differs: Option<String>,
    /// The same for how well outcomes are predicted.
    pub predicts: Option<String>,
    /// What would teach most now.
    pub next: String,
}

/// `analyses` are those of the fit, from the newest.
pub fn summary(fit: &Fit, names: &Names, analyses: &[&Analysis]) -> Summary {
    let newest = |text: &dyn Fn(&Analysis) -> Option<String>| {
        let mut texts: Vec<String> = Vec::new();
        for text in analyses.iter().filter_map(|analysis| text(analysis)) {
            if texts.len() < MOST_FINDINGS && !texts.contains(&text) {
                texts.push(text);
            }
        }
        texts.reverse();
        (!texts.is_empty()).then(|| texts.join("\n\n"))
    };
    Summary {
        differs: newest(&|analysis| match analysis {
            Analysis::Associations(_) => finding(analysis, names),
            _ => None,
        }),
        predicts: newest(&|analysis| match analysis {
            Analysis::Outcome(found) => Some(outcome::verdict(found)),
            _ => None,
        }),
        found: found(fit, names),
        explains: given::scores(fit) + &explains(fit),
        trust: trust(fit, names),
        next: next(fit, names.verdict(), analyses),
    }
}

fn found(fit: &Fit, names: &Names) -> String {
    let topics = fit.ranks()[2];
    let parts = [counted(topics, "topic")].into_iter().chain(groups(fit));
    let mut sentences = vec![format!("The model has {}.", series(parts))];
    if topics == 1 {
        return format!("{} {}", sentences[0], single(fit, 2));
    }
    sentences.extend(given::found(fit, names));
    let largest = (0..topics)
        .rev()
        .max_by(|&a, &b| fit.shares()[2][a].total_cmp(&fit.shares()[2][b]))
        .unwrap_or(0);
    let leading = fit.signatures();
    let described = |k: usize| {
        let tokens = leading[k].iter().take(2).map(|token| short(token));
        let has_failed = names.has_failed(&component_name(2, k));
        let mark = if has_failed { "; unsupported" } else { "" };
        format!(
            "{} ({}{mark})",
            names.unmarked(k),
            tokens.collect::<Vec<_>>().join(", ")
        )
    };
    let (change, source) = match fit.record().diagnostics.largest_change {
        Some(own) => (Some(own), "it is"),
        None => (expected_change(fit), "the model expects"),
    };
    let of_what = match fit.params().em.concentration {
        Some(_) => "an average sample",
        None => "what the population's model expects",
    };
    sentences.push(format!(
        "The largest is {}, with {} of {of_what}.",
        described(largest),
        percent(fit.shares()[2][largest])
    ));
    // Among many times, some topic always changes by chance.
    let is_flat = fit.ranks()[1] == 1 && fit.was_searched(1);
    if let Some(Change {
        topic: k,
        ends: [low, high],
    }) = change.filter(|change| change.size() >= LEAST_CHANGE && !is_flat)
    {
        let time = &fit.modes()[1];
        let name = &time.name;
        sentences.push(format!(
            "{} changes most: {source} {} at {name} {} and {} at {name} {}.",
            if k == largest {
                "It also".to_owned()
            } else {
                described(k)
            },
            percent(low.1),
            short(&time.labels[low.0]),
            percent(high.1),
            short(&time.labels[high.0]),
        ));
    }
    let flat = (0..2).filter(|&axis| fit.ranks()[axis] == 1 && fit.is_an_index(axis));
    sentences.extend(flat.map(|axis| single(fit, axis)));
    sentences.join(" ")
}

/// For a fit that holds no own mixtures.
fn expected_change(fit: &Fit) -> Option<Change> {
    let times = memberships::of_mode(fit, 1);
    let mixture =
        |label: usize| fit.expected_mixture([aview1(&fit.shares()[0]), times.values.row(label)]);
    let fitted = (0..times.cells.len()).filter(|&label| times.cells[label] > 0);
    let mixtures: Vec<(usize, Array1<f64>)> = fitted.map(|label| (label, mixture(label))).collect();
    Change::largest(
        mixtures
            .iter()
            .map(|(label, mixture)| (*label, mixture.view())),
    )
}

fn explains(fit: &Fit) -> String {
    let Some(explained) = fit.errors().deviance_explained else {
        return "All the samples have the same token frequencies, so there is nothing to explain."
            .into();
    };
    let own = fit.record().diagnostics.own_deviance_explained;
    if !fit.fixed_topics().is_empty() && own.is_some_and(|own| own <= 0.0) {
        return "Counted over all the tokens, the rare ones too, they fit no better than this study's overall frequencies.".into();
    }
    let share = |value: f64| {
        if value < 5e-4 {
            "none".to_owned()
        } else {
            percent(value)
        }
    };
    let held_out = fit.holdout_errors().and_then(|errors| {
        let (cells, explained) = (grouped(errors.cells), share(errors.deviance_explained?));
        Some(format!(
            " On the {cells} samples that were held out, it explains {explained}."
        ))
    });
    let cells = grouped(fit.errors().cells);
    let deviance = format!(
        "of the deviance, which is how the {cells} samples differ from the overall token frequencies"
    );
    let held_out = held_out.unwrap_or_default();
    let Some(own) = fit
        .record()
        .diagnostics
        .own_deviance_explained
        .filter(|_| fit.concentration().is_some())
    else {
        return format!(
            "It explains {} {deviance}. The rest is sampling noise, and whatever is peculiar to one {} or one sample.{held_out}",
            share(explained),
            fit.modes()[0].name
        );
    };
    let of_population = match fit.ranks() {
        [1, 1, _] => String::new(),
        _ => format!(
            " The population's model, which knows only a sample's labels, explains {}.{held_out}",
            share(explained)
        ),
    };
    format!(
        "With each sample's own mixture, the topics explain {} {deviance}.{of_population}",
        share(own)
    )
}

fn is_too_high(warning: &Warning) -> bool {
    ["rank_above_data", "idle_topics", "rank_not_identifiable"].contains(&&warning.code[..])
}

fn trust(fit: &Fit, names: &Names) -> String {
    let verdict = names.verdict();
    let mut sentences = vec![
        match (0..3).filter(|&axis| fit.was_searched(axis)).count() {
            0 => "The ranks were given, and not chosen from the data.".to_owned(),
            3 => "The ranks were chosen from the data.".to_owned(),
            _ => "Some ranks were given, and the others chosen from the data.".to_owned(),
        },
    ];
    if fit.rank_choice().is_none() && fit.warnings().iter().any(is_too_high) {
        sentences.push("The fit warns that they are more than the data support.".into());
    }
    let failed = (verdict.topics.iter().enumerate()).filter(|(_, one)| !one.supported);
    let failed: Vec<String> = failed.map(|(k, _)| names.unmarked(k)).collect();
    let is_led = fit.inheritance().is_some() || fit.params().seed_tokens.is_some();
    let untold = if is_led {
        ", given no topics or seeds,"
    } else {
        ""
    };
    let halves = format!("Separate halves of the {}{untold}", named(&verdict.split()));
    sentences.extend(match (verdict.supported(), verdict.topics.len()) {
        (_, 0) if fit.ranks()[2] == 1 => None,
        (_, 0) => {
            Some("A stability analysis says which topics come back in other subjects.".into())
        }
        (0, _) => Some(format!(
            "{halves} find none of the topics again: do not interpret them."
        )),
        (some, all) if some == all => Some(format!("{halves} find every topic again.")),
        (some, all) => Some(format!(
            "{halves} find {some} of the {all} topics again. Do not rely on {}.",
            series(&failed)
        )),
    });
    sentences.join(" ")
}

fn next(fit: &Fit, verdict: &Verdict, analyses: &[&Analysis]) -> String {
    let [groups, _, topics] = fit.ranks();
    let is_tested = analyses
        .iter()
        .any(|analysis| matches!(analysis, Analysis::Associations(_)));
    let is_doubtful = 2 * verdict.supported() < verdict.topics.len();
    let subject = &fit.modes()[0].name;
    let steps = [
        (
            fit.rank_choice().is_none() && (topics == 1 || fit.warnings().iter().any(is_too_high)),
            "Fit again, and let the data choose the ranks.".to_owned(),
        ),
        (
            topics > 1 && verdict.topics.is_empty(),
            "Test the stability of the topics.".into(),
        ),
        (
            is_doubtful,
            "See whether the story holds with fewer topics.".into(),
        ),
        (
            groups == 1 && fit.is_an_index(0) && fit.modes()[0].labels.len() > 2,
            format!(
                "An ordination can show differences of {subject} that are too small for a group."
            ),
        ),
        (
            true,
            "Check the oddest samples for wrong labels, or for counts that belong elsewhere.".into(),
        ),
        (
            topics > 1 && !is_tested,
            match fit.is_an_index(1) {
                true => "Then follow the topics over time, and test any difference that you want to claim.",
                false => "Then test any difference that you want to claim.",
            }.into(),
        ),
    ];
    let steps = steps.into_iter().filter(|(applies, _)| *applies);
    steps.map(|(_, step)| step).collect::<Vec<_>>().join(" ")
}

/// What an analysis found, where that can be said in a sentence for each test.
pub fn finding(analysis: &Analysis, names: &Names) -> Option<String> {
    let text = match analysis {
        Analysis::Associations(found) => Account(found).sentences(names).join(" "),
        Analysis::Outcome(found) => outcome::finding(found, names),
        Analysis::Replication(found) => given::replication(found, names),
        Analysis::Ordination(found) => ordination::finding(found),
        _ => return None,
    };
    Some(text).filter(|text| !text.is_empty())
}
