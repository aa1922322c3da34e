//! Today's routes against each release's. The HTTP tests hold `openapi.yaml` to the server.

use serde_json::{Value, json};

use crate::compatibility::breaks;

const RELEASES: [&str; 2] = [
    include_str!("format_1/openapi.yaml"),
    include_str!("format_2/openapi.yaml"),
];

fn document(text: &str) -> Value {
    yaml_serde::from_str(text).unwrap()
}

#[test]
fn no_released_route_parameter_field_or_value_is_lost() {
    let today = document(include_str!("../../openapi.yaml"));
    for release in RELEASES {
        assert_eq!(breaks(&document(release), &today), [""; 0]);
    }
}

/// The breaks once the value at `pointer` is replaced, or removed if the new one is null.
fn breaks_after(released: &Value, pointer: &str, value: Value) -> Vec<String> {
    let mut changed = released.clone();
    let (parent, key) = pointer.rsplit_once('/').unwrap();
    match (changed.pointer_mut(parent).expect(pointer), value) {
        (Value::Object(fields), Value::Null) => {
            drop(fields.remove(&key.replace("~1", "/")).expect(pointer))
        }
        (Value::Array(items), Value::Null) => drop(items.remove(key.parse().unwrap())),
        (Value::Array(items), value) => items.push(value),
        (object, value) => object[key] = value,
    }
    breaks(released, &changed)
}

#[test]
fn each_kind_of_break_is_caught_and_no_addition_is() {
    let released = document(RELEASES[0]);
    let route = |rest: &str| format!("/paths/~1v1~1jobs/{rest}");
    let schema = |rest: &str| format!("/components/schemas/{rest}");
    let parameter = |is_required| json!({"name": "new", "in": "query", "required": is_required});
    let text = || json!({"type": "string"});
    for (pointer, value, expected) in [
        (route("post"), Value::Null, "post /v1/jobs is gone"),
        (route("get/operationId"), json!("other"), "has another id"),
        (
            route("get/parameters/0"),
            Value::Null,
            "query status is gone",
        ),
        (
            route("get/parameters/0/required"),
            json!(true),
            "query status became required",
        ),
        (
            route("get/parameters/-"),
            parameter(true),
            "query new became required",
        ),
        (route("post/responses/202"), Value::Null, "202 is gone"),
        (
            route("post/responses/202/headers"),
            Value::Null,
            "header Location is gone",
        ),
        (
            route("post/requestBody/content/application~1json"),
            Value::Null,
            "json is gone",
        ),
        (
            schema("Method/enum/1"),
            Value::Null,
            "lost the value \"hosvd\"",
        ),
        (schema("Errors/properties/l1"), Value::Null, ".l1 is gone"),
        (
            schema("Errors/properties/l1"),
            text(),
            ".l1 changed its type",
        ),
        (
            schema("Errors/properties/l1/type"),
            json!(["number", "null"]),
            "can have a new type",
        ),
        (
            schema("Errors/required/1"),
            Value::Null,
            ".l1 became optional",
        ),
        (
            schema("Core/properties/values/items"),
            text(),
            ".values[] changed its type",
        ),
        (
            schema("JobBody/oneOf/4"),
            Value::Null,
            "lost the value \"stability\"",
        ),
        (
            schema("JobBody/oneOf/0/required/-"),
            json!("seed"),
            ".seed became required",
        ),
        (
            schema("SimulationBody/properties/missing/maximum"),
            json!(0.5),
            "takes fewer values",
        ),
    ] {
        let found = breaks_after(&released, &pointer, value);
        assert!(
            found.iter().any(|line| line.ends_with(expected)),
            "{pointer}: {found:?}"
        );
    }
    for (pointer, value) in [
        (route("get/parameters/-"), parameter(false)),
        (schema("Method/enum/-"), json!("new")),
        (schema("Errors/properties/new"), text()),
        (schema("JobBody/oneOf/0/properties/new"), text()),
        (schema("JobBody/oneOf/0/required/1"), Value::Null),
    ] {
        assert_eq!(
            breaks_after(&released, &pointer, value),
            [""; 0],
            "{pointer}"
        );
    }
}
