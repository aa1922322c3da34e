//! Going on from a folder or an archive, with the command or on another server.

use std::path::Path;
use std::process::Command;

use reqwest::Method;
use reqwest::blocking::Response;
use reqwest::blocking::multipart::{Form, Part};
use serde_json::{Value, json};

use crate::server::*;

fn archive(server: &Server, job: &str, query: &str) -> Vec<u8> {
    let response = server.call(Method::GET, &format!("{job}/archive.zip{query}"));
    response.error_for_status().unwrap().bytes().unwrap().into()
}

fn import(server: &Server, bytes: Vec<u8>) -> Response {
    let form = Form::new().part("result", Part::bytes(bytes).file_name("result.zip"));
    server.post("/v1/imports").multipart(form).send().unwrap()
}

/// The first samples of the example, with no subject or day.
fn new_samples() -> String {
    COUNTS.split_inclusive('\n').take(4).collect()
}

fn mixtures(server: &Server, fit: &str) -> Value {
    let request = server.post(&format!("{fit}/predictions/mixtures"));
    expect(200, request.body(new_samples()).send().unwrap())
}

#[test]
fn an_archive_goes_on_in_another_server_as_it_would_have_in_its_own() {
    let home = Server::start();
    let fit = home.fit(&home.upload_example(), json!({"ranks": [2, 3, 4]}));
    let names = json!({"names": {"topics": {"topic_1": "Western"}}});
    expect(200, home.change(&fit, names));
    let by_diet = json!({"kind": "associations", "covariates": ["diet"]});
    let result = |server: &Server, job: &str| server.get(&format!("{job}/result"));
    let tested = result(&home, &home.analyse(&fit, by_diet.clone()));
    let finding = parsed::<String>(&tested["finding"]);

    let mut away = Server::start();
    let [whole, bare] = ["", "?counts=false"].map(|query| {
        let job = expect(201, import(&away, archive(&home, &fit, query)));
        format!("/v1/jobs/{}", id(&job))
    });
    away.restart();
    for copy in [&whole, &bare] {
        let topics =
            |server: &Server, job| server.text(&format!("{job}/result?table=topics&format=csv"));
        let weights = |table: String| {
            let rows = table.lines().map(|row| row.split(',').take(4).collect());
            rows.collect::<Vec<String>>()
        };
        assert_eq!(weights(topics(&away, copy)), weights(topics(&home, &fit)));
        assert_eq!(mixtures(&away, copy), mixtures(&home, &fit));
        assert!(
            away.text(&format!("{copy}/report.html"))
                .contains(&finding[..50])
        );
    }
    let again = result(&away, &away.analyse(&whole, by_diet.clone()));
    assert_eq!(again["finding"], tested["finding"]);

    let label_errors = away.call(Method::GET, &format!("{bare}/reconstruction-error/1"));
    expect_problem(409, "no_counts", "counts", label_errors);
    let offered = result(&away, &bare);
    for table in parsed::<Vec<String>>(&offered["tables"]) {
        away.text(&format!("{bare}/result?format=csv&table={table}"));
    }
    for figure in parsed::<Vec<String>>(&offered["figures"]) {
        away.text(&format!("{bare}/figures/{figure}.svg"));
    }
    let (bare, mut fields) = (away.get(&bare), by_diet);
    fields["fit_id"] = bare["id"].clone();
    let refused = away.submit(bare["tensor_id"].as_str().unwrap(), fields);
    expect_problem(409, "no_counts", "counts", refused);
}

#[test]
fn a_folder_of_format_2_is_imported_with_its_analyses_and_predicts() {
    // What that release's `fit` wrote of the example, without the figures and the tables.
    let folder = include_bytes!("../fixtures/databases/format-2/result-folder.zip");
    let server = Server::start();
    let fit = id(&expect(201, import(&server, folder.into())));
    let jobs: Vec<Value> = parsed(&server.get("/v1/jobs")["items"]);
    let kinds = jobs.iter().map(|job| job["kind"].as_str().unwrap());
    assert_eq!(Vec::from_iter(kinds), ["fit", "ordination", "associations"]);
    let placed = mixtures(&server, &format!("/v1/jobs/{fit}"));
    let first: Vec<f64> = parsed(&placed["items"][0]["mixture"]);
    assert!((first[2] - 0.6).abs() < 0.02, "{first:?}");
}

