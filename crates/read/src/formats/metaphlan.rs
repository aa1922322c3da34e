//! MetaPhlAn's tables, which list every clade at every rank, so that each read is in several rows.

use engine::phrase::counted;
use engine::tensor::Labels;
use engine::warning::WarningCode;

use crate::Reading;
use crate::error::{Fault, Result};
use crate::taxonomy::Rank;

/// Columns of taxon ids, which look like numbers.
pub fn is_id_column(name: &str) -> bool {
    ["ncbi_tax_id", "clade_taxid"]
        .iter()
        .any(|known| name.eq_ignore_ascii_case(known))
}

/// Whether some token is another with one more level, such as `|g__Bacteroides`.
pub fn is_stacked(tokens: &Labels) -> bool {
    let parents: foldhash::HashSet<&str> = tokens.iter().filter_map(parent_of).collect();
    !parents.is_empty() && tokens.iter().any(|token| parents.contains(token))
}

fn parent_of(token: &str) -> Option<&str> {
    token
        .rsplit_once('|')
        .filter(|(_, last)| Rank::marked_on(last).is_some())
        .map(|(parent, _)| parent)
}

/// The tokens of one rank: the one asked for, or else the finest down to species. Those that belong
/// to no rank, such as `UNCLASSIFIED`, stay too. Without any ranks, as in HUMAnN's tables, that
/// leaves the totals and drops their parts.
pub fn keep_one_rank(tokens: &Labels, reading: &mut Reading) -> Result<Vec<Option<String>>> {
    let rank_of = |token: &str| Rank::marked_on(token.rsplit('|').next()?).map(|(rank, _)| rank);
    let ranks = || {
        tokens
            .iter()
            .filter(|token| Rank::marked_on(token).is_some())
            .filter_map(rank_of)
    };
    let rank = reading
        .options
        .taxonomy_rank
        .or_else(|| ranks().filter(|&rank| rank <= Rank::Species).max());
    if rank.is_some() && !ranks().any(|other| Some(other) == rank) {
        return Err(Fault::Option.because(
            "`taxonomy_rank`: the table has no clade at that rank: choose a coarser one",
        ));
    }
    let is_kept = |token: &&str| {
        if Rank::marked_on(token).is_some() {
            rank_of(token) == rank
        } else {
            !token.contains('|')
        }
    };
    let kept: Vec<Option<String>> = tokens
        .iter()
        .map(|token| Some(token).filter(is_kept).map(str::to_owned))
        .collect();
    let which = rank.map_or("top".to_owned(), |rank| format!("{rank:?}").to_lowercase());
    let dropped = kept.iter().filter(|token| token.is_none()).count();
    reading.warn(
        WarningCode::StackedRanks,
        format!(
            "the table lists several ranks: kept the {which} level and dropped {}",
            counted(dropped, "other token")
        ),
    );
    Ok(kept)
}
