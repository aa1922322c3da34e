use reqwest::Method;

use crate::server::*;

#[test]
fn metrics_count_requests_by_route_and_jobs_by_status() {
    let server = Server::start();
    let job = server.fit(&server.upload_example(), small_fit());
    let text = server.text("/metrics");
    for line in [
        r#"tensor_topics_http_requests_total{method="GET",route="/v1/jobs/{id}",status="200"} 1"#,
        r#"tensor_topics_jobs{status="succeeded"} 1"#,
    ] {
        assert!(text.lines().any(|found| found == line), "{text}");
    }
    assert!(text.ends_with("# EOF\n") && !text.contains(&job));
}

#[test]
fn a_backup_of_a_busy_server_restores_whole() {
    let mut server = Server::start();
    server.key = server.create_key(&["alice"]);
    let job = server.fit(&server.upload_example(), small_fit());
    let running = server.start_long_job();
    let elsewhere = folder();
    let backup = server.folder.path().join("backup").display().to_string();
    assert!(
        run(&server.folder, &["backup", &backup])
            .unwrap()
            .contains("2 tensors and 2 jobs")
    );
    assert!(
        run(&server.folder, &["backup", &backup])
            .unwrap_err()
            .contains("exists")
    );
    assert!(
        run(&elsewhere, &["backup", &backup])
            .unwrap_err()
            .contains("no database")
    );
    let [in_use, filled] = match server.database().exists() {
        true => ["another server", "exists"],
        false => ["has tensors or keys already"; 2],
    };
    let restore = |folder| run(folder, &["restore", &backup]);
    assert!(restore(&server.folder).unwrap_err().contains(in_use));
    restore(&elsewhere).unwrap();
    assert!(restore(&elsewhere).unwrap_err().contains(filled));

    let mut restored = Server::on(elsewhere, &[BINARY], &[]);
    restored.key.clone_from(&server.key);
    for path in [
        format!("{job}/factors"),
        format!("{job}/cells"),
        job.clone(),
    ] {
        assert_eq!(restored.get(&path), server.get(&path));
    }
    restored.until_running(&running);

    server.sql(
        "UPDATE chunks SET bytes = (SELECT bytes FROM chunks WHERE section = 'a1' LIMIT 1)
         WHERE section = 'core'",
    );
    let refusal = run(&server.folder, &["backup", &format!("{backup}2")]).unwrap_err();
    assert!(
        refusal.contains(&job[9..]) && !std::fs::exists(format!("{backup}2")).unwrap(),
        "{refusal}"
    );
}

#[test]
fn retention_deletes_only_what_is_old_and_idle() {
    let mut server = Server::start();
    let [old, used, _unused] = [(); 3].map(|()| server.upload_example());
    server.fit(&old, small_fit());
    let running = server.start_long_job();
    server.sql(
        "UPDATE tensors SET created_at = '2020-01-01'; UPDATE jobs SET finished_at = \
         '2020-01-01' WHERE finished_at IS NOT NULL",
    );
    let recent = server.fit(&used, small_fit());
    let new = server.upload_example();
    server.flags = vec!["--retention-days=30".into()];
    server.restart();
    eventually(|| server.sql("SELECT count(*) FROM blobs") == Some(4));
    for path in [
        format!("{recent}/cells"),
        format!("/v1/tensors/{new}/entries"),
        format!("/v1/jobs/{running}"),
    ] {
        server.text(&path);
    }
    expect(404, server.call(Method::GET, &format!("/v1/tensors/{old}")));
}
