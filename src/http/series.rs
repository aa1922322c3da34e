//! Fits of one name and one owner are a series. `@NAME` stands for the newest of the caller's own,
//! and `OWNER@NAME` for that of anyone's.

use engine::phrase::quoted;
use uuid::Uuid;

use super::Server;
use super::problem::{Code, Result};
use crate::access::Caller;

/// `None` unless the `text` names a series.
pub async fn newest(server: &Server, caller: &Caller, text: &str) -> Result<Option<Uuid>> {
    // An owner can be an email address.
    let own = text.strip_prefix('@').map(|name| ("", name));
    let Some((owner, name)) = own.or_else(|| text.rsplit_once('@')) else {
        return Ok(None);
    };
    let owner = match owner {
        "" => caller.owner.clone(),
        other => Some(other.to_owned()),
    };
    let found = server.store.newest_fit(caller, &owner, name).await?;
    found.map(Some).ok_or_else(|| {
        Code::NotFound.because(format!(
            "no fit that you may see in the series {} has succeeded: submit one with that `name`, or write OWNER@NAME for someone else's",
            quoted(text)
        ))
    })
}
