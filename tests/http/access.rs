use reqwest::Method;
use serde_json::{Value, json};

use crate::server::*;

/// Every method and path of the OpenAPI document.
pub fn operations(server: &Server) -> Vec<(Method, String)> {
    let document = server.text("/openapi.yaml");
    let mut path = "";
    let mut found = Vec::new();
    for line in document
        .lines()
        .skip_while(|line| *line != "paths:")
        .take_while(|line| *line != "components:")
    {
        match (
            line.len() - line.trim_start().len(),
            line.trim().trim_end_matches(':'),
        ) {
            (2, name) => path = name,
            (4, name) if name != "parameters" && !name.starts_with('-') => {
                found.push((name.to_uppercase().parse().unwrap(), path.to_owned()))
            }
            _ => {}
        }
    }
    assert_eq!(found.len(), document.matches("operationId:").count());
    found
}

#[test]
fn no_route_shows_or_changes_what_is_someone_elses() {
    let mut server = Server::start();
    let [alice, reader, bob, admin] = [
        &["alice"][..],
        &["board", "--role", "read", "--owner", "alice"],
        &["bob"],
        &["root", "--role", "admin"],
    ]
    .map(|arguments| server.create_key(arguments));
    server.key.clone_from(&alice);
    let design = json!({"shape": [10, 5, 20], "ranks": [2, 2, 2], "cell_length": 99});
    let tensor = id(&expect(
        201,
        server.post("/v1/simulations").json(&design).send().unwrap(),
    ));
    let job = id(&server.get(&server.fit(&tensor, json!({"ranks": [2, 2, 2]}))));
    let ordination = id(&server.get(&server.fit(&tensor, json!({"kind": "ordination"}))));
    let arms = Value::from_iter((0..10).map(|at| json!({"mode1": at, "arm": at % 2})));
    let outcome = json!({"kind": "outcome", "outcome": "arm", "data": arms});
    let outcome = id(&server.get(&server.fit(&tensor, outcome)));
    let operations = operations(&server);

    // For each operation on Alice's things: whether it reads, and its status and body.
    let walk =
        |server: &mut Server, key: &Option<String>, may_delete: bool| -> Vec<(bool, u16, String)> {
            server.key.clone_from(key);
            let own = operations.iter().filter(|(method, path)| {
                path.contains("{id}")
                    && (may_delete || method == Method::GET || path.contains("predictions"))
            });
            let answers = own.map(|(method, pattern)| {
                let path = pattern.replace(
                    "{id}",
                    if pattern.contains("tensors") {
                        &tensor
                    } else if pattern.ends_with("scores") {
                        &ordination
                    } else if pattern.ends_with("outcomes") {
                        &outcome
                    } else {
                        &job
                    },
                );
                let request = server.request(
                    method.clone(),
                    &path.replace("{mode}", "1").replace("{figure}", "core.svg"),
                );
                let answer = request
                    .body(if method == Method::PATCH {
                        r#"{"shared": true}"#
                    } else {
                        "a,b,c\nnew,0,0\n"
                    })
                    .send()
                    .unwrap();
                (
                    method == Method::GET || pattern.contains("predictions"),
                    answer.status().as_u16(),
                    format!("{method} {pattern}: {}", answer.text().unwrap()),
                )
            });
            answers.collect()
        };
    let expect_all = |answers: Vec<(bool, u16, String)>, [reading, changing]: [u16; 2]| {
        assert!(answers.len() >= 24);
        answers.into_iter().for_each(|(reads, status, text)| {
            assert_eq!(status, if reads { reading } else { changing }, "{text}")
        });
    };
    let listed = |server: &Server| {
        ["tensors", "jobs"].map(|list| {
            server.get(&format!("/v1/{list}"))["items"]
                .as_array()
                .unwrap()
                .len()
        })
    };

    for key in [&alice, &admin] {
        expect_all(walk(&mut server, key, false), [200, 0]);
        assert_eq!(listed(&server), [1, 3]);
    }
    expect_all(walk(&mut server, &reader, true), [200, 403]);
    expect_problem(
        403,
        "forbidden",
        "only read",
        server.submit(&tensor, json!({"ranks": [1, 1, 1]})),
    );
    let hidden = walk(&mut server, &bob, true);
    expect_all(hidden.clone(), [404, 404]);
    assert_eq!(listed(&server), [0, 0]);
    assert_eq!(
        server.get(&format!("/v1/jobs?tensor_id={tensor}"))["items"],
        json!([])
    );
    expect_problem(
        404,
        "not_found",
        "no tensor",
        server.submit(&tensor, json!({"ranks": [1, 1, 1]})),
    );
    let stability = json!({"kind": "stability", "fit_id": job});
    expect_problem(
        404,
        "not_found",
        "no job",
        server.post("/v1/jobs").json(&stability).send().unwrap(),
    );

    for key in [None, Some("tt_0".to_owned())] {
        server.key = key;
        for (method, path) in &operations {
            let status = server
                .call(method.clone(), &path.replace(['{', '}'], ""))
                .status();
            assert_eq!(
                status,
                if ["/healthz", "/readyz", "/openapi.yaml"].contains(&&path[..]) {
                    200
                } else {
                    401
                },
                "{method} {path}"
            );
        }
    }

    server.key.clone_from(&alice);
    expect(200, server.share(&format!("/v1/jobs/{job}"), true));
    server.key.clone_from(&bob);
    assert_eq!(listed(&server), [0, 1]);
    expect_problem(
        404,
        "not_found",
        "no tensor",
        server.post("/v1/jobs").json(&stability).send().unwrap(),
    );
    server.key.clone_from(&alice);
    assert_eq!(
        expect(200, server.share(&format!("/v1/tensors/{tensor}"), true))["shared"],
        true
    );
    expect(200, server.share(&format!("/v1/jobs/{ordination}"), true));
    expect(200, server.share(&format!("/v1/jobs/{outcome}"), true));
    expect_all(walk(&mut server, &bob, true), [200, 403]);

    // Bob's fit on what Alice shared is his alone, and only an admin can take it from him.
    let his = server.fit(&tensor, json!({"ranks": [1, 1, 1]}));
    server.key.clone_from(&alice);
    expect(404, server.call(Method::GET, &his));
    let cascade = format!("/v1/tensors/{tensor}?cascade=true");
    expect_problem(
        409,
        "tensor_in_use",
        "other people",
        server.call(Method::DELETE, &cascade),
    );
    server.key = admin;
    expect(204, server.call(Method::DELETE, &cascade));
    assert_eq!(
        walk(&mut server, &bob, true),
        hidden,
        "what is hidden looks like what does not exist"
    );
}

