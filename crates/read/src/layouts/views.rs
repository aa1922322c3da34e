//! Tables made from other tables as they are read, so that the layouts need not know.

use csv::StringRecord;
use engine::phrase::{counted, listed, quoted};
use engine::warning::WarningCode;
use foldhash::{HashMap, HashSet};

use super::conditions::Conditions;
use super::matching::{best_match, id_candidates, respelled};
use crate::error::{Fault, Result};
use crate::meaning::{names_a_total, names_a_whole, names_ids};
use crate::names::composed;
use crate::numbers::is_blank;
use crate::options::{Condition, settings};
use crate::reading::Reading;
use crate::sheet::Sheet;
use crate::table::{Header, Row, SAMPLE_ROWS, Skipped, Table, is_text, join_key};
use crate::time::sequence::could_be_time;

pub type Visit<'v> = &'v mut dyn FnMut(&Row) -> Result<()>;

fn values_of(row: &Row) -> Vec<String> {
    (0..row.header.names.len())
        .map(|column| row.get(column).unwrap_or_default().to_owned())
        .collect()
}

/// Passes on rows that are put together from pieces.
pub struct Assembler<'a> {
    header: &'a Header,
    record: StringRecord,
    fields: Vec<usize>,
}

impl<'a> Assembler<'a> {
    pub fn new(header: &'a Header) -> Self {
        Self {
            header,
            record: StringRecord::new(),
            fields: (0..header.names.len()).collect(),
        }
    }

    pub fn pass<'v>(&mut self, values: impl Iterator<Item = &'v str>, visit: Visit) -> Result<()> {
        self.record.clear();
        self.record.extend(values);
        visit(&Row {
            header: self.header,
            record: &self.record,
            fields: &self.fields,
        })
    }
}

/// The rows that meet the conditions of `where`.
pub struct Filtered<'a> {
    table: &'a dyn Table,
    conditions: Conditions<'a>,
    sample: Vec<Vec<String>>,
}

impl<'a> Filtered<'a> {
    pub fn new(
        table: &'a dyn Table,
        conditions: Vec<Condition<'a>>,
        reading: &mut Reading,
    ) -> Result<Self> {
        let mut conditions = Conditions::on(table.header(), conditions)?;
        let mut sample = Vec::new();
        table.scan(&mut |row| {
            let is_kept = conditions.count(|column| row.get(column).unwrap_or_default());
            if is_kept && sample.len() < table.sample().len() {
                sample.push(values_of(row));
            }
            Ok(())
        })?;
        conditions.report("row", reading)?;
        Ok(Self {
            table,
            conditions,
            sample,
        })
    }
}

impl Table for Filtered<'_> {
    fn header(&self) -> &Header {
        self.table.header()
    }

    fn sample(&self) -> &[Vec<String>] {
        &self.sample
    }

    fn scan(&self, visit: Visit) -> Result<Skipped> {
        self.table.scan(&mut |row| match self
            .conditions
            .hold(|column| row.get(column).unwrap_or_default())
        {
            true => visit(row),
            false => Ok(()),
        })
    }
}

/// A table with the columns of metadata that has a row for each subject, or for whatever else the
/// table's rows share.
pub struct Joined<'a> {
    table: &'a dyn Table,
    sheet: &'a Sheet,
    header: Header,
    /// Of the table.
    key: Vec<usize>,
    rows: HashMap<String, usize>,
    /// Of the sheet.
    added: Vec<usize>,
    sample: Vec<Vec<String>>,
}

impl<'a> Joined<'a> {
    pub fn new(table: &'a dyn Table, sheet: &'a Sheet, reading: &mut Reading) -> Result<Self> {
        let (key, sheet_key, ids) = find_key(table, sheet, reading)?;
        let own = table.header();
        let is_new = |column: &usize| {
            !sheet_key.contains(column) && own.position(&sheet.header.names[*column]).is_none()
        };
        let added: Vec<usize> = (0..sheet.columns.len()).filter(is_new).collect();
        let mut rows = HashMap::default();
        for (row, id) in ids.into_iter().enumerate().filter(|(_, id)| !id.is_empty()) {
            let first = *rows.entry(id).or_insert(row);
            if let Some(&column) = added
                .iter()
                .find(|&&column| sheet.columns[column][first] != sheet.columns[column][row])
            {
                return Err(Fault::Content.because(format!(
                    "metadata: {} has two rows that differ in {}: keep one, or give the metadata a \
                     column for each mode",
                    listed(
                        sheet_key.iter().map(|&column| &sheet.columns[column][row]),
                        4
                    ),
                    sheet.header.place(column)
                )));
            }
        }
        let header = Header {
            names: [own.names.clone(), sheet.header.names_of(&added)].concat(),
            joined: added.len(),
            ..own.clone()
        };
        let mut joined = Self {
            table,
            sheet,
            header,
            key,
            rows,
            added,
            sample: Vec::new(),
        };
        joined.survey(reading)?;
        Ok(joined)
    }

