//! Recently used tensors, decoded.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use engine::internals::TensorInternals;
use engine::tensor::Tensor;
use uuid::Uuid;

pub struct Cache {
    budget: u64,
    /// Most recently used first.
    entries: Mutex<Vec<Entry>>,
    /// Held while decoding, so that jobs that start together make one copy.
    pub loading: tokio::sync::Mutex<()>,
}

struct Entry {
    id: Uuid,
    /// Finds a tensor over the budget for as long as some job holds it anyway.
    shared: Weak<Tensor>,
    kept: Option<Arc<Tensor>>,
}

/// Keeps the search of the list short.
const MOST_ENTRIES: usize = 256;

impl Cache {
    pub fn new(budget: u64) -> Self {
        Self {
            budget,
            entries: Mutex::default(),
            loading: tokio::sync::Mutex::default(),
        }
    }

    fn entries(&self) -> MutexGuard<'_, Vec<Entry>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self, id: Uuid) -> Option<Arc<Tensor>> {
        let tensor = self
            .entries()
            .iter()
            .find(|entry| entry.id == id)?
            .shared
            .upgrade()?;
        self.insert(id, &tensor);
        Some(tensor)
    }

    pub fn insert(&self, id: Uuid, tensor: &Arc<Tensor>) {
        let mut entries = self.entries();
        entries.retain(|entry| entry.id != id && entry.shared.strong_count() > 0);
        entries.insert(
            0,
            Entry {
                id,
                shared: Arc::downgrade(tensor),
                kept: Some(Arc::clone(tensor)),
            },
        );
        entries.truncate(MOST_ENTRIES);
        let mut room = self.budget;
        for entry in entries.iter_mut() {
            match entry
                .kept
                .as_ref()
                .and_then(|tensor| room.checked_sub(tensor.bytes_in_memory() as u64))
            {
                Some(left) => room = left,
                None => entry.kept = None,
            }
        }
    }

    /// Waits for any load that began before the deletion, or that would put the tensor back.
    pub async fn forget(&self, id: Uuid) {
        drop(self.loading.lock().await);
        self.entries().retain(|entry| entry.id != id);
    }
}

#[cfg(test)]
mod tests {
    use engine::{Control, Design, simulate};

    use super::*;

    #[test]
    fn the_least_recently_used_goes_unless_something_holds_it() {
        let tensor = simulate(&Design::new([3, 3, 5], [1; 3], 4), &Control::default())
            .unwrap()
            .tensor;
        let cache = Cache::new(2 * tensor.bytes_in_memory() as u64);
        let ids = [1, 2, 3, 4].map(Uuid::from_u128);
        let held = Arc::new(tensor.clone());
        cache.insert(ids[0], &held);
        cache.insert(ids[1], &Arc::new(tensor.clone()));
        cache.insert(ids[2], &Arc::new(tensor.clone()));
        cache.get(ids[1]).unwrap();
        cache.insert(ids[3], &Arc::new(tensor));
        assert_eq!(
            [2, 1, 3, 0].map(|at| cache.get(ids[at]).is_some()),
            [false, true, true, true]
        );
    }
}
