//! The names of months and weekdays in other languages.

use engine::data::Labels;
use engine::data::time::{MONTHS, WEEKDAYS};

/// The months in full and short, and the weekdays likewise, from Sunday.
type Calendar = [&'static [&'static str]; 4];

macro_rules! calendars {
    ($($locale:ident)*) => {
        &[$({
            use pure_rust_locales::$locale::LC_TIME::{ABDAY, ABMON, ALT_MON, DAY, MON};
            // Some languages have one form for a date, and another for the month alone.
            ([MON, ABMON, DAY, ABDAY], ALT_MON)
        }),*]
    };
}

const CALENDARS: &[(Calendar, Option<&[&str]>)] = calendars!(
    en_US de_DE de_AT fr_FR es_ES pt_BR it_IT nl_NL sv_SE da_DK nb_NO fi_FI pl_PL cs_CZ hu_HU ro_RO
    tr_TR ru_RU uk_UA el_GR id_ID ca_ES
);
/// Words in dates that say nothing, as in `3 de marzo de 2024` or `segunda-feira`.
const FILLERS: [&str; 4] = ["de", "del", "feira", "г"];

/// The labels with their months and weekdays in English, for each language that has all their
/// words.
pub fn in_english(labels: &Labels) -> impl Iterator<Item = Labels> {
    // `mar` is March or Tuesday.
    let ways = [false, true]
        .into_iter()
        .flat_map(|days_first| CALENDARS.iter().map(move |one| (one, days_first)));
    ways.filter_map(|((calendar, alone), days_first)| {
        let word = move |word: &str| {
            let [month, day] = english(word, calendar, alone.unwrap_or_default());
            if days_first {
                day.or(month)
            } else {
                month.or(day)
            }
        };
        labels
            .iter()
            .map(|label| translated(&label.to_lowercase(), word))
            .collect()
    })
}

fn translated(label: &str, english: impl Fn(&str) -> Option<&'static str>) -> Option<String> {
    let mut rest = label;
    let mut result = String::new();
    while let Some(start) = rest.find(char::is_alphabetic) {
        let word = rest[start..].split(|c: char| !c.is_alphabetic()).next()?;
        result.push_str(&rest[..start]);
        if !FILLERS.contains(&word) {
            result.push_str(english(word)?);
        }
        rest = &rest[start + word.len()..];
    }
    Some((result + rest).trim_matches([' ', '.', '-']).to_owned())
}

/// As a month, and as a weekday. A word is a name, its usual short form, or three letters or more
/// that start only one name.
fn english(word: &str, calendar: &Calendar, months_alone: &[&str]) -> [Option<&'static str>; 2] {
    let sole = |names: &[&str]| {
        let is_it = |name: &str| {
            let name = name.trim_matches([' ', '.']).to_lowercase();
            name == word || (word.chars().count() >= 3 && name.starts_with(word))
        };
        let mut found = (0..names.len()).filter(|&at| is_it(names[at]));
        found.next().filter(|_| found.next().is_none())
    };
    let [months, short_months, days, short_days] = *calendar;
    let month = [months, months_alone, short_months]
        .into_iter()
        .find_map(sole);
    let day = [days, short_days].into_iter().find_map(sole);
    [
        month.map(|at| MONTHS[at]),
        day.map(|at| WEEKDAYS[(at + 6) % 7]),
    ]
}
