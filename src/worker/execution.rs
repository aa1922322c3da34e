//! One job, from its claim to the record of how it ended.

use std::sync::Arc;
use std::time::Duration;

use engine::analysis::ordination::Ordination;
use engine::data::covariates::Covariates;
use engine::data::measurements::Measurements;
use engine::task::{Inputs, Product, Studied, Task};
use engine::{Control, Fit, FitError, GivenTopics, Model, Tensor, Warning};

use super::PAUSE;
use crate::job::{Board, Failure, Job, Status, Tracker};
use crate::memory::{Allowance, Budget, Shortage};
use crate::store::{Lease, Store, StoreError};

pub type Run = fn(Task, &Inputs, &Control, &mut Vec<Warning>) -> Result<Product, FitError>;

const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// A job's inputs, for the thread that works on them.
struct Loaded {
    tensor: Arc<Tensor>,
    truth: Option<Model>,
    covariates: Arc<Covariates>,
    measurements: Arc<Measurements>,
    fit: Option<Arc<Fit>>,
    ordination: Option<Ordination>,
    given: Option<Arc<GivenTopics>>,
}

impl Loaded {
    fn inputs(&self) -> Inputs<'_> {
        Inputs {
            tensor: &self.tensor,
            truth: self.truth.as_ref(),
            covariates: &self.covariates,
            measurements: &self.measurements,
            studied: match (&self.fit, &self.ordination) {
                (Some(fit), _) => Studied::Fit(fit),
                (_, Some(found)) => Studied::Ordination(found),
                _ => Studied::Nothing,
            },
        }
    }
}

pub struct Execution {
    job: Job,
    lease: Lease,
    store: Store,
    board: Arc<Board>,
    control: Arc<Control>,
    tracker: Arc<Tracker>,
    memory: Allowance,
    /// Whether this server could ever give it its memory.
    fits: Result<(), Shortage>,
}

impl Execution {
    pub fn begin(
        job: Job,
        lease: Lease,
        store: &Store,
        board: &Arc<Board>,
        budget: &Arc<Budget>,
        memory: Allowance,
    ) -> Self {
        let (control, tracker) = board.begin(lease, Arc::clone(budget));
        Self {
            fits: budget.check(job.memory_bytes),
            memory,
            job,
            lease,
            store: store.clone(),
            board: Arc::clone(board),
            control,
            tracker,
        }
    }

    pub async fn finish(mut self, run: Run) {
        let result = self.compute(run).await;
        self.job.outcome.timings = self.tracker.saving();
        if let Some(result) = result.transpose() {
            self.record(result).await;
        }
        self.board.end(self.lease);
    }

    /// `None` if the job is no longer ours to run, or the server is stopping.
    async fn compute(&mut self, run: Run) -> Result<Option<Product>, Failure> {
        self.fits.map_err(StoreError::from)?;
        let loaded = loop {
            match self.load().await {
                Ok(Some(loaded)) => break loaded,
                Ok(None) => return Ok(None),
                Err(StoreError::Unavailable(_)) if self.control.is_cancelled() => return Ok(None),
                Err(StoreError::Unavailable(_)) => tokio::time::sleep(PAUSE).await,
                Err(error) => return Err(error.into()),
            }
        };
        let timeout = Duration::from_secs(self.job.timeout_seconds.into());
        let mut task = self.job.params.clone();
        if let Some(from) = task.topics_from_mut() {
            from.topics.clone_from(&loaded.given);
        }
        let control = Arc::clone(&self.control);
        let mut warnings = Vec::new();
        let mut work = tokio::task::spawn_blocking(move || {
            (
                run(task, &loaded.inputs(), &control, &mut warnings),
                warnings,
            )
        });
        let Ok(joined) = tokio::time::timeout(timeout, &mut work).await else {
            self.control.cancel();
            drop(work.await);
            let detail = format!(
                "the job reached its limit of {} seconds: ask for less work, or have the limit \
                 raised (--job-timeout-seconds, or the job's own `timeout_seconds`)",
                self.job.timeout_seconds
            );
            return Err(Failure::new("deadline_exceeded", detail));
        };
        let (result, warnings) = joined.map_err(|panic| {
            Failure::new(
                "internal_error",
                format!("a fault in the server ended the job ({panic}): please report it"),
            )
        })?;
        self.job.outcome.warnings.extend(warnings);
        match result {
            Ok(product) => Ok(Some(product)),
            Err(FitError::Cancelled) => Ok(None),
            Err(error @ FitError::Parameter { .. }) => {
                Err(Failure::new("invalid_parameter", error))
            }
            Err(error) => Err(Failure::new("numerical_failure", error)),
        }
    }

