//! Labels that are no numbers or dates, but follow each other in time.

use engine::data::Labels;
use engine::data::time::{MONTHS, WEEKDAYS};
use jiff::civil::Date;

use super::dates::Moment;
use super::names::in_english;
use crate::names::lists;

/// Sorts a label: first by the one number, and then by the other.
pub type Key = [f64; 2];

/// Each gives a key for every label, or nothing. The flag says that the order is a guess.
type Scheme = (fn(&Labels) -> Option<Vec<Key>>, bool);
const SCHEMES: [Scheme; 9] = [
    (calendar_names, false),
    (parts_of_years, false),
    (steps_of_years, false),
    (clock_times, false),
    (seasons, true),
    (series, true),
    (visits, true),
    (embryonic_days, false),
    (decimal_steps, false),
];

/// Words that follow each other. A slash stands between the spellings of one.
const SERIES: [&str; 7] = [
    "first second third fourth fifth sixth seventh eighth ninth tenth last",
    "i ii iii iv v vi vii viii ix x xi xii",
    "dawn morning noon/midday afternoon dusk evening night",
    "breakfast lunch dinner/supper",
    "mon tue/tues wed/weds thu/thur/thurs fri sat sun",
    "星期一/周一 星期二/周二 星期三/周三 星期四/周四 星期五/周五 星期六/周六 星期日/星期天/周日",
    "月曜日 火曜日 水曜日 木曜日 金曜日 土曜日 日曜日",
];
const SEASONS: [&str; 4] = ["spring", "summer", "autumn fall", "winter"];
/// Before a number, as in `Q1`: a quarter, trimester, half, semester or week.
const PARTS_OF_A_YEAR: &str = "q qtr quarter t h s sem semester w wk week kw cw";
/// The stages of a study in order. Visits with a time and no stage are in that of the baseline.
const STAGES: [&str; 10] = [
    "screening screen scr",
    "enrollment enrolment inclusion runin",
    "pre before prior pretreatment",
    "baseline bl base birth start initial",
    "early",
    "during on mid middle interim treatment intervention",
    "late",
    "post after posttreatment end eot endpoint final",
    "washout recovery",
    "followup fu",
];
const BASELINE: usize = 3;
/// With their lengths in days. A visit's number has no length.
const UNITS: [(&str, Option<f64>); 7] = [
    ("min mins minute minutes", Some(1.0 / 1440.0)),
    ("h hr hrs hour hours", Some(1.0 / 24.0)),
    ("d day days tag jour", Some(1.0)),
    ("w wk wks week weeks woche semaine", Some(7.0)),
    ("m mo mos mth month months monat mois", Some(30.4375)),
    ("y yr yrs year years jahr", Some(365.25)),
    ("v visit t tp timepoint time", None),
];
/// These add nothing to a stage, as in `end of study` or `pre-op`.
const FILLERS: &str =
    "of the at study trial phase period therapy antibiotic antibiotics abx dose op surgery";

/// The key of each label, and whether their order is a guess.
pub fn keys(labels: &Labels) -> Option<(Vec<Key>, bool)> {
    SCHEMES
        .iter()
        .find_map(|(scheme, is_guess)| Some((scheme(labels)?, *is_guess)))
}

/// Whether a column with this name could hold the counts of one time.
pub fn could_be_time(name: &str) -> bool {
    name.contains(|c: char| c.is_ascii_digit()) || are_in_sequence(&[name].into_iter().collect())
}

/// Whether these are months, quarters, visits or the like.
pub fn are_in_sequence(labels: &Labels) -> bool {
    keys(labels).is_some()
}

/// Whether it says by itself when a visit was, as `baseline` or `week 2` does.
pub fn is_visit(label: &str) -> bool {
    label.contains(char::is_alphabetic) && visits(&[label].into_iter().collect()).is_some()
}