    /// The row of the sheet for a key.
    fn row_for(&self, key: &str) -> Option<usize> {
        self.rows.get(&*composed(key)).copied()
    }

    fn values(&self, row: Option<usize>) -> impl Iterator<Item = &str> {
        self.added
            .iter()
            .map(move |&column| row.map_or("", |row| &self.sheet.columns[column][row]))
    }

    /// Takes the sample, and warns of keys that the metadata lacks.
    fn survey(&mut self, reading: &mut Reading) -> Result<()> {
        let mut sample = Vec::new();
        let mut unknown = HashSet::default();
        let mut has_matched = false;
        let mut buffer = String::new();
        self.table.scan(&mut |row| {
            let key = row.key(&self.key, &mut buffer)?;
            let found = key.and_then(|key| self.row_for(key));
            has_matched |= found.is_some();
            if let Some(key) = key.filter(|key| found.is_none() && !unknown.contains(*key)) {
                reading.limits.check_labels(unknown.len() + 1)?;
                reading.limits.memory.add(120 + key.len() as u64)?;
                unknown.insert(key.to_owned());
            }
            if sample.len() < self.table.sample().len() {
                sample.push(
                    values_of(row)
                        .into_iter()
                        .chain(self.values(found).map(str::to_owned))
                        .collect(),
                );
            }
            Ok(())
        })?;
        self.sample = sample;
        let mut unknown: Vec<String> = unknown.into_iter().collect();
        unknown.sort_unstable();
        let names = listed(self.header.names_of(&self.key), 4);
        if !has_matched {
            return Err(Fault::Content.because(format!(
                "the metadata has none of the table's values in {names}, such as {}: use the same \
                 in both files",
                listed(&unknown, 3)
            )));
        }
        if !unknown.is_empty() {
            let detail = format!(
                "the metadata lacks {} of {names}, whose covariates are therefore blank: {}",
                counted(unknown.len(), "value"),
                listed(&unknown, 3)
            );
            reading.warn(WarningCode::LabelsWithoutMetadata, detail);
        }
        Ok(())
    }
}

/// The columns that link the table to the sheet, in each, and the key of each row of the sheet.
/// They are the modes' columns that both have, or else the columns whose values match.
fn find_key(
    table: &dyn Table,
    sheet: &Sheet,
    reading: &mut Reading,
) -> Result<(Vec<usize>, Vec<usize>, Vec<String>)> {
    let options = reading.options;
    let header = table.header();
    let modes = options.mode1.iter().chain(&options.mode2);
    let (key, sheet_key): (Vec<usize>, Vec<usize>) = modes
        .filter_map(|name| header.position(name).zip(sheet.header.position(name)))
        .unzip();
    if key.len() > 1 {
        let mut buffer = String::new();
        let id = |row: usize| {
            let parts = sheet_key.iter().map(|&column| &sheet.columns[column][row]);
            join_key(parts, &mut buffer).unwrap_or_default().to_owned()
        };
        let ids = (0..sheet.rows()).map(id).collect();
        return Ok((key, sheet_key, ids));
    }
    let subjects: Vec<usize> = options
        .mode1
        .iter()
        .filter_map(|name| header.position(name))
        .collect();
    let is_shared = |column: &usize| sheet.header.position(&header.names[*column]).is_some();
    let columns: Vec<usize> = match (&key[..], &subjects[..]) {
        ([_], _) => key,
        (_, [_, ..]) => subjects
            .into_iter()
            .chain((0..header.names.len()).filter(is_shared).take(16))
            .collect(),
        _ => (0..header.names.len())
            .filter(|column| is_shared(column) || is_text(table, *column))
            .take(16)
            .collect(),
    };
    let candidates = id_candidates(table, &columns, reading.limits)?;
    if let ([column], None) = (&sheet_key[..], &options.sample_id) {
        let ids = respelled(sheet, *column, &candidates[0].ids, reading);
        return Ok((columns, sheet_key, ids.iter().map(str::to_owned).collect()));
    }
    let found = best_match(sheet, &candidates, reading)?;
    Ok((
        vec![columns[found.candidate]],
        vec![found.column],
        found.ids.iter().map(str::to_owned).collect(),
    ))
}

