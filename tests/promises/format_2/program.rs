//! A program that uses every public item which format 2 added to the library.
//!
//! Types are written out, so that a changed signature fails to compile.

use std::collections::BTreeMap;
use std::error::Error;
use std::fmt::{Debug, Display};
use std::io;
use std::path::PathBuf;
use std::str::FromStr;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tensor_topics::analysis::{
    self, AlignedTopic, Alignment, AlignmentParams, AssociationParams, Associations, Candidate,
    Comparison, ComparisonParams, Component, Effect, Interval, Intervals, Link, MethodScore,
    Ordination, OrdinationParams, Outcome, OverallTest, Quartiles, RankChoice, RankSearch,
    RankSearchParams, Resolution, ResolutionCurves, ResolutionParams, ResolutionPoint, Scores,
    ScreeParams, Spectrum, Split, Stability, StabilityParams, Target, Test, TokenInterval,
    TopicSupport,
};
use tensor_topics::ndarray::{Array1, Array2, CowArray, Ix2};
use tensor_topics::serde_json::{Map, Value, json};
use tensor_topics::{
    CellPrediction, Control, Dataset, Errors, Fault, Fit, FitError, FitParams, FittedCell, Group,
    HeldOutScore, Labels, Loss, Member, Memberships, Method, Mode, Personal, Prediction, Predictor,
    RankBy, RankedToken, Ranking, Ranks, ReadError, Reader, Refinement, Setting, Tensor, Topic,
    VertexHunting, Warning, load, save,
};

/// Each type has these traits.
macro_rules! traits {
    ($($bound:path),*; $($item:ty),*) => {
        const _: () = {
            const fn has<T>() where $(T: $bound),* {}
            $(has::<$item>();)*
        };
    };
}

/// Each type has these fields.
macro_rules! fields {
    ($($item:ty { $($name:ident: $kind:ty),* $(,)? })*) => {
        $($(const _: fn(&$item) -> &$kind = |item| &item.$name;)*)*
    };
}

/// Each function has this signature.
macro_rules! functions {
    ($($function:expr => $signature:ty;)*) => { $(const _: $signature = $function;)* };
}

traits!(Clone, Debug, PartialEq, Send, Sync, Serialize, DeserializeOwned;
    AlignedTopic, Alignment, AlignmentParams, AssociationParams, Associations, Candidate,
    Comparison, ComparisonParams, Component, Effect, HeldOutScore, Interval, Intervals, Link,
    MethodScore, Ordination, OrdinationParams, OverallTest, Predictor, Quartiles, RankChoice,
    RankSearch, RankSearchParams, Resolution, ResolutionCurves, ResolutionParams, ResolutionPoint,
    Setting, Spectrum, Split, Stability, StabilityParams, Target, Test, TokenInterval, TopicSupport
);
traits!(Clone, Debug, PartialEq, Send, Sync, Serialize;
    CellPrediction, FittedCell, Group, Member, Outcome<Stability>, Prediction<String>, RankedToken,
    Scores, Topic
);
traits!(Clone, Debug, PartialEq, Send, Sync;
    Dataset, Fault, Memberships<'static>, RankBy, Ranking, ScreeParams
);
traits!(Copy; Fault, Interval, Predictor, Quartiles, RankBy, Ranking, Setting, Split, Target, Test);
traits!(Eq; Fault, Predictor, RankBy);
traits!(Default;
    AlignmentParams, AssociationParams, OrdinationParams, RankBy, RankSearchParams, Ranking,
    ScreeParams, StabilityParams, Target
);
traits!(Clone, Debug, Send, Sync; Reader);
traits!(Error, Send, Sync; ReadError);
traits!(Display, FromStr<Err = FitError>; Ranks);
traits!(From<f64>; Setting);
traits!(From<Tensor>; Dataset);
traits!(DeserializeOwned; RankBy);

