//! Tables that list a clade beside its parts, so that each read is in several rows.

use engine::data::Labels;
use engine::data::builder::is_fractional;
use engine::phrase::{counted, named, quoted};
use engine::warning::WarningCode;
use foldhash::HashMap;

use super::ranks::paths;
use super::sums::{Tally, are_convincing};
use crate::error::{Fault, Result};
use crate::layouts::draft::Draft;
use crate::names::lists;
use crate::reading::Reading;
use engine::data::lineage::{Rank, marked};

/// The first two are those of lineages.
const SEPARATORS: [char; 7] = ['|', ';', '>', '/', ',', ':', '.'];
/// The rows in which HUMAnN, HTSeq and STAR count the reads that belong to no feature.
const UNMAPPED: &str = "UNMAPPED UNINTEGRATED UNGROUPED READS_UNMAPPED __no_feature __ambiguous \
     __too_low_aQual __not_aligned __alignment_not_unique N_unmapped N_multimapping N_noFeature \
     N_ambiguous";
/// MetaPhlAn's, beside its clades.
const UNMAPPED_BESIDE_CLADES: &str = "UNCLASSIFIED UNKNOWN";

/// Leaves each read in one token, and says whether the table was a stack.
pub fn flatten(draft: &mut Draft, reading: &mut Reading) -> Result<bool> {
    let options = reading.options;
    if options.text.is_some() {
        return Ok(false);
    }
    let mut was_stacked = false;
    for separator in SEPARATORS
        .into_iter()
        .filter(|_| options.stacked != Some(false))
    {
        if let Some(tree) = Tree::of(draft, separator)
            && tree.is_stack(draft.labels[2].labels(), reading)?
        {
            tree.cut(draft, reading)?;
            // One rank falls short of 100 by whatever was not classified that far.
            reading.are_shares |= draft.entries.could_be_shares();
            was_stacked = true;
            break;
        }
    }
    if options.stacked == Some(true) && !was_stacked {
        return Err(Fault::Option.because(
            "`stacked`: no token's label continues another's, as `A|B` does `A`: leave it out, and \
             pick one rank with `where`",
        ));
    }
    let has_clades = draft.labels[2]
        .labels()
        .iter()
        .any(|token| marked(token).is_some());
    let is_unmapped = |token: &str| {
        let name = token.split('|').next().unwrap_or(token);
        name.starts_with(['U', 'R', '_', 'N'])
            && (lists(UNMAPPED, name) || (has_clades && lists(UNMAPPED_BESIDE_CLADES, name)))
            && !options.keeps(name)
    };
    if let Some(dropped) = draft.drop_matching(2, is_unmapped, reading)? {
        let detail = format!(
            "{dropped}, which hold the reads of no feature: to count one, name it in `keep`"
        );
        reading.warn(WarningCode::UnmappedDropped, detail);
    }
    Ok(was_stacked)
}

/// The tokens whose labels continue those of others.
struct Tree {
    separator: char,
    /// Of each token: the nearest that the table has.
    parents: Vec<Option<usize>>,
    is_parent: Vec<bool>,
    /// For a sample and a parent.
    tallies: HashMap<(u32, usize), Tally>,
}

/// Where a token lies beside the rank that is kept.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Above,
    At,
    /// Below it, but in no token at it: that rank is skipped.
    Stray,
    Below,
}

impl Tree {
    fn of(draft: &Draft, separator: char) -> Option<Self> {
        let tokens = &draft.labels[2];
        let parent = |token: &str| {
            let stem = token.trim_end_matches([separator, ' ']);
            stem.rmatch_indices(separator).find_map(|(at, _)| {
                let found = tokens
                    .find(stem[..at].trim_end())
                    .or_else(|| tokens.find(&stem[..=at]));
                found.map(|parent| parent as usize)
            })
        };
        let parents: Vec<Option<usize>> = tokens.labels().iter().map(parent).collect();
        parents.iter().flatten().next()?;
        let mut is_parent = vec![false; parents.len()];
        parents
            .iter()
            .flatten()
            .for_each(|&parent| is_parent[parent] = true);
        let mut tallies: HashMap<_, Tally> = HashMap::default();
        for entry in draft.entries.entries() {
            let token = entry.token as usize;
            if is_parent[token] {
                tallies
                    .entry((entry.sample, token))
                    .or_default()
                    .add(entry.value, true);
            }
            if let Some(parent) = parents[token] {
                tallies
                    .entry((entry.sample, parent))
                    .or_default()
                    .add(entry.value, false);
            }
        }
        Some(Self {
            separator,
            parents,
            is_parent,
            tallies,
        })
    }

