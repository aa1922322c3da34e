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
