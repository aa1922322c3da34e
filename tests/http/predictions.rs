use reqwest::Method;
use reqwest::blocking::multipart::Form;
use serde_json::{Value, json};

use crate::server::*;

fn fitted() -> (Server, String) {
    let server = Server::start();
    let job = server.fit(&server.upload_example(), json!({"ranks": [2, 3, 4]}));
    (server, job)
}

fn largest_gap(a: &Value, b: &Value) -> f64 {
    let [a, b] = [a, b].map(|rows| parsed::<Vec<Vec<f64>>>(rows).concat());
    assert_eq!(a.len(), b.len());
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, f64::max)
}

#[test]
fn every_cell_has_an_expectation_even_if_missing() {
    let (server, job) = fitted();
    let all = server.get(&format!("{job}/predictions/cells?limit=1000&top=24"));
    let all = all["items"].as_array().unwrap();
    let observed = server.get(&format!("{job}/cells"));
    let mixtures = |cells: &mut dyn Iterator<Item = &Value>| {
        cells
            .map(|cell| cell["mixture"].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(all.len(), 300);
    assert_eq!(
        mixtures(&mut all.iter().filter(|cell| cell["observed"] == true)),
        mixtures(&mut observed["items"].as_array().unwrap().iter())
    );

    let missing = all
        .iter()
        .find(|cell| cell["observed"] == false && cell["mode2"] == "7")
        .unwrap();
    let one = server.get(&format!(
        "{job}/predictions/cells?top=24&mode2=7&mode1={}",
        missing["mode1"].as_str().unwrap()
    ));
    assert_eq!(one["items"], json!([missing]));
    assert_eq!(missing["top_tokens"][0]["token"], "Escherichia coli");
    let total: f64 = missing["top_tokens"]
        .as_array()
        .unwrap()
        .iter()
        .map(|token| parsed::<f64>(&token["weight"]))
        .sum();
    assert!((total - 1.0).abs() < 1e-12);
    expect_problem(
        422,
        "invalid_parameter",
        "no label 'S99'",
        server.call(Method::GET, &format!("{job}/predictions/cells?mode1=S99")),
    );
}

#[test]
fn fitted_labels_sent_again_get_their_memberships_alone_or_together() {
    let (server, job) = fitted();
    let before = server.get(&format!("{job}/factors"));
    let send = |mode: usize, form: Form| {
        expect(
            200,
            server
                .post(&format!("{job}/predictions/memberships/{mode}"))
                .multipart(form)
                .send()
                .unwrap(),
        )
    };
    for mode in [1, 2] {
        assert!(
            largest_gap(
                &send(mode, example_form())["values"],
                &before["factors"][mode - 1]["values"]
            ) < 0.02
        );
    }
    let only: String = COUNTS
        .lines()
        .filter(|line| line.starts_with("sample") || line.starts_with("S07"))
        .map(|line| format!("{line}\n"))
        .collect();
    let alone = send(
        1,
        Form::new()
            .part("table", file(&only))
            .part("metadata", file(SAMPLES))
            .text("mode1", "subject")
            .text("mode2", "day"),
    );
    assert_eq!(
        [&alone["labels"][0], &alone["values"][0]],
        [&json!("S07"), &send(1, example_form())["values"][6]]
    );
    assert_eq!(server.get(&format!("{job}/factors")), before);
    assert_eq!(
        server.get("/v1/tensors")["items"].as_array().unwrap().len(),
        1
    );
}

#[test]
fn a_single_sample_gets_a_mixture_and_unknown_labels_are_counted() {
    let (server, job) = fitted();
    let send = |route: &str, table: &'static str| {
        server
            .post(&format!("{job}/predictions/{route}"))
            .body(table)
            .send()
            .unwrap()
    };
    let found = expect(
        200,
        send(
            "mixtures",
            "species,reads\nPrevotella copri,700\nPrevotella stercorea,200\nMartian,100\n",
        ),
    );
    let topics = server.get(&format!("{job}/topics"));
    let topic = topics["topics"]
        .as_array()
        .unwrap()
        .iter()
        .position(|topic| topic["top_tokens"][0]["token"] == "Prevotella copri");
    assert!(
        parsed::<f64>(&found["items"][0]["mixture"][topic.unwrap()]) > 0.99
            && found["items"][0]["total"] == 900.0
    );
    assert!(
        found["warnings"][0]["detail"]
            .as_str()
            .unwrap()
            .contains("1 token that the fit has not seen, 10.000%")
    );

    let found = expect(
        200,
        send(
            "memberships/1",
            "s,day,t,n\nnew,0,Prevotella copri,50\nlate,discharge,Prevotella copri,50\n",
        ),
    );
    let codes = [0, 1].map(|at| &found["warnings"][at]["code"]);
    assert_eq!(
        json!([found["totals"], codes]),
        json!([[0.0, 50.0], ["unknown_labels", "no_usable_counts"]])
    );
    expect_problem(
        422,
        "invalid_parameter",
        "knows no token",
        send("mixtures", "t,n\nMartian,1\n"),
    );
    expect_problem(404, "not_found", "mode '3'", send("memberships/3", ""));
}
