//! A database that something other than the server has changed.

use reqwest::Method;
use serde_json::json;

use crate::server::*;

#[test]
fn a_damaged_description_is_refused_and_lists_go_around_it() {
    let server = Server::start();
    let tensors = [(); 2].map(|()| server.upload_example());
    let jobs = [(); 3].map(|()| server.fit(&tensors[1], small_fit())[9..].to_owned());
    let verdict = run(&server.folder, &["check"]).unwrap();
    assert!(verdict.contains("2 tensors and 3 jobs"), "{verdict}");

    // The first two are still valid JSON.
    server.sql(
        r#"UPDATE tensors SET summary = replace(summary, '"nonzeros":', '"nonzeros":1')
               WHERE position = 1;
           UPDATE jobs SET params = replace(params, '"seed":0', '"seed":1') WHERE position = 1;
           UPDATE jobs SET names = '{' WHERE position = 2"#,
    );
    let report = run(&server.folder, &["check"]).unwrap_err();
    for (route, ids) in [("/v1/tensors", &tensors[..]), ("/v1/jobs", &jobs[..])] {
        let (sound, damaged) = ids.split_last().unwrap();
        let list = server.get(route);
        assert_eq!(
            list["items"],
            json!([server.get(&format!("{route}/{sound}"))])
        );
        assert_eq!(
            list["damaged"],
            json!(damaged.iter().rev().collect::<Vec<_>>())
        );
        assert!(!report.contains(sound), "{report}");
        for id in damaged {
            assert!(report.contains(id), "{report}");
            let path = format!("{route}/{id}");
            expect_problem(500, "storage_failure", id, server.call(Method::GET, &path));
            expect(204, server.call(Method::DELETE, &path));
        }
    }
    let verdict = run(&server.folder, &["check"]).unwrap();
    assert!(verdict.contains("1 tensor and 1 job,"), "{verdict}");
}

#[test]
fn a_damaged_job_does_not_hold_up_the_queue() {
    let server = Server::with_flags(&["--workers", "1"]);
    let tensor = server.upload_example();
    let long = server.start_long_job();
    let [_, sound] = [(); 2].map(|()| id(&expect(202, server.submit(&tensor, small_fit()))));
    server.sql("UPDATE jobs SET params = '' WHERE position = 2");
    expect(
        200,
        server.call(Method::POST, &format!("/v1/jobs/{long}/cancel")),
    );
    assert_eq!(server.wait(&sound)["status"], "succeeded");
    assert_eq!(
        server.sql("SELECT position FROM jobs WHERE status = 'failed'"),
        Some(2)
    );
}

#[test]
fn the_check_finds_a_missing_chunk() {
    let server = Server::start();
    let job = server.fit(&server.upload_example(), small_fit());
    server.sql("DELETE FROM chunks WHERE section = 'core'");
    let report = run(&server.folder, &["check"]).unwrap_err();
    assert!(
        report.contains(&job[9..]) && report.contains("lacks a chunk"),
        "{report}"
    );
}

#[test]
fn deleting_ends_in_a_file_that_cannot_shrink() {
    let mut server = Server::on_sqlite(&[]);
    let upload = server.post("/v1/tensors").body(noise(60_000)).send();
    let path = format!("/v1/tensors/{}", id(&expect(201, upload.unwrap())));
    server.kill();
    server.sql("PRAGMA auto_vacuum = NONE; VACUUM");
    server.restart();
    expect(204, server.call(Method::DELETE, &path));
    assert!(server.sql("PRAGMA freelist_count") > Some(10));
    server.restart();
    server.upload_example();
}
