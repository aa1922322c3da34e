//! The server's settings. Every flag has an environment twin.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use axum::http::{HeaderName, HeaderValue, Uri};
use clap::builder::{BoolishValueParser, PathBufValueParser, TypedValueParser};
use clap::{Args, FromArgMatches};
use ipnet::IpNet;
use read::{Limits, Meter};

use crate::access::parse_name;
use crate::memory::Budget;
use crate::store::{DatabaseUrl, Place};

/// OpenBLAS ends the process when more threads call it than it was built for.
const MOST_THREADS: u16 = 48;
const MOST_WORKERS: u16 = 16;

#[derive(Clone, Debug, clap::Args)]
pub struct Config {
    /// The address and port to serve on
    #[arg(long, env = "TENSOR_TOPICS_LISTEN", default_value = "127.0.0.1:8080")]
    pub listen: SocketAddr,
    #[command(flatten)]
    pub storage: Storage,
    #[command(flatten)]
    pub work: Work,
    /// Delete jobs that ended this many days ago, and tensors as old that have no job [default:
    /// keep all]
    #[arg(long, env = "TENSOR_TOPICS_RETENTION_DAYS", value_parser = parse_days)]
    pub retention_days: Option<f64>,
    #[command(flatten)]
    pub access: Access,
    #[command(flatten)]
    pub gateway: Gateway,
    #[command(flatten)]
    pub bounds: Bounds,
    #[command(flatten)]
    pub upload_limits: UploadLimits,
}

#[derive(Clone, Debug, clap::Args)]
pub struct WorkerConfig {
    /// An address and port for /healthz, /readyz and /metrics [default: none]
    #[arg(long, env = "TENSOR_TOPICS_LISTEN")]
    pub listen: Option<SocketAddr>,
    #[command(flatten)]
    pub storage: Storage,
    #[command(flatten)]
    pub work: Work,
}

/// What a server and a worker have in common.
#[derive(Clone, Debug, clap::Args)]
pub struct Work {
    /// How many jobs this process runs at once. A server on PostgreSQL can have 0
    #[arg(long, env = "TENSOR_TOPICS_WORKERS", default_value_t = 2)]
    #[arg(value_parser = clap::value_parser!(u16).range(0..=i64::from(MOST_WORKERS)))]
    pub workers: u16,
    #[command(flatten)]
    pub threads: Threads,
    /// Memory for all jobs, requests and the cache [default: two thirds of the container's or the
    /// machine's]
    #[arg(long, env = "TENSOR_TOPICS_MEMORY_BYTES")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    memory_bytes: Option<u64>,
    /// The most of that to keep recently used tensors and results in [default: an eighth of the
    /// container's or the machine's, up to 2 GiB]
    #[arg(long, env = "TENSOR_TOPICS_CACHE_BYTES")]
    cache_bytes: Option<u64>,
    /// On PostgreSQL, how long this process may be silent before its jobs go to others
    #[arg(long, env = "TENSOR_TOPICS_LEASE_SECONDS", default_value_t = 20)]
    #[arg(value_parser = clap::value_parser!(u16).range(2..=3600))]
    lease_seconds: u16,
    /// How to write the log
    #[arg(long, env = "TENSOR_TOPICS_LOG_FORMAT", default_value = "text")]
    pub log_format: LogFormat,
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Threads {
    /// How many threads compute [default: the CPUs that the process may use]
    #[arg(long, env = "TENSOR_TOPICS_THREADS")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=i64::from(MOST_THREADS)))]
    threads: Option<u16>,
}

#[derive(Clone, Debug, clap::Args)]
pub struct Storage {
    /// The folder of the database, or with --database-url only of a server's temporary files
    #[arg(
        long,
        env = "TENSOR_TOPICS_DATA_DIR",
        default_value = "./data",
        value_parser = path_parser(),
        global = true
    )]
    pub data_dir: PathBuf,
    /// A PostgreSQL database to use, such as postgres://USER:PASSWORD@HOST/DATABASE
    #[arg(
        long,
        env = "TENSOR_TOPICS_DATABASE_URL",
        hide_env_values = true,
        global = true
    )]
    database_url: Option<DatabaseUrl>,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Access")]
