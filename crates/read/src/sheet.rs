//! The metadata table, and how its rows are matched to samples.

use engine::internals::LabelInternals;
use engine::phrase::listed;
use engine::tensor::Labels;
use engine::warning::WarningCode;
use foldhash::HashSet;

use crate::error::{Fault, Result};
use crate::ids::Links;
use crate::interner::Interner;
use crate::numbers::is_number;
use crate::table::{Header, ROW_NAME_HEADERS, Table, composed, shown};
use crate::{Limits, Orientation, Reading};

const MOST_RESPELLED_COLUMNS: usize = 24;
/// For matching it to a sample, and sorting it.
pub const BYTES_A_ROW: u64 = 200;

/// With its copy among the covariates. A short text has few spellings, and takes a code there.
pub fn bytes_of_field(text: &str) -> u64 {
    (if text.len() <= 2 { 11 } else { 20 }) + 2 * text.len() as u64
}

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
    let kept = values
        .iter()
        .map(|ids| ids.labels().bytes_in_memory() + 40 * ids.labels().len());
    limits.memory.add(kept.sum::<usize>() as u64)?;
    let candidate = |(ids, &column): (&Interner, _)| Candidate {
        ids: ids.labels().clone(),
        side: Orientation::Rows,
        column,
        counts_rows: counts_rows(&table.header().names[column], ids.labels()),
    };
    Ok(values.iter().zip(columns).map(candidate).collect())
}

