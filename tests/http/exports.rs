use std::io::Read;

use reqwest::Method;
use serde_json::{Value, json};

use crate::server::*;

fn csv_rows(text: &str) -> Vec<Vec<String>> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(text.as_bytes());
    reader
        .records()
        .map(|row| row.unwrap().iter().map(str::to_owned).collect())
        .collect()
}

/// A fit and one job of each other kind.
fn jobs_on(server: &Server, tensor: &str, covariate: Value) -> Vec<String> {
    let fit = server.fit(
        tensor,
        json!({"ranks": [2, 2, "auto"], "holdout": 0.1, "name": "<b>=fit</b>"}),
    );
    let names = json!({"topics": {"topic_1": "=<b>é&\""}, "mode1": {"group_2": "@<b>"}});
    expect(200, server.change(&fit, json!({"names": names})));
    let mut associations = json!({"kind": "associations", "target": "samples"});
    associations
        .as_object_mut()
        .unwrap()
        .extend(covariate.as_object().unwrap().clone());
    let outcome = json!({"kind": "outcome", "outcome": covariate["covariates"][0], "data": covariate.get("data").unwrap_or(&json!([]))});
    let of_three = server.fit(tensor, json!({"ranks": [2, 2, 3]}));
    vec![
        fit.clone(),
        server.fit(
            tensor,
            json!({"kind": "rank_search", "ranks": [2, 2, "auto"], "folds": 2}),
        ),
        server.fit(tensor, json!({"kind": "alignment", "ranks": [2, 2, 4]})),
        server.fit(
            tensor,
            json!({"kind": "comparison", "ranks": [2, 2, 3], "methods": ["hosvd", "ntd"]}),
        ),
        server.analyse(
            &of_three,
            json!({"kind": "stability", "trials": 2, "replicates": 4, "level": 0.8}),
        ),
        server.analyse(&fit, associations),
        server.fit(tensor, json!({"kind": "ordination"})),
        server.fit(
            tensor,
            json!({"kind": "resolution", "ranks": [2, 2, 3], "trials": 2}),
        ),
        server.analyse(&of_three, outcome),
    ]
}

#[test]
fn every_table_is_flat_and_the_same_as_csv_and_as_records() {
    let server = Server::start();
    let tensor = server.upload_example();
    let jobs = jobs_on(&server, &tensor, json!({"covariates": ["diet"]}));
    let routes = [
        "factors",
        "factors/2",
        "core",
        "topics",
        "groups/1",
        "cells",
        "reconstruction-error",
        "reconstruction-error/1",
        "predictions/cells",
    ];
    let mut paths: Vec<String> = routes
        .iter()
        .map(|route| format!("{}/{route}?", jobs[0]))
        .collect();
    paths.extend(["scree", "covariates"].map(|route| format!("/v1/tensors/{tensor}/{route}?")));
    for job in &jobs {
        paths.extend(
            parsed::<Vec<String>>(&server.get(&format!("{job}/result"))["tables"])
                .iter()
                .map(|name| format!("{job}/result?table={name}&")),
        );
    }
    for path in paths {
        let rows = csv_rows(&server.text(&format!("{path}format=csv")));
        let records = server.get(&format!("{path}format=records"));
        assert!(
            rows.len() > 1 && rows.len() == 1 + records.as_array().unwrap().len(),
            "{path}"
        );
        for (row, record) in rows[1..].iter().zip(records.as_array().unwrap()) {
            let plain = record
                .as_object()
                .unwrap()
                .iter()
                .map(|(name, value)| match value {
                    Value::Null => (name, String::new()),
                    Value::String(text) if text.starts_with(['=', '@']) => {
                        (name, format!("'{text}"))
                    }
                    Value::String(text) => (name, text.clone()),
                    Value::Bool(_) | Value::Number(_) => (
                        name,
                        value
                            .to_string()
                            .replace("true", "TRUE")
                            .replace("false", "FALSE"),
                    ),
                    _ => panic!("{path} is not flat: {record}"),
                });
            assert!(
                plain.eq(rows[0].iter().zip(row.clone())),
                "{path}: {row:?} against {record}"
            );
        }
    }
    let factor = server.get(&format!("{}/factors/2", jobs[0]));
    let row = &server.get(&format!("{}/factors?format=records", jobs[0]))[60 + 7];
    assert_eq!(
        *row,
        json!({
            "mode": 2,
            "label": factor["labels"][3],
            "component": "group_2",
            "value": factor["values"][3][1],
            "name": null,
        })
    );
    let mixtures = server
        .post(&format!("{}/predictions/mixtures?format=csv", jobs[0]))
        .body("species,reads\nPrevotella copri,8\nother,1\n");
    let rows = csv_rows(&mixtures.send().unwrap().text().unwrap());
    assert!(
        rows[0][3] == "topic_1" && rows[1][rows[1].len() - 2].contains("unknown_tokens"),
        "{rows:?}"
    );
}

