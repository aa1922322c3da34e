//! Ranks: as asked for, and how those left `auto` are chosen.

pub mod scree;
pub mod search;
#[cfg(test)]
mod tests;

use std::fmt;

use serde::de::{self, Deserializer, SeqAccess, Visitor};
use serde::{Deserialize, Serialize, Serializer};
use utoipa::openapi::schema::{ArrayBuilder, ObjectBuilder, OneOfBuilder, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

use super::params::Checked;
use super::validation::Validation;
use super::{Control, FitError, Method, VertexHunting, holdout};
use crate::tensor::Mode;
use crate::tensor::corpus::Corpus;
use scree::Spectrum;
use search::{Candidate, DEFAULT_MIN_GAIN};

/// A search goes no higher in any mode.
pub const MOST_SEARCHED: usize = 32;
const FOLDS: usize = 5;
/// One fold of a corpus with this many nonzeros is evidence enough. A smaller one is scored on more.
const AMPLE_NONZEROS: usize = 200_000;

/// The numbers of mode-1 groups, mode-2 groups and topics. Make it from `[usize; 3]`, or from
/// `[Option<usize>; 3]` with `None` for each that the fit should choose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ranks([Option<usize>; 3]);

impl Ranks {
    /// Leaves all three to the fit.
    pub const AUTO: Self = Self([None; 3]);

    pub(crate) fn asked(self) -> [Option<usize>; 3] {
        self.0
    }
}

impl From<[usize; 3]> for Ranks {
    fn from(ranks: [usize; 3]) -> Self {
        Self(ranks.map(Some))
    }
}

impl From<[Option<usize>; 3]> for Ranks {
    fn from(ranks: [Option<usize>; 3]) -> Self {
        Self(ranks)
    }
}

/// The evidence for ranks that were left `auto`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct RankChoice {
    pub asked: Ranks,
    pub ranks: [usize; 3],
    /// Each mode's spectrum. Where it drops clearly to sampling noise, the search starts at the drop.
    pub scree: [Spectrum; 3],
    /// How many fifths of the cells were held out in turn.
    pub folds: usize,
    /// Every set of ranks that was tried, in order.
    pub candidates: Vec<Candidate>,
}

/// Starts from what the scree shows beyond doubt, and adds components while held-out cells gain enough.
pub fn choose(corpus: &Corpus, modes: &[Mode; 3], params: &Checked, control: &Control) -> Result<RankChoice, FitError> {
    let scree = scree::spectra(corpus, modes, params.draws, scree::DEFAULT_COUNT, &control.part(None, 0.0..0.1))?;
    let mut start =
        [0, 1, 2].map(|axis| if params.is_auto[axis] { scree[axis].clear_rank() } else { params.ranks[axis] });
    // The ranks belong to the data, so the method that finds them best and soonest chooses for all that share its model.
    let judge = match params.method {
        Method::HosvdEm | Method::Nncp => params.clone(),
        _ => Checked { vertex_hunting: VertexHunting::Spa, ..params.with_method(Method::HosvdEm) },
    };
    if judge.method == Method::Nncp || search::refusal(start, corpus.shape, &judge).is_some() {
        start = params.ranks;
    }
    let nonzeros: usize = corpus.cells.iter().map(|cell| cell.span().len()).sum();
    let mut folds = holdout::folds(corpus, FOLDS, params.seed);
    folds.truncate(AMPLE_NONZEROS.div_ceil(nonzeros));
    let validation = Validation { corpus, modes, folds };
    let search = |start, span| search::greedy(&validation, start, &judge, DEFAULT_MIN_GAIN, &control.part(None, span));
    let (mut candidates, mut ranks) = search(start, 0.1..0.9)?;
    // The scree also sees what sets single cells apart, which no groups can carry.
    if start != params.ranks && (0..3).any(|axis| params.is_auto[axis] && ranks[axis].pow(2) > ranks.iter().product()) {
        (candidates, ranks) = search(params.ranks, 0.9..1.0)?;
    }
    let asked = Ranks([0, 1, 2].map(|axis| (!params.is_auto[axis]).then_some(params.ranks[axis])));
    Ok(RankChoice { asked, ranks, scree, folds: validation.folds.len(), candidates })
}

const AUTO: &str = "auto";

impl Serialize for Ranks {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if *self == Self::AUTO {
            return serializer.serialize_str(AUTO);
        }
        self.0.map(|rank| rank.map_or(serde_json::Value::from(AUTO), Into::into)).serialize(serializer)
    }
}

/// One of the three.
struct Rank(Option<usize>);

impl<'de> Deserialize<'de> for Rank {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = serde_json::Value::deserialize(deserializer)?;
        // Spreadsheets and R write whole numbers with a point.
        match value.as_f64().filter(|rank| rank.fract() == 0.0 && *rank >= 0.0) {
            Some(rank) => Ok(Self(Some(rank as usize))),
            None if value == AUTO => Ok(Self(None)),
            None => Err(de::Error::custom("expected a whole number or \"auto\"")),
        }
    }
}

impl<'de> Deserialize<'de> for Ranks {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Three;
        impl<'de> Visitor<'de> for Three {
            type Value = Ranks;

            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("\"auto\" or a list of three ranks, such as [3, \"auto\", 5]")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Ranks, E> {
                if text == AUTO {
                    Ok(Ranks::AUTO)
                } else {
                    Err(E::invalid_value(de::Unexpected::Other("other text"), &self))
                }
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Ranks, A::Error> {
                let ranks: Vec<Rank> =
                    std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>()?;
                let three =
                    <[Rank; 3]>::try_from(ranks).map_err(|ranks| de::Error::invalid_length(ranks.len(), &self))?;
                Ok(Ranks(three.map(|rank| rank.0)))
            }
        }
        deserializer.deserialize_any(Three)
    }
}

impl PartialSchema for Ranks {
    fn schema() -> utoipa::openapi::RefOr<Schema> {
        let auto = || ObjectBuilder::new().schema_type(Type::String).enum_values(Some([AUTO]));
        let number = ObjectBuilder::new().schema_type(Type::Integer).minimum(Some(1)).maximum(Some(200));
        let three = ArrayBuilder::new().items(OneOfBuilder::new().item(number).item(auto()));
        let three = three.min_items(Some(3)).max_items(Some(3)).examples([serde_json::json!([2, 3, 4])]);
        Schema::OneOf(OneOfBuilder::new().item(three).item(auto()).build()).into()
    }
}

impl ToSchema for Ranks {}
