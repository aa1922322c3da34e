//! A program that uses every public item of the library as format 1 released it.
//!
//! Types are written out, so that a changed signature fails to compile.

use std::error::Error;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, Mutex};

use ndarray::{Array1, ArrayView2, ArrayView3};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use tensor_topics::{
    Control, Design, Errors, Fit, FitError, FitParams, Labels, Loss, Method, Mode, Model, Ranks,
    Refinement, Simulation, Stage, Start, Stop, Tensor, TensorError, ValuesAre, VertexHunting,
    Warning, fit, simulate,
};
use utoipa::ToSchema;

fn is_shared<T: Send + Sync + Unpin + 'static>() {}
fn is_plain<T: Debug + PartialEq + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
fn is_clone<T: Clone>() {}
fn is_copy<T: Copy + Eq>() {}
fn is_eq<T: Eq>() {}
fn is_error<T: Error>() {}
fn is_serde<T: Serialize + DeserializeOwned>() {}
fn has_schema<T: ToSchema>() {}

macro_rules! all {
    ($property:ident: $($item:ty),*) => { $($property::<$item>();)* };
}

#[test]
fn the_types_keep_their_traits() {
    all!(is_shared: Control);
    all!(is_plain: Design, Errors, Fit, FitError, FitParams, Labels, Loss, Method, Mode, Model);
    all!(is_plain: Ranks, Refinement, Simulation, Stage, Start, Stop, Tensor, TensorError);
    all!(is_plain: ValuesAre, VertexHunting, Warning);
    all!(is_clone: Design, Errors, Fit, FitParams, Labels, Loss, Mode, Model, Refinement);
    all!(is_clone: Simulation, Tensor, Warning);
    all!(is_copy: Method, Ranks, Stage, Start, Stop, ValuesAre, VertexHunting);
    all!(is_eq: Labels, Mode, Warning);
    all!(is_error: FitError, TensorError);
    all!(is_serde: Design, Errors, FitParams, Labels, Loss, Method, Mode, Ranks, Refinement);
    all!(is_serde: Start, Stop, ValuesAre, VertexHunting, Warning);
    all!(has_schema: Design, Errors, FitParams, Loss, Method, Ranks, Refinement, Start, Stop);
    all!(has_schema: ValuesAre, VertexHunting, Warning);
}

/// The names of some variants in JSON, provided that each still has its number.
macro_rules! names {
    ($item:ident: $($variant:ident),*) => {{
        assert!([$($item::$variant as usize),*].into_iter().zip(0..).all(|(a, b)| a == b));
        [$(json!($item::$variant).as_str().unwrap().to_owned()),*].join(" ")
    }};
}

#[test]
fn the_variants_keep_their_names() {
    assert_eq!(
        names!(Method: HosvdEm, Hosvd, Hooi, Topicscore, Ntd, Nncp, TensorLda, HybridLda, Stm),
        "hosvd_em hosvd hooi topicscore ntd nncp tensor_lda hybrid_lda stm"
    );
    assert_eq!(
        names!(VertexHunting: Spa, Svs, SvsSpa, Archetypal),
        "spa svs svs_spa archetypal"
    );
    assert_eq!(
        names!(Start: Spectral, ScaledSpectral, TrimmedSpectral, ResampledSpectral, Random),
        "spectral scaled_spectral trimmed_spectral resampled_spectral random"
    );
    assert_eq!(
        names!(Stop: Converged, MaxIterations),
        "converged max_iterations"
    );
    assert_eq!(names!(ValuesAre: Counts, Proportions), "counts proportions");
    assert_eq!(Method::default(), Method::HosvdEm);
    assert_eq!(VertexHunting::default(), VertexHunting::Spa);

    let name: fn(Stage) -> &'static str = Stage::name;
    for (stage, expected) in [
        (Stage::Decomposing, "decomposing"),
        (Stage::VertexHunting, "vertex_hunting"),
        (Stage::Racing, "racing"),
        (Stage::Refining, "refining"),
        (Stage::Scoring, "scoring"),
        (Stage::ChoosingRanks, "choosing_ranks"),
        (Stage::CrossValidating, "cross_validating"),
        (Stage::Splitting, "splitting"),
        (Stage::Bootstrapping, "bootstrapping"),
        (Stage::Aligning, "aligning"),
        (Stage::Regressing, "regressing"),
    ] {
        assert_eq!(name(stage), expected);
    }
}

