//! What a test of associations is asked for, and whether that can be done.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::FitError;
use crate::analysis::join::{KEYS, known_names, names_of_mode};
use crate::data::axes::PerAxis;
use crate::phrase::{listed, quoted};

pub const MOST_COEFFICIENTS: usize = 400;
/// For the target `measurements`, the covariate that stands for each topic's share in turn.
pub const TOPICS: &str = "topics";

/// What is regressed on the covariates.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Target {
    /// The rows of A1.
    Mode1,
    /// The rows of A2.
    Mode2,
    /// The fitted topic mixture of each observed cell, W3.
    Cells,
    /// The topic mixture of each observed cell from its own counts alone.
    Samples,
    /// The scores of an ordination, which has no other target.
    Scores,
    /// Each token's abundance and prevalence in the observed cells.
    Tokens,
    /// Each column of the measurements that were uploaded with the tensor.
    Measurements,
}

/// What to regress on which covariates.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AssociationParams {
    /// What to explain. The default is `mode1` if every covariate is fixed for a subject and the
    /// fit has several groups of them, `scores` for an ordination, `measurements` for the covariate
    /// `topics`, and else `samples`.
    pub target: Option<Target>,
    /// For `mode1` or `mode2` with ranks by part: the part whose memberships are explained.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub part: Option<String>,
    /// Fields of `data`, columns of the metadata, parts of a combined mode, or `mode1` and `mode2`
    /// for the labels themselves. Two of them with a colon between, as in `arm:day`, are their
    /// interaction. For `measurements`, `topics` stands for each topic's share in turn.
    #[schema(min_items = 1)]
    pub covariates: Vec<String>,
    /// Covariates to take as categories although their values are numbers.
    #[serde(default)]
    pub categorical: Vec<String>,
    /// Covariates of numbers or dates to take as a smooth curve, and not as a straight line.
    #[serde(default)]
    pub smooth: Vec<String>,
    /// For a category, the value that the others are compared with. The default is the first in
    /// the order that its file declares, or else in sorted order.
    #[serde(default)]
    pub reference: BTreeMap<String, Value>,
    /// A covariate whose equal values mark rows that are not independent, such as a family. For
    /// cells the default is `mode1`, or the subjects among its parts.
    pub cluster_by: Option<String>,
    /// Records with a label as `mode1`, `mode2` or both, and covariates as their other fields.
    #[serde(default)]
    #[schema(value_type = Vec<Object>)]
    pub data: Vec<Map<String, Value>>,
}

/// A covariate, or an interaction of two.
pub struct Term {
    pub name: String,
    /// Positions among the terms, in which every covariate comes before any interaction.
    pub variables: Vec<usize>,
}

impl Term {
    /// One that is only a part of another.
    pub fn of(variables: Vec<usize>) -> Self {
        Self {
            name: String::new(),
            variables,
        }
    }

    /// Whether it is the `other`, or an interaction of it.
    pub fn contains(&self, other: &Self) -> bool {
        other.variables.iter().all(|at| self.variables.contains(at))
    }

    pub fn is_interaction(&self) -> bool {
        self.variables.len() > 1
    }
}

impl Target {
    /// Whether its components are the data's own tokens or measurements, of which there can be many.
    pub fn is_screen(self) -> bool {
        matches!(self, Self::Tokens | Self::Measurements)
    }

    /// The mode whose components are regressed: 1, 2 or 3. It is 3 wherever the rows are cells.
    pub fn mode(self) -> usize {
        match self {
            Self::Mode1 | Self::Scores => 1,
            Self::Mode2 => 2,
            Self::Cells | Self::Samples | Self::Tokens | Self::Measurements => 3,
        }
    }

    pub(crate) fn axis(self) -> usize {
        self.mode() - 1
    }
}

impl AssociationParams {
    /// Tests these covariates, with the first level of each category as its reference.
    pub fn new<T: Into<String>>(target: Target, covariates: impl IntoIterator<Item = T>) -> Self {
        Self {
            target: Some(target),
            covariates: covariates.into_iter().map(Into::into).collect(),
            ..Self::default()
        }
    }

    /// Until a default is chosen, this is the one that takes any covariate.
    pub(crate) fn target(&self) -> Target {
        self.target.unwrap_or(Target::Samples)
    }

    /// Whether a covariate stands for the topics.
    pub(crate) fn uses_topics(&self) -> bool {
        self.target() == Target::Measurements && self.covariates.iter().any(|name| name == TOPICS)
    }

    /// Whether the target suits a fit with these `ranks`, or without them an ordination.
    pub(crate) fn check_target(&self, ranks: Option<PerAxis<usize>>) -> Result<(), FitError> {
        let axis = self.target().axis();
        let is_split = axis < 2 && ranks.is_some_and(|ranks| ranks.is_split(axis));
        let (field, reason) = if ranks.is_some() == (self.target() == Target::Scores) {
            (
                "target",
                "`scores` is for an ordination, and the others are for a fit: choose another",
            )
        } else if is_split && self.part.is_none() {
            (
                "part",
                "this mode has ranks by part: name the one whose memberships to explain",
            )
        } else if !is_split && self.part.is_some() {
            (
                "part",
                "it is for the target `mode1` or `mode2` with ranks by part: leave it out",
            )
        } else if self.target().is_screen() && !self.uses_topics() {
            return Ok(());
        } else {
            return ranks.map_or(Ok(()), |ranks| refuse_single(ranks.products()[axis]));
        };
        Err(FitError::parameter(field, reason))
    }

