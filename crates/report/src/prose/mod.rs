//! A result in sentences: a summary for its first reader, and its methods for a paper.

mod account;
mod given;
mod methods;
mod ordination;
pub(crate) mod outcome;
mod summary;

pub(crate) use account::Account;
use engine::Fit;
use engine::analysis::associations::Target;
use engine::evaluate::RankChoice;
use engine::fitted::memberships;
use engine::phrase::counted;
use engine::task::Task;
pub use methods::{CITATION, methods, methods_of_analysis};
pub use summary::{Summary, finding, summary};

/// What a job is about, in a few words.
pub fn heading(task: &Task) -> String {
    match task {
        Task::Fit(_) => "Topics".into(),
        Task::RankSearch(_) => "How many topics and groups".into(),
        Task::Alignment(_) => "More or fewer topics".into(),
        Task::Comparison(_) => "Other methods".into(),
        Task::Stability(_) => "How sure the numbers are".into(),
        Task::Ordination(_) => "Who is like whom".into(),
        Task::Resolution(_) => "How repeatable each method is".into(),
        Task::Replication(_) => "The same topics elsewhere".into(),
        Task::Outcome(own) => format!("Predicting {}", own.outcome),
        Task::Associations(own) => {
            let what = match own.target {
                Some(Target::Tokens) => "Tokens",
                Some(Target::Measurements) => "Measurements",
                Some(Target::Scores) => "Scores",
                Some(Target::Cells | Target::Samples) => "Topics",
                _ => "Groups",
            };
            format!("{what} by {}", series(&own.covariates))
        }
    }
}

/// Such as `a, b and c`.
pub(crate) fn series<T: AsRef<str>>(items: impl IntoIterator<Item = T>) -> String {
    let mut items: Vec<String> = items.into_iter().map(|item| item.as_ref().into()).collect();
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} and {last}", items.join(", ")),
        only => only.unwrap_or_default(),
    }
}

/// With commas between the thousands.
fn grouped(number: usize) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

/// What a rank of 1 in mode `axis + 1` means, and why the fit has it.
pub(crate) fn single(fit: &Fit, axis: usize) -> String {
    let [subject, time, _] = fit.modes().each_ref().map(|mode| &mode.name);
    if axis < 2 && !fit.is_an_index(axis) {
        return format!(
            "The data have no index in mode {}, so there is nothing to group.",
            axis + 1
        );
    }
    let meaning = match axis {
        0 => format!(
            "There is one group of {subject}, so the population's model expects the same of each {subject}."
        ),
        1 => format!(
            "There is one group of {time}, so nothing in the population's model changes with {time}."
        ),
        _ => "There is one topic, so the model gives every sample the overall token frequencies."
            .into(),
    };
    let reason = match fit.was_searched(axis) {
        true if axis == 2 && fit.rank_choice().is_some_and(RankChoice::was_cut_to_groups) => {
            "This method tells topics apart only by their groups, and has none."
        }
        true if axis == 2 => "The data gave no evidence for more.",
        true => {
            "More did not predict held-out samples clearly better. That is a lack of evidence for a \
             difference, and not proof that there is none."
        }
        false => "That rank was asked for, and says nothing about the data.",
    };
    let is_lonely = fit.errors().cells < 3 * fit.modes()[1].labels.len();
    // As with presidents and their years.
    let may_be_confounded = axis == 1 && fit.ranks()[0] > 1 && is_lonely;
    let caveat = match may_be_confounded {
        true => format!(
            " If each {subject} was sampled at times of its own, the \
             groups of {subject} can stand for {time} as well: see the topics over time."
        ),
        false => String::new(),
    };
    format!("{meaning} {reason}{caveat}")
}

/// Such as `3 groups of subject`, for each index that the fit has.
fn groups(fit: &Fit) -> impl Iterator<Item = String> {
    let ranks = fit.by_axis();
    let indexes = (0..ranks.topics()).filter(move |&at| fit.is_an_index(ranks.place(at).0));
    indexes.map(move |at| {
        format!(
            "{} of {}",
            counted(ranks[at], "group"),
            memberships::of_axis(fit, at).mode.name
        )
    })
}
