//! The names along each mode.

use std::fmt;

use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A list of strings in one allocation, since a mode can have millions.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Labels {
    text: String,
    ends: Vec<usize>,
    longest: usize,
}

impl Labels {
    /// `"0"`, `"1"`, and so on.
    pub(crate) fn numbered(range: std::ops::Range<usize>) -> Self {
        range.map(|index| index.to_string()).collect()
    }

    /// Adds a label at the end.
    #[inline]
    pub fn push(&mut self, label: &str) {
        self.text.push_str(label);
        self.ends.push(self.text.len());
        self.longest = self.longest.max(label.len());
    }

    /// The number of labels.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The labels in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        (0..self.len()).map(|index| &self[index])
    }

    /// Their text, with what tells them apart.
    pub fn bytes_in_memory(&self) -> usize {
        self.text.len() + size_of_val(&self.ends[..])
    }

    /// The bytes of the longest.
    pub fn longest(&self) -> usize {
        self.longest
    }

    /// The most bytes that so many different ones can have together.
    pub fn bytes_of_any(&self, count: usize) -> usize {
        count.saturating_mul(self.longest).min(self.text.len())
    }
}

impl std::ops::Index<usize> for Labels {
    type Output = str;

    #[inline]
    fn index(&self, index: usize) -> &str {
        let start = index
            .checked_sub(1)
            .map_or(0, |previous| self.ends[previous]);
        &self.text[start..self.ends[index]]
    }
}

impl<T: AsRef<str>> FromIterator<T> for Labels {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut labels = Self::default();
        items
            .into_iter()
            .for_each(|item| labels.push(item.as_ref()));
        labels
    }
}

impl Serialize for Labels {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

impl<'de> Deserialize<'de> for Labels {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Collect;
        impl<'de> Visitor<'de> for Collect {
            type Value = Labels;

            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a list of strings")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Labels, A::Error> {
                std::iter::from_fn(|| items.next_element::<String>().transpose()).collect()
            }
        }
        deserializer.deserialize_seq(Collect)
    }
}
