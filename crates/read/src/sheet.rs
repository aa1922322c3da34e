//! The metadata table, and how its rows are matched to samples.

use engine::phrase::listed;
use engine::tensor::Labels;
use engine::warning::WarningCode;
use foldhash::HashSet;

use crate::error::{Fault, Result};
use crate::interner::Interner;
use crate::numbers::is_number;
use crate::table::{Header, ROW_NAME_HEADERS, Table, composed};
use crate::{Limits, Orientation, Reading};

/// A table held in memory, by column.
pub struct Sheet {
    pub header: Header,
    pub columns: Vec<Labels>,
}

/// Labels of a table that may be its sample ids.
pub struct Candidate {
    pub ids: Labels,
    pub side: Orientation,
    /// The column that names the table's rows.
    pub column: usize,
    /// Whether these are just the row numbers that R or pandas wrote.
    pub counts_rows: bool,
}

fn counts_rows(name: &str, values: &Labels) -> bool {
    ROW_NAME_HEADERS.contains(&name) && values.iter().all(|value| value.parse::<u32>().is_ok())
}

/// The distinct values of some columns. Those past the limits on labels are left out.
pub fn id_candidates(
    table: &dyn Table,
    columns: &[usize],
    limits: &Limits,
) -> Result<Vec<Candidate>> {
    let mut values: Vec<Interner> = columns.iter().map(|_| Interner::default()).collect();
    table.scan(&mut |row| {
        for (values, &column) in values.iter_mut().zip(columns) {
            // The column that is chosen is read again, and refused then.
            let _ = values.intern_run(row.get(column).unwrap_or_default(), limits);
        }
        Ok(())
    })?;
    let candidate = |(ids, &column): (&Interner, _)| Candidate {
        ids: ids.labels().clone(),
        side: Orientation::Rows,
        column,
        counts_rows: counts_rows(&table.header().names[column], ids.labels()),
    };
    Ok(values.iter().zip(columns).map(candidate).collect())
}

/// Which column of a sheet holds which of several lists of ids.
#[derive(Clone, Copy)]
pub struct Match {
    pub candidate: usize,
    pub column: usize,
    pub spelling: Spelling,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Spelling {
    Exact,
    /// As R rewrites column names: `10-A` becomes `X10.A`.
    AsInR,
}

impl Spelling {
    pub fn of(self, id: &str) -> String {
        if self == Self::Exact {
            return id.to_owned();
        }
        let prefix = if id.starts_with(char::is_alphabetic) {
            ""
        } else {
            "X"
        };
        prefix
            .chars()
            .chain(id.chars().map(|c| {
                if c.is_alphanumeric() || c == '_' {
                    c
                } else {
                    '.'
                }
            }))
            .collect()
    }
}

impl Sheet {
    pub fn new(header: Header) -> Self {
        Self {
            columns: vec![Labels::default(); header.names.len()],
            header,
        }
    }

    pub fn read(table: &dyn Table, reading: &mut Reading) -> Result<Self> {
        let mut sheet = Self::new(table.header().clone());
        let limits = reading.limits;
        let skipped = table.scan(&mut |row| {
            limits.check_labels(sheet.rows() + 1)?;
            sheet
                .columns
                .iter_mut()
                .enumerate()
                .for_each(|(at, column)| column.push(&composed(row.get(at).unwrap_or_default())));
            Ok(())
        })?;
        skipped.report(table.header(), reading);
        Ok(sheet)
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, Labels::len)
    }

