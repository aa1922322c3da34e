//! What a figure and its table both start from.

use engine::Fit;
use engine::analysis::associations::lookup;
use engine::analysis::explore::Levels;
use engine::data::axes::Facet;
use engine::fitted::courses::{Courses, Point, Timetable};
use engine::fitted::memberships;
use engine::fitted::memberships::Memberships;
use ndarray::ArrayView2;

use crate::view::Made;
use crate::{Choices, Study};

/// How many of a subject's tokens are followed over its visits.
pub const MAIN_TOKENS: usize = 10;

/// Some shares over time, for each level of the chosen covariate.
pub struct Split<'a> {
    pub timetable: Timetable<'a>,
    pub levels: Levels,
    pub courses: Courses,
}

impl<'a> Split<'a> {
    /// `shares` has a row for each cell.
    pub fn of(study: &'a Study, choices: &Choices, shares: ArrayView2<f64>) -> Made<Self> {
        let levels = choices.selection.levels(&study.tensor, &study.metadata)?;
        Ok(Self {
            timetable: Timetable::of(&study.tensor.modes()[1]),
            courses: Courses::of(&study.tensor, &levels.of_row, levels.names.len(), shares),
            levels,
        })
    }

    /// Each with the name of its level.
    pub fn points(&self) -> impl Iterator<Item = (&str, &Point)> {
        let by_level = self.levels.names.iter().zip(&self.courses.by_level);
        by_level.flat_map(|(name, points)| points.iter().map(move |point| (&name[..], point)))
    }
}

/// The subjects' memberships, with each one's level of a covariate.
pub struct SplitMemberships<'a> {
    pub own: Memberships<'a>,
    pub levels: Levels,
}

impl<'a> SplitMemberships<'a> {
    /// With ranks by part, the subjects are the largest part of mode 1.
    pub fn of(fit: &'a Fit, study: &Study, covariate: &str) -> Made<Self> {
        let ranks = fit.by_axis();
        let facets = Facet::all(&ranks, fit.modes());
        let largest = ranks
            .span(0)
            .rev()
            .max_by_key(|&at| facets[at].mode.labels.len());
        let own = memberships::of_axis(fit, largest.unwrap_or(0));
        let mut values = lookup::for_members(covariate, &own, fit, &study.metadata)?;
        // A label without a fitted cell only has the mean of the others.
        for (value, _) in values
            .iter_mut()
            .zip(&own.cells)
            .filter(|(_, cells)| **cells == 0)
        {
            *value = None;
        }
        Ok(Self {
            levels: Levels::of(&values, study.metadata.levels(covariate)),
            own,
        })
    }
}
