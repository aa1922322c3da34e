//! Ranks as JSON and as text.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::Value;
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{AnyOfBuilder, ArrayBuilder, ObjectBuilder, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

use super::{MOST_COMPONENTS, Ranks};
use crate::FitError;
use crate::base::setting::AUTO;
use crate::data::axes::{MOST_PARTS, PerAxis};

impl Ranks {
    fn to_json(self) -> Value {
        if self == Self::AUTO {
            return AUTO.into();
        }
        let one = |rank: &Option<usize>| rank.map_or(Value::from(AUTO), Into::into);
        let of_mode = |axis: usize| match self.0.of_mode(axis) {
            [only] => one(only),
            several => several.iter().map(one).collect(),
        };
        (0..3).map(of_mode).collect()
    }
}

/// The rank of one mode, or those of its parts.
struct OfMode(Vec<Option<usize>>);

impl<'de> Deserialize<'de> for OfMode {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Spreadsheets and R write whole numbers with a point.
        let one = |value: &Value| match value.as_f64() {
            Some(rank) if rank.fract() == 0.0 && rank >= 0.0 => Ok(Some(rank as usize)),
            None if value == AUTO => Ok(None),
            _ => Err(de::Error::custom(
                "expected a whole number or \"auto\" for each rank",
            )),
        };
        match Value::deserialize(deserializer)? {
            Value::Array(several) => several.iter().map(one).collect::<Result<_, _>>().map(Self),
            only => Ok(Self(vec![one(&only)?])),
        }
    }
}

struct ThreeModes;

impl<'de> de::Visitor<'de> for ThreeModes {
    type Value = Ranks;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("\"auto\" or a list of three ranks, such as [3, \"auto\", 5]")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Ranks, E> {
        match text.trim() {
            AUTO => Ok(Ranks::AUTO),
            list => Ranks::deserialize(as_list(list)).map_err(E::custom),
        }
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut items: A) -> Result<Ranks, A::Error> {
        let modes: Vec<OfMode> =
            std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>()?;
        let [OfMode(first), OfMode(second), OfMode(topics)] = &modes[..] else {
            return Err(de::Error::invalid_length(modes.len(), &self));
        };
        let ranks = match topics[..] {
            [topics] => PerAxis::new([first, second], topics),
            _ => None,
        };
        ranks.map(Ranks).ok_or_else(|| {
            de::Error::custom(format!(
                "give modes 1 and 2 from 1 to {MOST_PARTS} ranks each, and the topics one"
            ))
        })
    }
}

/// `3x2,auto,5` as `[[3, 2], "auto", 5]`.
fn as_list(text: &str) -> Value {
    let one = |text: &str| {
        text.trim()
            .parse::<f64>()
            .map_or(text.trim().into(), Value::from)
    };
    let of_mode = |text: &str| match text.split(['x', 'X', '×']).collect::<Vec<_>>()[..] {
        [only] => one(only),
        ref several => several.iter().copied().map(one).collect(),
    };
    text.trim_matches(['[', ']', ' '])
        .split(',')
        .map(of_mode)
        .collect()
}

impl FromStr for Ranks {
    type Err = FitError;

    fn from_str(text: &str) -> Result<Self, FitError> {
        Self::deserialize(Value::from(text))
            .map_err(|error| FitError::parameter("ranks", error.to_string()))
    }
}

impl fmt::Display for Ranks {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let one = |rank: &Option<usize>| rank.map_or(AUTO.into(), |rank| rank.to_string());
        let of_mode = |axis| {
            self.0
                .of_mode(axis)
                .iter()
                .map(one)
                .collect::<Vec<_>>()
                .join("x")
        };
        formatter.write_str(&[0, 1, 2].map(of_mode).join(","))
    }
}

impl Serialize for Ranks {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_json().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Ranks {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ThreeModes)
    }
}

impl PartialSchema for Ranks {
    fn schema() -> RefOr<Schema> {
        let by_part = ArrayBuilder::new()
            .items(rank_schema())
            .min_items(Some(1))
            .max_items(Some(MOST_PARTS))
            .description(Some(
                "For mode 1 or 2: one rank for each column that it combines.",
            ));
        let three = ArrayBuilder::new()
            .items(rank_schema().item(by_part))
            .min_items(Some(3))
            .max_items(Some(3))
            .examples([serde_json::json!([2, 3, 4])]);
        Schema::AnyOf(AnyOfBuilder::new().item(three).item(auto_schema()).build()).into()
    }
}

fn auto_schema() -> ObjectBuilder {
    ObjectBuilder::new()
        .schema_type(Type::String)
        .enum_values(Some([AUTO]))
}

fn rank_schema() -> AnyOfBuilder {
    let number = ObjectBuilder::new()
        .schema_type(Type::Integer)
        .minimum(Some(1))
        .maximum(Some(MOST_COMPONENTS));
    AnyOfBuilder::new().item(number).item(auto_schema())
}

impl ToSchema for Ranks {}
