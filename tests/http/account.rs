//! The sentence, the table, the figures and the methods of a test of associations say one thing.

use serde_json::{Value, json};

use crate::server::*;

/// To two digits, as a sentence has it.
fn short(value: &Value) -> String {
    let scientific = format!("{:.1e}", parsed::<f64>(value));
    scientific.parse::<f64>().unwrap().to_string()
}

#[test]
fn every_view_of_a_test_has_the_same_figures() {
    let server = Server::start();
    let form = example_form().text("drop_tokens", "Enterococcus");
    let tensor = server.post("/v1/tensors").multipart(form).send().unwrap();
    let fit = server.fit(&id(&expect(201, tensor)), small_fit());
    let request =
        |names: &[&str]| json!({"kind": "associations", "target": "samples", "covariates": names});
    for trials in [1, 2] {
        server.analyse(
            &fit,
            json!({"kind": "stability", "trials": trials, "replicates": 0}),
        );
        server.analyse(&fit, request(&["day"]));
    }
    let job = server.analyse(&fit, request(&["diet", "age"]));
    let result = server.get(&format!("{job}/result"));
    let [overall, effects] =
        ["overall", "associations"].map(|name| server.text(&format!("{job}/figures/{name}.svg")));
    let methods: String = parsed(&server.get(&format!("{fit}/summary"))["methods"]);

    let of_age = format!("p = {}", short(&result["overall"][1]["p_value"]));
    assert!(parsed::<String>(&result["finding"]).contains(&format!("by age ({of_age};")));
    assert!(overall.contains(&of_age));
    let rows: Vec<Value> =
        parsed(&server.get(&format!("{job}/result?table=effects&format=records")));
    for row in &rows {
        for field in ["estimate", "lower", "upper", "p_value", "q_value"] {
            assert_eq!(row[field], row[format!("share_{field}")]);
        }
        assert!(effects.contains(&format!("q = {}<", short(&row["q_value"]))));
    }
    let basis = format!(
        "{} samples from 30 independent units of subject",
        result["rows"]
    );
    assert!(
        [&overall, &effects, &methods]
            .iter()
            .all(|text| text.contains(&basis))
    );
    for once in [
        "Preparation dropped 1 token",
        "A topic counted as supported",
        "on day (within each subject)",
        "on diet and age",
        "We regressed",
        "by least squares",
    ] {
        assert_eq!(methods.matches(once).count(), 1, "{once}: {methods}");
    }
}

#[test]
fn an_effect_is_the_change_in_the_exported_mixtures() {
    let server = Server::start();
    let fit = server.fit(&server.upload_example(), small_fit());
    let is_odd = |subject: &str| subject.ends_with(['1', '3', '5', '7', '9']);
    let subjects = (1..=30).map(|number| format!("S{number:02}"));
    let data: Vec<Value> = subjects
        .map(|name| json!({"odd": is_odd(&name), "mode1": name}))
        .collect();
    let fields =
        json!({"kind": "associations", "target": "samples", "covariates": ["odd"], "data": data});
    let result = server.get(&format!("{}/result", server.analyse(&fit, fields)));
    let rows: Vec<Value> =
        parsed(&server.get(&format!("{fit}/result?table=own_mixtures&format=records")));
    let mean = |odd: bool| {
        let own = rows
            .iter()
            .filter(|row| is_odd(row["mode1"].as_str().unwrap()) == odd);
        let shares: Vec<f64> = own.map(|row| parsed(&row["topic_1"])).collect();
        shares.iter().sum::<f64>() / shares.len() as f64
    };
    let estimate: f64 = parsed(&result["effects"][0]["estimate"]);
    assert!((estimate - (mean(true) - mean(false))).abs() < 1e-9);
}
