//! Servers and workers that share nothing but PostgreSQL. Each test has a PostgreSQL of its own.

use std::io::{BufRead, BufReader};
use std::thread;

use reqwest::Method;
use serde_json::{Value, json};

use crate::server::postgres::{Postgres, new_database};
use crate::server::*;

fn front(database: &Postgres, flags: &[&str]) -> Server {
    let flags = [&["--workers", "0"], flags].concat();
    Server::on(folder_for(&database.url), &[BINARY], &flags)
}

fn worker(database: &Postgres, flags: &[&str]) -> Server {
    let flags = [&["worker", "--workers", "1"], flags].concat();
    Server::on(folder_for(&database.url), &[BINARY], &flags)
}

fn job(server: &Server, id: &str) -> Value {
    server.get(&format!("/v1/jobs/{id}"))
}

fn cancel(server: &Server, id: &str) {
    expect(
        200,
        server.call(Method::POST, &format!("/v1/jobs/{id}/cancel")),
    );
}

fn until_busy(worker: &Server, jobs: u64) {
    eventually(|| worker.metric("workers_busy") == jobs);
}

/// Statements that hold whoever comes to an `event`, until the gate is opened.
fn gate(event: &str) -> String {
    format!(
        "CREATE TABLE gate (is_open bool);
         CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
             WHILE NOT EXISTS (SELECT 1 FROM gate) LOOP PERFORM pg_sleep(0.05); END LOOP;
             RETURN NULL;
         END $$;
         CREATE TRIGGER hold {event} FOR EACH ROW EXECUTE FUNCTION hold()"
    )
}

const AT_THE_GATE: &str = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'";
const OPEN_THE_GATE: &str = "INSERT INTO gate VALUES (true)";

/// It takes some seconds, and then succeeds.
fn start_slow_job(server: &Server) -> String {
    let tensor = server.upload_noise(60_000);
    let mut fields = long_fit();
    fields["max_iterations"] = 60.into();
    let job = id(&expect(202, server.submit(&tensor, fields)));
    server.until_running(&job);
    job
}