#[test]
fn streamed_tables_can_be_compressed() {
    let server = Server::start();
    let tensor = server.upload_example();
    let job = server.fit(&tensor, small_fit());
    for path in [
        format!("{job}/core?format=csv"),
        format!("{job}/cells?format=records"),
        format!("/v1/tensors/{tensor}/entries"),
    ] {
        let answer = server
            .request(Method::GET, &path)
            .header("Accept-Encoding", "gzip")
            .send()
            .unwrap()
            .bytes()
            .unwrap();
        assert!(
            std::io::read_to_string(flate2::read::GzDecoder::new(&answer[..])).unwrap()
                == server.text(&path)
        );
    }
}

#[test]
fn pages_link_up_and_a_result_is_sent_only_once() {
    let server = Server::start();
    let cells = server.fit(&server.upload_example(), small_fit()) + "/cells";
    let mut rows = Vec::new();
    let mut query = Some("?format=records&limit=100".to_owned());
    while let Some(next) = query {
        let page = server.call(Method::GET, &format!("{cells}{next}"));
        query = page.headers().get("link").map(|link| {
            link.to_str().unwrap()[1..]
                .split_once('>')
                .unwrap()
                .0
                .to_owned()
        });
        rows.push(parsed::<Vec<Value>>(&expect(200, page)));
    }
    assert!(
        rows.len() == 3 && json!(rows.concat()) == server.get(&format!("{cells}?format=records"))
    );

    let tag = server.call(Method::GET, &cells).headers()["etag"].clone();
    let status = |path: &str| {
        server
            .request(Method::GET, path)
            .header("If-None-Match", &tag)
            .send()
            .unwrap()
            .status()
    };
    assert_eq!(
        [status(&cells), status(&format!("{cells}?format=csv"))],
        [304, 200]
    );
    expect(
        204,
        server.call(Method::DELETE, cells.trim_end_matches("/cells")),
    );
    assert_eq!(status(&cells), 404);
}

#[test]
fn the_manifest_is_enough_to_repeat_the_fit() {
    let server = Server::start();
    let job = server.fit(
        &server.upload_example(),
        json!({"ranks": "auto", "seed": 5, "holdout": 0.2}),
    );
    let bytes = server
        .call(Method::GET, &format!("{job}/archive.zip"))
        .bytes()
        .unwrap()
        .to_vec();
    let member = |bytes: &[u8], name: &str| {
        let mut content = Vec::new();
        zip::ZipArchive::new(std::io::Cursor::new(bytes))
            .unwrap()
            .by_name(name)
            .unwrap()
            .read_to_end(&mut content)
            .unwrap();
        content
    };
    let manifest: Value = serde_json::from_slice(&member(&bytes, "manifest.json")).unwrap();
    let source = &manifest["tensor"]["provenance"];
    let digest: String = <sha2::Sha256 as sha2::Digest>::digest(COUNTS)
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect();
    assert_eq!(
        [&source["files"][0]["field"], &source["files"][0]["sha256"]],
        ["table", &digest]
    );

    let other = Server::start();
    let files = reqwest::blocking::multipart::Form::new()
        .part("table", file(COUNTS))
        .part("metadata", file(SAMPLES));
    let form = parsed::<Vec<(String, String)>>(&source["options"])
        .into_iter()
        .fold(files, |form, (name, value)| form.text(name, value));
    let again = other.fit(
        &id(&expect(
            201,
            other.post("/v1/tensors").multipart(form).send().unwrap(),
        )),
        manifest["request"].clone(),
    );
    assert_eq!(
        member(&bytes, "tables/factors.csv"),
        other
            .text(&format!("{again}/factors?format=csv"))
            .as_bytes()
    );
    let model = member(&bytes, "model.npz");
    let topics = other.get(&format!("{again}/factors/3"));
    let [values, labels] = ["a3.npy", "labels3.npy"]
        .map(|name| npyz::NpyFile::new(std::io::Cursor::new(member(&model, name))).unwrap());
    assert_eq!(
        values.into_vec::<f64>().unwrap(),
        parsed::<Vec<Vec<f64>>>(&topics["values"]).concat()
    );
    assert_eq!(
        labels.into_vec::<String>().unwrap(),
        parsed::<Vec<String>>(&topics["labels"])
    );
}

