//! The options of files that follow earlier ones: new samples for a result, and more rows for a
//! tensor.

use engine::Labels;

use crate::error::{Fault, Result};
use crate::options::{Options, Samples};

type Pairs = [(String, String)];

/// The options that say which column is which, and those that go with them.
const LAYOUT: [&str; 5] = ["mode1", "mode2", "token", "count", "text"];
const WITH_LAYOUT: [&str; 2] = ["ignore", "keep"];
/// Those that make the labels, which must match the earlier ones.
const SHAPING: [&str; 8] = [
    "mode2_bin",
    "taxonomy_rank",
    "taxonomy_levels",
    "language",
    "stop_words",
    "stem",
    "ngrams",
    "samples",
];

fn has(pairs: &Pairs, name: &str) -> bool {
    pairs.iter().any(|(own, _)| own == name)
}

/// Those of the `earlier` that are `wanted` and have none in their place, and then its `own`.
fn joined(own: &Pairs, earlier: &Pairs, wanted: impl Fn(&str) -> bool) -> Vec<(String, String)> {
    let repeated = earlier
        .iter()
        .filter(|(name, _)| wanted(name) && !has(own, name));
    repeated.chain(own).cloned().collect()
}

impl Options {
    /// New samples are read as the `earlier` ones were, unless they are said to be laid out
    /// otherwise.
    pub fn for_new_samples(own: &Pairs, earlier: &Pairs) -> Vec<(String, String)> {
        let is_alike = !LAYOUT.into_iter().any(|name| has(own, name));
        joined(own, earlier, |name| {
            SHAPING.contains(&name)
                || is_alike && (LAYOUT.contains(&name) || WITH_LAYOUT.contains(&name))
        })
    }

    /// More rows have all the `earlier` options. Their `own` replace those, unless that would give
    /// other labels.
    pub fn for_more_rows(own: &Pairs, earlier: &Pairs) -> Result<Vec<(String, String)>> {
        match own.iter().find(|pair| SHAPING.contains(&&pair.0[..]) && !earlier.contains(pair)) {
            Some((name, _)) => Err(Fault::Option.because(format!(
                "`{name}`: the new rows must get their labels as the earlier ones did: leave it out, or upload all the rows anew"
            ))),
            None => Ok(joined(own, earlier, |_| true)),
        }
    }

    /// For new samples of a result that has these `tokens`. None of those is taken for anything
    /// else.
    #[must_use]
    pub fn knowing(self, tokens: &Labels) -> Self {
        Self {
            known_tokens: tokens.iter().map(str::to_owned).collect(),
            ..self
        }
    }

    /// For new samples that have nothing but their ids.
    pub(crate) fn for_lone_samples(&self) -> Self {
        Self {
            mode1: Vec::new(),
            mode2: Vec::new(),
            token: None,
            count: None,
            text: None,
            sample_id: None,
            samples: Some(Samples::Separate),
            ..self.clone()
        }
    }
}