fn calendar_names(labels: &Labels) -> Option<Vec<Key>> {
    in_english(labels).find_map(|english| {
        let places = |names: &[&str]| {
            let key =
                |label: &str| Some([names.iter().position(|name| *name == label)? as f64, 0.0]);
            english.iter().map(key).collect::<Option<Vec<Key>>>()
        };
        let days_of_months = || {
            english
                .iter()
                .map(|label| month_and_number(label).map(|pair| pair.map(f64::from)))
                .collect()
        };
        places(&MONTHS)
            .or_else(|| places(&WEEKDAYS))
            .or_else(days_of_months)
    })
}

fn month_and_number(english: &str) -> Option<[i8; 2]> {
    let (words, numbers) = pieces(english);
    let ([month], [number]) = (&words[..], &numbers[..]) else {
        return None;
    };
    Some([
        MONTHS.iter().position(|name| name == month)? as i8 + 1,
        number.text.parse().ok()?,
    ])
}

/// `Feb-24` is how a spreadsheet shows a month of 2024, and also a day in February. They are
/// months if they fill more of their span that way.
pub fn months_with_short_years(labels: &Labels) -> Option<Vec<Moment>> {
    let has_two_digits = |label: &str| label.chars().filter(char::is_ascii_digit).count() == 2;
    let pairs: Vec<[i8; 2]> = in_english(labels)
        .find_map(|english| english.iter().map(month_and_number).collect())
        .filter(|_| labels.iter().all(has_two_digits))?;
    let year = |short: i8| i16::from(short) + if short < 69 { 2000 } else { 1900 };
    let span = |place: &dyn Fn(&[i8; 2]) -> Option<i16>| {
        let places: Vec<i16> = pairs.iter().map(place).collect::<Option<_>>()?;
        Some(places.iter().max()? - places.iter().min()?)
    };
    let as_months = span(&|&[month, short]| Some(year(short) * 12 + i16::from(month)))?;
    let as_days = span(&|&[month, day]| Date::new(2024, month, day).ok().map(Date::day_of_year));
    let moment = |&[month, short]: &[i8; 2]| {
        Some(Moment::new(
            Date::new(year(short), month, 1).ok()?.into(),
            false,
        ))
    };
    as_days
        .is_none_or(|as_days| as_months < as_days)
        .then(|| pairs.iter().map(moment).collect())?
}

/// A number in a label, and what stands before it.
struct Number<'a> {
    text: &'a str,
    before: &'a str,
}

/// The words of a label in lower case, and its numbers.
fn pieces(label: &str) -> (Vec<String>, Vec<Number<'_>>) {
    let joined = label
        .to_lowercase()
        .replace(['-', '_'], " ")
        .replace("follow up", "followup")
        .replace("run in", "runin");
    let words = joined
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty());
    let mut numbers = Vec::new();
    let mut at = 0;
    while let Some(start) = label[at..]
        .find(|c: char| c.is_ascii_digit())
        .map(|found| at + found)
    {
        let text = label[start..]
            .split(|c: char| !c.is_ascii_digit() && c != '.')
            .next()
            .unwrap_or_default();
        at = start + text.len();
        numbers.push(Number {
            text: text.trim_end_matches('.'),
            before: &label[..start],
        });
    }
    (words.map(str::to_owned).collect(), numbers)
}

/// Such as `Q1 2024`, `2024-H2` or `FY24 Q3`.
fn parts_of_years(labels: &Labels) -> Option<Vec<Key>> {
    let key = |label: &str| {
        let (mut words, numbers) = pieces(label);
        words.retain(|word| word != "fy");
        let ([word], [first, second]) = (&words[..], &numbers[..]) else {
            return None;
        };
        let is_year_first = first.text.len() == 4
            || (first.text.len() == 2
                && second.text.len() == 1
                && second.before.to_lowercase().ends_with(word));
        let (year, part) = if is_year_first {
            (first, second)
        } else {
            (second, first)
        };
        let is_sound = lists(PARTS_OF_A_YEAR, word)
            && (year.text.len() == 4 || (year.text.len() == 2 && word == "q"));
        is_sound.then_some([year.text.parse().ok()?, part.text.parse().ok()?])
    };
    labels.iter().map(key).collect()
}