#[test]
fn labels_stay_text_in_every_figure_table_and_header() {
    let server = Server::start();
    let hostile = |mode: usize, at: usize| {
        format!(
            "{}<b>é&\"\u{1}{mode}.{at}{}",
            ["=", "+", "-", "@"][at % 4],
            "x".repeat(150 * (at % 2))
        )
    };
    let labels: Vec<Vec<String>> = [10, 6, 9]
        .into_iter()
        .enumerate()
        .map(|(mode, size)| (0..size).map(|at| hostile(mode, at)).collect())
        .collect();
    let values: Vec<Vec<Vec<usize>>> = (0..10)
        .map(|i| {
            (0..6)
                .map(|j| {
                    (0..9)
                        .map(|t| 1 + (i * t + j * t * t + i * j) % 11 * 9)
                        .collect()
                })
                .collect()
        })
        .collect();
    let body = json!({"values": values, "labels": labels, "name": "<b>\r\nX: y"});
    let tensor = id(&expect(
        201,
        server.post("/v1/tensors").json(&body).send().unwrap(),
    ));
    let data: Vec<Value> = labels[0]
        .iter()
        .enumerate()
        .map(|(at, label)| json!({"mode1": label, "=<b>": hostile(3, at % 2)}))
        .collect();
    let mut drawn = Vec::new();
    let mut texts = vec![server.text(&format!("/v1/tensors/{tensor}/entries"))];
    for job in jobs_on(
        &server,
        &tensor,
        json!({"target": "mode1", "covariates": ["=<b>"], "data": data}),
    ) {
        let result = server.get(&format!("{job}/result"));
        texts.extend(
            parsed::<Vec<String>>(&result["tables"])
                .iter()
                .map(|name| server.text(&format!("{job}/result?format=csv&table={name}"))),
        );
        let figures: Vec<String> = parsed(&result["figures"]);
        for file in figures
            .iter()
            .map(|name| format!("figures/{name}.svg"))
            .chain(["report.html".into()])
        {
            let answer = server
                .call(Method::GET, &format!("{job}/{file}"))
                .error_for_status()
                .unwrap();
            assert!(
                answer.headers()["content-security-policy"]
                    .to_str()
                    .unwrap()
                    .starts_with("default-src 'none'")
            );
            let text = answer.text().unwrap();
            assert!(
                ["<b>", "é&\"", "\u{1}", "NaN", "inf\""]
                    .iter()
                    .all(|danger| !text.contains(danger)),
                "{file}: {text}"
            );
        }
        texts.extend(
            figures
                .iter()
                .map(|name| server.text(&format!("{job}/figures/{name}.csv"))),
        );
        let archive = server.call(Method::GET, &format!("{job}/archive.zip"));
        assert_eq!(
            archive.headers()["content-disposition"],
            format!("attachment; filename=\"tensor-topics-{}.zip\"", &job[9..])
        );
        drawn.extend(figures);
    }
    drawn.sort();
    drawn.dedup();
    assert_eq!(drawn.len(), 30, "{drawn:?}");
    for field in texts.iter().flat_map(|text| csv_rows(text)).flatten() {
        assert!(
            !field.starts_with(['=', '+', '-', '@']) || field.parse::<f64>().is_ok(),
            "{field}"
        );
    }

    // The guard comes off again on the way back in.
    let back = id(&expect(
        201,
        server
            .post("/v1/tensors")
            .body(texts[0].clone())
            .send()
            .unwrap(),
    ));
    let tokens: Vec<String> =
        parsed(&server.get(&format!("/v1/tensors/{back}/labels/3"))["labels"]);
    assert!(
        labels[2].iter().all(|label| tokens.contains(label)),
        "{tokens:?}"
    );
}

#[test]
fn figures_hold_at_the_smallest_and_the_largest_shapes() {
    let server = Server::start();
    for (shape, ranks) in [
        ([1, 1, 1], [1, 1, 1]),
        ([3000, 2, 30], [4, 2, 3]),
        ([3, 900, 60], [2, 40, 40]),
    ] {
        let design = json!({"shape": shape, "ranks": ranks, "cell_length": 20});
        let tensor = id(&expect(
            201,
            server.post("/v1/simulations").json(&design).send().unwrap(),
        ));
        let job = server.fit(
            &tensor,
            json!({"ranks": ranks, "max_iterations": 4, "starts": 1}),
        );
        let own = parsed::<Vec<String>>(&server.get(&format!("{job}/result"))["figures"])
            .into_iter()
            .map(|name| format!("{job}/figures/{name}.svg"));
        for path in own.chain([
            format!("{job}/figures/mixtures.svg?mode1=0"),
            format!("{job}/figures/subject.svg?mode1=0"),
            format!("{job}/figures/neighbours.svg?mode1=0"),
            format!("{job}/figures/token.svg?token=0"),
            format!("{job}/figures/token.svg?token=0&mode1=0"),
            format!("{job}/figures/token_topics.svg?token=0"),
            format!("/v1/tensors/{tensor}/figures/scree.svg"),
        ]) {
            let text = server.text(&path);
            assert!(
                text.ends_with("</svg>\n")
                    && text.len() < 2_000_000
                    && !text.contains("NaN")
                    && !text.contains("inf\""),
                "{path}"
            );
        }
        expect_problem(
            404,
            "not_found",
            "'core.svg'",
            server.call(Method::GET, &format!("{job}/figures/stability.svg")),
        );
    }
}
