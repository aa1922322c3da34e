//! Dates that are written as plain numbers. Only a period in `mode2_bin` says that they are dates.

use jiff::civil::{Date, date};
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

use super::dates::Moment;

struct Coding {
    name: &'static str,
    /// All the numbers must lie in this.
    range: std::ops::Range<f64>,
    read: fn(f64) -> Option<Moment>,
}

/// The ranges do not overlap. Those of Unix time cover the years from 1973 to 2286.
const CODINGS: [Coding; 7] = [
    Coding {
        name: "a spreadsheet's days since 1900",
        range: 1e4..8e4,
        read: serial,
    },
    Coding {
        name: "years and months",
        range: 1.8e5..2.2e5,
        read: |number| digits(number * 100.0 + 1.0, false),
    },
    Coding {
        name: "years, months and days",
        range: 1.8e7..2.2e7,
        read: |number| digits(number, true),
    },
    Coding {
        name: "seconds since 1970, in UTC",
        range: 1e8..1e10,
        read: unix,
    },
    Coding {
        name: "milliseconds since 1970, in UTC",
        range: 1e11..1e13,
        read: |number| unix(number / 1e3),
    },
    Coding {
        name: "microseconds since 1970, in UTC",
        range: 1e14..1e16,
        read: |number| unix(number / 1e6),
    },
    Coding {
        name: "nanoseconds since 1970, in UTC",
        range: 1e17..1e19,
        read: |number| unix(number / 1e9),
    },
];

/// The dates, and what the numbers were taken for.
pub fn read(numbers: &[f64]) -> Option<(Vec<Moment>, &'static str)> {
    let coding = CODINGS
        .iter()
        .find(|coding| numbers.iter().all(|number| coding.range.contains(number)))?;
    let moments = numbers.iter().map(|&number| (coding.read)(number));
    Some((moments.collect::<Option<_>>()?, coding.name))
}

fn serial(days: f64) -> Option<Moment> {
    let since = SignedDuration::from_secs((days * 86_400.0).round() as i64);
    Some(Moment::new(
        date(1899, 12, 30).at(0, 0, 0, 0).checked_add(since).ok()?,
        true,
    ))
}

fn digits(number: f64, has_day: bool) -> Option<Moment> {
    let whole = Some(number as i32).filter(|_| number.fract() == 0.0)?;
    let date = Date::new(
        (whole / 10_000) as i16,
        (whole / 100 % 100) as i8,
        (whole % 100) as i8,
    );
    Some(Moment::new(date.ok()?.into(), has_day))
}

fn unix(seconds: f64) -> Option<Moment> {
    Some(Moment::new(
        Offset::UTC.to_datetime(Timestamp::from_second(seconds as i64).ok()?),
        true,
    ))
}
