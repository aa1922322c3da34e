//! The labels of the calendar, in the ISO 8601 forms that the readers give them.

use jiff::civil::{Date, DateTime, ISOWeekDate, Weekday};
use jiff::tz::Offset;
use jiff::{Timestamp, ToSpan};

const SECONDS_A_DAY: f64 = 86_400.0;

/// In English, from Monday.
pub const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];
/// In English.
pub const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// Of a name, whole or cut to three letters or more, in any letter case.
pub fn place_among(names: &[&str], label: &str) -> Option<f64> {
    let label = label.trim_end_matches('.').to_lowercase();
    let is_label = |name: &&str| label.len() >= 3 && name.starts_with(&label);
    names.iter().position(is_label).map(|place| place as f64)
}

/// Days since 1970, in UTC where a zone is given. A week, month or quarter counts as its start.
pub fn day_number(text: &str) -> Option<f64> {
    let text = text.trim();
    // The parser would also take eight digits in a row, which are a number here.
    text.get(4..5).filter(|&mark| mark == "-")?;
    let moment = text.parse::<Timestamp>().ok().or_else(|| {
        let local = text
            .parse::<DateTime>()
            .ok()
            .or_else(|| start_of_period(text).map(Into::into))?;
        Offset::UTC.to_timestamp(local).ok()
    })?;
    Some(moment.as_duration().as_secs_f64() / SECONDS_A_DAY)
}

/// The [`day_number`] at which a day, a week, a month or a quarter is over. `None` for a moment.
pub fn end_of_period(text: &str) -> Option<f64> {
    let text = text.trim();
    let (start, length) = match start_of_period(text) {
        Some(start) if text.contains('W') => (start, 1.week()),
        Some(start) => (start, if text.contains('Q') { 3 } else { 1 }.months()),
        None if text.contains(':') => return None,
        None => (text.parse().ok()?, 1.day()),
    };
    day_number(&start.checked_add(length).ok()?.to_string())
}

/// The moment of a [`day_number`], to the second.
pub fn timestamp(day_number: f64) -> Option<Timestamp> {
    Timestamp::from_second((day_number * SECONDS_A_DAY).round() as i64).ok()
}

fn start_of_period(text: &str) -> Option<Date> {
    let (year, period) = text.split_once('-')?;
    let year = year.parse().ok()?;
    if let Some(week) = period.strip_prefix('W') {
        return ISOWeekDate::new(year, week.parse().ok()?, Weekday::Monday)
            .ok()
            .map(ISOWeekDate::date);
    }
    let month = match period.strip_prefix('Q') {
        Some(quarter) => quarter.parse::<i8>().ok()?.checked_mul(3)?.checked_sub(2)?,
        None => period.parse().ok()?,
    };
    Date::new(year, month, 1).ok()
}