#[test]
fn keys_work_from_their_making_to_their_revoking_and_are_never_written_down() {
    let mut server = Server::start();
    let before = server.upload_example();
    let key = server.create_key(&["alice"]).unwrap();
    let refusal = server.call(Method::GET, "/v1/tensors");
    assert_eq!(refusal.headers()["www-authenticate"], "Bearer");
    expect_problem(401, "unauthenticated", "Bearer", refusal);
    server.key = Some(key.clone());
    assert_eq!(
        server.get("/v1/me"),
        json!({"owner": "alice", "role": "write"})
    );
    expect(
        404,
        server.call(Method::GET, &format!("/v1/tensors/{before}")),
    );
    let own = server.upload_example();
    for path in [
        format!("/v1/jobs/{key}"),
        format!("/v1/jobs?key={key}"),
        format!("/{key}"),
    ] {
        server
            .request(Method::GET, &path)
            .header("X-Request-Id", &key)
            .send()
            .unwrap();
    }

    assert!(
        run(&server.folder, &["keys", "create", "alice"])
            .unwrap_err()
            .contains("already")
    );
    let events = server.call(
        Method::GET,
        &format!("/v1/jobs/{}/events", server.start_long_job()),
    );
    run(&server.folder, &["keys", "revoke", "alice"]).unwrap();
    assert!(!events.text().unwrap().contains("event: done"));
    expect_problem(
        401,
        "unauthenticated",
        "revoked",
        server.call(Method::GET, "/v1/me"),
    );
    let files = [
        "log",
        "data/tensor-topics.sqlite",
        "data/tensor-topics.sqlite-wal",
    ];
    let written = files.map(|file| {
        let bytes = std::fs::read(server.folder.path().join(file)).ok()?;
        Some(String::from_utf8_lossy(&bytes).into_owned())
    });
    // With PostgreSQL there is only the log.
    let written: Vec<String> = written.into_iter().flatten().collect();
    assert!(written.len() == 3 || !server.database().exists());
    let list = run(&server.folder, &["keys", "list"]).unwrap();
    assert!(
        list.contains("alice\talice\twrite") && !(written.concat() + &list).contains(&key[3..])
    );

    server.key = None;
    server.restart();
    expect(401, server.call(Method::GET, "/v1/me"));
    server.key = server.create_key(&["laptop", "--owner", "alice"]);
    assert_eq!(server.get(&format!("/v1/tensors/{own}"))["owner"], "alice");
}

