//! Apache Parquet.

use jiff::Timestamp;
use jiff::tz::Offset;
use parquet::basic::{LogicalType, TimeUnit, Type as Physical};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::Type;

use super::{Expansion, damaged};
use crate::Limits;
use crate::error::Result;
use crate::source::Source;

pub fn to_csv(source: &Source, limits: &Limits) -> Result<Source> {
    let file = SerializedFileReader::new(source.open()?).map_err(damaged("Parquet"))?;
    let sizes = file
        .metadata()
        .row_groups()
        .iter()
        .map(|group| group.total_byte_size().unsigned_abs());
    limits.check_expanded_bytes(sizes.fold(0, u64::saturating_add))?;
    let columns = file.metadata().file_metadata().schema().get_fields();
    // pandas stores the row numbers of a filtered frame as a column.
    let is_data = |column: &Type| {
        !(column.name().starts_with("__index_level_")
            && column.is_primitive()
            && column.get_physical_type() == Physical::INT64)
    };

    let mut csv = Expansion::of(source, limits)?;
    csv.write_row(
        columns
            .iter()
            .filter(|column| is_data(column))
            .map(|column| column.name()),
    )?;
    for row in file.get_row_iter(None).map_err(damaged("Parquet"))? {
        let row = row.map_err(damaged("Parquet"))?;
        let fields = row
            .get_column_iter()
            .zip(columns)
            .filter(|(_, column)| is_data(column));
        csv.write_row(fields.map(|((_, field), column)| spelled(field, column)))?;
    }
    csv.finish()
}

fn spelled(field: &Field, column: &Type) -> String {
    let moment = |count: i64, nanoseconds_each: i128| {
        let moment = Timestamp::from_nanosecond(i128::from(count) * nanoseconds_each)
            .map(|moment| Offset::UTC.to_datetime(moment));
        moment.map_or_else(
            |_| count.to_string(),
            |moment| moment.to_string().trim_end_matches("T00:00:00").to_owned(),
        )
    };
    let is_in_nanoseconds = || {
        matches!(
            column.get_basic_info().logical_type_ref(),
            Some(LogicalType::Timestamp(kind)) if kind.unit == TimeUnit::NANOS,
        )
    };
    match field {
        Field::Null => String::new(),
        Field::Str(text) => text.clone(),
        Field::Bytes(bytes) => bytes
            .as_utf8()
            .map_or_else(|_| field.to_string(), str::to_owned),
        Field::Float(number) => number.to_string(),
        Field::Double(number) => number.to_string(),
        Field::Date(days) => moment((*days).into(), 86_400_000_000_000),
        Field::TimestampMillis(count) => moment(*count, 1_000_000),
        Field::TimestampMicros(count) => moment(*count, 1000),
        Field::Long(count) if is_in_nanoseconds() => moment(*count, 1),
        _ => field.to_string().trim_end_matches('.').to_owned(),
    }
}
