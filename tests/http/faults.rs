//! Makes each write to the database go wrong in turn, and then looks at what a new server finds.

use std::collections::BTreeMap;
use std::fs;

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use reqwest::Method;
use reqwest::blocking::RequestBuilder;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::recordings;
use crate::server::*;

const CALLS: [&str; 3] = ["pwrite64", "fsync", "ftruncate"];
/// In strace's words, with `N` for the number of the call. A plus fails all later ones too.
const FAULTS: [&str; 4] = [
    "error=EIO:when=N",
    "error=ENOSPC:when=N",
    "error=EIO:when=N+",
    "signal=KILL:when=N",
];

/// What the client was told.
#[derive(Default)]
struct Acknowledged {
    tensor: Option<String>,
    job: Option<String>,
    /// `None` until a deletion is sent, and false if it got no clear answer.
    deletion: Option<bool>,
}

/// The first release's database, which has every migration ahead of it.
fn old_database() -> (Vec<u8>, String) {
    let recording = recordings::root().join("format-1");
    let bytes = recordings::unpacked(recording.join("backup.sqlite.gz"));
    (bytes, parsed(&recordings::answers(&recording)["key"]))
}

fn folder_with(database: &[u8]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("data")).unwrap();
    fs::write(folder.path().join("data/tensor-topics.sqlite"), database).unwrap();
    folder
}

/// `None` if the server has died or says that its storage failed.
fn try_to(request: RequestBuilder) -> Option<Value> {
    let response = request.send().ok()?;
    let status = response.status();
    let answer: Value = serde_json::from_str(&response.text().ok()?).unwrap_or_default();
    let is_storage = answer["code"]
        .as_str()
        .is_some_and(|code| code.starts_with("storage_"));
    assert!(status.is_success() || is_storage, "{answer}");
    status.is_success().then_some(answer)
}

/// An upload, a job's life and a deletion, as far as they get.
fn work(server: &Server, told: &mut Acknowledged) -> Option<()> {
    let tensor = id(&try_to(
        server.post("/v1/tensors").multipart(example_form()),
    )?);
    told.tensor = Some(tensor.clone());
    let fields = json!({"tensor_id": tensor, "ranks": [2, 3, 4], "method": "hosvd"});
    let job = id(&try_to(server.post("/v1/jobs").json(&fields))?);
    let wait = server.request(Method::GET, &format!("/v1/jobs/{job}"));
    told.job = Some(job);
    let job = try_to(wait.header("Prefer", "wait=2"))?;
    assert_ne!(job["status"], "failed", "{job}");
    if job["status"] == "succeeded" {
        told.deletion = Some(false);
        try_to(server.request(
            Method::DELETE,
            &format!("/v1/tensors/{tensor}?cascade=true"),
        ))?;
        told.deletion = Some(true);
    }
    Some(())
}

/// A digest of the content of every tensor and job, once all jobs have ended.
fn contents(server: &Server) -> BTreeMap<String, u32> {
    let items = |route| server.get(route)["items"].as_array().unwrap().clone();
    let digest = |path: String| crc32fast::hash(server.text(&path).as_bytes());
    let tensors = items("/v1/tensors").into_iter().map(|tensor| {
        (
            id(&tensor),
            digest(format!("/v1/tensors/{}/entries", id(&tensor))),
        )
    });
    let jobs = items("/v1/jobs").into_iter().map(|job| {
        let job = server.wait(&id(&job));
        let content = match job["status"] == "succeeded" && job["kind"] == "fit" {
            true => digest(format!("/v1/jobs/{}/factors", id(&job))),
            false => crc32fast::hash(job["status"].to_string().as_bytes()),
        };
        (id(&job), content)
    });
    tensors.chain(jobs).collect()
}

struct Trial {
    database: Vec<u8>,
    key: Option<String>,
    /// The contents without a fault: what was there before, and the new tensor and job.
    old: BTreeMap<String, u32>,
    new: [u32; 2],
}

