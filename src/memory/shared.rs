//! The values that jobs and requests share, which are also the cache.

use std::any::{Any, TypeId};
use std::sync::Arc;

use uuid::Uuid;

/// Keeps the search of the list short.
const MOST_ENTRIES: usize = 1024;

/// What a value is of. A value never changes, so one that is found is never stale.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Key {
    /// Of a tensor or a job.
    pub id: Uuid,
    /// Tells apart several values of one type.
    pub variant: String,
}

impl From<Uuid> for Key {
    fn from(id: Uuid) -> Self {
        Self {
            id,
            variant: String::new(),
        }
    }
}

/// Each allowance that uses the value holds this too.
pub struct Entry {
    pub key: (Key, TypeId),
    pub value: Arc<dyn Any + Send + Sync>,
    pub bytes: u64,
}

fn is_in_use(entry: &Arc<Entry>) -> bool {
    Arc::strong_count(entry) > 1
}

/// One value can hold another, as a tensor holds its labels.
fn can_be_freed(entry: &Arc<Entry>) -> bool {
    !is_in_use(entry) && Arc::strong_count(&entry.value) == 1
}

/// From the least recently used, each with whether it is worth keeping.
#[derive(Default)]
pub struct Shared(Vec<(Arc<Entry>, bool)>);

impl Shared {
    fn entries(&self) -> impl DoubleEndedIterator<Item = &Arc<Entry>> {
        self.0.iter().map(|(entry, _)| entry)
    }

    pub fn bytes(&self) -> u64 {
        self.entries().map(|entry| entry.bytes).sum()
    }

    pub fn bytes_in_use(&self) -> u64 {
        self.entries()
            .filter(|entry| is_in_use(entry))
            .map(|entry| entry.bytes)
            .sum()
    }

    pub fn find(&mut self, key: &(Key, TypeId)) -> Option<Arc<Entry>> {
        let at = self
            .0
            .iter()
            .rposition(|(entry, is_kept)| *is_kept && entry.key == *key)?;
        self.0[at..].rotate_left(1);
        self.entries().next_back().cloned()
    }

    pub fn insert(&mut self, entry: Arc<Entry>) {
        self.0.push((entry, true));
    }

    /// Those that are in use count until they no longer are.
    pub fn forget(&mut self, id: Uuid) {
        self.0
            .iter_mut()
            .for_each(|(entry, is_kept)| *is_kept &= entry.key.0.id != id);
    }

    pub fn remove_oldest(&mut self) -> Option<Arc<Entry>> {
        let at = self.entries().position(can_be_freed)?;
        Some(self.0.remove(at).0)
    }

    /// One that does not belong in a cache with so much `room`.
    pub fn remove_surplus(&mut self, mut room: u64) -> Option<Arc<Entry>> {
        let is_crowded = self.0.len() > MOST_ENTRIES;
        let at = self.0.iter().rposition(|(entry, is_kept)| {
            let left = room.checked_sub(entry.bytes).filter(|_| *is_kept);
            room = left.filter(|_| !is_in_use(entry)).unwrap_or(room);
            left.is_none() && can_be_freed(entry)
        });
        match at {
            Some(at) => Some(self.0.remove(at).0),
            None => is_crowded.then(|| self.remove_oldest())?,
        }
    }
}
