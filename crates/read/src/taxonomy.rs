//! Naming tokens by their lineages, and collapsing them to a rank.

use engine::phrase::{counted, listed};
use engine::tensor::Labels;
use engine::warning::WarningCode;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Reading;
use crate::error::{Fault, Result};
use crate::formats::metaphlan;
use crate::numbers::{is_blank, is_number};
use crate::sheet::Sheet;

/// Each token's lineage, with `;` or `|` between its levels.
pub type Lineages = HashMap<String, String>;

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

    /// The rank that a prefix such as `g__` or `D_5__` stands for, and the name after it.
    pub fn marked_on(level: &str) -> Option<(Self, &str)> {
        let (prefix, name) = level.split_once("__")?;
        let position = match prefix {
            "d" | "sk" => 0,
            _ if prefix.len() == 1 => "kpcofgst".find(prefix)?,
            _ => prefix.strip_prefix("D_")?.parse().ok()?,
        };
        Some((*Self::LEVELS.get(position)?, name))
    }
}

pub fn is_lineage_column(name: &str) -> bool {
    [
        "taxonomy",
        "taxon",
        "lineage",
        "consensus lineage",
        "consensuslineage",
    ]
    .iter()
    .any(|known| name.eq_ignore_ascii_case(known))
}

/// From ids beside a column of lineages, as QIIME and mothur write, or beside a column for each
/// rank.
fn from_sheet(sheet: &Sheet, tokens: &Labels) -> Result<Lineages> {
    let names = &sheet.header.names;
    let tokens = tokens.iter().collect::<foldhash::HashSet<&str>>();
    let matches = |column: &usize| {
        sheet.columns[*column]
            .iter()
            .filter(|id| tokens.contains(id))
            .count()
    };
    let id_column = (0..names.len()).rev().max_by_key(matches).unwrap_or(0);
    let others = || (0..names.len()).filter(|&column| column != id_column);
    let rank_named = |name: &String| {
        serde_json::from_value::<Rank>(name.to_lowercase().into())
            .ok()
            .filter(|&rank| rank < Rank::Feature)
    };
    let mut ranked: Vec<(usize, Rank)> = others()
        .filter_map(|column| Some((column, rank_named(&names[column])?)))
        .collect();
    ranked.sort_by_key(|&(_, rank)| rank);
    let has_lineages = |column: &usize| {
        sheet.columns[*column]
            .iter()
            .any(|text| text.contains([';', '|']))
    };
    let whole = others()
        .find(|&column| is_lineage_column(&names[column]))
        .or_else(|| others().find(has_lineages));
    let named = || others().find(|&column| !sheet.columns[column].iter().all(is_number));
    let ids = sheet.columns[id_column].iter().map(str::to_owned);
    if let Some(column) = whole.or_else(named).filter(|_| ranked.is_empty()) {
        // Some files have no header, and a real one names no token.
        return Ok(ids
            .zip(sheet.columns[column].iter().map(str::to_owned))
            .chain([(names[id_column].clone(), names[column].clone())])
            .collect());
    }
    if ranked.is_empty() {
        return Err(Fault::Content.because(
            "taxonomy has no column of names: send ids beside lineages, or beside a \
                 column for each rank",
        ));
    }
    let level = |row: usize, &(column, rank): &(usize, Rank)| {
        let name = &sheet.columns[column][row];
        format!(
            "D_{}__{}",
            rank as usize,
            Rank::marked_on(name).map_or(name, |(_, name)| name)
        )
    };
    Ok(ids
        .enumerate()
        .map(|(row, id)| {
            (
                id,
                ranked
                    .iter()
                    .map(|column| level(row, column))
                    .collect::<Vec<_>>()
                    .join(";"),
            )
        })
        .collect())
}

/// The named levels of a lineage, from the top, without prefixes and confidences.
fn levels(lineage: &str) -> Vec<(Rank, String)> {
    let mut levels: Vec<(Rank, String)> = Vec::new();
    for (level, by_position) in lineage.split([';', '|']).map(str::trim).zip(Rank::LEVELS) {
        let (rank, name) = Rank::marked_on(level).unwrap_or((by_position, level.trim_matches('_')));
        let confidence = name
            .strip_suffix(')')
            .and_then(|name| name.rsplit_once('('))
            .filter(|(_, score)| is_number(score));
        let name = confidence
            .map_or(name, |(name, _)| name)
            .trim_matches([' ', '"']);
        // mothur fills unknown levels with the last known name and this ending.
        if is_blank(name)
            || name.eq_ignore_ascii_case("unclassified")
            || name.ends_with("_unclassified")
        {
            continue;
        }
        levels.push(match levels.last() {
            Some((Rank::Genus, genus))
                if rank == Rank::Species && name.starts_with(char::is_lowercase) =>
            {
                (rank, format!("{genus} {name}"))
            }
            _ => (rank, name.to_owned()),
        });
    }
    levels
}

