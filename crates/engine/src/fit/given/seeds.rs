//! Topics of which only a few tokens are known.

use ndarray::Array2;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::data::lineage::taxa::{Taxon, folded};
use crate::phrase::{listed, quoted};
use crate::{FitError, Labels};

const FIELD: &str = "seed_tokens";

/// The name of each seeded topic and its tokens, in order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Map<String, Value>", into = "Map<String, Value>")]
pub struct Seeds(pub Vec<(String, Vec<String>)>);

impl TryFrom<Map<String, Value>> for Seeds {
    type Error = String;

    fn try_from(topics: Map<String, Value>) -> Result<Self, String> {
        let topic = |(name, tokens): (String, Value)| match tokens {
            Value::String(only) => Ok((name, vec![only])),
            list => match serde_json::from_value(list) {
                Ok(tokens) => Ok((name, tokens)),
                Err(_) => Err(format!(
                    "{} is not a list of texts: put each token in quotes",
                    quoted(&name)
                )),
            },
        };
        topics
            .into_iter()
            .map(topic)
            .collect::<Result<_, _>>()
            .map(Self)
    }
}

impl From<Seeds> for Map<String, Value> {
    fn from(Seeds(topics): Seeds) -> Self {
        topics
            .into_iter()
            .map(|(name, tokens)| (name, tokens.into()))
            .collect()
    }
}

impl Seeds {
    /// Tokens x topics, with equal weights on each topic's seeds. A seed is a label. Failing that, it
    /// stands for all the tokens that have it in any letter case, as their name or in their lineage.
    pub(crate) fn among(&self, tokens: &Labels) -> Result<Array2<f64>, FitError> {
        let refusal = |reason: String| Err(FitError::parameter(FIELD, reason));
        if self.0.is_empty() || self.0.iter().any(|(_, seeds)| seeds.is_empty()) {
            return refusal(
                "it is empty, or has a topic without tokens: give each topic at least one".into(),
            );
        }
        let mut by_name: foldhash::HashMap<String, Vec<usize>> = Default::default();
        for (token, taxon) in Taxon::all(tokens).iter().enumerate() {
            for name in taxon.names().chain([folded(&tokens[token])]) {
                by_name.entry(name).or_default().push(token);
            }
        }
        let mut topics = Array2::zeros((tokens.len(), self.0.len()));
        for ((name, seeds), mut topic) in self.0.iter().zip(topics.columns_mut()) {
            for seed in seeds {
                let Some(found) = by_name.get(&folded(seed)) else {
                    let is_like = |token: &&str| folded(token).contains(&folded(seed));
                    let remedy = match listed(tokens.iter().filter(is_like), 5) {
                        none if none.is_empty() => {
                            format!("spell it as they do, such as {}", listed(tokens.iter(), 3))
                        }
                        some => format!("choose from {some}"),
                    };
                    return refusal(format!(
                        "the data have no token {} for {}: {remedy}",
                        quoted(seed),
                        quoted(name)
                    ));
                };
                match found.iter().find(|&&token| tokens[token] == *seed) {
                    Some(&token) => topic[token] = 1.0,
                    None => found.iter().for_each(|&token| topic[token] = 1.0),
                }
            }
            topic /= topic.sum();
        }
        Ok(topics)
    }
}
