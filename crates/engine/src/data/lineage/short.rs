//! What a lineage is called in a sentence or a figure.

use std::borrow::Cow;

use super::{Lineages, Rank, marked, split};
use crate::phrase::named;

/// A lineage without prefixes starts with one of these. Other text has semicolons too.
const TOPS: [&str; 7] = [
    "root",
    "cellular organisms",
    "bacteria",
    "archaea",
    "eukaryota",
    "fungi",
    "viruses",
];
/// How SILVA's names for what has no name start.
const PLACEHOLDERS: [&str; 4] = ["uncultured", "unidentified", "metagenome", "unknown"];

/// The last rank that a lineage names, which says its rank if unnamed ones follow. Any other label
/// stays as it is.
pub fn last_named(label: &str) -> Cow<'_, str> {
    let written = split(label);
    let is_top = |level: &str| {
        marked(level).is_some_and(|(rank, _)| rank.is_some())
            || TOPS.iter().any(|top| level.eq_ignore_ascii_case(top))
    };
    if written.len() < 2 || !is_top(written[0]) {
        return label.into();
    }
    let is_name = |name: &str| {
        !PLACEHOLDERS
            .iter()
            .any(|word| name.to_lowercase().starts_with(word))
    };
    let mut path = Lineages::new([label]).paths().remove(0);
    path.retain(|level| is_name(&level.name));
    let ends = |name: &str, level: &str| {
        let own = marked(level).map_or(level, |(_, own)| own);
        let own = own.trim_matches(['_', ' ']);
        !own.is_empty() && name.ends_with(own)
    };
    // QIIME writes `g__` for a genus without a name, and `__` where it cannot tell the genus.
    let is_unresolved =
        |name: &str| (written.windows(2)).any(|pair| pair[1] == "__" && ends(name, pair[0]));
    match &path[..] {
        [] => label.into(),
        [.., species, strain] if strain.rank == Some(Rank::Strain) => {
            format!("{} {}", species.name, strain.name).into()
        }
        [.., last] => match (last.rank).filter(|_| !ends(&last.name, written[written.len() - 1])) {
            Some(rank) if is_unresolved(&last.name) => {
                format!("{} ({}, unresolved)", last.name, named(&rank)).into()
            }
            Some(rank) => format!("{} ({})", last.name, named(&rank)).into(),
            None => last.name.clone().into(),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lineage_goes_by_its_last_name_and_other_text_stays() {
        for (label, short) in [
            (
                "k__Bacteria;p__Firmicutes;f__Enterococcaceae;g__",
                "Enterococcaceae (family)",
            ),
            (
                "k__Bacteria; g__Lactobacillus; s__iners",
                "Lactobacillus iners",
            ),
            (
                "k__Bacteria; f__Enterococcaceae; __",
                "Enterococcaceae (family, unresolved)",
            ),
            ("d__Bacteria;p__Firmicutes_A;g__Blautia_A", "Blautia_A"),
            (
                "k__Bacteria|s__Escherichia_coli|t__SGB10068",
                "Escherichia_coli SGB10068",
            ),
            (
                "D_0__Bacteria;D_4__Muribaculaceae;D_5__uncultured bacterium;__",
                "Muribaculaceae (family)",
            ),
            (
                "Bacteria(100);Firmicutes(99);Firmicutes_unclassified(99);",
                "Firmicutes (phylum)",
            ),
            ("Comedy|Drama|War", "Comedy|Drama|War"),
            (
                "PWY-5100|g__Blautia.s__Blautia_obeum",
                "PWY-5100|g__Blautia.s__Blautia_obeum",
            ),
            ("", ""),
        ] {
            assert_eq!(last_named(label), short);
        }
    }
}
