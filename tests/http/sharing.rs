//! What a job tells someone who may not read its tensor.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Cursor, Read};

use reqwest::Method;
use reqwest::blocking::multipart::Form;
use serde_json::{Value, json};

use crate::access::operations;
use crate::server::*;

/// Subjects with four cells, and one with a single cell. `shift` changes the counts, but not where
/// they are.
fn table(shift: usize) -> String {
    let cells = (0..12).flat_map(|subject| (0..4).map(move |day| (subject, day)));
    let rows = cells.take(45).flat_map(|(subject, day)| {
        (0..9).map(move |token| {
            let is_typical = token / 3 == (subject + day / 2) % 3;
            let count = 1 + (subject * 7 + day * 5 + token * token * (1 + shift)) % 11;
            format!(
                "s{subject},{day},t{token},{}\n",
                count + shift + 30 * usize::from(is_typical)
            )
        })
    });
    format!("subject,day,token,count\n{}", rows.collect::<String>())
}

/// Adds a body, and for a zip file what it holds.
fn unpack(name: String, body: Vec<u8>, all: &mut BTreeMap<String, Vec<u8>>) {
    let Ok(mut archive) = zip::ZipArchive::new(Cursor::new(&body)) else {
        all.insert(name, body);
        return;
    };
    for at in 0..archive.len() {
        let (mut member, mut bytes) = (archive.by_index(at).unwrap(), Vec::new());
        member.read_to_end(&mut bytes).unwrap();
        unpack(format!("{name} {}", member.name().unwrap()), bytes, all);
    }
}

/// Every answer of every route under a job, with each of the tables and figures in `result`.
fn everything(server: &Server, job: &str, result: &Value) -> BTreeMap<String, Vec<u8>> {
    let names = |list: &str| parsed::<Vec<String>>(&result[list]);
    let mut paths = BTreeSet::new();
    for (method, pattern) in operations(server) {
        if let Some(rest) = pattern
            .strip_prefix("/v1/jobs/{id}")
            .filter(|_| method == Method::GET)
        {
            for (mode, query) in ["1", "2", "3"]
                .iter()
                .flat_map(|mode| ["", "?format=csv", "?personal=true"].map(|query| (mode, query)))
            {
                paths.insert(rest.replace("{mode}", mode) + query);
            }
        }
    }
    paths.extend(
        names("tables")
            .iter()
            .map(|name| format!("/result?format=csv&table={name}")),
    );
    let others = ["token", "token_topics", "subject", "neighbours"].map(String::from);
    for name in names("figures").iter().chain(&others) {
        for query in ["", "?mode1=s11", "?token=t0", "?covariate=subject"] {
            paths.extend(["svg", "csv"].map(|form| format!("/figures/{name}.{form}{query}")));
        }
    }
    let mut all = BTreeMap::new();
    for path in paths {
        let answer = server.call(Method::GET, &format!("{job}{path}"));
        assert!(!answer.status().is_server_error(), "{path}");
        if answer.status().is_success() {
            unpack(path, answer.bytes().unwrap().into(), &mut all);
        }
    }
    all
}

/// The numbers in a text that have too many digits to recur by chance.
fn long_numbers(body: &[u8]) -> BTreeSet<String> {
    let text = String::from_utf8_lossy(body);
    let words = text.split(|c: char| !c.is_ascii_digit() && c != '.');
    let long = words.filter(|word| {
        word.len() > 14
            && word.contains('.')
            && !word.contains("000000")
            && !word.contains("999999")
    });
    long.map(|word| word[..12].to_owned()).collect()
}

#[test]
fn no_route_of_a_shared_fit_tells_of_a_single_cell() {
    let mut server = Server::start();
    let [ada, bob] = ["ada", "bob"].map(|name| server.create_key(&[name]));
    server.key.clone_from(&ada);
    let upload = |shift| {
        id(&expect(
            201,
            server
                .post("/v1/tensors")
                .body(table(shift))
                .send()
                .unwrap(),
        ))
    };
    let [tensor, _other] = [0, 1].map(upload);
    let job = server.fit(&tensor, json!({"ranks": [3, 2, 3]}));
    expect(200, server.share(&job, true));
    let result = server.get(&format!("{job}/result"));
    let hers = everything(&server, &job, &result);
    server.key.clone_from(&bob);
    let his = everything(&server, &job, &result);
    for path in [
        "/topics",
        "/predictions/cells",
        "/report.html",
        "/archive.zip model.npz a3.npy",
    ] {
        assert!(his.contains_key(path), "{path}");
    }

    // Whatever is stored with the fit: her figures for each cell, but for the model's own mixtures.
    let of_cells = hers.iter().filter(|(path, _)| {
        ["cells", "own_mixtures", "label_errors"]
            .iter()
            .any(|name| path.ends_with(&format!("table={name}")))
    });
    let private: BTreeSet<String> = of_cells.flat_map(|(_, body)| long_numbers(body)).collect();
    let private = &private - &long_numbers(&hers["/predictions/cells"]);
    assert!(private.len() > 150);
    for (path, body) in &his {
        assert_eq!(&long_numbers(body) & &private, BTreeSet::new(), "{path}");
    }

    // Whatever is worked out on request: it would change with the counts under the fit.
    server.kill();
    server.sql("DELETE FROM tensors WHERE position = (SELECT max(position) FROM tensors)");
    server.sql(
        "UPDATE tensors SET checksum = NULL,
            blob_id = (SELECT min(id) FROM blobs WHERE id > tensors.blob_id)",
    );
    server.restart();
    for (path, body) in everything(&server, &job, &result) {
        assert!(his[&path] == body, "{path}");
    }
    server.key = ada;
    assert!(server.text(&format!("{job}/cells")).as_bytes() != hers["/cells"]);
}

