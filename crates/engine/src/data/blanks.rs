//! The ways in which programs and people write that a value is not there.

/// From R, pandas, databases and spreadsheets. The letter case matters: `Na` is sodium.
const SYMBOLS: [&str; 21] = [
    "", "NA", "<NA>", "N/A", "n/a", "NaN", "nan", "NAN", "NaT", "NULL", "null", "(null)", "\\N",
    "#N/A", "#NV", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!",
];
/// From the sequence archives, in any letter case. A colon and a reason may follow.
const PHRASES: [&str; 7] = [
    "missing",
    "not applicable",
    "not available",
    "not collected",
    "not provided",
    "restricted access",
    "(blank)",
];
/// These can be a real category, such as no treatment. Among numbers or dates they cannot.
const DOUBTFUL: [&str; 17] = [
    "none", "unknown", "na", "n/a", "n.a.", "nan", "null", "nd", "n.d.", "n/d", "k.a.", "-", "--",
    "\u{2013}", ".", "..", "?",
];
/// Beside one of these, `NA` is North America.
const REGIONS: [&str; 4] = ["EMEA", "APAC", "LATAM", "MENA"];

fn is_marker(text: &str) -> bool {
    let is_phrase = |phrase: &&str| {
        let spaced = |byte: u8| if byte == b'_' { b' ' } else { byte };
        text.as_bytes()
            .get(phrase.len())
            .is_none_or(|&next| next == b':')
            && text
                .bytes()
                .take(phrase.len())
                .map(|byte| spaced(byte.to_ascii_lowercase()))
                .eq(phrase.bytes())
    };
    SYMBOLS.contains(&text) || PHRASES.iter().any(is_phrase)
}

/// Whether it is a blank in some columns.
pub fn looks_blank(text: &str) -> bool {
    is_marker(text) || DOUBTFUL.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// The spellings that are blanks in this column. `is_quantity` tells numbers and dates.
pub fn among<'a>(
    column: impl Iterator<Item = &'a str> + Clone,
    is_quantity: impl Fn(&str) -> bool,
) -> foldhash::HashSet<&'a str> {
    let mut blanks: foldhash::HashSet<&str> =
        column.clone().filter(|text| looks_blank(text)).collect();
    if blanks.is_empty() {
        return blanks;
    }
    let others = || column.clone().filter(|text| !looks_blank(text));
    if others().next().is_none() || !others().all(is_quantity) {
        blanks.retain(|text| is_marker(text));
    }
    // Such as Namibia among countries.
    let is_code = |text: &str| text.len() == 2 && text.bytes().all(|c| c.is_ascii_uppercase());
    let codes = others().filter(|text| is_code(text)).count();
    if 2 * codes > others().count() || others().any(|text| REGIONS.contains(&text)) {
        blanks.remove("NA");
    }
    blanks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rest_of_the_column_settles_a_doubt() {
        for (column, expected) in [
            ("p1|NA|#N/A|\\N|Missing: control sample|not_collected", 5),
            ("1|2|-|None|unknown", 3),
            ("amoxicillin|None|Na|missing teeth", 0),
            ("BW|NA|ZA|NULL", 1),
            ("EMEA|NA", 0),
            ("NA", 1),
        ] {
            let found = among(column.split('|'), |text| text.parse::<f64>().is_ok());
            assert_eq!(found.len(), expected, "{column}: {found:?}");
        }
    }
}
