//! The order and final spelling of labels read from a table, which never depend on its row order.

use std::cmp::{Ordering, Reverse};

use engine::data::Labels;
use engine::data::covariates::plain_number;
use engine::data::parts::JOINT;
use engine::phrase::{counted, listed, quoted};
use engine::warning::WarningCode;

use crate::error::{Fault, Result};
use crate::interner::Interner;
use crate::layouts::draft::Draft;
use crate::numbers::{self, Decimal};
use crate::options::settings;
use crate::reading::{Purpose, Reading};
use crate::table::{Categories, part_of};
use crate::time::bins::{self, Bin, Binned};
use crate::time::dates::{self, DateOrder, Dates, Moment};
use crate::time::{names, numbered, sequence};

pub struct Arranged {
    pub labels: Labels,
    /// Where each of the original labels went.
    pub new_index: Vec<u32>,
    /// Whether the labels are steps in time that have only an order.
    pub is_ordered: bool,
    /// For each of several columns: its own labels, and which of them each of `labels` has.
    pub parts: Vec<(Arranged, Vec<usize>)>,
}

/// The labels of one axis. Combined columns sort by the first, then the next.
pub fn arrange(draft: &Draft, axis: usize, reading: &mut Reading) -> Result<Arranged> {
    let keys = draft.labels[axis].labels();
    let columns = draft.width(axis);
    let declared = |column: usize| draft.declared.get(draft.columns_of(axis).get(column)?);
    if columns == 1 {
        return arrange_column(
            keys,
            axis,
            reading.options.mode2_bin.is_some() && !keys.iter().eq([""]),
            declared(0),
            reading,
        );
    }
    let mut parts = Vec::new();
    for column in 0..columns {
        let mut distinct = Interner::default();
        let indexes: Vec<u32> = keys
            .iter()
            .map(|key| distinct.intern(part_of(key, column, columns), reading.limits))
            .collect::<Result<_>>()?;
        // Of combined columns, the last is the one that is binned.
        let is_binned = reading.options.mode2_bin.is_some() && column + 1 == columns;
        let arranged = arrange_column(
            distinct.labels(),
            axis,
            is_binned,
            declared(column),
            reading,
        )?;
        let ranks: Vec<u32> = indexes
            .iter()
            .map(|&index| arranged.new_index[index as usize])
            .collect();
        parts.push((arranged, ranks));
    }
    let ranks = |key: usize| parts.iter().map(move |(_, ranks)| ranks[key]);
    let spell = |key: usize| {
        parts
            .iter()
            .map(|(own, ranks)| &own.labels[ranks[key] as usize])
            .collect::<Vec<_>>()
            .join(JOINT)
    };
    let spelled: Labels = (0..keys.len()).map(spell).collect();
    let mut first_spelled = foldhash::HashMap::default();
    for (key, label) in spelled.iter().enumerate() {
        if !ranks(*first_spelled.entry(label).or_insert(key)).eq(ranks(key)) {
            let mode = axis + 1;
            let label = quoted(label);
            let detail = format!(
                "`mode{mode}`: two different combinations would both be {label}: remove ' / ' \
                 from the values"
            );
            return Err(Fault::Content.because(detail));
        }
    }
    let mut arranged = sorted(&spelled, |a, b| ranks(a).cmp(ranks(b)));
    for (part, ranks) in parts {
        let mut of_label = vec![0; arranged.labels.len()];
        for (&label, own) in arranged.new_index.iter().zip(ranks) {
            of_label[label as usize] = own as usize;
        }
        arranged.parts.push((part, of_label));
    }
    Ok(arranged)
}

