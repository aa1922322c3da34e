//! Lineages as databases write them.

mod paths;
mod short;
pub(crate) mod taxa;

pub use paths::{Level, Lineages};
use serde::{Deserialize, Serialize};
pub use short::last_named;
use utoipa::ToSchema;

/// The letter that marks each of [`Rank::LEVELS`].
const MARKS: &str = "kpcofgst";

/// A taxonomic rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[expect(missing_docs, reason = "their names say it all")]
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
    /// From the top down.
    pub const LEVELS: [Self; 8] = [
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

    /// By Kraken's letter for it.
    pub fn coded(code: &str) -> Option<Self> {
        let at = ["K", "P", "C", "O", "F", "G", "S"]
            .iter()
            .position(|own| *own == code);
        at.or((code == "D").then_some(0)).map(|at| Self::LEVELS[at])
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

/// Whether it has several levels.
pub fn is_lineage(text: &str) -> bool {
    text.contains([';', '|']) || is_sintax(text)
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
                .filter(|(_, score)| score.trim().replace(',', ".").parse::<f64>().is_ok())
                .map_or(level, |(name, _)| name)
                .trim_matches([' ', '"'])
        });
    levels.collect()
}
