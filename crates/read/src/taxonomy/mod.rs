//! Naming tokens by their lineages, dropping them, and collapsing them to a rank.

pub mod columns;
mod lineage;
pub mod stack;

use engine::phrase::{counted, listed};
use engine::warning::WarningCode;
use foldhash::HashMap;
pub use lineage::Rank;
use lineage::{Level, is_lineage};

use crate::Reading;
use crate::draft::Draft;
use crate::error::{Fault, Result};

/// Each token's lineage.
pub type Lineages = HashMap<String, String>;

/// Applies `drop_tokens`, and then names or merges the tokens. Says whether it did the latter. The
/// tokens of a stack are at their rank already.
pub fn drop_and_name(draft: &mut Draft, was_stacked: bool, reading: &mut Reading) -> Result<bool> {
    let lineages = match reading.taxonomy {
        Some(sheet) => columns::from_sheet(sheet, &draft.labels[2])?,
        None => std::mem::take(&mut reading.embedded_lineages),
    };
    drop_tokens(draft, &lineages, reading)?;
    let implied = reading
        .implied_rank
        .or(reading.taxonomy.map(|_| Rank::Feature));
    let Some(rank) = reading
        .options
        .taxonomy_rank
        .or(implied)
        .filter(|_| !was_stacked)
    else {
        return Ok(false);
    };
    let tokens = draft.labels[2].labels();
    let lineage_of = |token| {
        let known = lineages
            .get(token)
            .map(String::as_str)
            .filter(|text| !text.is_empty());
        known.or(Some(token).filter(|token| is_lineage(token)))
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
    if !unknown.is_empty() {
        let count = counted(unknown.len(), "token");
        let detail = format!("the taxonomy lacks {count}: {}", listed(&unknown, 3));
        reading.warn(WarningCode::TokensWithoutTaxonomy, detail);
    }
    let texts: Vec<&str> = tokens
        .iter()
        .map(|token| lineage_of(token).unwrap_or_default())
        .collect();
    let paths = lineage::paths(&texts, rank != Rank::Feature, reading)?;
    if rank == Rank::Feature {
        let name = |at: usize, id: &str| {
            Some(
                paths[at]
                    .last()
                    .map_or(id.to_owned(), |level| format!("{} ({id})", level.name)),
            )
        };
        draft.rename(2, name, reading.limits)?;
        return Ok(true);
    }
    if !paths
        .iter()
        .flatten()
        .any(|level| level.rank.is_some_and(|own| own <= rank))
    {
        return Err(Fault::Option
            .because("`taxonomy_rank`: the lineages start below that rank: choose a finer one"));
    }
    let before = counted(tokens.len(), "token");
    let collapsed = collapse(&paths, rank);
    draft.rename(2, |at, _| Some(collapsed[at].clone()), reading.limits)?;
    let after = draft.labels[2].labels().len();
    reading.warn(
        WarningCode::TokensCollapsed,
        format!("summed {before} into {after} by their lineages"),
    );
    Ok(true)
}

fn drop_tokens(draft: &mut Draft, lineages: &Lineages, reading: &mut Reading) -> Result<()> {
    for wanted in &reading.options.drop_tokens {
        let lower = wanted.trim().to_lowercase();
        let has = |text: &str| !lower.is_empty() && text.to_lowercase().contains(&lower);
        let matches = |token: &str| has(token) || lineages.get(token).is_some_and(|text| has(text));
        let wanted = listed([wanted], 1);
        let detail = match drop_matching(draft, matches, reading)? {
            Some(dropped) => format!("for {wanted}, {dropped}"),
            None => format!("no token's label or lineage has {wanted}"),
        };
        if draft.labels[2].labels().is_empty() {
            return Err(Fault::Option.because(format!(
                "`drop_tokens`: every token has {wanted}: give a longer text"
            )));
        }
        reading.warn(
            WarningCode::TokensDropped,
            format!("`drop_tokens`: {detail}"),
        );
    }
    Ok(())
}

/// Says what it dropped, if anything.
fn drop_matching(
    draft: &mut Draft,
    matches: impl Fn(&str) -> bool,
    reading: &mut Reading,
) -> Result<Option<String>> {
    let tokens = draft.labels[2].labels();
    let is_dropped: Vec<bool> = tokens.iter().map(matches).collect();
    let lost: Vec<usize> = (0..tokens.len()).filter(|&at| is_dropped[at]).collect();
    if lost.is_empty() {
        return Ok(None);
    }
    let sums = draft.sums(2);
    let share = lost.iter().map(|&at| sums[at]).sum::<f64>() / sums.iter().sum::<f64>();
    let detail = format!(
        "dropped {}, {:.2}% of the counts: {}",
        counted(lost.len(), "token"),
        100.0 * share,
        listed(lost.iter().map(|&at| &tokens[at]), 3)
    );
    reading.are_shares |= draft.entries.are_shares();
    draft.drop_labels(2, &is_dropped, reading)?;
    Ok(Some(detail))
}

/// The name at `rank`, or the whole path to it where unrelated clades share a name, such as
/// `uncultured`.
fn collapse(paths: &[Vec<Level>], rank: Rank) -> Vec<String> {
    let spell = |path: &Vec<Level>| {
        let is_above = |level: &&Level| level.rank.is_some_and(|own| own <= rank);
        let above: Vec<&Level> = path.iter().filter(is_above).collect();
        let prefix = if above.last().is_some_and(|level| level.rank == Some(rank)) {
            ""
        } else {
            "unclassified "
        };
        let names: Vec<&str> = above.iter().map(|level| level.name.as_str()).collect();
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