fields! {
    FitParams {
        random_starts: Option<bool>, smoothing: Option<Setting>, membership_prior: Option<Setting>,
    }
    Refinement {
        membership_priors: Option<[f64; 2]>, part_priors: Option<Vec<f64>>,
        prediction_priors: Option<Vec<f64>>,
    }
    HeldOutScore {
        predictor: Predictor, cross_entropy_per_cell: f64, difference: f64,
        difference_error: Option<f64>,
    }
    Ranking { by: RankBy, lambda: Option<f64>, top: usize }
    Topic {
        component: String, share: f64, anchor_token: Option<String>, top_tokens: Vec<RankedToken>,
    }
    RankedToken { token: String, weight: f64, score: f64 }
    Group {
        component: String, share: f64, anchor: Option<String>, mixture: Vec<f64>,
        members: Vec<Member>,
    }
    Member { label: String, membership: f64, cells: usize }
    FittedCell {
        mode1: String, mode2: String, total: f64, mixture: Vec<f64>, residual: f64, held_out: bool,
    }
    CellPrediction { mixture: Array1<f64>, tokens: Array1<f64>, own_share: f64 }
    Prediction<String> {
        rows: Vec<String>, weights: Array2<f64>, totals: Vec<f64>, warnings: Vec<Warning>,
    }
    Outcome<Alignment> { result: Alignment, warnings: Vec<Warning> }

    ScreeParams { count: usize, cell_length: Option<f64> }
    Spectrum {
        mode: usize, name: String, singular_values: Vec<f64>, noise_floor: f64,
        sampling_floor: Option<f64>, above_floor: usize,
    }
    RankSearchParams { grid: Option<[Vec<usize>; 3]>, folds: usize, min_gain: f64 }
    RankSearch {
        recommended: [usize; 3], by_part: Option<String>, held_out_cells: usize,
        candidates: Vec<Candidate>,
    }
    RankChoice {
        asked: Ranks, ranks: [usize; 3], by_part: Option<String>, scree: [Spectrum; 3],
        effects: [Option<f64>; 2], folds: usize, sampled_subjects: Option<usize>,
        candidates: Vec<Candidate>,
    }
    Candidate {
        ranks: [usize; 3], by_part: Option<String>, cross_entropy: f64,
        standard_error: Option<f64>, difference: f64, difference_error: Option<f64>,
        on_path: bool, is_too_high: bool,
    }
    ComparisonParams {
        ranks: Ranks, methods: Option<Vec<Method>>, holdout: f64, vertex_hunting: VertexHunting,
        threshold: f64, cell_length: Option<f64>, seed: u64, smoothing: Option<Setting>,
    }
    Comparison {
        ranks: [usize; 3], methods: Vec<MethodScore>, by_part: Option<String>,
        predictors: Vec<HeldOutScore>,
    }
    MethodScore {
        method: Method, fitted: Errors, holdout: Errors, difference: f64,
        difference_error: Option<f64>, personal: Option<f64>, loss: Option<Loss>, seconds: f64,
        warnings: Vec<Warning>,
    }

    AlignmentParams { min_topics: usize }
    Alignment { topics: Vec<AlignedTopic>, weights: Vec<Link> }
    AlignedTopic {
        model: usize, component: String, share: f64, path: usize, coherence: f64,
        refinement: Option<f64>, top_tokens: Vec<String>,
    }
    Link {
        from_model: usize, from_topic: usize, to_model: usize, to_topic: usize, weight: f64,
        forward: f64, backward: f64,
    }

    StabilityParams {
        trials: usize, splits: Vec<Split>, replicates: usize, level: f64, top: usize, seed: u64,
    }
    Stability {
        resolution: Vec<Resolution>, intervals: Option<Intervals>, topics: Vec<TopicSupport>,
    }
    Resolution { split: Split, overall: Quartiles, topics: Vec<Quartiles> }
    Quartiles { lower_quartile: f64, median: f64, upper_quartile: f64 }
    TopicSupport {
        topic: String, supported: bool, by_cells: Option<f64>, by_subjects: Option<f64>, noise: f64,
    }
    Intervals {
        level: f64, dispersion: f64, memberships: [Vec<Vec<Interval>>; 2],
        groups: Option<[Vec<String>; 2]>, core: Vec<Vec<Vec<Interval>>>,
        tokens: Vec<Vec<TokenInterval>>,
    }
    Interval { estimate: f64, lower: f64, upper: f64 }
    TokenInterval { token: String, weight: Interval }
    ResolutionParams {
        ranks: Ranks, methods: Option<Vec<Method>>, min_topics: usize, trials: usize, split: Split,
        cell_length: Option<f64>, seed: u64,
    }
    ResolutionCurves { split: Split, points: Vec<ResolutionPoint> }
    ResolutionPoint { method: Method, topics: usize, cosine: Quartiles }

    AssociationParams {
        target: Target, part: Option<String>, covariates: Vec<String>, categorical: Vec<String>,
        smooth: Vec<String>, reference: BTreeMap<String, Value>, cluster_by: Option<String>,
        data: Vec<Map<String, Value>>,
    }
    Associations {
        target: Target, part: Option<String>, rows: usize, dropped_rows: usize, clusters: usize,
        log_likelihood: f64, intercepts: Vec<f64>, effects: Vec<Effect>, overall: Vec<OverallTest>,
    }
    Effect {
        covariate: String, level: Option<String>, reference: Option<String>, component: String,
        coefficient: Test, model_standard_error: f64, share: Test,
    }
    Test {
        estimate: f64, standard_error: f64, degrees_of_freedom: f64, lower: f64, upper: f64,
        p_value: f64, q_value: f64,
    }
    OverallTest {
        covariate: String, p_value: f64, variance_explained: f64, degrees_of_freedom: usize,
        chance: f64,
    }

    OrdinationParams { components: usize, power: f64 }
    Ordination {
        modes: [String; 3], power: f64, components: Vec<Component>, labels: Vec<String>,
        scores: Vec<Vec<f64>>, cells: Vec<usize>, tokens: Vec<String>,
        token_loadings: Vec<Vec<f64>>, times: Vec<String>, time_loadings: Vec<Vec<f64>>,
        population: Vec<Vec<f64>>,
    }
    Component { component: String, variance_explained: f64, depth_correlation: Option<f64> }
    Scores { labels: Vec<String>, scores: Vec<Vec<f64>>, cells: Vec<usize>, warnings: Vec<Warning> }
}

