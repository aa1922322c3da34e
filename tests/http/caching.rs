//! Conditional requests, as RFC 9110 defines them.

use reqwest::Method;
use reqwest::blocking::Response;
use serde_json::json;

use crate::server::*;

fn unless(server: &Server, method: Method, path: &str, tag: &str) -> Response {
    let request = server.request(method, path).header("If-None-Match", tag);
    request.send().unwrap()
}

fn header(response: &Response, name: &str) -> String {
    let values = response.headers().get_all(name).iter();
    let mut values: Vec<_> = values.map(|value| value.to_str().unwrap()).collect();
    values.sort_unstable();
    values.join(", ")
}

#[test]
fn head_and_not_modified_have_the_headers_of_the_whole_answer() {
    let server = Server::start();
    let path = server.fit(&server.upload_example(), small_fit()) + "/factors";
    let whole = server.call(Method::GET, &path);
    assert!(header(&whole, "vary").contains("accept-encoding"));
    let unchanged = unless(&server, Method::GET, &path, &header(&whole, "etag"));
    assert_eq!(unchanged.status(), 304);
    for other in [unchanged, server.call(Method::HEAD, &path)] {
        for name in ["vary", "etag", "cache-control"] {
            assert_eq!(header(&other, name), header(&whole, name), "{name}");
        }
    }
}

#[test]
fn a_star_matches_whatever_exists() {
    let server = Server::start();
    let job = server.fit(&server.upload_example(), small_fit());
    for (rest, status) in [("", 304), ("/core", 304), ("/figures/none.svg", 404)] {
        let answer = unless(&server, Method::GET, &format!("{job}{rest}"), "*");
        assert_eq!(answer.status(), status, "{rest}");
    }
    let refusal = unless(&server, Method::DELETE, &job, "*");
    expect_problem(412, "precondition_failed", "exists", refusal);
    server.get(&job);
}

#[test]
fn the_tag_of_an_archive_changes_with_its_sharing() {
    let mut server = Server::start();
    server.key = server.create_key(&["alice"]);
    let tensor = server.upload_example();
    let job = server.fit(&tensor, small_fit());
    let fields = json!({"kind": "associations", "covariates": ["diet"]});
    let analysis = server.analyse(&job, fields);
    let archive = format!("{job}/archive.zip");
    for shared in [job, format!("/v1/tensors/{tensor}"), analysis] {
        let tag = header(&server.call(Method::GET, &archive), "etag");
        assert_eq!(unless(&server, Method::GET, &archive, &tag).status(), 304);
        expect(200, server.share(&shared, true));
        let again = unless(&server, Method::GET, &archive, &tag);
        assert_eq!(again.status(), 200, "{shared}");
    }
}
