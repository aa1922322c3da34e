use reqwest::Method;
use reqwest::blocking::Body;
use reqwest::blocking::multipart::{Form, Part};
use serde_json::json;

use crate::server::*;

#[test]
fn an_upload_is_described_listed_and_deleted() {
    let server = Server::start();
    let body = json!({
        "values": [[[1, 0, 2], [0, 0, 0]]],
        "labels": [["p"], ["late", "early"], ["a", "b", "c"]],
        "name": "tiny",
    });
    let response = server.post("/v1/tensors").json(&body).send().unwrap();
    let path = response.headers()["location"].to_str().unwrap().to_owned();
    let tensor = expect(201, response);
    let facts = [
        "name",
        "shape",
        "nonzeros",
        "total",
        "observed_cells",
        "missing_cells",
        "values_are",
    ]
    .map(|field| &tensor[field]);
    assert_eq!(
        json!(facts),
        json!(["tiny", [1, 2, 3], 2, 3.0, 1, 1, "counts"])
    );
    assert_eq!(server.get(&path), tensor);
    assert_eq!(
        server.get(&format!("{path}/labels/2")),
        json!({"labels": ["late", "early"]})
    );
    assert_eq!(
        server.get("/v1/tensors"),
        json!({"items": [tensor], "next": null})
    );

    expect(204, server.call(Method::DELETE, &path));
    expect_problem(
        404,
        "not_found",
        "no tensor",
        server.call(Method::GET, &format!("{path}/entries")),
    );
    assert_eq!(server.sql("SELECT count(*) FROM chunks"), Some(0));
}

#[test]
fn a_label_with_total_in_its_name_is_a_margin_only_if_it_adds_up() {
    let server = Server::start();
    for (count, tokens) in [(6, 3), (9, 2)] {
        let table = format!("who,when,shop,n\na,1,Total Wine,{count}\na,1,Bakery,5\na,1,Deli,4\n");
        assert_eq!(
            expect(201, server.post("/v1/tensors").body(table).send().unwrap())["shape"][2],
            tokens
        );
    }
}

#[test]
fn a_form_with_endless_framing_is_refused_early() {
    let server = Server::start();
    let send = |body: String| {
        server
            .post("/v1/tensors?name=x")
            .header("Content-Type", "multipart/form-data; boundary=b")
            .body(body)
            .send()
    };
    // The server may hang up before the client has sent it all.
    let _ = send("x".repeat(40 << 20));
    eventually(|| server.log().contains("status=413"));
    let long_name = format!(
        "--b\r\nContent-Disposition: form-data; name=\"table\"; filename=\"{}\"\r\n\r\na,b,c\n\
         x,y,z\r\n--b--",
        "n".repeat(5000)
    );
    expect_problem(413, "too_large", "file name", send(long_name).unwrap());
}

#[test]
fn a_file_input_that_was_left_empty_is_no_file() {
    let server = Server::start();
    let send = |taxonomy: Part| {
        let form = example_form().part("taxonomy", taxonomy);
        server.post("/v1/tensors").multipart(form).send().unwrap()
    };
    for unfilled in [Part::text(""), Part::text("").file_name("")] {
        let tensor = expect(201, send(unfilled));
        assert_eq!(tensor["provenance"]["files"].as_array().unwrap().len(), 2);
    }
    let chosen = Part::text("").file_name("taxa.csv");
    expect_problem(422, "invalid_data", "empty", send(chosen));
    let unnamed = send(Part::text("id,lineage\nnone,k__Bacteria\n").file_name(""));
    expect_problem(422, "invalid_option", "has a lineage", unnamed);
}

#[test]
fn lists_page_newest_first() {
    let server = Server::start();
    for name in ["a", "b", "c"] {
        expect(
            201,
            server
                .post(&format!("/v1/tensors?name={name}"))
                .body("s,d,t\np,1,x\n")
                .send()
                .unwrap(),
        );
    }
    let first = server.get("/v1/tensors?limit=2");
    let second = server.get(&format!(
        "/v1/tensors?limit=2&cursor={}",
        first["next"].as_str().unwrap()
    ));
    assert_eq!(
        [
            &first["items"][0]["name"],
            &first["items"][1]["name"],
            &second["items"][0]["name"]
        ],
        ["c", "b", "a"]
    );
    assert!(second["next"].is_null());
}