#[test]
fn the_identity_header_counts_only_from_a_trusted_proxy() {
    let me = |server: &Server, users: &[&str]| {
        let request = server
            .request(Method::GET, "/v1/me")
            .bearer_auth("the gateway's own token");
        users
            .iter()
            .fold(request, |request, user| request.header("X-User", *user))
            .send()
            .unwrap()
    };
    let trusting = |proxy: &str| {
        Server::with_flags(&[
            "--identity-header",
            "X-User",
            "--trusted-proxy",
            proxy,
            "--admin",
            "root",
        ])
    };
    expect_problem(
        401,
        "unauthenticated",
        "--trusted-proxy",
        me(&trusting("192.0.2.0/24"), &["root"]),
    );
    let server = trusting("192.0.2.1,127.0.0.0/8");
    assert_eq!(
        ["ada", "root"].map(|user| expect(200, me(&server, &[user]))["role"].clone()),
        ["write", "admin"]
    );
    for users in [&[][..], &[""], &["root", "ada"]] {
        expect(401, me(&server, users));
    }
    let forged = server
        .post("/v1/tensors")
        .header("X-User", "ada")
        .header("Origin", "https://other.example");
    expect_problem(
        403,
        "foreign_origin",
        "--cors-origin",
        forged.send().unwrap(),
    );
}

#[test]
fn a_foreign_page_cannot_use_an_open_server() {
    let server = Server::with_flags(&[
        "--cors-origin",
        "https://Dash.example:443/",
        "--allowed-host",
        "lab.example",
    ]);
    let cases: Value = json!([
        [200, {"Host": "lab.example:8080"}],
        [200, {"Host": "[::1]:80"}],
        [200, {"Origin": server.url}],
        [200, {"Origin": "https://dash.example", "Sec-Fetch-Site": "cross-site"}],
        [200, {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}],
        [
            200,
            {
                "Sec-Fetch-Site": "cross-site",
                "Sec-Fetch-Dest": "image",
                "Referer": "https://dash.example/d/1",
            },
        ],
        [
            403,
            {
                "Sec-Fetch-Site": "cross-site",
                "Sec-Fetch-Dest": "image",
                "Referer": "https://dash.example.net/",
            },
        ],
        [403, {"Host": "rebound.example", "Sec-Fetch-Site": "same-origin"}],
        [403, {"Host": "localhost.example"}],
        [403, {"Origin": "null"}],
        [403, {"Origin": "http://127.0.0.1:1"}],
        [403, {"Origin": "http://dash.example"}],
    ]);
    for case in cases.as_array().unwrap() {
        let headers = case[1].as_object().unwrap().iter();
        let request = headers.fold(
            server.request(Method::GET, "/v1/tensors"),
            |request, (name, value)| request.header(name, value.as_str().unwrap()),
        );
        assert_eq!(request.send().unwrap().status().as_u16(), case[0], "{case}");
    }
}

