//! The rank of each level of a lineage.

use engine::phrase::quoted;

use crate::error::{Fault, Result};
use crate::lineage::{Rank, marked, split};
use crate::numbers::is_blank;
use crate::options::Options;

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

pub struct Level {
    /// A level between the ranks has none.
    pub rank: Option<Rank>,
    /// Without its prefix and its confidence.
    pub name: String,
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

/// The named levels of each lineage. Levels without a mark get their ranks from `taxonomy_levels`,
/// or else are counted from where the families stand. Refuses if that leaves the `wanted` rank in
/// doubt.
pub fn paths(lineages: &[&str], wanted: Rank, options: &Options) -> Result<Vec<Vec<Level>>> {
    let mut split: Vec<Vec<&str>> = lineages.iter().map(|lineage| split(lineage)).collect();
    if let Some(names) = &options.taxonomy_levels {
        let ranks: Vec<Option<Rank>> = names.split(',').map(Rank::named).collect();
        if ranks.iter().all(Option::is_none) || !ranks.iter().flatten().is_sorted() {
            return Err(Fault::Option.because(format!(
                "`taxonomy_levels`: {} are not ranks from the top down: write them as in \
                 kingdom,supergroup,phylum,class",
                quoted(names)
            )));
        }
        return Ok(split
            .iter()
            .map(|levels| named(levels, |at| *ranks.get(at)?))
            .collect());
    }
    for levels in &mut split {
        levels.drain(..levels.iter().take_while(|level| is_root(level)).count());
    }
    let standard = Rank::Family as usize;
    let mut positions: Vec<usize> = split
        .iter()
        .filter_map(|levels| family_position(levels))
        .collect();
    positions.sort_unstable();
    let commonest = positions
        .chunk_by(|a, b| a == b)
        .max_by_key(|run| run.len());
    // In most databases the family has one position. In NCBI's, it differs by clade.
    let usual = commonest.map_or(Some(standard), |run| {
        (10 * run.len() >= 9 * positions.len()).then_some(run[0])
    });
    let path = |levels: &Vec<&str>| {
        let is_main = |level: &&str| {
            usual.is_some() || !MINOR_ENDINGS.iter().any(|ending| level.ends_with(ending))
        };
        let levels: Vec<&str> = levels.iter().copied().filter(is_main).collect();
        match usual.or_else(|| family_position(&levels)) {
            Some(family) => named(&levels, |at| counted_from(family, at)),
            None => named(&levels, |at| (at == 0).then_some(Rank::Kingdom)),
        }
    };
    let unmarked = split
        .iter()
        .filter(|levels| levels.iter().all(|level| marked(level).is_none()));
    // A family's ending places it and the ranks below it. Any number of levels can lie above.
    let is_in_doubt = |levels: &&Vec<&str>| match positions.is_empty() {
        true => levels.len() >= Rank::LEVELS.len(),
        false => usual != Some(standard) && wanted < Rank::Family,
    };
    let deepest = unmarked.max_by_key(|levels| levels.len());
    if let Some(levels) = deepest.filter(is_in_doubt)
        && !matches!(wanted, Rank::Kingdom | Rank::Feature)
    {
        let family = family_position(levels).unwrap_or(standard);
        let name = |at| {
            counted_from(family, at).map_or("other".into(), |rank| engine::phrase::named(&rank))
        };
        let names: Vec<String> = (0..levels.len()).map(name).collect();
        return Err(Fault::Ambiguous.because(format!(
            "`taxonomy_rank`: lineages such as {} have neither prefixes nor the seven usual levels, \
             so nothing shows which level that is: name each, as in `taxonomy_levels={}`",
            quoted(&levels.join(";")),
            names.join(",")
        )));
    }
    Ok(split.iter().map(path).collect())
}

/// Leaves out the levels that name nothing.
fn named(written: &[&str], rank_at: impl Fn(usize) -> Option<Rank>) -> Vec<Level> {
    let mut levels: Vec<Level> = Vec::new();
    for (position, level) in written.iter().enumerate() {
        let (rank, name) = marked(level).unwrap_or((rank_at(position), level.trim_matches('_')));
        let name = name.trim_matches([' ', '"']);
        // mothur fills unknown levels with the last known name and this ending.
        if is_blank(name)
            || name.eq_ignore_ascii_case("unclassified")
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
