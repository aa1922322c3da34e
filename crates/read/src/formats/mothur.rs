//! mothur's `.shared` files: a wide table after the columns `label`, `Group` and `numOtus`.

use engine::phrase::listed;

use crate::Reading;
use crate::error::{Fault, Result};
use crate::sheet::id_candidates;
use crate::table::Table;

pub const LEADING_COLUMNS: usize = 3;

/// Refuses a file with several clusterings, whose OTUs share names but not members.
pub fn recognize(table: &dyn Table, reading: &mut Reading) -> Result<bool> {
    let [label, group, size, ..] = &table.header().names[..] else {
        return Ok(false);
    };
    if !(label.eq_ignore_ascii_case("label")
        && group.eq_ignore_ascii_case("group")
        && size.to_lowercase().starts_with("num"))
    {
        return Ok(false);
    }
    let labels = &id_candidates(table, &[0], reading.limits)?[0].ids;
    if labels.len() > 1 {
        let labels = listed(labels.iter(), 5);
        return Err(Fault::Content.because(format!(
            "table holds OTUs at the distances {labels}: keep the rows of one `label`"
        )));
    }
    reading.read_as.format = "mothur_shared".into();
    Ok(true)
}