impl Trial {
    fn prepare() -> Self {
        let (database, key) = old_database();
        let mut server = Server::on(folder_with(&database), &[BINARY], &[]);
        server.key = Some(key);
        let old = contents(&server);
        let tensor = server.upload_example();
        let job = server.fit(&tensor, json!({"ranks": [2, 3, 4], "method": "hosvd"}));
        let all = contents(&server);
        Self {
            database,
            key: server.key.clone(),
            old,
            new: [all[&tensor], all[&job[9..]]],
        }
    }

    /// False if the work ended before the fault was due.
    fn run(&self, call: &str, fault: &str) -> bool {
        let folder = folder_with(&self.database);
        let trace = folder.path().join("trace");
        let flags = [
            format!("--output={}", trace.display()),
            format!("--trace={call}"),
            format!("--inject={call}:{fault}"),
        ];
        let program = ["strace", "-Df", &flags[0], &flags[1], &flags[2], BINARY];
        let mut told = Acknowledged::default();
        let (mut server, is_struck) = match Server::try_on(folder, &program, &[]) {
            Ok(mut server) => {
                server.key.clone_from(&self.key);
                work(&server, &mut told);
                let is_dead = try_to(server.request(Method::GET, "/healthz")).is_none();
                server.restart();
                (
                    server,
                    is_dead || fs::read_to_string(trace).unwrap().contains("INJECTED"),
                )
            }
            Err((folder, _)) => (Server::on(folder, &[BINARY], &[]), true),
        };
        server.key.clone_from(&self.key);
        self.inspect(&server, told);
        is_struck
    }

    fn inspect(&self, server: &Server, told: Acknowledged) {
        let mut found = contents(server);
        for (id, digest) in &self.old {
            assert_eq!(found.remove(id), Some(*digest), "the old item {id}");
        }
        assert!(
            found.values().all(|digest| self.new.contains(digest)),
            "half-made"
        );
        match told.deletion {
            None => {
                let mut acknowledged = told.tensor.iter().chain(&told.job);
                assert!(acknowledged.all(|id| found.contains_key(id)), "lost");
            }
            Some(false) => assert_ne!(found.len(), 1, "half-deleted"),
            Some(true) => assert!(found.is_empty(), "not deleted"),
        }
        let orphans = "SELECT count(*) FROM blobs WHERE id NOT IN
            (SELECT blob_id FROM tensors UNION SELECT blob_id FROM jobs WHERE blob_id IS NOT NULL)";
        assert_eq!(server.sql(orphans), Some(0));
        run(&server.folder, &["check"]).unwrap();
    }
}

/// The seed decides which kind of fault each call gets. With `FAULT_STRIDE`, only one write in so
/// many gets one.
#[test]
#[ignore = "needs strace"]
fn a_fault_at_any_write_loses_nothing_and_leaves_nothing_half_made() {
    let seed = std::env::var("SEED").map_or(0, |seed| seed.parse().unwrap());
    let stride = std::env::var("FAULT_STRIDE").map_or(1, |stride| stride.parse().unwrap());
    let trial = Trial::prepare();
    let sweep = |lane: u64| {
        let mut rng = ChaCha8Rng::seed_from_u64(2 * seed + lane);
        CALLS.map(|call| {
            let stride = if call == CALLS[0] { stride } else { 1 };
            let numbers = (1 + seed % stride + lane * stride..).step_by(2 * stride as usize);
            let struck = numbers.take_while(|number| {
                let fault = FAULTS.choose(&mut rng).unwrap();
                let fault = fault.replace("=N", &format!("={number}"));
                println!("{call}:{fault}");
                trial.run(call, &fault)
            });
            struck.count()
        })
    };
    let [odd, even] = std::thread::scope(|scope| {
        [0, 1]
            .map(|lane| scope.spawn(move || sweep(lane)))
            .map(|lane| lane.join().unwrap())
    });
    let [writes, syncs, truncations] = [0, 1, 2].map(|call| odd[call] + even[call]);
    println!("struck {writes} writes, {syncs} syncs and {truncations} truncations");
    assert!(writes * stride as usize > 100 && syncs > 10 && truncations > 0);
}