/// What each token becomes, with `None` for one that is dropped; or `None` if all stay as they are.
pub fn relabel(tokens: &Labels, reading: &mut Reading) -> Result<Option<Vec<Option<String>>>> {
    if metaphlan::is_stacked(tokens) {
        reading.has_stacked_ranks = true;
        return metaphlan::keep_one_rank(tokens, reading).map(Some);
    }
    let Some(rank) = reading
        .options
        .taxonomy_rank
        .or(reading.taxonomy.map(|_| Rank::Feature))
    else {
        return Ok(None);
    };
    let sent = reading
        .taxonomy
        .map(|sheet| from_sheet(sheet, tokens))
        .transpose()?;
    let lineages = sent.as_ref().unwrap_or(&reading.embedded_lineages);
    let lineage_of = |token| {
        lineages
            .get(token)
            .map(String::as_str)
            .filter(|text| !text.is_empty())
            .or(Some(token).filter(|token: &&str| token.contains([';', '|'])))
    };
    let unknown: Vec<&str> = tokens
        .iter()
        .filter(|token| lineage_of(token).is_none())
        .collect();
    if unknown.len() == tokens.len() {
        let examples = listed(unknown, 3);
        return Err(Fault::Option.because(format!(
            "no token, of {examples}, has a lineage: send a `taxonomy` file with the same ids"
        )));
    }
    let paths: Vec<Vec<(Rank, String)>> = tokens
        .iter()
        .map(|token| levels(lineage_of(token).unwrap_or_default()))
        .collect();
    if !unknown.is_empty() {
        reading.warn(
            WarningCode::TokensWithoutTaxonomy,
            format!(
                "the taxonomy lacks {}: {}",
                counted(unknown.len(), "token"),
                listed(&unknown, 3)
            ),
        );
    }
    if rank == Rank::Feature {
        let name = |(id, path): (&str, &Vec<(Rank, String)>)| {
            path.last()
                .map_or(id.to_owned(), |(_, name)| format!("{name} ({id})"))
        };
        return Ok(Some(
            tokens.iter().zip(&paths).map(name).map(Some).collect(),
        ));
    }
    let collapsed = collapse(&paths, rank);
    let before = counted(tokens.len(), "token");
    let after = collapsed.iter().collect::<foldhash::HashSet<_>>().len();
    reading.warn(
        WarningCode::TokensCollapsed,
        format!("summed {before} into {after} by their lineages"),
    );
    Ok(Some(collapsed.into_iter().map(Some).collect()))
}

/// The name at `rank`, or the whole path to it where unrelated clades share a name, such as
/// `uncultured`.
fn collapse(paths: &[Vec<(Rank, String)>], rank: Rank) -> Vec<String> {
    let spell = |path: &Vec<(Rank, String)>| {
        let above: Vec<&(Rank, String)> = path.iter().filter(|(level, _)| *level <= rank).collect();
        let prefix = if above.last().is_some_and(|(level, _)| *level == rank) {
            ""
        } else {
            "unclassified "
        };
        let names: Vec<&str> = above.iter().map(|(_, name)| name.as_str()).collect();
        [names.last().copied().unwrap_or_default(), &names.join("; ")]
            .map(|name| format!("{prefix}{name}").trim().to_owned())
    };
    let spellings: Vec<[String; 2]> = paths.iter().map(spell).collect();
    let mut sole_path: HashMap<&String, Option<&String>> = HashMap::default();
    for [short, long] in &spellings {
        sole_path
            .entry(short)
            .and_modify(|path| *path = path.filter(|path| *path == long))
            .or_insert(Some(long));
    }
    spellings
        .iter()
        .map(|[short, long]| {
            if sole_path[short].is_some() {
                short
            } else {
                long
            }
            .clone()
        })
        .collect()
}