type Found<T> = Result<T, FitError>;
type Coherences = Vec<Option<f64>>;
type Analysis<P, T> = fn(&Tensor, &P, &Control) -> Found<Outcome<T>>;
type AnalysisOf<D, F, P, T> = fn(&D, &F, &P, &Control) -> Found<Outcome<T>>;

functions! {
    Reader::new => fn(PathBuf) -> Reader;
    Reader::table => fn(Reader, PathBuf) -> Reader;
    Reader::metadata => fn(Reader, PathBuf) -> Reader;
    Reader::taxonomy => fn(Reader, PathBuf) -> Reader;
    Reader::option => fn(Reader, &str, usize) -> Reader;
    Reader::read => fn(&Reader) -> Result<Dataset, ReadError>;
    Reader::read_for_prediction => fn(&Reader) -> Result<Dataset, ReadError>;
    ReadError::fault => fn(&ReadError) -> Fault;
    Dataset::tensor => fn(&Dataset) -> &Tensor;
    Dataset::covariate_names => fn(&Dataset) -> &[String];
    Dataset::warnings => fn(&Dataset) -> &[Warning];
    Labels::push => fn(&mut Labels, &str);
    Control::is_cancelled => fn(&Control) -> bool;
    save => fn(&Fit, PathBuf) -> io::Result<()>;
    load => fn(PathBuf) -> io::Result<Fit>;

    FitParams::method => fn(FitParams, Method) -> FitParams;
    FitParams::vertex_hunting => fn(FitParams, VertexHunting) -> FitParams;
    FitParams::threshold => fn(FitParams, f64) -> FitParams;
    FitParams::cell_length => fn(FitParams, f64) -> FitParams;
    FitParams::seed => fn(FitParams, u64) -> FitParams;
    FitParams::max_iterations => fn(FitParams, usize) -> FitParams;
    FitParams::tolerance => fn(FitParams, f64) -> FitParams;
    FitParams::holdout => fn(FitParams, f64) -> FitParams;
    FitParams::dispersion => fn(FitParams, f64) -> FitParams;
    FitParams::prior => fn(FitParams, f64) -> FitParams;
    FitParams::token_prior => fn(FitParams, f64) -> FitParams;
    FitParams::starts => fn(FitParams, usize) -> FitParams;
    FitParams::random_starts => fn(FitParams, bool) -> FitParams;
    FitParams::smoothing => fn(FitParams, f64) -> FitParams;
    FitParams::membership_prior => fn(FitParams, Setting) -> FitParams;
    FitParams::fit => fn(&FitParams, &Tensor) -> Found<Fit>;

    Fit::modes => fn(&Fit) -> &[Mode; 3];
    Fit::params => fn(&Fit) -> &FitParams;
    Fit::predictors => fn(&Fit) -> &[HeldOutScore];
    Fit::rank_choice => fn(&Fit) -> Option<&RankChoice>;
    Fit::memberships => for<'a> fn(&'a Fit, usize, Option<&str>) -> Found<Memberships<'a>>;
    Fit::topics => fn(&Fit, Ranking) -> Found<Vec<Topic>>;
    Fit::coherences => fn(&Fit, &Tensor, Ranking) -> Found<Coherences>;
    Fit::cells => fn(&Fit, &Tensor) -> Found<Vec<FittedCell>>;
    Fit::groups => fn(&Fit, usize, usize) -> Found<Vec<Group>>;
    Fit::groups_of_part => fn(&Fit, usize, &str, usize) -> Found<Vec<Group>>;
    Fit::predict_cell => fn(&Fit, &str, &str) -> Found<CellPrediction>;
    Fit::predict_memberships => fn(&Fit, usize, &Tensor) -> Found<Prediction<String>>;
    Fit::predict_part => fn(&Fit, usize, &str, &Tensor) -> Found<Prediction<String>>;
    Fit::predict_mixtures => fn(&Fit, &Tensor) -> Found<Prediction<[String; 2]>>;
    Fit::personal => for<'a> fn(&'a Fit, &'a Tensor) -> Found<Personal<'a>>;
    Personal::predict_cell => fn(&Personal<'static>, &str, &str) -> Found<CellPrediction>;
    Ranking::new => fn(RankBy, usize) -> Ranking;

    analysis::scree => Analysis<ScreeParams, [Spectrum; 3]>;
    analysis::comparison => Analysis<ComparisonParams, Comparison>;
    analysis::resolution => Analysis<ResolutionParams, ResolutionCurves>;
    analysis::ordination => Analysis<OrdinationParams, Ordination>;
    analysis::rank_search => AnalysisOf<Tensor, FitParams, RankSearchParams, RankSearch>;
    analysis::alignment => AnalysisOf<Tensor, FitParams, AlignmentParams, Alignment>;
    analysis::stability => AnalysisOf<Tensor, Fit, StabilityParams, Stability>;
    analysis::associations => AnalysisOf<Dataset, Fit, AssociationParams, Associations>;
    analysis::associations_of_scores => AnalysisOf<Dataset, Ordination, AssociationParams, Associations>;
    ComparisonParams::new => fn(Ranks) -> ComparisonParams;
    ResolutionParams::new => fn([usize; 3]) -> ResolutionParams;
    AssociationParams::new => fn(Target, Vec<String>) -> AssociationParams;
    Target::mode => fn(Target) -> usize;
    Candidate::is_recommended => fn(&Candidate, [usize; 3]) -> bool;
    Ordination::predict_scores => fn(&Ordination, &Tensor) -> Found<Scores>;
}