    /// What `covariates` asks for. `columns` are the metadata's, and `modes` the names of the first
    /// two.
    pub(crate) fn check(
        &self,
        columns: &[String],
        modes: [&str; 2],
    ) -> Result<Vec<Term>, FitError> {
        let of_mode = [0, 1].map(|axis| names_of_mode(modes[axis], axis));
        let mut names = known_names(&self.data, columns, modes)?;
        if self.target() == Target::Measurements {
            names.insert(TOPICS);
        }
        let choices = listed(&names, 40);
        let is_interaction = |name: &&String| name.contains(':') && !names.contains(&name[..]);
        let (interactions, plain): (Vec<&String>, Vec<&String>) =
            self.covariates.iter().partition(is_interaction);
        let mut named = plain
            .iter()
            .map(|&name| ("covariates", name))
            .chain(self.cluster_by.iter().map(|name| ("cluster_by", name)));
        if let Some((field, name)) = named.find(|(_, name)| !names.contains(&name[..])) {
            let reason = match &name[..] {
                TOPICS => format!("`{TOPICS}` is for the target `measurements`: set that"),
                _ => format!("there is no {}: choose from {choices}", quoted(name)),
            };
            return Err(FitError::parameter(field, reason));
        }
        if !(1..=MOST_COEFFICIENTS / 4).contains(&self.covariates.len()) {
            return Err(FitError::parameter(
                "covariates",
                format!("name 1 to {} of {choices}", MOST_COEFFICIENTS / 4),
            ));
        }
        let other_mode = [&of_mode[1], &of_mode[0]];
        let is_shadowed = |name: &String| {
            columns.contains(name)
                || (!KEYS.contains(&&name[..])
                    && self.data.iter().any(|record| record.contains_key(name)))
        };
        let is_other_mode = |name: &&String| {
            other_mode
                .get(self.target().axis())
                .is_some_and(|names| names.contains(&&name[..]))
                && !is_shadowed(name)
        };
        if let Some(name) = self.covariates.iter().find(is_other_mode) {
            return Err(FitError::parameter(
                "covariates",
                format!(
                    "{} is the other mode: choose another, or test it on a fit's topics with `target=samples`",
                    quoted(name)
                ),
            ));
        }
        let categories = self
            .categorical
            .iter()
            .map(|name| ("categorical", name))
            .chain(self.reference.keys().map(|name| ("reference", name)));
        let curves = self.smooth.iter().map(|name| ("smooth", name));
        let mut recoded = categories.clone().chain(curves);
        let units = self.cluster_by.iter().map(|name| ("cluster_by", name));
        if self.target() == Target::Measurements
            && let Some((field, _)) = recoded.clone().chain(units).find(|one| one.1 == TOPICS)
        {
            let reason = format!("`{TOPICS}` are shares, taken along a line: leave them out of it");
            return Err(FitError::parameter(field, reason));
        }
        if let Some((field, name)) = recoded.find(|(_, name)| !plain.contains(name)) {
            return Err(FitError::parameter(
                field,
                format!("{} is not among `covariates`: add it", quoted(name)),
            ));
        }
        if let Some((field, name)) = categories
            .into_iter()
            .find(|(_, name)| self.smooth.contains(name))
        {
            return Err(FitError::parameter(
                "smooth",
                format!("{} is also in `{field}`: choose one", quoted(name)),
            ));
        }
        terms(&plain, &interactions)
    }
}

fn terms(plain: &[&String], interactions: &[&String]) -> Result<Vec<Term>, FitError> {
    let alone = |(at, &name): (usize, &&String)| Term {
        name: name.clone(),
        variables: vec![at],
    };
    let mut terms: Vec<Term> = plain.iter().enumerate().map(alone).collect();
    for &name in interactions {
        let position = |part: &str| plain.iter().position(|own| *own == part.trim());
        let mut pairs = name
            .match_indices(':')
            .map(|(at, _)| [&name[..at], &name[at + 1..]]);
        let pair =
            pairs.find_map(|[first, second]| Some(vec![position(first)?, position(second)?]));
        let term = pair
            .filter(|pair| pair[0] != pair[1])
            .map(|variables| Term {
                name: name.clone(),
                variables,
            });
        let term = term.filter(|term| !terms.iter().any(|earlier| earlier.contains(term)));
        terms.push(term.ok_or_else(|| {
            let reason = format!(
                "{} is neither a column nor a new interaction of two of the others: list both by \
                 themselves too, as in [\"arm\", \"day\", \"arm:day\"]",
                quoted(name)
            );
            FitError::parameter("covariates", reason)
        })?);
    }
    Ok(terms)
}

pub(super) fn refuse_single(components: usize) -> Result<(), FitError> {
    if components > 1 {
        return Ok(());
    }
    let reason = "the fit has a single component there, so no share can vary: choose another, or \
         raise that rank";
    Err(FitError::parameter("target", reason))
}
