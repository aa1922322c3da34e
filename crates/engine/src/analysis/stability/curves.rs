//! The paper's figure of topic resolution against the number of topics, for several methods.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::resolution::{self, Quartiles, Resolution};
use crate::analysis::work::{Inputs, Outline, Work};
use crate::base::error::within;
use crate::data::Size;
use crate::data::corpus::Corpus;
use crate::evaluate::halves::{Halves, Split};
use crate::evaluate::tally::Tally;
use crate::fit::checked::Checked;
use crate::methods::table::chosen_or_suitable;
use crate::numeric::lanes::Batch;
use crate::{Control, FitError, FitParams, Method, Ranks, Stage, ValuesAre, Warning};

/// The default method, the paper's, and the two that the paper's figure sets against it.
const USUAL_METHODS: [Method; 4] = [
    Method::HosvdEm,
    Method::Hosvd,
    Method::HybridLda,
    Method::Ntd,
];
const MOST_TOPICS: usize = 30;

/// Which methods to try on halves of the data, and with how many topics.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ResolutionParams {
    /// Every number of topics from `min_topics` to the third, which is at most 30, is fitted.
    pub ranks: Ranks,
    /// Each runs at its defaults. Without the field, those of `hosvd_em`, `hosvd`, `hybrid_lda` and
    /// `ntd` that suit the tensor do.
    pub methods: Option<Vec<Method>>,
    /// The fewest topics.
    #[serde(default = "two")]
    #[schema(default = 2, minimum = 1, maximum = 30)]
    pub min_topics: usize,
    /// How many times the data are split. Every method gets the same halves.
    #[serde(default = "ten")]
    #[schema(default = 10, minimum = 1, maximum = 200)]
    pub trials: usize,
    /// How they are split. The default is `cells`.
    #[serde(default = "by_cells")]
    pub split: Split,
    /// The number of draws behind each cell, for a tensor of proportions.
    pub cell_length: Option<f64>,
    /// Fixes the splits and every other random choice.
    #[serde(default)]
    #[schema(format = "uint64")]
    pub seed: u64,
}

fn two() -> usize {
    2
}

fn ten() -> usize {
    10
}

fn by_cells() -> Split {
    Split::Cells
}

/// How well halves of the data agree, for each method and number of topics.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ResolutionCurves {
    /// How the halves were made.
    pub split: Split,
    /// Method by method, from the fewest topics. One whose fits all broke down is left out.
    pub points: Vec<ResolutionPoint>,
}

/// The resolution of one method at one number of topics.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ResolutionPoint {
    /// The method.
    pub method: Method,
    /// The number of topics.
    pub topics: usize,
    /// Of each trial's median cosine between matched topics.
    #[serde(flatten)]
    pub cosine: Quartiles,
}

impl ResolutionParams {
    /// The usual methods, up to these ranks.
    pub fn new(ranks: impl Into<Ranks>) -> Self {
        Self {
            ranks: ranks.into(),
            methods: None,
            min_topics: two(),
            trials: ten(),
            split: by_cells(),
            cell_length: None,
            seed: 0,
        }
    }

    fn of(&self, method: Method, ranks: Ranks) -> FitParams {
        FitParams {
            cell_length: self.cell_length,
            ..FitParams::new(ranks).method(method).seed(self.seed)
        }
    }

    /// The parameters of each method with the most topics.
    fn check(&self, shape: [usize; 3], values_are: ValuesAre) -> Result<Vec<Checked>, FitError> {
        let largest = self
            .of(Method::default(), self.ranks)
            .check(shape, values_are)?;
        if largest.has_auto_ranks() || largest.ranks[2] > MOST_TOPICS {
            let reason = format!(
                "give three numbers, of which the third is the most topics, up to {MOST_TOPICS}"
            );
            return Err(FitError::parameter("ranks", reason));
        }
        within("min_topics", self.min_topics, 1..=largest.ranks[2])?;
        within("trials", self.trials, 1..=200)?;
        let check = |method: Method| match method.has_free_ranks() {
            true => self.of(method, self.ranks).check(shape, values_are),
            false => Err(method.unequal_ranks()),
        };
        chosen_or_suitable(self.methods.as_deref(), &USUAL_METHODS, check)
    }
}

impl Work for ResolutionParams {
    type Output = ResolutionCurves;

    fn prepare(&mut self, outline: &Outline) -> Result<f64, FitError> {
        self.ranks.check_parts(outline.modes)?;
        let methods = self.check(outline.size.shape, outline.values_are)?;
        self.methods = Some(methods.iter().map(|params| params.method).collect());
        let bytes = methods
            .iter()
            .map(|params| Halves::bytes(params, outline.size));
        Ok(bytes.fold(0.0, f64::max))
    }

    /// Fits both halves for each method, number of topics and trial.
    fn perform(
        &self,
        inputs: &Inputs,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<ResolutionCurves, FitError> {
        let tensor = inputs.tensor;
        let methods = self.check(tensor.shape(), tensor.values_are())?;
        let counts = self.min_topics..=methods[0].ranks[2];
        let of_case = |checked: &Checked, topics: usize| {
            let mut ranks = checked.by_axis;
            ranks[checked.by_axis.topics()] = topics;
            checked.at(ranks)
        };
        let cases: Vec<Checked> = methods
            .iter()
            .flat_map(|method| counts.clone().map(move |topics| of_case(method, topics)))
            .collect();
        let corpus = &Corpus::of(tensor);
        let halves = &Halves::new(corpus, tensor.modes(), self.split, self.seed);
        if let Some(obstacle) = halves.obstacle(methods[0].draws) {
            let reason = format!("{obstacle}, or choose another");
            return Err(FitError::parameter("split", reason));
        }
        let size = Size::of(corpus);
        let bytes = methods.iter().map(|fit| Halves::bytes(fit, size));
        let batch = Batch {
            stage: Stage::Splitting,
            count: cases.len() * self.trials,
            bytes: bytes.fold(0.0, f64::max),
        };
        let mut tally = Tally::of_many_ranks();
        let trials = tally.run(batch, control, |at, tally, control| {
            let params = &cases[at / self.trials];
            let cut = halves.fit_both(at % self.trials, params, tally, control)?;
            Ok(resolution::trial(&cut, None))
        })?;
        let point = |(params, trials): (&Checked, &[Option<Vec<f64>>])| {
            let cosines: Vec<_> = trials.iter().flatten().cloned().collect();
            Resolution::of(self.split, &cosines).map(|found| ResolutionPoint {
                method: params.method,
                topics: params.ranks[2],
                cosine: found.overall,
            })
        };
        let by_case = cases.iter().zip(trials.chunks(self.trials));
        let points: Vec<_> = by_case.filter_map(point).collect();
        tally.report(warnings);
        if points.is_empty() {
            return Err(FitError::Numerical("no two halves could be fitted".into()));
        }
        Ok(ResolutionCurves {
            split: self.split,
            points,
        })
    }
}
