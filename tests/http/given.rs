//! Fits with topics from elsewhere.

use reqwest::blocking::multipart::Form;
use serde_json::json;

use crate::server::*;

/// The example's species by genus, as a paper would print them.
const PUBLISHED: &str = "genus\tWestern\tFibre\tBloom\n\
    g__Bacteroides\t50\t0\t0\ng__Phocaeicola\t30\t0\t0\ng__Faecalibacterium\t10\t20\t0\n\
    g__Prevotella\t0\t60\t0\ng__Ruminococcus\t5\t20\t0\ng__Escherichia\t0\t0\t50\n\
    g__Enterococcus\t0\t0\t30\ng__Klebsiella\t0\t0\t20\ng__Dorea\t5\t0\t0\n";

fn against(server: &Server, tensor: &str, table: &str) -> reqwest::blocking::Response {
    let form = Form::new()
        .text("tensor_id", tensor.to_owned())
        .part("topics_from", file(table));
    server.post("/v1/jobs").multipart(form).send().unwrap()
}

#[test]
fn a_published_table_is_held_fixed_and_has_the_tests_of_any_fit() {
    let mut server = Server::start();
    let tensor = server.upload_example();
    let job = server.wait(&id(&expect(202, against(&server, &tensor, PUBLISHED))));
    assert_eq!(job["names"]["topics"]["topic_2"], "Fibre", "{job}");
    let fit = format!("/v1/jobs/{}", id(&job));
    server.restart();

    let result = server.get(&format!("{fit}/result"));
    let found = &result["inheritance"];
    assert_eq!(found["matched_by"], "genus");
    assert!((parsed::<f64>(&found["topics"][0]["weight_matched"]) - 0.95).abs() < 1e-6);
    let scores = server.text(&format!("{fit}/result?table=sample_scores&format=csv"));
    assert_eq!(scores.lines().count(), 269);
    for figure in parsed::<Vec<String>>(&result["figures"]) {
        assert!(
            server
                .text(&format!("{fit}/figures/{figure}.svg"))
                .contains("<svg")
        );
    }
    let tested = server.analyse(
        &fit,
        json!({"kind": "associations", "covariates": ["diet"]}),
    );
    let finding = server.get(&format!("{tested}/result"))["finding"].to_string();
    assert!(finding.contains("strong evidence"), "{finding}");

    for (table, phrase) in [
        ("token,a,b\nx,1,-2\ny,1,3\n", "-2"),
        ("token,a,b,all\nx,1,2,3\ny,1,3,4\n", "sum of the others"),
        ("token,a,b\nx,1,2\ny,1,3\nTotal,2,5\n", "'Total' is the sum"),
        (
            "w,k,p\nx,a,1\ny,a,2\nx,b,3\ny,b,5\n",
            "if this is a long table",
        ),
        ("x,0.5,0.25\ny,0.5,0.75\n", "add a row that names"),
    ] {
        let problem = expect(422, against(&server, &tensor, table)).to_string();
        assert!(problem.contains(phrase), "{problem}");
    }
}

#[test]
fn the_topics_of_a_fit_outlive_it_and_replicate_by_another_method() {
    let server = Server::start();
    let tensor = server.upload_example();
    let first = server.fit(&tensor, json!({"ranks": [2, 3, 4], "method": "hosvd"}));
    let source = id(&server.get(&first));
    let own = server.fit(&tensor, json!({"ranks": [2, 3, 4]}));
    let compared = server.analyse(&own, json!({"kind": "replication", "topics_from": source}));
    let fixed = server.fit(&tensor, json!({"topics_from": source}));
    expect(204, server.call(reqwest::Method::DELETE, &first));

    let finding = server.get(&format!("{compared}/result"))["finding"].to_string();
    assert!(finding.contains("All 4 topics are found"), "{finding}");
    server.analyse(&fixed, json!({"kind": "stability", "replicates": 19}));
    expect(404, server.submit(&tensor, json!({"topics_from": source})));
}

#[test]
fn nobody_gets_the_topics_of_a_fit_that_they_may_not_see() {
    let mut server = Server::start();
    let [ada, bo] = ["ada", "bo"].map(|owner| server.create_key(&[owner]));
    server.key = ada.clone();
    let fields = json!({"ranks": [2, 3, 4], "name": "gut"});
    let fit = server.fit(&server.upload_example(), fields);
    let source = id(&server.get(&fit));

    server.key = bo.clone();
    let tensor = server.upload_example();
    for from in [&source[..], "@gut", "ada@gut"] {
        expect(404, server.submit(&tensor, json!({"topics_from": from})));
    }
    server.key = ada;
    expect(200, server.share(&fit, true));
    server.key = bo;
    server.fit(&tensor, json!({"topics_from": "ada@gut"}));
    expect(404, server.call(reqwest::Method::GET, "/v1/jobs/@gut"));
    // The counts were not shared.
    let archive = server.call(reqwest::Method::GET, &format!("{fit}/archive.zip"));
    let archive = zip::ZipArchive::new(std::io::Cursor::new(archive.bytes().unwrap())).unwrap();
    let has = |name| archive.index_for_name(name).is_some();
    assert!(has("model.npz") && !has("fitted-data.npz"));
}

#[test]
fn a_table_gives_the_same_topics_wherever_its_tokens_stand() {
    let server = Server::start();
    let tensor = server.upload_example();
    let topics = |row: &dyn Fn(usize, &str, &str) -> String| {
        let rows = PUBLISHED.lines().map(|line| line.split_once('\t').unwrap());
        let rows = rows
            .enumerate()
            .map(|(at, (token, rest))| row(at, token, rest) + "\n");
        let job = id(&expect(
            202,
            against(&server, &tensor, &rows.collect::<String>()),
        ));
        server.wait(&job);
        server.text(&format!("/v1/jobs/{job}/topics?format=csv"))
    };
    let plain = topics(&|_, token, rest| format!("{token}\t{rest}"));
    let last = topics(&|_, token, rest| format!("{rest}\t{token}"));
    let indented = topics(&|_, token, rest| format!("\t{token}\t{rest}"));
    let numbered = topics(&|at, token, rest| match at {
        0 => format!("\t{token}\t{rest}"),
        _ => format!("{at}\t{token}\t{rest}"),
    });
    assert_eq!([&last, &indented, &numbered], [&plain; 3]);
}

#[test]
fn the_exported_factors_are_a_table_of_topics_and_the_top_tokens_are_not() {
    let server = Server::start();
    let tensor = server.upload_example();
    let fit = server.fit(&tensor, json!({"ranks": [2, 3, 4]}));
    let weights =
        |fit: &str| -> Vec<Vec<f64>> { parsed(&server.get(&format!("{fit}/factors/3"))["values"]) };
    let table = server.text(&format!("{fit}/factors?format=csv"));
    let job = server.wait(&id(&expect(202, against(&server, &tensor, &table))));
    let [theirs, ours] =
        [fit.clone(), format!("/v1/jobs/{}", id(&job))].map(|fit| weights(&fit).concat());
    assert!(ours.len() == 96 && ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() < 1e-6));

    let top = server.text(&format!("{fit}/topics?format=csv"));
    let problem = expect(422, against(&server, &tensor, &top)).to_string();
    assert!(
        problem.contains("only each topic's top tokens"),
        "{problem}"
    );
}
