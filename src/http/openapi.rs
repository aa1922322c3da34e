//! The parts of the OpenAPI document that no handler's types supply.

use engine::analysis::alignment::AlignmentParams;
use engine::analysis::associations::{AssociationParams, Target};
use engine::analysis::comparison::ComparisonParams;
use engine::analysis::ordination::OrdinationParams;
use engine::analysis::outcome::OutcomeParams;
use engine::analysis::rank_search::RankSearchParams;
use engine::analysis::replication::ReplicationParams;
use engine::analysis::stability::StabilityParams;
use engine::analysis::stability::curves::ResolutionParams;
use engine::fitted::ranking::RankBy;
use engine::phrase::named;
use engine::{Design, FitParams, Method, Ranks, Setting, VertexHunting};
use read::{DateOrder, Delimiter, FILES, Options, Rank, Samples, SimilarLabels, UNSORTED};
use report::figures::KINDS;
use utoipa::openapi::path::{Operation, Parameter, ParameterBuilder, ParameterIn, PathItem};
use utoipa::openapi::schema::{
    AdditionalProperties, AnyOfBuilder, ArrayBuilder, KnownFormat, Object, ObjectBuilder,
    OneOfBuilder, Schema, SchemaFormat, Type,
};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme};
use utoipa::openapi::{Content, OpenApi, Ref, RefOr, Required, ResponseBuilder};
use utoipa::{IntoParams, PartialSchema, ToSchema};

use super::figures::EXTENSIONS;
use super::guard::is_public;
use super::job_request::Envelope;
use super::problem::{MEDIA_TYPE, Problem};
use super::tables::FormatName;
use super::upload::RESULT;
use crate::job::Kind;
use crate::schema::object;

#[derive(utoipa::OpenApi)]
#[openapi(
    info(
        description = "Topic models for counts with two indexes. Modes are numbered 1, 2, 3, and \
             mode 3 holds the tokens. A cell is one (mode 1, mode 2) pair; a cell without counts \
             is missing, not zero."
    ),
    components(schemas(
        Problem,
        Ranks,
        Setting,
        Method,
        VertexHunting,
        Target,
        RankBy,
        FormatName,
        DateOrder,
        Samples,
        SimilarLabels,
        Delimiter,
        Rank
    ))
)]
pub struct Outline;

/// A tensor in JSON: dense with `values` alone, or sparse with `shape` and `indices` too.
#[derive(ToSchema)]
#[expect(
    dead_code,
    reason = "it only describes what the streaming parser reads"
)]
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

#[derive(IntoParams)]
#[into_params(parameter_in = Header)]
#[expect(dead_code, reason = "it only describes what `Creation` reads")]
pub struct IdempotencyHeader {
    /// The same request with the same key gets what the first one made, for as long as that exists.
    #[param(
        rename = "Idempotency-Key",
        nullable = false,
        min_length = 1,
        max_length = 255
    )]
    key: Option<String>,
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
assembled!(UploadForm, merged([files(), object::<Options>()], &[]));
assembled!(PreviewForm, {
    let about = "Files whose parts are to be told from their content.";
    let unsorted = ArrayBuilder::new().items(file()).description(Some(about));
    let unsorted = ObjectBuilder::new().property(UNSORTED, unsorted).build();
    merged([files(), unsorted, object::<Options>()], &[])
});
assembled!(ImportForm, {
    let name = ObjectBuilder::new()
        .schema_type(Type::String)
        .description(Some("In place of the job's own."));
    merged(
        [ObjectBuilder::new()
            .property(RESULT, file())
            .property("name", name)
            .build()],
        &[RESULT],
    )
});
assembled!(SimulationBody, {
    let mut body = merged([object::<Design>()], &["shape", "ranks", "cell_length"]);
    body.properties.extend(
        object::<Envelope>()
            .properties
            .into_iter()
            .filter(|(name, _)| name == "name"),
    );
    body
});
assembled!(JobForm, {
    let fields = [
        object::<OutcomeParams>(),
        object::<StabilityParams>(),
        object::<AssociationParams>(),
        object::<RankSearchParams>(),
        object::<ResolutionParams>(),
        object::<AlignmentParams>(),
        object::<OrdinationParams>(),
        object::<FitParams>(),
        form_lists(),
    ];
    merged(
        [files(), object::<Options>(), object::<Envelope>()]
            .into_iter()
            .chain(fields),
        &[],
    )
});

