//! CSV, TSV and their kin.

use csv::StringRecord;

use super::Reading;
use super::dialect::{choose_delimiter, find_header, first_records, reader_for};
use super::error::{Fault, Result};
use super::options::Delimiter;
use super::source::Source;
use super::table::{Header, Row, Skipped, Table, trim};
use crate::phrase::counted;

/// Enough for some rows of a table with a hundred thousand columns.
const HEAD_BYTES: u64 = 1 << 20;

/// Lines that belong to a format, and so deserve no warning.
const EXPECTED_REMARKS: [&str; 2] = ["#q2:", "# Constructed from biom file"];

pub struct Delimited {
    source: Source,
    pub delimiter: Delimiter,
    header: Header,
    /// Which field of a record each column is. Columns with no name and no values are left out.
    fields: Vec<usize>,
    /// The header as it stands in the file, and how many records come before it.
    header_record: (usize, Vec<String>),
    sample: Vec<Vec<String>>,
}

impl Delimited {
    /// `source` is UTF-8. `names` are columns that the user expects, which help to find the header.
    pub fn open(source: Source, names: &[&String], reading: &Reading) -> Result<Self> {
        let (head, is_whole) = head_of(&source)?;
        let declared = reading.options.delimiter.filter(|_| source.field == "table");
        let delimiter = declared.unwrap_or_else(|| choose_delimiter(&head, is_whole));
        let mut records = first_records(&head, is_whole, delimiter);
        let Some(position) = find_header(&records, names) else {
            let detail = "no row has two columns: separate them with commas, tabs or semicolons, or set `delimiter`";
            return Err(Fault::Content.because(detail).at(source.field));
        };
        let mut rows = records.split_off(position + 1);
        let header_record = (position, records.swap_remove(position));
        rows.retain(|row| kind_of(row.iter().map(String::as_str), &header_record.1) == Kind::Data);

        let mut names = header_record.1.clone();
        let is_one_longer = |row: &Vec<String>| row.len() == names.len() + 1;
        if rows.iter().all(is_one_longer) && rows.iter().any(|row| !row[names.len()].is_empty()) {
            // R writes no name above its row names.
            names.insert(0, String::new());
        }
        let is_used = |&field: &usize| {
            !names[field].is_empty() || rows.iter().any(|row| row.get(field).is_some_and(|text| !text.is_empty()))
        };
        let fields: Vec<usize> = (0..names.len()).filter(is_used).collect();
        let pick =
            |row: &Vec<String>| fields.iter().map(|&field| row.get(field).cloned().unwrap_or_default()).collect();
        let (header, sample) = (Header { field: source.field, names: pick(&names) }, rows.iter().map(pick).collect());
        Ok(Self { source, delimiter, header, fields, header_record, sample })
    }

    fn check_width(&self, record: &StringRecord) -> Result<()> {
        let is_stray =
            |(field, text): (usize, &str)| !trim(text).is_empty() && self.fields.binary_search(&field).is_err();
        if record.len() > self.fields.len() && record.iter().enumerate().any(is_stray) {
            return Err(Fault::Content.because(format!(
                "the row has {} where the header has {}: put double quotes around values that contain {:?}",
                counted(record.len(), "field"),
                self.fields.len(),
                self.delimiter.character(),
            )));
        }
        Ok(())
    }
}

/// At least a few lines, however long they are.
fn head_of(source: &Source) -> Result<(Vec<u8>, bool)> {
    let mut size = HEAD_BYTES;
    loop {
        let head = source.head(size)?;
        let is_whole = (head.len() as u64) < size;
        if is_whole || size >= 64 * HEAD_BYTES || memchr::memchr2_iter(b'\n', b'\r', &head).nth(12).is_some() {
            return Ok((head, is_whole));
        }
        size *= 4;
    }
}

#[derive(PartialEq)]
enum Kind {
    Data,
    Empty,
    Remark,
}

/// A row that starts with `#` is data if it is as wide as the header, since labels can start so too.
#[inline]
fn kind_of<'a>(fields: impl Iterator<Item = &'a str> + Clone, header: &[String]) -> Kind {
    let mut filled = fields.clone().map(trim).filter(|text| !text.is_empty());
    let Some(first) = filled.next() else { return Kind::Empty };
    let is_comment = first.starts_with('#')
        && (first.starts_with("#q2:")
            || filled.next().is_none()
            || (first.starts_with("# ") && fields.clone().count() != header.len()));
    let is_header = fields.map(trim).eq(header.iter().map(String::as_str));
    if is_comment || is_header { Kind::Remark } else { Kind::Data }
}

impl Table for Delimited {
    fn header(&self) -> &Header {
        &self.header
    }

    fn sample(&self) -> &[Vec<String>] {
        &self.sample
    }

    fn scan(&self, visit: &mut dyn FnMut(&Row) -> Result<()>) -> Result<Skipped> {
        let mut reader = reader_for(self.delimiter).from_reader(self.source.open()?);
        let (mut record, mut skipped, (position, header)) =
            (StringRecord::new(), Skipped::default(), &self.header_record);
        for index in 0.. {
            let offset = reader.position().byte();
            if !reader.read_record(&mut record).map_err(std::io::Error::from)? {
                break;
            }
            match kind_of(record.iter(), header) {
                Kind::Data if index > *position => {
                    let row = Row { header: &self.header, record: &record, fields: &self.fields };
                    let outcome = self.check_width(&record).and_then(|()| visit(&row));
                    outcome.map_err(|error| error.at(self.source.place(offset)))?;
                }
                Kind::Empty => {}
                _ if index == *position || EXPECTED_REMARKS.iter().any(|start| record[0].starts_with(start)) => {}
                _ => skipped.add(record.iter().map(trim).find(|text| !text.is_empty()).unwrap_or_default()),
            }
        }
        Ok(skipped)
    }
}
