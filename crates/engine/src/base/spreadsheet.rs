//! Text that a spreadsheet must not take for a formula. An apostrophe in front prevents that.

use std::borrow::Cow;

/// Counting any apostrophes that are already there, so that [`unguarded`] undoes [`guarded`]
/// exactly.
pub fn needs_guard(text: &str) -> bool {
    let is_number = text.parse::<f64>().is_ok_and(f64::is_finite);
    let rest = text.trim_start_matches('\'');
    !is_number
        && (rest.starts_with(['\t', '\r']) || rest.trim_start().starts_with(['=', '+', '-', '@']))
}

/// With an apostrophe in front, if it needs one.
pub fn guarded(text: &str) -> Cow<'_, str> {
    if needs_guard(text) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// Without the apostrophe that [`guarded`] gave it, or `None` if it has none.
pub fn unguarded(text: &str) -> Option<&str> {
    text.strip_prefix('\'').filter(|rest| needs_guard(rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_are_guarded_and_come_back_as_they_were() {
        for text in [
            "=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\tx", "'=1", "-inf",
        ] {
            assert_eq!(unguarded(&guarded(text)), Some(text));
        }
        for text in ["-14", "+0.5", "-1e-3", "a=b", "'tis", ""] {
            assert!(guarded(text) == text && unguarded(text).is_none(), "{text}");
        }
    }
}
