//! Dates as people and programs write them.

use engine::data::time::{MONTHS, WEEKDAYS};
use jiff::civil::{Date, DateTime, Time};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The zones that mail and logs give by name, with their hours east of UTC.
const ZONES: [(&str, i32); 16] = [
    ("z", 0),
    ("ut", 0),
    ("utc", 0),
    ("gmt", 0),
    ("est", -5),
    ("edt", -4),
    ("cst", -6),
    ("cdt", -5),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
    ("cet", 1),
    ("cest", 2),
    ("bst", 1),
    ("jst", 9),
];

/// What stands before a day that names its week.
const WEEKS: [&str; 7] = [
    "week of",
    "week beginning",
    "week commencing",
    "week starting",
    "week ending",
    "w/c",
    "w/e",
];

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
    pub date: Date,
    /// False for a whole month, such as `Jan 2017`.
    pub has_day: bool,
    pub time: Time,
    /// Seconds east of UTC.
    offset: Option<i32>,
}

impl Moment {
    pub fn new(moment: DateTime, has_day: bool) -> Self {
        Self {
            date: moment.date(),
            has_day,
            time: moment.time(),
            offset: None,
        }
    }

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
    /// The label at this index gives different dates in two orders of day, month and year.
    Ambiguous(usize),
}

impl Dates {
    pub fn all(self) -> Option<Vec<Moment>> {
        match self {
            Self::All(moments) => Some(moments),
            _ => None,
        }
    }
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
        (Ok(moments), Err(_)) | (Err(_), Ok(moments)) => {
            // Nearly any date with a short year could have it first. That is a rival only if it
            // brings the dates closer together, as for `24-01-15` and `24-01-20`.
            let rival = order.is_none().then(|| read_all(DateOrder::Ymd).ok());
            match rival
                .flatten()
                .is_some_and(|rival| span(&rival) < span(&moments))
            {
                true => Dates::Ambiguous(0),
                false => Dates::All(moments),
            }
        }
        (Err(first), Err(second)) => Dates::Not(first.max(second)),
    }
}

/// The one of the two usual orders in which all the labels are dates, if the other will not do.
pub fn order_shown<'a>(labels: impl Iterator<Item = &'a str> + Clone) -> Option<DateOrder> {
    let reads = |order| labels.clone().all(|label| parse(label, order).is_some());
    match [DateOrder::Dmy, DateOrder::Mdy].map(reads) {
        [true, false] => Some(DateOrder::Dmy),
        [false, true] => Some(DateOrder::Mdy),
        _ => None,
    }
}

fn span(moments: &[Moment]) -> Option<i128> {
    let instants = || moments.iter().map(Moment::sort_key);
    Some(instants().max()? - instants().min()?)
}

pub fn is_date(text: &str) -> bool {
    parse(text, DateOrder::Dmy)
        .or_else(|| parse(text, DateOrder::Mdy))
        .is_some()
}

/// `order` applies only where neither a month's name nor a leading four-digit year settles it.
fn parse(text: &str, order: DateOrder) -> Option<Moment> {
    if order == DateOrder::Text || text.len() > 96 {
        return None;
    }
    if !text.is_ascii() {
        // The words for year, month and day in Chinese, Japanese and Korean.
        let plain = text
            .replace(['年', '년', '月', '월'], "-")
            .replace(['日', '일'], "");
        return plain.is_ascii().then(|| parse(&plain, order))?;
    }
    // pandas writes a week as its first and last day.
    if let Some((first, last)) = text.split_once('/')
        && [first, last]
            .iter()
            .all(|day| day.len() == 10 && day.parse::<Date>().is_ok())
    {
        return parse(first, order);
    }
    let text = text.to_ascii_lowercase();
    let day = WEEKS.iter().find_map(|start| text.strip_prefix(start));
    let text = with_time_last(day.map_or(&text, str::trim));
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

/// Mends the stamps of mail, which can end in a remark, of web servers and SAS, which have a colon
/// after the year, and of Unix and Twitter, which put the year last.
fn with_time_last(stamp: &str) -> String {
    let bare = stamp
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'))
        .unwrap_or(stamp);
    let bare = bare
        .strip_suffix(')')
        .and_then(|rest| rest.rsplit_once('('))
        .map_or(bare, |(rest, _)| rest.trim_end());
    let Some((before, after)) = bare.split_once(':') else {
        return stamp.to_owned();
    };
    let is_year = |word: &str| word.len() == 4 && digits(word).is_some();
    match (before.rsplit_once(['/', ' ']), after.rsplit_once(' ')) {
        (Some((_, year)), _) if is_year(year) => format!("{before} {after}"),
        (None, _) if before.len() == 9 && is_year(&before[5..]) => format!("{before} {after}"),
        (Some((day, hour)), Some((rest, year))) if is_year(year) => {
            format!("{day} {year} {hour}:{rest}")
        }
        _ => bare.to_owned(),
    }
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
                && (is_month(month)
                    || ((month.len() == 2 || text.ends_with('-'))
                        && !text.contains(['.', ',', ' ']))) =>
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
    let rest = rest.trim();
    let (hour, zone) = match (digits(hour)?, rest.split_at_checked(2)) {
        (hour @ 1..=12, Some(("am", zone))) => (hour % 12, zone.trim()),
        (hour @ 1..=12, Some(("pm", zone))) => (hour % 12 + 12, zone.trim()),
        (hour, _) => (hour, rest),
    };
    let offset = match (
        zone.find(['+', '-']),
        ZONES.iter().find(|(name, _)| *name == zone),
    ) {
        (Some(at), _) if ["", "gmt", "utc"].contains(&&zone[..at]) => {
            Some(parse_offset(&zone[at..])?)
        }
        (_, Some((_, hours))) => Some(hours * 3600),
        // Another name leaves the time as it is written.
        _ if zone.is_empty()
            || ((3..=5).contains(&zone.len())
                && zone.ends_with('t')
                && zone.chars().all(char::is_alphabetic)) =>
        {
            None
        }
        _ => return None,
    };
    Some((format!("{hour:02}:{minutes_on}").parse().ok()?, offset))
}

/// Such as `+05:30`, `-0800` or `+01`, in seconds. A zone's name may follow.
fn parse_offset(text: &str) -> Option<i32> {
    let (sign, amount) = text
        .trim_end_matches(|c: char| c == ' ' || c.is_alphabetic())
        .split_at(1);
    let amount = amount.replace(':', "");
    let (hours, minutes) = amount
        .split_at_checked(2)
        .filter(|(_, minutes)| minutes.len() <= 2)?;
    let minutes = if minutes.is_empty() {
        0
    } else {
        digits(minutes)?
    };
    Some(if sign == "-" { -60 } else { 60 } * i32::from(digits(hours)? * 60 + minutes))
}

#[cfg(test)]
mod tests {
    use jiff::ToSpan;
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
                           "%a, %d %b %Y 00:00:00 -0800 (PST)",
                           "%a %b %d 00:00:00 +0000 %Y",
    "[%d/%b/%Y:00:00:00 -0700]",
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
                           "%a %b %e 00:00:00 AEST %Y",
                           "%a %b %d %Y 00:00:00 GMT+0100 (Central European Time)",
                            "%D 12:00 AM EST",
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
}
