//! From what a user calls a label to its membership, whether or not the tensor has that label.

use ndarray::Array1;

use super::memberships;
use super::memberships::Memberships;
use super::times::FittedTimes;
use crate::data::DEFAULT_MODE_NAMES;
use crate::data::axes::kronecker;
use crate::data::parts::JOINT;
use crate::data::time::Between;
use crate::phrase::{listed, quoted};
use crate::{Fit, FitError, Labels, Mode};

/// A place in mode 1 or 2: a label, a time between labels, or a new combination of known parts.
#[derive(Clone)]
pub struct Spot {
    /// As it was asked for.
    pub name: String,
    /// The tensor's label, if it is one.
    pub label: Option<usize>,
    /// In the groups of its mode.
    pub membership: Array1<f64>,
    /// For a time before the first or after the last: that one, which stands in for it.
    pub repeats: Option<String>,
}

impl Spot {
    /// A label of mode `axis + 1`.
    pub fn at(fit: &Fit, axis: usize, label: usize) -> Self {
        Self {
            name: fit.modes()[axis].labels[label].to_owned(),
            label: Some(label),
            membership: fit.model.factors[axis].row(label).to_owned(),
            repeats: None,
        }
    }
}

type Index<'a> = foldhash::HashMap<&'a str, usize>;

fn index(labels: &Labels) -> Index<'_> {
    labels.iter().zip(0..).collect()
}

/// Finds places in one mode of a fit.
pub struct Locator<'a> {
    fit: &'a Fit,
    axis: usize,
    labels: Index<'a>,
    /// Of each of the mode's axes.
    facets: Vec<(Memberships<'a>, Index<'a>, Option<FittedTimes>)>,
}

impl<'a> Locator<'a> {
    /// For mode `axis + 1`.
    pub fn new(fit: &'a Fit, axis: usize) -> Self {
        let ranks = fit.by_axis();
        let timed = ranks.timed(fit.modes());
        let facet = |at: usize| {
            let own = memberships::of_axis(fit, at);
            let labels = index(&own.mode.labels);
            (
                own,
                labels,
                (at == timed).then(|| FittedTimes::of(fit)).flatten(),
            )
        };
        Self {
            fit,
            axis,
            labels: index(&fit.modes()[axis].labels),
            facets: ranks.span(axis).map(facet).collect(),
        }
    }

    /// `name` has [`JOINT`] between its parts.
    pub fn find(&self, name: &str) -> Result<Spot, FitError> {
        self.find_by_parts(&[name])
    }

    /// `wanted` is a whole label, or a text for each of its parts.
    pub fn find_by_parts(&self, wanted: &[&str]) -> Result<Spot, FitError> {
        let name = wanted.join(JOINT);
        if let Some(&label) = self.labels.get(&name[..]) {
            return Ok(Spot::at(self.fit, self.axis, label));
        }
        let texts: Vec<&str> = match wanted {
            [whole] if self.facets.len() > 1 => whole.split(JOINT).collect(),
            _ => wanted.to_vec(),
        };
        let mode = &self.fit.modes()[self.axis];
        if texts.len() != self.facets.len() || (self.facets.len() == 1 && !mode.parts.is_empty()) {
            return Err(self.refusal(self.why_not_by_parts(&name, wanted.len())));
        }
        let mut rows = Vec::new();
        let mut spelled = Vec::new();
        let mut repeats = None;
        for (text, (own, labels, times)) in texts.into_iter().zip(&self.facets) {
            let (between, is_label) = match labels.get(text) {
                Some(&label) => (Between::at(label), true),
                None => {
                    let place = times.as_ref().and_then(|times| times.place(text));
                    let other = times
                        .as_ref()
                        .map_or("", |_| ", or any time written as they are");
                    let place =
                        place.ok_or_else(|| self.refusal(no_label(text, own.mode) + other))?;
                    if place.is_outside && !place.is_label {
                        repeats = Some(own.mode.labels[place.between.0[0].0].to_owned());
                    }
                    (place.between, place.is_label)
                }
            };
            rows.push(between.of(own.values.view()));
            spelled.push(is_label.then(|| &own.mode.labels[between.0[0].0]));
        }
        // Another spelling of a time is the same label.
        let spelled: Option<Vec<&str>> = spelled.into_iter().collect();
        let label = spelled.and_then(|parts| self.labels.get(&parts.join(JOINT)[..]).copied());
        let membership = kronecker::product(rows.iter().map(|row| row.view()));
        Ok(Spot {
            name,
            label,
            membership,
            repeats,
        })
    }

    fn why_not_by_parts(&self, name: &str, given: usize) -> String {
        let mode = &self.fit.modes()[self.axis];
        let parts = listed(mode.parts.iter().map(|part| &part.mode.name), 4);
        let unknown = no_label(name, mode);
        match mode.parts.len() {
            0 => format!("it is given {given} times, and the mode is one column: give it once"),
            _ if self.facets.len() > 1 => format!("{unknown}, or give it once for each of {parts}"),
            _ => format!("{unknown}, or fit again with a rank for each of {parts}, as in `3x2`"),
        }
    }

    fn refusal(&self, reason: String) -> FitError {
        FitError::parameter(DEFAULT_MODE_NAMES[self.axis], reason)
    }
}

fn no_label(wanted: &str, mode: &Mode) -> String {
    format!(
        "the fit has no label {} in {}: choose from {}",
        quoted(wanted),
        quoted(&mode.name),
        listed(mode.labels.iter(), 5)
    )
}