    /// The pairing with the largest overlap, as a share of the ids in either.
    pub fn best_match(&self, candidates: &[Candidate], reading: &mut Reading) -> Result<Match> {
        let mut scored = self.score_pairings(candidates, reading)?;
        // Row numbers match each other perfectly in any two files, so they are ids only as a last
        // resort.
        if scored
            .iter()
            .any(|pairing| pairing.is_credible && !pairing.is_by_position)
        {
            scored.retain(|pairing| !pairing.is_by_position);
        }
        let overlap = scored
            .iter()
            .map(|pairing| pairing.overlap)
            .fold(0.0, f64::max);
        let Some(best) = scored
            .iter()
            .find(|pairing| pairing.overlap == overlap && overlap > 0.0)
            .map(|best| best.found)
        else {
            let found: Vec<String> = candidates
                .iter()
                .map(|candidate| listed(candidate.ids.iter(), 3))
                .collect();
            return Err(Fault::Content.because(format!(
                "no column of metadata holds the table's sample ids, which would be {}: use the \
                 same ids in both files",
                found.join(", or ")
            )));
        };
        for rival in scored
            .iter()
            .filter(|rival| rival.found.spelling == best.spelling)
        {
            let ours = &candidates[best.candidate];
            let theirs = &candidates[rival.found.candidate];
            let is_tied = rival.overlap == overlap;
            // Samples and tokens that are both numbered from 1 match in part whichever way they
            // lie.
            let is_plausible = is_tied
                || (overlap < 1.0 && rival.found.column == best.column && rival.coverage > 0.5);
            if (theirs.side != ours.side && is_plausible) || (theirs.ids != ours.ids && is_tied) {
                let detail = "the metadata's ids match the table in two places: set `samples_in` \
                     to rows or columns, and `sample_id`";
                return Err(Fault::Ambiguous.because(detail));
            }
            if is_tied && self.columns[rival.found.column] != self.columns[best.column] {
                let one = self.header.place(best.column);
                let other = self.header.place(rival.found.column);
                return Err(Fault::Ambiguous.because(format!(
                    "metadata: {one} and {other} both match the sample ids: set `sample_id`"
                )));
            }
        }
        if scored
            .iter()
            .any(|pairing| pairing.overlap == overlap && pairing.is_by_position)
        {
            reading.warn(
                WarningCode::MatchedByRowNumber,
                "samples were matched by an unnamed column of numbers: check that it holds their \
                 ids",
            );
        }
        Ok(best)
    }

    fn score_pairings(&self, candidates: &[Candidate], reading: &Reading) -> Result<Vec<Pairing>> {
        let columns = match &reading.options.sample_id {
            Some(name) => vec![self.header.find("sample_id", name)?],
            None => (0..self.columns.len()).collect(),
        };
        let sets: Vec<HashSet<&str>> = candidates
            .iter()
            .map(|candidate| candidate.ids.iter().collect())
            .collect();
        let mut scored = Vec::new();
        for spelling in [Spelling::Exact, Spelling::AsInR] {
            for &column in &columns {
                let ids: HashSet<String> = self.columns[column]
                    .iter()
                    .filter(|id| !id.is_empty())
                    .map(|id| spelling.of(id))
                    .collect();
                for (candidate, theirs) in sets.iter().enumerate() {
                    let shared = ids.iter().filter(|id| theirs.contains(id.as_str())).count();
                    let has_text = ids
                        .iter()
                        .any(|id| theirs.contains(id.as_str()) && !is_number(id));
                    scored.push(Pairing {
                        found: Match {
                            candidate,
                            column,
                            spelling,
                        },
                        // Rows, not distinct values: a column of days that repeats must not pass
                        // for ids.
                        overlap: shared as f64
                            / (self.rows() + theirs.len() - shared).max(1) as f64,
                        coverage: shared as f64 / theirs.len().max(1) as f64,
                        is_by_position: candidates[candidate].counts_rows
                            || counts_rows(&self.header.names[column], &self.columns[column]),
                        // Counts can equal some numeric ids by chance, but hardly most of them.
                        is_credible: 2 * ids.len() > self.rows()
                            && (has_text || 2 * shared > self.rows().max(theirs.len())),
                    });
                }
            }
        }
        Ok(scored)
    }
}

struct Pairing {
    found: Match,
    /// The ids in both, as a share of those in either, and of those in the table.
    overlap: f64,
    coverage: f64,
    is_by_position: bool,
    is_credible: bool,
}
