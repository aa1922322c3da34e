//! A result, and the tables and figures that can be made from it.

use std::sync::Arc;

use engine::analysis::explore::Selection;
use engine::fitted::locate::Spot;
use engine::fitted::ranking::Ranking;
use engine::task::Analysis;
use engine::{Control, Fit, FitError, Mode, Tensor};

use crate::{Names, Study};

/// A result of any kind, with what it takes to show it.
pub struct ResultView {
    pub content: Content,
    /// For an analysis, those of the fit that it studies.
    pub names: Names,
}

pub enum Content {
    Fit(Arc<Fit>),
    Analysis(Analysis, Arc<[Mode; 3]>),
}

impl ResultView {
    /// The `names` take in the result's own verdict.
    pub fn new(content: Content, mut names: Names) -> Self {
        match &content {
            Content::Fit(fit) => fit.verdict().into_iter().for_each(|own| names.heed(own)),
            Content::Analysis(Analysis::Stability(found), _) => names.heed(&found.verdict()),
            Content::Analysis(..) => {}
        }
        Self { content, names }
    }

    /// Takes out what a result itself holds of [single cells](Needs::Cells). A subject's scores are
    /// a known function of its counts, and it can have one cell. Its outcome is of the metadata.
    pub fn withhold_cells(&mut self) {
        match &mut self.content {
            Content::Analysis(Analysis::Ordination(found), _) => {
                (found.labels, found.scores, found.cells) = Default::default();
            }
            Content::Analysis(Analysis::Outcome(found), _) => found.held_out.clear(),
            _ => {}
        }
    }

    /// The number of a fit's topics. An analysis has none.
    pub fn topics(&self) -> usize {
        match &self.content {
            Content::Fit(fit) => fit.ranks()[2],
            Content::Analysis(..) => 0,
        }
    }
}

/// What a figure and its table are to show. Each uses only some of these.
#[derive(Clone)]
pub struct Choices {
    /// Its `top` is also the length of any other list.
    pub ranking: Ranking,
    /// One place in mode 1.
    pub subject: Option<Spot>,
    pub token: Option<usize>,
    /// One topic, from 0, in place of them all.
    pub topic: Option<usize>,
    pub selection: Selection,
    /// An ordination's components across and up, from 0.
    pub components: [usize; 2],
    pub periods: Vec<Period>,
}

/// A stretch of time to mark behind a course.
#[derive(Clone)]
pub struct Period {
    pub name: Option<String>,
    /// Its first and its last time, as they were written.
    pub ends: [String; 2],
}

impl From<&str> for Period {
    /// From such as `Antibiotic=6..8`. The name and the second time can be left out.
    fn from(text: &str) -> Self {
        let (name, times) = text.rsplit_once('=').unzip();
        let times = times.unwrap_or(text);
        let ends = times.split_once("..").unwrap_or((times, times));
        Self {
            name: name.map(|name| name.trim().to_owned()),
            ends: <[&str; 2]>::from(ends).map(|end| end.trim().to_owned()),
        }
    }
}

impl Default for Choices {
    fn default() -> Self {
        Self {
            ranking: Ranking::default(),
            subject: None,
            token: None,
            topic: None,
            selection: Selection::default(),
            components: [0, 1],
            periods: Vec::new(),
        }
    }
}

/// What a table or a figure is made from, beside the result.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Needs {
    Nothing,
    /// The tensor, of which it shows only which cells were observed, and sums over all of them. It
    /// is the most that a job shows to someone who may not read its tensor.
    Tensor,
    /// Something of single cells, such as a residual, from which the topics give away a few counts.
    Cells,
    /// The counts or the covariates, which it also shows, after much work on them.
    Data,
}

/// A table or a figure that has yet to be made. Listing names then costs nothing, and the tensor is
/// loaded only for those that need it.
pub struct Recipe<'a, T> {
    pub name: &'static str,
    pub needs: Needs,
    /// Whether it is to be given the study, and whether it cannot be made without.
    pub uses_study: bool,
    pub needs_study: bool,
    steps: Steps<'a, T>,
}

pub type Made<T> = Result<T, FitError>;
type Steps<'a, T> = Box<dyn FnOnce(Option<&Study>, &Control) -> Made<T> + 'a>;

impl<'a, T: 'a> Recipe<'a, T> {
    pub(crate) fn new(name: &'static str, make: impl FnOnce() -> T + 'a) -> Self {
        Self::fallible(name, || Ok(make()))
    }

    pub(crate) fn fallible(name: &'static str, make: impl FnOnce() -> Made<T> + 'a) -> Self {
        Self {
            name,
            needs: Needs::Nothing,
            uses_study: false,
            needs_study: false,
            steps: Box::new(|_, _| make()),
        }
    }

    pub(crate) fn with_tensor(
        name: &'static str,
        make: impl FnOnce(&Arc<Tensor>) -> Made<T> + 'a,
    ) -> Self {
        Self::with_data(name, |study, _| make(&study.tensor)).of_sums()
    }

    /// For one that only lacks a column if the result was saved without its counts.
    pub(crate) fn with_any_tensor(
        name: &'static str,
        make: impl FnOnce(Option<&Tensor>) -> Made<T> + 'a,
    ) -> Self {
        Self {
            name,
            needs: Needs::Tensor,
            uses_study: true,
            needs_study: false,
            steps: Box::new(|study, _| make(study.map(|study| &*study.tensor))),
        }
    }

    /// Marks it as one that shows only sums over cells.
    pub(crate) fn of_sums(self) -> Self {
        Self {
            needs: Needs::Tensor,
            ..self
        }
    }

    /// Marks it as one that tells of single cells.
    pub(crate) fn of_cells(self) -> Self {
        Self {
            needs: Needs::Cells,
            ..self
        }
    }

    pub(crate) fn with_data(
        name: &'static str,
        make: impl FnOnce(&Study, &Control) -> Made<T> + 'a,
    ) -> Self {
        let lacking = move || FitError::Parameter {
            field: "tensor",
            reason: format!("`{name}` is made from the counts: give the tensor"),
        };
        Self {
            name,
            needs: Needs::Data,
            uses_study: true,
            needs_study: true,
            steps: Box::new(move |study, control| make(study.ok_or_else(lacking)?, control)),
        }
    }

    pub(crate) fn map(self, change: impl FnOnce(T) -> T + 'a) -> Self {
        let steps = self.steps;
        Self {
            steps: Box::new(|study, control| steps(study, control).map(change)),
            ..self
        }
    }

    pub fn make(self, study: Option<&Study>, control: &Control) -> Made<T> {
        (self.steps)(study, control)
    }
}
