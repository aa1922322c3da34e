//! Naming tokens by their lineages, dropping them, and collapsing them to a rank.

use engine::phrase::{counted, largest, listed};
use engine::warning::WarningCode;
use foldhash::HashMap;

use super::ranks::paths;
use crate::error::{Fault, Result};
use crate::layouts::draft::Draft;
use crate::layouts::lineages;
use crate::reading::Reading;
use crate::sheet::Sheet;
use engine::data::lineage::{Level, Rank, is_lineage};

/// Names or merges the tokens by their lineages, if an option or a file asks for that. Says whether
/// it did.
pub fn name_tokens(draft: &mut Draft, has_file: bool, reading: &mut Reading) -> Result<bool> {
    let implied = draft.implied_rank.or(has_file.then_some(Rank::Feature));
    let Some(rank) = reading.options.taxonomy_rank.or(implied) else {
        return Ok(false);
    };
    let lineages = std::mem::take(&mut draft.lineages);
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
        let sizes = tokens.iter().zip(draft.sums(2));
        let examples = largest(sizes.filter(|(token, _)| lineage_of(token).is_none()), 3);
        let detail = format!("the taxonomy lacks {count}: {examples}");
        reading.warn(WarningCode::TokensWithoutTaxonomy, detail);
    }
    let texts: Vec<&str> = tokens
        .iter()
        .map(|token| lineage_of(token).unwrap_or_default())
        .collect();
    let paths = paths(&texts, rank, reading.options)?;
    if rank == Rank::Feature {
        let name = |at: usize, id: &str| {
            Some(
                paths[at]
                    .last()
                    .map_or(id.to_owned(), |level| level.beside(id)),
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

/// Takes the lineages from the `taxonomy` file if there is one, and applies `drop_tokens`.
pub fn drop_tokens(
    draft: &mut Draft,
    taxonomy: Option<&Sheet>,
    reading: &mut Reading,
) -> Result<()> {
    let lineages = match taxonomy {
        Some(sheet) => lineages::from_sheet(sheet, &draft.labels[2])?,
        None => std::mem::take(&mut draft.lineages),
    };
    for wanted in &reading.options.drop_tokens {
        let lower = wanted.trim().to_lowercase();
        let has = |text: &str| !lower.is_empty() && text.to_lowercase().contains(&lower);
        let matches = |token: &str| has(token) || lineages.get(token).is_some_and(|text| has(text));
        let wanted = listed([wanted], 1);
        let detail = match draft.drop_matching(2, matches, reading)? {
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
    draft.lineages = lineages;
    Ok(())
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
