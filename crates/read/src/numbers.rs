//! Counts as people write them: `2222.0`, `1 234`, `1,234.5`, `0,25`.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Decimal {
    #[serde(alias = ".")]
    Point,
    #[serde(alias = ",")]
    Comma,
}

impl Decimal {
    /// The decimal mark, and the other one, which then groups thousands.
    pub(crate) fn marks(self) -> (char, char) {
        if self == Self::Point {
            ('.', ',')
        } else {
            (',', '.')
        }
    }
}

/// Of a count. A spreadsheet's error is none, since it stands for a number that went wrong.
pub fn is_blank(text: &str) -> bool {
    [
        "", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u{2013}", ".", "..", "<na>", "\\N",
    ]
    .iter()
    .any(|blank| text.eq_ignore_ascii_case(blank))
}

pub fn is_number(text: &str) -> bool {
    value_of(text).is_some()
}

/// With a decimal point if it can have one, and else with a comma.
pub fn value_of(text: &str) -> Option<f64> {
    parse(text, Decimal::Point).or_else(|| parse(text, Decimal::Comma))
}

/// The shortest spelling of a plain number. It goes by the digits, since ids can be too long for a
/// float.
pub fn without_spare_zeros(text: &str) -> Option<String> {
    let (sign, digits) = text.split_at(usize::from(text.starts_with('-')));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    if whole.is_empty()
        || !whole
            .bytes()
            .chain(fraction.bytes())
            .all(|c| c.is_ascii_digit())
    {
        return None;
    }
    let whole = &whole[whole.len() - whole.trim_start_matches('0').len().max(1)..];
    Some(match fraction.trim_end_matches('0') {
        "" => format!("{sign}{whole}"),
        fraction => format!("{sign}{whole}.{fraction}"),
    })
}

/// The value of `text` under one convention, if it follows it.
pub fn parse(text: &str, decimal: Decimal) -> Option<f64> {
    let text = text.strip_suffix('%').map_or(text, str::trim_end);
    let (sign, text) = match text.strip_prefix(['-', '\u{2212}']) {
        Some(rest) => (-1.0, rest),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    let (mark, grouping) = decimal.marks();
    if !text.starts_with(|c: char| c.is_ascii_digit() || c == mark) {
        return None;
    }
    let is_separator = |c: char| {
        c == grouping
            || matches!(
                c,
                ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '\u{2019}'
            )
    };
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
    if fraction.contains(is_separator) {
        return None;
    }
    if !whole.contains(is_separator) {
        let plain = if decimal == Decimal::Point {
            text.parse::<f64>()
        } else {
            text.replace(mark, ".").parse()
        };
        return plain.ok().map(|value| sign * value);
    }
    let groups: Vec<&str> = whole.split(is_separator).collect();
    // Groups of two before the last are how lakhs and crores are written.
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !whole.starts_with('0')
        && groups[1..]
            .iter()
            .all(|group| (2..=3).contains(&group.len()))
        && groups[groups.len() - 1].len() == 3
        && groups
            .iter()
            .all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
    is_grouped
        .then(|| {
            format!("{}.{fraction}", groups.concat())
                .parse::<f64>()
                .ok()
        })
        .flatten()
        .map(|value| sign * value)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::tests::seeded;

    #[test]
    fn each_spelling_has_its_value_under_each_mark() {
        for (text, with_point, with_comma) in [
            ("2222.0", Some(2222.0), None),
            ("0,250", None, Some(0.25)),
            ("1,234", Some(1234.0), Some(1.234)),
            ("1.234.567", None, Some(1_234_567.0)),
            ("1,234.5", Some(1234.5), None),
            ("1\u{a0}234,5", None, Some(1234.5)),
            ("12,34,567", Some(1_234_567.0), None),
            ("1,5E+03", None, Some(1500.0)),
            ("12.5 %", Some(12.5), None),
            ("-3", Some(-3.0), Some(-3.0)),
            ("1,2,3", None, None),
            ("1 2", None, None),
            ("inf", None, None),
        ] {
            assert_eq!(
                (parse(text, Decimal::Point), parse(text, Decimal::Comma)),
                (with_point, with_comma),
                "{text}"
            );
        }
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn printed_numbers_read_back_exactly(value in 0.0..1e15f64, exponent in -20i32..1) {
            let value = value * 10f64.powi(exponent);
            for text in [format!("{value}"), format!("{value:e}")] {
                prop_assert_eq!(parse(&text, Decimal::Point), Some(value));
                prop_assert_eq!(parse(&text.replace('.', ","), Decimal::Comma), Some(value));
            }
        }
    }
}
