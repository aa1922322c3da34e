//! The rows that are tested, and all that is known of them.

use ndarray::Array2;

use super::design::width;
use super::least_squares::{centred, span, without};
use super::params::{AssociationParams, MOST_COEFFICIENTS, TOPICS, Target, Term};
use super::responses::Responses;
use super::result::Associations;
use super::units::{Grouping, is_constant_within};
use super::variable::{Coding, Variable};
use crate::analysis::join::{KEYS, Sources, clustered};
use crate::phrase::{counted, listed};
use crate::warning::WarningCode;
use crate::{FitError, Warning};

const LEAST_UNITS: usize = 4;

pub struct Study {
    /// Their positions among all the rows.
    pub kept: Vec<usize>,
    pub responses: Array2<f64>,
    pub terms: Vec<Term>,
    pub variables: Vec<Variable>,
    pub grouping: Grouping,
    /// For each covariate, itself and those that fix it.
    pub fixers: Vec<Vec<usize>>,
    /// Whether the rows come from a course in time that the fit gives to all of them.
    pub share_a_course: bool,
}

impl Study {
    /// The covariate `topics` stands for one `topic`, which has a value for each of the `rows`.
    pub fn new(
        own: &AssociationParams,
        rows: &Responses,
        topic: Option<&[f64]>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self, FitError> {
        let terms = own.check(&rows.metadata.names, rows.modes.map(|mode| &mode.name[..]))?;
        let plain = &terms[..terms.partition_point(|term| !term.is_interaction())];
        let sources = Sources::new(&own.data, &rows.metadata, rows.modes, warnings)
            .of_samples(rows.sample_names);
        let unit = own
            .cluster_by
            .as_deref()
            .unwrap_or(match rows.subjects().part {
                _ if own.target() == Target::Mode2 => KEYS[1],
                Some(part) => &part.mode.name,
                None => KEYS[0],
            });
        let keys = rows.keys();
        let names = plain.iter().map(|term| &term.name[..]).chain([unit]);
        let columns = names.map(|name| match topic.filter(|_| name == TOPICS) {
            Some(shares) => Ok(shares.iter().map(|share| Some(share.to_string())).collect()),
            None => sources.column(name, &keys, warnings),
        });
        let columns: Vec<Vec<Option<String>>> = columns.collect::<Result<_, _>>()?;
        let kept = usable_rows(rows, &columns, warnings);
        let mut values: Vec<Vec<&str>> = columns
            .iter()
            .map(|column| {
                kept.iter()
                    .filter_map(|&row| column[row].as_deref())
                    .collect()
            })
            .collect();
        let of_unit = values.pop().unwrap_or_default();
        let variables = coded(own, &terms, &values, &of_unit, &sources)?;
        let grouping = Grouping::new(rows, &kept, (unit, &of_unit), plain, &values, &variables);
        Ok(Self {
            responses: rows.tested(&kept, &values),
            fixers: fixers(&values, &variables, &grouping)?,
            share_a_course: rows.share_a_course,
            kept,
            terms,
            variables,
            grouping,
        })
    }

    /// One that has no tests yet.
    pub fn result(&self, own: &AssociationParams, rows: &Responses) -> Associations {
        Associations {
            target: own.target(),
            part: (own.part.as_ref()).map(|_| rows.modes[own.target().axis()].name.clone()),
            rows: self.kept.len(),
            dropped_rows: rows.places.len() - self.kept.len(),
            clusters: self.grouping.independent.clusters.len(),
            unit: Some(self.grouping.independent.name.clone()),
            log_likelihood: f64::NAN,
            intercepts: Vec::new(),
            effects: Vec::new(),
            overall: Vec::new(),
            screens: Vec::new(),
            too_rare: None,
            topic_tokens: Vec::new(),
        }
    }
}

/// Those that have counts, and a value in each of the `columns`.
fn usable_rows(
    rows: &Responses,
    columns: &[Vec<Option<String>>],
    warnings: &mut Vec<Warning>,
) -> Vec<usize> {
    let keys = rows.keys();
    let is_usable =
        |&row: &usize| rows.has_data[row] && columns.iter().all(|column| column[row].is_some());
    let (kept, dropped): (Vec<usize>, Vec<usize>) = (0..keys.len()).partition(is_usable);
    if !dropped.is_empty() {
        let name = |&row: &usize| {
            keys[row]
                .into_iter()
                .flatten()
                .collect::<Vec<_>>()
                .join(" / ")
        };
        warnings.push(WarningCode::RowsDropped.because(format!(
            "{} had a blank covariate or {}: {}",
            counted(dropped.len(), "row"),
            rows.lack,
            listed(dropped.iter().map(name), 3)
        )));
    }
    kept
}

/// The `values` of each covariate as columns of numbers, if there are rows and units enough.
fn coded(
    own: &AssociationParams,
    terms: &[Term],
    values: &[Vec<&str>],
    of_unit: &[&str],
    sources: &Sources,
) -> Result<Vec<Variable>, FitError> {
    let clusters = clustered(of_unit);
    if clusters.len() < LEAST_UNITS {
        let reason = format!(
            "{} have values for all of them, and {LEAST_UNITS} are needed: check `target`, \
             `cluster_by` and the labels",
            counted(clusters.len(), "independent unit")
        );
        return Err(FitError::parameter("covariates", reason));
    }
    let most = MOST_COEFFICIENTS.min(of_unit.len() - 3);
    let check_width = |variables: &[Variable], terms: &[Term]| match width(variables, terms) {
        count if count <= most => Ok(()),
        count => Err(FitError::parameter(
            "covariates",
            format!("they make {count} terms or more, and these rows allow {most}: use fewer"),
        )),
    };
    let mut variables = Vec::new();
    for (term, values) in terms.iter().zip(values) {
        let declared = sources.levels(&term.name);
        variables.push(Variable::new(
            &term.name, values, declared, own, &clusters, most,
        )?);
        check_width(&variables, &terms[..variables.len()])?;
    }
    check_width(&variables, terms).map(|()| variables)
}

/// For each covariate, itself and those whose effect can take any form that its own could.
fn fixers(
    values: &[Vec<&str>],
    variables: &[Variable],
    grouping: &Grouping,
) -> Result<Vec<Vec<usize>>, FitError> {
    let mut fixers = vec![Vec::new(); values.len()];
    for (by, variable) in variables.iter().enumerate() {
        let alike = clustered(&values[by]);
        let everyone = [(0..values[by].len()).collect()];
        let own = span(centred(variable.columns.view(), &everyone).view())?;
        // A spline stands for any course. What it leaves of a step in time is its own stiffness.
        let is_any_course = matches!(variable.coding, Coding::Curve(_))
            && grouping.is_index[by]
            && 2 * alike.len() <= values[by].len();
        for at in (0..values.len()).filter(|&at| is_constant_within(&values[at], &alike)) {
            let other = centred(variables[at].columns.view(), &everyone);
            if is_any_course || span(without(&own, other.view()).view())?.ncols() == 0 {
                fixers[at].push(by);
            }
        }
    }
    Ok(fixers)
}
