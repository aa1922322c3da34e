//! The subjects that have an outcome, their samples, and how they are dealt into folds.

use ndarray::{Array2, Axis, concatenate};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;

use super::encoding::ranks;
use super::params::OutcomeParams;
use super::truth::{Coded, Truth};
use crate::analysis::join::{Clusters, KEYS, Key, Sources, clustered};
use crate::analysis::work::Inputs;
use crate::data::Cell;
use crate::data::axes::Facet;
use crate::data::corpus::Corpus;
use crate::data::time::Occasions;
use crate::phrase::{counted, listed, quoted};
use crate::warning::WarningCode;
use crate::{FitError, Tensor, Warning};

/// A model of a small study is the worse for each subject that it lacks, so that gets more folds.
pub const FOLDS: usize = 5;
pub const FOLDS_IF_SMALL: usize = 10;
pub const SMALL: usize = 500;
pub const MOST_DEALS: usize = 5;
pub const MOST_COLUMNS: usize = 400;
const LEAST_SUBJECTS: usize = 10;
const LEAST_CLUSTERS: usize = 3;
const CLUSTERS_A_STRATUM: usize = 10;
const MOST_STRATA: usize = 20;

/// Subjects are numbered from 0, in the order of their `labels`.
pub struct Cohort<'a> {
    pub tensor: &'a Tensor,
    pub occasions: Occasions<'a>,
    /// In mode 1.
    pub labels: Vec<usize>,
    /// Theirs, up to the last time.
    cells: Vec<Cell>,
    pub truth: Truth,
    /// The columns of each, at a variance of 1.
    pub covariates: Array2<f64>,
    /// What is independent.
    pub unit: String,
    pub clusters: Clusters,
    pub cluster_of: Vec<usize>,
}

/// The subjects to learn from, and those to be judged on.
pub struct Fold {
    pub training: Vec<usize>,
    pub held_out: Vec<usize>,
}

/// Those of one label of mode 1, among sorted `cells`.
pub fn cells_of(cells: &[Cell], label: usize) -> &[Cell] {
    let [start, end] =
        [label, label + 1].map(|from| cells.partition_point(|cell| cell.index(0) < from));
    &cells[start..end]
}

impl<'a> Cohort<'a> {
    pub fn new(
        own: &OutcomeParams,
        inputs: &Inputs<'a>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self, FitError> {
        let (tensor, modes) = (inputs.tensor, inputs.tensor.modes());
        let occasions = Occasions::of(&modes[1]);
        let last = own.last_time(&occasions)?;
        let mut cells = tensor.cells.to_vec();
        cells.retain(|cell| last.is_none() || occasions.at(cell.index(1)).time <= last);

        let mut sources = Sources::new(
            &own.data,
            inputs.covariates,
            [&modes[0], &modes[1]],
            warnings,
        );
        sources.remedy = "give each subject one value in `data`";
        let subjects = Facet::largest_part(&modes[0], 1);
        let unit = own
            .cluster_by
            .as_deref()
            .unwrap_or(subjects.part.map_or(KEYS[0], |part| &part.mode.name));
        let keys: Vec<Key> = modes[0]
            .labels
            .iter()
            .map(|label| [Some(label), None])
            .collect();
        let covariates = own.covariates.iter().map(|name| ("covariates", &name[..]));
        let asked = [("outcome", &own.outcome[..]), ("cluster_by", unit)]
            .into_iter()
            .chain(covariates);
        let column = |(field, name)| {
            sources
                .column(name, &keys, warnings)
                .map_err(|error| error.in_field(field))
        };
        let columns: Vec<Vec<Option<String>>> = asked.map(column).collect::<Result<_, _>>()?;
        let labels = usable(own, tensor, &cells, &columns, warnings)?;
        cells.retain(|cell| labels.binary_search(&cell.index(0)).is_ok());

        let values = |at: usize| -> Vec<&str> {
            labels
                .iter()
                .filter_map(|&label| columns[at][label].as_deref())
                .collect()
        };
        let clusters = clustered(values(1));
        let mut cluster_of = vec![0; labels.len()];
        for (cluster, members) in clusters.iter().enumerate() {
            members
                .iter()
                .for_each(|&subject| cluster_of[subject] = cluster);
        }
        check_clusters(
            unit,
            &cluster_of,
            labels.iter().map(|&label| subjects.of_label(label)),
        )?;

        let coded = |name: &String, at: usize| {
            Coded::new(
                name,
                &values(at),
                own.categorical.contains(name),
                sources.levels(name),
            )
        };
        let outcome = coded(&own.outcome, 0).map_err(|error| error.in_field("outcome"))?;
        let covariates = own
            .covariates
            .iter()
            .zip(2..)
            .map(|(name, at)| coded(name, at));
        Ok(Self {
            truth: Truth::new(&own.outcome, &outcome, &cluster_of)?,
            covariates: side_by_side(&covariates.collect::<Result<Vec<_>, _>>()?, labels.len())?,
            unit: if unit == KEYS[0] {
                &modes[0].name
            } else {
                unit
            }
            .to_owned(),
            tensor,
            occasions,
            labels,
            cells,
            clusters,
            cluster_of,
        })
    }

