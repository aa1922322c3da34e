//! Whether some values are the sums of others, and whether that could be chance.

use engine::data::builder::is_fractional;

/// Sums of rounded shares are off by a little.
const ROUNDING: f64 = 5e-3;
/// Chance gives this much evidence about once in a few thousand times.
const CONVINCING: f64 = 8.0;

/// A value, beside the sum of those that it may be the total of.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub own: f64,
    pub parts: f64,
    /// Whether any of them is no whole number.
    is_rounded: bool,
}

impl Tally {
    pub fn add(&mut self, value: f64, is_own: bool) {
        *if is_own {
            &mut self.own
        } else {
            &mut self.parts
        } += value;
        self.is_rounded |= is_fractional(value);
    }

    fn slack(&self) -> f64 {
        f64::from(self.is_rounded) * ROUNDING * self.own.max(self.parts)
    }

    pub fn is_equal(&self) -> bool {
        (self.own - self.parts).abs() <= self.slack()
    }

    pub fn falls_short(&self) -> bool {
        self.own < self.parts - self.slack()
    }
}

/// Whether too many of them are equal for chance. A count of n equals an unrelated one about once
/// in n times. A whole number that recurs counts once, since some tables have one value throughout.
pub fn are_convincing<'a>(tallies: impl Iterator<Item = &'a Tally>) -> bool {
    let mut seen = foldhash::HashSet::default();
    let evidence = |tally: &Tally| match tally.is_rounded {
        true => -(10.0 * ROUNDING).ln(),
        false => f64::from(seen.insert(tally.own.to_bits())) * tally.own.ln_1p(),
    };
    let equal = tallies.filter(|tally| tally.own > 0.0 && tally.is_equal());
    equal.map(evidence).sum::<f64>() >= CONVINCING
}