#[test]
fn a_tensor_is_built_and_read_back() -> Result<(), TensorError> {
    let modes: [Mode; 3] = [
        Mode::new("household", ["a", "b"]),
        Mode::new::<String>("season", vec!["summer".to_owned()]),
        Mode::new("product", ["ice", "soup"].iter()),
    ];
    let tensor = Tensor::from_entries(modes, [([1, 0, 1], 2.0), ([0, 0, 0], 3.0)])?;
    let shape: [usize; 3] = tensor.shape();
    let sizes: [usize; 2] = [tensor.nonzeros(), tensor.observed_cells()];
    let total: f64 = tensor.total();
    let entries: Vec<([usize; 3], f64)> = tensor.entries().collect();
    assert_eq!((shape, sizes, total), ([2, 1, 2], [2, 2], 5.0));
    assert_eq!(entries, [([0, 0, 0], 3.0), ([1, 0, 1], 2.0)]);
    assert_eq!(tensor.values_are(), ValuesAre::Counts);

    let modes: &[Mode; 3] = tensor.modes();
    let name: &String = &modes[2].name;
    let labels: &Labels = &modes[2].labels;
    let second: &str = &labels[1];
    assert_eq!((name.as_str(), second), ("product", "soup"));
    assert_eq!([labels.len(), labels.iter().len()], [2, 2]);
    assert_eq!(labels.iter().clone().collect::<Labels>(), *labels);
    assert!(Labels::default().is_empty());
    assert_eq!(
        json!(modes[1]),
        json!({"name": "season", "labels": ["summer"]})
    );
    Ok(())
}

#[test]
fn bad_entries_are_told_apart() {
    let one = |index, value| Tensor::from_entries(Mode::numbered([1; 3]), [(index, value)]);
    let outside = TensorError::OutOfShape {
        index: [0usize, 0, 1],
        shape: [1usize; 3],
    };
    assert_eq!(one([0; 3], -1.0), Err(TensorError::BadValue(-1f64)));
    assert_eq!(one([0, 0, 1], 1.0), Err(outside));
    assert_eq!(one([0; 3], 0.0), Err(TensorError::Empty));
    assert_eq!(one([0; 3], 1e-200), Err(TensorError::TinyCell(1e-200f64)));
    assert!(TensorError::TooLarge.to_string().contains("entries"));
}

fn simulation() -> Simulation {
    let new: fn([usize; 3], [usize; 3], u32) -> Design = Design::new;
    let mut design = new([1; 3], [1; 3], 1);
    design.shape = [20usize, 10, 40];
    design.ranks = [2usize, 2, 3];
    design.cell_length = 2000u32;
    design.anchors = true;
    design.zipf = false;
    design.length_spread = 0.1f64;
    design.dispersion = 0f64;
    design.missing = 0.1f64;
    design.seed = 3u64;
    let simulate: fn(&Design, &Control) -> Result<Simulation, FitError> = simulate;
    simulate(&design, &Control::default()).unwrap()
}

