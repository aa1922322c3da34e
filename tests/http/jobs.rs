use reqwest::Method;
use serde_json::{Value, json};

use crate::server::*;

#[test]
fn a_job_reports_its_parameters_and_its_course() {
    let server = Server::start();
    let tensor = server.upload_example();
    let response = server.submit(
        &tensor,
        json!({"ranks": [2, 3, 4], "method": "hosvd", "name": "first"}),
    );
    let path = response.headers()["location"].to_str().unwrap().to_owned();
    let job = server.wait(&id(&expect(202, response)));
    assert_eq!(server.get(&path), job);
    let facts = json!([
        job["status"],
        job["kind"],
        job["name"],
        job["error"],
        job["progress"]["fraction"]
    ]);
    assert_eq!(facts, json!(["succeeded", "fit", "first", null, 1.0]));
    assert_eq!(
        json!([
            job["params"]["vertex_hunting"],
            job["params"]["seed"],
            job["params"]["tolerance"]
        ]),
        json!(["spa", 0, 1e-7])
    );
    assert!(job["timings"]["decomposing"].is_number());
    assert!(
        ["created_at", "started_at", "finished_at"]
            .map(|field| job[field].as_str().unwrap())
            .is_sorted()
    );

    // The filled-in parameters are themselves a request for the same answer.
    let again = server.fit(&tensor, job["params"].clone());
    assert_eq!(
        server.get(&format!("{again}/factors")),
        server.get(&format!("{path}/factors"))
    );
}

#[test]
fn one_call_goes_from_files_to_a_fit_or_stores_nothing() {
    let server = Server::start();
    let send = |ranks: &str| {
        let form = example_form()
            .text("ranks", ranks.to_owned())
            .text("seed", "3")
            .text("name", "7");
        server
            .post("/v1/jobs")
            .header("Prefer", "respond-async, wait=250")
            .multipart(form)
            .send()
            .unwrap()
    };
    expect_problem(
        422,
        "invalid_parameter",
        "mode 2 ('day') is 11 and its size is 10",
        send("2,11,4"),
    );
    assert_eq!(server.get("/v1/tensors")["items"], json!([]));
    let job = expect(200, send("2, 3, 4"));
    assert_eq!(
        json!([job["status"], job["name"], job["params"]["seed"]]),
        json!(["succeeded", "7", 3])
    );
    assert_eq!(
        server.get(&format!(
            "/v1/tensors/{}",
            job["tensor_id"].as_str().unwrap()
        ))["shape"],
        json!([30, 10, 24])
    );
}

#[test]
fn bad_parameters_are_refused_by_name() {
    let server = Server::start();
    let tensor = server.upload_example();
    for (fields, phrase) in [
        (json!({}), "ranks"),
        (json!({"ranks": [2, 3]}), "`ranks`"),
        (json!({"ranks": [0, 3, 4]}), "mode 1 ('subject') is 0"),
        (json!({"ranks": [2, -3, 4]}), "`ranks[1]`"),
        (json!({"ranks": [2, 3, 4], "metod": "hosvd"}), "metod"),
        (json!({"ranks": [2, 3, 4], "method": "magic"}), "hosvd"),
        (json!({"ranks": [2, 3, 4], "threshold": -1}), "`threshold`"),
        (
            json!({"ranks": [2, 3, 4], "max_iterations": 0}),
            "`max_iterations`",
        ),
        (json!({"ranks": [2, 3, 4], "holdout": 0.9}), "`holdout`"),
        (
            json!({"ranks": [2, 3, 4], "method": "hosvd", "prior": 1}),
            "`prior`",
        ),
        (
            json!({"ranks": [2, 3, 4], "cell_length": 50}),
            "holds counts",
        ),
    ] {
        expect_problem(
            422,
            "invalid_parameter",
            phrase,
            server.submit(&tensor, fields),
        );
    }
    expect_problem(
        404,
        "not_found",
        "no tensor",
        server.submit(&uuid::Uuid::nil().to_string(), json!({"ranks": [1, 1, 1]})),
    );
    expect_problem(
        400,
        "malformed_request",
        "column 2",
        server.post("/v1/jobs").body("{ranks}").send().unwrap(),
    );
    assert_eq!(server.get("/v1/jobs")["items"], json!([]));
}

