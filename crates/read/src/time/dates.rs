//! Dates as people write them, and the periods that group them.

use engine::phrase::quoted;
use engine::time::{MONTHS, WEEKDAYS};
use jiff::ToSpan;
use jiff::civil::{Date, Time};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::error::{Fault, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
    /// The labels are not dates, however they look.
    Text,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    date: Date,
    /// False for a whole month, such as `Jan 2017`.
    has_day: bool,
    time: Time,
    /// Seconds east of UTC.
    offset: Option<i32>,
}

impl Moment {
    pub fn sort_key(&self) -> i128 {
        let since_epoch = self
            .date
            .to_datetime(self.time)
            .duration_since(Date::ZERO.into());
        since_epoch.as_nanos() - i128::from(self.offset.unwrap_or(0)) * 1_000_000_000
    }

    pub fn is_midnight(&self) -> bool {
        self.time == Time::midnight()
    }

    /// In ISO 8601.
    pub fn spelled(&self, with_time: bool) -> String {
        let zone = match self.offset {
            None => String::new(),
            Some(0) => "Z".to_owned(),
            Some(east) => {
                format!(
                    "{}{:02}:{:02}",
                    if east < 0 { '-' } else { '+' },
                    east.abs() / 3600,
                    east.abs() / 60 % 60
                )
            }
        };
        match (self.has_day, with_time) {
            (false, _) => format!("{:04}-{:02}", self.date.year(), self.date.month()),
            (true, false) => self.date.to_string(),
            (true, true) => format!("{}T{}{zone}", self.date, self.time),
        }
    }
}

/// What a column of labels is as dates.
pub enum Dates {
    All(Vec<Moment>),
    /// The label at this index is no date, or does not go with the others.
    Not(usize),
    /// The label at this index is one date with the day first, and another with the month first.
    Ambiguous(usize),
}

/// Settles the order of day and month from the whole column.
pub fn read_column<'a>(
    labels: impl Iterator<Item = &'a str> + Clone,
    order: Option<DateOrder>,
) -> Dates {
    let read_all = |order: DateOrder| -> std::result::Result<Vec<Moment>, usize> {
        labels
            .clone()
            .enumerate()
            .map(|(index, label)| parse(label, order).ok_or(index))
            .collect()
    };
    match order.map_or_else(
        || (read_all(DateOrder::Dmy), read_all(DateOrder::Mdy)),
        |order| (read_all(order), Err(0)),
    ) {
        (Ok(dmy), Ok(mdy)) => dmy
            .iter()
            .zip(mdy)
            .position(|(a, b)| *a != b)
            .map_or(Dates::All(dmy), Dates::Ambiguous),
        (Ok(moments), Err(_)) | (Err(_), Ok(moments)) => Dates::All(moments),
        (Err(first), Err(second)) => Dates::Not(first.max(second)),
    }
}

pub fn is_date(text: &str) -> bool {
    parse(text, DateOrder::Dmy)
        .or_else(|| parse(text, DateOrder::Mdy))
        .is_some()
}

/// `order` applies only where neither a month's name nor a leading four-digit year settles it.
fn parse(text: &str, order: DateOrder) -> Option<Moment> {
    if order == DateOrder::Text || text.len() > 64 || !text.is_ascii() {
        return None;
    }
    let text = text.to_ascii_lowercase();
    let (date, (time, offset)) = match text.find(':') {
        Some(colon) => {
            let (date, time) = text.split_at(
                text[..colon]
                    .trim_end_matches(|c: char| c.is_ascii_digit())
                    .len(),
            );
            (date.strip_suffix(['t', ' '])?, parse_time(time)?)
        }
        None => (&text[..], (Time::midnight(), None)),
    };
    let (date, has_day) = parse_date(date, order)?;
    Some(Moment {
        date,
        has_day,
        time,
        offset,
    })
}