#[test]
fn entries_upload_to_the_same_tensor() {
    let server = Server::start();
    let awkward = json!({
        "values": [[[1e-9, 0, 0.999]], [[0, 0, 0]]],
        "labels": [["#1", "a,\"b\""], ["NA"], ["001", "k;p;c", "x\ny"]],
    });
    for first in [
        server.upload_example(),
        id(&expect(
            201,
            server.post("/v1/tensors").json(&awkward).send().unwrap(),
        )),
    ] {
        let entries = |tensor: &str| {
            server
                .call(Method::GET, &format!("/v1/tensors/{tensor}/entries"))
                .text()
                .unwrap()
        };
        let second = id(&expect(
            201,
            server
                .post("/v1/tensors")
                .body(entries(&first))
                .send()
                .unwrap(),
        ));
        assert_eq!(entries(&second), entries(&first));
        let [first, second] =
            [first, second].map(|tensor| server.get(&format!("/v1/tensors/{tensor}")));
        assert!(
            ["modes", "nonzeros", "total", "values_are"]
                .iter()
                .all(|field| first[field] == second[field])
        );
    }
}

#[test]
fn a_bad_upload_stores_nothing() {
    let server = Server::with_flags(&["--max-upload-bytes", "100000"]);
    let send = |form: Form| server.post("/v1/tensors").multipart(form).send().unwrap();
    expect_problem(
        422,
        "invalid_data",
        "line 3",
        send(Form::new().part("table", file("a,b,c,n\ns,1,t,1\ns,1,u,x\n"))),
    );
    expect_problem(
        422,
        "invalid_option",
        "no file `table`",
        send(Form::new().text("mode1", "a")),
    );
    expect_problem(
        422,
        "invalid_option",
        "'counts'",
        send(Form::new().part("counts", file(COUNTS))),
    );
    expect_problem(
        422,
        "invalid_option",
        "'mode3'",
        send(example_form().text("mode3", "a")),
    );
    expect_problem(
        415,
        "unsupported_format",
        "CSV",
        server
            .post("/v1/tensors")
            .body(vec![1, 0, 0, 0, 0, 9])
            .send()
            .unwrap(),
    );
    let truncated = server
        .post("/v1/tensors")
        .header("content-type", "multipart/form-data; boundary=x")
        .body("--x\r\n");
    expect_problem(
        400,
        "malformed_request",
        "send it again",
        truncated.send().unwrap(),
    );
    let undeclared_length = Body::new(std::io::Cursor::new(vec![b'a'; 100_001]));
    expect_problem(
        413,
        "too_large",
        "--max-upload-bytes",
        server
            .post("/v1/tensors")
            .body(undeclared_length)
            .send()
            .unwrap(),
    );

    assert_eq!(server.sql("SELECT count(*) FROM blobs"), Some(0));
    assert_eq!(
        std::fs::read_dir(server.folder.path().join("data/tensor-topics.scratch"))
            .unwrap()
            .count(),
        0
    );
}

#[test]
fn a_tensor_with_jobs_is_deleted_only_with_them() {
    let server = Server::start();
    let tensor = server.upload_example();
    let job = server.fit(&tensor, json!({"ranks": [2, 3, 4]}));
    expect_problem(
        409,
        "tensor_in_use",
        "cascade=true",
        server.call(Method::DELETE, &format!("/v1/tensors/{tensor}")),
    );
    server.get(&format!("{job}/core"));
    expect(
        204,
        server.call(
            Method::DELETE,
            &format!("/v1/tensors/{tensor}?cascade=true"),
        ),
    );
    expect_problem(404, "not_found", "no job", server.call(Method::GET, &job));
    assert_eq!(server.sql("SELECT count(*) FROM blobs"), Some(0));
}

