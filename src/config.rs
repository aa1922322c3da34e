//! The server's settings. Every flag has an environment twin.

use std::net::SocketAddr;
use std::path::PathBuf;

use crate::ingest::Limits;

/// OpenBLAS ends the process when more threads call it than it was built for.
const MOST_THREADS: u16 = 48;
const MOST_WORKERS: u16 = 16;

#[derive(Clone, Debug, clap::Args)]
pub struct Config {
    /// The address and port to serve on
    #[arg(long, env = "TENSOR_TOPICS_LISTEN", default_value = "127.0.0.1:8080")]
    pub listen: SocketAddr,
    /// The folder for the database, made if absent
    #[arg(long, env = "TENSOR_TOPICS_DATA_DIR", default_value = "./data")]
    pub data_dir: PathBuf,
    /// How many jobs run at once
    #[arg(long, env = "TENSOR_TOPICS_WORKERS", default_value_t = 2)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=i64::from(MOST_WORKERS)))]
    pub workers: u16,
    /// The size of the compute pool that the jobs share [default: the CPUs that the process may use]
    #[arg(long, env = "TENSOR_TOPICS_THREADS")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=i64::from(MOST_THREADS)))]
    threads: Option<u16>,
    /// Memory for keeping recently used tensors decoded
    #[arg(long, env = "TENSOR_TOPICS_CACHE_BYTES", default_value_t = 2 << 30)]
    pub cache_bytes: u64,
    #[command(flatten)]
    pub limits: Limits,
}

impl Config {
    pub fn threads(&self) -> usize {
        let available = std::thread::available_parallelism().map_or(1, usize::from);
        self.threads.map_or(available.min(MOST_THREADS.into()), usize::from)
    }
}