pub struct Access {
    /// Until an API key is made, obey everyone who can reach the server, and not only its own user
    #[arg(
        long,
        env = "TENSOR_TOPICS_ALLOW_UNAUTHENTICATED",
        value_parser = BoolishValueParser::new(),
    )]
    pub allow_unauthenticated: bool,
    /// A header in which a trusted proxy names the user, such as X-Forwarded-User
    #[arg(
        long,
        env = "TENSOR_TOPICS_IDENTITY_HEADER",
        requires = "trusted_proxy"
    )]
    pub identity_header: Option<HeaderName>,
    /// Users of that header who see and control everything
    #[arg(
        long,
        env = "TENSOR_TOPICS_ADMIN",
        value_delimiter = ',',
        requires = "identity_header",
        value_parser = parse_name,
    )]
    pub admin: Vec<String>,
    /// Host names that requests without a key may use, beside localhost and addresses
    #[arg(
        long,
        env = "TENSOR_TOPICS_ALLOWED_HOST",
        value_delimiter = ',',
        value_parser = parse_host,
    )]
    pub allowed_host: Vec<String>,
}

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Gateway")]
pub struct Gateway {
    /// The path that the gateway serves this under, such as /topics
    #[arg(
        long,
        env = "TENSOR_TOPICS_BASE_PATH",
        default_value = "/",
        value_parser = parse_base_path,
    )]
    pub base_path: String,
    /// Addresses or networks whose identity and X-Forwarded headers are believed
    #[arg(
        long,
        env = "TENSOR_TOPICS_TRUSTED_PROXY",
        value_delimiter = ',',
        value_parser = parse_network,
    )]
    pub trusted_proxy: Vec<IpNet>,
    /// Origins whose pages may call the API, such as https://dashboards.example.org
    #[arg(
        long,
        env = "TENSOR_TOPICS_CORS_ORIGIN",
        value_delimiter = ',',
        value_parser = parse_origin,
    )]
    pub cors_origin: Vec<HeaderValue>,
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Limits on work")]
pub struct Bounds {
    /// Jobs that may wait at once
    #[arg(long, env = "TENSOR_TOPICS_MAX_QUEUED_JOBS", default_value_t = 10_000)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub max_queued_jobs: u32,
    /// Jobs of one owner that may wait at once
    #[arg(
        long,
        env = "TENSOR_TOPICS_MAX_QUEUED_JOBS_PER_OWNER",
        default_value_t = 1000
    )]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub max_queued_jobs_per_owner: u32,
    /// The longest that a job may run
    #[arg(long, env = "TENSOR_TOPICS_JOB_TIMEOUT_SECONDS", default_value_t = 6 * 3600)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub job_timeout_seconds: u32,
    /// The longest that a request may send nothing, or wait for memory
    #[arg(
        long,
        env = "TENSOR_TOPICS_STALL_TIMEOUT_SECONDS",
        default_value_t = 60
    )]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub stall_timeout_seconds: u32,
}

#[derive(Clone, Copy, Debug, clap::Args)]
#[command(next_help_heading = "Limits on one upload")]
pub struct UploadLimits {
    /// Bytes in a request's body
    #[arg(
        long,
        env = "TENSOR_TOPICS_MAX_UPLOAD_BYTES",
        default_value_t = Limits::DEFAULT.max_upload_bytes,
    )]
    max_upload_bytes: u64,
    /// Bytes that one compressed or binary file expands to
    #[arg(
        long,
        env = "TENSOR_TOPICS_MAX_EXPANDED_BYTES",
        default_value_t = Limits::DEFAULT.max_expanded_bytes,
    )]
    max_expanded_bytes: u64,
    /// Values above zero, before repeats are summed
    #[arg(long, env = "TENSOR_TOPICS_MAX_NONZEROS", default_value_t = Limits::DEFAULT.max_nonzeros)]
    max_nonzeros: u32,
    /// Labels in one mode
    #[arg(long, env = "TENSOR_TOPICS_MAX_LABELS", default_value_t = Limits::DEFAULT.max_labels)]
    max_labels: u32,
    /// Bytes in one label
    #[arg(
        long,
        env = "TENSOR_TOPICS_MAX_LABEL_BYTES",
        default_value_t = Limits::DEFAULT.max_label_bytes,
    )]
    max_label_bytes: u32,
}

impl Config {
    /// For one client on this machine. The environment can set its limits, but not who reaches it.
    pub fn private(data_dir: PathBuf) -> Result<Self, clap::Error> {
        let command = Self::augment_args(clap::Command::new("private-server"));
        let config = Self::from_arg_matches(&command.try_get_matches_from([""])?)?;
        Ok(Self {
            listen: (Ipv4Addr::LOCALHOST, 0).into(),
            storage: Storage {
                data_dir,
                database_url: None,
            },
            work: Work {
                workers: config.work.workers.max(1),
                ..config.work
            },
            retention_days: None,
            access: Access::default(),
            gateway: Gateway::default(),
            ..config
        })
    }
}

