//! What a release stored still opens. Each has a database in `fixtures/databases`.

mod database;
#[path = "../http/recordings.rs"]
mod recordings;
#[expect(dead_code, reason = "the HTTP tests use the rest")]
#[path = "../http/server.rs"]
mod server;
