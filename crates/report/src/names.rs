//! What a user calls the topics and groups of a fit. A name is only ever text, beside the number.

use std::collections::BTreeMap;

use engine::evaluate::Verdict;
use engine::fitted::{component_name, component_names, memberships};
use engine::phrase::{listed, quoted};
use engine::{Fit, FitError, FitParams, Mode};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::short;

const LONGEST_NAME: usize = 80;
const FIELDS: [&str; 3] = ["names.mode1", "names.mode2", "names.topics"];

/// The names that were given to a fit's components, each under a key such as `topic_1`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Names {
    /// Of the groups of mode 1. With ranks by part, those are the parts' groups, such as `site_2`.
    mode1: BTreeMap<String, String>,
    /// The same for mode 2.
    mode2: BTreeMap<String, String>,
    topics: BTreeMap<String, String>,
    /// By which the topics are marked wherever they are named.
    #[serde(skip)]
    verdict: Verdict,
}

/// Names to give. Null or an empty text takes a name away, and the others stay as they are.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Renaming {
    mode1: BTreeMap<String, Option<String>>,
    mode2: BTreeMap<String, Option<String>>,
    topics: BTreeMap<String, Option<String>>,
}

impl Renaming {
    fn by_axis(&self) -> [&BTreeMap<String, Option<String>>; 3] {
        [&self.mode1, &self.mode2, &self.topics]
    }

    /// Refuses a component that the `fit` lacks, and a name that is not one short line.
    pub fn check(&self, fit: &Fit) -> Result<(), FitError> {
        for (axis, names) in self.by_axis().into_iter().enumerate() {
            let known = nameable(fit, axis);
            for (component, name) in names {
                let name = name.as_deref().unwrap_or_default().trim();
                let reason = if !known.contains(component) {
                    let choices = listed(&known, 12);
                    format!(
                        "the fit has no {}: choose from {choices}",
                        quoted(component)
                    )
                } else if name.chars().count() > LONGEST_NAME || name.contains(char::is_control) {
                    format!(
                        "the name of {} is not one line of at most {LONGEST_NAME} characters: \
                         shorten it",
                        quoted(component)
                    )
                } else {
                    continue;
                };
                return Err(FitError::Parameter {
                    field: FIELDS[axis],
                    reason,
                });
            }
        }
        Ok(())
    }
}

fn nameable(fit: &Fit, axis: usize) -> Vec<String> {
    if axis == 2 {
        return component_names(fit, axis);
    }
    let of_part = |at: usize| memberships::of_axis(fit, at).components;
    fit.by_axis().span(axis).flat_map(of_part).collect()
}

impl Names {
    fn by_axis(&self) -> [&BTreeMap<String, String>; 3] {
        [&self.mode1, &self.mode2, &self.topics]
    }

    /// Takes this verdict in place of its own, if it rests on more trials.
    pub fn heed(&mut self, verdict: &Verdict) {
        let is_better = self.verdict.topics.is_empty() || verdict.trials > self.verdict.trials;
        if is_better && !verdict.topics.is_empty() {
            self.verdict = verdict.clone();
        }
    }

    /// The one that counts. It has no topics if they were not judged.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// Whether it is a topic that was judged, and does not come back.
    pub fn has_failed(&self, component: &str) -> bool {
        let topics = &self.verdict.topics;
        topics
            .iter()
            .any(|one| one.topic == component && !one.supported)
    }

