//! The files of a preview, kept for a while so that other options can be tried without sending
//! them again.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use engine::phrase::quoted;
use read::{FILES, FileDigest, Source, UNSORTED};
use uuid::Uuid;

use super::problem::{Code, Result};
use crate::access::Caller;
use crate::lock;

const LIFETIME: Duration = Duration::from_secs(30 * 60);
const MOST_SETS: usize = 32;

/// Those of one request. They are deleted once nothing refers to them.
#[derive(Clone, Default)]
pub struct Files {
    pub sources: Vec<Source>,
    /// One for each of those.
    pub digests: Vec<FileDigest>,
}

impl Files {
    /// Their digests, whatever order they came in.
    pub fn in_order(&self) -> Vec<FileDigest> {
        let mut digests = self.digests.clone();
        digests.sort_by_key(|own| {
            (
                FILES.iter().position(|field| *field == own.field),
                own.name.clone(),
            )
        });
        digests
    }

    pub fn has_unsorted(&self) -> bool {
        self.sources.iter().any(|file| file.field == UNSORTED)
    }

    /// Each in another field, or else left out.
    pub fn in_fields(self, fields: impl Iterator<Item = Option<&'static str>>) -> Self {
        let files = self.sources.into_iter().zip(self.digests).zip(fields);
        let moved = files.filter_map(|((source, digest), field)| {
            Some((
                source.in_field(field?),
                FileDigest {
                    field: field?.into(),
                    ..digest
                },
            ))
        });
        let (sources, digests) = moved.unzip();
        Self { sources, digests }
    }

    fn bytes(&self) -> u64 {
        self.digests.iter().map(|digest| digest.bytes).sum()
    }
}

struct Entry {
    id: Uuid,
    owner: Option<String>,
    files: Files,
}

/// From the oldest, which is the first to go when there is no room.
#[derive(Default)]
pub struct HeldFiles(Mutex<VecDeque<Entry>>);

impl HeldFiles {
    /// All that is held stays within `most_bytes`.
    pub fn hold(self: &Arc<Self>, files: Files, caller: &Caller, most_bytes: u64) -> Uuid {
        let id = Uuid::new_v4();
        let owner = caller.owner.clone();
        let mut entries = lock(&self.0);
        entries.push_back(Entry { id, owner, files });
        while entries.len() > MOST_SETS
            || entries.iter().map(|entry| entry.files.bytes()).sum::<u64>() > most_bytes
        {
            entries.pop_front();
        }
        let held = Arc::downgrade(self);
        tokio::spawn(async move {
            tokio::time::sleep(LIFETIME).await;
            if let Some(held) = held.upgrade() {
                lock(&held.0).retain(|entry| entry.id != id);
            }
        });
        id
    }

    pub fn get(&self, id: &str, caller: &Caller) -> Result<Files> {
        let entries = lock(&self.0);
        let is_wanted = |entry: &&Entry| id.parse() == Ok(entry.id) && entry.owner == caller.owner;
        let found = entries.iter().find(is_wanted);
        found.map(|entry| entry.files.clone()).ok_or_else(|| {
            Code::NotFound.because(format!(
                "`held`: no files are held as {}, or not any longer: send the files again",
                quoted(id)
            ))
        })
    }
}
