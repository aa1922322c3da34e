//! Starts the binary in a temporary folder, and talks to it.

#[path = "postgres.rs"]
pub mod postgres;

use std::fs::File;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use reqwest::Method;
use reqwest::blocking::multipart::{Form, Part};
use reqwest::blocking::{Client, RequestBuilder, Response};
use serde_json::{Value, json};

pub const COUNTS: &str = include_str!("../../examples/counts.csv");
pub const SAMPLES: &str = include_str!("../../examples/samples.csv");

pub const BINARY: &str = env!("CARGO_BIN_EXE_tensor-topics");

pub struct Server {
    pub process: Child,
    pub url: String,
    pub folder: tempfile::TempDir,
    /// Those of `serve`, unless the first is `worker`.
    pub flags: Vec<String>,
    /// Sent with every request.
    pub key: Option<String>,
    client: Client,
}

/// For a new database: on the PostgreSQL server in `TEST_DATABASE_URL`, and without that, SQLite.
pub fn folder() -> tempfile::TempDir {
    match std::env::var("TEST_DATABASE_URL") {
        Ok(url) => folder_for(&postgres::new_database(&url)),
        Err(_) => tempfile::tempdir().unwrap(),
    }
}

/// Whatever is run in it uses this PostgreSQL database.
pub fn folder_for(url: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("url"), url).unwrap();
    folder
}

fn url_in(folder: &tempfile::TempDir) -> Option<String> {
    std::fs::read_to_string(folder.path().join("url")).ok()
}

/// `program` is the binary, or something that runs it, with the data in `folder`.
pub fn command(folder: &tempfile::TempDir, program: &[&str]) -> Command {
    let mut command = Command::new(program[0]);
    command
        .args(&program[1..])
        .env("TENSOR_TOPICS_DATA_DIR", folder.path().join("data"));
    command
        .env("TENSOR_TOPICS_LISTEN", "127.0.0.1:0")
        .env_remove("RUST_LOG")
        .env("TENSOR_TOPICS_LEASE_SECONDS", "3")
        .env_remove("TENSOR_TOPICS_DATABASE_URL")
        .envs(url_in(folder).map(|url| ("TENSOR_TOPICS_DATABASE_URL", url)))
        .stdin(Stdio::null());
    command
}

pub fn run(folder: &tempfile::TempDir, arguments: &[&str]) -> Result<String, String> {
    printed(command(folder, &[BINARY]).args(arguments))
}

/// Its output if it succeeded, and its error if not.
pub fn printed(command: &mut Command) -> Result<String, String> {
    let output = command.output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() {
        Ok(text(&output.stdout))
    } else {
        Err(text(&output.stderr))
    }
}