impl Table for Joined<'_> {
    fn header(&self) -> &Header {
        &self.header
    }

    fn sample(&self) -> &[Vec<String>] {
        &self.sample
    }

    fn scan(&self, visit: Visit) -> Result<Skipped> {
        let mut assembler = Assembler::new(&self.header);
        let mut buffer = String::new();
        self.table.scan(&mut |row| {
            let found = row
                .key(&self.key, &mut buffer)?
                .and_then(|key| self.row_for(key));
            // Padding a short row would hide that it lacks a count.
            row.text(self.header.own() - 1)?;
            let own = (0..self.header.own()).map(|column| row.raw(column));
            assembler.pass(own.chain(self.values(found)), visit)
        })
    }
}

/// A long table from one with a column of counts for each time. Its last two columns are the time
/// and the count.
pub struct Melted<'a> {
    table: &'a dyn Table,
    header: Header,
    kept: Vec<usize>,
    times: Vec<usize>,
    sample: Vec<Vec<String>>,
}

impl<'a> Melted<'a> {
    pub fn new(table: &'a dyn Table, reading: &mut Reading) -> Result<Self> {
        let options = reading.options;
        let own = table.header();
        let named = [
            own.find_all("mode1", &options.mode1)?,
            own.find_all("token", &options.token)?,
        ]
        .concat();
        let is_possible = |column: &usize| {
            let name = &own.names[*column];
            let describes = name.is_empty()
                || names_ids(name)
                || options.ignores(name)
                || options.filters_by(name);
            !named.contains(column)
                && !is_text(table, *column)
                && (!describes || options.keeps(name))
        };
        let times: Vec<usize> = (0..own.own()).filter(is_possible).collect();
        // A total must add up, which is seen once it has been read.
        let mut others = own.names_of(&times);
        others.retain(|name| {
            !(could_be_time(name)
                || names_a_total(name)
                || names_a_whole(name)
                || options.keeps(name))
        });
        if !others.is_empty() && 2 * others.len() <= times.len() {
            return Err(Fault::Ambiguous.because(format!(
                "table: unlike the other columns of numbers, {} may be no time: set {} if so, or {} \
                 to count it as one",
                listed(&others, 12),
                settings("ignore", &others),
                settings("keep", &others)
            )));
        }
        if times.is_empty() {
            return Err(Fault::Content
                .because("`mode2_in`: table has no column of counts: leave the option out"));
        }
        let kept: Vec<usize> = (0..own.names.len())
            .filter(|column| times.binary_search(column).is_err())
            .collect();
        let time = options.mode2.first().map_or("time", String::as_str);
        let names = [
            own.names_of(&kept),
            vec![time.to_owned(), "count".to_owned()],
        ]
        .concat();
        let sample = table.sample().iter().flat_map(|row| {
            let kept = &kept;
            times.iter().map(move |&at| {
                kept.iter()
                    .map(|&column| &row[column])
                    .chain([&own.names[at], &row[at]])
                    .cloned()
                    .collect()
            })
        });
        let sample = sample.take(SAMPLE_ROWS).collect();
        Ok(Self {
            table,
            header: Header::new(own.field, names),
            kept,
            times,
            sample,
        })
    }
}

impl Table for Melted<'_> {
    fn header(&self) -> &Header {
        &self.header
    }

    fn sample(&self) -> &[Vec<String>] {
        &self.sample
    }

    fn scan(&self, visit: Visit) -> Result<Skipped> {
        let mut assembler = Assembler::new(&self.header);
        self.table.scan(&mut |row| {
            for &column in &self.times {
                // Such tables have a blank for each time that was not observed.
                if !is_blank(row.text(column)?) {
                    let time = &row.header.names[column];
                    let values = self
                        .kept
                        .iter()
                        .map(|&column| row.raw(column))
                        .chain([time, row.raw(column)]);
                    assembler
                        .pass(values, visit)
                        .map_err(|error| error.at(format!("under {}", quoted(time))))?;
                }
            }
            Ok(())
        })
    }
}
