use reqwest::Method;

use crate::server::*;

#[test]
fn the_checked_in_openapi_document_is_the_served_one() {
    let served = Server::start()
        .call(Method::GET, "/openapi.yaml")
        .text()
        .unwrap();
    assert!(
        served == include_str!("../../openapi.yaml"),
        "openapi.yaml is out of date: run `make openapi`"
    );
    for reference in served.split("'#/components/schemas/").skip(1) {
        let name = reference.split('\'').next().unwrap();
        assert!(
            served.contains(&format!("\n    {name}:\n")),
            "{name} is referred to but not defined"
        );
    }
}

#[test]
fn every_refusal_is_a_problem_document() {
    let server = Server::start();
    assert_eq!(
        [
            &server.get("/healthz")["status"],
            &server.get("/readyz?_=1")["status"]
        ],
        ["ok", "ok"]
    );
    expect_problem(
        404,
        "not_found",
        "/v1/nothing",
        server.call(Method::GET, "/v1/nothing"),
    );
    expect_problem(
        404,
        "not_found",
        "not an id",
        server.call(Method::GET, "/v1/jobs/7"),
    );
    expect_problem(
        404,
        "not_found",
        "escapes",
        server.call(Method::GET, "/v1/jobs/%ff"),
    );
    expect_problem(
        422,
        "invalid_parameter",
        "'state'",
        server.call(Method::GET, "/v1/jobs?state=queued"),
    );
    expect_problem(
        422,
        "invalid_parameter",
        "status",
        server.call(Method::GET, "/v1/jobs?status=lost"),
    );
    expect_problem(
        422,
        "invalid_parameter",
        "`cursor`",
        server.call(Method::GET, "/v1/tensors?cursor=x"),
    );
    let response = server.call(Method::PUT, "/v1/jobs");
    assert!(
        response.headers()["allow"]
            .to_str()
            .unwrap()
            .contains("POST")
    );
    expect_problem(405, "method_not_allowed", "PUT", response);
}

#[test]
fn a_client_that_sends_its_whole_body_first_still_hears_the_refusal() {
    use std::io::{Read, Write};
    let server = Server::with_flags(&["--max-upload-bytes", "1000"]);
    let send = |megabytes: usize| {
        let mut stream = std::net::TcpStream::connect(server.url.trim_start_matches("http://"))?;
        let head = format!(
            "POST /v1/tensors HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\
             Content-Length: {}\r\n\r\n",
            megabytes << 20
        );
        stream.write_all(head.as_bytes())?;
        (0..megabytes).try_for_each(|_| stream.write_all(&[b'1'; 1 << 20]))?;
        let mut answer = String::new();
        stream.read_to_string(&mut answer).map(|_| answer)
    };
    assert!(send(40).unwrap().contains("too_large"));
    assert!(
        send(400).is_err(),
        "there is a bound on what is read for nothing"
    );
}

#[test]
fn a_browser_that_has_had_the_last_event_is_told_to_stop() {
    let server = Server::start();
    let events = server.fit(&server.upload_example(), small_fit()) + "/events";
    assert!(server.text(&events).starts_with("event: done\nid: done\n"));
    let again = server
        .request(Method::GET, &events)
        .header("Last-Event-ID", "done");
    expect(204, again.send().unwrap());
}