#[test]
fn a_server_that_cannot_tell_its_callers_makes_a_key_at_its_first_start() {
    let folder = folder();
    let printed = folder.path().join("printed");
    let script = format!(r#"exec "$0" "$@" >'{}'"#, printed.display());
    let mut server = Server::on(
        folder,
        &["sh", "-c", &script, BINARY],
        &["--listen", "0.0.0.0:0"],
    );
    expect(401, server.call(Method::GET, "/v1/tensors"));
    let printed = std::fs::read_to_string(printed).unwrap();
    let key = printed
        .split_whitespace()
        .find(|word| word.starts_with("tt_"))
        .unwrap();
    assert!(!server.log().contains(key));
    server.key = Some(key.to_owned());
    server.restart();
    assert_eq!(server.get("/v1/me")["role"], "admin");
    assert_eq!(server.sql("SELECT count(*) FROM api_keys"), Some(1));
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs curl, and root to be another user"]
fn without_a_key_only_the_servers_own_user_is_answered_unless_it_is_opened() {
    use std::os::unix::process::CommandExt;
    for (flags, expected) in [(&[][..], "401"), (&["--allow-unauthenticated"], "200")] {
        let server = Server::with_flags(flags);
        let mut curl = std::process::Command::new("curl");
        curl.args([
            "-qs",
            "--noproxy",
            "*",
            "-o",
            "/dev/null",
            "-w",
            "%{http_code}",
        ]);
        let status = printed(curl.arg(format!("{}/v1/tensors", server.url)).uid(54321));
        assert_eq!(status.unwrap(), expected);
        server.get("/v1/tensors");
    }
}

#[test]
fn work_from_before_the_first_key_is_announced_and_can_be_given_an_owner() {
    let mut server = Server::start();
    let [first, second] = [(); 2].map(|()| server.upload_example());
    let fit = server.fit(&first, small_fit());
    let running = server.start_long_job();
    let refusal = run(&server.folder, &["keys", "assign", "ada"]).unwrap_err();
    assert!(refusal.contains("is running"), "{refusal}");
    expect(
        200,
        server.call(Method::POST, &format!("/v1/jobs/{running}/cancel")),
    );

    let made = command(&server.folder, &[BINARY, "keys", "create", "ada"])
        .output()
        .unwrap();
    let [key, advice] = [made.stdout, made.stderr].map(|text| String::from_utf8(text).unwrap());
    assert!(
        advice.contains("3 tensors and 2 jobs") && advice.contains("keys assign ada"),
        "{advice}"
    );
    server.key = Some(key.trim().to_owned());
    expect(404, server.call(Method::GET, &fit));
    for (arguments, phrase) in [
        (&["bob", "--tensor", &second][..], "1 tensor and 0 jobs"),
        (&["ada"], "2 tensors and 2 jobs"),
    ] {
        let answer = run(&server.folder, &[&["keys", "assign"], arguments].concat());
        assert!(answer.unwrap().contains(phrase));
    }
    assert_eq!(server.get(&fit)["owner"], "ada");
    expect(
        404,
        server.call(Method::GET, &format!("/v1/tensors/{second}")),
    );
    assert_eq!(
        server.sql("SELECT count(*) FROM jobs WHERE checksum IS NULL"),
        Some(0)
    );
    run(&server.folder, &["check"]).unwrap();
}

#[test]
#[cfg(unix)]
fn the_database_is_private_even_in_a_folder_that_is_not() {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("data")).unwrap();
    let program = ["sh", "-c", r#"umask 0 && exec "$0" "$@""#, BINARY];
    let mut server = Server::on(folder, &program, &[]);
    server.upload_example();
    let files =
        ["sqlite", "sqlite-wal", "sqlite-shm"].map(|end| server.database().with_extension(end));
    let modes = || {
        files
            .each_ref()
            .map(|file| file.metadata().unwrap().permissions().mode() & 0o777)
    };
    assert_eq!(modes(), [0o600; 3]);
    for file in &files {
        std::fs::set_permissions(file, PermissionsExt::from_mode(0o644)).unwrap();
    }
    server.restart();
    assert_eq!(modes(), [0o600; 3]);
}

#[test]
fn nothing_is_changed_under_an_if_match_that_does_not_match() {
    let server = Server::start();
    let tensor = server.upload_example();
    for path in [
        server.fit(&tensor, small_fit()),
        format!("/v1/tensors/{tensor}"),
    ] {
        let send = |method: Method, tag: &str| {
            let request = server.request(method, &path).header("If-Match", tag);
            request.body(r#"{"shared": true}"#).send().unwrap()
        };
        for method in [Method::PATCH, Method::DELETE] {
            expect_problem(
                412,
                "precondition_failed",
                "If-Match",
                send(method, "\"other\""),
            );
        }
        assert_eq!(server.get(&path)["shared"], false);
        expect(204, send(Method::DELETE, "*"));
    }
}

#[test]
fn an_owner_deletes_a_tensor_with_their_own_jobs() {
    let mut server = Server::start();
    server.key = server.create_key(&["alice"]);
    let tensor = server.upload_example();
    let job = server.fit(&tensor, small_fit());
    let delete = |query| server.call(Method::DELETE, &format!("/v1/tensors/{tensor}{query}"));
    expect_problem(409, "tensor_in_use", "cascade", delete(""));
    expect(204, delete("?cascade=true"));
    expect(404, server.call(Method::GET, &job));
}
