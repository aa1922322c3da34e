//! Values that requests share for as long as one of them is using it.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

pub struct InUse<K, V>(Mutex<HashMap<K, Weak<V>>>);

impl<K, V> Default for InUse<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, V> InUse<K, V> {
    fn values(&self) -> MutexGuard<'_, HashMap<K, Weak<V>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self, key: &K) -> Option<Arc<V>> {
        self.values().get(key)?.upgrade()
    }

    /// The value that is in use under this key, or else this one.
    pub fn share(&self, key: K, value: V) -> Arc<V> {
        let mut values = self.values();
        values.retain(|_, value| value.strong_count() > 0);
        let shared = values
            .get(&key)
            .and_then(Weak::upgrade)
            .unwrap_or_else(|| Arc::new(value));
        values.insert(key, Arc::downgrade(&shared));
        shared
    }
}
