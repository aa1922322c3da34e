//! A request for a job, from JSON or from form fields.

use std::sync::Arc;

use engine::Mode;
use engine::data::covariates::Covariates;
use engine::phrase::{named, quoted};
use engine::task::Task;
use read::Source;
use report::Names;
use serde::Deserialize;
use serde_json::{Map, Value};
use utoipa::ToSchema;
use uuid::Uuid;

use super::extract::{check_name, count_within, typed};
use super::finished::{Finished, refuse_unless};
use super::problem::{Code, Problem, Result};
use super::{Service, jobs, series, tensors};
use crate::access::Caller;
use crate::given;
use crate::job::{Job, Kind, form_fields, names_for};
use crate::store::{StoreError, TensorSummary, bytes_of_buffers, bytes_to_store};

/// They are stored as one value, of about three times this size.
const MOST_GIVEN_BYTES: usize = 200 << 20;

/// The fields that jobs of every kind have.
#[derive(Clone, Deserialize, ToSchema)]
pub struct Envelope {
    /// The tensor to work on. Leave it out of a form that has files.
    pub tensor_id: Option<Uuid>,
    /// The fit that an analysis belongs to, which also gives the tensor. Its report and its archive
    /// then have the analysis. `stability`, `associations` and `replication` need one, and
    /// `associations` can take an ordination in its place.
    fit_id: Option<Uuid>,
    #[serde(default)]
    kind: Kind,
    /// A name to know the job by. Your fits of one name are a series, and `@NAME` stands for the
    /// newest of them in an address or in `topics_from`.
    pub name: Option<String>,
    /// The longest that it may run. The default, and the most, is the server's limit.
    #[schema(minimum = 1)]
    timeout_seconds: Option<u32>,
}

#[derive(Clone)]
pub struct JobRequest {
    pub envelope: Envelope,
    task: Task,
    /// Of the topics that it is given, and of the groups of their fit.
    names: Names,
}

impl JobRequest {
    pub fn from_json(mut fields: Map<String, Value>) -> Result<Self> {
        let shared = ["tensor_id", "fit_id", "kind", "name", "timeout_seconds"]
            .map(|name| fields.shift_remove_entry(name));
        let envelope: Envelope = typed(shared.into_iter().flatten().collect())?;
        check_name(envelope.name.as_deref())?;
        let remedy = match envelope.fit_id {
            None => envelope
                .kind
                .needs_fit()
                .then_some("studies a fit: give its id"),
            Some(_) => (!envelope.kind.takes_fit()).then_some("takes `tensor_id` in its place"),
        };
        if let Some(remedy) = remedy {
            return Err(Code::InvalidParameter.because(format!(
                "`fit_id`: the kind `{}` {remedy}",
                named(&envelope.kind)
            )));
        }
        let task = envelope
            .kind
            .task(fields)
            .map_err(|detail| Code::InvalidParameter.because(detail))?;
        Ok(Self {
            envelope,
            task,
            names: Names::default(),
        })
    }

    /// `topics` is the form's file `topics_from`.
    pub fn from_form(mut pairs: Vec<(String, String)>, topics: Option<&Source>) -> Result<Self> {
        pairs.extend(topics.map(|file| {
            (
                given::FIELD.into(),
                file.file_name.clone().unwrap_or_default(),
            )
        }));
        Self::from_json(
            form_fields(pairs).map_err(|detail| Code::InvalidParameter.because(detail))?,
        )
    }

