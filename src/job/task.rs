//! The kinds of job: what each takes, what it costs, and what it gives.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::Warning;
use crate::analysis::alignment::{Alignment, AlignmentParams};
use crate::analysis::associations::{AssociationParams, Associations, MOST_COEFFICIENTS};
use crate::analysis::comparison::{Comparison, ComparisonParams};
use crate::analysis::rank_search::{RankSearch, RankSearchParams};
use crate::analysis::stability::{Stability, StabilityParams};
use crate::engine::memory::Size;
use crate::engine::{Control, Fit, FitError, FitParams, Model, Ranks, fit};
use crate::ingest::Covariates;
use crate::phrase::{plain_words, quoted};
use crate::tensor::{Tensor, ValuesAre};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, sqlx::Type)]
#[serde(rename_all = "snake_case")]
#[sqlx(rename_all = "snake_case")]
pub enum Kind {
    #[default]
    Fit,
    RankSearch,
    Alignment,
    Comparison,
    Stability,
    Associations,
}

impl Kind {
    /// Whether it studies a finished fit, and not just a tensor.
    pub fn needs_fit(self) -> bool {
        matches!(self, Self::Stability | Self::Associations)
    }
}

/// A job's parameters, which are one flat object whatever the kind.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Task {
    Fit(FitParams),
    RankSearch(WithFit<RankSearchParams>),
    Alignment(WithFit<AlignmentParams>),
    Comparison(ComparisonParams),
    Stability(StabilityParams),
    Associations(AssociationParams),
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct WithFit<T> {
    #[serde(flatten)]
    fit: FitParams,
    #[serde(flatten)]
    own: T,
}

/// The result of a job that is not a fit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Analysis {
    RankSearch(RankSearch),
    Alignment(Alignment),
    Comparison(Comparison),
    Stability(Stability),
    Associations(Associations),
}

pub enum Product {
    Fit(Box<Fit>),
    Analysis(Analysis),
}

/// What is known of a job's input before any of it is loaded.
pub struct Outline<'a> {
    pub size: Size,
    pub values_are: ValuesAre,
    /// The metadata's columns, and the names of modes 1 and 2.
    pub covariates: Vec<String>,
    /// With the ranks that it came to.
    pub fit: Option<&'a FitParams>,
}

pub struct Inputs {
    pub tensor: std::sync::Arc<Tensor>,
    pub truth: Option<Model>,
    pub covariates: Covariates,
    pub fit: Option<(Fit, FitParams)>,
}

/// Reads fields into `T`, naming the one at fault.
pub fn typed<T: DeserializeOwned>(fields: Map<String, Value>) -> Result<T, String> {
    serde_path_to_error::deserialize(Value::Object(fields)).map_err(|error| {
        let place =
            if error.path().iter().len() == 0 { "the request".to_owned() } else { format!("`{}`", error.path()) };
        format!("{place}: {}", plain_words(error.inner()))
    })
}

fn field_names(value: &impl Serialize) -> Vec<String> {
    serde_json::json!(value).as_object().into_iter().flat_map(Map::keys).cloned().collect()
}

impl<T: Default + Serialize + DeserializeOwned> WithFit<T> {
    fn from_fields(mut fields: Map<String, Value>) -> Result<Self, String> {
        let [own, shared] = [field_names(&T::default()), field_names(&FitParams::new(Ranks::AUTO))];
        if let Some(unknown) = fields.keys().find(|name| !own.contains(name) && !shared.contains(name)) {
            return Err(format!(
                "the field {} is unknown: choose from {}",
                quoted(unknown),
                [own, shared].concat().join(", ")
            ));
        }
        let own = typed(own.iter().filter_map(|name| fields.shift_remove_entry(name)).collect())?;
        Ok(Self { own, fit: typed(fields)? })
    }
}

fn lacking_fit() -> FitError {
    FitError::parameter(
        "fit_id",
        "this kind of job studies a fit, and there is none: give the id of one that succeeded",
    )
}

