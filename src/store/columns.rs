//! The enums that are stored as text, under the names that they have in JSON.

use engine::phrase::named;
use serde::Deserialize;
use serde::de::value::{Error, StrDeserializer};
use sqlx::encode::IsNull;
use sqlx::error::BoxDynError;
use sqlx::sqlite::{SqliteTypeInfo, SqliteValueRef};
use sqlx::{Database, Decode, Encode, Sqlite, Type};

use crate::access::Role;
use crate::job::{Kind, Status};

// sqlx can derive these, but its macros build a second copy of the driver and of tokio.
macro_rules! stored_by_name {
    ($($name:ty),*) => {$(
        impl Type<Sqlite> for $name {
            fn type_info() -> SqliteTypeInfo {
                <str as Type<Sqlite>>::type_info()
            }
        }

        impl Encode<'_, Sqlite> for $name {
            fn encode_by_ref(
                &self,
                buffer: &mut <Sqlite as Database>::ArgumentBuffer,
            ) -> Result<IsNull, BoxDynError> {
                <String as Encode<Sqlite>>::encode(named(self), buffer)
            }
        }

        impl<'r> Decode<'r, Sqlite> for $name {
            fn decode(value: SqliteValueRef<'r>) -> Result<Self, BoxDynError> {
                let name = <&str as Decode<Sqlite>>::decode(value)?;
                Ok(Self::deserialize(StrDeserializer::<Error>::new(name))?)
            }
        }
    )*};
}

stored_by_name!(Kind, Role, Status);