fn parse_date(text: &str, order: DateOrder) -> Option<(Date, bool)> {
    let named = |names: &[&str], word: &str| {
        names
            .iter()
            .position(|name| word.len() >= 3 && name.starts_with(word))
    };
    let mut words: Vec<&str> = text
        .split([' ', ',', '-', '/', '.'])
        .filter(|word| !word.is_empty())
        .collect();
    if named(&WEEKDAYS, words.first()?).is_some() {
        words.remove(0);
    }
    if let [word] = words[..] {
        words = match word.len() {
            8 if word.starts_with("19") || word.starts_with("20") => {
                vec![&word[..4], &word[4..6], &word[6..]]
            }
            9 if named(&MONTHS, &word[2..5]).is_some() => vec![&word[..2], &word[2..5], &word[5..]],
            _ => return None,
        };
    }
    let is_month = |word: &str| named(&MONTHS, word).is_some();
    let is_year = |word: &str| word.len() == 4 && digits(word).is_some();
    let (year, month, day) = match words[..] {
        [year, month]
            if is_year(year)
                && (is_month(month) || (month.len() == 2 && !text.contains(['.', ',', ' ']))) =>
        {
            (year, month, None)
        }
        [month, year] if is_year(year) && (is_month(month) || text.contains('/')) => {
            (year, month, None)
        }
        [year, month, day] if is_year(year) || (order == DateOrder::Ymd && !is_year(day)) => {
            (year, month, Some(day))
        }
        [day, month, year] if is_month(month) => (year, month, Some(day)),
        [month, day, year] if is_month(month) || order == DateOrder::Mdy => {
            (year, month, Some(day))
        }
        [day, month, year] if order == DateOrder::Dmy => (year, month, Some(day)),
        _ => return None,
    };
    let year = match (year.len(), digits(year)?) {
        (4, year @ 1000..=2999) => year,
        // The pivot of POSIX's strptime.
        (2, year) => year + if year < 69 { 2000 } else { 1900 },
        _ => return None,
    };
    let month = named(&MONTHS, month)
        .map(|index| index as i16 + 1)
        .or_else(|| digits(month))?;
    let ordinal = |day: &str| {
        digits(
            ["st", "nd", "rd", "th"]
                .iter()
                .find_map(|end| day.strip_suffix(end))
                .unwrap_or(day),
        )
    };
    let date = Date::new(
        year,
        month.try_into().ok()?,
        day.map_or(Some(1), ordinal)?.try_into().ok()?,
    );
    Some((date.ok()?, day.is_some()))
}

fn digits(text: &str) -> Option<i16> {
    text.bytes()
        .all(|byte| byte.is_ascii_digit())
        .then(|| text.parse().ok())
        .flatten()
}

fn parse_time(text: &str) -> Option<(Time, Option<i32>)> {
    let (clock, rest) = text.split_at(
        text.find(|c: char| !matches!(c, '0'..='9' | ':' | '.'))
            .unwrap_or(text.len()),
    );
    let (hour, minutes_on) = clock.split_once(':')?;
    let (hour, offset) = match (digits(hour)?, rest.trim()) {
        (hour, "") => (hour, None),
        (hour @ 1..=12, "am") => (hour % 12, None),
        (hour @ 1..=12, "pm") => (hour % 12 + 12, None),
        (hour, "z" | "utc" | "gmt") => (hour, Some(0)),
        (hour, zone) => {
            let (sign, amount) = zone
                .strip_prefix('+')
                .map(|east| (1, east))
                .or(zone.strip_prefix('-').map(|west| (-1, west)))?;
            let amount = amount.replace(':', "");
            let (hours, minutes) = amount
                .split_at_checked(2)
                .filter(|(_, minutes)| minutes.len() <= 2)?;
            let minutes = if minutes.is_empty() {
                0
            } else {
                digits(minutes)?
            };
            (
                hour,
                Some(sign * 60 * i32::from(digits(hours)? * 60 + minutes)),
            )
        }
    };
    Some((format!("{hour:02}:{minutes_on}").parse().ok()?, offset))
}

/// A period by which dates are grouped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub enum Bin {
    Days(u16),
    Week,
    Month,
    Quarter,
    Year,
}

impl TryFrom<String> for Bin {
    type Error = String;

    fn try_from(text: String) -> std::result::Result<Self, String> {
        let days = |text: &str| {
            ["days", "day", "d", ""]
                .iter()
                .find_map(|unit| text.strip_suffix(unit)?.trim().parse().ok())
        };
        match text.to_ascii_lowercase().as_str() {
            "day" => Ok(Self::Days(1)),
            "week" => Ok(Self::Week),
            "month" => Ok(Self::Month),
            "quarter" => Ok(Self::Quarter),
            "year" => Ok(Self::Year),
            other => days(other)
                .filter(|&days| days > 0)
                .map(Self::Days)
                .ok_or_else(|| {
                    format!(
                        "{} is no period: use day, week, month, quarter, year, or days such as 14d",
                        quoted(&text)
                    )
                }),
        }
    }
}

