//! Apache Parquet.

use std::io::{self, Read, Seek, SeekFrom};

use foldhash::HashMap;
use parquet::basic::{ConvertedType, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::column::page::Page;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::Type;

use super::damage::damaged;
use super::expansion::Expansion;
use super::pandas::{Clock, Notes};
use crate::error::Result;
use crate::limits::Limits;
use crate::meter::Held;
use crate::source::Source;
use crate::table::{Categories, Declared, joined_items};

/// Deeper nesting than this is given as text.
const MOST_DEPTH: usize = 16;
const ROWS_AT_A_TIME: usize = 64;
const BYTES_A_COLUMN: u64 = 16 << 10;
/// What a byte of the file's description comes to, once it is parsed.
const FOOTER_WEIGHT: u64 = 12;

/// The length that the file gives for its description, as far as that can be true.
fn footer_bytes(source: &Source) -> io::Result<u64> {
    let mut file = source.open()?;
    let mut length = [0; 4];
    file.seek(SeekFrom::Start(source.bytes()?.saturating_sub(8)))?;
    file.read_exact(&mut length)?;
    Ok(source.bytes()?.min(u32::from_le_bytes(length).into()))
}

pub fn to_csv(source: &Source, limits: &Limits) -> Result<(Source, Declared)> {
    let mut held = Held::default();
    held.add(FOOTER_WEIGHT * footer_bytes(source)?, &limits.memory)?;
    let file = SerializedFileReader::new(source.open()?).map_err(damaged("Parquet"))?;
    let sizes = file
        .metadata()
        .row_groups()
        .iter()
        .map(|group| group.total_byte_size().unsigned_abs());
    limits.check_expanded_bytes(sizes.clone().fold(0, u64::saturating_add))?;
    // Each column of a row group has a reader, with a page, a dictionary and a batch of values.
    let leaves = file.metadata().file_metadata().schema_descr().num_columns() as u64;
    held.add(
        2 * sizes.max().unwrap_or(0) + BYTES_A_COLUMN * leaves,
        &limits.memory,
    )?;
    let metadata = file.metadata().file_metadata();
    let pairs = metadata.key_value_metadata().into_iter().flatten();
    let notes = Notes::from(
        &pairs
            .filter_map(|pair| Some((&pair.key[..], pair.value.as_deref()?)))
            .collect(),
    );
    let types = metadata.schema().get_fields();
    // An index without a name gets none, as in pandas' CSV, unless it holds times.
    let name_of = |column: &Type| {
        let is_time = notes.clocks.contains_key(column.name())
            || matches!(
                column.get_basic_info().logical_type_ref(),
                Some(LogicalType::Timestamp(_) | LogicalType::Date)
            );
        let is_unnamed = notes.index.len() == 1 && column.name().starts_with("__index_level_");
        if is_unnamed && !is_time {
            ""
        } else {
            column.name()
        }
        .to_owned()
    };
    let columns: Vec<Column> = types
        .iter()
        .map(|one| Column::of(one, name_of(one), &notes.clocks, 0))
        .collect();
    // pandas stores a frame's index last.
    let mut order: Vec<usize> = (0..types.len()).collect();
    order.sort_by_key(|&at| !notes.index.iter().any(|name| name == types[at].name()));
    let is_a_column = |name: &str| types.iter().any(|column| column.name() == name);
    let range = notes
        .range
        .as_ref()
        .filter(|range| !is_a_column(&range.name));

    let mut csv = Expansion::of(source, limits)?;
    let names = order.iter().flat_map(|&at| columns[at].names());
    csv.write_row(range.map(|range| &range.name[..]).into_iter().chain(names))?;
    let mut texts = Vec::new();
    let rows = file.get_row_iter(None).map_err(damaged("Parquet"))?;
    for (row, number) in rows.with_batch_size(ROWS_AT_A_TIME).zip(0i128..) {
        let id = range.map(|range| i128::from(range.start) + number * i128::from(range.step));
        texts.extend(id.map(|id| id.to_string()));
        let fields = row.map_err(damaged("Parquet"))?.into_columns();
        order
            .iter()
            .for_each(|&at| columns[at].spell(&fields[at].1, &mut texts));
        csv.write_row(texts.drain(..))?;
    }
    let mut declared = Declared::new();
    for (leaf, column) in metadata.schema_descr().columns().iter().enumerate() {
        if let Some(&ordered) = notes.categorical.get(&column.path().string()) {
            let is_text = column.physical_type() == Physical::BYTE_ARRAY;
            let levels = is_text
                .then(|| dictionary(&file, leaf))
                .flatten()
                .unwrap_or_default();
            declared.insert(column.path().string(), Categories { levels, ordered });
        }
    }
    Ok((csv.finish()?, declared))
}

/// The texts of a column's first dictionary page, which Arrow writes in the order of its categories.
/// It keeps no such order for numbers.
fn dictionary(file: &dyn FileReader, leaf: usize) -> Option<Vec<String>> {
    let group = (file.num_row_groups() > 0)
        .then(|| file.get_row_group(0))?
        .ok()?;
    let page = group
        .get_column_page_reader(leaf)
        .ok()?
        .get_next_page()
        .ok()??;
    let Page::DictionaryPage { buf, .. } = page else {
        return None;
    };
    let mut rest = &buf[..];
    let mut texts = Vec::new();
    while let Some((length, after)) = rest.split_first_chunk() {
        let (text, after) = after.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        texts.push(String::from_utf8_lossy(text).into_owned());
        rest = after;
    }
    Some(texts)
}

/// How a field of the file becomes columns of a table.
enum Column<'a> {
    Plain {
        name: String,
        kind: Option<&'a LogicalType>,
        clock: &'a Clock,
    },
    /// Its fields are named as in `user.name`.
    Nested(Vec<Column<'a>>),
    List(Box<Column<'a>>),
}

impl<'a> Column<'a> {
    fn of(own: &'a Type, name: String, clocks: &'a HashMap<String, Clock>, depth: usize) -> Self {
        let info = own.get_basic_info();
        let fields = if own.is_group() && depth < MOST_DEPTH {
            own.get_fields()
        } else {
            &[]
        };
        let within = |field: &'a Type, name: String| Self::of(field, name, clocks, depth + 1);
        match (info.converted_type(), fields) {
            (ConvertedType::LIST, [repeated]) => {
                // The standard wraps each item in a group of one field.
                let item = match repeated.is_group().then(|| repeated.get_fields()) {
                    Some([item]) => item,
                    _ => repeated,
                };
                Self::List(Box::new(within(item, name)))
            }
            (ConvertedType::NONE, [_, ..]) if info.repetition() != Repetition::REPEATED => {
                Self::Nested(
                    fields
                        .iter()
                        .map(|field| within(field, format!("{name}.{}", field.name())))
                        .collect(),
                )
            }
            _ => Self::Plain {
                kind: info.logical_type_ref(),
                clock: clocks.get(&name).unwrap_or(&Clock::Plain),
                name,
            },
        }
    }

    fn names(&self) -> Vec<&str> {
        match self {
            Self::Plain { name, .. } => vec![name],
            Self::Nested(fields) => fields.iter().flat_map(Self::names).collect(),
            Self::List(item) => item.names(),
        }
    }

    /// Adds a text for each of its names.
    fn spell(&self, field: &Field, texts: &mut Vec<String>) {
        match (self, field) {
            (Self::Plain { kind, clock, .. }, _) => texts.push(spelled(field, *kind, clock)),
            (Self::Nested(columns), Field::Group(row)) if row.len() == columns.len() => {
                columns
                    .iter()
                    .zip(row.get_column_iter())
                    .for_each(|(column, (_, field))| column.spell(field, texts));
            }
            (Self::List(item), Field::ListInternal(list)) => {
                let mut all = Vec::new();
                list.elements()
                    .iter()
                    .for_each(|field| item.spell(field, &mut all));
                let width = item.names().len();
                texts.extend((0..width).map(|at| {
                    joined_items(
                        &all.iter()
                            .skip(at)
                            .step_by(width)
                            .cloned()
                            .collect::<Vec<_>>(),
                    )
                }));
            }
            _ => texts.extend(self.names().iter().map(|_| String::new())),
        }
    }
}

fn spelled(field: &Field, kind: Option<&LogicalType>, clock: &Clock) -> String {
    match (field, kind) {
        (Field::Null, _) => String::new(),
        (Field::Str(text), _) => text.clone(),
        (Field::Bytes(bytes), Some(LogicalType::Uuid)) => {
            let hex: String = bytes
                .data()
                .iter()
                .map(|byte| format!("{byte:02x}"))
                .collect();
            [0..8, 8..12, 12..16, 16..20, 20..32]
                .map(|span| hex.get(span).unwrap_or_default())
                .join("-")
        }
        (Field::Bytes(bytes), _) => bytes
            .as_utf8()
            .map_or_else(|_| field.to_string(), str::to_owned),
        (Field::Float(number), _) => number.to_string(),
        (Field::Double(number), _) => number.to_string(),
        (Field::Date(days), _) => Clock::Plain.moment((*days).into(), 86_400_000_000_000),
        (Field::TimestampMillis(count), _) => clock.moment(*count, 1_000_000),
        (Field::TimestampMicros(count), _) => clock.moment(*count, 1000),
        (Field::Long(count), Some(LogicalType::Timestamp(kind)))
            if kind.unit == TimeUnit::NANOS =>
        {
            clock.moment(*count, 1)
        }
        (Field::Long(count), _) => clock.counted(*count).unwrap_or_else(|| count.to_string()),
        (Field::ListInternal(list), _) => joined_items(
            &list
                .elements()
                .iter()
                .map(|item| spelled(item, kind, clock))
                .collect::<Vec<_>>(),
        ),
        _ => field.to_string().trim_end_matches('.').to_owned(),
    }
}
