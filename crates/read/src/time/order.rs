//! The order and final spelling of labels read from a table, which never depend on its row order.

use std::cmp::{Ordering, Reverse};

use engine::phrase::{counted, listed, quoted};
use engine::tensor::Labels;
use engine::tensor::parts::JOINT;
use engine::warning::WarningCode;
use unicode_normalization::UnicodeNormalization;

use super::dates;
use super::dates::{Dates, Moment};
use crate::error::{Fault, Result};
use crate::interner::Interner;
use crate::numbers::Decimal;
use crate::{Reading, numbers};

/// Joins the values of combined columns until they are sorted.
pub const PART_SEPARATOR: char = '\u{1f}';

pub struct Arranged {
    pub labels: Labels,
    /// Where each of the original labels went.
    pub new_index: Vec<u32>,
    /// For each of several columns: its own labels, and which of them each of `labels` has.
    pub parts: Vec<(Labels, Vec<usize>)>,
}

/// `keys` come from `columns` columns of mode `axis + 1`. Combined columns sort by the first, then
/// the next.
pub fn arrange(
    keys: &Labels,
    columns: usize,
    axis: usize,
    reading: &mut Reading,
) -> Result<Arranged> {
    if columns <= 1 {
        return arrange_column(keys, axis, reading.options.mode2_bin.is_some(), reading);
    }
    let mut parts = Vec::new();
    for column in 0..columns {
        let mut distinct = Interner::default();
        let part = |key| {
            str::splitn(key, columns, PART_SEPARATOR)
                .nth(column)
                .unwrap_or_default()
        };
        let indexes: Vec<u32> = keys
            .iter()
            .map(|key| distinct.intern(part(key), reading.limits))
            .collect::<Result<_>>()?;
        // Of combined columns, the last is the one that is binned.
        let is_binned = reading.options.mode2_bin.is_some() && column + 1 == columns;
        let arranged = arrange_column(distinct.labels(), axis, is_binned, reading)?;
        parts.push((
            arranged.labels,
            indexes
                .iter()
                .map(|&index| arranged.new_index[index as usize])
                .collect::<Vec<u32>>(),
        ));
    }
    let ranks = |key: usize| parts.iter().map(move |(_, ranks)| ranks[key]);
    let spell = |key: usize| {
        parts
            .iter()
            .map(|(labels, ranks)| &labels[ranks[key] as usize])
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
    for (labels, ranks) in parts {
        let mut of_label = vec![0; arranged.labels.len()];
        for (&label, own) in arranged.new_index.iter().zip(ranks) {
            of_label[label as usize] = own as usize;
        }
        arranged.parts.push((labels, of_label));
    }
    Ok(arranged)
}

fn arrange_column(
    labels: &Labels,
    axis: usize,
    is_binned: bool,
    reading: &mut Reading,
) -> Result<Arranged> {
    let bin = reading.options.mode2_bin.filter(|_| axis == 1 && is_binned);
    let values = |decimal| {
        labels
            .iter()
            .map(|label| numbers::parse(label, decimal))
            .collect::<Option<Vec<f64>>>()
    };
    if bin.is_none()
        && let Some(values) = values(Decimal::Point).or_else(|| values(Decimal::Comma))
    {
        warn_of_twins(
            labels,
            values.iter().map(|value| value.to_bits()),
            axis,
            reading,
        );
        return Ok(sorted(labels, |a, b| values[a].total_cmp(&values[b])));
    }
    match (
        dates::read_column(labels.iter(), reading.options.date_order),
        bin,
    ) {
        (Dates::All(moments), Some(bin)) => {
            Ok(sorted(&bin.labels(&moments)?.iter().collect(), |_, _| {
                Ordering::Equal
            }))
        }
        (Dates::All(moments), None) => {
            let respelled = (axis == 1).then(|| respell(labels, &moments, reading));
            let instants: Vec<i128> = moments.iter().map(Moment::sort_key).collect();
            Ok(sorted(respelled.as_ref().unwrap_or(labels), |a, b| {
                instants[a].cmp(&instants[b])
            }))
        }
        (Dates::Ambiguous(index), _) if axis == 1 => Err(Fault::Ambiguous.because(format!(
            "mode 2: {} can have the day or the month first, and no other date shows which: set \
             `date_order` to dmy or mdy, or to text if these are not dates",
            quoted(&labels[index])
        ))),
        (Dates::Not(index), Some(_)) => Err(Fault::Content.because(format!(
            "`mode2_bin` needs dates, and {} is not one like the others: write dates as 2026-04-30",
            quoted(&labels[index])
        ))),
        _ => {
            warn_of_stray_text(labels, axis, reading);
            warn_of_twins(labels, labels.iter().map(folded), axis, reading);
            Ok(sorted(labels, |a, b| natural(&labels[a], &labels[b])))
        }
    }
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

/// Labels are text, so `1` and `1.0`, or `Tea` and `tea`, stay apart. That is right for ids, and
/// often a mistake otherwise.
fn warn_of_twins<K: Ord>(
    labels: &Labels,
    likeness: impl Iterator<Item = K>,
    axis: usize,
    reading: &mut Reading,
) {
    let mut alike: Vec<(K, &str)> = likeness.zip(labels.iter()).collect();
    alike.sort_unstable();
    let mut twins = alike
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|run| run.len() > 1);
    if let Some(first) = twins.next() {
        let count = counted(1 + twins.count(), "label");
        let example = listed(first.iter().map(|twin| twin.1), 3);
        reading.warn(
            WarningCode::SimilarLabels,
            format!(
                "mode {} spells {count} in several ways, which stay separate: {example}",
                axis + 1
            ),
        );
    }
}

/// Without the differences of case, spacing and typography that a reader would overlook.
fn folded(label: &str) -> String {
    let plain = |c: char| match c {
        '\u{2018}' | '\u{2019}' => '\'',
        '\u{2010}'..='\u{2014}' => '-',
        _ => c,
    };
    label
        .nfkc()
        .filter(|c| !c.is_whitespace())
        .flat_map(char::to_lowercase)
        .map(plain)
        .collect()
}

/// A few words among numbers or dates are usually blanks or totals in disguise.
fn warn_of_stray_text(labels: &Labels, axis: usize, reading: &mut Reading) {
    let mut strays: Vec<&str> = labels
        .iter()
        .filter(|label| !numbers::is_number(label) && !dates::is_date(label))
        .take(4)
        .collect();
    if (1..4).contains(&strays.len()) && 2 * strays.len() < labels.len() {
        strays.sort_unstable();
        let detail = format!(
            "mode {} has numbers or dates but for {}, so all its labels are sorted as text",
            axis + 1,
            listed(strays, 3)
        );
        reading.warn(WarningCode::MixedLabels, detail);
    }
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