/// Such as `P1 2020`, `52/2019` or the school year `2012-13`, all in one pattern.
fn steps_of_years(labels: &Labels) -> Option<Vec<Key>> {
    let pattern = |label: &str| label.replace(|c: char| c.is_ascii_digit(), "");
    let common = pattern(labels.iter().next()?);
    let key = |label: &str| {
        let [first, second] = &pieces(label).1[..] else {
            return None;
        };
        let (year, step) = year_and_step(first.text, second.text)
            .or_else(|| year_and_step(second.text, first.text))?;
        let is_step = step <= 53 || (year + 1) % 100 == step;
        (is_step && pattern(label) == common).then_some([year, step].map(f64::from))
    };
    labels.iter().map(key).collect()
}

pub fn year_and_step(year: &str, step: &str) -> Option<(i16, i16)> {
    let number = year
        .parse()
        .ok()
        .filter(|year| (1800..2100).contains(year))?;
    (year.len() == 4 && step.len() <= 2).then_some((number, step.parse().ok()?))
}

/// Such as `8 AM` or `1:30pm`.
fn clock_times(labels: &Labels) -> Option<Vec<Key>> {
    let key = |label: &str| {
        let (words, numbers) = pieces(label);
        let half = ["am", "pm"]
            .iter()
            .position(|half| words.concat() == *half)?;
        let mut numbers = numbers.iter().map(|number| number.text.parse::<f64>().ok());
        let hour = numbers.next()?.filter(|hour| *hour <= 12.0)?;
        Some([
            hour % 12.0 + 12.0 * half as f64,
            numbers.next().unwrap_or(Some(0.0))?,
        ])
    };
    labels.iter().map(key).collect()
}

fn series(labels: &Labels) -> Option<Vec<Key>> {
    SERIES.iter().find_map(|steps| {
        let key = |label: &str| {
            let word = label.trim_end_matches('.').to_lowercase();
            let is_it = |step: &str| step.split('/').any(|spelling| spelling == word);
            Some([steps.split(' ').position(is_it)? as f64, 0.0])
        };
        labels.iter().map(key).collect()
    })
}

/// Winter comes last among seasons alone, and first in a year such as 2024.
fn seasons(labels: &Labels) -> Option<Vec<Key>> {
    let key = |label: &str| {
        let (words, numbers) = pieces(label);
        let [word] = &words[..] else { return None };
        let season = SEASONS.iter().position(|names| lists(names, word))?;
        match &numbers[..] {
            [] => Some([0.0, season as f64]),
            [year] => Some([year.text.parse().ok()?, ((season + 1) % 4) as f64]),
            // Such as `winter 2023/24`.
            [year, ..] => Some([year.text.parse().ok()?, season as f64]),
        }
    };
    labels.iter().map(key).collect()
}

/// The text around a label's one number, and that number.
fn around_a_number(label: &str) -> Option<([&str; 2], &str)> {
    let [number] = &pieces(label).1[..] else {
        return None;
    };
    let after = &label[number.before.len() + number.text.len()..];
    Some(([number.before, after], number.text))
}

/// Such as `E7.25`, `E14.5` and then `P0`, which is the day of birth, and `adult`.
fn embryonic_days(labels: &Labels) -> Option<Vec<Key>> {
    let key = |label: &str| {
        if label.eq_ignore_ascii_case("adult") {
            return Some([2.0, 0.0]);
        }
        let ([letter, ""], day) = around_a_number(label)? else {
            return None;
        };
        let is_it = |own: &&str| letter.trim().eq_ignore_ascii_case(own);
        Some([["e", "p"].iter().position(is_it)? as f64, day.parse().ok()?])
    };
    let keys: Vec<Key> = labels.iter().map(key).collect::<Option<_>>()?;
    keys.iter().any(|key| key[0] == 0.0).then_some(keys)
}