    /// The rank that is marked on a token's last level.
    fn mark_on(&self, token: &str) -> Option<Option<Rank>> {
        let last = token
            .trim_end_matches([self.separator, ' '])
            .rsplit(self.separator)
            .next()?;
        marked(last.trim()).map(|(rank, _)| rank)
    }

    fn children<'a>(&'a self, tokens: &'a Labels) -> impl Iterator<Item = (&'a str, usize)> {
        tokens
            .iter()
            .zip(&self.parents)
            .filter_map(|(token, parent)| Some((token, (*parent)?)))
    }

    /// HUMAnN lists each function, and then its share in each species. Those need not add up.
    fn has_strata(&self, tokens: &Labels) -> bool {
        self.separator == '|'
            && self
                .children(tokens)
                .any(|(token, _)| self.mark_on(token) >= Some(Some(Rank::Genus)))
            && self.children(tokens).all(|(_, parent)| {
                self.parents[parent].is_none() && marked(&tokens[parent]).is_none()
            })
    }

    fn is_stack(&self, tokens: &Labels, reading: &Reading) -> Result<bool> {
        if reading.options.stacked == Some(true) || reading.is_stacked || self.has_strata(tokens) {
            return Ok(true);
        }
        let tallies = || self.tallies.values().filter(|tally| tally.parts > 0.0);
        let short = tallies().filter(|tally| tally.falls_short()).count();
        let all = tallies().count();
        let is_lineage = SEPARATORS[..2].contains(&self.separator);
        let is_marked = self
            .children(tokens)
            .any(|(token, _)| self.mark_on(token).is_some());
        let parents = self
            .is_parent
            .iter()
            .filter(|is_parent| **is_parent)
            .count();
        // Elsewhere a short lineage holds only the reads that got no further, and is often smaller
        // than the longer ones.
        let is_stack = (self.separator == '|' && is_marked && 2 * short <= all)
            || (20 * short <= all && are_convincing(tallies()))
            || (short == 0 && is_lineage && parents >= 3 && all >= 12);
        if let Some((child, parent)) = self.children(tokens).next()
            && !is_stack
            && is_lineage
            && 5 * short < all
        {
            return Err(Fault::Ambiguous.because(format!(
                "table has {} beside {}, and its sums do not show whether the first includes the \
                 second: set `stacked=true` if so, and otherwise `stacked=false`",
                quoted(&tokens[parent]),
                quoted(child)
            )));
        }
        Ok(is_stack)
    }

    /// The rank to keep, if the tokens have ranks, and the place of each token.
    fn places(&self, tokens: &Labels, reading: &Reading) -> Result<(Option<Rank>, Vec<Place>)> {
        let wanted = reading
            .options
            .taxonomy_rank
            .filter(|&rank| rank != Rank::Feature);
        let has_strata = self.has_strata(tokens);
        let is_marked = self
            .children(tokens)
            .any(|(token, _)| self.mark_on(token).is_some());
        let ranks: Vec<Option<Rank>> = if has_strata {
            vec![None; tokens.len()]
        } else if is_marked || wanted.is_none() {
            tokens
                .iter()
                .map(|token| self.mark_on(token).flatten())
                .collect()
        } else {
            let lineages: Vec<String> = tokens
                .iter()
                .map(|token| token.replace(self.separator, ";"))
                .collect();
            let lineages: Vec<&str> = lineages.iter().map(String::as_str).collect();
            paths(&lineages, wanted.unwrap_or(Rank::Feature), reading.options)?
                .iter()
                .map(|path| path.last()?.rank)
                .collect()
        };
        let finest = || {
            ranks
                .iter()
                .flatten()
                .copied()
                .filter(|&rank| rank <= Rank::Species)
                .max()
        };
        let rank = wanted.or_else(finest);
        if rank.is_some() && !ranks.contains(&rank) {
            return Err(Fault::Option.because(
                "`taxonomy_rank`: the table has no clade at that rank: choose a coarser one",
            ));
        }
        // A parent's label is the shorter, so it is placed first.
        let mut order: Vec<usize> = (0..tokens.len()).collect();
        order.sort_by_key(|&token| tokens[token].len());
        let mut places = vec![Place::Above; tokens.len()];
        for token in order {
            let parent = self.parents[token].map(|parent| places[parent]);
            let is_alone = parent.is_none()
                && !self.is_parent[token]
                && self.mark_on(&tokens[token]).is_none();
            places[token] = match parent {
                Some(Place::At | Place::Stray | Place::Below) => Place::Below,
                _ if has_strata || is_alone => Place::At,
                _ if rank.is_none() && !self.is_parent[token] => Place::At,
                _ if rank.is_none() || ranks[token] < rank => Place::Above,
                Some(Place::Above) if ranks[token] > rank => Place::Stray,
                _ => Place::At,
            };
        }
        Ok((rank, places))
    }

    /// Keeps the tokens of one rank: the one asked for, or else the finest down to species. What a
    /// clade above it has beyond its parts stays as that clade's unclassified reads.
    fn cut(mut self, draft: &mut Draft, reading: &mut Reading) -> Result<()> {
        let tokens = draft.labels[2].labels().clone();
        let (rank, places) = self.places(&tokens, reading)?;
        // Rounded percentages leave remainders that mean nothing, so they are rescaled instead.
        let values = || draft.entries.entries().map(|entry| entry.value);
        let are_shares = values().any(is_fractional) && values().all(|value| value <= 100.1);
        draft.entries.rewrite(|entry| {
            let token = entry.token as usize;
            match places[token] {
                Place::At => Some((entry.token, entry.value)),
                Place::Stray => Some((self.parents[token]? as u32, entry.value)),
                Place::Above if are_shares => None,
                Place::Above if !self.is_parent[token] => Some((entry.token, entry.value)),
                Place::Above => {
                    // Taking the tally away counts it once, however many rows it came in.
                    let tally = self.tallies.remove(&(entry.sample, token))?;
                    (tally.own > tally.parts && !tally.is_equal())
                        .then_some((entry.token, tally.own - tally.parts))
                }
                Place::Below => None,
            }
        });
        let sums = draft.sums(2);
        let name = |at: usize, label: &str| match places[at] {
            Place::At => Some(label.to_owned()),
            _ if sums[at] == 0.0 => None,
            _ => Some(format!(
                "{}{}unclassified",
                label.trim_end_matches(self.separator),
                self.separator
            )),
        };
        draft.rename(2, name, reading.limits)?;
        let which = match rank {
            Some(rank) => named(&rank),
            None if self.has_strata(&tokens) => "top".to_owned(),
            None => "finest".to_owned(),
        };
        let others = || (0..places.len()).filter(|&at| places[at] != Place::At);
        let remainders = match others().map(|at| sums[at]).sum::<f64>() / sums.iter().sum::<f64>() {
            share if share > 0.0 => format!(
                ", but for the {:.2}% of the counts that it lacks, which stay as unclassified",
                100.0 * share
            ),
            _ => String::new(),
        };
        let detail = format!(
            "the table lists several ranks: kept the {which} level and dropped {}{remainders}: \
             `stacked=false` keeps them all",
            counted(others().count(), "other token")
        );
        reading.warn(WarningCode::StackedRanks, detail);
        Ok(())
    }
}