/// The variants, provided that each still has its number.
macro_rules! variants {
    ($item:ident: $($variant:ident),*) => {{
        assert!([$($item::$variant as usize),*].into_iter().zip(0..).all(|(a, b)| a == b));
        [$($item::$variant),*]
    }};
}

#[test]
fn the_variants_keep_their_names() {
    assert_eq!(
        json!(variants!(Target: Mode1, Mode2, Cells, Samples, Scores)),
        json!(["mode1", "mode2", "cells", "samples", "scores"])
    );
    assert_eq!(
        json!(variants!(Split: Counts, Cells, Subjects)),
        json!(["counts", "cells", "subjects"])
    );
    assert_eq!(
        json!(variants!(Predictor: Model, Personal, OwnVisits, Corpus)),
        json!(["model", "personal", "own_visits", "corpus"])
    );
    assert_eq!(
        json!([Setting::Auto, Setting::Amount(0.5f64)]),
        json!(["auto", 0.5])
    );
    assert_eq!(
        variants!(RankBy: Weight, Relevance, Frex)[0],
        RankBy::default()
    );
    let faults =
        variants!(Fault: Option, Content, Ambiguous, UnsupportedFormat, TooLarge, Io, DiskFull);
    let unknown = Reader::new("examples/counts.csv").option("no_such", 1);
    assert_eq!(unknown.read().unwrap_err().fault(), faults[0]);
}

#[test]
fn a_study_is_read_fitted_by_part_and_tested() -> Result<(), Box<dyn Error>> {
    let study = Reader::new("examples/counts.csv")
        .metadata("examples/samples.csv")
        .option("mode1", "subject")
        .option("mode1", "diet")
        .option("mode2", "day")
        .read()?;
    let ranks: Ranks = "2x1,3,4".parse()?;
    let fit = FitParams::new(ranks).fit(study.tensor())?;

    let subjects: Memberships = fit.memberships(1, Some("subject"))?;
    let mode: &Mode = subjects.mode;
    let values: CowArray<f64, Ix2> = subjects.values;
    let lists: (Vec<String>, Vec<f64>, Vec<usize>) =
        (subjects.components, subjects.shares, subjects.cells);
    assert_eq!((mode.name.as_str(), values.dim()), ("subject", (30, 2)));
    assert_eq!([lists.0.len(), lists.1.len(), lists.2.len()], [2, 2, 30]);

    let question = AssociationParams::new(Target::Samples, ["diet"]);
    let found = analysis::associations(&study, &fit, &question, &Control::default())?;
    assert!(found.result.overall[0].p_value < 0.01);
    Ok(())
}
