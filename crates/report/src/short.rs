//! Labels where there is little room for them.

use engine::data::lineage::last_named;
use engine::phrase::is_command;

const LONGEST: usize = 48;

/// The last named rank of a lineage, or both ends of any other long label.
pub fn short(label: &str) -> String {
    let mut name: Vec<char> = last_named(&label.replace(is_command, " "))
        .chars()
        .collect();
    if name.len() > LONGEST {
        name.splice(LONGEST * 2 / 3..name.len() - LONGEST / 3, ['…']);
    }
    name.into_iter().collect()
}
