//! The files that tools write for one sample.

use engine::phrase::listed;
use foldhash::HashSet;

use crate::error::{Fault, Result};
use crate::numbers::is_number;
use crate::options::Options;
use crate::table::Header;

/// The columns of tokens and of counts in the files of known tools.
const PROFILES: [(&str, &str); 6] = [
    ("name", "new_est_reads"),            // Bracken
    ("clade_name", "relative_abundance"), // MetaPhlAn
    ("taxon_name", "reads"),              // Kaiju
    ("name", "numReads"),                 // Centrifuge, Salmon
    ("target_id", "est_counts"),          // kallisto
    ("gene_id", "expected_count"),        // RSEM
];
/// What featureCounts writes before the counts of its alignments.
pub const FEATURE_COUNTS: [&str; 6] = ["Geneid", "Chr", "Start", "End", "Strand", "Length"];
/// STAR's columns of counts. The first holds for a library of any kind.
const STRANDS: [&str; 3] = ["unstranded", "forward", "reverse"];

/// The columns of the tokens and of their counts, if the table is one sample's.
pub fn columns(header: &Header, options: &Options) -> Result<Option<[usize; 2]>> {
    let names = &header.names;
    let count = options.count.as_deref();
    if names.len() == 4 && names[0] == "N_unmapped" && is_number(&names[1]) {
        let strands = Header::new(header.field, STRANDS.map(str::to_owned).into());
        return Ok(Some([
            0,
            1 + strands.find("count", count.unwrap_or(STRANDS[0]))?,
        ]));
    }
    if names.len() == FEATURE_COUNTS.len() + 1 && names[..FEATURE_COUNTS.len()] == FEATURE_COUNTS {
        return Ok(Some([0, FEATURE_COUNTS.len()]));
    }
    let known = PROFILES.iter().find_map(|(token, usual)| {
        Some([
            header.position(token)?,
            header.position(count.unwrap_or(usual))?,
        ])
    });
    Ok(known.or((names.len() == 2).then_some([0, 1])))
}

pub fn base_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// The files' names without their extensions, or their folders' if that is how they differ. An id
/// can have dots of its own, so beyond the first extension only what all share is taken off.
pub fn sample_ids(paths: &[String]) -> Result<Vec<String>> {
    fn split(name: &str) -> Option<(&str, &str)> {
        name.rsplit_once('.')
            .filter(|(stem, end)| !stem.is_empty() && end.starts_with(char::is_alphabetic))
    }
    let mut names: Vec<&str> = paths
        .iter()
        .map(|path| {
            let name = base_name(path);
            let name = name
                .strip_suffix(".gz")
                .or(name.strip_suffix(".zst"))
                .unwrap_or(name);
            split(name).map_or(name, |(stem, _)| stem)
        })
        .collect();
    while let Some(parts) = names
        .iter()
        .map(|name| split(name))
        .collect::<Option<Vec<_>>>()
        && parts.iter().all(|part| part.1 == parts[0].1)
    {
        names = parts.into_iter().map(|(stem, _)| stem).collect();
    }
    for name in &mut names {
        // STAR puts this right after whatever prefix it is given.
        if let Some(prefix) = name.strip_suffix("ReadsPerGene") {
            *name = prefix.trim_end_matches(['_', '.', '-']);
        }
    }
    let folders: Vec<&str> = paths
        .iter()
        .map(|path| path.rsplit(['/', '\\']).nth(1).unwrap_or_default())
        .collect();
    let are_ids = |names: &Vec<&str>| {
        !names.contains(&"") && names.iter().collect::<HashSet<_>>().len() == names.len()
    };
    let ids = [names, folders].into_iter().find(are_ids).ok_or_else(|| {
        Fault::Content.because(format!(
            "the files {} do not each have a name of their own: name each after its sample",
            listed(paths, 3)
        ))
    })?;
    Ok(ids.into_iter().map(str::to_owned).collect())
}
