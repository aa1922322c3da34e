//! The real binary, over loopback, with a real SQLite file.

mod access;
mod analyses;
mod durability;
mod exports;
mod gateway;
mod individuals;
mod jobs;
mod library;
mod limits;
mod operations;
mod parts;
mod predictions;
mod results;
mod routes;
mod server;
mod tensors;
mod time;
