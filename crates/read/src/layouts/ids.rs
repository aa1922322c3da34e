//! Sample ids that two files spell differently.

use engine::phrase::quoted;
use foldhash::{HashMap, HashSet};

use crate::numbers::without_spare_zeros;

/// Two ids are the same if a rule gives both one key, and gives it to no other id of either file.
struct Rule {
    /// Completes "matched".
    name: &'static str,
    key: fn(&str) -> String,
}

/// Tried in this order, each on the ids that are still without a partner.
const RULES: [Rule; 5] = [
    Rule {
        name: "as R rewrites names",
        key: as_in_r,
    },
    Rule {
        name: "in another letter case",
        key: str::to_lowercase,
    },
    Rule {
        name: "with other punctuation",
        key: plain,
    },
    Rule {
        name: "as numbers",
        key: as_number,
    },
    Rule {
        name: "without the sequencer's ending",
        key: without_lane,
    },
];
/// A prefix or a suffix is learnt from this many ids, cut at this many places each.
const MOST_VOTERS: usize = 200;
const MOST_CUTS: usize = 24;

/// `10-A` becomes `X10.A`.
fn as_in_r(id: &str) -> String {
    let prefix = if id.starts_with(char::is_alphabetic) {
        ""
    } else {
        "X"
    };
    let valid = |c: char| {
        if c.is_alphanumeric() || c == '_' {
            c
        } else {
            '.'
        }
    };
    prefix.chars().chain(id.chars().map(valid)).collect()
}

fn plain(id: &str) -> String {
    id.to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), ".")
}

/// A spreadsheet takes the zeros off `007` and `204.110`, and pandas writes `7.0`.
fn as_number(id: &str) -> String {
    without_spare_zeros(id).unwrap_or_else(|| id.to_owned())
}

/// Illumina names a sample's files as in `A_S12_L001_R1_001.fastq.gz`.
fn without_lane(id: &str) -> String {
    let is_numbered = |piece: &str, letters: &[&str]| {
        let digits = letters.iter().find_map(|letter| piece.strip_prefix(letter));
        digits.is_some_and(|digits| digits.parse::<u32>().is_ok())
    };
    let is_ending = |at: &usize| {
        let mut pieces = id[at + 1..]
            .split('.')
            .next()
            .unwrap_or_default()
            .split('_');
        pieces
            .next()
            .is_some_and(|piece| is_numbered(piece, &["S"]))
            && pieces.all(|piece| is_numbered(piece, &["L", "R", ""]))
    };
    let end = id.match_indices('_').map(|(at, _)| at).find(is_ending);
    plain(&id[..end.unwrap_or(id.len())])
}

/// Which id of the table each of the metadata's stands for.
#[derive(Default)]
pub struct Links<'a> {
    pub to_table: HashMap<&'a str, &'a str>,
    taken: HashSet<&'a str>,
    /// One for each rule that was needed, with an example.
    pub notes: Vec<String>,
}

impl<'a> Links<'a> {
    pub fn exact(table: &HashSet<&'a str>, sheet: &HashSet<&'a str>) -> Self {
        let taken: HashSet<&str> = sheet.intersection(table).copied().collect();
        Self {
            to_table: taken.iter().map(|&id| (id, id)).collect(),
            taken,
            notes: Vec::new(),
        }
    }