#[test]
fn a_preview_shows_the_columns_and_stores_nothing() {
    let server = Server::start();
    let preview = |form: Form| {
        expect(
            200,
            server
                .post("/v1/tensors/preview")
                .multipart(form)
                .send()
                .unwrap(),
        )
    };
    let unnamed = preview(
        Form::new()
            .part("table", file(COUNTS))
            .part("metadata", file(SAMPLES)),
    );
    assert_eq!(
        unnamed["files"][1]["columns"],
        json!(["sample", "subject", "day", "diet", "age"])
    );
    assert_eq!(
        [
            &unnamed["files"][0]["rows"][0][0],
            &unnamed["problem"]["code"]
        ],
        ["S01V01", "invalid_option"]
    );
    let named = preview(example_form().text("top_tokens", "5"));
    assert_eq!(
        [&named["tensor"]["shape"], &named["problem"]],
        [&json!([30, 10, 5]), &json!(null)]
    );
    assert_eq!(server.sql("SELECT count(*) FROM blobs"), Some(0));
}

#[test]
fn the_metadatas_other_columns_stay_with_the_tensor() {
    let server = Server::start();
    let path = format!("/v1/tensors/{}", server.upload_example());
    assert_eq!(server.get(&path)["covariates"], json!(["diet", "age"]));
    let stored = server.get(&format!("{path}/covariates"));
    let rows = stored["items"].as_array().unwrap().iter().map(|item| {
        [
            &item["sample"],
            &item["mode1"],
            &item["mode2"],
            &item["values"]["diet"],
            &item["values"]["age"],
        ]
        .map(parsed::<String>)
        .join(",")
    });
    assert!(rows.eq(SAMPLES.lines().skip(1)));
}

#[test]
fn an_abandoned_upload_stops_expanding() {
    use std::io::Write;
    const MEMBER: usize = 1 << 24;
    let server = Server::on_sqlite(&[]);
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    packer.write_all(&b"a,b,c,1\n".repeat(MEMBER / 8)).unwrap();
    let body = packer.finish().unwrap().repeat(128);
    let mut client =
        std::net::TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    let head = format!(
        "POST /v1/tensors HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n",
        body.len()
    );
    client
        .write_all(&[head.as_bytes(), &body].concat())
        .unwrap();
    let on_disk = || -> u64 {
        let files = std::fs::read_dir(server.folder.path().join("data/tensor-topics.scratch"));
        files
            .unwrap()
            .filter_map(|file| Some(file.ok()?.metadata().ok()?.len()))
            .sum()
    };
    eventually(|| on_disk() > MEMBER as u64);
    drop(client);
    eventually(|| {
        let bytes = on_disk();
        assert!(bytes < 100 * MEMBER as u64);
        bytes == 0
    });
}

#[test]
fn a_preview_sorts_files_and_an_upload_takes_them_only_as_sorted() {
    let server = Server::start();
    let unsorted = || {
        Form::new()
            .part("file", file(SAMPLES))
            .part("file", file(COUNTS))
    };
    let send = |path: &str, form: Form| server.post(path).multipart(form).send().unwrap();
    let preview = expect(200, send("/v1/tensors/preview?hold=true", unsorted()));
    let fields = [0, 1].map(|at| &preview["sorted"][at]["field"]);
    assert_eq!(fields, ["metadata", "table"]);

    let path = "/v1/tensors?mode1=subject&mode2=day";
    expect_problem(
        422,
        "invalid_option",
        "only a preview",
        send(path, unsorted()),
    );
    let held = Form::new().text("held", preview["held"].as_str().unwrap().to_owned());
    let tensor = expect(201, send(path, held));
    let usual = server.get(&format!("/v1/tensors/{}", server.upload_example()));
    assert_eq!(tensor["total"], usual["total"]);
    assert_eq!(tensor["provenance"]["files"][0]["field"], "table");
}

#[test]
fn a_new_name_reaches_a_tensors_jobs_even_while_they_run() {
    let server = Server::start();
    let tensor = server.upload_noise(200_000);
    let done = server.fit(&tensor, json!({"ranks": [1, 1, 2], "method": "hosvd"}));
    let mut fields = long_fit();
    fields["timeout_seconds"] = json!(3);
    let running = id(&expect(202, server.submit(&tensor, fields)));
    server.until_running(&running);

    let rename =
        |name: &str| server.change(&format!("/v1/tensors/{tensor}"), json!({"name": name}));
    expect_problem(422, "invalid_parameter", "is empty", rename(" "));
    assert_eq!(expect(200, rename("Früh"))["name"], "Früh");
    assert_eq!(server.wait(&running)["tensor_name"], "Früh");
    assert_eq!(server.get(&done)["tensor_name"], "Früh");
    assert!(run(&server.folder, &["check"]).is_ok());
}
