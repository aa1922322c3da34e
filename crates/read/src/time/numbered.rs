//! Dates that are written as plain numbers. Only a period in `mode2_bin` says that they are dates.

use jiff::civil::{Date, Time, date};
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

use super::dates::Moment;

struct Coding {
    name: &'static str,
    /// All the numbers must lie in this.
    range: std::ops::Range<f64>,
    read: fn(f64) -> Option<Moment>,
}

/// The first that reads all the numbers is taken. Unix time covers the years from 1973 to 2286.
const CODINGS: [Coding; 10] = [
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
        name: "dates and hours",
        range: 1.9e9..2.1e9,
        read: |number| with_clock(number * 1e4),
    },
    Coding {
        name: "dates, hours and minutes",
        range: 1.9e11..2.1e11,
        read: |number| with_clock(number * 1e2),
    },
    Coding {
        name: "dates and times",
        range: 1.9e13..2.1e13,
        read: with_clock,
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
    CODINGS.iter().find_map(|coding| {
        let read = |number: &f64| {
            coding
                .range
                .contains(number)
                .then(|| (coding.read)(*number))?
        };
        Some((
            numbers.iter().map(read).collect::<Option<_>>()?,
            coding.name,
        ))
    })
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

/// Such as 20240131235959.
fn with_clock(number: f64) -> Option<Moment> {
    let [hour, minute, second] = [1e4, 1e2, 1.0].map(|unit| (number / unit % 100.0) as i8);
    let date = digits((number / 1e6).floor(), true)?.date;
    Some(Moment::new(
        date.to_datetime(Time::new(hour, minute, second, 0).ok()?),
        true,
    ))
}

fn unix(seconds: f64) -> Option<Moment> {
    Some(Moment::new(
        Offset::UTC.to_datetime(Timestamp::from_second(seconds as i64).ok()?),
        true,
    ))
}
