//! Labels to indexes, in order of first appearance.

use std::borrow::Cow;
use std::hash::BuildHasher;

use engine::data::Labels;
use hashbrown::HashTable;

use crate::error::Result;
use crate::limits::Limits;
use crate::meter::Held;
use crate::names::composed;

/// With the keys and the copies that it takes to sort labels and to match them.
pub fn bytes_of_label(label: &str) -> u64 {
    120 + 5 * label.len() as u64
}

#[derive(Default)]
pub struct Interner {
    labels: Labels,
    indexes: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
    latest: u32,
    held: Held,
}

impl Interner {
    pub fn labels(&self) -> &Labels {
        &self.labels
    }

    #[inline]
    pub fn find(&self, label: &str) -> Option<u32> {
        self.indexes
            .find(self.hasher.hash_one(label), |&index| {
                &self.labels[index as usize] == label
            })
            .copied()
    }

    /// [`Self::intern`] for a column that tends to repeat the row before.
    #[inline]
    pub fn intern_run(&mut self, label: &str, limits: &Limits) -> Result<u32> {
        if self.labels.is_empty() || &self.labels[self.latest as usize] != label {
            self.latest = self.intern(label, limits)?;
        }
        Ok(self.latest)
    }

    #[inline]
    pub fn intern(&mut self, label: &str, limits: &Limits) -> Result<u32> {
        self.find(label).map_or_else(|| self.add(label, limits), Ok)
    }

    fn add(&mut self, label: &str, limits: &Limits) -> Result<u32> {
        if let Cow::Owned(label) = composed(label) {
            return self.intern(&label, limits);
        }
        limits.check_label(label)?;
        limits.check_labels(self.labels.len() + 1)?;
        self.held.add(bytes_of_label(label), &limits.memory)?;
        let index = self.labels.len() as u32;
        self.labels.push(label);
        let rehash = |&index: &u32| self.hasher.hash_one(&self.labels[index as usize]);
        self.indexes
            .insert_unique(self.hasher.hash_one(label), index, rehash);
        Ok(index)
    }
}