impl Task {
    pub fn from_fields(kind: Kind, mut fields: Map<String, Value>) -> Result<Self, String> {
        match kind {
            Kind::Fit => typed(fields).map(Self::Fit),
            Kind::RankSearch => {
                fields.entry("ranks").or_insert("auto".into());
                WithFit::from_fields(fields).map(Self::RankSearch)
            }
            Kind::Alignment => WithFit::from_fields(fields).map(Self::Alignment),
            Kind::Comparison => typed(fields).map(Self::Comparison),
            Kind::Stability => typed(fields).map(Self::Stability),
            Kind::Associations => typed(fields).map(Self::Associations),
        }
    }

    pub fn as_fit(&self) -> Option<&FitParams> {
        if let Self::Fit(params) = self { Some(params) } else { None }
    }

    /// Checks the parameters and fills in their defaults. Returns about how much memory the job will take.
    pub fn prepare(&mut self, Outline { size, values_are, covariates, fit }: Outline) -> Result<u64, FitError> {
        let (shape, cells) = (size.shape, size.cells as f64);
        if let Self::Fit(fit) | Self::RankSearch(WithFit { fit, .. }) | Self::Alignment(WithFit { fit, .. }) = self {
            *fit = fit.filled_in(shape, values_are)?;
        }
        let studied = || fit.ok_or_else(lacking_fit)?.check(shape, values_are);
        let bytes = match self {
            Self::Fit(fit) => size.fit_bytes(&fit.check(shape, values_are)?),
            Self::RankSearch(WithFit { fit, own }) => {
                let (params, grid) = own.check(fit, shape, values_are)?;
                size.fit_bytes(&params) + 8.0 * cells * grid.len().max(200) as f64
            }
            Self::Alignment(WithFit { fit, own }) => {
                let params = own.check(fit, shape, values_are)?;
                size.fit_bytes(&params) + 8.0 * cells * (own.min_topics..=params.ranks[2]).sum::<usize>() as f64
            }
            Self::Comparison(own) => {
                own.check(shape, values_are)?.iter().map(|params| size.fit_bytes(params)).fold(0.0, f64::max)
            }
            Self::Stability(own) => {
                let (params, ()) = (studied()?, own.check()?);
                let strays = 8.0 * own.tracked(shape, params.ranks) as f64 * (own.replicates as f64 + 30.0);
                size.fit_bytes(&params) + 3.0 * size.tensor_bytes() + strays
            }
            Self::Associations(own) => {
                let params = studied()?;
                own.check(params.ranks, &covariates)?;
                let rows = shape[..2].get(own.target.axis()).map_or(cells, |&labels| labels as f64);
                let rank = params.ranks[own.target.axis()] as f64;
                2e7 + rows
                    * (200.0 * (own.covariates.len() + covariates.len()) as f64
                        + 60.0 * rank
                        + 32.0 * MOST_COEFFICIENTS as f64 / rank)
            }
        };
        Ok((bytes + size.tensor_bytes()) as u64)
    }

    pub fn run(&self, inputs: &Inputs, control: &Control, warnings: &mut Vec<Warning>) -> Result<Product, FitError> {
        let (tensor, truth) = (&*inputs.tensor, inputs.truth.as_ref());
        let fitted = || inputs.fit.as_ref().map(|(fit, params)| (fit, params)).ok_or_else(lacking_fit);
        Ok(Product::Analysis(match self {
            Self::Fit(params) => {
                let mut found = fit(tensor, params, control)?;
                found.report.loss = truth.and_then(|truth| found.model.loss(truth));
                warnings.extend_from_slice(found.warnings());
                return Ok(Product::Fit(Box::new(found)));
            }
            Self::RankSearch(WithFit { fit, own }) => Analysis::RankSearch(own.run(fit, tensor, control, warnings)?),
            Self::Alignment(WithFit { fit, own }) => Analysis::Alignment(own.run(fit, tensor, control, warnings)?),
            Self::Comparison(own) => Analysis::Comparison(own.run(tensor, truth, control, warnings)?),
            Self::Stability(own) => Analysis::Stability(own.run(fitted()?, tensor, control, warnings)?),
            Self::Associations(own) => {
                Analysis::Associations(own.run(fitted()?, (tensor, &inputs.covariates), control, warnings)?)
            }
        }))
    }
}