    async fn load(&self) -> Result<Option<Loaded>, StoreError> {
        // A cancellation between the claim and `Board::begin` reached the row alone.
        if !self.is_wanted().await? {
            return Ok(None);
        }
        let Self {
            store, job, memory, ..
        } = self;
        let mut loaded = Loaded {
            tensor: store.tensor(job.tensor_id, memory).await?,
            truth: None,
            covariates: Default::default(),
            measurements: Default::default(),
            fit: None,
            ordination: None,
            given: None,
        };
        if job.params.topics_from().is_some() {
            loaded.given = store.given_topics(job.id).await?.map(Arc::new);
        }
        if job.params.uses_truth() {
            loaded.truth = store.truth(job.tensor_id, memory).await?;
        }
        if job.params.uses_covariates() {
            loaded.covariates = store.covariates(job.tensor_id, memory).await?;
        }
        if job.params.uses_measurements() {
            loaded.measurements = store.measurements(job.tensor_id, memory).await?;
        }
        if let Some(id) = job.fit_id
            && let Some(studied) = store.job(id, memory).await?
        {
            loaded.fit = store.fit(&studied, memory).await?;
            loaded.ordination = store.ordination(&studied, memory).await?;
        }
        Ok(Some(loaded))
    }

    async fn is_wanted(&self) -> Result<bool, StoreError> {
        Ok(self
            .store
            .standing_of_job(self.job.id)
            .await?
            .is_some_and(|(_, status)| status == Status::Running))
    }

    /// A result waits for room on the disk and for a database that is away. A failure waits for
    /// anything.
    async fn record(&mut self, mut result: Result<Product, Failure>) {
        let (mut pause, mut has_waited) = (PAUSE, false);
        loop {
            let mut job = self.job.clone();
            match &result {
                Ok(product) => job.take_in(product),
                Err(failure) => job.outcome.error = Some(failure.clone()),
            }
            let product = result.as_ref().ok();
            match self
                .store
                .end_job(&job, self.lease, product, &self.memory)
                .await
            {
                Ok(true) => {
                    let error = result.err().map(|error| error.code);
                    return tracing::info!(job = %job.id, error, "job ended");
                }
                Ok(false) => return tracing::info!(job = %job.id, "the job is no longer ours"),
                Err(StoreError::Unavailable(_)) => {
                    if !std::mem::replace(&mut has_waited, true) {
                        tracing::warn!(job = %job.id, "its result waits for the database");
                    }
                    pause = PAUSE;
                }
                Err(StoreError::DiskFull) => self.tracker.advance("waiting_for_disk", 0.99),
                // A database that is only busy gets some more tries first.
                Err(error) if result.is_ok() && pause == LONGEST_PAUSE => {
                    result = Err(error.into())
                }
                Err(error) => {
                    tracing::error!(job = %job.id, %error, "could not record the end of a job")
                }
            }
            tokio::select! {
                () = tokio::time::sleep(pause) => pause = LONGEST_PAUSE.min(2 * pause),
                () = self.board.next_change(job.id) => {}
                () = self.board.stopped() => return,
            }
            if self.control.is_cancelled() && matches!(self.is_wanted().await, Ok(false)) {
                return;
            }
        }
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Memory(shortage) => Self::new("insufficient_memory", shortage),
            _ => Self::new("storage_failure", error),
        }
    }
}