fn arrange_column(
    labels: &Labels,
    axis: usize,
    is_binned: bool,
    declared: Option<&Categories>,
    reading: &mut Reading,
) -> Result<Arranged> {
    let values = |decimal| {
        labels
            .iter()
            .map(|label| numbers::parse(label, decimal))
            .collect::<Option<Vec<f64>>>()
    };
    let mut values = values(Decimal::Point).or_else(|| values(Decimal::Comma));
    if axis == 1 && reading.options.date_order != Some(DateOrder::Text) {
        values = values.filter(|_| dotted_months(labels).is_none());
        refuse_dotted_steps(labels)?;
    }
    if let Some(bin) = reading.options.mode2_bin.filter(|_| axis == 1 && is_binned) {
        let binned = binned(labels, values, bin, reading)?;
        return Ok(sorted(
            &binned.iter().map(|bin| &bin.0).collect(),
            |a, b| binned[a].1.total_cmp(&binned[b].1),
        ));
    }
    if let Some(places) = declared
        .filter(|_| axis == 1)
        .and_then(|own| places_in(own, labels))
    {
        let arranged = sorted(labels, |a, b| places[a].cmp(&places[b]));
        return Ok(Arranged {
            is_ordered: true,
            ..arranged
        });
    }
    if let Some(values) = values {
        return Ok(sorted(labels, |a, b| values[a].total_cmp(&values[b])));
    }
    let moments = match axis {
        1 => as_dates(labels, reading)?.ok(),
        _ => dates::read_column(labels.iter(), reading.options.date_order).all(),
    };
    if let Some(moments) = moments {
        let respelled = (axis == 1).then(|| respell(labels, &moments, reading));
        let instants: Vec<i128> = moments.iter().map(Moment::sort_key).collect();
        return Ok(sorted(respelled.as_ref().unwrap_or(labels), |a, b| {
            instants[a].cmp(&instants[b])
        }));
    }
    let as_text = |a: usize, b: usize| natural(&labels[a], &labels[b]);
    let may_be_times = axis == 1 && reading.options.date_order != Some(DateOrder::Text);
    let Some((keys, is_guess)) = may_be_times.then(|| sequence::keys(labels)).flatten() else {
        if may_be_times && reading.options.mode2_order.is_empty() && reading.purpose == Purpose::Fit
        {
            refuse_disorder(labels, reading)?;
        }
        return Ok(sorted(labels, as_text));
    };
    let arranged = sorted(labels, |a, b| {
        keys[a]
            .partial_cmp(&keys[b])
            .unwrap_or(Ordering::Equal)
            .then_with(|| as_text(a, b))
    });
    // Beside `baseline`, the dash in `D-7` may be a minus sign.
    let has_digit = |label: &str| label.contains(|c: char| c.is_ascii_digit());
    let may_count_back = !labels.iter().all(has_digit)
        && labels.iter().any(|label| {
            label
                .rsplit_once('-')
                .is_some_and(|(_, end)| has_digit(end))
        });
    if is_guess
        && reading.options.mode2_order.is_empty()
        && (may_count_back || arranged.labels != sorted(labels, as_text).labels)
    {
        let detail = format!(
            "mode 2 was put in the order {}: `mode2_order` sets another",
            listed(arranged.labels.iter(), 8)
        );
        reading.warn(WarningCode::AssumedOrder, detail);
    }
    Ok(Arranged {
        is_ordered: true,
        ..arranged
    })
}

/// The dates of mode 2, or else the index of a label that is none.
fn as_dates(
    labels: &Labels,
    reading: &mut Reading,
) -> Result<std::result::Result<Vec<Moment>, usize>> {
    let order = reading.options.date_order;
    match dates::read_column(labels.iter(), order) {
        Dates::All(moments) => {
            reading.read_as.date_order =
                dates::order_shown(labels.iter()).filter(|_| order.is_none());
            Ok(Ok(moments))
        }
        Dates::Ambiguous(index) => Err(Fault::Ambiguous.because(format!(
            "mode 2: {} can be read in two orders, and no other date shows which: set \
             `date_order` to dmy, mdy or ymd, or to text if these are not dates",
            quoted(&labels[index])
        ))),
        Dates::Not(index) => {
            let translated = names::in_english(labels)
                .find_map(|english| dates::read_column(english.iter(), order).all());
            let months = || {
                order
                    .is_none()
                    .then(|| sequence::months_with_short_years(labels))?
            };
            let dotted = || dotted_months(labels).filter(|_| order != Some(DateOrder::Text));
            Ok(translated.or_else(months).or_else(dotted).ok_or(index))
        }
    }
}