    pub fn everyone(&self) -> Vec<usize> {
        (0..self.labels.len()).collect()
    }

    /// The samples of some `subjects`, who are in order.
    pub fn corpus(&self, subjects: &[usize]) -> Corpus<'a> {
        let cells = subjects
            .iter()
            .flat_map(|&subject| cells_of(&self.cells, self.labels[subject]));
        Corpus {
            cells: cells.copied().collect(),
            ..Corpus::of(self.tensor)
        }
    }

    pub fn folds_a_deal(&self) -> usize {
        let wanted = if self.labels.len() <= SMALL {
            FOLDS_IF_SMALL
        } else {
            FOLDS
        };
        wanted.min(self.clusters.len())
    }

    /// The fewer the subjects, the more one deal is luck.
    pub fn deals(&self) -> usize {
        match self.clusters.len() > self.folds_a_deal() {
            true => (SMALL / self.labels.len()).clamp(1, MOST_DEALS),
            false => 1,
        }
    }

    /// That `count` for each of the `deals` in turn. They do not depend on the outcome, so the same
    /// ones serve for its permutations.
    pub fn folds(&self, count: usize, deals: usize, seed: u64) -> Vec<Fold> {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut folds = Vec::new();
        for _ in 0..deals {
            let mut order: Vec<usize> = (0..self.clusters.len()).collect();
            order.shuffle(rng);
            let (mut fold_of, mut sizes) = (vec![0; order.len()], vec![0; count]);
            for cluster in order {
                let smallest = (0..count).min_by_key(|&fold| sizes[fold]).unwrap_or(0);
                sizes[smallest] += self.clusters[cluster].len();
                fold_of[cluster] = smallest;
            }
            folds.extend((0..count).map(|fold| {
                let (held_out, training) = (0..self.labels.len())
                    .partition(|&subject| fold_of[self.cluster_of[subject]] == fold);
                Fold { training, held_out }
            }));
        }
        folds
    }

    /// For each cluster, a number that it shares with those that were sampled at similar times.
    fn strata(&self) -> Vec<usize> {
        let ranks = ranks(&self.corpus(&self.everyone()), &self.occasions);
        let mean_rank = |members: &Vec<usize>| {
            let cells = self.corpus(members).cells;
            let sum: f64 = cells
                .iter()
                .filter_map(|cell| ranks.get(cell.index(1)))
                .sum();
            (1e6 * sum / cells.len() as f64).round() as i64
        };
        let times: Vec<i64> = self.clusters.iter().map(mean_rank).collect();
        let mut sorted = times.clone();
        sorted.sort_unstable();
        let count = (times.len() / CLUSTERS_A_STRATUM).clamp(1, MOST_STRATA);
        let stratum =
            |time: &i64| sorted.partition_point(|other| other < time) * count / times.len();
        times.iter().map(stratum).collect()
    }

    /// For each, the subject whose outcome each subject gets. An outcome that whole clusters share
    /// moves between any of them. Another moves within clusters, and between those of one size.
    /// It stays within a stratum, so that it goes with timing as the real one does.
    pub fn permutations(&self, count: usize, seed: u64) -> Vec<Vec<usize>> {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(1);
        let outcome = |subject: usize| self.truth.values.row(subject);
        let is_shared = |members: &Vec<usize>| {
            members
                .iter()
                .all(|&one| outcome(one) == outcome(members[0]))
        };
        let are_shared = self.clusters.iter().all(is_shared);
        let sizes = self
            .clusters
            .iter()
            .map(|members| if are_shared { 0 } else { members.len() });
        let alike = clustered(sizes.zip(self.strata()));
        let permutation = |_| {
            let mut from = vec![0; self.labels.len()];
            for takers in &alike {
                let mut givers = takers.clone();
                givers.shuffle(rng);
                for (&taker, giver) in takers.iter().zip(givers) {
                    let mut members = self.clusters[giver].clone();
                    members.shuffle(rng);
                    for (&to, &giver) in self.clusters[taker].iter().zip(members.iter().cycle()) {
                        from[to] = giver;
                    }
                }
            }
            from
        };
        (0..count).map(permutation).collect()
    }
}

