//! The rank of each level of a lineage.

use super::{Rank, marked, split};

/// Levels above the kingdom.
const ROOTS: [&str; 4] = ["root", "cellular organisms", "life", "biota"];
/// The codes of nomenclature give every family one of these endings. The second is also that of a
/// subclass of plants.
const FAMILY_ENDINGS: [&str; 2] = ["aceae", "idae"];
/// Of the groups that NCBI puts between the main ranks.
const MINOR_ENDINGS: [&str; 8] = [
    " group",
    " subdivisions",
    " sedis",
    "ineae",
    "oideae",
    "ieae",
    "inae",
    "ini",
];

/// What stands in the place of a name, in any letter case.
const NO_NAMES: [&str; 14] = [
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "-",
    "\u{2013}",
    ".",
    "..",
    "<na>",
    "\\N",
    "unclassified",
];

/// One step of a lineage.
pub struct Level {
    /// A level between the ranks has none.
    pub rank: Option<Rank>,
    /// Without its prefix and its confidence.
    pub name: String,
}

impl Level {
    /// The label of the feature with this `id`, whose lineage ends here.
    pub fn beside(&self, id: &str) -> String {
        format!("{} ({id})", self.name)
    }
}

fn is_root(level: &str) -> bool {
    ROOTS
        .iter()
        .any(|root| level.replace('_', " ").eq_ignore_ascii_case(root))
}

/// Where the family stands in a lineage without marks.
fn family_position(levels: &[&str]) -> Option<usize> {
    if levels.iter().any(|level| marked(level).is_some()) {
        return None;
    }
    let is_family = |level: &str, ending| level.ends_with(ending) && !level.contains([' ', '_']);
    // A genus without a name often repeats its family's.
    let found = FAMILY_ENDINGS
        .iter()
        .find_map(|ending| levels.iter().rfind(|level| is_family(level, ending)))?;
    levels.iter().position(|level| level == found)
}

/// The rank at a position, in a lineage with its family at another.
fn counted_from(family: usize, position: usize) -> Option<Rank> {
    let shifted = (position + Rank::Family as usize).checked_sub(family);
    match shifted {
        _ if position == 0 && family >= Rank::Family as usize => Some(Rank::Kingdom),
        None | Some(0) => None,
        Some(at) => Rank::LEVELS.get(at).copied(),
    }
}

/// Some lineages of one database. Levels without a mark are counted from where the families stand.
pub struct Lineages<'a> {
    split: Vec<Vec<&'a str>>,
    has_families: bool,
    /// The position of the family. In most databases it has one. In NCBI's, it differs by clade.
    usual: Option<usize>,
}

impl<'a> Lineages<'a> {
    /// From the text of each.
    pub fn new(lineages: impl IntoIterator<Item = &'a str>) -> Self {
        let mut split: Vec<Vec<&str>> = lineages.into_iter().map(split).collect();
        for levels in &mut split {
            levels.drain(..levels.iter().take_while(|level| is_root(level)).count());
        }
        let mut positions: Vec<usize> = split
            .iter()
            .filter_map(|levels| family_position(levels))
            .collect();
        positions.sort_unstable();
        let commonest = positions
            .chunk_by(|a, b| a == b)
            .max_by_key(|run| run.len());
        Self {
            usual: commonest.map_or(Some(Rank::Family as usize), |run| {
                (10 * run.len() >= 9 * positions.len()).then_some(run[0])
            }),
            has_families: !positions.is_empty(),
            split,
        }
    }

    /// The named levels of one `lineage`, where the `ranks` of its positions are known.
    pub fn path_with(lineage: &str, ranks: &[Option<Rank>]) -> Vec<Level> {
        named(&split(lineage), |at| *ranks.get(at)?)
    }

    /// The named levels of each.
    pub fn paths(&self) -> Vec<Vec<Level>> {
        let path = |levels: &Vec<&str>| {
            let is_main = |level: &&str| {
                self.usual.is_some() || !MINOR_ENDINGS.iter().any(|ending| level.ends_with(ending))
            };
            let levels: Vec<&str> = levels.iter().copied().filter(is_main).collect();
            match self.usual.or_else(|| family_position(&levels)) {
                Some(family) => named(&levels, |at| counted_from(family, at)),
                None => named(&levels, |at| (at == 0).then_some(Rank::Kingdom)),
            }
        };
        self.split.iter().map(path).collect()
    }

    /// If counting leaves the `wanted` rank in doubt: a lineage that shows it, and a guess at the
    /// rank of each of its levels.
    pub fn doubt_of(&self, wanted: Rank) -> Option<(String, Vec<Option<Rank>>)> {
        let standard = Rank::Family as usize;
        let unmarked =
            (self.split.iter()).filter(|levels| levels.iter().all(|level| marked(level).is_none()));
        let levels = unmarked.max_by_key(|levels| levels.len())?;
        // A family's ending places it and the ranks below it. Any number of levels can lie above.
        let is_in_doubt = match self.has_families {
            false => levels.len() >= Rank::LEVELS.len(),
            true => self.usual != Some(standard) && wanted < Rank::Family,
        };
        let family = family_position(levels).unwrap_or(standard);
        let ranks = (0..levels.len()).map(|at| counted_from(family, at));
        (is_in_doubt && !matches!(wanted, Rank::Kingdom | Rank::Feature))
            .then(|| (levels.join(";"), ranks.collect()))
    }
}

/// Leaves out the levels that name nothing.
fn named(written: &[&str], rank_at: impl Fn(usize) -> Option<Rank>) -> Vec<Level> {
    let mut levels: Vec<Level> = Vec::new();
    for (position, level) in written.iter().enumerate() {
        let (rank, name) = marked(level).unwrap_or((rank_at(position), level.trim_matches('_')));
        let name = name.trim_matches([' ', '"']);
        // mothur fills unknown levels with the last known name and this ending.
        if NO_NAMES.iter().any(|blank| name.eq_ignore_ascii_case(blank))
            || name.ends_with("_unclassified")
            // And QIIME 1 with this word.
            || (name == "Other" && position > 0)
        {
            continue;
        }
        let is_epithet = rank == Some(Rank::Species) && name.starts_with(char::is_lowercase);
        let name = match levels.last() {
            Some(genus) if is_epithet && genus.rank == Some(Rank::Genus) => {
                format!("{} {name}", genus.name)
            }
            _ => name.to_owned(),
        };
        levels.push(Level { rank, name });
    }
    levels
}
