//! Puts the OpenAPI document in the shapes that generators of clients and Swagger UI can follow.
//! `clients/generated` holds it to that.

use serde_json::{Map, Value, json};

const FORM: &str = "multipart/form-data";

pub fn reshape(document: &mut Value) {
    let Some(schemas) = document["components"]["schemas"].as_object_mut() else {
        return;
    };
    schemas.values_mut().for_each(drop_empty_defaults);
    // One form serves all the kinds of job, so the default of one would be refused by the others.
    for field in values(&mut schemas["JobForm"]["properties"]) {
        field
            .as_object_mut()
            .map(|field| field.shift_remove("default"));
    }
    name_requests(schemas);
    name_results(schemas);
    let schemas = schemas.clone();
    for operation in values(&mut document["paths"]).flat_map(values) {
        if let Some(Value::Object(content)) = operation.pointer_mut("/requestBody/content") {
            lead_with_form(content, &schemas);
        }
        if let Some(Value::Object(content)) = operation.pointer_mut("/responses/200/content") {
            add_plain_type(content);
            flatten_result(content, &schemas);
        }
    }
}

fn values(object: &mut Value) -> impl Iterator<Item = &mut Value> {
    object.as_object_mut().into_iter().flat_map(Map::values_mut)
}

fn reference(name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{name}")})
}

/// Tools send a default of null as the text `null`, or refuse it for a field with a type.
fn drop_empty_defaults(schema: &mut Value) {
    for field in schema.get_mut("properties").into_iter().flat_map(values) {
        let is_empty = [json!(null), json!([]), json!({})].contains(&field["default"]);
        if let Some(field) = field.as_object_mut().filter(|_| is_empty) {
            field.shift_remove("default");
        }
    }
    for choice in schema
        .get_mut("oneOf")
        .and_then(Value::as_array_mut)
        .into_iter()
        .flatten()
    {
        drop_empty_defaults(choice);
    }
}

/// Stores each kind's schema under a name such as `RankSearchResult`, and returns a choice between
/// those. A choice without names gets names from its generator, which can collide.
fn named_choice(schemas: &mut Map<String, Value>, noun: &str, by_kind: &[(Value, Value)]) -> Value {
    let mut mapping = Map::new();
    for (kind, schema) in by_kind {
        let kind = kind.as_str().unwrap_or_default();
        let capitalized = |word: &str| word[..1].to_uppercase() + &word[1..];
        let name = kind.split('_').map(capitalized).collect::<String>() + noun;
        mapping.insert(kind.into(), reference(&name)["$ref"].take());
        schemas.insert(name, schema.clone());
    }
    let choices: Vec<Value> = mapping.values().map(|path| json!({"$ref": path})).collect();
    json!({"oneOf": choices, "discriminator": {"propertyName": "kind", "mapping": mapping}})
}

fn choices(schema: &Value) -> impl Iterator<Item = &Value> {
    schema["oneOf"].as_array().into_iter().flatten()
}

fn kind_of(schema: &Value) -> Value {
    schema["properties"]["kind"]["enum"][0].clone()
}

fn name_requests(schemas: &mut Map<String, Value>) {
    let by_kind: Vec<_> = choices(&schemas["JobBody"])
        .map(|body| (kind_of(body), body.clone()))
        .collect();
    let choice = named_choice(schemas, "Request", &by_kind);
    // A fit need not state its kind, so that cannot be what tells them apart.
    schemas["JobBody"] = json!({
        "oneOf": choice["oneOf"],
        "examples": [{"tensor_id": uuid::Uuid::nil(), "ranks": [2, 3, 4]}],
    });
}

/// Generators cannot add shared fields to a choice, so each kind's result gets them itself.
fn name_results(schemas: &mut Map<String, Value>) {
    let shared = schemas["JobResult"]["allOf"][1].clone();
    let whole = |own: &Value| {
        let parts = &own["allOf"];
        (
            kind_of(&parts[1]),
            json!({"allOf": [parts[0], parts[1], shared]}),
        )
    };
    let mut by_kind: Vec<_> = choices(&schemas["Analysis"]).map(whole).collect();
    schemas["Analysis"] = named_choice(schemas, "Result", &by_kind);
    by_kind.push((
        json!("fit"),
        json!({"allOf": [reference("FitSummary"), shared]}),
    ));
    schemas["JobResult"] = named_choice(schemas, "Result", &by_kind);
    schemas["Content"] = schemas["JobResult"].clone();
}

/// A choice within a choice loses its types, so flat rows join the kinds of result.
fn flatten_result(content: &mut Map<String, Value>, schemas: &Map<String, Value>) {
    let schema = content
        .get_mut("application/json")
        .map(|answer| &mut answer["schema"]);
    if let Some(schema) = schema.filter(|schema| schema["anyOf"][0] == reference("JobResult")) {
        let all = choices(&schemas["JobResult"]).chain([&schema["anyOf"][1]]);
        *schema = json!({"oneOf": all.collect::<Vec<_>>()});
    }
}

/// Some tools use only the first kind of body, and only a form can carry files. Its lists are sent
/// as repeated fields.
fn lead_with_form(content: &mut Map<String, Value>, schemas: &Map<String, Value>) {
    let Some(mut form) = content.shift_remove(FORM) else {
        return;
    };
    let name = form["schema"]["$ref"]
        .as_str()
        .and_then(|path| path.rsplit('/').next());
    let fields = name.and_then(|name| schemas[name]["properties"].as_object());
    let lists = fields
        .into_iter()
        .flatten()
        .filter(|(_, field)| field["type"] == "array");
    let repeated = lists.map(|(name, _)| (name.clone(), json!({"style": "form", "explode": true})));
    form["encoding"] = Value::Object(repeated.collect());
    content.shift_insert(0, FORM.into(), form);
}

/// Some generators drop an answer whose media type they do not know, so a general one follows it.
fn add_plain_type(content: &mut Map<String, Value>) {
    let is_known = |name: &String| name.starts_with("text/") || name == "application/json";
    if let Some(own) = content
        .values()
        .next()
        .filter(|_| !content.keys().any(is_known))
    {
        let is_text = own["schema"]["type"] == "string";
        let name = if is_text {
            "text/plain"
        } else {
            "application/octet-stream"
        };
        content.insert(name.into(), own.clone());
    }
}
