use reqwest::Method;
use serde_json::json;

use crate::server::*;

#[test]
fn a_tensor_of_many_chunks_and_its_result_survive_a_kill() {
    let mut server = Server::start();
    let tensor = server.upload_noise(700_000);
    let job = server.fit(&tensor, json!({"ranks": [1, 1, 2], "max_iterations": 3}));
    let paths = [
        format!("/v1/tensors/{tensor}/entries"),
        format!("{job}/factors"),
        format!("{job}/cells"),
        job,
    ];
    let read = |server: &Server| {
        paths.clone().map(|path| {
            server
                .call(Method::GET, &path)
                .error_for_status()
                .unwrap()
                .text()
                .unwrap()
        })
    };
    let before = read(&server);
    assert!(server.sql("SELECT count(*) FROM chunks WHERE start > 0") > Some(0));
    server.restart();
    assert!(read(&server) == before);
}

#[test]
fn jobs_cut_off_by_a_kill_or_a_stop_run_again() {
    let mut server = Server::with_flags(&["--workers", "1"]);
    let tensor = server.upload_example();
    let long = server.start_long_job();
    let waiting = id(&expect(
        202,
        server.submit(&tensor, json!({"ranks": [2, 3, 4]})),
    ));
    server.restart();
    server.until_running(&long);
    assert!(server.terminate());
    server.restart();
    server.until_running(&long);
    assert_eq!(
        expect(
            200,
            server.call(Method::POST, &format!("/v1/jobs/{long}/cancel"))
        )["status"],
        "cancelled"
    );
    assert_eq!(server.wait(&waiting)["status"], "succeeded");
}

#[test]
fn half_written_blobs_are_removed_and_damaged_ones_are_caught() {
    let mut server = Server::start();
    let tensor = server.upload_example();
    server.kill();
    server.sql(
        "INSERT INTO blobs VALUES (99, 1, '{}');
         INSERT INTO chunks SELECT 99, section, start, checksum, bytes FROM chunks;
         UPDATE chunks SET checksum = checksum + 1 WHERE section = 'tokens'",
    );
    server.restart();
    assert_eq!(server.sql("SELECT count(*) FROM blobs"), Some(1));
    expect_problem(
        500,
        "storage_failure",
        "checksum",
        server.call(Method::GET, &format!("/v1/tensors/{tensor}/entries")),
    );
    let job = id(&expect(
        202,
        server.submit(&tensor, json!({"ranks": [2, 3, 4]})),
    ));
    assert_eq!(server.wait(&job)["error"]["code"], "storage_failure");
}

#[test]
fn a_second_server_and_a_newer_database_are_refused() {
    let mut server = Server::on_sqlite(&[]);
    assert!(
        run(&server.folder, &["serve"])
            .unwrap_err()
            .contains("another server")
    );
    server.kill();
    server.sql("INSERT INTO _sqlx_migrations VALUES (9999, 'later', '2030-01-01', 1, x'00', 1)");
    assert!(
        run(&server.folder, &["serve"])
            .unwrap_err()
            .contains("a newer version")
    );
}

#[test]
fn a_kill_in_the_middle_of_a_write_leaves_nothing_partial() {
    let mut server = Server::on_sqlite(&[]);
    let body = json!({"shape": [4, 4, 200_000], "ranks": [2, 2, 4], "cell_length": 40_000});
    let tensor = id(&expect(
        201,
        server.post("/v1/simulations").json(&body).send().unwrap(),
    ));
    let orphans = |server: &Server| {
        server.sql(
            "SELECT count(*) FROM (SELECT blob_id FROM chunks EXCEPT SELECT blob_id FROM \
             tensors EXCEPT SELECT blob_id FROM jobs)",
        )
    };
    // These hold the server at the statement that would publish the chunks it has committed.
    server.sql(
        "CREATE VIEW forever AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT 1 FROM n)
            SELECT count(*) FROM n;
         CREATE TRIGGER on_result BEFORE UPDATE OF blob_id ON jobs BEGIN SELECT * FROM forever; END;
         CREATE TRIGGER on_upload BEFORE INSERT ON tensors BEGIN SELECT * FROM forever; END",
    );
    let second = server.post("/v1/simulations").json(&body);
    let _half_sent = server.stall("/v1/tensors", "text/csv", "a,b,c\n");
    let second = std::thread::spawn(|| second.send());
    eventually(|| orphans(&server) == Some(1));
    server.restart();
    assert!(second.join().unwrap().is_err());
    assert_eq!(
        (
            server.get("/v1/tensors")["items"].as_array().unwrap().len(),
            orphans(&server)
        ),
        (1, Some(0))
    );
    assert_eq!(
        std::fs::read_dir(server.folder.path().join("data/tensor-topics.scratch"))
            .unwrap()
            .count(),
        0
    );

    let fields = json!({"ranks": [2, 2, 4], "method": "hosvd", "max_iterations": 3});
    let job = id(&expect(202, server.submit(&tensor, fields.clone())));
    eventually(|| orphans(&server) == Some(1));
    expect_problem(
        409,
        "job_not_succeeded",
        "not ended",
        server.call(Method::GET, &format!("/v1/jobs/{job}/core")),
    );
    server.kill();
    server.sql("DROP TRIGGER on_result");
    server.restart();
    assert_eq!(
        (&server.wait(&job)["status"], orphans(&server)),
        (&json!("succeeded"), Some(0))
    );
    let again = server.fit(&tensor, fields);
    assert!(
        server.text(&format!("/v1/jobs/{job}/factors")) == server.text(&format!("{again}/factors"))
    );
}

