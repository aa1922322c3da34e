//! Counts as people write them: `2222.0`, `1 234`, `1,234.5`, `0,25`.

use engine::phrase::{counted, quoted};
use engine::warning::WarningCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Reading;
use crate::error::{Fault, Need, Result};
use crate::options::Delimiter;
use crate::table::{Row, UNSAVED_FORMULA};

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
    fn marks(self) -> (char, char) {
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
    parse(text, Decimal::Point)
        .or_else(|| parse(text, Decimal::Comma))
        .is_some()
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

/// Reads the numbers of one file, settling its decimal mark from those that can only be read one
/// way.
pub struct Numbers {
    /// The mark, and what showed it.
    settled: Option<(Decimal, String)>,
    /// The first value that was read with a decimal point on trust.
    doubtful: Option<String>,
    has_doubtful_comma: bool,
    has_plain_integer: bool,
    repeats: usize,
}

impl Numbers {
    pub fn new(decimal: Option<Decimal>) -> Self {
        let settled = decimal.map(|decimal| (decimal, "the file's decimal mark".to_owned()));
        Self {
            settled,
            doubtful: None,
            has_doubtful_comma: false,
            has_plain_integer: false,
            repeats: 0,
        }
    }

    /// The count in a column. A cell that is merged over several rows counts in the first.
    #[inline]
    pub fn in_row(&mut self, row: &Row, column: usize) -> Result<Option<f64>> {
        if row.is_repeat(column) {
            self.repeats += 1;
            return Ok(Some(0.0));
        }
        row.in_column(column, self.read(row.text(column)?))
    }

    /// `None` for a blank.
    #[inline]
    pub fn read(&mut self, text: &str) -> Result<Option<f64>> {
        if (1..=15).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit()) {
            self.has_plain_integer = true;
            return Ok(Some(
                text.bytes()
                    .fold(0, |value, digit| value * 10 + i64::from(digit - b'0'))
                    as f64,
            ));
        }
        self.read_formatted(text)
    }

    fn read_formatted(&mut self, text: &str) -> Result<Option<f64>> {
        if let Some(value) = self
            .settled
            .as_ref()
            .and_then(|(decimal, _)| parse(text, *decimal))
        {
            return Ok(Some(value));
        }
        let (decimal, value) = match (parse(text, Decimal::Point), parse(text, Decimal::Comma)) {
            (None, None) if is_blank(text) => return Ok(None),
            (None, None) if text == UNSAVED_FORMULA => {
                return Err(Fault::Content.because(
                    "a formula was saved without its value: open the workbook in a spreadsheet \
                     program and save it again",
                ));
            }
            (None, None) => {
                return Err(Fault::Content
                    .because(format!("{} is not a number: write a count", quoted(text))));
            }
            (Some(with_point), Some(with_comma)) => {
                if with_point != with_comma {
                    self.doubtful.get_or_insert_with(|| text.to_owned());
                    self.has_doubtful_comma |= text.contains(',');
                }
                return Ok(Some(with_point));
            }
            (Some(value), None) => (Decimal::Point, value),
            (None, Some(value)) => (Decimal::Comma, value),
        };
        if let Some((other, evidence)) = &self.settled {
            let text = quoted(text);
            let mark = other.marks().0;
            return Err(Fault::Content.because(format!(
                "{text} does not go with {evidence}, '{mark}': use one mark throughout"
            )));
        }
        if decimal == Decimal::Comma && self.doubtful.is_some() {
            let error =
                Fault::Ambiguous.because("the file has decimal commas: set `decimal=comma`");
            return Err(error.needing(Need::DecimalComma));
        }
        self.settled = Some((decimal, format!("the decimal mark of {}", quoted(text))));
        Ok(Some(value))
    }

    /// Refuses a file whose numbers never showed which mark it uses, if that matters.
    pub fn finish(self, reading: &mut Reading) -> Result<()> {
        if self.repeats > 0 {
            let cells = counted(self.repeats, "further cell");
            let detail =
                format!("merged counts were read once, in their first row, and as 0 in {cells}");
            reading.warn(WarningCode::MergedCounts, detail);
        }
        reading.read_as.decimal = self.settled.as_ref().map(|(decimal, _)| *decimal);
        let Some(example) = self.doubtful.filter(|_| self.settled.is_none()) else {
            return Ok(());
        };
        let example = quoted(&example);
        // Where the comma marks decimals, programs do not put it between columns as well. Typed
        // formats, which have no delimiter, always use a point.
        let is_comma_separated = reading
            .read_as
            .delimiter
            .is_none_or(|delimiter| delimiter == Delimiter::Comma.character());
        if !is_comma_separated || (self.has_doubtful_comma && !self.has_plain_integer) {
            return Err(Fault::Ambiguous.because(format!(
                "table: {example} can be a fraction or a number in the thousands, and no other \
                 value shows which: set `decimal=point` or `decimal=comma`"
            )));
        }
        if self.has_doubtful_comma {
            let detail = format!(
                "commas in values such as {example} were read as thousands separators: if not, \
                 set `decimal=comma`"
            );
            reading.warn(WarningCode::AssumedThousands, detail);
        }
        reading.read_as.decimal = Some(Decimal::Point);
        Ok(())
    }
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
