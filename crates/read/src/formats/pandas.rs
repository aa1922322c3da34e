//! What pandas and Arrow note beside a Parquet file's own schema: time zones, periods, durations,
//! categories and the index.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use engine::data::time::{MONTHS, place_among};
use foldhash::HashMap;
use jiff::civil::date;
use jiff::tz::{Offset, TimeZone};
use jiff::{Span, Timestamp};
use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{FieldRef, MessageHeaderRef, MessageRef, TimeUnit, TypeRef};
use serde_json::Value;

use super::records::spelled;

/// What the times of a column are counted in.
pub enum Clock {
    Plain,
    Zone(TimeZone),
    /// Periods since 1970, with a frequency such as `M` or `W-SUN`.
    Period(String),
    /// A duration, in units of which a second has so many.
    Elapsed(f64),
}

impl Clock {
    /// In ISO 8601, as the clocks of its zone showed it.
    pub fn moment(&self, count: i64, nanoseconds_each: i128) -> String {
        match (
            Timestamp::from_nanosecond(i128::from(count) * nanoseconds_each),
            self,
        ) {
            (Ok(moment), Self::Zone(zone)) => moment
                .display_with_offset(zone.to_offset(moment))
                .to_string(),
            (Ok(moment), _) => Offset::UTC
                .to_datetime(moment)
                .to_string()
                .trim_end_matches("T00:00:00")
                .to_owned(),
            (Err(_), _) => count.to_string(),
        }
    }

    /// What a whole number stands for, unless it is a plain one. A duration is given in days. A
    /// week, and a quarter or a year that is not the calendar's, is named by its start.
    pub fn counted(&self, count: i64) -> Option<String> {
        let frequency = match self {
            Self::Period(frequency) => frequency,
            Self::Elapsed(each) => return Some((count as f64 / each / 86_400.0).to_string()),
            _ => return None,
        };
        let (unit, end) = frequency.split_once('-').unwrap_or((frequency, ""));
        let year = |each_year: i64| count.div_euclid(each_year).saturating_add(1970);
        let day = |days: i64| {
            Some(
                date(1970, 1, 1)
                    .checked_add(Span::new().try_days(days).ok()?)
                    .ok()?
                    .to_string(),
            )
        };
        let moment = |nanoseconds: i128| Some(Self::Plain.moment(count, nanoseconds));
        let month = |months: i64| {
            let year = months.div_euclid(12).saturating_add(1970);
            Some(format!("{year}-{:02}", months.rem_euclid(12) + 1))
        };
        // A fiscal year has the number of the year that it ends in.
        let early = place_among(&MONTHS, end).map_or(0, |last| 11 - last as i64);
        match unit.trim_start_matches(|c: char| c.is_ascii_digit()) {
            "Y" | "A" if early == 0 => Some(year(1).to_string()),
            "Q" if early == 0 => Some(format!("{}-Q{}", year(4), count.rem_euclid(4) + 1)),
            "Y" | "A" => month(count.checked_mul(12)?.checked_sub(early)?),
            "Q" => month(count.checked_mul(3)?.checked_sub(early)?),
            "M" => month(count),
            "W" => {
                let last = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"]
                    .iter()
                    .position(|day| *day == end)?;
                day(count.checked_mul(7)?.checked_add(last as i64 - 10)?)
            }
            "D" => day(count),
            // Weekdays, from a Thursday.
            "B" => day(count.checked_add(count.checked_add(3)?.div_euclid(5) * 2)?),
            "h" | "H" => moment(3_600_000_000_000),
            "min" | "T" => moment(60_000_000_000),
            "s" | "S" => moment(1_000_000_000),
            "ms" | "L" => moment(1_000_000),
            "us" | "U" => moment(1000),
            "ns" | "N" => moment(1),
            _ => None,
        }
    }
}

#[derive(Default)]
pub struct Notes {
    /// By the name of the column.
    pub clocks: HashMap<String, Clock>,
    /// The columns that were a frame's index.
    pub index: Vec<String>,
    pub range: Option<Range>,
    /// The columns of categories, each with whether they are ordered.
    pub categorical: HashMap<String, bool>,
}

/// An index of evenly spaced numbers, which the file does not store as a column.
pub struct Range {
    /// Empty if it has none.
    pub name: String,
    pub start: i64,
    pub step: i64,
}

impl Range {
    /// `None` for the row numbers that a frame has by default.
    fn of(index: &Value) -> Option<Self> {
        let range = Self {
            name: spelled(index.get("name")?),
            start: index["start"].as_i64()?,
            step: index["step"].as_i64()?,
        };
        (!range.name.is_empty() || [range.start, range.step] != [0, 1]).then_some(range)
    }
}

impl Notes {
    /// From the file's keys and values. A file without them has times in UTC, and no index.
    pub fn from(pairs: &HashMap<&str, &str>) -> Self {
        let mut notes = Self::default();
        let frame: Value = pairs
            .get("pandas")
            .and_then(|json| serde_json::from_str(json).ok())
            .unwrap_or_default();
        let index = frame["index_columns"].as_array().into_iter().flatten();
        notes.range = index.clone().find_map(Range::of);
        notes.index = index.filter_map(Value::as_str).map(str::to_owned).collect();
        let columns = frame["columns"].as_array().into_iter().flatten();
        notes.categorical = columns
            .filter(|column| column["pandas_type"] == "categorical")
            .map(|column| {
                (
                    spelled(&column["field_name"]),
                    column["metadata"]["ordered"] == true,
                )
            })
            .collect();
        let schema = pairs
            .get("ARROW:schema")
            .and_then(|text| BASE64_STANDARD.decode(text).ok())
            .unwrap_or_default();
        // A marker and a length come before the message.
        let message = schema
            .get(8..)
            .and_then(|bytes| MessageRef::read_as_root(bytes).ok());
        if let Some(Ok(Some(MessageHeaderRef::Schema(schema)))) =
            message.map(|message| message.header())
        {
            for field in schema.fields().into_iter().flatten().flatten().flatten() {
                let name = field.name().ok().flatten().unwrap_or_default();
                if let Ok(Some(dictionary)) = field.dictionary() {
                    let is_ordered = dictionary.is_ordered().unwrap_or(false);
                    notes.categorical.insert(name.to_owned(), is_ordered);
                }
                notes
                    .clocks
                    .extend(clock_of(field).map(|clock| (name.to_owned(), clock)));
            }
        }
        notes
    }
}

fn clock_of(field: FieldRef) -> Option<Clock> {
    if let TypeRef::Duration(duration) = field.type_().ok()?? {
        return Some(Clock::Elapsed(match duration.unit().ok()? {
            TimeUnit::Second => 1.0,
            TimeUnit::Millisecond => 1e3,
            TimeUnit::Microsecond => 1e6,
            TimeUnit::Nanosecond => 1e9,
        }));
    }
    if let TypeRef::Timestamp(stamp) = field.type_().ok()?? {
        let name = stamp.timezone().ok()?.filter(|name| *name != "UTC")?;
        let fixed = || jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(name);
        return TimeZone::get(name)
            .or_else(|_| fixed())
            .ok()
            .map(Clock::Zone);
    }
    let note = |key: &str| {
        let mut pairs = field.custom_metadata().ok()??.into_iter().flatten();
        pairs
            .find(|pair| pair.key().ok().flatten() == Some(key))?
            .value()
            .ok()?
    };
    note("ARROW:extension:name").filter(|name| *name == "pandas.period")?;
    let details: Value = serde_json::from_str(note("ARROW:extension:metadata")?).ok()?;
    Some(Clock::Period(details["freq"].as_str()?.to_owned()))
}