#[test]
#[ignore = "needs PostgreSQL"]
fn processes_that_start_together_run_each_job_once_and_as_one_machine_would() {
    let database = Postgres::start();
    let [a, b, _c, _d] = thread::scope(|scope| {
        let starts = [front, front, worker, worker];
        let database = &database;
        let threads = starts.map(|start| scope.spawn(move || start(database, &[])));
        threads.map(|thread| thread.join().unwrap())
    });
    let alone = Server::on_sqlite(&[]);
    let expected = alone.text(&(alone.fit(&alone.upload_example(), small_fit()) + "/factors"));
    let tensor = a.upload_example();
    let submit = |server: &&Server| id(&expect(202, server.submit(&tensor, small_fit())));
    let jobs: Vec<String> = [&a, &b].iter().cycle().take(30).map(submit).collect();
    for id in &jobs {
        assert_eq!(b.wait(id)["status"], "succeeded");
        assert!(a.text(&format!("/v1/jobs/{id}/factors")) == expected);
    }
    assert_eq!(database.sql("SELECT max(attempt) FROM jobs"), Some(1));
    assert_eq!(
        database.sql("SELECT count(DISTINCT worker) FROM jobs"),
        Some(2)
    );
    assert_eq!(a.metric("workers_in_service"), 2);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_worker_that_was_paused_past_its_lease_cannot_publish() {
    let database = Postgres::start();
    let (server, paused) = (front(&database, &[]), worker(&database, &[]));
    // This holds the first worker with its result in hand, before it has written any of that.
    database.sql(
        "CREATE TABLE gate (is_open bool);
         CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
             IF EXISTS (SELECT 1 FROM jobs) AND NOT EXISTS (SELECT 1 FROM gate) THEN
                 RAISE disk_full;
             END IF;
             RETURN NEW;
         END $$;
         CREATE TRIGGER hold BEFORE INSERT ON blobs FOR EACH ROW EXECUTE FUNCTION hold()",
    );
    let id = id(&expect(
        202,
        server.submit(&server.upload_example(), small_fit()),
    ));
    eventually(|| job(&server, &id)["progress"]["stage"] == "waiting_for_disk");
    paused.signal("STOP");
    let successor = worker(&database, &[]);
    let holder = "SELECT attempt FROM jobs WHERE stage = 'waiting_for_disk' AND status = 'running'";
    eventually(|| database.sql(holder) == Some(2));

    // The job is running again, so only the lease tells the two apart.
    successor.signal("STOP");
    database
        .sql("UPDATE jobs SET lease_ends = lease_ends + 600000; INSERT INTO gate VALUES (true)");
    paused.signal("CONT");
    eventually(|| paused.log().contains("no longer ours"));
    assert_eq!(database.sql(holder), Some(2));
    assert_eq!(database.sql("SELECT count(*) FROM blobs"), Some(1));

    successor.signal("CONT");
    assert_eq!(server.wait(&id)["status"], "succeeded");
    assert!(!paused.log().contains("job ended"));
    server.fit(&server.upload_example(), small_fit());
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_job_moves_on_from_a_worker_that_is_stopped_paused_or_killed() {
    let database = Postgres::start();
    let (server, mut first) = (front(&database, &[]), worker(&database, &[]));
    let long = server.start_long_job();
    let crashes = || database.sql("SELECT crashes FROM jobs");

    assert!(first.terminate());
    assert_eq!(
        job(&server, &long)["progress"]["stage"],
        "waiting_for_worker"
    );
    assert_eq!(crashes(), Some(0));

    let second = worker(&database, &[]);
    until_busy(&second, 1);
    second.signal("STOP");
    let mut third = worker(&database, &[]);
    until_busy(&third, 1);
    second.signal("CONT");
    until_busy(&second, 0);
    assert_eq!(crashes(), Some(1));

    third.kill();
    until_busy(&second, 1);
    assert_eq!(crashes(), Some(2));
    cancel(&server, &long);
    until_busy(&second, 0);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn everything_outlasts_a_crash_of_the_database() {
    let database = Postgres::start();
    let (server, worker) = (front(&database, &[]), worker(&database, &[]));
    let slow = start_slow_job(&server);
    let events = server.call(Method::GET, &format!("/v1/jobs/{slow}/events"));
    worker.signal("STOP");
    database.crash();
    worker.signal("CONT");

    let refusal = server.call(Method::GET, "/v1/jobs");
    assert!(refusal.headers().contains_key("retry-after"));
    expect_problem(503, "not_ready", "try again", refusal);
    expect(503, worker.call(Method::GET, "/readyz"));
    expect(200, worker.call(Method::GET, "/healthz"));
    assert_eq!(worker.metric("database_up"), 0);
    eventually(|| worker.log().contains("its result waits"));

    database.recover();
    let mut lines = BufReader::new(events).lines();
    assert!(
        lines.any(|line| line.unwrap() == "event: done"),
        "{}",
        server.log()
    );
    assert_eq!(job(&server, &slow)["status"], "succeeded");
    assert_eq!(database.sql("SELECT attempt FROM jobs"), Some(1));
    server.fit(&server.upload_example(), small_fit());
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_job_goes_only_to_a_worker_that_can_hold_it() {
    let database = Postgres::start();
    let server = front(&database, &[]);
    let tensor = server.upload_noise(60_000);
    let large = expect(202, server.submit(&tensor, long_fit()));
    let too_little = (large["memory_bytes"].as_u64().unwrap() - 1).to_string();
    let _small = worker(&database, &["--memory-bytes", &too_little]);
    eventually(|| job(&server, &id(&large))["progress"]["stage"] == "waiting_for_larger_worker");
    expect_problem(
        422,
        "insufficient_memory",
        "MB",
        server.submit(&tensor, long_fit()),
    );
    server.fit(&server.upload_example(), small_fit());
    assert_eq!(job(&server, &id(&large))["status"], "queued");
    until_busy(&worker(&database, &[]), 1);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn servers_agree_on_requests_limits_results_and_keys() {
    let database = Postgres::start();
    let [mut a, mut b] = [(); 2].map(|()| front(&database, &["--max-queued-jobs", "5"]));
    let tensor = a.upload_example();
    let submit_at_once = |key: fn(usize) -> String| {
        let body = json!({"tensor_id": tensor, "ranks": [2, 3, 4]});
        thread::scope(|scope| {
            let send = |(number, server): (usize, &&Server)| {
                let request = server
                    .post("/v1/jobs")
                    .header("Idempotency-Key", key(number));
                let request = request.json(&body);
                scope.spawn(|| request.send().unwrap().json::<Value>().unwrap())
            };
            let sent: Vec<_> = [&a, &b]
                .iter()
                .cycle()
                .take(12)
                .enumerate()
                .map(send)
                .collect();
            sent.into_iter()
                .map(|one| one.join().unwrap())
                .collect::<Vec<_>>()
        })
    };
    let repeats = submit_at_once(|_| "same".into());
    assert!(repeats.iter().all(|job| id(job) == id(&repeats[0])));
    let others = submit_at_once(|number| number.to_string());
    assert_eq!(
        others
            .iter()
            .filter(|job| job["code"] == "queue_full")
            .count(),
        8
    );
    assert_eq!(database.sql("SELECT count(*) FROM jobs"), Some(5));

    let _worker = worker(&database, &[]);
    let path = format!("/v1/jobs/{}", id(&b.wait(&id(&repeats[0]))));
    let tag = |server: &Server| {
        server
            .call(Method::GET, &format!("{path}/topics"))
            .headers()["etag"]
            .clone()
    };
    let before = tag(&b);
    assert_eq!(tag(&a), before);
    expect(
        200,
        a.change(&path, json!({"names": {"topics": {"topic_1": "Bloom"}}})),
    );
    assert!(tag(&b) != before && b.text(&format!("{path}/topics")).contains("Bloom"));
    assert!(b.metric("memory_cached_bytes") > 0);
    expect(
        204,
        a.call(
            Method::DELETE,
            &format!("/v1/tensors/{tensor}?cascade=true"),
        ),
    );
    expect(404, b.call(Method::GET, &format!("{path}/topics")));
    eventually(|| b.metric("memory_cached_bytes") == 0);

    a.key = a.create_key(&["ada"]);
    expect(401, b.call(Method::GET, "/v1/jobs"));
    b.key = a.key.clone();
    b.get("/v1/jobs");
    run(&a.folder, &["keys", "revoke", "ada"]).unwrap();
    expect(401, b.call(Method::GET, "/v1/jobs"));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_server_that_is_paused_in_its_turn_holds_up_the_others_only_once() {
    let database = Postgres::start();
    let [paused, other] = [(); 2].map(|()| front(&database, &[]));
    let tensor = paused.upload_example();
    database.sql(&gate("AFTER INSERT ON jobs"));
    thread::scope(|scope| {
        for _ in 0..12 {
            scope.spawn(|| paused.submit(&tensor, small_fit()));
        }
        eventually(|| database.sql(AT_THE_GATE) == Some(1));
        // Those that wait for their turn have left it connections to read with.
        for _ in 0..20 {
            paused.get("/v1/jobs");
        }
        let waiting = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted";
        assert_eq!(database.sql(waiting), Some(0));
        paused.signal("STOP");
        database.sql(OPEN_THE_GATE);
        let answer = other.submit(&tensor, small_fit());
        paused.signal("CONT");
        expect(202, answer);
    });
}

#[test]
#[ignore = "needs PostgreSQL"]
fn work_goes_on_when_no_news_arrives() {
    let database = Postgres::start();
    let (server, worker) = (front(&database, &[]), worker(&database, &[]));
    database.sql("DROP FUNCTION announce CASCADE");
    cancel(&server, &server.start_long_job());
    until_busy(&worker, 0);
    server.fit(&server.upload_example(), small_fit());
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_start_leaves_alone_what_another_process_is_writing() {
    let database = Postgres::start();
    let server = front(&database, &[]);
    let _worker = worker(&database, &[]);
    let tensor = server.upload_example();
    // This holds the worker once it has written a chunk of its result.
    database.sql(&gate("AFTER INSERT ON chunks"));
    database.sql("INSERT INTO blobs VALUES (99, 1, '{}')");
    let id = id(&expect(202, server.submit(&tensor, small_fit())));
    eventually(|| database.sql(AT_THE_GATE) == Some(1));
    let newcomer = front(&database, &[]);
    assert_eq!(database.sql("SELECT id FROM blobs WHERE id = 99"), None);
    database.sql(OPEN_THE_GATE);
    assert_eq!(newcomer.wait(&id)["status"], "succeeded");
    assert!(run(&newcomer.folder, &["check"]).unwrap().contains("1 job"));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_running_process_stops_when_another_upgrades_the_database() {
    let database = Postgres::start();
    let mut worker = worker(&database, &[]);
    database.sql("INSERT INTO _sqlx_migrations VALUES (9999, 'later', now(), true, '', 1)");
    eventually(|| {
        worker
            .process
            .try_wait()
            .unwrap()
            .is_some_and(|exit| !exit.success())
    });
    assert!(worker.log().contains("a newer version"));
    assert!(
        run(&worker.folder, &["worker"])
            .unwrap_err()
            .contains("a newer version")
    );
}

#[test]
#[ignore = "needs PostgreSQL"]
fn tls_is_verified_when_asked_and_a_refusal_shows_no_password() {
    let database = Postgres::start();
    let strict = format!("{}?sslmode=verify-full", database.url);
    let trusting = format!(
        "{strict}&sslrootcert={}/ca.crt",
        database.folder.path().display()
    );
    let server = Server::on(
        folder_for(&trusting),
        &["env", "RUST_LOG=trace", BINARY],
        &[],
    );
    server.fit(&server.upload_example(), small_fit());
    let connections = "SELECT count(*) FROM pg_stat_ssl JOIN pg_stat_activity USING (pid)
        WHERE application_name = 'tensor-topics' AND ssl = ";
    assert!(database.sql(&format!("{connections} true")) > Some(0));
    assert_eq!(database.sql(&format!("{connections} false")), Some(0));
    assert!(!server.log().contains("sesame"));

    database.sql("CREATE DATABASE latin ENCODING LATIN1 TEMPLATE template0");
    for (url, phrase) in [
        (strict, "certificate"),
        (trusting.replace("@localhost", "@127.0.0.1"), "certificate"),
        (
            database.url.replace("open-", "shut-"),
            "password authentication failed",
        ),
        (database.url.clone() + "x", "does not exist"),
        (
            format!("{}/latin", database.url.rsplit_once('/').unwrap().0),
            "UTF8",
        ),
    ] {
        let error = run(&folder_for(&url), &["worker"]).unwrap_err();
        assert!(
            error.contains(phrase) && !error.contains("sesame"),
            "{error}"
        );
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn only_the_authority_that_is_named_is_trusted() {
    let (database, other) = (Postgres::start(), Postgres::start());
    let [right, wrong] = [&database, &other].map(|own| own.folder.path().join("ca.crt"));
    let [right, wrong] = [right.display(), wrong.display()];
    let url = database.url.replace("@localhost", "@127.0.0.1");
    let connect = |query: &str, variable: &str| {
        let folder = folder_for(&format!("{url}?{query}"));
        // The machine's own authorities would do, if they counted.
        let roots = format!("SSL_CERT_FILE={right}");
        let name = uuid::Uuid::new_v4().to_string();
        printed(&mut command(
            &folder,
            &["env", &roots, variable, BINARY, "keys", "create", &name],
        ))
    };
    for query in [
        "sslmode=require&channel_binding=prefer&connect_timeout=5".to_owned(),
        format!("sslmode=require&sslrootcert={right}"),
        format!("host=localhost&channel_binding=require&sslrootcert={right}"),
    ] {
        connect(&query, "A=").unwrap();
    }
    for (query, variable, phrase) in [
        (
            format!("sslmode=require&sslrootcert={wrong}"),
            "A=",
            "peer certificate",
        ),
        (
            "sslmode=require".into(),
            &format!("PGSSLROOTCERT={wrong}"),
            "peer certificate",
        ),
        (
            format!("host=localhost&sslmode=verify-full&sslrootcert={wrong}"),
            "A=",
            "peer certificate",
        ),
        (
            "host=localhost&sslrootcert=system".into(),
            "A=",
            "peer certificate",
        ),
        (
            "sslmode=require&channel_binding=require".into(),
            "A=",
            "peer certificate",
        ),
        (
            "sslmode=require&sslrootcert=/no/such/file".into(),
            "A=",
            "cannot be read",
        ),
        ("sslmode=verify-ca".into(), "A=", "give `sslrootcert`"),
        (String::new(), "PGSSLMODE=verify_full", "PGSSLMODE must be"),
        ("gssencmode=require".into(), "A=", "cannot be done"),
    ] {
        let error = connect(&query, variable).unwrap_err();
        assert!(error.contains(phrase), "{query}: {error}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_copy_outlasts_a_statement_timeout() {
    let database = Postgres::start();
    let server = front(&database, &[]);
    server.upload_example();
    // Reading the keys now takes longer than a statement may.
    database.sql(
        "ALTER TABLE api_keys RENAME TO kept;
         CREATE VIEW api_keys AS SELECT kept.* FROM kept, pg_sleep(1.5);
         INSERT INTO kept VALUES ('digest', 'ada', 'ada', 'write', 'now', NULL);
         ALTER ROLE tester SET statement_timeout = '500ms'",
    );
    let file = server.folder.path().join("backup.sqlite");
    let answer = run(&server.folder, &["backup", file.to_str().unwrap()]).unwrap();
    assert!(answer.contains("1 tensor"), "{answer}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_server_is_not_ready_while_its_database_is_read_only() {
    let database = Postgres::start();
    let server = front(&database, &[]);
    for (setting, status) in [("on", 503), ("off", 200)] {
        database.sql(&format!(
            "ALTER SYSTEM SET default_transaction_read_only = {setting}"
        ));
        database.sql("SELECT count(pg_reload_conf())");
        eventually(|| server.call(Method::GET, "/readyz").status() == status);
    }
}

#[test]
fn a_faulty_url_is_explained_without_its_password() {
    let folder = tempfile::tempdir().unwrap();
    for (url, phrase) in [
        ("postgres://ada:sesame/x@localhost/lab", "%2F"),
        ("postgres://ada:1#sesame@localhost/lab", "%23"),
        ("postgres://ada:sesame@localhost:port/lab", "port"),
        (
            "postgres://ada:sesame@localhost/lab?ssl_mode=require",
            "sslmode",
        ),
        ("postgres://localhost/lab?password=open&sesame", "sslmode"),
        ("mysql://ada:sesame@localhost/lab", "postgres://USER"),
        ("host=localhost password=sesame", "postgres://USER"),
    ] {
        for (arguments, phrase) in [
            (&["worker", "--database-url", url][..], phrase),
            (&["copy", url, url], phrase),
            (&["worker", url], "unexpected"),
            (&["restore", url], "--database-url"),
            (&["check", "--data-dir", url], "--database-url"),
            (&["serve", "--listen", url], "--listen"),
        ] {
            let error = run(&folder, arguments).unwrap_err();
            assert!(
                error.contains(phrase) && !error.contains("sesame"),
                "{error}"
            );
        }
        let help = run(&folder_for(url), &["serve", "--help"]).unwrap();
        assert!(help.contains("DATABASE_URL") && !help.contains("sesame"));
    }
    for arguments in [&["worker"][..], &["serve", "--workers", "0"]] {
        assert!(
            run(&folder, arguments)
                .unwrap_err()
                .contains("--database-url")
        );
    }
}

/// All that a server shows of what it holds.
fn contents(server: &Server) -> Vec<String> {
    let mut texts = Vec::new();
    for (route, parts) in [
        ("/v1/tensors", ["", "/entries"]),
        ("/v1/jobs", ["", "/result"]),
    ] {
        for item in server.get(route)["items"].as_array().unwrap() {
            let read = |part| {
                server
                    .call(Method::GET, &format!("{route}/{}{part}", id(item)))
                    .text()
            };
            texts.extend(parts.map(|part| read(part).unwrap()));
        }
    }
    texts
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_folder_moves_to_postgresql_and_back_unchanged() {
    let database = Postgres::start();
    let mut first = Server::on_sqlite(&[]);
    first.key = first.create_key(&["ada"]);
    first
        .post("/v1/tensors")
        .body(noise(700_000))
        .send()
        .unwrap();
    let fields =
        json!({"tensor_id": first.upload_example(), "ranks": [2, 3, 4], "name": "a\u{1}0 é"});
    let submit = |server: &Server| {
        server
            .post("/v1/jobs")
            .header("Idempotency-Key", "k")
            .json(&fields)
            .send()
            .unwrap()
    };
    let job = id(&first.wait(&id(&expect(202, submit(&first)))));
    let expected = contents(&first);
    let data = |folder: &tempfile::TempDir| format!("{}/data", folder.path().display());
    let copy = |from: &str, to: &str| run(&first.folder, &["copy", from, to]);
    let serve = |folder| {
        let mut server = Server::on(folder, &[BINARY], &[]);
        server.key = first.key.clone();
        assert!(contents(&server) == expected);
        assert_eq!(id(&expect(200, submit(&server))), job);
        server
    };

    let verdict = copy(&data(&first.folder), &database.url).unwrap();
    assert!(
        verdict.contains("2 tensors and 1 job, and every checksum"),
        "{verdict}"
    );
    assert!(
        copy(&data(&first.folder), &database.url)
            .unwrap_err()
            .contains("empty")
    );
    let back = tempfile::tempdir().unwrap();
    copy(&database.url, &data(&back)).unwrap();
    for server in [serve(back), serve(folder_for(&database.url))] {
        server.fit(&server.upload_example(), small_fit());
    }

    first.sql("UPDATE chunks SET checksum = checksum + 1 WHERE section = 'core'");
    let empty = new_database(&database.url);
    assert!(
        copy(&data(&first.folder), &empty)
            .unwrap_err()
            .contains(&job)
    );
    assert!(
        run(&folder_for(&empty), &["check"])
            .unwrap_err()
            .contains("no database")
    );
}
