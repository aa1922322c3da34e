//! A parameter that the data can choose.

use std::ops::RangeInclusive;

use serde::de::{self, Deserializer};
use serde::{Deserialize, Serialize, Serializer};
use utoipa::openapi::schema::{ObjectBuilder, OneOfBuilder, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

use super::error::within;
use crate::FitError;

pub const AUTO: &str = "auto";

/// A number, or `auto` to let the data choose it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Setting {
    /// The data choose.
    Auto,
    /// This much.
    Amount(f64),
}

impl Setting {
    pub(crate) const NONE: Self = Self::Amount(0.0);

    pub(crate) fn within(
        self,
        field: &'static str,
        range: RangeInclusive<f64>,
    ) -> Result<Self, FitError> {
        match self {
            Self::Auto => Ok(self),
            Self::Amount(amount) => within(field, amount, range).map(Self::Amount),
        }
    }
}

impl From<f64> for Setting {
    fn from(amount: f64) -> Self {
        Self::Amount(amount)
    }
}

impl Serialize for Setting {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Auto => serializer.serialize_str(AUTO),
            Self::Amount(amount) => serializer.serialize_f64(amount),
        }
    }
}

impl<'de> Deserialize<'de> for Setting {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = serde_json::Value::deserialize(deserializer)?;
        match value.as_f64() {
            Some(amount) => Ok(Self::Amount(amount)),
            None if value == AUTO => Ok(Self::Auto),
            None => Err(de::Error::custom("expected a number or \"auto\"")),
        }
    }
}

impl PartialSchema for Setting {
    fn schema() -> utoipa::openapi::RefOr<Schema> {
        let auto = ObjectBuilder::new()
            .schema_type(Type::String)
            .enum_values(Some([AUTO]));
        let amount = ObjectBuilder::new()
            .schema_type(Type::Number)
            .minimum(Some(0));
        Schema::OneOf(OneOfBuilder::new().item(amount).item(auto).build()).into()
    }
}

impl ToSchema for Setting {}