pub struct JobBody;

impl PartialSchema for JobBody {
    fn schema() -> RefOr<Schema> {
        let fit = object::<FitParams>;
        let with_ranks = &["kind", "ranks"][..];
        let kinds = [
            (Kind::Fit, vec![fit()], &["tensor_id", "ranks"][..]),
            (
                Kind::RankSearch,
                vec![fit(), object::<RankSearchParams>()],
                &with_ranks[..1],
            ),
            (
                Kind::Alignment,
                vec![fit(), object::<AlignmentParams>()],
                with_ranks,
            ),
            (
                Kind::Comparison,
                vec![object::<ComparisonParams>()],
                with_ranks,
            ),
            (
                Kind::Stability,
                vec![object::<StabilityParams>()],
                &["kind", "fit_id"],
            ),
            (
                Kind::Associations,
                vec![object::<AssociationParams>()],
                &["kind", "fit_id", "covariates"],
            ),
            (
                Kind::Ordination,
                vec![object::<OrdinationParams>()],
                &with_ranks[..1],
            ),
            (
                Kind::Outcome,
                vec![object::<OutcomeParams>()],
                &["kind", "outcome"],
            ),
            (
                Kind::Replication,
                vec![object::<ReplicationParams>()],
                &["kind", "fit_id", "topics_from"],
            ),
            (
                Kind::Resolution,
                vec![object::<ResolutionParams>()],
                with_ranks,
            ),
        ];
        let bodies = kinds.into_iter().map(|(kind, parts, required)| {
            let mut body = merged([object::<Envelope>()].into_iter().chain(parts), required);
            let only = ObjectBuilder::new()
                .schema_type(Type::String)
                .enum_values(Some([named(&kind)]));
            body.properties.insert("kind".into(), only.into());
            let guides = ["topics_from", "topics_move", "seed_tokens"];
            let is_guided = matches!(kind, Kind::Fit | Kind::Replication);
            body.properties.retain(|name, _| {
                (name != "fit_id" || kind.takes_fit())
                    && (is_guided || !guides.contains(&&name[..]))
            });

            body
        });
        Schema::OneOf(bodies.fold(OneOfBuilder::new(), OneOfBuilder::item).build()).into()
    }
}

impl ToSchema for JobBody {}

fn file() -> Object {
    ObjectBuilder::new()
        .schema_type(Type::String)
        .format(Some(SchemaFormat::KnownFormat(KnownFormat::Binary)))
        .build()
}

fn files() -> Object {
    let about = "In place of the files: the `held` of a preview that was asked to `hold` them.";
    let held = ObjectBuilder::new()
        .schema_type(Type::String)
        .description(Some(about));
    FILES
        .into_iter()
        .fold(ObjectBuilder::new(), |form, name| {
            form.property(name, file())
        })
        .property("held", held)
        .build()
}

/// The fields that are text in a form, and something else in JSON.
fn form_lists() -> Object {
    let ranks = "`auto`, or three ranks with commas between, such as `3,4,5`. `3x2` has one for \
         each part of a mode.";
    let fields = [
        ("ranks", ranks),
        (
            "methods",
            "For `comparison` and `resolution`: methods with commas between.",
        ),
        ("splits", "For `stability`: splits with commas between."),
        (
            "covariates",
            "For `associations` and `outcome`: names with commas between.",
        ),
        ("categorical", "Some of `covariates`, with commas between."),
        ("smooth", "Some of `covariates`, with commas between."),
        ("smoothing", "`auto`, or a number from 0 to 1."),
        ("membership_prior", "`auto`, or a pseudo-count."),
        ("concentration", "`auto`, or a number of draws."),
        (
            "until",
            "For `outcome`: the last time whose samples are used.",
        ),
        ("grid", "As in JSON."),
        ("seed_tokens", "As in JSON, or repeated as `NAME=TOKEN`."),
        ("reference", "As in JSON."),
        ("data", "As in JSON."),
    ];
    let add = |form: ObjectBuilder, (name, about): (&str, &str)| {
        form.property(
            name,
            ObjectBuilder::new()
                .schema_type(Type::String)
                .description(Some(about)),
        )
    };
    fields.into_iter().fold(ObjectBuilder::new(), add).build()
}

