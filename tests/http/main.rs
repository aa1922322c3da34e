//! The real binary, over loopback, with a real SQLite file.

mod durability;
mod jobs;
mod predictions;
mod results;
mod routes;
mod server;
mod tensors;
