//! The library against the server, and against files and data that are not what they should be.

use std::io::{Cursor, ErrorKind, Write};
use std::process::Command;

use reqwest::Method;
use serde::Serialize;
use serde_json::{Value, json};
use tensor_topics::analysis::{self, *};
use tensor_topics::{
    Control, Dataset, Fault, Fit, FitError, FitParams, RankBy, Ranking, Ranks, Reader, Tensor,
    load, save,
};

use crate::server::*;

fn reader() -> Reader {
    Reader::new("examples/counts.csv")
        .metadata("examples/samples.csv")
        .option("mode1", "subject")
        .option("mode2", "day")
}

fn example() -> (Dataset, Fit) {
    let study = reader().read().unwrap();
    let fit = FitParams::new([2, 3, 4])
        .holdout(0.1)
        .fit(study.tensor())
        .unwrap();
    (study, fit)
}

#[test]
fn a_servers_fit_loads_as_the_librarys_own_and_predicts_alike() {
    let server = Server::start();
    let job = server.fit(
        &server.upload_example(),
        json!({"ranks": [2, 3, 4], "holdout": 0.1}),
    );
    let archive = server
        .call(Method::GET, &format!("{job}/archive.zip"))
        .bytes()
        .unwrap();
    let folder = tempfile::tempdir().unwrap();
    zip::ZipArchive::new(Cursor::new(archive))
        .unwrap()
        .extract(&folder)
        .unwrap();
    let loaded = load(folder.path().join("model.npz")).unwrap();

    let (study, fit) = example();
    assert_eq!(
        (&loaded, loaded.modes(), loaded.params()),
        (&fit, fit.modes(), fit.params())
    );
    assert_eq!(json!(fit.params()), server.get(&job)["params"]);

    let cells = loaded.cells(study.tensor()).unwrap();
    assert_eq!(json!(cells), server.get(&format!("{job}/cells"))["items"]);
    assert_eq!(
        loaded.groups(1, 0).unwrap()[0].anchor,
        Some(
            loaded
                .groups(1, 1)
                .unwrap()
                .remove(0)
                .members
                .remove(0)
                .label
        )
    );

    let mut ranking = Ranking::default();
    ranking.by = RankBy::Frex;
    let coherences = loaded.coherences(study.tensor(), ranking).unwrap();
    let served = server.get(&format!("{job}/topics?rank_by=frex"));
    for (k, topic) in loaded.topics(ranking).unwrap().iter().enumerate() {
        assert_eq!(json!(topic.top_tokens), served["topics"][k]["top_tokens"]);
        assert_eq!(json!(coherences[k]), served["topics"][k]["coherence"]);
    }
    let cell = &server.get(&format!("{job}/predictions/cells?mode1=S01&mode2=7"))["items"][0];
    assert_eq!(
        json!(loaded.predict_cell("S01", "7").unwrap().mixture.to_vec()),
        cell["mixture"]
    );

    let sample = "species,reads\nPrevotella copri,800\nunheard of,5\n";
    let path = folder.path().join("sample.csv");
    std::fs::write(&path, sample).unwrap();
    let new = Reader::new(&path).read_for_prediction().unwrap();
    let mixtures = loaded.predict_mixtures(new.tensor()).unwrap();
    let served = expect(
        200,
        server
            .post(&format!("{job}/predictions/mixtures"))
            .body(sample)
            .send()
            .unwrap(),
    );
    assert_eq!(
        json!(mixtures.weights.row(0).to_vec()),
        served["items"][0]["mixture"]
    );
    assert_eq!(mixtures.warnings[0].code, "unknown_tokens");
}

#[track_caller]
fn assert_same<T: Serialize>(ours: Result<Outcome<T>, FitError>, server: &Server, job: &str) {
    let ours = ours.unwrap();
    let served = server.get(&format!("{job}/result"));
    for (name, value) in json!(ours.result).as_object().unwrap() {
        assert_eq!(*value, served[name], "{name}");
    }
    assert_eq!(json!(ours.warnings), server.get(job)["warnings"]);
}

