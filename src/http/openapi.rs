//! The parts of the OpenAPI document that no handler's types supply.

use utoipa::openapi::path::{Operation, Parameter, ParameterBuilder, ParameterIn, PathItem};
use utoipa::openapi::schema::{KnownFormat, Object, ObjectBuilder, Schema, SchemaFormat, Type};
use utoipa::openapi::{Content, OpenApi, Ref, RefOr, Required, ResponseBuilder};
use utoipa::{IntoParams, PartialSchema, ToSchema};

use super::job_request::Envelope;
use super::problem::{MEDIA_TYPE, Problem};
use super::upload::FILES;
use crate::engine::FitParams;
use crate::ingest::{DateOrder, Delimiter, Options, Rank};

#[derive(utoipa::OpenApi)]
#[openapi(
    info(
        description = "Topic models for counts with two indexes. Modes are numbered 1, 2, 3, and mode 3 holds the tokens. \
        A cell is one (mode 1, mode 2) pair; a cell without counts is missing, not zero."
    ),
    components(schemas(Problem, crate::engine::Ranks, DateOrder, Delimiter, Rank))
)]
pub struct Outline;

/// A tensor in JSON: dense with `values` alone, or sparse with `shape` and `indices` too.
#[derive(ToSchema)]
#[expect(dead_code, reason = "it only describes what the streaming parser reads")]
pub struct JsonTensor {
    #[schema(min_items = 3, max_items = 3)]
    shape: Option<Vec<usize>>,
    /// `[i, j, t]` for each value, from 0.
    indices: Option<Vec<Vec<u32>>>,
    /// One number for each index, or lists three deep in which a missing cell can be null.
    values: Vec<serde_json::Value>,
    /// For each mode, one label for each index.
    #[schema(min_items = 3, max_items = 3)]
    labels: Option<Vec<Vec<String>>>,
    name: Option<String>,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Header)]
#[expect(dead_code, reason = "it only describes what `Wait` reads")]
pub struct PreferHeader {
    /// `wait=N` holds the answer up to N seconds, at most 3,600, for the job to end.
    #[param(rename = "Prefer", nullable = false, example = "wait=60")]
    prefer: Option<String>,
}

/// Declares a schema that is assembled from others, as the body that it describes is.
macro_rules! assembled {
    ($name:ident, $object:expr) => {
        pub struct $name;

        impl PartialSchema for $name {
            fn schema() -> RefOr<Schema> {
                Schema::Object($object).into()
            }
        }

        impl ToSchema for $name {}
    };
}

assembled!(RawFile, file());
assembled!(UploadForm, merged([files(), object::<Options>()], &["table"]));
assembled!(JobBody, merged([object::<Envelope>(), object::<FitParams>()], &["tensor_id", "ranks"]));
assembled!(
    JobForm,
    merged([files(), object::<Options>(), object::<Envelope>(), object::<FitParams>(), form_ranks()], &["ranks"])
);

fn file() -> Object {
    ObjectBuilder::new().schema_type(Type::String).format(Some(SchemaFormat::KnownFormat(KnownFormat::Binary))).build()
}

fn files() -> Object {
    FILES.into_iter().fold(ObjectBuilder::new(), |form, name| form.property(name, file())).build()
}

fn form_ranks() -> Object {
    let ranks =
        ObjectBuilder::new().schema_type(Type::String).description(Some("The three ranks, with commas between."));
    ObjectBuilder::new().property("ranks", ranks.examples(["3,4,5"])).build()
}

fn object<T: PartialSchema>() -> Object {
    match T::schema() {
        RefOr::T(Schema::Object(object)) => object,
        _ => Object::new(),
    }
}

fn merged(parts: impl IntoIterator<Item = Object>, required: &[&str]) -> Object {
    let mut all = Object::new();
    all.properties = parts.into_iter().flat_map(|part| part.properties).collect();
    all.required = required.iter().map(ToString::to_string).collect();
    all.additional_properties = object::<FitParams>().additional_properties;
    all
}

pub fn operations(item: &mut PathItem) -> impl Iterator<Item = (&'static str, &mut Operation)> {
    let all = [("GET", &mut item.get), ("POST", &mut item.post), ("DELETE", &mut item.delete)];
    all.into_iter().filter_map(|(method, operation)| Some((method, operation.as_mut()?)))
}

/// Adds what every operation shares: its path's parameters, and the problem document.
pub fn complete(document: &mut OpenApi) {
    let problem = Content::new(Some(Ref::from_schema_name("Problem")));
    let problem = ResponseBuilder::new().description("An error").content(MEDIA_TYPE, problem).build();
    for (path, item) in &mut document.paths.paths {
        let id =
            ObjectBuilder::new().schema_type(Type::String).format(Some(SchemaFormat::KnownFormat(KnownFormat::Uuid)));
        let mode = ObjectBuilder::new()
            .schema_type(Type::Integer)
            .minimum(Some(1))
            .maximum(Some(if path.contains("/labels/") || path.contains("/factors/") { 3 } else { 2 }));
        let present =
            [("id", id), ("mode", mode)].into_iter().filter(|(name, _)| path.contains(&format!("{{{name}}}")));
        let in_path = |(name, schema): (&str, ObjectBuilder)| -> Parameter {
            ParameterBuilder::new()
                .name(name)
                .parameter_in(ParameterIn::Path)
                .required(Required::True)
                .schema(Some(schema))
                .build()
        };
        item.parameters =
            Some(present.map(in_path).map(Into::into).collect::<Vec<_>>()).filter(|parameters| !parameters.is_empty());
        for (_, operation) in operations(item) {
            operation.responses.responses.insert("default".to_owned(), problem.clone().into());
        }
    }
}