/// Such as `11.2019` and `01.2020`.
fn dotted_months(labels: &Labels) -> Option<Vec<Moment>> {
    let moment = |label: &str| {
        let (month, year) = label.split_once('.')?;
        let (year, month) = sequence::year_and_step(year, month)?;
        let date = jiff::civil::Date::new(year, month.try_into().ok()?, 1).ok()?;
        Some(Moment::new(date.into(), false))
    };
    labels.iter().map(moment).collect()
}

/// As numbers, `2023.9` would come after `2023.10`. No program writes a fraction with that zero
/// beside one without.
fn refuse_dotted_steps(labels: &Labels) -> Result<()> {
    let step = |label: &str| {
        let (year, step) = label.split_once('.')?;
        sequence::year_and_step(year, step).map(|(_, number)| (step.len(), number))
    };
    let find = |is_it: fn((usize, i16)) -> bool| {
        labels.iter().find(|label| step(label).is_some_and(is_it))
    };
    match (
        find(|(digits, number)| digits == 1 && number > 1),
        find(|step| step == (2, 10)),
    ) {
        (Some(earlier), Some(later)) => Err(Fault::Ambiguous.because(format!(
            "mode 2 has {} and {}, which as numbers are not in the order of months or weeks: write \
             them as in 2023-09 or 2023-W09, or set `date_order=text` if they are numbers",
            quoted(earlier),
            quoted(later)
        ))),
        _ => Ok(()),
    }
}

/// `values` are the labels as numbers, if they are.
fn binned(
    labels: &Labels,
    values: Option<Vec<f64>>,
    bin: Bin,
    reading: &mut Reading,
) -> Result<Vec<Binned>> {
    let stray = match as_dates(labels, reading)? {
        Ok(moments) => return bin.of_moments(&moments, reading.first_day),
        Err(index) => &labels[index],
    };
    let Some(values) = values else {
        let stray = labels
            .iter()
            .find(|label| !numbers::is_number(label) && !dates::is_date(label))
            .unwrap_or(stray);
        return Err(Fault::Content.because(format!(
            "`mode2_bin` needs dates or numbers, and {} is not one like the others: write dates as \
             2026-04-30",
            quoted(stray)
        )));
    };
    if let Bin::Width(width) = bin {
        return Ok(bins::of_numbers(&values, width));
    }
    let (moments, coding) = numbered::read(&values).ok_or_else(|| {
        Fault::Content.because(format!(
            "`mode2_bin`: mode 2 has numbers that are no dates, such as {}: give a width, such as \
             7",
            quoted(stray)
        ))
    })?;
    if let Some((label, moment)) = labels.iter().zip(&moments).min_by_key(|(label, _)| *label) {
        let date = moment.spelled(!moment.is_midnight());
        let detail = format!(
            "the numbers of mode 2 were taken for {coding}, so that {} is {date}",
            quoted(label)
        );
        reading.warn(WarningCode::DatesRespelled, detail);
    }
    bin.of_moments(&moments, reading.first_day)
}

/// Equal labels become one.
fn sorted(labels: &Labels, compare: impl Fn(usize, usize) -> Ordering) -> Arranged {
    let mut order: Vec<usize> = (0..labels.len()).collect();
    order.sort_unstable_by(|&a, &b| compare(a, b).then_with(|| labels[a].cmp(&labels[b])));
    let mut distinct = Labels::default();
    let mut new_index = vec![0; labels.len()];
    let mut places = foldhash::HashMap::default();
    for index in order {
        new_index[index] = *places.entry(&labels[index]).or_insert_with(|| {
            distinct.push(&labels[index]);
            distinct.len() as u32 - 1
        });
    }
    Arranged {
        labels: distinct,
        new_index,
        is_ordered: false,
        parts: Vec::new(),
    }
}

fn respell(labels: &Labels, moments: &[Moment], reading: &mut Reading) -> Labels {
    let with_time = !moments.iter().all(Moment::is_midnight);
    let iso: Labels = moments
        .iter()
        .map(|moment| moment.spelled(with_time))
        .collect();
    let changed = || {
        labels
            .iter()
            .zip(iso.iter())
            .filter(|(old, new)| old != new)
    };
    if let Some((old, new)) = changed().min() {
        let dates = counted(changed().count(), "date");
        reading.warn(
            WarningCode::DatesRespelled,
            format!(
                "mode 2 has {dates} now in ISO 8601, such as {} for {}",
                quoted(new),
                quoted(old)
            ),
        );
    }
    iso
}

