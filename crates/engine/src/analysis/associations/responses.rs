//! The rows that are explained, for each target.

use std::borrow::Cow;

use ndarray::{Array2, Axis};

use super::params::refuse_single;
use super::{AssociationParams, Target};
use crate::analysis::join::Key;
use crate::analysis::ordination::Ordination;
use crate::data::axes::Facet;
use crate::data::covariates::Covariates;
use crate::fitted::component_names;
use crate::fitted::memberships::Memberships;
use crate::fitted::unmatched::by_name;
use crate::{Control, Fit, FitError, Labels, Mode, Tensor};

const NO_COUNTS: &str = "no fitted counts";

pub struct Responses<'a> {
    /// Modes 1 and 2, and the metadata by their labels. A part stands in for its mode.
    pub modes: [&'a Mode; 2],
    pub metadata: Cow<'a, Covariates>,
    /// Each row's label in those modes, where it has one.
    pub places: Vec<[Option<usize>; 2]>,
    /// Those of the tensor, if the rows are its cells.
    pub sample_names: Option<&'a Labels>,
    pub values: Array2<f64>,
    /// The same from the counts alone, if the `values` also lean on what the model expects.
    pub unpulled: Option<Array2<f64>>,
    pub components: Vec<String>,
    /// Whether each row rests on any counts.
    pub has_data: Vec<bool>,
    /// What the others have, for a warning.
    pub lack: String,
    /// Whether the rows come from a course in time that the fit gives to all of them.
    pub share_a_course: bool,
}

impl<'a> Responses<'a> {
    pub fn of_fit(
        params: &AssociationParams,
        fit: &'a Fit,
        tensor: &'a Tensor,
        metadata: &'a Covariates,
        control: &Control,
    ) -> Result<Self, FitError> {
        let axis = params.target().axis();
        if axis < 2 {
            let own = fit.memberships(axis + 1, params.part.as_deref())?;
            refuse_single(own.components.len())?;
            return Ok(Self::of_groups(own, axis, fit, metadata));
        }
        let (values, unpulled, has_data) = if params.target() == Target::Cells {
            let expected = fit.expected_mixtures(&tensor.cells);
            (expected, None, vec![true; tensor.cells.len()])
        } else {
            (
                fit.own_mixtures(tensor, control)?,
                fit.unpulled_mixtures(tensor, control)?,
                fit.has_known_counts(tensor),
            )
        };
        Ok(Self {
            modes: [&fit.modes()[0], &fit.modes()[1]],
            metadata: Cow::Borrowed(metadata),
            places: tensor
                .cells
                .iter()
                .map(|cell| [0, 1].map(|axis| Some(cell.index(axis))))
                .collect(),
            sample_names: Some(tensor.sample_names()),
            values,
            unpulled,
            components: component_names(fit, 2),
            has_data,
            lack: NO_COUNTS.into(),
            share_a_course: params.target() == Target::Cells,
        })
    }

    pub fn of_groups<'f: 'a>(
        own: Memberships<'f>,
        axis: usize,
        fit: &'a Fit,
        metadata: &'a Covariates,
    ) -> Self {
        let mut modes = [&fit.modes()[0], &fit.modes()[1]];
        let whole = std::mem::replace(&mut modes[axis], own.mode);
        let is_time = std::ptr::eq(Facet::of_time(&fit.by_axis(), fit.modes()).mode, own.mode);
        let mut metadata = Cow::Borrowed(metadata);
        if let Some(part) = whole
            .parts
            .iter()
            .find(|part| std::ptr::eq(&part.mode, own.mode))
        {
            let labels: foldhash::HashMap<&str, u32> = whole
                .labels
                .iter()
                .zip(part.of_label.iter().copied())
                .collect();
            let of_part = |label| {
                labels
                    .get(label)
                    .map_or("", |&own| &part.mode.labels[own as usize])
            };
            metadata.to_mut().cells[axis] = metadata.cells[axis].map(of_part);
        }
        Self {
            modes,
            metadata,
            places: (0..own.cells.len())
                .map(|label| [0, 1].map(|at| (at == axis).then_some(label)))
                .collect(),
            has_data: own.cells.iter().map(|&cells| cells > 0).collect(),
            lack: NO_COUNTS.into(),
            values: own.values.into_owned(),
            unpulled: None,
            sample_names: None,
            components: own.components,
            share_a_course: is_time && fit.smoothing() > 0.0,
        }
    }

    /// `modes` are those of the tensor that was ordinated.
    pub fn of_ordination(
        found: &Ordination,
        modes: &'a [Mode; 3],
        metadata: &'a Covariates,
    ) -> Result<Self, FitError> {
        let labels = by_name(&modes[0], &Mode::new("", &found.labels));
        if labels.contains(&None) || found.modes != modes.each_ref().map(|mode| &mode.name[..]) {
            let reason =
                "it is not the one that was ordinated: read the same files with the same options";
            return Err(FitError::parameter("tensor", reason));
        }
        Ok(Self {
            modes: [&modes[0], &modes[1]],
            metadata: Cow::Borrowed(metadata),
            values: Array2::from_shape_fn((labels.len(), found.components.len()), |(row, k)| {
                found.scores[row][k]
            }),
            components: found
                .components
                .iter()
                .map(|one| one.component.clone())
                .collect(),
            has_data: vec![true; labels.len()],
            lack: NO_COUNTS.into(),
            unpulled: None,
            sample_names: None,
            share_a_course: false,
            places: labels.into_iter().map(|label| [label, None]).collect(),
        })
    }

    /// The values of some `rows`, for a test of some `variables` with a value for each of those.
    ///
    /// Short samples lean on the course that the fit gives their time, which a comparison within
    /// subjects would take for evidence. It gets their counts alone.
    pub fn tested(&self, rows: &[usize], variables: &[Vec<&str>]) -> Array2<f64> {
        let subjects = self.subjects();
        let varies_within = |values: &Vec<&str>| {
            let mut first = foldhash::HashMap::default();
            rows.iter().zip(values).any(|(&row, value)| {
                let subject = self.places[row][0].map(|label| subjects.of_label(label));
                *first.entry(subject).or_insert(value) != value
            })
        };
        let unpulled = (self.unpulled.as_ref()).filter(|_| variables.iter().any(varies_within));
        unpulled.unwrap_or(&self.values).select(Axis(0), rows)
    }

    /// With the counts alone behind every test.
    pub fn without_pull(mut self) -> Self {
        self.values = self.unpulled.take().unwrap_or(self.values);
        self
    }

    /// The subjects, however few: to take one's sites for separate units gives false alarms.
    pub fn subjects(&self) -> Facet<'a> {
        Facet::largest_part(self.modes[0], 1)
    }

    /// The label of each of some `rows` in a mode, if they have any there.
    pub fn labels(&self, axis: usize, rows: &[usize]) -> Option<Vec<usize>> {
        rows.iter().map(|&row| self.places[row][axis]).collect()
    }

    /// The labels of each row.
    pub fn keys(&self) -> Vec<Key<'a>> {
        let key = |place: &[Option<usize>; 2]| {
            [0, 1].map(|axis| place[axis].map(|label| &self.modes[axis].labels[label]))
        };
        self.places.iter().map(key).collect()
    }
}