fn merged(parts: impl IntoIterator<Item = Object>, required: &[&str]) -> Object {
    let mut all = Object::new();
    all.properties = parts.into_iter().flat_map(|part| part.properties).collect();
    all.required = required.iter().map(ToString::to_string).collect();
    all.additional_properties = Some(Box::new(AdditionalProperties::FreeForm(false)));
    all
}

pub fn operations(item: &mut PathItem) -> impl Iterator<Item = (&'static str, &mut Operation)> {
    let all = [
        ("GET", &mut item.get),
        ("POST", &mut item.post),
        ("PATCH", &mut item.patch),
        ("DELETE", &mut item.delete),
    ];
    all.into_iter()
        .filter_map(|(method, operation)| Some((method, operation.as_mut()?)))
}

/// Adds what every operation shares: its path's parameters, its security, the problem document, and
/// a table's formats.
pub fn complete(document: &mut OpenApi) {
    let problem = Content::new(Some(Ref::from_schema_name("Problem")));
    let problem = ResponseBuilder::new()
        .description("An error")
        .content(MEDIA_TYPE, problem)
        .build();
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    document
        .components
        .get_or_insert_default()
        .add_security_scheme("api_key", bearer);
    for (path, item) in &mut document.paths.paths {
        let id = ObjectBuilder::new()
            .schema_type(Type::String)
            .format(Some(SchemaFormat::KnownFormat(KnownFormat::Uuid)));
        let mode = ObjectBuilder::new()
            .schema_type(Type::Integer)
            .minimum(Some(1))
            .maximum(Some(
                if path.contains("/labels/") || path.contains("/factors/") {
                    3
                } else {
                    2
                },
            ));
        let files = EXTENSIONS
            .into_iter()
            .flat_map(|extension| KINDS.map(|(name, _)| format!("{name}.{extension}")));
        let figure = ObjectBuilder::new()
            .schema_type(Type::String)
            .enum_values(Some(files));
        let present = [("id", id), ("mode", mode), ("figure", figure)]
            .into_iter()
            .filter(|(name, _)| path.contains(&format!("{{{name}}}")));
        let in_path = |(name, schema): (&str, ObjectBuilder)| -> Parameter {
            ParameterBuilder::new()
                .name(name)
                .parameter_in(ParameterIn::Path)
                .required(Required::True)
                .schema(Some(schema))
                .build()
        };
        item.parameters = Some(present.map(in_path).map(Into::into).collect::<Vec<_>>())
            .filter(|parameters| !parameters.is_empty());
        for (_, operation) in operations(item) {
            operation
                .responses
                .responses
                .insert("default".to_owned(), problem.clone().into());
            // The empty requirement stands for a server without authentication, or with an identity
            // header.
            let either = [
                SecurityRequirement::new("api_key", [""; 0]),
                SecurityRequirement::default(),
            ];
            operation.security = (!is_public(path)).then(|| either.to_vec());
            add_table_formats(operation);
        }
    }
}

fn add_table_formats(operation: &mut Operation) {
    let is_format = |parameter: &RefOr<Parameter>| {
        matches!(
            parameter,
            RefOr::T(parameter) if parameter.name == "format",
        )
    };
    if operation.parameters.iter().flatten().any(is_format)
        && let Some(RefOr::T(success)) = operation.responses.responses.get_mut("200")
    {
        if let Some(RefOr::T(content)) = success.content.get_mut("application/json") {
            let records = ArrayBuilder::new()
                .items(Object::new())
                .description(Some("For `format=records`: flat rows."));
            let own = content
                .schema
                .take()
                .into_iter()
                .fold(AnyOfBuilder::new(), AnyOfBuilder::item);
            content.schema = Some(Schema::AnyOf(own.item(records).build()).into());
        }
        success.content.insert(
            "text/csv".into(),
            RefOr::T(Content::new(Some(String::schema()))),
        );
    }
}
