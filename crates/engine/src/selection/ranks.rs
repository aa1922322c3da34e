//! Ranks as they are asked for, and the rules that hold for every method's.

use std::fmt;

use serde::de::{self, Deserializer, SeqAccess, Visitor};
use serde::{Deserialize, Serialize, Serializer};
use utoipa::openapi::schema::{ArrayBuilder, ObjectBuilder, OneOfBuilder, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

use crate::FitError;

/// These keep each dense step of a fit short enough to cancel between two of them.
const MOST_GROUP_PAIRS: usize = 1024;
const MOST_COMPONENTS: usize = 200;
/// A search goes no higher in any mode.
pub const MOST_SEARCHED: usize = 32;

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

impl From<Ranks> for [Option<usize>; 3] {
    fn from(ranks: Ranks) -> Self {
        ranks.0
    }
}

impl From<[Option<usize>; 3]> for Ranks {
    fn from(ranks: [Option<usize>; 3]) -> Self {
        Self(ranks)
    }
}

pub(crate) fn check_ranks(ranks: [usize; 3], shape: [usize; 3]) -> Result<(), FitError> {
    for (mode, (rank, size)) in (1..).zip(ranks.into_iter().zip(shape)) {
        let most = size.min(MOST_COMPONENTS);
        if !(1..=most).contains(&rank) {
            let reason = format!(
                "the rank of mode {mode} is {rank} and its size is {size}: choose from 1 to {most}"
            );
            return Err(FitError::parameter("ranks", reason));
        }
    }
    if ranks[0] * ranks[1] > MOST_GROUP_PAIRS {
        let reason =
            format!("the first two multiply to more than {MOST_GROUP_PAIRS}: lower one of them");
        return Err(FitError::parameter("ranks", reason));
    }
    Ok(())
}

/// False if the rank of `axis` is above the product of the other two. Many factors then give one
/// fit.
pub(crate) fn is_identifiable(ranks: [usize; 3], axis: usize) -> bool {
    ranks[axis].pow(2) <= ranks.iter().product()
}

pub const AUTO: &str = "auto";

impl Serialize for Ranks {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if *self == Self::AUTO {
            return serializer.serialize_str(AUTO);
        }
        self.0
            .map(|rank| rank.map_or(serde_json::Value::from(AUTO), Into::into))
            .serialize(serializer)
    }
}

/// One of the three.
struct Rank(Option<usize>);

impl<'de> Deserialize<'de> for Rank {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = serde_json::Value::deserialize(deserializer)?;
        // Spreadsheets and R write whole numbers with a point.
        match value
            .as_f64()
            .filter(|rank| rank.fract() == 0.0 && *rank >= 0.0)
        {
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
                let ranks: Vec<Rank> = std::iter::from_fn(|| items.next_element().transpose())
                    .collect::<Result<_, _>>()?;
                let three = <[Rank; 3]>::try_from(ranks)
                    .map_err(|ranks| de::Error::invalid_length(ranks.len(), &self))?;
                Ok(Ranks(three.map(|rank| rank.0)))
            }
        }
        deserializer.deserialize_any(Three)
    }
}

impl PartialSchema for Ranks {
    fn schema() -> utoipa::openapi::RefOr<Schema> {
        let auto = || {
            ObjectBuilder::new()
                .schema_type(Type::String)
                .enum_values(Some([AUTO]))
        };
        let number = ObjectBuilder::new()
            .schema_type(Type::Integer)
            .minimum(Some(1))
            .maximum(Some(200));
        let three = ArrayBuilder::new().items(OneOfBuilder::new().item(number).item(auto()));
        let three = three
            .min_items(Some(3))
            .max_items(Some(3))
            .examples([serde_json::json!([2, 3, 4])]);
        Schema::OneOf(OneOfBuilder::new().item(three).item(auto()).build()).into()
    }
}

impl ToSchema for Ranks {}
