//! What was written against a release keeps working, and what a release stored still opens.
//!
//! Each release has a folder here that is never edited, and a database in `fixtures/databases`.

mod command_line;
mod compatibility;
mod database;
mod openapi;
#[path = "format_1/program.rs"]
mod program_of_format_1;
#[path = "format_2/program.rs"]
mod program_of_format_2;
#[path = "../http/recordings.rs"]
mod recordings;
#[expect(dead_code, reason = "the HTTP tests use the rest")]
#[path = "../http/server.rs"]
mod server;