    /// Finds the topics that it names: in a `file`, or else in a fit that the caller may see.
    pub async fn with_topics(
        mut self,
        service: &Service,
        caller: &Caller,
        file: Option<Source>,
    ) -> Result<Self> {
        let Some(from) = self.task.topics_from_mut() else {
            return Ok(self);
        };
        let (topics, names) = match file {
            Some(file) => {
                service
                    .reading(move |limits| given::read(file.path(), || Ok(file.clone()), limits))
                    .await??
            }
            None => {
                let of_series = series::newest(service, caller, &from.source).await?;
                let id = of_series.or(from.source.parse().ok()).ok_or_else(|| {
                    Code::InvalidParameter.because(format!(
                        "`topics_from`: {} is no id: give that of a fit, or send a file (with curl, -F topics_from=@topics.csv)",
                        quoted(&from.source)
                    ))
                })?;
                from.source = id.to_string();
                let Finished { job, result } =
                    Finished::of(service, jobs::current(service, caller, id).await?).await?;
                (result.given_topics(), job.names)
            }
        };
        if topics.bytes() > MOST_GIVEN_BYTES {
            return Err(Code::TooLarge.because(format!(
                "`topics_from`: the topics take over {} MB: give fewer tokens",
                MOST_GIVEN_BYTES >> 20
            )));
        }
        service.memory.hold(bytes_to_store(&topics)).await?;
        (from.topics, self.names) = (Some(topics.into()), names);
        Ok(self)
    }

    /// On a tensor or a fit that is stored already, and that the caller may see.
    pub async fn into_job(self, service: &Service, caller: &Caller) -> Result<Job> {
        let fit = match self.envelope.fit_id {
            Some(id) => Some(jobs::current(service, caller, id).await?),
            None => None,
        };
        let of_fit = fit
            .as_ref()
            .map(|fit| {
                let takes_scores =
                    self.envelope.kind == Kind::Associations && fit.kind == Kind::Ordination;
                refuse_unless(
                    if takes_scores {
                        Kind::Ordination
                    } else {
                        Kind::Fit
                    },
                    fit,
                )
                .map(|()| fit.tensor_id)
            })
            .transpose()?;
        let id = of_fit.or(self.envelope.tensor_id).ok_or_else(|| {
            Code::InvalidParameter
                .because("`tensor_id` is missing: give one, or send a form with the file `table`")
        })?;
        if self.envelope.tensor_id.is_some_and(|given| given != id) {
            return Err(Code::InvalidParameter
                .because("`tensor_id` is not the tensor of `fit_id`: leave it out"));
        }
        let tensor = tensors::summary(service, id).await?;
        if !caller.sees(&tensor.ownership) {
            return Err(Problem::no_such("tensor", id));
        }
        if !tensor.has_counts {
            return Err(StoreError::NoCounts.into());
        }
        let (store, memory) = (&service.store, &service.memory);
        let inputs = store
            .bytes_of_inputs(&self.task, id, fit.as_ref(), memory)
            .await?;
        let modes = store.modes(id, memory).await?;
        let metadata = match self.task.uses_covariates() {
            true => store.covariates(id, memory).await?,
            false => Arc::default(),
        };
        self.into_job_on(
            service,
            caller,
            (&tensor, &modes, &metadata),
            fit.as_ref(),
            inputs,
        )
    }

    /// Checks the parameters against the tensor and the server's limits, and fills in their
    /// defaults. What it reads beside the counts and labels takes `input_bytes`.
    pub fn into_job_on(
        self,
        service: &Service,
        caller: &Caller,
        (tensor, modes, metadata): (&TensorSummary, &[Mode; 3], &Covariates),
        fit: Option<&Job>,
        input_bytes: u64,
    ) -> Result<Job> {
        let Self {
            envelope,
            mut task,
            names,
        } = self;
        let longest = service.config.bounds.job_timeout_seconds;

        let own = task.admit(&tensor.outline(modes, metadata, fit.map(|fit| &fit.params)))?;
        let names = names_for(&task, modes, fit, names);
        let of_given = task.given_topics().map_or(0, bytes_to_store);
        let memory_bytes = own + input_bytes + of_given + bytes_of_buffers(own as usize / 4);
        let timeout_seconds = count_within(
            "timeout_seconds",
            envelope.timeout_seconds,
            longest,
            longest,
        )?;
        let job = Job::queued(envelope.kind, tensor.id, task, timeout_seconds);
        Ok(Job {
            name: envelope.name,
            tensor_name: tensor.name.clone(),
            names,
            fit_id: envelope.fit_id,
            ownership: caller.ownership(),
            memory_bytes,
            ..job
        })
    }
}
