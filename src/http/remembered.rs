//! Small answers that take long to compute and depend on nothing but their key.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Mutex, PoisonError};

use super::problem::Result;

/// Each takes a few kilobytes at most, and one that is forgotten is just computed again.
const MOST_ANSWERS: usize = 1024;

pub struct Remembered<K, V>(Mutex<HashMap<K, V>>);

impl<K, V> Default for Remembered<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, V: Clone> Remembered<K, V> {
    /// The answer under this key, which is computed only if it is not known.
    pub async fn or(&self, key: K, compute: impl Future<Output = Result<V>>) -> Result<V> {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(answer) = known().get(&key) {
            return Ok(answer.clone());
        }
        let answer = compute.await?;
        let mut known = known();
        if known.len() >= MOST_ANSWERS {
            known.clear();
        }
        known.insert(key, answer.clone());
        Ok(answer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::http::problem::Code;

    #[tokio::test]
    async fn an_answer_is_computed_once_and_a_failure_is_not_kept() {
        let answers = Remembered::default();
        let busy = async { Err(Code::Busy.because("no memory")) };
        assert!(answers.or('a', busy).await.is_err());
        assert_eq!(answers.or('a', async { Ok(1) }).await.ok(), Some(1));
        assert_eq!(answers.or('a', async { Ok(2) }).await.ok(), Some(1));
        assert_eq!(answers.or('b', async { Ok(3) }).await.ok(), Some(3));
    }
}