impl Bin {
    /// The period of each moment, by its date as written. Weeks are ISO weeks, and runs of days
    /// start at the earliest date. The labels sort in time order as text.
    pub fn labels(self, moments: &[Moment]) -> Result<Vec<String>> {
        if matches!(self, Self::Days(_) | Self::Week)
            && moments.iter().any(|moment| !moment.has_day)
        {
            return Err(Fault::Option
                .because("`mode2_bin`: the dates have no day: use month, quarter or year"));
        }
        let first = moments
            .iter()
            .map(|moment| moment.date)
            .min()
            .unwrap_or_default();
        let label = |date: Date| match self {
            Self::Days(days) => date
                .saturating_sub(((date - first).get_days() % i32::from(days)).days())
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
        Ok(moments.iter().map(|moment| label(moment.date)).collect())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::tests::seeded;

    fn column(labels: &[&str]) -> Vec<Moment> {
        let Dates::All(moments) = read_column(labels.iter().copied(), None) else {
            panic!("{labels:?}")
        };
        moments
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn common_spellings_give_the_same_date(days in 0i32..30_000) {
            let date = jiff::civil::date(1970, 1, 1) + days.days();
            for (order, formats) in [
                (
                    DateOrder::Dmy,
                    [
                        "%F",
                        "%Y%m%d",
                        "%d/%m/%Y",
                        "%-d.%-m.%y",
                        "%d-%b-%y",
                        "%A, %-d %B %Y",
                        "%d%b%Y",
                    ],
                ),
                (
                    DateOrder::Mdy,
                    [
                        "%Y/%m/%d",
                        "%F 00:00:00",
                        "%-m/%-d/%y",
                        "%m-%d-%Y",
                        "%b %-d, %Y",
                        "%D 12:00 AM",
                        "%FT00:00Z",
                    ],
                ),
            ] {
                for format in formats {
                    let text = date.strftime(format).to_string();
                    prop_assert_eq!(
                        parse(&text, order).map(|m| (m.date, m.is_midnight())),
                        Some((date, true)),
                        "{}",
                        text
                    );
                }
            }
        }
    }

    #[test]
    fn the_column_settles_day_and_month_or_is_ambiguous() {
        assert_eq!(
            column(&["03/04/2026", "13/04/2026"])[0].spelled(false),
            "2026-04-03"
        );
        assert_eq!(
            column(&["03/04/2026", "04/13/2026"])[0].spelled(false),
            "2026-03-04"
        );
        assert!(matches!(
            read_column(["01/01/2026", "03/04/2026"].into_iter(), None),
            Dates::Ambiguous(1)
        ));
        assert!(matches!(
            read_column(["2026-02-28", "2026-02-30"].into_iter(), None),
            Dates::Not(1)
        ));
        assert!(
            !["2538.10", "2017.10", "1.2.3", "May", "12", "a:b"]
                .into_iter()
                .any(is_date)
        );
    }

    #[test]
    fn times_sort_by_their_instant() {
        let moments = column(&[
            "2026-01-01T12:00:00+05:30",
            "2026-01-01 7:00 am",
            "2026-01-01T03:00-05",
        ]);
        assert!(moments.is_sorted_by_key(Moment::sort_key));
        assert_eq!(moments[0].spelled(true), "2026-01-01T12:00:00+05:30");
    }

    #[test]
    fn bins_name_their_periods() {
        let moments = column(&["2017-01-01", "2017-04-18"]);
        for (bin, labels) in [
            ("week", ["2016-W52", "2017-W16"]),
            ("month", ["2017-01", "2017-04"]),
            ("quarter", ["2017-Q1", "2017-Q2"]),
            ("year", ["2017", "2017"]),
            ("14d", ["2017-01-01", "2017-04-09"]),
        ] {
            assert_eq!(
                Bin::try_from(bin.to_owned())
                    .unwrap()
                    .labels(&moments)
                    .unwrap(),
                labels
            );
        }
    }
}
