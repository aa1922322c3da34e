//! CSV, TSV and their kin.

use std::cell::Cell;

use csv::StringRecord;
use engine::phrase::{counted, quoted};

use super::dialect::{choose_delimiter, find_header, first_records, reader_for};
use crate::error::{Fault, Result};
use crate::meter::{Held, Meter, Peak, TEXT_WEIGHT};
use crate::names::trim;
use crate::options::Delimiter;
use crate::reading::Reading;
use crate::source::Source;
use crate::table::{Categories, Declared, Header, Row, SAMPLE_ROWS, Skipped, Table};

/// Enough for some rows of a table with a hundred thousand columns.
const HEAD_BYTES: u64 = 1 << 20;

/// Lines that belong to a format, and so deserve no warning.
const EXPECTED_REMARKS: [&str; 5] = [
    "#q2:",
    LEVELS,
    "#mpa_",
    "# Constructed from biom file",
    "# Program:featureCounts",
];
/// Starts each field of a row below the header. For a column of categories, their JSON follows.
const LEVELS: &str = "#levels:";

/// What a table was before it was delimited text.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    Text,
    /// A spreadsheet, which can have titles above its header as text can.
    Sheet,
    /// A format with named fields.
    Records,
}

pub struct Delimited {
    origin: Origin,
    is_quoted: bool,
    pub source: Source,
    pub delimiter: Delimiter,
    /// Of the text files that it was joined from.
    pub delimiter_of_parts: Option<char>,
    header: Header,
    /// Which field of a record each column is. Columns with no name and no values are left out.
    fields: Vec<usize>,
    /// The header as it stands in the file, and how many records come before it.
    header_record: (usize, Vec<String>),
    sample: Vec<Vec<String>>,
    memory: Meter,
    _held: Held,
}

impl Delimited {
    /// `source` is UTF-8. `names` are columns that the user expects, which help to find the header.
    pub fn open(
        source: Source,
        origin: Origin,
        names: &[&String],
        reading: &Reading,
    ) -> Result<Self> {
        let memory = reading.limits.memory.clone();
        let (head, is_whole) = head_of(&source, &memory)?;
        let mut held = Held::default();
        held.add(bytes_of_sample(&head), &memory)?;
        let options =
            Some(reading.options).filter(|_| source.field == "table" && origin == Origin::Text);
        let is_quoted = options.and_then(|options| options.quoted).unwrap_or(true);
        let given = if origin == Origin::Text {
            options.and_then(|options| options.delimiter)
        } else {
            Some(Delimiter::Comma)
        };
        let delimiter =
            given.unwrap_or_else(|| choose_delimiter(&head, is_whole, is_quoted, names));
        let mut records = first_records(&head, is_whole, delimiter, is_quoted);
        let first = records
            .first()
            .filter(|record| record.len() > 1 && record.iter().any(|name| !name.is_empty()))
            .map(|_| 0);
        let Some(position) = (if origin == Origin::Records {
            first
        } else {
            find_header(&records, names)
        }) else {
            let detail = "no row has two columns: separate them with commas, tabs or semicolons, \
                 or set `delimiter`";
            return Err(Fault::Content.because(detail).at(source.field));
        };
        let mut rows = records.split_off(position + 1);
        let header_record = (position, records.swap_remove(position));
        let declared =
            declared_in(&rows, &header_record.1).map_err(|error| error.at(source.field))?;
        rows.retain(|row| kind_of(row.iter().map(String::as_str), &header_record.1) == Kind::Data);

        let mut names = header_record.1.clone();
        let is_one_longer = |row: &Vec<String>| row.len() == names.len() + 1;
        if rows.iter().all(is_one_longer) && rows.iter().any(|row| !row[names.len()].is_empty()) {
            // R writes no name above its row names.
            names.insert(0, String::new());
        }
        let is_used = |&field: &usize| {
            !names[field].is_empty()
                || rows
                    .iter()
                    .any(|row| row.get(field).is_some_and(|text| !text.is_empty()))
        };
        let fields: Vec<usize> = (0..names.len()).filter(is_used).collect();
        let pick = |row: &Vec<String>| {
            fields
                .iter()
                .map(|&field| row.get(field).cloned().unwrap_or_default())
                .collect()
        };
        let header = Header {
            declared,
            ..Header::new(source.field, pick(&names))
        };
        let sample = rows.iter().map(pick).collect();
        Ok(Self {
            origin,
            is_quoted,
            source,
            delimiter,
            delimiter_of_parts: None,
            header,
            fields,
            header_record,
            sample,
            memory,
            _held: held,
        })
    }

    /// With the types that its own format gave its columns.
    pub fn declaring(mut self, declared: Declared) -> Self {
        self.header.declared = declared;
        self
    }

    /// The one in the user's own text, which also says something of its decimal mark.
    pub fn written_delimiter(&self) -> Option<char> {
        (self.origin == Origin::Text)
            .then_some(self.delimiter.character())
            .or(self.delimiter_of_parts)
    }

    /// Of the record with this index, which starts at this byte.
    fn place(&self, index: usize, offset: u64) -> String {
        match self.origin {
            Origin::Text => self.source.place(offset),
            Origin::Sheet => format!("{}, row {}", self.source.field, index + 1),
            Origin::Records => format!("{}, record {index}", self.source.field),
        }
    }

