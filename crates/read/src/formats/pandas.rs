//! What pandas and Arrow note beside a Parquet file's own schema: time zones, periods and the
//! index.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use foldhash::HashMap;
use jiff::civil::date;
use jiff::tz::{Offset, TimeZone};
use jiff::{Span, Timestamp};
use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{FieldRef, MessageHeaderRef, MessageRef, TypeRef};
use serde_json::Value;

/// What the times of a column are counted in.
pub enum Clock {
    Plain,
    Zone(TimeZone),
    /// Periods since 1970, with a frequency such as `M` or `W-SUN`.
    Period(String),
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

    /// A week is named by its first day.
    pub fn period(&self, count: i64) -> Option<String> {
        let Self::Period(frequency) = self else {
            return None;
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
        let seconds = |each: i128| Some(Self::Plain.moment(count, each * 1_000_000_000));
        match unit.trim_start_matches(|c: char| c.is_ascii_digit()) {
            "Y" | "A" => Some(year(1).to_string()),
            "Q" => Some(format!("{}-Q{}", year(4), count.rem_euclid(4) + 1)),
            "M" => Some(format!("{}-{:02}", year(12), count.rem_euclid(12) + 1)),
            "W" => {
                let last = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"]
                    .iter()
                    .position(|day| *day == end)?;
                day(count.checked_mul(7)?.checked_add(last as i64 - 10)?)
            }
            "D" => day(count),
            "h" | "H" => seconds(3600),
            "min" | "T" => seconds(60),
            "s" | "S" => seconds(1),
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
        notes.index = index.filter_map(Value::as_str).map(str::to_owned).collect();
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
                notes
                    .clocks
                    .extend(clock_of(field).map(|clock| (name.to_owned(), clock)));
            }
        }
        notes
    }
}

fn clock_of(field: FieldRef) -> Option<Clock> {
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