#[test]
fn an_archive_of_format_3_is_imported_with_its_names_counts_and_analyses() {
    let archive = include_bytes!("../fixtures/databases/format-3/archive.zip");
    let server = Server::start();
    let fit = expect(201, import(&server, archive.into()));
    assert_eq!(fit["names"]["topics"]["topic_1"], "Früh");
    let jobs: Vec<Value> = parsed(&server.get("/v1/jobs?kind=associations")["items"]);
    assert_eq!(jobs.len(), 4);
    let test = json!({"kind": "associations", "target": "measurements", "covariates": ["arm"]});
    let test = server.analyse(&format!("/v1/jobs/{}", id(&fit)), test);
    assert_eq!(
        server.get(&format!("{test}/result"))["screens"][0]["tested"],
        2
    );
}

#[test]
fn an_import_leaves_a_newer_fit_at_the_head_of_its_series() {
    let server = Server::start();
    let tensor = server.upload_example();
    let [old, new] =
        [3, 4].map(|topics| server.fit(&tensor, json!({"ranks": [2, 2, topics], "name": "a@b"})));
    let copy = expect(201, import(&server, archive(&server, &old, "")));
    // Results expire by their end.
    assert!(copy["finished_at"].as_str() > server.get(&new)["finished_at"].as_str());
    assert_eq!(server.get("/v1/jobs/@a@b")["id"], server.get(&new)["id"]);
}

#[test]
fn an_archive_without_counts_has_no_more_than_a_stranger_would_get() {
    let mut server = Server::start();
    let [ada, bob] = ["ada", "bob"].map(|name| server.create_key(&[name]));
    server.key = ada;
    let fit = server.fit(&server.upload_example(), small_fit());
    let ages = server.analyse(&fit, json!({"kind": "outcome", "outcome": "age"}));
    for job in [&fit, &ages] {
        expect(200, server.share(job, true));
    }
    let own = archive(&server, &fit, "?counts=false");
    server.key = bob;
    let [own, strangers] = [own, archive(&server, &fit, "")].map(|bytes| {
        let mut zip = zip::ZipArchive::new(std::io::Cursor::new(bytes)).unwrap();
        let members = (0..zip.len()).map(|at| {
            let member = zip.by_index(at).unwrap();
            let name = member.name().unwrap().into_owned();
            // A report says why it lacks something.
            let content = (!name.ends_with("report.html")).then(|| member.crc32());
            (name, content)
        });
        members.collect::<Vec<_>>()
    });
    assert_eq!(own, strangers);
}

#[test]
fn what_is_no_whole_archive_is_refused_and_leaves_nothing() {
    let server = Server::start();
    let fit = server.fit(&server.upload_example(), small_fit());
    let whole = archive(&server, &fit, "");
    for bytes in [whole[..whole.len() / 2].to_vec(), COUNTS.into()] {
        expect(422, import(&server, bytes));
    }
    for list in ["/v1/jobs", "/v1/tensors"] {
        assert_eq!(server.get(list)["items"].as_array().unwrap().len(), 1);
    }
}

#[test]
fn new_samples_are_never_filtered() {
    let server = Server::start();
    let form = example_form()
        .text("min_cells", "5")
        .text("min_cell_length", "1000");
    let tensor = expect(
        201,
        server.post("/v1/tensors").multipart(form).send().unwrap(),
    );
    let fit = server.fit(&id(&tensor), json!({"ranks": [2, 3, 4]}));
    for query in ["", "?as_before=true"] {
        let request = server.post(&format!("{fit}/predictions/mixtures{query}"));
        let found = expect(200, request.body(new_samples()).send().unwrap());
        // The second has 760 reads.
        assert_eq!(found["items"].as_array().unwrap().len(), 3, "{found}");
    }
}

