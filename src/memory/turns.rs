//! Taking turns by key, without holding up those with other keys.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, Weak};

use crate::lock;

pub struct Turns<K>(Mutex<HashMap<K, Weak<tokio::sync::Mutex<()>>>>);

/// It ends when it is dropped.
pub type Turn = tokio::sync::OwnedMutexGuard<()>;

impl<K> Default for Turns<K> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash> Turns<K> {
    pub async fn take(&self, key: K) -> Turn {
        let line = {
            let mut lines = lock(&self.0);
            lines.retain(|_, line| line.strong_count() > 0);
            let line = lines.get(&key).and_then(Weak::upgrade).unwrap_or_default();
            lines.insert(key, Arc::downgrade(&line));
            line
        };
        line.lock_owned().await
    }
}