/// Which column of a sheet holds which of several lists of ids.
pub struct Match {
    pub candidate: usize,
    pub column: usize,
    /// That column, spelled as in the table.
    pub ids: Labels,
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
        let skipped = table.scan(&mut |row| {
            let texts = (0..sheet.columns.len()).map(|at| shown(row.get(at).unwrap_or_default()));
            sheet.add_row(
                texts.map(|text| composed(&text).into_owned()),
                reading.limits,
            )
        })?;
        skipped.report(table.header(), reading);
        Ok(sheet)
    }

    pub fn add_row(
        &mut self,
        texts: impl Iterator<Item = impl AsRef<str>>,
        limits: &Limits,
    ) -> Result<()> {
        limits.check_labels(self.rows() + 1)?;
        let fields = (self.rows() + 1) as u64 * self.columns.len() as u64;
        limits.check_held(fields, "fields in a table of samples or lineages")?;
        let mut bytes = BYTES_A_ROW;
        for (column, text) in self.columns.iter_mut().zip(texts) {
            column.push(text.as_ref());
            bytes += bytes_of_field(text.as_ref());
        }
        limits.memory.add(bytes)
    }

    /// With one column, of ids.
    pub fn of_ids(name: &str, ids: Labels) -> Self {
        Self {
            header: Header::new("table", vec![name.to_owned()]),
            columns: vec![ids],
        }
    }

    /// A column of another length describes something else, and is left out.
    pub fn add_column(&mut self, name: &str, values: Labels, limits: &Limits) -> Result<()> {
        if values.len() == self.rows() {
            limits.memory.add(values.iter().map(bytes_of_field).sum())?;
            self.header.names.push(name.to_owned());
            self.columns.push(values);
        }
        Ok(())
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, Labels::len)
    }

    /// The pairing with the largest overlap, as a share of the ids in either.
    pub fn best_match(&self, candidates: &[Candidate], reading: &mut Reading) -> Result<Match> {
        let mut scored = self.score_pairings(candidates, false, reading)?;
        if !scored.iter().any(Pairing::is_sound) {
            scored = self.score_pairings(candidates, true, reading)?;
        }
        // Row numbers match each other perfectly in any two files, so they are ids only as a last
        // resort.
        if scored.iter().any(Pairing::is_sound) {
            scored.retain(|pairing| !pairing.is_by_position);
        }
        let overlap = scored
            .iter()
            .map(|pairing| pairing.overlap)
            .fold(0.0, f64::max);
        let Some(best) = scored
            .iter()
            .find(|pairing| pairing.overlap == overlap && overlap > 0.0)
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
        for rival in &scored {
            let ours = &candidates[best.candidate];
            let theirs = &candidates[rival.candidate];
            let is_tied = rival.overlap == overlap;
            // Samples and tokens that are both numbered from 1 match in part whichever way they
            // lie.
            let is_plausible =
                is_tied || (overlap < 1.0 && rival.column == best.column && rival.coverage > 0.5);
            if (theirs.side != ours.side && is_plausible) || (theirs.ids != ours.ids && is_tied) {
                let detail = "the metadata's ids match the table in two places: set `samples_in` \
                     to rows or columns, and `sample_id`";
                return Err(Fault::Ambiguous.because(detail));
            }
            if is_tied && self.columns[rival.column] != self.columns[best.column] {
                let one = self.header.place(best.column);
                let other = self.header.place(rival.column);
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
        Ok(Match {
            candidate: best.candidate,
            column: best.column,
            ids: self.respelled(best.column, &candidates[best.candidate].ids, reading),
        })
    }

    /// A column of ids, spelled as the table has them.
    pub fn respelled(&self, column: usize, in_table: &Labels, reading: &mut Reading) -> Labels {
        let column = &self.columns[column];
        let links = Links::by_any_rule(&in_table.iter().collect(), &ids_in(column));
        for note in &links.notes {
            reading.warn(
                WarningCode::IdsRespelled,
                format!("sample ids were matched {note}"),
            );
        }
        column
            .iter()
            .map(|id| *links.to_table.get(id).unwrap_or(&id))
            .collect()
    }

    /// `is_lenient` also tries other spellings, in the first few columns that could be ids.
    fn score_pairings(
        &self,
        candidates: &[Candidate],
        is_lenient: bool,
        reading: &Reading,
    ) -> Result<Vec<Pairing>> {
        let columns = match &reading.options.sample_id {
            Some(name) => vec![self.header.find("sample_id", name)?],
            None => (0..self.columns.len()).collect(),
        };
        let sets: Vec<HashSet<&str>> = candidates
            .iter()
            .map(|candidate| candidate.ids.iter().collect())
            .collect();
        let mut scored = Vec::new();
        let mut lenient_columns = if is_lenient {
            MOST_RESPELLED_COLUMNS
        } else {
            0
        };
        for column in columns {
            let ids = ids_in(&self.columns[column]);
            let is_distinct = 2 * ids.len() > self.rows();
            let is_numbering = counts_rows(&self.header.names[column], &self.columns[column]);
            let is_respelled = lenient_columns > 0 && is_distinct;
            lenient_columns -= usize::from(is_respelled);
            for (candidate, theirs) in sets.iter().enumerate() {
                let links = match is_respelled {
                    true => Links::by_any_rule(theirs, &ids),
                    false => Links::exact(theirs, &ids),
                };
                let shared = links.to_table.len();
                let has_text = links.to_table.values().any(|id| !is_number(id));
                scored.push(Pairing {
                    candidate,
                    column,
                    // Rows, not distinct values: a column of days that repeats must not pass for
                    // ids.
                    overlap: shared as f64 / (self.rows() + theirs.len() - shared).max(1) as f64,
                    coverage: shared as f64 / theirs.len().max(1) as f64,
                    is_by_position: candidates[candidate].counts_rows || is_numbering,
                    // Counts can equal some numeric ids by chance, but hardly most of them.
                    is_credible: is_distinct
                        && (has_text || 2 * shared > self.rows().max(theirs.len())),
                });
            }
        }
        Ok(scored)
    }
}

fn ids_in(column: &Labels) -> HashSet<&str> {
    column.iter().filter(|id| !id.is_empty()).collect()
}

struct Pairing {
    candidate: usize,
    column: usize,
    /// The ids in both, as a share of those in either, and of those in the table.
    overlap: f64,
    coverage: f64,
    is_by_position: bool,
    is_credible: bool,
}

impl Pairing {
    fn is_sound(&self) -> bool {
        self.is_credible && !self.is_by_position
    }
}