#[test]
fn a_simulation_is_fitted_with_every_parameter_set() -> Result<(), FitError> {
    let Simulation { tensor, truth, .. } = simulation();
    let mut params = FitParams::new(Ranks::AUTO);
    params.ranks = Ranks::from([2usize, 2, 3]);
    params.method = Method::HosvdEm;
    params.vertex_hunting = VertexHunting::Spa;
    params.threshold = 0f64;
    params.cell_length = None::<f64>;
    params.seed = 1u64;
    params.max_iterations = Some(500usize);
    params.tolerance = Some(1e-4f64);
    params.holdout = 0.1f64;
    params.dispersion = Some(0f64);
    params.prior = Some(0.1f64);
    params.token_prior = Some(0.25f64);
    params.starts = Some(2usize);
    let fit: fn(&Tensor, &FitParams, &Control) -> Result<Fit, FitError> = fit;
    let found = fit(&tensor, &params, &Control::default())?;

    let model: &Model = found.model();
    let factors: [ArrayView2<f64>; 3] = model.factors();
    let core: ArrayView3<f64> = model.core();
    let mixture: Option<Array1<f64>> = model.mixture([0usize, 0]);
    let shares: &[Vec<f64>; 3] = found.shares();
    assert_eq!(
        factors.map(|factor| factor.dim()),
        [(20, 2), (10, 2), (40, 3)]
    );
    assert_eq!((model.ranks(), core.dim()), ([2usize, 2, 3], (2, 2, 3)));
    assert!((mixture.unwrap().sum() - 1.0).abs() < 1e-9 && model.mixture([20, 0]).is_none());
    assert!((shares[2].iter().sum::<f64>() - 1.0).abs() < 1e-9);

    let errors: &Errors = found.errors();
    let held_out: Option<&Errors> = found.holdout_errors();
    let cells: usize = errors.cells + held_out.unwrap().cells;
    let explained: Option<f64> = errors.deviance_explained;
    let positive: [f64; 7] = [
        errors.l1,
        errors.mean_l1_per_cell,
        errors.frobenius,
        errors.relative_frobenius,
        -errors.log_likelihood_per_token,
        errors.perplexity,
        errors.cross_entropy_per_cell,
    ];
    assert_eq!(
        (cells, errors.floored_share),
        (tensor.observed_cells(), 0f64)
    );
    assert!(explained > Some(0.3) && positive.iter().all(|&figure| figure > 0.0));

    let refinement: Option<&Refinement> = found.refinement();
    let Refinement {
        start,
        dispersion,
        steps,
        stopped,
        trace,
        ..
    } = refinement.unwrap().clone();
    let trace: Vec<f64> = trace;
    assert!([Start::Spectral, Start::ScaledSpectral].contains(&start));
    assert_eq!(
        (dispersion, stopped, trace.len()),
        (Some(0f64), Stop::Converged, steps)
    );

    let loss: Option<Loss> = model.loss(&truth);
    let Loss {
        a1,
        a2,
        a3,
        core,
        tensor: whole,
        ..
    } = loss.unwrap();
    let parts: [Option<f64>; 4] = [a1, a2, a3, core];
    assert!(parts.iter().all(Option::is_some) && whole / 200f64 < 0.05);

    let warnings: &[Warning] = found.warnings();
    let has = |code: &String, detail: &String| code == "missing_cells" && detail.contains("200");
    assert!(
        warnings
            .iter()
            .any(|warning| has(&warning.code, &warning.detail))
    );
    Ok(())
}

#[test]
fn fits_are_equal_if_their_results_are() {
    let Simulation { tensor, .. } = simulation();
    let [first, second] = [0, 1].map(|seed| {
        let fields = json!({"ranks": [2, 2, 3], "method": "hosvd", "seed": seed});
        fit(
            &tensor,
            &serde_json::from_value(fields).unwrap(),
            &Control::default(),
        )
        .unwrap()
    });
    assert!(first == second);
}

#[test]
fn a_fit_is_watched_cancelled_and_refused() {
    let Simulation { tensor, .. } = simulation();
    let stages = Arc::new(Mutex::new(Vec::new()));
    let seen = Arc::clone(&stages);
    let control =
        Control::observed_by(move |stage: Stage, _: f64| seen.lock().unwrap().push(stage));
    let params = FitParams::new([Some(2usize), Some(2), None]);
    assert_eq!(
        fit(&tensor, &params, &control).unwrap().model().ranks()[..2],
        [2, 2]
    );
    assert!(stages.lock().unwrap().contains(&Stage::ChoosingRanks));

    let Err(FitError::Parameter { field, reason }) =
        fit(&tensor, &FitParams::new([99; 3]), &control)
    else {
        panic!("ranks above the shape were taken");
    };
    let field: &'static str = field;
    let reason: String = reason;
    assert!(field == "ranks" && FitError::Numerical(reason).to_string().contains("99"));

    let cancel: fn(&Control) = Control::cancel;
    cancel(&control);
    assert_eq!(fit(&tensor, &params, &control), Err(FitError::Cancelled));
}

const _: fn() -> std::process::ExitCode = tensor_topics::run_command_line;
