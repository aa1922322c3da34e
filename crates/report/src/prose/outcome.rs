//! A predictor of an outcome in sentences, for its reader and for a paper's methods.

use engine::analysis::associations::LEVEL;
use engine::analysis::outcome::{Estimate, OutcomeParams, OutcomePredictor, Performance, Source};
use engine::phrase::counted;

use super::account::beside_level;
use super::{grouped, series};
use crate::Names;
use crate::figures::{percent, rounded};
use crate::short;

/// A reason is named if it holds in this share of the folds.
pub const STEADY: f64 = 0.7;
/// A topic must also correlate with the score by this much.
const CLOSE: f64 = 0.3;
const NAMED_TOKENS: usize = 3;
/// So many classes get a sentence of reasons.
const NAMED_CLASSES: usize = 3;
/// A class with under this share of the subjects is rare.
const RARE: f64 = 0.25;

pub fn measure(found: &OutcomePredictor) -> &'static str {
    found.auc.map_or("variance explained", |_| "AUC")
}

/// An AUC, a share of the variance, or a difference of two.
pub fn figure(found: &OutcomePredictor, value: f64) -> String {
    // Adding zero takes the sign from a zero.
    let hundredths = (100.0 * value).round() + 0.0;
    match found.auc {
        Some(_) => format!("{:.2}", hundredths / 100.0),
        None => format!("{hundredths}%"),
    }
}

pub fn with_interval(found: &OutcomePredictor, own: Estimate) -> String {
    let [estimate, lower, upper] = [own.estimate, own.lower, own.upper].map(|x| figure(found, x));
    format!("{estimate} ({lower} to {upper})")
}

pub fn p_value(found: &OutcomePredictor) -> String {
    let is_least = found.p_value * (found.permutations + 1) as f64 <= 1.5;
    format!(
        "p {} {}",
        if is_least { "≤" } else { "=" },
        beside_level(found.p_value)
    )
}

fn of_source(found: &OutcomePredictor, source: Source) -> Option<&Performance> {
    found.performance.iter().find(|one| one.source == source)
}

fn samples(found: &OutcomePredictor) -> String {
    let until = found.until.as_ref();
    until.map_or("samples".into(), |until| {
        format!("samples up to {} {until}", found.model.time_name())
    })
}

fn tells(found: &OutcomePredictor) -> bool {
    found.p_value < LEVEL
        && found.variance_explained.is_none_or(|share| share > 0.0)
        && found.auc.is_none_or(|auc| auc > 0.5)
}

/// Whether the outcome is predicted, and how well.
pub fn verdict(found: &OutcomePredictor) -> String {
    let (outcome, shown) = (&found.outcome, |value| figure(found, value));
    let result = format!(
        "{}the {} in {} held-out subjects is {} (95% interval {} to {}, {})",
        if found.classes.len() > 2 {
            "on average over its classes, "
        } else {
            ""
        },
        measure(found),
        grouped(found.subjects),
        shown(found.auc.or(found.variance_explained).unwrap_or_default()),
        shown(found.lower),
        shown(found.upper),
        p_value(found)
    );
    match tells(found) {
        true => format!(
            "The {} predict {outcome} better than chance: {result}.",
            samples(found)
        ),
        false => format!(
            "There is no clear evidence that the {} predict {outcome}: {result}.",
            samples(found)
        ),
    }
}

pub fn finding(found: &OutcomePredictor, names: &Names) -> String {
    let shown = |value| figure(found, value);
    let mut sentences = vec![verdict(found)];
    let rarest = found.classes.iter().min_by_key(|one| one.subjects);
    let share = |subjects: usize| subjects as f64 / found.subjects as f64;
    sentences.extend(
        rarest
            .filter(|one| share(one.subjects) < RARE && found.classes.len() < 4)
            .map(|one| {
                format!(
                    "The average precision for {} is {}, and its share of the subjects is {}.",
                    one.class,
                    shown(one.average_precision),
                    shown(share(one.subjects))
                )
            }),
    );
    sentences.extend(of_source(found, Source::LogRatios).map(|plain| {
        format!(
            "A plain model of mean log-ratios gets {}.",
            shown(plain.figure.estimate)
        )
    }));
    let chance = found.auc.map_or(0.0, |_| 0.5);
    sentences.extend(of_source(found, Source::Timing).filter(|own| own.figure.lower > chance).map(|timing| {
        format!(
            "The timing of the samples alone gets {}, which the plain model can draw on and the predictor is not taught.",
            shown(timing.figure.estimate)
        )
    }));
    if let Some(Performance {
        figure,
        gain: Some(gain),
        ..
    }) = of_source(found, Source::Covariates)
    {
        let both = of_source(found, Source::CountsAndCovariates);
        let change = match gain.lower > 0.0 && both.is_some_and(|both| both.figure.lower > chance) {
            true => "the counts add",
            false => "it is not clear that the counts add to them: the change is",
        };
        sentences.push(format!(
            "The covariates alone get {}, and {change} {}.",
            shown(figure.estimate),
            with_interval(found, *gain)
        ));
    }
    if tells(found) {
        sentences.extend(reasons(found, names));
    }
    sentences.join(" ")
}

