//! Something whose labels fall into groups: all of mode 1 or 2, or one of its parts.

use super::PerAxis;
use crate::Mode;
use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::data::mode::Part;
use crate::phrase::quoted;

const LEAST_SUBJECTS: usize = 8;

/// One axis of the core other than the topics, with its labels.
#[derive(Clone, Copy)]
pub struct Facet<'a> {
    /// The mode that it belongs to, from 0.
    pub axis: usize,
    /// Its own name and labels.
    pub mode: &'a Mode,
    /// Unless it is the whole mode.
    pub part: Option<&'a Part>,
    /// Whether it is the one that a fit may smooth.
    pub is_time: bool,
}

impl<'a> Facet<'a> {
    /// All of mode `axis + 1`.
    pub fn whole(axis: usize, modes: &'a [Mode; 3]) -> Self {
        Self {
            axis,
            mode: &modes[axis],
            part: None,
            is_time: axis == 1,
        }
    }

    /// The independent units of mode 1, which is this `mode`. If it is combined, they are its
    /// largest part, unless that is so small that it is more likely a site than a subject.
    pub fn of_subjects(mode: &'a Mode) -> Self {
        Self::largest_part(mode, LEAST_SUBJECTS)
    }

    /// Of mode 1, which is this `mode`. Without a part that has at `least` so many labels, it is
    /// the whole mode.
    pub fn largest_part(mode: &'a Mode, least: usize) -> Self {
        let largest = mode
            .parts
            .iter()
            .rev()
            .max_by_key(|part| part.mode.labels.len());
        let part = largest.filter(|part| part.mode.labels.len() >= least);
        Self {
            axis: 0,
            mode: part.map_or(mode, |part| &part.mode),
            part,
            is_time: false,
        }
    }

    /// One for each axis but the topics. The `modes` must have the parts that `axes` has.
    pub fn all<T: Copy>(axes: &PerAxis<T>, modes: &'a [Mode; 3]) -> Vec<Self> {
        let of_mode = |axis: usize| {
            if !axes.is_split(axis) {
                return vec![Self::whole(axis, modes)];
            }
            let timed = (axis == 1).then(|| modes[axis].timed_part());
            let facet = |(at, part): (usize, &'a Part)| Self {
                axis,
                mode: &part.mode,
                part: Some(part),
                is_time: timed == Some(at),
            };
            modes[axis].parts.iter().enumerate().map(facet).collect()
        };
        (0..2).flat_map(of_mode).collect()
    }

    /// The one that a fit may smooth.
    pub fn of_time<T: Copy>(axes: &PerAxis<T>, modes: &'a [Mode; 3]) -> Self {
        Self::all(axes, modes)[axes.timed(modes)]
    }

    /// Its own label within one of the mode's.
    pub fn of_label(&self, label: usize) -> usize {
        self.part
            .map_or(label, |part| part.of_label[label] as usize)
    }

    /// Its own label at a cell.
    pub fn of_cell(&self, cell: &Cell) -> usize {
        self.of_label(cell.index(self.axis))
    }

    /// How many cells each of its labels has.
    pub(crate) fn label_cells(&self, corpus: &Corpus) -> Vec<usize> {
        let mut cells = vec![0; self.mode.labels.len()];
        corpus
            .cells
            .iter()
            .for_each(|cell| cells[self.of_cell(cell)] += 1);
        cells
    }

    /// Those of its labels that have a cell.
    pub(crate) fn observed_labels(&self, corpus: &Corpus) -> Vec<usize> {
        let cells = self.label_cells(corpus);
        (0..cells.len()).filter(|&at| cells[at] > 0).collect()
    }

    /// As a message calls it.
    pub fn called(&self) -> String {
        match self.part {
            Some(_) => format!("{} in mode {}", quoted(&self.mode.name), self.axis + 1),
            None => format!("mode {} ({})", self.axis + 1, quoted(&self.mode.name)),
        }
    }
}

/// Numbers the distinct combinations of some labels from 0, in sorted order. Each of the `columns`
/// has a label for each of `count` items.
pub fn combinations(columns: &[Vec<usize>], count: usize) -> Vec<usize> {
    let key = |item: usize| columns.iter().map(move |column| column[item]);
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_unstable_by(|&a, &b| key(a).cmp(key(b)));
    let mut numbers = vec![0; count];
    for (number, alike) in order.chunk_by(|&a, &b| key(a).eq(key(b))).enumerate() {
        alike.iter().for_each(|&item| numbers[item] = number);
    }
    numbers
}
