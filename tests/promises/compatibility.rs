//! What a client of one OpenAPI document would lose under another.

use serde_json::{Map, Value, json};

type Schema = Map<String, Value>;

/// What the server takes may only grow, and what it promises to give may not shrink.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Request,
    Response,
}

/// One line for each break. There are none if every client of `old` works with `new`.
pub fn breaks(old: &Value, new: &Value) -> Vec<String> {
    let mut comparison = Comparison {
        old,
        new,
        enclosing: Vec::new(),
        breaks: Vec::new(),
    };
    for (name, _) in entries(&old["components"]["schemas"]) {
        comparison.require(
            new["components"]["schemas"].get(name).is_some(),
            name,
            "is gone",
        );
    }
    for (path, item) in entries(&old["paths"]) {
        for (method, _) in entries(item).filter(|(key, _)| *key != "parameters") {
            comparison.operation(path, method);
        }
    }
    comparison.breaks
}

struct Comparison<'a> {
    old: &'a Value,
    new: &'a Value,
    /// The pairs of schemas whose comparison is under way, since one can contain itself.
    enclosing: Vec<[Value; 2]>,
    breaks: Vec<String>,
}

impl Comparison<'_> {
    fn require(&mut self, holds: bool, place: &str, otherwise: &str) -> bool {
        if !holds {
            self.breaks.push(format!("{place} {otherwise}"));
        }
        holds
    }

    fn operation(&mut self, path: &str, method: &str) {
        let place = &format!("{method} {path}");
        let items = [self.old, self.new].map(|document| &document["paths"][path]);
        let [old, new] = items.map(|item| &item[method]);
        if !self.require(new.is_object(), place, "is gone") {
            return;
        }
        self.require(
            old["operationId"] == new["operationId"],
            place,
            "has another id",
        );
        self.parameters(place, items.map(|item| parameters_of(item, method)));

        let bodies = [old, new].map(|operation| &operation["requestBody"]);
        self.require(
            !has_become_required(bodies),
            place,
            "has a body that became required",
        );
        self.content(&format!("{place}, body"), bodies, Side::Request);

        for (status, response) in entries(&old["responses"]) {
            let place = &format!("{place}, {status}");
            let now = &new["responses"][status];
            self.require(now.is_object(), place, "is gone");
            self.content(place, [response, now], Side::Response);
            for (name, _) in entries(&response["headers"]) {
                let place = &format!("{place}, header {name}");
                self.require(now["headers"].get(name).is_some(), place, "is gone");
            }
        }
    }

    fn parameters(&mut self, place: &str, [old, new]: [Schema; 2]) {
        for (name, parameter) in &old {
            let place = &format!("{place}, {name}");
            if self.require(new.contains_key(name), place, "is gone") {
                self.schema(
                    place,
                    [&parameter["schema"], &new[name]["schema"]],
                    Side::Request,
                );
            }
        }
        for (name, parameter) in &new {
            let is_demanded = has_become_required([old.get(name).unwrap_or_default(), parameter]);
            self.require(!is_demanded, &format!("{place}, {name}"), "became required");
        }
    }

    fn content(&mut self, place: &str, [old, new]: [&Value; 2], side: Side) {
        for (media_type, content) in entries(&old["content"]) {
            let place = &format!("{place} as {media_type}");
            let now = &new["content"][media_type];
            if self.require(now.is_object(), place, "is gone") {
                self.schema(place, [&content["schema"], &now["schema"]], side);
            }
        }
    }

    /// Each of the old alternatives must have a new one that breaks nothing.
    fn schema(&mut self, place: &str, [old, new]: [&Value; 2], side: Side) {
        let pair = [old.clone(), new.clone()];
        if self.enclosing.contains(&pair) {
            return;
        }
        let enclosing = [&self.enclosing[..], &[pair]].concat();
        let old = alternatives(self.old, old);
        let new = alternatives(self.new, new);
        let same_type = |a: &Schema, b: &Schema| a.get("type") == b.get("type");
        for before in &old {
            let attempts = new.iter().filter(|now| same_type(before, now)).map(|now| {
                let mut attempt = Comparison {
                    enclosing: enclosing.clone(),
                    breaks: Vec::new(),
                    ..*self
                };
                attempt.alternative(place, [&json!(before), &json!(now)], side);
                attempt.breaks
            });
            let fewest = attempts.min_by_key(Vec::len);
            self.require(fewest.is_some(), place, "changed its type");
            self.breaks.extend(fewest.into_iter().flatten());
        }
        let is_foreseen = |now: &Schema| old.iter().any(|before| same_type(before, now));
        let is_readable = side == Side::Request || new.iter().all(is_foreseen);
        self.require(is_readable, place, "can have a new type");
    }

    fn alternative(&mut self, place: &str, [old, new]: [&Value; 2], side: Side) {
        self.require(old["format"] == new["format"], place, "changed its format");
        for value in items(&old["enum"]) {
            let is_kept = new["enum"].is_null() || items(&new["enum"]).contains(value);
            self.require(is_kept, place, &format!("lost the value {value}"));
        }
        for (name, field) in entries(&old["properties"]) {
            let place = &format!("{place}.{name}");
            if self.require(new["properties"].get(name).is_some(), place, "is gone") {
                self.schema(place, [field, &new["properties"][name]], side);
            }
        }
        for inner in ["items", "additionalProperties"] {
            if old[inner].is_object() {
                self.schema(&format!("{place}[]"), [&old[inner], &new[inner]], side);
            }
        }
        for (at, item) in items(&old["prefixItems"]).iter().enumerate() {
            self.schema(
                &format!("{place}[{at}]"),
                [item, &new["prefixItems"][at]],
                side,
            );
        }

        let (fewer, more, change) = match side {
            Side::Request => (new, old, "became required"),
            Side::Response => (old, new, "became optional"),
        };
        for name in items(&fewer["required"]) {
            let place = &format!("{place}.{}", name.as_str().unwrap());
            self.require(items(&more["required"]).contains(name), place, change);
        }
        if side == Side::Request {
            self.require(!is_narrower([old, new]), place, "takes fewer values");
        }
    }
}