fn launch(
    folder: &tempfile::TempDir,
    program: &[&str],
    flags: &[String],
) -> Result<(Child, String), String> {
    let log = folder.path().join("log");
    let mut process = command(folder, program)
        .args(
            flags
                .first()
                .is_none_or(|first| first != "worker")
                .then_some("serve"),
        )
        .args(flags)
        .stderr(File::create(&log).unwrap())
        .spawn()
        .unwrap();
    for _ in 0..6000 {
        let text = std::fs::read_to_string(&log).unwrap();
        if let Some((url, _)) = text
            .split_once("listening on ")
            .and_then(|(_, rest)| rest.split_once([' ', '"']))
        {
            return Ok((process, url.to_owned()));
        }
        if process.try_wait().unwrap().is_some() {
            return Err(std::fs::read_to_string(&log).unwrap());
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    process.kill().and_then(|()| process.wait()).unwrap();
    panic!("the server did not start");
}

#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let mut tries = (0..12_000).inspect(|_| std::thread::sleep(Duration::from_millis(10)));
    assert!(tries.any(|_| holds()), "it never came to hold");
}

impl Server {
    pub fn start() -> Self {
        Self::with_flags(&[])
    }

    pub fn with_flags(flags: &[&str]) -> Self {
        Self::on(folder(), &[BINARY], flags)
    }

    /// For a test of what only SQLite has.
    pub fn on_sqlite(flags: &[&str]) -> Self {
        Self::on(tempfile::tempdir().unwrap(), &[BINARY], flags)
    }

    pub fn on(folder: tempfile::TempDir, program: &[&str], flags: &[&str]) -> Self {
        Self::try_on(folder, program, flags).unwrap_or_else(|(_, log)| panic!("it exited: {log}"))
    }

    /// If it exits, this gives the folder back, with the log.
    pub fn try_on(
        folder: tempfile::TempDir,
        program: &[&str],
        flags: &[&str],
    ) -> Result<Self, (tempfile::TempDir, String)> {
        let flags: Vec<String> = flags.iter().map(ToString::to_string).collect();
        let (process, url) = match launch(&folder, program, &flags) {
            Ok(launched) => launched,
            Err(log) => return Err((folder, log)),
        };
        let client = Client::builder()
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none());
        Ok(Self {
            process,
            url,
            folder,
            flags,
            key: None,
            client: client.timeout(Duration::from_secs(300)).build().unwrap(),
        })
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("log")).unwrap()
    }

    pub fn create_key(&self, arguments: &[&str]) -> Option<String> {
        Some(run(&self.folder, &[&["keys", "create"], arguments].concat()).unwrap())
    }

    /// Opens a connection, and sends the start of a request whose body never arrives whole.
    pub fn stall(&self, path: &str, content_type: &str, start: &str) -> std::net::TcpStream {
        let mut stream =
            std::net::TcpStream::connect(self.url.trim_start_matches("http://")).unwrap();
        let head = format!(
            "POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: {content_type}\r\n\
             Content-Length: 99999"
        );
        std::io::Write::write_all(&mut stream, format!("{head}\r\n\r\n{start}").as_bytes())
            .unwrap();
        stream
    }

    pub fn kill(&mut self) {
        self.process
            .kill()
            .and_then(|()| self.process.wait())
            .unwrap();
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.process.id());
        printed(Command::new("sh").args(["-c", &kill])).unwrap();
    }

    /// Sends SIGTERM, and says whether the exit was clean.
    pub fn terminate(&mut self) -> bool {
        self.signal("TERM");
        self.process.wait().unwrap().success()
    }

    pub fn restart(&mut self) {
        self.kill();
        (self.process, self.url) = launch(&self.folder, &[BINARY], &self.flags).unwrap();
    }

    pub fn database(&self) -> PathBuf {
        self.folder.path().join("data/tensor-topics.sqlite")
    }

    /// Runs a statement on the database from outside, and returns the number in its first row.
    pub fn sql(&self, statement: &'static str) -> Option<i64> {
        if let Some(url) = url_in(&self.folder) {
            return postgres::sql(&url, statement);
        }
        tokio::runtime::Runtime::new().unwrap().block_on(async {
            let pool = sqlx::SqlitePool::connect_with(
                sqlx::sqlite::SqliteConnectOptions::new().filename(self.database()),
            )
            .await
            .unwrap();
            let first = sqlx::query_scalar(statement)
                .fetch_all(&pool)
                .await
                .unwrap()
                .first()
                .copied();
            pool.close().await;
            first
        })
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.key.iter().fold(
            self.client.request(method, format!("{}{path}", self.url)),
            RequestBuilder::bearer_auth,
        )
    }

    pub fn post(&self, path: &str) -> RequestBuilder {
        self.request(Method::POST, path)
    }

    pub fn call(&self, method: Method, path: &str) -> Response {
        self.request(method, path).send().unwrap()
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Value {
        expect(200, self.call(Method::GET, path))
    }

    #[track_caller]
    pub fn text(&self, path: &str) -> String {
        self.call(Method::GET, path)
            .error_for_status()
            .unwrap()
            .text()
            .unwrap()
    }

    /// The value of a gauge, by its name without the prefix.
    pub fn metric(&self, name: &str) -> u64 {
        let prefix = format!("tensor_topics_{name} ");
        let text = self.text("/metrics");
        let value = text.lines().find_map(|line| line.strip_prefix(&prefix));
        value.unwrap().parse().unwrap()
    }

    pub fn change(&self, path: &str, fields: Value) -> Response {
        self.request(Method::PATCH, path)
            .json(&fields)
            .send()
            .unwrap()
    }

    pub fn share(&self, path: &str, shared: bool) -> Response {
        self.change(path, json!({"shared": shared}))
    }

    /// The id of the example study.
    pub fn upload_example(&self) -> String {
        id(&expect(
            201,
            self.post("/v1/tensors")
                .multipart(example_form())
                .send()
                .unwrap(),
        ))
    }

    /// The id of a tensor with no structure.
    pub fn upload_noise(&self, rows: usize) -> String {
        id(&expect(
            201,
            self.post("/v1/tensors").body(noise(rows)).send().unwrap(),
        ))
    }

    /// Without a content type, as `curl -d` sends it.
    pub fn submit(&self, tensor: &str, mut fields: Value) -> Response {
        fields["tensor_id"] = tensor.into();
        self.post("/v1/jobs")
            .body(fields.to_string())
            .send()
            .unwrap()
    }

    pub fn wait(&self, job: &str) -> Value {
        expect(
            200,
            self.request(Method::GET, &format!("/v1/jobs/{job}"))
                .header("Prefer", "wait=250")
                .send()
                .unwrap(),
        )
    }

    /// The path of a job that has succeeded.
    #[track_caller]
    pub fn fit(&self, tensor: &str, fields: Value) -> String {
        let job = self.wait(&id(&expect(202, self.submit(tensor, fields))));
        assert_eq!(job["status"], "succeeded", "{job}");
        format!("/v1/jobs/{}", id(&job))
    }

    /// The path of an analysis of the fit at `path`, once it has succeeded.
    #[track_caller]
    pub fn analyse(&self, path: &str, mut fields: Value) -> String {
        let fit = self.get(path);
        fields["fit_id"] = fit["id"].clone();
        self.fit(fit["tensor_id"].as_str().unwrap(), fields)
    }

    /// The id of a running job that would take minutes: high ranks on noise, to an unreachable
    /// tolerance.
    pub fn start_long_job(&self) -> String {
        let tensor = self.upload_noise(60_000);
        let job = id(&expect(202, self.submit(&tensor, long_fit())));
        self.until_running(&job);
        job
    }

    pub fn until_running(&self, job: &str) {
        eventually(|| {
            let job = self.get(&format!("/v1/jobs/{job}"));
            job["status"] != "queued" && job["progress"]["stage"] != "loading"
        });
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}

pub fn long_fit() -> Value {
    json!({"ranks": [30, 30, 40], "max_iterations": 100_000, "tolerance": 1e-15})
}

pub fn small_fit() -> Value {
    json!({"ranks": [2, 3, 4]})
}

/// A long table with no structure.
pub fn noise(rows: usize) -> String {
    use rand::{RngExt, SeedableRng};
    let mut rng = rand::rngs::ChaCha8Rng::seed_from_u64(0);
    let mut below = |end: u32| rng.random_range(0..end);
    (0..rows).fold("a,b,c\n".to_owned(), |table, _| {
        table + &format!("s{},d{},t{}\n", below(400), below(200), below(3000))
    })
}

pub fn file(text: &str) -> Part {
    Part::text(text.to_owned()).file_name("counts.csv")
}

pub fn example_form() -> Form {
    Form::new()
        .text("mode2", "day")
        .part("table", file(COUNTS))
        .part("metadata", file(SAMPLES))
        .text("mode1", "subject")
}

#[track_caller]
pub fn expect(status: u16, response: Response) -> Value {
    let found = response.status().as_u16();
    let text = response.text().unwrap();
    assert_eq!(found, status, "{text}");
    serde_json::from_str(&text).unwrap_or(Value::Null)
}

#[track_caller]
pub fn expect_problem(status: u16, code: &str, phrase: &str, response: Response) {
    assert_eq!(
        response.headers()["content-type"],
        "application/problem+json"
    );
    let problem = expect(status, response);
    assert!(
        problem["status"] == status && problem["title"].is_string() && problem["code"] == code,
        "{problem}"
    );
    assert!(
        problem["detail"].as_str().unwrap().contains(phrase),
        "{problem}"
    );
}

pub fn id(resource: &Value) -> String {
    resource["id"].as_str().unwrap().to_owned()
}

pub fn parsed<T: serde::de::DeserializeOwned>(value: &Value) -> T {
    serde_json::from_value(value.clone()).unwrap()
}
