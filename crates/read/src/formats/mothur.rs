//! mothur's `.shared` files and its summaries by taxon.

use engine::phrase::listed;

use super::delimited::Delimited;
use super::expansion::Expansion;
use crate::error::{Fault, Result};
use crate::interner::Interner;
use crate::reading::Reading;
use crate::source::Source;
use crate::table::Table;

/// A `.shared` file is a wide table after the columns `label`, `Group` and `numOtus`.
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
    let mut distances = Interner::default();
    table.scan(&mut |row| distances.intern_run(row.text(0)?, reading.limits).map(drop))?;
    let labels = distances.labels();
    if labels.len() > 1 {
        let labels = listed(labels.iter(), 5);
        return Err(Fault::Content.because(format!(
            "table holds OTUs at the distances {labels}: keep the rows of one `label`"
        )));
    }
    reading.read_as.format = "mothur_shared".into();
    Ok(true)
}

const SUMMARY_COLUMNS: [&str; 5] = ["taxlevel", "rankID", "taxon", "daughterlevels", "total"];

/// A `.tax.summary` as a stack of lineages by samples. Each taxon has its place in an id such as
/// `0.1.2`, whose parent is `0.1`.
pub fn summary_to_csv(table: &Delimited, reading: &mut Reading) -> Result<Option<Source>> {
    let names = &table.header().names;
    if !names.iter().take(SUMMARY_COLUMNS.len()).eq(SUMMARY_COLUMNS) {
        return Ok(None);
    }
    reading.is_stacked = true;
    let samples = SUMMARY_COLUMNS.len()..names.len();
    let mut csv = Expansion::of(&table.source, reading.limits)?;
    csv.write_row(
        ["taxon"]
            .into_iter()
            .chain(names[samples.clone()].iter().map(String::as_str)),
    )?;
    let mut lineages: foldhash::HashMap<String, String> = Default::default();
    table.scan(&mut |row| {
        let (id, name) = (row.text(1)?, row.text(2)?);
        let lineage = match id.rsplit_once('.') {
            // The root holds every read.
            None => return Ok(()),
            Some(("0", _)) => name.to_owned(),
            Some((parent, _)) => format!(
                "{};{name}",
                lineages.get(parent).ok_or_else(|| {
                    Fault::Content.because(
                        "the taxon comes before its parent: keep the rows in mothur's order",
                    )
                })?
            ),
        };
        reading.limits.check_label(&lineage)?;
        reading.limits.check_labels(lineages.len())?;
        reading
            .limits
            .memory
            .add(150 + (id.len() + lineage.len()) as u64)?;
        let counts = samples
            .clone()
            .map(|column| row.text(column))
            .collect::<Result<Vec<_>>>()?;
        csv.write_row([lineage.as_str()].into_iter().chain(counts))?;
        lineages.insert(id.to_owned(), lineage);
        Ok(())
    })?;
    csv.finish().map(Some)
}