fn is_narrower([old, new]: [&Value; 2]) -> bool {
    let tightens = |key: &str, sign: f64| {
        let bound = |schema: &Value| schema[key].as_f64().map_or(f64::INFINITY, |x| sign * x);
        bound(new) < bound(old)
    };
    ["maximum", "maxItems", "maxLength"]
        .iter()
        .any(|key| tightens(key, 1.0))
        || ["minimum", "minItems", "minLength"]
            .iter()
            .any(|key| tightens(key, -1.0))
        || (old["enum"].is_null() && !new["enum"].is_null())
        || (old["additionalProperties"] != false && new["additionalProperties"] == false)
}

fn has_become_required([old, new]: [&Value; 2]) -> bool {
    old["required"] != true && new["required"] == true
}

/// Those of the path and of the operation, by place and name.
fn parameters_of(item: &Value, method: &str) -> Schema {
    let all = items(&item["parameters"])
        .iter()
        .chain(items(&item[method]["parameters"]));
    let name = |one: &Value| {
        ["in", "name"]
            .map(|key| one[key].as_str().unwrap())
            .join(" ")
    };
    all.map(|parameter| (name(parameter), parameter.clone()))
        .collect()
}

/// A schema as plain ones of a single type each, with references followed and `allOf` merged.
fn alternatives(document: &Value, schema: &Value) -> Vec<Schema> {
    if let Some(reference) = schema["$ref"].as_str() {
        let target = document.pointer(reference.trim_start_matches('#'));
        return target.map_or(Vec::new(), |target| alternatives(document, target));
    }
    if let Some(choices) = schema["oneOf"].as_array().or(schema["anyOf"].as_array()) {
        return choices
            .iter()
            .flat_map(|choice| alternatives(document, choice))
            .collect();
    }
    if let Some(parts) = schema["allOf"].as_array() {
        return parts.iter().fold(vec![Schema::new()], |wholes, part| {
            let parts = alternatives(document, part);
            wholes
                .iter()
                .flat_map(|whole| parts.iter().map(|part| merged(whole, part)))
                .collect()
        });
    }
    let plain = schema.as_object().cloned().unwrap_or_default();
    let Some(types) = schema["type"].as_array() else {
        return vec![plain];
    };
    let of_type = |name: &Value| {
        let mut one = if name == "null" {
            Schema::new()
        } else {
            plain.clone()
        };
        one.insert("type".into(), name.clone());
        one
    };
    types.iter().map(of_type).collect()
}

fn merged(whole: &Schema, part: &Schema) -> Schema {
    let mut whole = whole.clone();
    for (key, value) in part.clone() {
        match (whole.entry(key).or_insert(Value::Null), value) {
            (Value::Object(fields), Value::Object(more)) => fields.extend(more),
            (Value::Array(names), Value::Array(more)) => names.extend(more),
            (slot, value) => *slot = value,
        }
    }
    whole
}

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}
