//! A paragraph of methods, from what was really done.

use std::collections::{BTreeMap, BTreeSet};

use engine::analysis::stability::Intervals;
use engine::evaluate::{LEAST_AGREEMENT, Verdict};
use engine::fields::fields_of;
use engine::phrase::{counted, named};
use engine::task::{Analysis, Task};
use engine::warning::WarningCode;
use engine::{Fit, Method, Setting, Warning};

use super::{Account, given, grouped, groups, ordination, outcome, series};
use crate::figures::{percent, rounded};
use crate::{Content, Export};

pub const CITATION: &str =
    "Liu, Y. and Donnat, C. Tensor Topic Modeling Via HOSVD. arXiv:2501.00535.";

/// The options of an upload that change what is counted, and not only how a file is read.
const PREPARATION: [&str; 21] = [
    "samples",
    "depth",
    "mode2_bin",
    "taxonomy_rank",
    "where",
    "ignore",
    "similar_labels",
    "drop_tokens",
    "drop_negative",
    "min_count",
    "min_cell_share",
    "max_cell_share",
    "top_tokens",
    "min_cell_length",
    "min_cells",
    "text",
    "language",
    "stop_words",
    "stem",
    "ngrams",
    "token_separator",
];

/// For an analysis that has a paragraph of its own.
pub fn methods_of_analysis(analysis: &Analysis, task: &Task) -> Option<String> {
    match (analysis, task) {
        (Analysis::Outcome(found), Task::Outcome(params)) => Some(outcome::methods(found, params)),
        (Analysis::Ordination(found), _) => Some(ordination::methods(found)),
        (Analysis::Replication(found), _) => Some(given::methods_of_replication(found)),
        _ => None,
    }
}

/// For a result and its analyses, with a blank line between the paragraphs.
pub fn methods(export: &Export) -> Option<String> {
    let of_analysis = |export: &Export| match &export.result.content {
        Content::Fit(_) => None,
        Content::Analysis(own, _) => methods_of_analysis(own, &export.description.task),
    };
    let own = match &export.result.content {
        Content::Fit(fit) => Some(of_fit(fit, export)),
        Content::Analysis(..) => of_analysis(export),
    };
    let others = export.distinct_analyses().filter_map(of_analysis);
    let tests = Some(associations(export).join(" ")).filter(|text| !text.is_empty());
    let paragraphs: Vec<String> = own.into_iter().chain(tests).chain(others).collect();
    (!paragraphs.is_empty()).then(|| paragraphs.join("\n\n"))
}

fn of_fit(fit: &Fit, export: &Export) -> String {
    let about = &export.description;
    let mut sentences = vec![data(fit, &about.options)];
    sentences.extend(dropped(&about.warnings));
    sentences.push(model(fit));
    sentences.extend(given::methods(fit));
    sentences.extend([ranks(fit), settings(fit)]);
    sentences.extend(verdict(export.result.names.verdict()));
    // The analyses run from the newest.
    sentences.extend(
        export
            .analyses
            .iter()
            .find_map(|analysis| match &analysis.result.content {
                Content::Analysis(Analysis::Stability(found), _) => {
                    intervals(found.intervals.as_ref()?, &analysis.description.task)
                }
                _ => None,
            }),
    );
    sentences.join(" ")
}

/// Each different model once, with those of the same rows in one sentence, and then the method.
fn associations(export: &Export) -> Vec<String> {
    let mut models: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    let mut methods = BTreeSet::new();
    for analysis in export.analyses.iter().chain([export]) {
        if let Task::Associations(params) = &analysis.description.task
            && let Content::Analysis(Analysis::Associations(found), modes) =
                &analysis.result.content
        {
            let account = Account(found);
            let of_rows = models.entry(account.rows(modes)).or_default();
            of_rows.insert(account.terms(params));
            methods.insert(account.method());
        }
    }
    let sentences = models.into_iter().map(|(rows, terms)| {
        let terms = Vec::from_iter(terms).join("; separately on ");
        format!("We regressed {rows} on {terms}.")
    });
    sentences.chain(methods).collect()
}

/// What the upload left out, in the words of its warnings but without their examples and remedies.
fn dropped(warnings: &[Warning]) -> Option<String> {
    use WarningCode::*;
    let losses = [
        SamplesWithoutMetadata,
        BlankValues,
        NegativeValues,
        TotalsDropped,
        UnmappedDropped,
        RowsFiltered,
        LabelsIgnored,
        TokensDropped,
        CellsDropped,
        SubjectsDropped,
    ];
    let is_loss = |warning: &&Warning| losses.iter().any(|code| named(code) == warning.code);
    let clauses = warnings.iter().filter(is_loss).filter_map(|warning| {
        let (_, what) = warning.detail.split_once("dropped ")?;
        Some(
            what.split(": ")
                .next()?
                .trim_end_matches(", from the largest"),
        )
    });
    let clauses: Vec<&str> = clauses.collect();
    (!clauses.is_empty()).then(|| format!("Preparation dropped {}.", clauses.join("; ")))
}

