//! A database that each release wrote, with the answers that it gave.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::recordings::{self, answers, unpacked};
use crate::server::*;

/// As the changelog says.
fn renamed(field: &str) -> &str {
    match field {
        "part_priors" => "membership_priors",
        same => same,
    }
}

/// Whether `now` has all that `then` had. Figures that are computed on request can differ in their
/// last digits.
fn still_has(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => then.iter().all(|(name, then)| {
            now.get(renamed(name))
                .is_some_and(|now| still_has(now, then))
        }),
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

fn files_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = std::fs::read_dir(folder).unwrap();
    entries.map(|entry| entry.unwrap().path())
}

/// The data folders that hold a recording: its backup restored, and on PostgreSQL its dump as well.
fn opened(recording: &Path) -> Vec<tempfile::TempDir> {
    let restored = folder();
    let backup = restored.path().join("backup");
    std::fs::write(&backup, unpacked(recording.join("backup.sqlite.gz"))).unwrap();
    run(&restored, &["restore", backup.to_str().unwrap()]).unwrap();

    let mut folders = vec![restored];
    let dump = recording.join("postgres.sql.gz");
    if dump.exists()
        && let Ok(url) = std::env::var("TEST_DATABASE_URL")
    {
        let url = postgres::new_database(&url);
        postgres::sql(&url, &String::from_utf8(unpacked(dump)).unwrap());
        folders.push(folder_for(&url));
    }
    folders
}

fn assert_answers_as_recorded(server: &Server, path: &str, then: &Value) {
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
        assert_eq!(
            now["params"]["membership_prior"], then["params"]["prior"],
            "{path}"
        );
    }
    if then["kind"] == "comparison"
        && then["params"].get("smoothing").is_none()
        && then["status"].is_string()
    {
        assert_eq!(now["params"]["membership_prior"], 0.1, "{path}");
    }
    if now["status"].is_string()
        && let Some(tensor) = now["tensor_id"].as_str()
    {
        let tensor = server.get(&format!("/v1/tensors/{tensor}"));
        assert_eq!(now["tensor_name"], tensor["name"], "{path}");
    }
}

#[test]
fn every_recorded_database_still_gives_its_answers() {
    let mut answers_checked = 0;
    for recording in files_in(&recordings::root()) {
        let recorded = answers(&recording);
        for folder in opened(&recording) {
            let mut server = Server::on(folder, &[BINARY], &[]);
            server.key = parsed(&recorded["key"]);
            for (path, then) in recorded["answers"].as_object().unwrap() {
                assert_answers_as_recorded(&server, path, then);
                answers_checked += 1;
            }
            for path in recorded["files"].as_array().unwrap() {
                server.text(path.as_str().unwrap());
            }
            let queued = server.wait(recorded["queued"].as_str().unwrap());
            assert_eq!(queued["status"], "succeeded");
        }
    }
    assert!(answers_checked > 200);
}

/// No dump has such jobs, since they come from format 1 by way of a copy.
#[test]
fn on_postgresql_jobs_that_left_their_membership_prior_unsaid_now_state_it() {
    let Ok(url) = std::env::var("TEST_DATABASE_URL") else {
        return;
    };
    let recording = recordings::root().join("format-2");
    let url = postgres::new_database(&url);
    postgres::sql(
        &url,
        &String::from_utf8(unpacked(recording.join("postgres.sql.gz"))).unwrap(),
    );
    postgres::sql(
        &url,
        r#"UPDATE jobs SET checksum = NULL, params = regexp_replace(
               regexp_replace(replace(params, '"prior":0.1', '"prior":0.7'),
                   '"membership_prior":[^,}]+', '"membership_prior":null'),
               '"smoothing":"auto"', '"smoothing":0.0')"#,
    );
    let mut server = Server::on(folder_for(&url), &[BINARY], &[]);
    server.key = parsed(&answers(&recording)["key"]);
    let mut seen = BTreeSet::new();
    for job in server.get("/v1/jobs")["items"].as_array().unwrap() {
        let expected = match (job["kind"].as_str(), job["params"]["method"].as_str()) {
            (Some("comparison"), _) => json!(0.1),
            (_, Some("hosvd_em")) => json!(0.7),
            _ => json!(null),
        };
        assert_eq!(job["params"]["membership_prior"], expected, "{job}");
        seen.insert(expected.to_string());
    }
    assert_eq!(seen.len(), 3);
}

#[test]
fn every_saved_model_still_loads_with_its_numbers() {
    let mut models_checked = 0;
    for recording in files_in(&recordings::root()) {
        let recorded = answers(&recording);
        for file in files_in(&recording).filter(|file| file.extension() == Some("npz".as_ref())) {
            let job = file.file_stem().unwrap().to_str().unwrap();
            let then = |rest: &str| &recorded["answers"][format!("/v1/jobs/{job}{rest}")];
            let fit = tensor_topics::load(&file).unwrap();
            for (mode, factor) in fit.model().factors().iter().enumerate() {
                let rows: Vec<_> = factor.outer_iter().map(|row| row.to_vec()).collect();
                let now = json!({"labels": fit.modes()[mode].labels, "values": rows});
                assert!(still_has(then(&format!("/factors/{}", mode + 1)), &now));
            }
            assert!(still_has(
                then("/reconstruction-error"),
                &json!(fit.errors())
            ));
            models_checked += 1;
        }
    }
    assert!(models_checked >= 2);
}