#[test]
fn a_job_is_failed_at_its_third_crash_but_a_bystander_or_a_stop_is_not_blamed() {
    let mut server = Server::on_sqlite(&[]);
    let [culprit, bystander] = [(); 2].map(|()| server.start_long_job());
    let status =
        |server: &Server, job: &str| server.get(&format!("/v1/jobs/{job}"))["status"].clone();
    for is_crash in [false, true, false, false, true] {
        [&culprit, &bystander]
            .into_iter()
            .for_each(|job| server.until_running(job));
        if !is_crash {
            assert!(server.terminate());
            assert_eq!(
                server.sql("SELECT count(*) FROM jobs WHERE status = 'queued'"),
                Some(2)
            );
        }
        server.restart();
    }
    server.until_running(&culprit);
    assert_eq!(status(&server, &bystander), "queued");
    server.restart();
    assert_eq!(server.wait(&culprit)["error"]["code"], "crashed_repeatedly");
    server.until_running(&bystander);
    assert_eq!(status(&server, &bystander), "running");
}

#[test]
fn a_stop_does_not_wait_for_a_client_that_never_finishes() {
    let mut server = Server::with_flags(&["--stall-timeout-seconds", "100000"]);
    let _open = server.stall("/v1/tensors", "text/csv", "a,b");
    eventually(|| {
        std::fs::read_dir(server.folder.path().join("data/tensor-topics.scratch"))
            .unwrap()
            .count()
            == 1
    });
    assert!(server.terminate() && server.log().contains("requests still open"));
}

#[test]
fn deleting_gives_the_space_back() {
    let server = Server::on_sqlite(&[]);
    let tensor = server.upload_noise(700_000);
    server.fit(&tensor, json!({"ranks": [1, 1, 2], "max_iterations": 3}));
    let size = || server.database().metadata().unwrap().len();
    let path = format!("/v1/tensors/{tensor}");
    server.sql("PRAGMA wal_checkpoint");
    assert!(size() > 9_000_000);
    expect_problem(
        409,
        "tensor_in_use",
        "cascade",
        server.call(Method::DELETE, &path),
    );
    expect(
        204,
        server.call(Method::DELETE, &format!("{path}?cascade=true")),
    );
    assert!(size() < 500_000, "{}", size());
}

#[test]
#[ignore = "needs Linux with user namespaces, for a small file system"]
fn a_full_disk_harms_nothing_and_work_resumes_once_there_is_room() {
    let mount = r#"mkdir "$TENSOR_TOPICS_DATA_DIR" &&
        mount -t tmpfs -o size=96m none "$TENSOR_TOPICS_DATA_DIR" && exec "$0" "$@""#;
    let server = Server::on(
        tempfile::tempdir().unwrap(),
        &[
            "unshare",
            "--map-root-user",
            "--mount",
            "sh",
            "-c",
            mount,
            BINARY,
        ],
        &["--workers", "1"],
    );
    let filler = format!(
        "/proc/{}/root{}/data/filler",
        server.process.id(),
        server.folder.path().display()
    );
    let fill = || {
        assert!(
            std::io::copy(
                &mut std::io::repeat(1),
                &mut std::fs::File::options()
                    .append(true)
                    .create(true)
                    .open(&filler)
                    .unwrap()
            )
            .is_err()
        )
    };
    let simulate = |tokens: u32| {
        server
            .post("/v1/simulations")
            .json(&json!({"shape": [4, 4, tokens], "ranks": [2, 2, 4], "cell_length": 1000}))
            .send()
            .unwrap()
    };
    let kept = server.fit(&server.upload_example(), small_fit());
    let wide = id(&expect(201, simulate(400_000)));
    let factors = server.text(&format!("{kept}/factors"));
    let long = server.start_long_job();
    let waiting = id(&expect(
        202,
        server.submit(&wide, json!({"ranks": [2, 2, 4], "method": "hosvd"})),
    ));

    fill();
    expect_problem(
        507,
        "storage_full",
        "disk",
        server
            .post("/v1/tensors")
            .multipart(example_form())
            .send()
            .unwrap(),
    );
    expect_problem(507, "storage_full", "disk", simulate(1_000_000));
    expect(
        200,
        server.call(Method::POST, &format!("/v1/jobs/{long}/cancel")),
    );
    eventually(|| {
        server.get(&format!("/v1/jobs/{waiting}"))["progress"]["stage"] == "waiting_for_disk"
    });
    assert_eq!(server.text(&format!("{kept}/factors")), factors);
    std::fs::remove_file(&filler).unwrap();
    assert_eq!(server.wait(&waiting)["status"], "succeeded");

    // Deleting is a way to make room, even when there is none at all.
    fill();
    while simulate(100_000).status() == 201 {}
    expect(
        204,
        server.call(Method::DELETE, &format!("/v1/tensors/{wide}?cascade=true")),
    );
    let again = server.fit(&server.upload_example(), small_fit());
    assert_eq!(server.text(&format!("{again}/factors")), factors);
}
