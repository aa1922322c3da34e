//! The real binary, over loopback, with a real SQLite file.

mod access;
mod analyses;
mod command;
mod durability;
mod exports;
mod gateway;
mod individuals;
mod jobs;
mod library;
mod limits;
mod names;
mod operations;
mod parts;
mod predictions;
mod questions;
mod results;
mod routes;
mod server;
mod tensors;
mod time;
