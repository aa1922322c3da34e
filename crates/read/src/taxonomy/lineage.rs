//! Lineages as databases write them, and the rank of each of their levels.

use engine::phrase::{listed, quoted};
use engine::warning::WarningCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Reading;
use crate::error::{Fault, Result};
use crate::numbers::{is_blank, is_number};

/// The letter that marks each of [`Rank::LEVELS`].
const MARKS: &str = "kpcofgst";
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Rank {
    #[serde(alias = "domain")]
    Kingdom,
    Phylum,
    Class,
    Order,
    Family,
    Genus,
    Species,
    Strain,
    /// Names each feature, and merges none.
    Feature,
}

impl Rank {
    const LEVELS: [Self; 8] = [
        Self::Kingdom,
        Self::Phylum,
        Self::Class,
        Self::Order,
        Self::Family,
        Self::Genus,
        Self::Species,
        Self::Strain,
    ];

    /// As a column or a classifier names it.
    pub fn named(name: &str) -> Option<Self> {
        let name = match name.trim().to_lowercase().as_str() {
            "superkingdom" => "kingdom".into(),
            "division" => "phylum".into(),
            other => other.into(),
        };
        serde_json::from_value(name)
            .ok()
            .filter(|&rank| rank < Self::Feature)
    }

    /// The prefix for a name at this rank, such as `g__`.
    pub fn mark(self) -> String {
        format!("{}__", MARKS.chars().nth(self as usize).unwrap_or('x'))
    }
}

/// The rank that a prefix such as `g__`, `g:` or `D_5__` stands for, and the name after it. A
/// prefix such as `x__` marks a level between the ranks.
pub fn marked(level: &str) -> Option<(Option<Rank>, &str)> {
    let with_colon = || {
        level
            .split_once(':')
            .filter(|(prefix, _)| prefix.len() == 1 && "dkpcofgs".contains(prefix))
    };
    let (prefix, name) = with_colon().or_else(|| level.split_once("__"))?;
    let position = match prefix.as_bytes() {
        b"d" | b"sk" => Some(0),
        [b'a'..=b'z'] => MARKS.find(prefix),
        [b'a'..=b'z', b'0'..=b'9'] => None,
        _ => Some(prefix.strip_prefix("D_")?.parse().ok()?),
    };
    Some((position.and_then(|at| Rank::LEVELS.get(at).copied()), name))
}

/// SINTAX puts commas between levels such as `g:Blautia`.
pub fn is_sintax(text: &str) -> bool {
    text.get(1..2) == Some(":") && marked(text).is_some()
}

pub fn is_lineage(text: &str) -> bool {
    text.contains([';', '|']) || is_sintax(text)
}

pub struct Level {
    /// A level between the ranks has none.
    pub rank: Option<Rank>,
    /// Without its prefix and its confidence.
    pub name: String,
}

/// The levels from the kingdom down, as they are written but for their confidences.
fn split(lineage: &str) -> Vec<&str> {
    let separators: &[char] = if is_sintax(lineage) {
        &[',', ';']
    } else {
        &[';', '|']
    };
    let levels = lineage
        .trim_end_matches([';', ' '])
        .split(separators)
        .map(|level| {
            let level = level.trim();
            let scored = level
                .strip_suffix(')')
                .and_then(|level| level.rsplit_once('('));
            scored
                .filter(|(_, score)| is_number(score))
                .map_or(level, |(name, _)| name)
                .trim_matches([' ', '"'])
        });
    levels.collect()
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
/// or else are counted from where the families stand. A guess is warned of if `ranks_matter`.
pub fn paths(
    lineages: &[&str],
    ranks_matter: bool,
    reading: &mut Reading,
) -> Result<Vec<Vec<Level>>> {
    let mut split: Vec<Vec<&str>> = lineages.iter().map(|lineage| split(lineage)).collect();
    if let Some(names) = &reading.options.taxonomy_levels {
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
        let family = usual
            .or_else(|| family_position(&levels))
            .unwrap_or(standard);
        named(&levels, |at| counted_from(family, at))
    };
    let paths: Vec<Vec<Level>> = split.iter().map(path).collect();
    let is_unmarked = |at: &usize| split[*at].iter().all(|level| marked(level).is_none());
    let deepest = (0..split.len())
        .filter(is_unmarked)
        .max_by_key(|&at| split[at].len());
    let is_guess = |at: &usize| {
        usual != Some(standard) || (positions.is_empty() && split[*at].len() >= Rank::LEVELS.len())
    };
    if let Some(at) = deepest.filter(is_guess).filter(|_| ranks_matter) {
        let ranked = paths[at]
            .iter()
            .filter_map(|level| Some(format!("{}{}", level.rank?.mark(), level.name)));
        let detail = format!(
            "the lineages do not have the seven usual levels, so their ranks were guessed, as in \
             {}: if that is wrong, name each level in `taxonomy_levels`",
            listed(ranked, 8)
        );
        reading.warn(WarningCode::AssumedRanks, detail);
    }
    Ok(paths)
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