#[test]
fn each_analysis_gives_the_servers_answer() {
    let server = Server::start();
    let id = server.upload_example();
    let job = server.fit(&id, json!({"ranks": [2, 3, 4], "holdout": 0.1}));
    let (study, fit) = example();
    let tensor = study.tensor();
    let control = &Control::default();

    let scree = analysis::scree(tensor, &ScreeParams::default(), control).unwrap();
    assert_eq!(
        json!(scree.result),
        server.get(&format!("/v1/tensors/{id}/scree"))["modes"]
    );

    let open = FitParams::new([Some(2), Some(3), None]);
    let search = analysis::rank_search(tensor, &open, &RankSearchParams::default(), control);
    assert_same(
        search,
        &server,
        &server.fit(&id, json!({"kind": "rank_search", "ranks": [2, 3, "auto"]})),
    );

    let alignment = analysis::alignment(
        tensor,
        &FitParams::new([2, 3, 4]),
        &AlignmentParams::default(),
        control,
    );
    assert_same(
        alignment,
        &server,
        &server.fit(&id, json!({"kind": "alignment", "ranks": [2, 3, 4]})),
    );

    let mut repeats = StabilityParams::default();
    repeats.trials = 2;
    repeats.replicates = 19;
    let served = server.analyse(
        &job,
        json!({"kind": "stability", "trials": 2, "replicates": 19}),
    );
    assert_same(
        analysis::stability(tensor, &fit, &repeats, control),
        &server,
        &served,
    );

    let question = AssociationParams::new(Target::Samples, ["diet", "day"]);
    let served = server.analyse(
        &job,
        json!({"kind": "associations", "target": "samples", "covariates": ["diet", "day"]}),
    );
    assert_same(
        analysis::associations(&study, &fit, &question, control),
        &server,
        &served,
    );

    // The times differ from run to run.
    let scores = |methods: &Value| -> Vec<Value> {
        let methods = methods.as_array().unwrap().iter();
        methods
            .map(|one| json!([one["method"], one["holdout"], one["difference_error"]]))
            .collect()
    };
    let comparison = analysis::comparison(tensor, &ComparisonParams::new(Ranks::AUTO), control)
        .unwrap()
        .result;
    let served = server.fit(&id, json!({"kind": "comparison", "ranks": "auto"}));
    assert_eq!(
        scores(&json!(comparison.methods)),
        scores(&server.get(&format!("{served}/result"))["methods"])
    );
    assert_eq!((comparison.ranks, comparison.methods.len()), ([2, 3, 4], 8));
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T, FitError>, expected: &str) {
    assert!(matches!(outcome, Err(FitError::Parameter { field, .. }) if field == expected));
}

#[test]
fn a_fit_is_studied_only_with_its_own_tensor() {
    let (study, fit) = example();
    let control = &Control::default();
    let own = study.tensor();
    let changed = |change: &dyn Fn([usize; 3]) -> [usize; 3]| {
        let entries = own.entries().map(|(at, value)| (change(at), value));
        Tensor::from_entries(own.modes().clone(), entries).unwrap()
    };
    let others = [
        reader()
            .option("top_tokens", 20)
            .read()
            .unwrap()
            .tensor()
            .clone(),
        changed(&|[i, j, token]| [i, j, (token + 1) % 24]),
        changed(&|[i, j, token]| [(i + 1) % 30, j, token]),
        changed(&|[_, j, token]| [0, j, token]),
    ];
    for other in others {
        assert_refused(fit.coherences(&other, Ranking::default()), "tensor");
        assert_refused(
            analysis::stability(&other, &fit, &StabilityParams::default(), control),
            "tensor",
        );
        let question = AssociationParams::new(Target::Samples, ["day"]);
        assert_refused(
            analysis::associations(&other.into(), &fit, &question, control),
            "tensor",
        );
    }
    assert!(
        fit.coherences(&changed(&|at| at), Ranking::default())
            .is_ok()
    );
}

#[test]
fn two_samples_of_equal_depth_that_changed_places_are_noticed() {
    let design = tensor_topics::Design::new([8, 5, 20], [2, 2, 2], 300);
    let own = tensor_topics::simulate(&design, &Control::default())
        .unwrap()
        .tensor;
    let fit = FitParams::new([2, 2, 2]).fit(&own).unwrap();
    let swapped = own
        .entries()
        .map(|([i, j, token], value)| ([if j == 0 && i < 2 { 1 - i } else { i }, j, token], value));
    let swapped = Tensor::from_entries(own.modes().clone(), swapped).unwrap();
    assert!(fit.cells(&own).is_ok());
    assert_refused(fit.cells(&swapped), "tensor");
}