/// Such as `stage 7.25` and `stage 7.5`. Beside `1.10` they are versions, which sort as text does.
fn decimal_steps(labels: &Labels) -> Option<Vec<Key>> {
    let all: Vec<_> = labels.iter().map(around_a_number).collect::<Option<_>>()?;
    let fractions = || {
        all.iter()
            .filter_map(|(_, number)| Some(number.split_once('.')?.1))
    };
    let are_decimals = fractions().next().is_some()
        && fractions().all(|digits| digits.len() == 1 || !digits.ends_with('0'))
        && all
            .iter()
            .all(|(around, _)| *around == all[0].0 && !around[0].ends_with('-'));
    let keys = all
        .iter()
        .map(|(_, number)| Some([0.0, number.parse().ok()?]));
    keys.collect::<Option<_>>().filter(|_| are_decimals)
}

/// Such as `baseline`, `D-7`, `week 2`, `6 months` and `follow-up 2`.
fn visits(labels: &Labels) -> Option<Vec<Key>> {
    let all: Vec<_> = labels.iter().map(pieces).collect();
    // The dash in `day-1` only joins, unless some number does without one.
    let is_dashed = |number: &Number| number.before.ends_with(['-', '\u{2212}']);
    let dash_is_minus = all
        .iter()
        .flat_map(|(_, numbers)| numbers)
        .any(|number| !is_dashed(number));
    let has_unit = |units: &[(&str, Option<f64>)]| {
        let mut words = all.iter().flat_map(|(words, _)| words);
        words.any(|word| word != "m" && units.iter().any(|(names, _)| lists(names, word)))
    };
    // A bare `m` is for minutes beside hours, and for months beside longer units.
    let (has_hours, has_days) = (has_unit(&UNITS[1..2]), has_unit(&UNITS[2..6]));
    let mut has_lengths = [false; 2];
    let key = |(words, numbers): &(Vec<String>, Vec<Number>)| {
        let stage_of = |word: &String| STAGES.iter().position(|names| lists(names, word));
        let unit_of = |word: &String| {
            // Such as `hpf`, for hours post fertilization, and `dpi` or `wpc`. The m of `mpf` can
            // be minutes or months.
            let word = match word.as_bytes() {
                [b'h' | b'd' | b'w', b'p', _] => &word[..1],
                b"m" if has_hours && has_days => return None,
                b"m" if has_hours => "min",
                _ => word,
            };
            UNITS
                .iter()
                .find(|(names, _)| lists(names, word))
                .map(|unit| unit.1)
        };
        let is_known = |word: &String| {
            stage_of(word).is_some() || unit_of(word).is_some() || lists(FILLERS, word)
        };
        let stage = words.iter().find_map(stage_of);
        let time = match &numbers[..] {
            _ if !words.iter().all(is_known) => return None,
            [] => stage.map(|_| -f64::MIN_POSITIVE)?,
            [number] => {
                let length = words.iter().rev().find_map(unit_of).flatten();
                has_lengths[usize::from(length.is_some())] |= stage.is_none();
                let follows_word = number
                    .before
                    .trim_end_matches(['-', '\u{2212}'])
                    .ends_with(char::is_alphabetic);
                let is_negative =
                    is_dashed(number) && (!follows_word || (dash_is_minus && stage.is_none()));
                // Three days before come ahead of one day before.
                let counts_back = length.is_some() && stage == Some(BASELINE - 1);
                number.text.parse::<f64>().ok()?
                    * length.unwrap_or(1.0)
                    * if is_negative || counts_back {
                        -1.0
                    } else {
                        1.0
                    }
            }
            _ => return None,
        };
        Some([stage.unwrap_or(BASELINE) as f64, time])
    };
    let keys: Vec<Key> = all.iter().map(key).collect::<Option<_>>()?;
    // Nothing says whether visit 2 is before or after week 3.
    (has_lengths != [true; 2]).then_some(keys)
}
