//! Which column of the metadata holds the table's sample ids.

use engine::data::Labels;
use engine::phrase::listed;
use engine::warning::WarningCode;
use foldhash::HashSet;

use super::ids::Links;
use crate::error::{Fault, Need, Result};
use crate::interner::Interner;
use crate::limits::Limits;
use crate::names::lists;
use crate::numbers::is_number;
use crate::options::Orientation;
use crate::reading::Reading;
use crate::sheet::Sheet;
use crate::table::{ROW_NAME_HEADERS, Table};

const MOST_RESPELLED_COLUMNS: usize = 24;

/// Labels of a table that may be its sample ids.
pub struct Candidate {
    pub ids: Labels,
    pub side: Orientation,
    /// The column that names the table's rows.
    pub column: usize,
    /// Whether these are just the row numbers that R or pandas wrote.
    pub counts_rows: bool,
}

/// Whether a column has what R and pandas write where the rows have no ids, perhaps after a filter.
fn counts_rows(name: &str, values: &Labels) -> bool {
    let numbers = values.iter().map(|value| value.parse::<u32>().ok());
    (ROW_NAME_HEADERS.contains(&name) || lists("index X", name))
        && numbers
            .min()
            .flatten()
            .is_some_and(|least| least as usize <= values.len())
}

/// Whether they are 0, 1, 2 and so on, or the same from 1.
pub fn are_consecutive<'a>(mut values: impl Iterator<Item = &'a str>) -> bool {
    match values.next().map(str::parse::<usize>) {
        None => true,
        Some(Ok(first @ (0 | 1))) => values
            .zip(first + 1..)
            .all(|(value, at)| value.parse() == Ok(at)),
        Some(_) => false,
    }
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

/// The pairing with the largest overlap, as a share of the ids in either.
pub fn best_match(sheet: &Sheet, candidates: &[Candidate], reading: &mut Reading) -> Result<Match> {
    let mut scored = score_pairings(sheet, candidates, false, reading)?;
    if !scored.iter().any(Pairing::is_sound) {
        scored = score_pairings(sheet, candidates, true, reading)?;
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
        return Err(Fault::Content
            .because(format!(
                "no column of metadata holds the table's sample ids, which would be {}: use the \
                 same ids in both files",
                found.join(", or ")
            ))
            .needing(Need::SharedIds));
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
        if is_tied && sheet.columns[rival.column] != sheet.columns[best.column] {
            let one = sheet.header.place(best.column);
            let other = sheet.header.place(rival.column);
            return Err(Fault::Ambiguous.because(format!(
                "metadata: {one} and {other} both match the sample ids: set `sample_id`"
            )));
        }
    }
    let mut tied = scored.iter().filter(|pairing| pairing.overlap == overlap);
    if tied.all(|pairing| pairing.is_by_position) {
        check_row_numbers(sheet, best, &candidates[best.candidate], reading)?;
    }
    Ok(Match {
        candidate: best.candidate,
        column: best.column,
        ids: respelled(sheet, best.column, &candidates[best.candidate].ids, reading),
    })
}

/// Row numbers pass for ids if the two files have the very same ones, unless each merely numbers
/// its own rows. An option can vouch for others, but not for a 0 that only the table has.
fn check_row_numbers(
    sheet: &Sheet,
    pairing: &Pairing,
    table: &Candidate,
    reading: &Reading,
) -> Result<()> {
    let ids = &sheet.columns[pairing.column];
    let is_by_order_alone = table.counts_rows
        && counts_rows(&sheet.header.names[pairing.column], ids)
        && are_consecutive(table.ids.iter())
        && are_consecutive(ids.iter());
    let has_zero = |ids: &Labels| ids.iter().any(|id| id == "0");
    let is_shifted = has_zero(&table.ids) && !has_zero(ids);
    let is_vouched_for =
        reading.options.samples_in.is_some() || reading.options.sample_id.is_some();
    if (pairing.overlap == 1.0 && !is_by_order_alone) || (is_vouched_for && !is_shifted) {
        return Ok(());
    }
    let option = match table.counts_rows && !is_shifted {
        true => ", or set `samples_in=rows` if those are the ids",
        false => "",
    };
    Err(Fault::Ambiguous.because(format!(
        "the table's {} match the metadata's {} only as row numbers do, which may pair the wrong \
         samples: give both files a named column of sample ids{option}",
        listed(table.ids.iter(), 3),
        listed(ids.iter(), 3)
    )))
}

/// A column of ids, spelled as the table has them.
pub fn respelled(sheet: &Sheet, column: usize, in_table: &Labels, reading: &mut Reading) -> Labels {
    let column = &sheet.columns[column];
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
    sheet: &Sheet,
    candidates: &[Candidate],
    is_lenient: bool,
    reading: &Reading,
) -> Result<Vec<Pairing>> {
    let columns = match &reading.options.sample_id {
        Some(name) => vec![sheet.header.find("sample_id", name)?],
        None => (0..sheet.columns.len()).collect(),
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
        let ids = ids_in(&sheet.columns[column]);
        let is_distinct = 2 * ids.len() > sheet.rows();
        let is_numbering = counts_rows(&sheet.header.names[column], &sheet.columns[column]);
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
                overlap: shared as f64 / (sheet.rows() + theirs.len() - shared).max(1) as f64,
                coverage: shared as f64 / theirs.len().max(1) as f64,
                is_by_position: candidates[candidate].counts_rows || is_numbering,
                // Counts can equal some numeric ids by chance, but hardly most of them.
                is_credible: is_distinct
                    && (has_text || 2 * shared > sheet.rows().max(theirs.len())),
            });
        }
    }
    Ok(scored)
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