#[test]
fn a_failed_job_says_why() {
    let server = Server::start();
    let job = id(&expect(
        202,
        server.submit(
            &server.upload_example(),
            json!({"ranks": [2, 3, 4], "threshold": 1e6}),
        ),
    ));
    let ended = server.wait(&job);
    assert_eq!(
        [&ended["status"], &ended["error"]["code"]],
        ["failed", "invalid_parameter"]
    );
    expect_problem(
        409,
        "job_not_succeeded",
        "`threshold`",
        server.call(Method::GET, &format!("/v1/jobs/{job}/core")),
    );
}

#[test]
fn cancelling_frees_the_worker_for_the_next_in_line() {
    let server = Server::with_flags(&["--workers", "1"]);
    let tensor = server.upload_example();
    let long = server.start_long_job();
    let [dropped, kept] = [(); 2].map(|()| {
        id(&expect(
            202,
            server.submit(&tensor, json!({"ranks": [2, 3, 4]})),
        ))
    });
    let listed = |filter: &str| {
        server.get(&format!("/v1/jobs?{filter}"))["items"]
            .as_array()
            .unwrap()
            .iter()
            .map(id)
            .collect::<Vec<_>>()
    };
    assert_eq!(listed("status=queued&kind=fit"), [&*kept, &dropped]);
    assert_eq!(
        listed(&format!("status=running&tensor_id={tensor}")),
        [""; 0]
    );
    let brief = server
        .request(Method::GET, &format!("/v1/jobs/{long}"))
        .header("Prefer", "wait=1");
    assert_eq!(expect(200, brief.send().unwrap())["status"], "running");
    expect_problem(
        409,
        "job_not_succeeded",
        "Prefer",
        server.call(Method::GET, &format!("/v1/jobs/{long}/factors")),
    );

    let cancel = |job: &str| server.call(Method::POST, &format!("/v1/jobs/{job}/cancel"));
    for job in [&dropped, &long, &long] {
        assert_eq!(expect(200, cancel(job))["status"], "cancelled");
    }
    assert_eq!(server.wait(&kept)["status"], "succeeded");
    assert!(server.wait(&dropped)["started_at"].is_null());
    expect_problem(409, "job_already_ended", "delete it", cancel(&kept));
}

#[test]
fn deleting_a_running_job_stops_it() {
    let server = Server::with_flags(&["--workers", "1"]);
    let long = format!("/v1/jobs/{}", server.start_long_job());
    expect(204, server.call(Method::DELETE, &long));
    expect_problem(
        404,
        "not_found",
        "no job",
        server.call(Method::DELETE, &long),
    );
    server.fit(&server.upload_example(), json!({"ranks": [2, 3, 4]}));
}

#[test]
fn events_follow_a_job_to_its_end() {
    let server = Server::with_flags(&["--workers", "1"]);
    let tensor = server.upload_example();
    let long = server.start_long_job();
    let job = id(&expect(
        202,
        server.submit(&tensor, json!({"ranks": [2, 3, 4]})),
    ));
    let mut stream =
        std::io::BufReader::new(server.call(Method::GET, &format!("/v1/jobs/{job}/events")));
    assert_eq!(
        stream.get_ref().headers()["content-type"],
        "text/event-stream"
    );
    std::io::BufRead::fill_buf(&mut stream).unwrap();
    server.call(Method::POST, &format!("/v1/jobs/{long}/cancel"));
    let text = std::io::read_to_string(stream).unwrap();
    let field = |name: &'static str| text.lines().filter_map(move |line| line.strip_prefix(name));
    let states: Vec<Value> = field("data: ")
        .map(|data| serde_json::from_str(data).unwrap())
        .collect();
    assert_eq!(
        [&states[0]["status"], &states[states.len() - 1]["status"]],
        ["queued", "succeeded"]
    );
    assert_eq!(
        [field("event: ").next(), field("event: ").next_back()],
        [Some("progress"), Some("done")]
    );
}
