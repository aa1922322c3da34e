//! Predictors of an outcome.

use reqwest::Method;
use serde_json::{Value, json};

use crate::server::*;

const NEW: &str = "subject,day,species,reads\nfibre,-3,Prevotella copri,900\nfibre,-3,Ruminococcus bromii,200\n\
    western,0,Bacteroides uniformis,600\nwestern,0,Phocaeicola vulgatus,500\nlate,30,Prevotella copri,5\n";

#[test]
fn a_diet_is_predicted_explained_and_told_of_new_subjects_after_a_restart() {
    let mut server = Server::start();
    let fit = server.fit(&server.upload_example(), json!({"ranks": [2, 3, 4]}));
    let fields = json!({"kind": "outcome", "outcome": "diet", "until": 0, "covariates": ["age"]});
    let job = server.analyse(&fit, fields);
    let topic = server.get(&format!("{job}/result"))["topics"][0]["component"].clone();
    let names = json!({"names": {"topics": {topic.as_str().unwrap(): "Fibre"}}});
    expect(200, server.change(&fit, names));
    server.restart();

    let found = server.get(&format!("{job}/result"));
    assert!(parsed::<f64>(&found["auc"]) > 0.95 && parsed::<f64>(&found["p_value"]) < 0.01);
    let finding = parsed::<String>(&found["finding"]);
    for phrase in [
        "samples up to day 0 predict diet",
        "the counts add",
        "Prevotella",
        "Fibre",
    ] {
        assert!(finding.contains(phrase), "{finding}");
    }
    let methods = parsed::<String>(&found["methods_paragraph"]);
    assert!(methods.contains("for 30 subjects") && methods.contains("999 permutations"));
    for report in [&fit, &job].map(|path| server.text(&format!("{path}/report.html"))) {
        assert!(report.contains(&methods[..60]) && report.contains(&finding[..60]));
    }

    let ask = |path: &str, query: &str| {
        server
            .post(&format!("{path}/predictions/outcomes{query}"))
            .body(NEW)
            .send()
            .unwrap()
    };
    let answer = expect(200, ask(&job, ""));
    let items = answer["items"].as_array().unwrap();
    let is_sure = |one: &Value, class: &str| parsed::<f64>(&one["probabilities"][class]) > 0.7;
    assert!(
        items.len() == 2 && is_sure(&items[0], "high fibre") && is_sure(&items[1], "western"),
        "{answer}"
    );
    assert!(
        answer["warnings"]
            .to_string()
            .contains("got no prediction: 'late'")
    );
    let table = ask(&job, "?format=csv").text().unwrap();
    assert!(table.starts_with("label,samples,probability_high fibre,probability_western,"));
    expect_problem(409, "wrong_kind", "not an outcome", ask(&fit, ""));
}

#[test]
fn a_request_that_cannot_be_answered_says_why() {
    let server = Server::start();
    let tensor = server.upload_example();
    for (mut fields, phrase) in [
        (json!({}), "`outcome`"),
        (json!({"outcome": "deit"}), "'diet'"),
        (
            json!({"outcome": "diet", "until": "May"}),
            "no time of 'day'",
        ),
        (
            json!({"outcome": "diet", "data": [{"diet": 1}]}),
            "add its label",
        ),
    ] {
        (fields["kind"], fields["tensor_id"]) = ("outcome".into(), tensor.clone().into());
        let refused = server.post("/v1/jobs").json(&fields).send().unwrap();
        expect_problem(422, "invalid_parameter", phrase, refused);
    }
}

#[test]
fn a_shared_predictor_does_not_tell_who_has_which_outcome() {
    let mut server = Server::start();
    let [alice, bob] = [["alice"], ["bob"]].map(|name| server.create_key(&name));
    server.key = alice;
    let record = |at: usize| json!({"mode1": format!("S{at:02}"), "load": at as f64 + 0.4321});
    let fields = json!({"kind": "outcome", "outcome": "load", "data": Value::from_iter((1..=30).map(record))});
    let job = server.fit(&server.upload_example(), fields);
    expect(200, server.share(&job, true));
    let paths = ["", "/result", "/report.html"].map(|rest| format!("{job}{rest}"));
    assert!(paths.iter().all(|path| server.text(path).contains(".432")));

    server.key = bob;
    for text in paths.map(|path| server.text(&path)) {
        assert!(!text.contains("1.4321") && !text.contains("S01"), "{text}");
    }
    for rest in ["/result?table=held_out&format=csv", "/figures/held_out.svg"] {
        expect(403, server.call(Method::GET, &format!("{job}{rest}")));
    }
}
