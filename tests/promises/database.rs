//! A database that each release wrote, with the answers that it gave.

use serde_json::{Value, json};

use crate::server::*;

/// Whether `now` has all that `then` had. Figures that are computed on request can differ in their
/// last digits.
fn still_has(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => then
            .iter()
            .all(|(name, then)| now.get(name).is_some_and(|now| still_has(now, then))),
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| still_has(now, then))
        }
        _ => {
            now == then
                || now
                    .as_f64()
                    .zip(then.as_f64())
                    .is_some_and(|(now, then)| (now - then).abs() <= 1e-9 * then.abs().max(1.0))
        }
    }
}

#[test]
fn every_recorded_database_still_gives_its_answers() {
    let recordings = std::fs::read_dir(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/fixtures/databases"
    ))
    .unwrap();
    let mut answers_checked = 0;
    for recording in recordings.map(|entry| entry.unwrap().path()) {
        let unpacked = |name: &str| {
            flate2::read::GzDecoder::new(std::fs::File::open(recording.join(name)).unwrap())
        };
        let folder = folder();
        let recorded: Value = serde_json::from_reader(unpacked("answers.json.gz")).unwrap();
        let backup = folder.path().join("backup");
        std::io::copy(
            &mut unpacked("backup.sqlite.gz"),
            &mut std::fs::File::create(&backup).unwrap(),
        )
        .unwrap();
        run(&folder, &["restore", backup.to_str().unwrap()]).unwrap();
        let mut server = Server::on(folder, &[BINARY], &[]);
        server.key = parsed(&recorded["key"]);
        for (path, then) in recorded["answers"].as_object().unwrap() {
            let now = if then.is_string() {
                json!(server.text(path))
            } else {
                server.get(path)
            };
            assert!(still_has(&now, then), "{path} gives {now}, and gave {then}");
            if then["params"]["method"] == "hosvd_em" && then["params"].get("smoothing").is_none() {
                assert_eq!(
                    now["params"]["smoothing"], 0.0,
                    "{path} ran without smoothing"
                );
            }
            if let Some(tensor) = now["tensor_id"]
                .as_str()
                .filter(|_| now["status"].is_string())
            {
                let seen = server
                    .call(reqwest::Method::GET, &format!("/v1/tensors/{tensor}"))
                    .json::<Value>();
                assert_eq!(now["tensor_name"], seen.unwrap()["name"], "{path}");
            }
            answers_checked += 1;
        }
        recorded["files"]
            .as_array()
            .unwrap()
            .iter()
            .for_each(|path| drop(server.text(path.as_str().unwrap())));
        assert_eq!(
            server.wait(recorded["queued"].as_str().unwrap())["status"],
            "succeeded"
        );
    }
    assert!(answers_checked > 50);
}