#[test]
fn a_shared_ordination_has_no_scores_and_no_job_quotes_its_files() {
    let mut server = Server::start();
    let [ada, bob] = ["ada", "bob"].map(|name| server.create_key(&[name]));
    server.key.clone_from(&ada);
    let rows =
        (0..12).flat_map(|at| (0..4).map(move |day| format!("s{at};{day};{at},4321;secret\n")));
    let metadata = format!("subject;day;bmi;hiv\n{}", rows.collect::<String>());
    let form = Form::new()
        .part("table", file(&table(0)))
        .part("metadata", file(&metadata));
    let fields = [
        ("kind", "ordination"),
        ("mode1", "subject"),
        ("mode2", "day"),
        ("token", "token"),
        ("count", "count"),
        ("where", "hiv=secret"),
    ];
    let form = fields
        .into_iter()
        .fold(form, |form, (name, value)| form.text(name, value));
    let job = server.wait(&id(&expect(
        202,
        server.post("/v1/jobs").multipart(form).send().unwrap(),
    )));
    let job = format!("/v1/jobs/{}", id(&job));
    expect(200, server.share(&job, true));
    let result = server.get(&format!("{job}/result"));
    let score = result["scores"][11][0].to_string();
    for (key, is_shown) in [(ada, true), (bob, false)] {
        server.key = key;
        let mut all = everything(&server, &job, &result);
        all.insert("list".into(), server.text("/v1/jobs").into());
        assert!(
            all.contains_key("/figures/token_loadings.svg") && all.contains_key("/report.html")
        );
        assert_eq!(all.contains_key("/figures/ordination.svg"), is_shown);
        for word in [&score, ",4321'", "secret"] {
            let has_it = |body: &Vec<u8>| String::from_utf8_lossy(body).contains(word);
            assert_eq!(all.values().any(has_it), is_shown, "{word}");
        }
    }
}

#[test]
fn covariates_that_came_with_a_request_stay_its_owners() {
    let mut server = Server::start();
    let [ada, bob] = ["ada", "bob"].map(|name| server.create_key(&[name]));
    server.key.clone_from(&ada);
    let tensor = server.upload_example();
    let fit = server.fit(&tensor, small_fit());
    let row = |n: usize| json!({"mode1": format!("S{n:02}"), "arm": n % 2, "note": format!("secret-{}", n.min(2))});
    let data: Vec<Value> = (1..30).map(row).collect();
    let fields = |name: &str| json!({"kind": "associations", "covariates": [name], "data": data});
    let test = server.analyse(&fit, fields("arm"));
    let mut failing = fields("note");
    failing["fit_id"] = server.get(&fit)["id"].clone();
    let failed = server.wait(&id(&expect(202, server.submit(&tensor, failing))));
    assert!(
        failed["error"]["detail"]
            .as_str()
            .unwrap()
            .contains("secret")
    );
    for path in [
        &fit,
        &test,
        &format!("/v1/jobs/{}", id(&failed)),
        &format!("/v1/tensors/{tensor}"),
    ] {
        expect(200, server.share(path, true));
    }
    let result = server.get(&format!("{test}/result"));
    for (key, is_shown) in [(ada, true), (bob, false)] {
        server.key = key;
        let mut all = everything(&server, &test, &result);
        all.insert("list".into(), server.text("/v1/jobs").into());
        // The one subject without a record is named as blank.
        for word in ["secret", "S30"] {
            let has_it = |body: &Vec<u8>| String::from_utf8_lossy(body).contains(word);
            assert_eq!(all.values().any(has_it), is_shown, "{word}");
        }
    }
}
