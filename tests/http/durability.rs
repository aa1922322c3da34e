use reqwest::Method;
use serde_json::json;

use crate::server::*;

#[test]
fn a_tensor_of_many_chunks_and_its_result_survive_a_kill() {
    let mut server = Server::start();
    let tensor = id(&expect(201, server.post("/v1/tensors").body(noise(700_000)).send().unwrap()));
    let job = server.fit(&tensor, json!({"ranks": [1, 1, 2], "max_iterations": 3}));
    let paths = [format!("/v1/tensors/{tensor}/entries"), format!("{job}/factors"), format!("{job}/cells"), job];
    let read = |server: &Server| {
        paths.clone().map(|path| server.call(Method::GET, &path).error_for_status().unwrap().text().unwrap())
    };
    let before = read(&server);
    assert!(server.sql("SELECT count(*) FROM chunks WHERE start > 0") > Some(0));
    server.restart();
    assert!(read(&server) == before);
}

#[test]
fn jobs_cut_off_by_a_kill_or_a_stop_run_again() {
    let mut server = Server::with_flags(&["--workers", "1"]);
    let (tensor, long) = (server.upload_example(), server.start_long_job());
    let waiting = id(&expect(202, server.submit(&tensor, json!({"ranks": [2, 3, 4]}))));
    server.restart();
    server.until_running(&long);
    assert!(server.terminate());
    server.restart();
    server.until_running(&long);
    assert_eq!(expect(200, server.call(Method::POST, &format!("/v1/jobs/{long}/cancel")))["status"], "cancelled");
    assert_eq!(server.wait(&waiting)["status"], "succeeded");
}

#[test]
fn half_written_blobs_are_removed_and_damaged_ones_are_caught() {
    let mut server = Server::start();
    let tensor = server.upload_example();
    server.kill();
    server.sql("INSERT INTO blobs VALUES (99, 1, '{}'); INSERT INTO chunks VALUES (99, 'values', 0, 0, x'00')");
    server.sql("UPDATE chunks SET bytes = zeroblob(length(bytes)) WHERE section = 'tokens'");
    server.restart();
    assert_eq!(server.sql("SELECT count(*) FROM blobs"), Some(1));
    expect_problem(
        500,
        "storage_failure",
        "checksum",
        server.call(Method::GET, &format!("/v1/tensors/{tensor}/entries")),
    );
    let job = id(&expect(202, server.submit(&tensor, json!({"ranks": [2, 3, 4]}))));
    assert_eq!(server.wait(&job)["error"]["code"], "storage_failure");
}

#[test]
fn a_second_server_on_the_folder_is_refused() {
    let server = Server::start();
    let second = command(&server.folder).output().unwrap();
    assert!(!second.status.success() && String::from_utf8_lossy(&second.stderr).contains("another server"));
}
