//! What a token's label says of it: an id, a lineage, or only a name.

use super::{Level, Lineages, Rank, is_lineage, marked};
use crate::Labels;

pub struct Taxon<'a> {
    /// The whole label, unless that is an id with a name beside it.
    pub id: &'a str,
    /// That name, or else the whole label.
    pub name: &'a str,
    /// Those that it spells out.
    levels: Vec<Level>,
}

/// In lower case, with spaces for underscores, and with `unclassified` in front.
pub fn folded(name: &str) -> String {
    let name = name.trim().to_lowercase().replace('_', " ");
    match name.strip_suffix(" unclassified") {
        Some(known) => format!("unclassified {known}"),
        None => name,
    }
}

/// Such as `ASV_12` or `Otu0003`, which a run gives out afresh.
pub fn is_numbered(id: &str) -> bool {
    let stem = id.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let word = stem.trim_end_matches(['_', '-', '.']);
    stem.len() < id.len() && word.chars().all(|letter| letter.is_ascii_alphabetic())
}

/// A taxonomy file gives labels such as `Blautia (ASV_12)`. People also write `ASV_12 Blautia`.
fn id_and_name(label: &str) -> (&str, &str) {
    let is_id = |text: &str| is_numbered(text) || (text.len() >= 32 && !text.contains(' '));
    let in_brackets = || {
        let (name, id) = label.strip_suffix(')')?.rsplit_once(" (")?;
        is_id(id).then_some((id, name))
    };
    let in_front = || {
        label.split_once(' ').filter(|(id, name)| {
            is_id(id) && name.starts_with(char::is_uppercase) && id.starts_with(char::is_alphabetic)
        })
    };
    in_brackets().or_else(in_front).unwrap_or((label, label))
}

/// The genus in a name such as `Blautia obeum` or `Blautia_A_obeum`.
fn genus_in(name: &str) -> Option<&str> {
    let gaps = name.match_indices([' ', '_']).map(|(at, _)| at);
    let end = gaps
        .take(2)
        .find(|&at| name[at + 1..].starts_with(char::is_lowercase))?;
    let is_name = name.starts_with(char::is_uppercase) && !name.ends_with("unclassified");
    is_name.then_some(&name[..end])
}

/// For each of some `tokens`, the first that is the same at the `rank` where they were matched.
pub fn representatives(tokens: &Labels, rank: Option<Rank>) -> Vec<usize> {
    let Some(rank) = rank else {
        return (0..tokens.len()).collect();
    };
    let mut first = foldhash::HashMap::default();
    let taxa = Taxon::all(tokens).into_iter().enumerate();
    taxa.map(|(token, taxon)| *first.entry(taxon.key(rank)).or_insert(token))
        .collect()
}

impl<'a> Taxon<'a> {
    pub fn all(labels: &'a Labels) -> Vec<Self> {
        let parts: Vec<_> = labels.iter().map(id_and_name).collect();
        let spelled =
            parts.iter().map(
                |(_, name)| match is_lineage(name) || marked(name).is_some() {
                    true => *name,
                    false => "",
                },
            );
        let paths = Lineages::new(spelled).paths();
        let taxon = |((id, name), mut levels): ((&'a str, &'a str), Vec<Level>)| {
            let level = |rank, name: &str| Level {
                rank: Some(rank),
                name: name.into(),
            };
            if levels.is_empty() && genus_in(name).is_some() {
                levels.push(level(Rank::Species, name));
            }
            if let ([], Some((Some(Rank::Species), species))) = (&levels[..], marked(name))
                && let Some(genus) = species.strip_suffix("_unclassified")
            {
                levels.push(level(Rank::Genus, genus));
            }
            if let [only] = &levels[..]
                && let Some(genus) =
                    genus_in(&only.name).filter(|_| only.rank == Some(Rank::Species))
            {
                levels.insert(0, level(Rank::Genus, genus));
            }
            Self { id, name, levels }
        };
        parts.into_iter().zip(paths).map(taxon).collect()
    }

    pub fn has_id(&self) -> bool {
        self.id != self.name
    }

    pub fn has(&self, rank: Rank) -> bool {
        self.levels.iter().any(|level| level.rank == Some(rank))
    }

    /// What it is called at a `rank`. A name without a lineage could be of any rank.
    pub fn key(&self, rank: Rank) -> String {
        let is_above = |level: &&Level| level.rank.is_some_and(|own| own <= rank);
        match self.levels.iter().rfind(is_above) {
            Some(level) if level.rank == Some(rank) => folded(&level.name),
            Some(level) => format!("unclassified {}", folded(&level.name)),
            None => folded(marked(self.name).map_or(self.name, |(_, name)| name)),
        }
    }

    /// All that it can be called by, folded.
    pub fn names(&self) -> impl Iterator<Item = String> {
        let levels = self.levels.iter().map(|level| &level.name[..]);
        [self.id, self.name].into_iter().chain(levels).map(folded)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_genus_is_known_in_every_spelling() {
        let labels: Labels = [
            "Bacteria;Firmicutes;Clostridia;Lachnospirales;Lachnospiraceae;Blautia_A",
            "k__Bacteria|p__Firmicutes|f__Lachnospiraceae|g__Blautia_A|s__Blautia_A_obeum",
            "g__Blautia_A",
            "s__Blautia_A_obeum",
            "Blautia_A obeum",
            "Blautia_A (ASV_12)",
            "ASV12 Blautia_A",
            "s__Blautia_A_unclassified",
            "blautia a",
        ]
        .iter()
        .collect();
        for taxon in Taxon::all(&labels) {
            assert_eq!(taxon.key(Rank::Genus), "blautia a", "{}", taxon.name);
        }
        let labels: Labels = [
            "d__Bacteria;f__Lachnospiraceae;g__",
            "g__Lachnospiraceae_unclassified",
        ]
        .iter()
        .collect();
        for taxon in Taxon::all(&labels) {
            assert_eq!(taxon.key(Rank::Genus), "unclassified lachnospiraceae");
        }
    }
}