    pub fn by_any_rule(table: &HashSet<&'a str>, sheet: &HashSet<&'a str>) -> Self {
        let mut links = Self::exact(table, sheet);
        for rule in RULES {
            links.add(rule.name, table, sheet, |id, _| Some((rule.key)(id)));
        }
        // Among ids that match as they are, `blank_1` is not the sample `1`.
        if !links.taken.is_empty() {
            return links;
        }
        for (longer, shorter, in_table) in [(table, sheet, true), (sheet, table, false)] {
            let Some([prefix, suffix]) = commonest_affixes(longer, shorter) else {
                continue;
            };
            let mut tried = Self::default();
            tried.add(
                "without a prefix or a suffix",
                table,
                sheet,
                |id, is_in_table| {
                    let key = plain(id);
                    match is_in_table == in_table {
                        true => Some(key.strip_prefix(&prefix)?.strip_suffix(&suffix)?.to_owned()),
                        false => Some(key),
                    }
                },
            );
            // `Otu1`, `Otu2` and so on must not pass for the samples 1, 2 and so on.
            let shared = tried.taken.len();
            let has_text = tried
                .to_table
                .iter()
                .any(|(a, b)| a.parse::<f64>().is_err() && b.parse::<f64>().is_err());
            let needed = if has_text {
                table.len().min(sheet.len()) / 2 + 1
            } else {
                (4 * table.len().max(sheet.len())).div_ceil(5)
            };
            if shared >= needed.max(2) {
                return tried;
            }
        }
        links
    }

    /// `key` is also told whether the id is the table's.
    fn add(
        &mut self,
        name: &str,
        table: &HashSet<&'a str>,
        sheet: &HashSet<&'a str>,
        key: impl Fn(&str, bool) -> Option<String>,
    ) {
        if self.taken.len() == table.len().min(sheet.len()) {
            return;
        }
        let sole_ids = |ids: &HashSet<&'a str>, is_in_table: bool| {
            let mut by_key: HashMap<String, Option<&'a str>> = HashMap::default();
            for (key, &id) in ids
                .iter()
                .filter_map(|id| Some((key(id, is_in_table)?, id)))
            {
                by_key
                    .entry(key)
                    .and_modify(|sole| *sole = None)
                    .or_insert(Some(id));
            }
            by_key
        };
        let theirs = sole_ids(table, true);
        let pairs: Vec<(&str, &str)> = sole_ids(sheet, false)
            .into_iter()
            .filter_map(|(key, own)| own.zip(*theirs.get(&key)?))
            .filter(|(own, other)| !self.to_table.contains_key(own) && !self.taken.contains(other))
            .collect();
        if let Some((own, other)) = pairs.iter().min() {
            self.notes.push(format!(
                "{name}, such as the table's {} for {}",
                quoted(other),
                quoted(own)
            ));
        }
        self.taken.extend(pairs.iter().map(|pair| pair.1));
        self.to_table.extend(pairs);
    }
}

/// The prefix and the suffix that most often stand around one of the `shorter` ids, if no other
/// pair does so as often. They are spelled as by [`plain`].
fn commonest_affixes(longer: &HashSet<&str>, shorter: &HashSet<&str>) -> Option<[String; 2]> {
    let known: HashSet<String> = shorter.iter().map(|id| plain(id)).collect();
    let mut voters: Vec<&str> = longer.iter().copied().collect();
    voters.sort_unstable();
    let mut votes: HashMap<[String; 2], usize> = HashMap::default();
    for id in voters
        .iter()
        .step_by(voters.len() / MOST_VOTERS + 1)
        .map(|id| plain(id))
    {
        let kind = |c: char| (c.is_numeric(), c.is_alphabetic());
        let changes = id
            .chars()
            .zip(id.char_indices().skip(1))
            .filter(|&(before, (_, c))| kind(before) != kind(c));
        let cuts: Vec<usize> = [0, id.len()]
            .into_iter()
            .chain(changes.map(|(_, (at, _))| at).take(MOST_CUTS))
            .collect();
        for (&start, &end) in cuts
            .iter()
            .flat_map(|start| cuts.iter().map(move |end| (start, end)))
        {
            if start < end && known.contains(&id[start..end]) {
                *votes
                    .entry([id[..start].into(), id[end..].into()])
                    .or_default() += 1;
            }
        }
    }
    let most = *votes.values().max()?;
    let mut best = votes.into_iter().filter(|(_, votes)| *votes == most);
    best.next()
        .filter(|_| best.next().is_none())
        .map(|(affixes, _)| affixes)
}
