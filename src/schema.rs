//! The fields of a type's schema, for the API's bodies and the command's flags.

use utoipa::PartialSchema;
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{Object, Schema};

/// As one object, with those of its flattened parts last.
pub fn object<T: PartialSchema>() -> Object {
    flattened(T::schema())
}

fn flattened(schema: RefOr<Schema>) -> Object {
    match schema {
        RefOr::T(Schema::Object(object)) => object,
        RefOr::T(Schema::AllOf(all)) => {
            let mut parts: Vec<Object> = all.items.into_iter().map(flattened).collect();
            let mut own = parts.pop().unwrap_or_default();
            own.properties
                .extend(parts.into_iter().flat_map(|part| part.properties));
            own
        }
        _ => Object::new(),
    }
}
