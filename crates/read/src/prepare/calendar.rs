//! A mode 2 that combines several columns of times.

use engine::Mode;
use engine::data::Labels;
use engine::data::parts::possible_times;
use engine::data::time::{MONTHS, place_among};
use engine::phrase::{listed, quoted};
use engine::warning::WarningCode;

use crate::error::{Fault, Result};
use crate::layouts::draft::Draft;
use crate::meaning::{OCCASIONS, TIMES, is_named};
use crate::options::settings;
use crate::reading::{Purpose, Reading};
use crate::table::PART_SEPARATOR;
use crate::time::names::in_english;

/// The words for each piece of a date, from the finest, since `week_of_year` is a week.
const PIECES: [&str; 5] = [
    "day tag jour día dia",
    "week woche kw semaine semana",
    "month mon monat mois mes mese maand",
    "quarter qtr quartal trimestre",
    "year yr jahr année annee año ano anno jaar",
];

/// Makes one time of a year and its month, day, quarter or week.
pub fn join_columns(draft: &mut Draft, reading: &mut Reading) -> Result<()> {
    let names = draft.columns.mode2.clone();
    let piece_of = |name: &String| {
        PIECES
            .iter()
            .position(|words| is_named(name, words))
            .filter(|_| !reading.options.keeps(name))
    };
    let [day, week, month, quarter, year] =
        [0, 1, 2, 3, 4].map(|piece| names.iter().position(|name| piece_of(name) == Some(piece)));
    let (year, finer) = match (year, month, week, quarter) {
        (Some(year), Some(month), ..) => (
            year,
            [Some((month, "-", 12)), day.map(|day| (day, "-", 31))],
        ),
        (Some(year), _, Some(week), _) => (year, [Some((week, "-W", 53)), None]),
        (Some(year), _, _, Some(quarter)) => (year, [Some((quarter, "-Q", 4)), None]),
        _ => return Ok(()),
    };
    let used: Vec<usize> = [year]
        .into_iter()
        .chain(finer.iter().flatten().map(|piece| piece.0))
        .collect();
    let mut dates: Option<Vec<String>> =
        numbers(draft, year, 1000..=2999).map(|years| years.iter().map(u32::to_string).collect());
    for &(column, mark, most) in finer.iter().flatten() {
        let width = if most < 10 { 1 } else { 2 };
        dates = dates
            .zip(numbers(draft, column, 1..=most))
            .map(|(dates, numbers)| {
                let pairs = dates.iter().zip(numbers);
                pairs
                    .map(|(date, number)| format!("{date}{mark}{number:0width$}"))
                    .collect()
            });
    }
    let joined = Vec::from_iter(used.iter().map(|&column| names[column].as_str()));
    let Some(dates) = dates else {
        if used.is_sorted() {
            return Ok(());
        }
        return Err(Fault::Ambiguous.because(format!(
            "the columns {} make no dates, and would be sorted by the finer first: give them as {}, \
             or set {} to leave them so",
            listed(&joined, 3),
            settings("mode2", &joined),
            settings("keep", [joined[0]])
        )));
    };
    let others: Vec<usize> = (0..names.len())
        .filter(|column| !used.contains(column))
        .collect();
    let key = |at: usize, key: &str| {
        let parts: Vec<&str> = key.splitn(names.len(), PART_SEPARATOR).collect();
        let kept = others.iter().map(|&column| parts[column]);
        Some(Vec::from_iter(kept.chain([&dates[at][..]])).join(&PART_SEPARATOR.to_string()))
    };
    draft.rename(1, key, reading.limits)?;
    draft.columns.mode2 = others
        .iter()
        .map(|&column| names[column].clone())
        .chain([joined.join("-")])
        .collect();
    let example = dates.iter().min().map_or("", String::as_str);
    let detail = format!(
        "mode 2: joined {} into times such as {}: `keep` leaves a column apart",
        listed(&joined, 3),
        quoted(example)
    );
    reading.warn(WarningCode::DatesRespelled, detail);
    Ok(())
}

/// A column's number in each label of mode 2, if all are in the `range`. It can be a month's name,
/// or follow a letter as in `Q1`.
fn numbers(draft: &Draft, column: usize, range: std::ops::RangeInclusive<u32>) -> Option<Vec<u32>> {
    let texts: Labels = draft.parts(1, column).collect();
    let number = |text: &str| {
        let digits = text.trim_start_matches(['Q', 'q', 'W', 'w']);
        digits.strip_suffix(".0").unwrap_or(digits).parse().ok()
    };
    let months = |english: Labels| {
        english
            .iter()
            .map(|name| Some(place_among(&MONTHS, name)? as u32 + 1))
            .collect()
    };
    let found: Option<Vec<u32>> = texts.iter().map(number).collect();
    let found = found.or_else(|| in_english(&texts).find_map(months));
    found.filter(|numbers| numbers.iter().all(|number| range.contains(number)))
}

/// Of several parts that could be times, the last is taken. Refuses if their names say otherwise.
pub fn check_time_is_last(mode: &Mode, reading: &Reading) -> Result<()> {
    let is_time = |name: &&&str| is_named(name, TIMES) || is_named(name, OCCASIONS);
    if let [others @ .., last] = &possible_times(mode)[..]
        && let Some(time) = others.iter().rfind(is_time)
        && !is_time(&last)
        && !reading.options.keeps(last)
        && reading.purpose != Purpose::Predict
    {
        return Err(Fault::Ambiguous.because(format!(
            "`mode2`: {} would be the time, since it comes last and its labels could be times: give \
             {} last",
            quoted(last),
            quoted(time)
        )));
    }
    Ok(())
}
