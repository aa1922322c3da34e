//! The four kinds of value that are stored, and how our own types become them.

use std::borrow::Cow;

use engine::phrase::named;
use serde::Deserialize;
use serde::de::value::{Error, StrDeserializer};
use uuid::Uuid;

use crate::access::Role;
use crate::job::{Kind, Status};

/// A null has a kind too, because PostgreSQL asks for it.
pub enum Value<'a> {
    Integer(Option<i64>),
    Real(f64),
    Text(Option<Cow<'a, str>>),
    Bytes(&'a [u8]),
}

impl Value<'_> {
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Integer(None) | Self::Text(None))
    }
}

pub trait FromValue<'a>: Sized {
    /// `None` if it is of another kind, or out of range.
    fn from_value(value: Value<'a>) -> Option<Self>;
}

impl<'a, T: FromValue<'a>> FromValue<'a> for Option<T> {
    fn from_value(value: Value<'a>) -> Option<Self> {
        match value.is_null() {
            true => Some(None),
            false => T::from_value(value).map(Some),
        }
    }
}

macro_rules! stored_as_integer {
    ($($name:ty => $decode:expr),*) => {$(
        impl From<$name> for Value<'_> {
            /// Only a size in bytes can be too large, and then it stands for no limit.
            fn from(number: $name) -> Self {
                Self::Integer(Some(i128::from(number).try_into().unwrap_or(i64::MAX)))
            }
        }

        impl From<Option<$name>> for Value<'_> {
            fn from(number: Option<$name>) -> Self {
                number.map_or(Self::Integer(None), Self::from)
            }
        }

        impl FromValue<'_> for $name {
            fn from_value(value: Value) -> Option<Self> {
                match value {
                    Value::Integer(number) => number.and_then($decode),
                    _ => None,
                }
            }
        }
    )*};
}

stored_as_integer!(
    i64 => Some,
    u64 => |number| number.try_into().ok(),
    u32 => |number| number.try_into().ok(),
    bool => |number| Some(number != 0)
);

macro_rules! stored_as_text {
    ($($name:ty => $encode:expr, $decode:expr;)*) => {$(
        impl From<$name> for Value<'_> {
            fn from(value: $name) -> Self {
                Some(value).into()
            }
        }

        impl From<Option<$name>> for Value<'_> {
            fn from(value: Option<$name>) -> Self {
                Self::Text(value.as_ref().map($encode).map(Cow::Owned))
            }
        }

        impl FromValue<'_> for $name {
            fn from_value(value: Value) -> Option<Self> {
                match value {
                    Value::Text(text) => text.and_then($decode),
                    _ => None,
                }
            }
        }
    )*};
}

stored_as_text! {
    String => String::clone, |text| Some(text.into_owned());
    Uuid => Uuid::to_string, |text| text.parse().ok();
    Kind => named, by_name;
    Role => named, by_name;
    Status => named, by_name;
}

/// An enum is stored under the name that it has in JSON.
pub fn by_name<T: for<'a> Deserialize<'a>>(name: Cow<str>) -> Option<T> {
    T::deserialize(StrDeserializer::<Error>::new(&name)).ok()
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(Some(text.into()))
    }
}

impl<'a> From<&'a String> for Value<'a> {
    fn from(text: &'a String) -> Self {
        text.as_str().into()
    }
}

impl<'a> From<&'a Option<String>> for Value<'a> {
    fn from(text: &'a Option<String>) -> Self {
        Self::Text(text.as_deref().map(Cow::Borrowed))
    }
}

impl From<f64> for Value<'_> {
    fn from(number: f64) -> Self {
        Self::Real(number)
    }
}

impl FromValue<'_> for f64 {
    fn from_value(value: Value) -> Option<Self> {
        match value {
            Value::Real(number) => Some(number),
            _ => None,
        }
    }
}

impl<'a> From<&'a [u8]> for Value<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self::Bytes(bytes)
    }
}

impl<'a> FromValue<'a> for &'a [u8] {
    fn from_value(value: Value<'a>) -> Option<Self> {
        match value {
            Value::Bytes(bytes) => Some(bytes),
            _ => None,
        }
    }
}