#[test]
fn what_the_server_would_refuse_the_library_refuses() {
    let (study, fit) = example();
    let control = &Control::default();
    let tensor = study.tensor();
    let mut ranking = Ranking::new(RankBy::Relevance, 5);
    ranking.lambda = Some(f64::NAN);
    assert_refused(fit.topics(ranking), "lambda");
    assert_refused(fit.groups(0, 5), "mode");
    assert_refused(fit.predict_memberships(3, tensor), "mode");
    assert_refused(fit.predict_cell("S01", "noon"), "mode2");

    let mut scree = ScreeParams::default();
    scree.count = 0;
    assert_refused(analysis::scree(tensor, &scree, control), "count");
    let mut repeats = StabilityParams::default();
    repeats.level = 1.0;
    assert_refused(
        analysis::stability(tensor, &fit, &repeats, control),
        "level",
    );
    for covariates in [&[][..], &["height"]] {
        let question = AssociationParams::new(Target::Mode1, covariates.iter().copied());
        assert_refused(
            analysis::associations(&study, &fit, &question, control),
            "covariates",
        );
    }
}

#[test]
fn a_users_files_are_only_read_and_a_wrong_one_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("counts.csv.gz");
    let mut packed =
        flate2::write::GzEncoder::new(std::fs::File::create(&path).unwrap(), Default::default());
    packed
        .write_all(COUNTS.as_bytes())
        .and_then(|()| packed.finish())
        .unwrap();
    let from_packed = Reader::new(&path)
        .metadata("examples/samples.csv")
        .option("mode1", "subject")
        .option("mode2", "day");
    assert_eq!(from_packed.read().unwrap(), reader().read().unwrap());
    assert!(path.exists() && folder.path().read_dir().unwrap().count() == 1);

    for (reader, fault, phrase) in [
        (
            reader().taxonomy("absent.tsv"),
            Fault::Io,
            "taxonomy: absent.tsv cannot be opened",
        ),
        (Reader::new("examples"), Fault::Io, "is a folder"),
        (
            reader().option("min_cuont", 3),
            Fault::Option,
            "there is no option 'min_cuont'",
        ),
        (reader().option("mode2", "dya"), Fault::Option, "'dya'"),
    ] {
        let error = reader.read().unwrap_err();
        assert!(
            error.fault() == fault && error.to_string().contains(phrase),
            "{error}"
        );
    }
}

#[test]
fn saving_replaces_a_file_whole_and_loading_names_what_is_wrong() {
    let (_, fit) = example();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.npz");
    std::fs::write(&path, "something else").unwrap();
    let usual = path.metadata().unwrap().permissions();
    let error = load(&path).unwrap_err();
    assert!(error.kind() == ErrorKind::InvalidData && error.to_string().contains("model.npz"));

    save(&fit, &path).unwrap();
    assert_eq!(
        (load(&path).unwrap(), path.metadata().unwrap().permissions()),
        (fit.clone(), usual)
    );
    assert_eq!(
        save(&fit, folder.path().join("absent/model.npz"))
            .unwrap_err()
            .kind(),
        ErrorKind::NotFound
    );
    assert_eq!(
        load(folder.path().join("absent.npz")).unwrap_err().kind(),
        ErrorKind::NotFound
    );
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

/// The crates that a build with these arguments uses.
fn dependencies(arguments: &[&str]) -> Vec<String> {
    let mut tree = Command::new(env!("CARGO"));
    tree.args([
        "tree",
        "--offline",
        "--edges",
        "normal,build",
        "--prefix",
        "none",
    ]);
    let output = tree.args(arguments).output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let listing = String::from_utf8(output.stdout).unwrap();
    listing.split_whitespace().map(str::to_owned).collect()
}

#[test]
fn the_engine_and_the_library_build_without_what_they_do_not_need() {
    let whole = dependencies(&["--package", "tensor-topics"]);
    let library = dependencies(&["--package", "tensor-topics", "--no-default-features"]);
    let engine = dependencies(&["--package", "tensor-topics-engine"]);
    let used_by = |name: &str| {
        [&whole, &library, &engine].map(|crates| crates.iter().any(|used| used == name))
    };
    for name in ["tokio", "sqlx", "axum", "clap", "yaml_serde"] {
        assert_eq!(used_by(name), [true, false, false], "{name}");
    }
    for name in [
        "csv",
        "parquet",
        "calamine",
        "hdf5-reader",
        "npyz",
        "zip",
        "flate2",
    ] {
        assert_eq!(used_by(name), [true, true, false], "{name}");
    }
}
