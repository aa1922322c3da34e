//! The real binary, over loopback, with a real SQLite file. With `TEST_DATABASE_URL`, it has a
//! database on that PostgreSQL server instead.

mod access;
mod account;
mod analyses;
mod caching;
mod command;
mod damage;
mod dashboards;
mod documents;
mod durability;
mod exports;
mod faults;
mod gateway;
mod given;
mod individuals;
mod jobs;
mod library;
mod limits;
mod machines;
mod memory;
mod names;
mod operations;
mod outcomes;
mod parts;
mod predictions;
mod questions;
mod recordings;
mod results;
mod routes;
mod saved;
mod screens;
mod server;
mod sharing;
mod tensors;
mod time;