impl UploadLimits {
    /// For a command, which has all the memory to itself.
    pub fn on_this_machine(&self) -> Limits {
        self.with(crate::machine::memory_limit().map_or(Meter::UNLIMITED, Meter::up_to))
    }

    pub fn with(self, memory: Meter) -> Limits {
        Limits {
            max_upload_bytes: self.max_upload_bytes,
            max_expanded_bytes: self.max_expanded_bytes,
            max_nonzeros: self.max_nonzeros,
            max_labels: self.max_labels,
            max_label_bytes: self.max_label_bytes,
            memory,
        }
    }
}

impl Threads {
    pub fn count(self) -> usize {
        let available = std::thread::available_parallelism().map_or(1, usize::from);
        self.threads
            .map_or(available.min(MOST_THREADS.into()), usize::from)
    }

    pub fn pool(self) -> rayon::ThreadPoolBuilder {
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.count())
            .thread_name(|index| format!("compute-{index}"))
    }
}

impl Storage {
    pub fn place(&self) -> Place {
        let folder = || Place::Folder(self.data_dir.clone());
        self.database_url
            .clone()
            .map_or_else(folder, Place::Postgres)
    }
}

impl Work {
    pub fn lease(&self) -> Duration {
        Duration::from_secs(self.lease_seconds.into())
    }

    /// Where the system gives no limit, work has none.
    pub fn budget(&self, patience: Duration) -> Arc<Budget> {
        let limit = crate::machine::memory_limit().unwrap_or(i64::MAX as u64);
        Budget::new(
            self.memory_bytes.unwrap_or(limit / 3 * 2),
            self.cache_bytes.unwrap_or((limit / 8).min(2 << 30)),
            patience,
        )
    }
}

impl Bounds {
    pub fn patience(&self) -> Duration {
        Duration::from_secs(self.stall_timeout_seconds.into())
    }
}

/// A URL would become a folder's name, and show its password in errors.
pub fn path_parser() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| match DatabaseUrl::may_be(&path.to_string_lossy()) {
        true => Err("give a path here, and a database's URL in --database-url"),
        false => Ok(path),
    })
}

fn parse_days(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|days| (1e-5..=36_500.0).contains(days))
        .ok_or("give from 0.00001 to 36500 days".into())
}

fn parse_network(text: &str) -> Result<IpNet, String> {
    let network = text
        .trim()
        .parse()
        .or_else(|_| text.trim().parse::<IpAddr>().map(IpNet::from));
    network.map_err(|_| "give an address, or a network such as 10.0.0.0/8".into())
}

fn parse_host(text: &str) -> Result<String, String> {
    let is_name = !text.trim().is_empty()
        && text
            .trim()
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
    is_name
        .then(|| text.trim().to_ascii_lowercase())
        .ok_or("give a host name without scheme or port".into())
}

/// As browsers send it.
fn parse_origin(text: &str) -> Result<HeaderValue, String> {
    let origin = || {
        let uri: Uri = text
            .trim()
            .to_ascii_lowercase()
            .parse()
            .ok()
            .filter(|uri: &Uri| uri.path() == "/")?;
        let scheme = uri.scheme_str()?;
        let host = uri.host().filter(|host| !host.contains('*'))?;
        let port = uri
            .port_u16()
            .filter(|&port| ![("http", 80), ("https", 443)].contains(&(scheme, port)));
        format!(
            "{scheme}://{host}{}",
            port.map(|port| format!(":{port}")).unwrap_or_default()
        )
        .parse()
        .ok()
    };
    origin().ok_or(
        "give one origin with its scheme and no path, such as https://dashboards.example.org"
            .into(),
    )
}

/// Without a slash at the end, so that the root is empty.
pub fn parse_base_path(text: &str) -> Result<String, String> {
    let segments: Vec<&str> = text
        .split('/')
        .filter(|segment| !segment.is_empty())
        .collect();
    let is_plain = |segment: &&str| {
        !segment.starts_with('.')
            && segment
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "-._~".contains(c))
    };
    if !segments.iter().all(is_plain) {
        return Err("use letters, digits, and - . _ ~ between slashes".into());
    }
    // The routes answer with and without the base path, so it must not look like one of them.
    match segments[..] {
        [
            first @ ("v1" | "docs" | "assets" | "healthz" | "readyz" | "metrics" | "openapi.yaml"),
            ..,
        ] => Err(format!(
            "/{first} is one of the server's own paths: begin with another name"
        )),
        _ => Ok(segments
            .iter()
            .map(|segment| format!("/{segment}"))
            .collect()),
    }
}
