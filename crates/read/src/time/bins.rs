//! Grouping the labels of mode 2 into periods.

use engine::phrase::quoted;
use jiff::ToSpan;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::dates::Moment;
use crate::error::{Fault, Result};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub enum Bin {
    /// Of numbers, from 0. For dates, it is a number of days.
    Width(f64),
    Days(u16),
    Hour,
    Week,
    Month,
    Quarter,
    Year,
    HourOfDay,
    Weekday,
    MonthOfYear,
}

const NAMES: [(&str, Bin); 9] = [
    ("hour", Bin::Hour),
    ("day", Bin::Days(1)),
    ("week", Bin::Week),
    ("month", Bin::Month),
    ("quarter", Bin::Quarter),
    ("year", Bin::Year),
    ("hour_of_day", Bin::HourOfDay),
    ("weekday", Bin::Weekday),
    ("month_of_year", Bin::MonthOfYear),
];

impl TryFrom<String> for Bin {
    type Error = String;

    fn try_from(text: String) -> std::result::Result<Self, String> {
        let lower = text.trim().to_ascii_lowercase();
        let named = NAMES
            .iter()
            .find(|(name, _)| *name == lower)
            .map(|&(_, bin)| bin);
        let days = ["days", "day", "d"]
            .iter()
            .find_map(|unit| lower.strip_suffix(unit)?.trim().parse().ok());
        let width = lower
            .parse()
            .ok()
            .filter(|width| (1e-9..1e18).contains(width));
        named
            .or(days.filter(|&days| days > 0).map(Self::Days))
            .or(width.map(Self::Width))
            .ok_or_else(|| {
                format!(
                    "{} is no period: use a width such as 7, days such as 14d, or one of {}",
                    quoted(&text),
                    NAMES.map(|(name, _)| name).join(", ")
                )
            })
    }
}

/// A bin's label, and a number that puts it in order.
pub type Binned = (String, f64);

/// Each bin is labelled by its lower edge.
pub fn of_numbers(values: &[f64], width: f64) -> Vec<Binned> {
    let decimals = width
        .to_string()
        .split_once('.')
        .map_or(0, |(_, digits)| digits.len());
    let bin = |value: &f64| {
        // 0.3 / 0.1 is a little under 3. Adding 0 makes -0 into 0.
        let edge = (value / width + 1e-9).floor() * width + 0.0;
        (
            format!("{edge:.decimals$}")
                .parse()
                .unwrap_or(edge)
                .to_string(),
            edge,
        )
    };
    values.iter().map(bin).collect()
}

impl Bin {
    /// The period of each moment, by its date and time as written. Weeks are ISO weeks, and runs
    /// of days start at a `first` day, or else at the earliest date.
    pub fn of_moments(self, moments: &[Moment], first: Option<Date>) -> Result<Vec<Binned>> {
        let refuse = |cause: &str| Err(Fault::Option.because(format!("`mode2_bin`: {cause}")));
        let run = match self {
            Self::Width(width) if width.fract() != 0.0 || width > u16::MAX.into() => {
                return refuse(
                    "for dates, the width is a whole number of days: give one, or `hour`",
                );
            }
            Self::Width(days) => days as i32,
            Self::Days(days) => days.into(),
            _ => 1,
        };
        let needs_day = !matches!(
            self,
            Self::Month | Self::Quarter | Self::Year | Self::MonthOfYear
        );
        if needs_day && moments.iter().any(|moment| !moment.has_day) {
            return refuse("the dates have no day: use month, quarter or year");
        }
        if matches!(self, Self::Hour | Self::HourOfDay) && moments.iter().all(Moment::is_midnight) {
            return refuse("the dates have no time of day: use day or a longer period");
        }
        let earliest = moments.iter().map(|moment| moment.date).min();
        let first = first.or(earliest).unwrap_or_default();
        let bin = |&Moment { date, time, .. }: &Moment| {
            let in_cycle = |label: String, place: i8| (label, f64::from(place));
            // Other labels sort in time order as text.
            let label = match self {
                Self::HourOfDay => return in_cycle(time.hour().to_string(), time.hour()),
                Self::Weekday => {
                    return in_cycle(
                        date.strftime("%A").to_string(),
                        date.weekday().to_monday_zero_offset(),
                    );
                }
                Self::MonthOfYear => {
                    return in_cycle(date.strftime("%B").to_string(), date.month());
                }
                Self::Hour => format!("{date}T{:02}:00:00", time.hour()),
                Self::Width(_) | Self::Days(_) => date
                    .saturating_sub((date - first).get_days().rem_euclid(run).days())
                    .to_string(),
                Self::Week => format!(
                    "{:04}-W{:02}",
                    date.iso_week_date().year(),
                    date.iso_week_date().week()
                ),
                Self::Month => format!("{:04}-{:02}", date.year(), date.month()),
                Self::Quarter => format!("{:04}-Q{}", date.year(), (date.month() + 2) / 3),
                Self::Year => format!("{:04}", date.year()),
            };
            (label, 0.0)
        };
        Ok(moments.iter().map(bin).collect())
    }
}