/// The classes that the tables of reasons have, in order. A number has one, without a name.
pub fn explained_classes(found: &OutcomePredictor) -> Vec<Option<&str>> {
    let has_curve = |class: &&str| found.curves.iter().any(|point| point.class == *class);
    let classes = found
        .classes
        .iter()
        .map(|one| &one.class[..])
        .filter(has_curve);
    classes
        .map(Some)
        .chain(found.auc.is_none().then_some(None))
        .collect()
}

fn reasons(found: &OutcomePredictor, names: &Names) -> Vec<String> {
    let side = |value: f64| if value > 0.0 { "more" } else { "less" };
    let is_told = |class: &Option<&str>| {
        let own = found
            .classes
            .iter()
            .find(|one| Some(&one.class[..]) == *class);
        found.classes.len() <= 2 || own.is_some_and(|own| own.auc.lower > 0.5)
    };
    let of_class = |class: Option<&str>| {
        let tokens = found
            .tokens
            .iter()
            .filter(|one| one.class.as_deref() == class && one.steadiness >= STEADY);
        let tokens = tokens.take(NAMED_TOKENS).map(|one| match one.trend_weight {
            Some(trend) if trend.abs() > one.weight.abs() => {
                format!(
                    "{} {}",
                    if trend > 0.0 {
                        "a rise in"
                    } else {
                        "a fall in"
                    },
                    short(&one.token)
                )
            }
            _ => format!("{} {}", side(one.weight), short(&one.token)),
        });
        let tokens = Some(series(tokens)).filter(|text| !text.is_empty())?;
        let topic = found.topics.iter().find(|one| {
            one.class.as_deref() == class
                && one.steadiness >= STEADY
                && one.correlation.abs() >= CLOSE
                && !names.has_failed(&one.component)
        });
        let topic = topic.map_or_else(String::new, |one| {
            let tokens: Vec<String> = one.top_tokens.iter().map(|token| short(token)).collect();
            format!(
                ", and goes with {} of {} ({})",
                side(one.correlation),
                names.called(2, &one.component),
                tokens.join(", ")
            )
        });
        let what = class.map_or_else(|| format!("a higher {}", found.outcome), str::to_owned);
        Some(format!(
            "A prediction of {what} rests most on {tokens}{topic}."
        ))
    };
    let classes = explained_classes(found).into_iter().filter(is_told);
    let mut sentences: Vec<String> = classes.filter_map(of_class).take(NAMED_CLASSES).collect();
    let mut stretches = Vec::from_iter(&found.stretches);
    stretches.sort_by(|a, b| a.figure.estimate.total_cmp(&b.figure.estimate));
    if let [worst, .., best] = stretches[..] {
        let [worst, best] = [worst, best]
            .map(|one| format!("{} for {}", figure(found, one.figure.estimate), one.stretch));
        sentences.push(format!(
            "From some of the samples alone, the {} runs from {worst} to {best}.",
            measure(found)
        ));
    }
    sentences
}

pub fn methods(found: &OutcomePredictor, params: &OutcomeParams) -> String {
    let is_category = found.auc.is_some();
    let unit = match found.clusters < found.subjects {
        true => format!("the {} values of {}", grouped(found.clusters), found.unit),
        false => "subjects".into(),
    };
    let repeats = match found.repeats {
        1 => String::new(),
        repeats => format!(", repeated {repeats} times"),
    };
    let has_timing = of_source(found, Source::Timing).is_some();
    let sentences = [
        Some(format!(
            "We predicted {} for {} subjects from their {} {} by ridge regression{}, with tensor-topics {}.",
            found.outcome, grouped(found.subjects), grouped(found.samples), samples(found),
            if is_category { " on indicators of its classes" } else { "" },
            env!("CARGO_PKG_VERSION")
        )),
        Some(format!(
            "The counts of {} were raised to the power {}, in expectation at a common depth of {}, and each subject was described by {}.",
            counted(found.model.tokens_used(), "token"), found.model.power(), rounded(found.model.depth(), 3),
            series([Some("their mean"), found.model.has_trend().then_some("their trend in time"), found.model.has_settings().then_some("their level in each setting")].into_iter().flatten())
        )),
        has_timing.then(|| "The timing of the samples was regressed out of the training data.".into()),
        Some(format!(
            "Penalties were averaged by their marginal likelihood. All of this was learned inside {}-fold cross-validation over {unit}{repeats}.",
            found.folds
        )),
        Some(format!(
            "The {} is that of the pooled held-out scores{}. Its {} interval comes from each unit's influence on it, with the variance doubled because folds share training subjects. The p-value comes from {} permutations of the outcome among units with similar timing, for each of which the model was tuned and fitted again.",
            measure(found), if found.classes.len() > 2 { ", averaged over each class against the rest" } else { "" }, percent(0.95), found.permutations
        )),
        Some("The baseline was the same regression on each subject's mean centred log-ratios of the tokens in at least 5% of the samples.".into()),
        (!params.covariates.is_empty()).then(|| format!("It was also fitted to {}, and the counts to what that left, to see what they add.", series(&params.covariates))),
        is_category.then(|| "Probabilities were calibrated on the held-out scores.".into()),
        (!found.topics.is_empty()).then(|| "Topics were fitted again without each fold, and served only to describe the scores.".into()),
    ];
    sentences
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join(" ")
}
