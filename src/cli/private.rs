//! A server for one client program, which starts it and holds its standard input.

use std::io;

use anyhow::Context;

use crate::access::{Role, new_key};
use crate::config::Config;
use crate::draft::Draft;
use crate::store::{Keys, Place};

/// The system closes standard input however the client ends, even if it is killed.
pub async fn serve(stop: impl Future<Output = ()>) -> anyhow::Result<()> {
    let folder = Draft::new().context("cannot make a temporary folder: set TMPDIR")?;
    let data = folder.path().join("data");
    let key = new_key();
    let keys = Keys::open(&Place::Folder(data.clone()), true).await?;
    keys.add("private", "private", Role::Admin, &key).await?;
    keys.close().await;

    let abandoned = tokio::task::spawn_blocking(|| io::copy(&mut io::stdin(), &mut io::sink()));
    let stop = async {
        tokio::select! {
            _ = abandoned => {}
            () = stop => {}
        }
    };
    let announce = |url: &str| {
        let line = serde_json::json!({"url": url, "key": key});
        // If the client has gone already, so has standard input.
        drop(io::Write::write_all(
            &mut io::stdout(),
            format!("{line}\n").as_bytes(),
        ));
    };
    crate::app::serve(Config::private(data)?, announce, stop).await
}
