//! Which of the metadata's columns are kept with the tensor.

use foldhash::HashSet;

/// The columns worth keeping: those with a name of their own and no other part to play.
pub fn spare_columns(names: &[String], used: &[&String]) -> Vec<usize> {
    let mut seen: HashSet<&String> = used.iter().copied().collect();
    (0..names.len())
        .filter(|&column| !names[column].is_empty() && seen.insert(&names[column]))
        .collect()
}