    fn check_width(&self, record: &StringRecord) -> Result<()> {
        let is_stray = |(field, text): (usize, &str)| {
            !trim(text).is_empty() && self.fields.binary_search(&field).is_err()
        };
        if record.len() > self.fields.len() && record.iter().enumerate().any(is_stray) {
            return Err(Fault::Content.because(format!(
                "the row has {} where the header has {}: put double quotes around values that \
                 contain {:?}",
                counted(record.len(), "field"),
                self.fields.len(),
                self.delimiter.character(),
            )));
        }
        Ok(())
    }
}

/// The types in QIIME's row `#q2:types`, or in a row of [`LEVELS`].
fn declared_in(rows: &[Vec<String>], names: &[String]) -> Result<Declared> {
    let mut declared = Declared::new();
    for row in rows {
        let fields = names.iter().cloned().zip(row);
        if row[0] == "#q2:types" {
            let categorical = fields.filter(|(_, kind)| kind.eq_ignore_ascii_case("categorical"));
            declared.extend(categorical.map(|(name, _)| (name, Categories::default())));
        } else if row[0].starts_with(LEVELS) {
            for (name, field) in fields {
                let Some(json) = field.strip_prefix(LEVELS).filter(|json| !json.is_empty()) else {
                    continue;
                };
                let categories = serde_json::from_str(json).map_err(|error| {
                    Fault::Content.because(format!(
                        r#"the levels of {} are malformed ({error}): write them as in {LEVELS}{{"levels": ["low", "high"], "ordered": true}}"#,
                        quoted(&name)
                    ))
                })?;
                declared.insert(name, categories);
            }
        }
    }
    Ok(declared)
}

/// At least a few lines, however long they are.
fn head_of(source: &Source, memory: &Meter) -> Result<(Vec<u8>, bool)> {
    let mut size = HEAD_BYTES;
    loop {
        memory.raise(Peak::Piece, size.min(source.bytes()?))?;
        let head = source.head(size)?;
        let is_whole = (head.len() as u64) < size;
        if is_whole
            || size >= 64 * HEAD_BYTES
            || memchr::memchr2_iter(b'\n', b'\r', &head).nth(12).is_some()
        {
            return Ok((head, is_whole));
        }
        size *= 4;
    }
}

/// Of the first rows as separate texts, twice over, and of what is kept about each column.
fn bytes_of_sample(head: &[u8]) -> u64 {
    let mut lines = head.split(|&byte| byte == b'\n').take(SAMPLE_ROWS + 1);
    let weigh = |line: &[u8], a_field: u64| {
        let count = |mark: u8| memchr::memchr_iter(mark, line).count() as u64;
        3 * line.len() as u64 + a_field * b",\t;|".map(count).into_iter().fold(0, u64::max)
    };
    lines.next().map_or(0, |header| weigh(header, 400))
        + lines.map(|row| weigh(row, 120)).sum::<u64>()
}

#[derive(PartialEq)]
enum Kind {
    Data,
    Empty,
    Remark,
}

/// A row that starts with `#` is data if it is as wide as the header, since labels can start so
/// too.
#[inline]
fn kind_of<'a>(fields: impl Iterator<Item = &'a str> + Clone, header: &[String]) -> Kind {
    let mut filled = fields.clone().map(trim).filter(|text| !text.is_empty());
    let Some(first) = filled.next() else {
        return Kind::Empty;
    };
    let is_comment = first.starts_with('#')
        && (first.starts_with("#q2:")
            || first.starts_with(LEVELS)
            || first == "#SampleID"
            || filled.next().is_none()
            || (first.starts_with("# ") && fields.clone().count() != header.len()));
    let is_header = fields.map(trim).eq(header.iter().map(String::as_str));
    if is_comment || is_header {
        Kind::Remark
    } else {
        Kind::Data
    }
}

impl Table for Delimited {
    fn header(&self) -> &Header {
        &self.header
    }

    fn sample(&self) -> &[Vec<String>] {
        &self.sample
    }

    fn scan(&self, visit: &mut dyn FnMut(&Row) -> Result<()>) -> Result<Skipped> {
        let of_record = Cell::new(0);
        let file = self
            .memory
            .by_record(self.source.open()?, TEXT_WEIGHT, &of_record);
        let mut reader = reader_for(self.delimiter, self.is_quoted).from_reader(file);
        let mut record = StringRecord::new();
        let mut skipped = Skipped::default();
        let (position, header) = &self.header_record;
        for index in 0.. {
            let offset = reader.position().byte();
            of_record.set(0);
            if !reader
                .read_record(&mut record)
                .map_err(std::io::Error::from)?
            {
                break;
            }
            match kind_of(record.iter(), header) {
                Kind::Data if index > *position => {
                    let row = Row {
                        header: &self.header,
                        record: &record,
                        fields: &self.fields,
                    };
                    let outcome = self.check_width(&record).and_then(|()| visit(&row));
                    outcome.map_err(|error| error.at(self.place(index, offset)))?;
                }
                Kind::Empty => {}
                _ if index == *position
                    || EXPECTED_REMARKS
                        .iter()
                        .any(|start| record[0].starts_with(start)) => {}
                _ => skipped.add(
                    record
                        .iter()
                        .map(trim)
                        .find(|text| !text.is_empty())
                        .unwrap_or_default(),
                ),
            }
        }
        Ok(skipped)
    }
}