fn data(fit: &Fit, options: &[(String, String)]) -> String {
    let modes = fit.modes().each_ref();
    let shape = modes.map(|mode| format!("{} ({})", mode.name, grouped(mode.labels.len())));
    let prepared = options
        .iter()
        .filter(|(name, _)| PREPARATION.contains(&&name[..]));
    let prepared = match series(prepared.map(|(name, value)| format!("{name} = {value}"))) {
        none if none.is_empty() => none,
        some => format!(", after preparation with {some}"),
    };
    format!(
        "The data were arranged as a tensor of {} with {} samples{prepared}. Combinations without \
         a sample were treated as missing.",
        shape.join(" × "),
        grouped(fit.errors().cells + fit.holdout_errors().map_or(0, |held_out| held_out.cells))
    )
}

fn model(fit: &Fit) -> String {
    let estimator = match fit.params().method {
        Method::HosvdEm => "Estimates from the higher-order singular value decomposition were \
             refined by expectation-maximization of a multinomial likelihood with Dirichlet \
             priors, in which samples were weighted for overdispersion"
            .to_owned(),
        Method::Hosvd => "It was estimated by those authors' higher-order singular value \
             decomposition with vertex hunting"
            .to_owned(),
        other => format!("It was estimated with the method {}", named(&other)),
    };
    let smoothed = match fit.smoothing() > 0.0 {
        true => format!(
            ", and the memberships of {} were quadratic B-splines in time",
            fit.modes()[1].name
        ),
        false => String::new(),
    };
    format!(
        "The tensor topic model of Liu and Donnat (arXiv:2501.00535) was fitted with tensor-topics \
         {}. {estimator}{smoothed}.",
        env!("CARGO_PKG_VERSION")
    )
}

fn ranks(fit: &Fit) -> String {
    let all = series(groups(fit).chain([counted(fit.ranks()[2], "topic")]));
    let Some(choice) = fit.rank_choice() else {
        return format!("The ranks were fixed at {all}.");
    };
    let mut text = format!("The model had {all}.");
    if !choice.topic_candidates.is_empty() {
        text += &format!(
            " The number of topics was chosen by fitting separate halves of the data: near the most \
             topics whose shares correlated by more than {LEAST_AGREEMENT} between them, it was the \
             number on which they agreed best."
        );
    }
    if choice.was_cut_to_groups() {
        text += " It was then lowered to what the groups could tell apart.";
    }
    // Before topics had a search of their own, all ranks were chosen on held-out cells.
    let axes = 0..2 + usize::from(choice.topic_candidates.is_empty());
    let searched =
        axes.filter(|&axis| fit.was_searched(axis) && (axis == 2 || fit.is_an_index(axis)));
    if choice.candidates.is_empty() || searched.clone().next().is_none() {
        return text;
    }
    let sample = choice.sampled_subjects.map_or_else(String::new, |count| {
        format!(", in a random sample of {} subjects", grouped(count))
    });
    format!(
        "{text} The ranks of {} were chosen among {} by the cross-entropy of held-out samples ({} of 5 \
         folds{sample}), with a preference for the smaller of models that predicted alike.",
        series(searched.map(|axis| &fit.modes()[axis].name)),
        counted(choice.candidates.len(), "candidate"),
        choice.folds
    )
}

fn settings(fit: &Fit) -> String {
    let mut fields = fields_of(fit.params());
    fields.retain(|name, value| {
        !value.is_null()
            && ![
                "ranks",
                "method",
                "holdout",
                "topics_from",
                "topics_move",
                "seed_tokens",
            ]
            .contains(&&name[..])
    });
    let setting = |(name, value): (&String, &serde_json::Value)| match value.as_f64() {
        Some(number) if value.is_f64() => format!("{name} = {}", rounded(number, 3)),
        _ => format!("{name} = {}", named(value)),
    };
    let mut text = format!("The settings were {}.", series(fields.iter().map(setting)));
    let dispersion = fit.dispersion();
    if let Some(rho) = dispersion.filter(|_| fit.params().em.dispersion.is_none()) {
        text += &format!(" The estimated dispersion was {}.", rounded(rho, 2));
    }
    if fit.params().em.concentration == Some(Setting::Auto) {
        text += &match fit.concentration() {
            Some(kappa) => format!(" Each sample had a mixture of its own, drawn towards that of the population with an estimated concentration of {}.", rounded(kappa, 2)),
            None => " The samples varied no more than the population's model explains, so the topics were fitted to that alone.".into(),
        };
    }
    if let Some(errors) = fit.holdout_errors() {
        text += &format!(
            " {} samples were held out of the fit to score it.",
            grouped(errors.cells)
        );
    }
    text
}

fn verdict(verdict: &Verdict) -> Option<String> {
    let outcome = format!(
        "{} of the {} were",
        verdict.supported(),
        verdict.topics.len()
    );
    let least = verdict.topics.first()?.noise;
    Some(match verdict.trials {
        0 => format!(
            "Topics counted as supported if separate halves of the data agreed on them more than on noise; {outcome}."
        ),
        trials => format!(
            "A topic counted as supported if separate fits to halves of the {} gave the samples shares \
             of it that correlated with each other's and the whole fit's by more than {least}, as the \
             median of {}; {outcome}.",
            named(&verdict.split()),
            counted(trials, "random split")
        ),
    })
}

fn intervals(found: &Intervals, task: &Task) -> Option<String> {
    let Task::Stability(params) = task else {
        return None;
    };
    let halves = found
        .resampled
        .map(|split| format!(" and a delete-half jackknife of the {}", named(&split)));
    Some(format!(
        "The {} intervals came from {} parametric bootstrap replicates{}.",
        percent(params.level),
        grouped(params.replicates),
        halves.unwrap_or_default()
    ))
}
