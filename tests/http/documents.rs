//! A corpus whose documents each keep a mixture of their own.

use serde_json::{Value, json};

use crate::server::*;

const OPTIONS: &str = "text=text&mode1=author&mode2=year&samples=separate&language=none";

/// Every author writes on every theme in every year, so only single documents tell them apart.
fn corpus() -> String {
    let themes = [
        "boat sail harbour tide",
        "cow barn hay plough",
        "tax budget debt loan",
    ];
    let mut table = "author,year,title,desk,text\n".to_owned();
    for post in 0..180 {
        let words: Vec<&str> = themes[post % 3].split(' ').collect();
        let text: Vec<&str> = (0..20 + post % 7)
            .map(|at| words[(at + post / 3) % 4])
            .collect();
        let (author, year, desk) = (post / 18, 2020 + post / 6 % 3, post % 3);
        table += &format!(
            "A{author},{year},post {post},desk {desk},{}\n",
            text.join(" ")
        );
    }
    table
}

fn upload(server: &Server) -> String {
    let sent = server
        .post(&format!("/v1/tensors?{OPTIONS}"))
        .body(corpus());
    let tensor = expect(201, sent.send().unwrap());
    assert_eq!(
        [&tensor["observed_cells"], &tensor["missing_cells"]],
        [180, 0]
    );
    id(&tensor)
}

fn table(server: &Server, job: &str, name: &str) -> Vec<Value> {
    parsed(&server.get(&format!("{job}/result?table={name}&format=records")))
}

#[test]
fn documents_of_one_cell_keep_their_names_mixtures_and_covariates() {
    let mut server = Server::start();
    let job = server.fit(&upload(&server), json!({"ranks": "auto"}));
    assert_eq!(server.get(&job)["params"]["ranks"], json!([1, 1, 3]));
    server.restart();

    let own = table(&server, &job, "own_mixtures");
    let shares = |row: &Value| [1, 2, 3].map(|k| parsed::<f64>(&row[format!("topic_{k}")]));
    assert_eq!(own.len(), 180);
    assert!(
        own.iter()
            .all(|row| shares(row).iter().any(|&share| share > 0.9))
    );
    let typical = table(&server, &job, "typical_cells");
    assert!(parsed::<String>(&typical[0]["sample"]).starts_with("post "));

    let sent = server
        .post(&format!(
            "{job}/predictions/mixtures?{}",
            OPTIONS.replace("&samples=separate", "")
        ))
        .body(corpus());
    let again = expect(200, sent.send().unwrap());
    for (stored, new) in own.iter().zip(again["items"].as_array().unwrap()) {
        let mixture: [f64; 3] = parsed(&new["mixture"]);
        assert_eq!(stored["sample"], new["sample"]);
        assert!(
            shares(stored)
                .iter()
                .zip(mixture)
                .all(|(a, b)| (a - b).abs() < 1e-4)
        );
    }

    let fields = json!({"kind": "associations", "target": "samples", "covariates": ["desk"]});
    let tested = server.get(&format!("{}/result", server.analyse(&job, fields)));
    assert!(
        parsed::<f64>(&tested["overall"][0]["p_value"]) < 0.01,
        "{tested}"
    );
}

#[test]
fn every_method_and_analysis_takes_them() {
    let server = Server::start();
    let tensor = upload(&server);
    for method in [
        "hosvd",
        "hooi",
        "topicscore",
        "ntd",
        "nncp",
        "tensor_lda",
        "hybrid_lda",
        "stm",
    ] {
        let job = server.fit(&tensor, json!({"ranks": [3, 3, 3], "method": method}));
        assert_eq!(table(&server, &job, "own_mixtures").len(), 180, "{method}");
    }
    let job = server.fit(&tensor, json!({"ranks": [2, 2, 3], "holdout": 0.1}));
    let fields = json!({"kind": "stability", "replicates": 40, "trials": 2});
    let stability = server.get(&format!("{}/result", server.analyse(&job, fields)));
    let topics = stability["topics"].as_array().unwrap();
    assert!(
        topics.iter().all(|topic| topic["supported"] == true),
        "{topics:?}"
    );
    assert!(server.text(&format!("{job}/report.html")).contains("post "));
}

#[test]
fn their_entries_upload_as_the_same_samples() {
    let server = Server::start();
    let entries = |tensor: &str| server.text(&format!("/v1/tensors/{tensor}/entries"));
    let first = entries(&upload(&server));
    let options =
        "mode1=author&mode2=year&token=text&count=count&samples=separate&sample_id=sample";
    let sent = server
        .post(&format!("/v1/tensors?{options}"))
        .body(first.clone());
    assert_eq!(entries(&id(&expect(201, sent.send().unwrap()))), first);
}