    /// What follows the number of such a topic.
    pub fn mark(&self, component: &str) -> &'static str {
        match self.has_failed(component) {
            true => " (unsupported)",
            false => "",
        }
    }

    pub fn apply(&mut self, renaming: &Renaming) {
        let own = [&mut self.mode1, &mut self.mode2, &mut self.topics];
        for (own, changes) in own.into_iter().zip(renaming.by_axis()) {
            for (component, name) in changes {
                match name.as_deref().unwrap_or_default().trim() {
                    "" => own.remove(component),
                    name => own.insert(component.clone(), name.to_owned()),
                };
            }
        }
    }

    /// Names a component of mode `axis + 1` by its place, from 0. A `name` from a file is made one
    /// short line, and one that only numbers the component is none.
    pub fn give(&mut self, axis: usize, place: usize, name: &str) {
        let name: String = name
            .trim()
            .replace(char::is_control, " ")
            .chars()
            .take(LONGEST_NAME)
            .collect();
        let word = name
            .trim_end_matches(|letter: char| letter.is_ascii_digit() || "_ .-".contains(letter));
        if !["", "topic", "v", "x", "k"].contains(&&word.to_lowercase()[..]) {
            let own = [&mut self.mode1, &mut self.mode2, &mut self.topics];
            own[axis].insert(component_name(axis, place), name);
        }
    }

    /// Those of a fit with these `params`, whose given topics had these names. Its groups keep
    /// theirs if they go on from the earlier ones.
    pub fn inherited(mut self, params: &FitParams, modes: &[Mode; 3]) -> Self {
        if !params.keeps_groups(modes) {
            (self.mode1, self.mode2) = Default::default();
        }
        let given = params
            .topics_from
            .as_ref()
            .and_then(|from| from.topics.as_ref());
        let seeded = params.seed_tokens.iter().flat_map(|seeds| &seeds.0);
        for (place, (name, _)) in (given.map_or(0, |given| given.weights().ncols())..).zip(seeded) {
            self.give(2, place, name);
        }
        Self {
            verdict: Verdict::default(),
            ..self
        }
    }

    pub fn is_empty(&self) -> bool {
        self.by_axis().iter().all(|names| names.is_empty())
    }

    /// That of a component of mode `axis + 1`. A combination such as `subject_1:site_2` goes by the
    /// names of its parts.
    pub fn of(&self, axis: usize, component: &str) -> Option<String> {
        let names = self.by_axis()[axis];
        let parts = || component.split(':');
        let name_or_number = |part| names.get(part).cloned().unwrap_or_else(|| spoken(part));
        let combined = || parts().map(name_or_number).collect::<Vec<_>>().join(", ");
        let is_any_named = parts().any(|part| names.contains_key(part));
        names
            .get(component)
            .cloned()
            .or_else(|| is_any_named.then(combined))
    }

    /// One for each of some components, unless there are no names at all.
    pub fn of_each(&self, axis: usize, components: &[String]) -> Option<Vec<Option<String>>> {
        (!self.is_empty()).then(|| components.iter().map(|one| self.of(axis, one)).collect())
    }

    /// Such as `Topic 2`, `Topic 2: bloom` if that is its name, or `Topic 2 (unsupported)`.
    pub fn called(&self, axis: usize, component: &str) -> String {
        self.with_mark(
            axis,
            component,
            if axis == 2 { self.mark(component) } else { "" },
        )
    }

    fn with_mark(&self, axis: usize, component: &str, mark: &str) -> String {
        match self.of(axis, component) {
            Some(name) => format!("{}{mark}: {name}", spoken(component)),
            None => format!("{}{mark}", spoken(component)),
        }
    }

    /// A topic without its mark, where the verdict stands beside it.
    pub fn unmarked(&self, k: usize) -> String {
        self.with_mark(2, &component_name(2, k), "")
    }

    /// What a topic is `called`, with the first of its `tokens` unless it has a name.
    pub fn described(&self, k: usize, called: String, tokens: Option<&Vec<String>>) -> String {
        let is_named = self.topics.contains_key(&component_name(2, k));
        match tokens.and_then(|tokens| tokens.first()) {
            Some(token) if !is_named => format!("{called}: {}", short(token)),
            _ => called,
        }
    }

    /// The same with its mark, given the `tokens` of all the topics.
    pub fn with_token(&self, k: usize, tokens: &[Vec<String>]) -> String {
        self.described(k, self.topic(k), tokens.get(k))
    }

    /// What the topic at this place, from 0, is [called](Self::called).
    pub fn topic(&self, k: usize) -> String {
        self.called(2, &component_name(2, k))
    }
}

/// `topic_1` as `Topic 1`, and `subject_1:site_2` as `Subject 1, site 2`.
fn spoken(component: &str) -> String {
    let part = |part: &str| match part.rsplit_once('_') {
        Some((noun, number)) => format!("{noun} {number}"),
        None => part.to_owned(),
    };
    let plain = component
        .split(':')
        .map(part)
        .collect::<Vec<_>>()
        .join(", ");
    let mut letters = plain.chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    first.chain(letters).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn names_are_merged_and_combinations_go_by_their_parts() {
        let mut names = Names::default();
        for change in [
            json!({"topics": {"topic_1": "old", "topic_2": " bloom "}, "mode1": {"site_2": "gum"}}),
            json!({"topics": {"topic_1": null}, "mode2": {"group_1": ""}}),
        ] {
            names.apply(&serde_json::from_value(change).unwrap());
        }
        assert_eq!(
            [names.topic(0), names.topic(1)],
            ["Topic 1", "Topic 2: bloom"]
        );
        assert_eq!(names.of(0, "subject_1:site_2").unwrap(), "Subject 1, gum");
        assert_eq!(
            [names.of(0, "subject_1:site_1"), names.of(1, "site_2")],
            [None, None]
        );
    }
}