/// The labels that have some of the `cells`, and a value in each of the `columns`.
fn usable(
    own: &OutcomeParams,
    tensor: &Tensor,
    cells: &[Cell],
    columns: &[Vec<Option<String>>],
    warnings: &mut Vec<Warning>,
) -> Result<Vec<usize>, FitError> {
    let names = &tensor.modes[0].labels;
    let (known, blank): (Vec<usize>, Vec<usize>) =
        (0..names.len()).partition(|&label| columns.iter().all(|column| column[label].is_some()));
    let (kept, unseen): (Vec<usize>, Vec<usize>) = known
        .iter()
        .partition(|&&label| !cells_of(cells, label).is_empty());
    let lack = if own.until.is_some() {
        "no sample up to `until`"
    } else {
        "no sample"
    };
    for (dropped, lack) in [(blank, "a blank outcome or covariate"), (unseen, lack)] {
        if !dropped.is_empty() {
            let examples = listed(dropped.iter().map(|&label| &names[label]), 3);
            let detail = format!(
                "{} had {lack}: {examples}",
                counted(dropped.len(), "subject")
            );
            warnings.push(WarningCode::RowsDropped.because(detail));
        }
    }
    if kept.len() >= LEAST_SUBJECTS {
        return Ok(kept);
    }
    let (field, what, remedy) = match known.len() >= LEAST_SUBJECTS && own.until.is_some() {
        true => (
            "until",
            "a sample by then".to_owned(),
            "choose a later time",
        ),
        false => (
            "outcome",
            format!(
                "samples, and a value of {} and of any covariate",
                quoted(&own.outcome)
            ),
            "check the labels, and which column was taken for mode 1",
        ),
    };
    let reason = format!(
        "{} had {what}, and {LEAST_SUBJECTS} are needed: {remedy}",
        counted(kept.len(), "subject")
    );
    Err(FitError::parameter(field, reason))
}

/// Where mode 1 has parts, `people` tells which of its labels are of one subject.
fn check_clusters(
    unit: &str,
    cluster_of: &[usize],
    people: impl Iterator<Item = usize>,
) -> Result<(), FitError> {
    let count = cluster_of.iter().max().map_or(0, |last| last + 1);
    let is_split = |labels: &Vec<usize>| {
        labels
            .iter()
            .any(|&label| cluster_of[label] != cluster_of[labels[0]])
    };
    let reason = if count < LEAST_CLUSTERS {
        format!(
            "has {}, and {LEAST_CLUSTERS} are needed to hold some out: choose a finer unit",
            counted(count, "value")
        )
    } else if clustered(people).iter().any(is_split) {
        "divides a subject, whose samples would then predict each other: choose a unit of whole subjects".into()
    } else {
        return Ok(());
    };
    Err(FitError::parameter(
        "cluster_by",
        format!("{} {reason}", quoted(unit)),
    ))
}

fn side_by_side(covariates: &[Coded], subjects: usize) -> Result<Array2<f64>, FitError> {
    let width: usize = covariates.iter().map(Coded::width).sum();
    if width > MOST_COLUMNS {
        let reason = format!(
            "their numbers and levels come to {width}, and {MOST_COLUMNS} are allowed: use fewer"
        );
        return Err(FitError::parameter("covariates", reason));
    }
    let mut all = Array2::zeros((subjects, 0));
    for columns in covariates.iter().map(Coded::columns) {
        all = concatenate![
            Axis(1),
            all,
            &columns / columns.var_axis(Axis(0), 0.0).sum().sqrt()
        ];
    }
    Ok(all)
}