/// From within `folder`. A `+` stands for a space within an argument.
fn command_in(folder: &Path, line: &str) -> Result<String, String> {
    let arguments = line.split(' ').map(|argument| argument.replace('+', " "));
    printed(Command::new(BINARY).current_dir(folder).args(arguments))
}

#[test]
fn the_command_adds_analyses_to_a_folder_and_asks_for_counts_that_it_lacks() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    std::fs::write(at("counts.csv"), COUNTS).unwrap();
    std::fs::write(at("samples.csv"), SAMPLES).unwrap();
    std::fs::write(at("other.csv"), COUNTS.replace("S01V01,255", "S01V01,9255")).unwrap();
    let run = |line: &str| command_in(folder.path(), line);
    let fit = "fit counts.csv --metadata samples.csv --mode1 subject --mode2 day --ranks 2,3,4";
    let test = "--analyse associations+covariates=diet";
    run(&format!("{fit} --out at-once {test}")).unwrap();
    run(&format!("{fit} --out later")).unwrap();
    run(&format!("{fit} --out bare")).unwrap();
    // Such as a folder of an earlier release.
    std::fs::remove_file(at("bare/fitted-data.npz")).unwrap();

    std::fs::write(at("later/figures/topics.svg"), "touched up").unwrap();
    run(&format!("analyse later {test}")).unwrap();
    let kept = std::fs::read_dir(at("later/kept-1/figures")).unwrap();
    let kept = kept.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap());
    assert_eq!(Vec::from_iter(kept), ["touched up"]);

    run("analyse later --without-counts --out public --figures pdf --analyse ordination").unwrap();
    for (line, phrase) in [
        ("bare", "name the files that were fitted"),
        ("bare other.csv --metadata samples.csv", "not the ones"),
        ("later counts.csv --metadata samples.csv", "name no files"),
        ("later --without-counts", "--out"),
        ("public", "for publication"),
    ] {
        let refusal = run(&format!("analyse {line} {test}")).unwrap_err();
        assert!(refusal.contains(phrase), "{refusal}");
    }
    run(&format!(
        "analyse bare counts.csv --metadata samples.csv {test}"
    ))
    .unwrap();
    run("analyse later --analyse replication+topics_from=public").unwrap();

    let effects = |name: &str| {
        let path = at(name).join("analyses/1-associations/tables/effects.csv");
        std::fs::read_to_string(path).unwrap()
    };
    assert!(
        ["later", "bare", "public"]
            .iter()
            .all(|name| effects(name) == effects("at-once"))
    );
    assert!(
        at("later/analyses/2-replication").is_dir() && at("public/figures/topics.pdf").exists()
    );
    for private in [
        "fitted-data.npz",
        "tables/own_mixtures.csv",
        "figures/odd_cells.pdf",
        "analyses/2-ordination/tables/scores.csv",
    ] {
        assert!(!at("public").join(private).exists(), "{private}");
    }

    let predicted = |table: &str| {
        std::fs::write(at("new.csv"), table).unwrap();
        let mut command = Command::new(BINARY);
        command.args([
            "predict",
            "public",
            "new.csv",
            "--out",
            "placed",
            "--overwrite",
        ]);
        let output = command.current_dir(folder.path()).output().unwrap();
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
    };
    let with_empty = format!("{}none{}\n", new_samples(), ",0".repeat(24));
    for (table, phrase) in [
        (
            "species,S1\nPrevotella copri,8\nBlautia wexlerae,2\n",
            "has 1 row",
        ),
        (&with_empty, "1 sample with no counts: 'none'"),
        (&new_samples().replace(' ', "."), "knows no token"),
    ] {
        assert!(predicted(table).contains(phrase), "{}", predicted(table));
    }
}
