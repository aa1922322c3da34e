use std::io::{BufRead, Read};
use std::process::{Child, Command};

use reqwest::Method;
use serde_json::Value;

use crate::server::*;

#[test]
fn routes_answer_under_the_base_path_and_lead_back_to_it() {
    let mut server =
        Server::with_flags(&["--base-path", "lab/topics/", "--trusted-proxy", "127.0.0.1"]);
    assert!(
        server.url.ends_with("/lab/topics")
            && server
                .text("/openapi.yaml")
                .contains("- url: /lab/topics\n")
    );
    assert_eq!(
        ["", "/docs"].map(|path| server.call(Method::GET, path).headers()["location"].clone()),
        ["/lab/topics/", "/lab/topics/docs/"]
    );
    let location = |server: &Server, prefix: Option<&str>| {
        let request = prefix
            .into_iter()
            .fold(server.post("/v1/tensors"), |request, prefix| {
                request.header("X-Forwarded-Prefix", prefix)
            });
        let answer = request.body("a,b,c\nx,y,z\n").send().unwrap();
        answer.headers()["location"]
            .to_str()
            .unwrap()
            .split_once("/v1/")
            .unwrap()
            .0
            .to_owned()
    };
    assert_eq!(
        [location(&server, None), location(&server, Some("/other"))],
        ["/lab/topics", "/other"]
    );
    // As from a gateway that takes the base path off.
    server.url = server.url.replace("/lab/topics", "");
    assert_eq!(
        [
            location(&server, None),
            location(&Server::start(), Some("/other"))
        ],
        ["/lab/topics", ""]
    );
}

#[test]
fn dashboards_get_cors_headers_and_compression() {
    let mut server = Server::with_flags(&["--cors-origin", "https://dash.example"]);
    let key = server.create_key(&["alice"]);
    let from = |server: &Server, method: Method, origin: &str| {
        let request = server
            .request(method, "/openapi.yaml")
            .header("Origin", origin)
            .header("Accept-Encoding", "gzip");
        request
            .header("Access-Control-Request-Method", "GET")
            .header("Access-Control-Request-Headers", "authorization")
            .send()
            .unwrap()
    };
    let preflight = from(&server, Method::OPTIONS, "https://dash.example");
    assert_eq!(
        ["origin", "headers"]
            .map(|name| &preflight.headers()[format!("access-control-allow-{name}")]),
        ["https://dash.example", "authorization"]
    );
    assert!(
        !from(&server, Method::OPTIONS, "https://other.example")
            .headers()
            .contains_key("access-control-allow-origin")
    );
    server.key = key;
    let answer = from(&server, Method::GET, "https://dash.example");
    let mut text = String::new();
    assert!(
        answer.headers()["access-control-expose-headers"]
            .to_str()
            .unwrap()
            .contains("location")
    );
    flate2::read::GzDecoder::new(answer)
        .read_to_string(&mut text)
        .unwrap();
    assert!(text == server.text("/openapi.yaml"));
}

#[test]
fn the_json_log_has_each_request_with_its_id_and_its_client() {
    let server = Server::with_flags(&[
        "--log-format",
        "json",
        "--trusted-proxy",
        "127.0.0.1,192.0.2.9",
    ]);
    let request = server
        .request(Method::GET, "/v1/jobs?status=queued")
        .header("X-Forwarded-For", "192.0.2.66, 192.0.2.7, 192.0.2.9");
    assert_eq!(
        request
            .header("X-Request-Id", "abc-1")
            .send()
            .unwrap()
            .headers()["x-request-id"],
        "abc-1"
    );
    assert_eq!(
        server.call(Method::GET, "/nothing").headers()["x-request-id"].len(),
        36
    );
    let lines: Vec<Value> = server
        .log()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let line = lines
        .iter()
        .find(|line| line["span"]["id"] == "abc-1")
        .unwrap();
    assert!(
        line["route"] == "/v1/jobs" && line["status"] == 200 && line["client"] == "192.0.2.7",
        "{line}"
    );
}

struct Nginx(Child);

impl Drop for Nginx {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

#[test]
#[ignore = "needs nginx"]
fn the_documented_nginx_configuration_works() {
    let mut server = Server::with_flags(&[
        "--base-path",
        "/topics",
        "--trusted-proxy",
        "127.0.0.1",
        "--identity-header",
        "X-Forwarded-User",
    ]);
    let folder = server.folder.path().to_owned();
    let free = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    std::fs::write(folder.join("users"), "ada:{PLAIN}a\nbob:{PLAIN}b\n").unwrap();
    let location = include_str!("../../examples/nginx.conf")
        .replace(
            "http://127.0.0.1:8080",
            server.url.trim_end_matches("/topics"),
        )
        .replace("/etc/nginx/topics.htpasswd", "users");
    let scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path {kind};"))
        .concat();
    let whole = format!(
        "daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {scratch} \
         server {{ listen {free};\n{location} }} }}"
    );
    std::fs::write(folder.join("nginx.conf"), whole).unwrap();
    let _nginx = Nginx(
        Command::new("nginx")
            .args(["-e", "stderr", "-c", "nginx.conf", "-p"])
            .arg(&folder)
            .spawn()
            .unwrap(),
    );
    eventually(|| std::net::TcpStream::connect(free).is_ok());

    server.url = format!("http://ada:a@{free}/topics");
    assert!(
        server.text("/").contains("assets/app.js") && server.text("/docs/").contains("swagger-ui")
    );
    let upload = server
        .post("/v1/tensors")
        .header("Origin", format!("http://{free}"))
        .body(noise(200_000))
        .send()
        .unwrap();
    assert!(
        upload.headers()["location"]
            .to_str()
            .unwrap()
            .starts_with("/topics/v1/tensors/")
            && upload.headers()["x-request-id"].len() == 32
    );
    assert_eq!(expect(201, upload)["owner"], "ada");

    // The job is far from over, so an event that nginx held back would never come.
    let job = format!("/v1/jobs/{}", server.start_long_job());
    let events = server
        .request(Method::GET, &format!("{job}/events"))
        .header("Accept-Encoding", "gzip");
    let mut lines = std::io::BufReader::new(
        events
            .timeout(std::time::Duration::from_secs(60))
            .send()
            .unwrap(),
    )
    .lines()
    .map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "event: progress");
    expect(200, server.call(Method::POST, &format!("{job}/cancel")));
    assert!(lines.any(|line| line == "event: done"));

    server.url = format!("http://bob:b@{free}/topics");
    expect(
        404,
        server
            .request(Method::GET, &job)
            .header("X-Forwarded-User", "ada")
            .send()
            .unwrap(),
    );
}
