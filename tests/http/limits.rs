use reqwest::Method;
use serde_json::Value;

use crate::server::*;

#[test]
fn the_queue_is_bounded_and_owners_take_turns() {
    let mut server = Server::with_flags(&[
        "--workers",
        "1",
        "--max-queued-jobs",
        "5",
        "--max-queued-jobs-per-owner",
        "3",
    ]);
    let [alice, bob, admin] = [&["alice"][..], &["bob"], &["root", "--role", "admin"]]
        .map(|arguments| server.create_key(arguments));
    server.key.clone_from(&alice);
    let long = server.start_long_job();
    let mut jobs = Vec::new();
    for (key, allowed, phrase) in [(alice, 3, "3 jobs of yours"), (bob, 2, "5 jobs")] {
        server.key = key;
        let tensor = server.upload_example();
        jobs.extend((0..allowed).map(|_| id(&expect(202, server.submit(&tensor, small_fit())))));
        let refusal = server.submit(&tensor, small_fit());
        assert_eq!(refusal.headers()["retry-after"], "5");
        expect_problem(429, "queue_full", phrase, refusal);
        expect(
            429,
            server
                .post("/v1/jobs")
                .multipart(example_form().text("ranks", "2,3,4"))
                .send()
                .unwrap(),
        );
    }
    server.key = admin;
    expect(
        200,
        server.call(Method::POST, &format!("/v1/jobs/{long}/cancel")),
    );
    let mut ended: Vec<Value> = jobs.iter().map(|job| server.wait(job)).collect();
    ended.sort_by_key(|job| job["started_at"].to_string());
    assert_eq!(
        ended.iter().map(|job| &job["owner"]).collect::<Vec<_>>(),
        ["bob", "alice", "bob", "alice", "alice"]
    );
}

#[test]
fn a_job_ends_at_its_deadline() {
    let server = Server::with_flags(&["--workers", "1", "--job-timeout-seconds", "1000"]);
    let tensor = server.upload_noise(60_000);
    let mut fields = long_fit();
    fields["timeout_seconds"] = 1001.into();
    expect_problem(
        422,
        "invalid_parameter",
        "1 to 1000",
        server.submit(&tensor, fields.clone()),
    );
    fields["timeout_seconds"] = 1.into();
    assert_eq!(
        server.wait(&id(&expect(202, server.submit(&tensor, fields))))["error"]["code"],
        "deadline_exceeded"
    );
    assert_eq!(
        server.get(&server.fit(&server.upload_example(), small_fit()))["timeout_seconds"],
        1000
    );
}

#[test]
fn a_body_that_stalls_is_refused() {
    let server = Server::with_flags(&["--stall-timeout-seconds", "1"]);
    let form = "--b\r\nContent-Disposition: form-data; name=\"table\"\r\n\r\na,b";
    let kinds = [
        ("/v1/tensors", "text/csv", "a,b"),
        ("/v1/jobs", "multipart/form-data; boundary=b", form),
        ("/v1/jobs", "application/json", "{"),
    ];
    for stream in kinds.map(|(path, content_type, start)| server.stall(path, content_type, start)) {
        let answer = std::io::read_to_string(stream).unwrap();
        assert!(
            answer.starts_with("HTTP/1.1 408") && answer.contains("request_stalled"),
            "{answer}"
        );
    }
}

#[test]
fn a_job_waits_for_memory_that_it_can_have_and_is_refused_what_it_cannot() {
    let mut server = Server::start();
    let first = server.get(&format!("/v1/jobs/{}", server.start_long_job()));
    let small = server.upload_example();
    let bytes = first["memory_bytes"].as_u64().unwrap();
    let tensor = first["tensor_id"].as_str().unwrap();
    let restart_with = |server: &mut Server, bytes: u64| {
        assert!(server.terminate());
        server.flags = vec![format!("--memory-bytes={bytes}")];
        server.restart();
    };
    restart_with(&mut server, bytes * 3 / 2);
    server.until_running(&id(&first));
    server.fit(&small, small_fit());
    let second = id(&expect(202, server.submit(tensor, long_fit())));
    let brief = server
        .request(Method::GET, &format!("/v1/jobs/{second}"))
        .header("Prefer", "wait=0.3");
    assert_eq!(expect(200, brief.send().unwrap())["status"], "queued");
    expect(
        200,
        server.call(Method::POST, &format!("/v1/jobs/{}/cancel", id(&first))),
    );
    server.until_running(&second);

    restart_with(&mut server, bytes / 2);
    eventually(|| {
        let job = server.get(&format!("/v1/jobs/{second}"));
        // On PostgreSQL, a larger worker may yet come.
        match server.database().exists() {
            true => job["error"]["code"] == "insufficient_memory",
            false => job["progress"]["stage"] == "waiting_for_larger_worker",
        }
    });
    expect_problem(
        422,
        "insufficient_memory",
        &format!("about {} MB", bytes.div_ceil(1_000_000)),
        server.submit(tensor, long_fit()),
    );
    restart_with(&mut server, 1_000_000);
    expect_problem(
        413,
        "too_large",
        "memory",
        server
            .post("/v1/tensors")
            .body(noise(60_000))
            .send()
            .unwrap(),
    );
}

#[test]
fn a_request_with_an_idempotency_key_is_carried_out_once() {
    let mut server = Server::start();
    server.key = server.create_key(&["alice"]);
    let upload = |server: &Server| {
        server
            .post("/v1/tensors")
            .header("Idempotency-Key", "k1")
            .multipart(example_form())
            .send()
            .unwrap()
    };
    let ids: Vec<String> = std::thread::scope(|scope| {
        let tries = [(); 4].map(|()| scope.spawn(|| id(&expect(201, upload(&server)))));
        tries.into_iter().map(|one| one.join().unwrap()).collect()
    });
    let submit = |server: &Server, key: &str, fields: &str| {
        server
            .post("/v1/jobs")
            .header("Idempotency-Key", key)
            .body(format!(r#"{{"tensor_id": "{}", {fields}}}"#, ids[0]))
            .send()
            .unwrap()
    };
    let job = id(&expect(
        202,
        submit(&server, "k2", r#""ranks": [2, 3, 4], "seed": 1"#),
    ));
    server.wait(&job);
    server.restart();
    let again = submit(&server, "k2", r#""seed": 1, "ranks": [2,3,4]"#);
    assert_eq!(again.headers()["idempotent-replayed"], "true");
    assert!(
        id(&expect(200, again)) == job
            && ids
                .iter()
                .all(|one| *one == id(&expect(201, upload(&server))))
    );
    for key in ["k1", "k2"] {
        expect_problem(
            422,
            "idempotency_key_reused",
            "new one",
            submit(&server, key, r#""ranks": [1, 1, 1]"#),
        );
    }
    assert_eq!(
        server.sql("SELECT (SELECT count(*) FROM jobs) + (SELECT count(*) FROM tensors)"),
        Some(2)
    );

    expect(204, server.call(Method::DELETE, &format!("/v1/jobs/{job}")));
    expect(202, submit(&server, "k2", r#""ranks": [1, 1, 1]"#));
    server.key = server.create_key(&["bob"]);
    assert_ne!(id(&expect(201, upload(&server))), ids[0]);
}
