//! The axes of the core: one for each mode, or for each part of a mode whose ranks are by part.
//!
//! A model of four or more modes is kept as one of three. A combined label's row of A1 or A2 is the
//! Kronecker product of its parts' rows, so the kernels and the stored model need know nothing
//! else.

mod facet;
pub mod kronecker;

use std::ops::{Deref, DerefMut, Range};

pub use facet::Facet;
pub(crate) use facet::combinations;

use crate::Mode;

/// Of one mode.
pub const MOST_PARTS: usize = 4;

/// One value for each axis: those of mode 1, those of mode 2, and the topics.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PerAxis<T> {
    values: [T; 2 * MOST_PARTS + 1],
    /// How many axes modes 1 and 2 have.
    parts: [usize; 2],
}

impl<T: Copy> PerAxis<T> {
    /// Each mode is one axis. `unused` fills the room that is left.
    pub const fn flat([first, second, third]: [T; 3], unused: T) -> Self {
        let mut values = [unused; 2 * MOST_PARTS + 1];
        (values[0], values[1], values[2]) = (first, second, third);
        Self {
            values,
            parts: [1, 1],
        }
    }

    /// `None` unless each mode has from 1 to [`MOST_PARTS`] values.
    pub fn new([first, second]: [&[T]; 2], topics: T) -> Option<Self>
    where
        T: Default,
    {
        let parts = [first.len(), second.len()];
        parts
            .iter()
            .all(|count| (1..=MOST_PARTS).contains(count))
            .then(|| {
                let mut all = first.iter().chain(second).copied().chain([topics]);
                Self {
                    values: std::array::from_fn(|_| all.next().unwrap_or_default()),
                    parts,
                }
            })
    }

    /// Other values for the same axes.
    pub fn with<U: Default>(&self, mut value: impl FnMut(usize) -> U) -> PerAxis<U> {
        let or_unused = |at: usize| {
            if at < self.len() {
                value(at)
            } else {
                U::default()
            }
        };
        PerAxis {
            values: std::array::from_fn(or_unused),
            parts: self.parts,
        }
    }

    /// The axes of mode `axis + 1`.
    pub fn span(&self, axis: usize) -> Range<usize> {
        let ends = [0, self.parts[0], self.topics(), self.len()];
        ends[axis]..ends[axis + 1]
    }

    /// The values of mode `axis + 1`.
    pub fn of_mode(&self, axis: usize) -> &[T] {
        &self[self.span(axis)]
    }

    /// The mode of an axis, from 0, and which of its parts the axis is.
    pub fn place(&self, at: usize) -> (usize, usize) {
        let axis = usize::from(at >= self.parts[0]) + usize::from(at == self.topics());
        (axis, at - self.span(axis).start)
    }

    /// The last axis.
    pub fn topics(&self) -> usize {
        self.parts[0] + self.parts[1]
    }

    /// The axis that a fit may smooth.
    pub fn timed(&self, modes: &[Mode; 3]) -> usize {
        self.parts[0]
            + if self.is_split(1) {
                modes[1].timed_part()
            } else {
                0
            }
    }

    /// Whether mode `axis + 1` has several axes.
    pub fn is_split(&self, axis: usize) -> bool {
        self.span(axis).len() > 1
    }

    /// Whether either mode has.
    pub fn has_parts(&self) -> bool {
        self.parts != [1, 1]
    }
}

impl PerAxis<usize> {
    /// `[K1, K2, K3]`
    pub fn products(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| {
            self.of_mode(axis)
                .iter()
                .copied()
                .fold(1, usize::saturating_mul)
        })
    }

    /// The product of all but one.
    pub fn others(&self, at: usize) -> usize {
        let others = (0..self.len()).filter(|&other| other != at);
        others
            .map(|other| self[other])
            .fold(1, usize::saturating_mul)
    }
}

impl<T: Copy + Default> From<[T; 3]> for PerAxis<T> {
    fn from(values: [T; 3]) -> Self {
        Self::flat(values, T::default())
    }
}

impl<T> Deref for PerAxis<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.values[..=self.parts[0] + self.parts[1]]
    }
}

impl<T> DerefMut for PerAxis<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.values[..=self.parts[0] + self.parts[1]]
    }
}
