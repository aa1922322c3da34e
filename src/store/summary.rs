//! What is said of a tensor without reading it.

use engine::Warning;
use engine::data::covariates::Covariates;
use engine::data::{Mode, Size, ValuesAre};
use engine::task::{Outline, Studied, Task};
use engine::warning::withhold_quotes;
use read::{Parsed, Provenance, ReadAs};
use report::Counts;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::access::{Caller, Ownership};
use crate::job::now;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Tensor)]
pub struct TensorSummary {
    pub id: Uuid,
    pub name: Option<String>,
    #[serde(flatten)]
    #[schema(inline)]
    pub ownership: Ownership,
    #[schema(format = DateTime)]
    pub created_at: String,
    pub shape: [usize; 3],
    pub nonzeros: usize,
    /// The sum of all values.
    pub total: f64,
    pub observed_cells: usize,
    /// Cells without counts.
    pub missing_cells: u64,
    pub values_are: ValuesAre,
    pub modes: [ModeSummary; 3],
    /// The metadata's other columns.
    pub covariates: Vec<String>,
    /// How many columns came in the file `measurements`.
    #[serde(default)]
    pub measurements: usize,
    /// False for that of a result that was imported without them. It has only its labels.
    #[serde(default = "yes")]
    pub has_counts: bool,
    pub read_as: ReadAs,
    pub provenance: Provenance,
    pub warnings: Vec<Warning>,
}

fn yes() -> bool {
    true
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ModeSummary {
    pub name: String,
    pub size: usize,
    /// The columns that it combines, if there are several. Each can have a rank of its own.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(no_recursion)]
    pub parts: Vec<ModeSummary>,
}

impl ModeSummary {
    fn of(mode: &Mode) -> Self {
        Self {
            name: mode.name.clone(),
            size: mode.labels.len(),
            parts: mode.parts.iter().map(|part| Self::of(&part.mode)).collect(),
        }
    }
}

impl TensorSummary {
    /// Describes an upload under a new id.
    pub fn of(
        Parsed {
            tensor,
            covariates,
            measurements,
            name,
            read_as,
            warnings,
            provenance,
            ..
        }: &Parsed,
        caller: &Caller,
    ) -> Self {
        let shape = tensor.shape();
        Self {
            id: Uuid::new_v4(),
            name: name.clone(),
            ownership: caller.ownership(),
            created_at: now(),
            shape,
            nonzeros: tensor.nonzeros(),
            total: tensor.total(),
            observed_cells: tensor.observed_cells(),
            missing_cells: tensor.missing_cells(),
            values_are: tensor.values_are(),
            modes: tensor.modes().each_ref().map(ModeSummary::of),
            covariates: covariates.names.clone(),
            measurements: measurements.names.len(),
            has_counts: true,
            read_as: read_as.clone(),
            provenance: provenance.clone(),
            warnings: warnings.clone(),
        }
    }

    /// Makes one from a manifest agree with what was really saved.
    pub fn describe(&mut self, modes: &[Mode; 3], counts: Option<&Counts>) {
        self.shape = modes.each_ref().map(|mode| mode.labels.len());
        self.modes = modes.each_ref().map(ModeSummary::of);
        self.has_counts = counts.is_some();
        self.covariates = counts.map_or(Vec::new(), |own| own.covariates.names.clone());
        self.measurements = counts.map_or(0, |own| own.measurements.names.len());
        if let Some(Counts { tensor, .. }) = counts {
            (self.nonzeros, self.observed_cells) = (tensor.nonzeros(), tensor.observed_cells());
            self.values_are = tensor.values_are();
        }
    }

    /// Whoever has only one of its jobs is not shown what can quote the files. A condition of
    /// `where` is a covariate of every subject.
    pub fn seen_by(self, caller: &Caller) -> Self {
        match caller.sees(&self.ownership) {
            true => self,
            false => self.for_public(),
        }
    }

    #[must_use]
    pub fn for_public(mut self) -> Self {
        withhold_quotes(&mut self.warnings);
        let options = self.provenance.options.iter_mut();
        for (_, value) in options.filter(|(name, _)| name == "where") {
            "(left out)".clone_into(value);
        }
        self
    }

    /// For a task to be checked against. `studied` is that of the job whose result it starts from.
    pub fn outline<'a>(
        &self,
        modes: &'a [Mode; 3],
        metadata: &'a Covariates,
        studied: Option<&'a Task>,
    ) -> Outline<'a> {
        Outline {
            size: self.size(),
            values_are: self.values_are,
            covariates: metadata,
            measurements: self.measurements,
            modes,
            studied: studied.map_or(Studied::Nothing, Task::as_studied),
        }
    }

    pub fn size(&self) -> Size {
        Size {
            shape: self.shape,
            nonzeros: self.nonzeros,
            cells: self.observed_cells,
        }
    }
}
