//! Tests of every token and every measurement.

use reqwest::Method;
use serde_json::{Value, json};

use crate::server::*;

/// `acid` is the logarithm of a token's share, and `noise` goes with nothing.
fn measurements() -> String {
    let mut lines = COUNTS
        .lines()
        .map(|line| line.split(',').collect::<Vec<_>>());
    let column = lines
        .next()
        .unwrap()
        .iter()
        .position(|name| *name == "Escherichia coli");
    let row = |(at, fields): (usize, Vec<&str>)| {
        let counts: Vec<f64> = fields
            .iter()
            .map(|text| text.parse().unwrap_or(0.0))
            .collect();
        let share = (counts[column.unwrap()] + 1.0) / counts.iter().sum::<f64>();
        format!("{},{},{}\n", fields[0], share.ln(), at * at * 7919 % 101)
    };
    format!(
        "sample,acid,noise\n{}",
        lines.enumerate().map(row).collect::<String>()
    )
}

#[test]
fn the_tokens_that_differ_have_a_table_a_sentence_a_figure_and_methods() {
    let server = Server::start();
    let fit = server.fit(&server.upload_example(), small_fit());
    server.change(&fit, json!({"names": {"topics": {"topic_1": "first"}}}));
    let fields = json!({"kind": "associations", "target": "tokens", "covariates": ["diet", "day", "diet:day"], "smooth": ["day"]});
    let job = server.analyse(&fit, fields);
    let result = server.get(&format!("{job}/result"));
    let rows: Vec<Value> = parsed(&server.get(&format!("{job}/result?format=records")));
    let found = rows
        .iter()
        .filter(|row| row["covariate"] == "diet" && row["q_value"].as_f64() < Some(0.05));
    let count = found.count();
    assert!(count > 0 && result["screens"][0]["discoveries"] == count);
    assert!(
        result["finding"]
            .as_str()
            .unwrap()
            .starts_with(&format!("{count} of "))
    );
    assert!(
        rows[0]["prevalence_estimate"].is_number() && rows[0]["beyond_topics_q_value"].is_number()
    );
    assert!(
        rows.iter()
            .all(|row| (row["topic"] == "topic_1") == (row["topic_name"] == "first"))
    );
    let first = rows[0]["component"].as_str().unwrap();
    assert!(
        server
            .text(&format!("{job}/figures/associations.svg"))
            .contains(&format!("data-token=\"{first}\""))
    );
    let report = server.text(&format!("{fit}/report.html"));
    let of_change = rows.iter().find(|row| row["covariate"] == "diet:day");
    let changed = of_change.unwrap()["component"].as_str().unwrap();
    assert!(
        report.contains("at a common depth")
            && report.contains(&format!("{changed} over day by diet"))
    );

    let lacking =
        json!({"kind": "associations", "fit_id": fit.rsplit('/').next(), "covariates": ["topics"]});
    let refused = server.post("/v1/jobs").json(&lacking).send().unwrap();
    expect_problem(422, "invalid_parameter", "no measurements", refused);
}

#[test]
fn measurements_are_stored_with_the_tensor_and_are_as_private() {
    let mut server = Server::start();
    let [owner, other] = ["ada", "bo"].map(|name| server.create_key(&[name]));
    server.key = owner;
    let form = example_form().part("measurements", file(&measurements()));
    let tensor = expect(
        201,
        server.post("/v1/tensors").multipart(form).send().unwrap(),
    );
    assert_eq!(tensor["measurements"], 2);
    let fit = server.fit(&id(&tensor), small_fit());
    server.restart();
    let table = format!("/v1/tensors/{}/measurements", id(&tensor));
    assert!(
        server
            .text(&table)
            .starts_with("mode1,mode2,acid,noise\nS01,")
    );

    let fields =
        json!({"kind": "associations", "covariates": ["topics", "day"], "categorical": ["day"]});
    let job = server.analyse(&fit, fields);
    let rows: Vec<Value> = parsed(&server.get(&format!("{job}/result?format=records")));
    let is_found = |name: &str| {
        let mut own = rows
            .iter()
            .filter(|row| row["component"] == name && row["covariate"] != "day");
        own.any(|row| row["q_value"].as_f64() < Some(0.05))
    };
    assert!(is_found("acid") && !is_found("noise"));
    assert!(
        server
            .text(&format!("{job}/figures/associations.svg"))
            .contains("acid, Topic 1")
    );

    for shared in [&fit, &job] {
        server.share(shared, true);
    }
    server.key = other;
    assert_eq!(
        server.call(Method::GET, &format!("{job}/result")).status(),
        200
    );
    assert_eq!(server.call(Method::GET, &table).status(), 404);
}