/// The place of each label among ordered categories. Dates keep their own order and spelling.
fn places_in(declared: &Categories, labels: &Labels) -> Option<Vec<usize>> {
    if !declared.ordered || labels.iter().all(dates::is_date) {
        return None;
    }
    let levels = declared.levels.iter().map(|level| plain_number(level));
    let places: foldhash::HashMap<&str, usize> = levels.zip(0..).collect();
    labels
        .iter()
        .map(|label| places.get(plain_number(label)).copied())
        .collect()
}

/// Refuses labels of mode 2 that are mostly times, and would still be sorted as text.
fn refuse_disorder(labels: &Labels, reading: &Reading) -> Result<()> {
    let is_plain = |label: &str| numbers::is_number(label) || dates::is_date(label);
    let visits = labels
        .iter()
        .filter(|label| sequence::is_visit(label))
        .count();
    let (mut times, mut strays): (Vec<&str>, Vec<&str>) = labels
        .iter()
        .partition(|label| is_plain(label) || sequence::is_visit(label));
    strays.sort_unstable();
    times.sort_unstable();
    let is_vouched_for =
        !strays.is_empty() && strays.iter().all(|label| reading.options.keeps(label));
    if times.len() < strays.len().max(2) || is_vouched_for {
        return Ok(());
    }
    let cause = match (&strays[..], visits) {
        ([], 0) => format!(
            "mode 2 has labels such as {}, which no one `date_order` reads: write them all in one way",
            listed(&times, 3)
        ),
        ([], _) => format!("nothing shows the order of {} in mode 2", listed(&times, 8)),
        _ => format!(
            "mode 2 has {} among times such as {}: set {} to leave those rows out",
            listed(&strays, 6),
            listed(&times, 2),
            settings("ignore", &strays)
        ),
    };
    Err(Fault::Ambiguous.because(format!(
        "{cause}; list every label in `mode2_order` to give their order, or set `date_order=text` if \
         they are no times"
    )))
}

/// Runs of digits compare by value and letters without case, so `d2` comes before `D10`. A dash is
/// a minus sign unless it follows a letter, a digit or another dash: in `day -7` and `[-7,-5]`, but
/// not in `S-7` or `5-7`.
fn natural(a: &str, b: &str) -> Ordering {
    type Digits<'a> = (usize, &'a [u8]);
    fn pieces(text: &str) -> impl Iterator<Item = (u8, Option<Digits<'_>>, Reverse<Digits<'_>>)> {
        let bytes = text.as_bytes();
        let mut at = 0;
        std::iter::from_fn(move || {
            let first = *bytes.get(at)?;
            let is_joined = at > 0
                && (bytes[at - 1].is_ascii_alphanumeric()
                    || bytes[at - 1] == b'-'
                    || bytes[at - 1] > 127);
            let is_negative =
                first == b'-' && !is_joined && bytes.get(at + 1).is_some_and(u8::is_ascii_digit);
            let rest = &bytes[at + usize::from(is_negative)..];
            let [length, zeros] = [b'9', b'0'].map(|most| {
                rest.iter()
                    .take_while(|byte| (b'0'..=most).contains(byte))
                    .count()
            });
            at += usize::from(is_negative) + length.max(1);
            let digits = (length - zeros, &rest[zeros..length]);
            Some((
                if length > 0 {
                    b'0'
                } else {
                    first.to_ascii_lowercase()
                },
                (!is_negative).then_some(digits),
                Reverse(digits),
            ))
        })
    }
    pieces(a).cmp(pieces(b))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dash_is_a_minus_sign_only_where_it_joins_nothing() {
        for labels in [
            &["[-18,-17]", "[-7,-5]", "[-2,-1]", "[0,2]", "[7]"][..],
            &["day -10", "day -2", "day 1"],
            &["S-2", "S-10"],
        ] {
            assert!(
                labels.is_sorted_by(|a, b| natural(a, b).is_lt()),
                "{labels:?}"
            );
        }
    }
}
