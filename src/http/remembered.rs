//! Answers that take long to compute and depend on nothing but their key.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::problem::Result;

/// What the least of answers counts as, which keeps their list short.
const LEAST_BYTES: u64 = 16 << 10;

/// One that is forgotten is just computed again.
pub struct Remembered<K, V> {
    room: u64,
    /// From the oldest, each with its bytes.
    answers: Mutex<VecDeque<(K, V, u64)>>,
}

/// For answers of a few kilobytes.
impl<K, V> Default for Remembered<K, V> {
    fn default() -> Self {
        Self::within(1024 * LEAST_BYTES)
    }
}

impl<K, V> Remembered<K, V> {
    /// They take at most so many bytes together.
    pub fn within(room: u64) -> Self {
        Self {
            room,
            answers: Mutex::default(),
        }
    }

    fn answers(&self) -> MutexGuard<'_, VecDeque<(K, V, u64)>> {
        self.answers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<K: Eq, V: Clone> Remembered<K, V> {
    /// The small answer under this key, which is computed only if it is not known.
    pub async fn or(&self, key: K, compute: impl Future<Output = Result<V>>) -> Result<V> {
        let known = find(&self.answers(), &key);
        match known {
            Some(answer) => Ok(answer),
            None => Ok(self.or_keep(key, compute.await?, 0)),
        }
    }

    /// The answer under this key, or else this one of so many `bytes`.
    pub fn or_keep(&self, key: K, answer: V, bytes: u64) -> V {
        let mut answers = self.answers();
        let known = find(&answers, &key);
        if known.is_none() && bytes <= self.room {
            answers.push_back((key, answer.clone(), bytes.max(LEAST_BYTES)));
            while answers.iter().map(|(_, _, bytes)| bytes).sum::<u64>() > self.room {
                answers.pop_front();
            }
        }
        known.unwrap_or(answer)
    }
}

fn find<K: Eq, V: Clone>(answers: &VecDeque<(K, V, u64)>, key: &K) -> Option<V> {
    let found = answers.iter().find(|(own, ..)| own == key);
    found.map(|(_, answer, _)| answer.clone())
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

    #[test]
    fn the_oldest_make_room_but_not_for_one_that_can_never_fit() {
        let answers = Remembered::within(2 << 20);
        for (key, megabytes) in [('a', 1), ('b', 1), ('c', 1), ('d', 3)] {
            answers.or_keep(key, "old", megabytes << 20);
        }
        let now = ['b', 'c', 'a', 'd'].map(|key| answers.or_keep(key, "new", 1 << 20));
        assert_eq!(now, ["old", "old", "new", "new"]);
    }
}
