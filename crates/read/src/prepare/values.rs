//! Whether the values are counts, shares or neither; and their sums in each cell.

use engine::data::builder::{Builder, Built, is_fractional};
use engine::data::{Tensor, ValuesAre};
use engine::phrase::counted;
use engine::warning::WarningCode;

use crate::error::{Fault, Result};
use crate::formats::array::Array;
use crate::meaning::is_named;
use crate::reading::Reading;

/// Sums of rounded shares are off by a little.
pub const SLACK: f64 = 1.02;
/// In base 2, that of a billion.
const LARGEST_LOGARITHM: f64 = 30.0;
const QUANTITIES: &str = "quantity qty units menge kg";
const BASES: [f64; 3] = [std::f64::consts::E, 2.0, 10.0];

/// Makes the tensor, and reports what was merged.
pub fn build(array: Array, repeats_are_expected: bool, reading: &mut Reading) -> Result<Tensor> {
    let Array { entries, modes, .. } = array;
    let kind = match reading.options.values_are {
        _ if reading.options.depth.is_some() => Some(ValuesAre::Counts),
        Some(declared) => Some(declared),
        None => prove_kind(&entries, reading)?,
    };
    let Built {
        tensor,
        repeats,
        merged_cells,
    } = entries.finish(modes, kind)?;
    if merged_cells + repeats > 0 {
        reading.refuse_namesakes()?;
    }
    if merged_cells > 0 {
        let how = match tensor.values_are() {
            ValuesAre::Proportions => "averaged",
            _ => "summed",
        };
        let what = if reading.options.text.is_some() {
            "documents"
        } else {
            "samples or dates"
        };
        let detail = format!(
            "{what} that share both labels were {how}, which gave {}",
            counted(merged_cells, "merged sample")
        );
        reading.warn(WarningCode::MergedSamples, detail);
    } else if repeats > 0 && !repeats_are_expected {
        let values = counted(repeats, "value");
        let detail = format!("added {values} to earlier ones with the same labels and token");
        reading.warn(WarningCode::RepeatedKeys, detail);
    }
    Ok(tensor)
}

/// `None` for whole numbers and for shares of 1 or 100, which the builder tells by itself.
fn prove_kind(entries: &Builder, reading: &mut Reading) -> Result<Option<ValuesAre>> {
    if entries.are_shares() {
        return Ok(None);
    }
    let values = || entries.entries().map(|entry| entry.value);
    let fractions = values().filter(|&value| is_fractional(value)).count();
    // A few fractions among whole numbers are weighed goods or shared reads.
    if !reading.are_shares && 2 * fractions <= values().count() {
        return Ok(None);
    }
    let totals = sums_by_sample(entries, |value| value);
    let most = totals.iter().copied().fold(0.0, f64::max);
    let largest = values().fold(0.0, f64::max);
    let could_be_logarithms = !reading.are_shares && largest <= LARGEST_LOGARITHM;
    if could_be_logarithms && BASES.iter().any(|&base| undoes(entries, base)) {
        return Err(Fault::Content.because(
            "table: the values are logarithms, whose sums mean nothing: send the counts that they \
             were made from",
        ));
    }
    // Less than one count cannot be counts.
    if reading.are_shares || most <= SLACK || are_equal(&totals) {
        let least = totals.iter().copied().fold(most, f64::min);
        let detail = format!(
            "the values are shares, whose sums of {least:.3} to {most:.3} were rescaled to 1"
        );
        reading.warn(WarningCode::SharesRescaled, detail);
        return Ok(Some(ValuesAre::Proportions));
    }
    // Neither percentages nor logarithms come in halves and quarters, or under the name of a
    // quantity.
    let name = reading
        .read_as
        .columns
        .as_ref()
        .and_then(|own| own.count.as_deref());
    if name.is_some_and(|name| is_named(name, QUANTITIES))
        || !values().any(|value| is_fractional(4.0 * value))
    {
        return Ok(None);
    }
    let rivals = match (most <= 100.0 * SLACK, could_be_logarithms) {
        (false, false) => return Ok(None),
        (true, false) => "percentages of which some were left out",
        (false, true) => "logarithms",
        (true, true) => "percentages of which some were left out, or logarithms",
    };
    Err(Fault::Ambiguous.because(format!(
        "table: most values are fractions, up to {largest:.3}, and no sample sums to more than \
         {most:.3}, so they may be {rivals}: set `values_are=proportions` or `values_are=counts`, or \
         in place of logarithms send the counts"
    )))
}

fn sums_by_sample(entries: &Builder, change: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut sums = Vec::new();
    for entry in entries.entries() {
        let sample = entry.sample as usize;
        sums.resize(sums.len().max(sample + 1), 0.0);
        sums[sample] += change(entry.value);
    }
    sums.retain(|&sum| sum > 0.0);
    sums
}

/// Whether several sums agree too closely for chance.
fn are_equal(sums: &[f64]) -> bool {
    sums.len() >= 3 && sums.iter().all(|sum| (sum / sums[0] - 1.0).abs() < 1e-3)
}

/// Whether the values are `log(1 + x)` in this `base`, of counts or of shares of one whole.
fn undoes(entries: &Builder, base: f64) -> bool {
    let undone = |value: f64| base.powf(value) - 1.0;
    let is_whole = |value: f64| {
        let count = undone(value);
        (count - count.round()).abs() < 0.01 + 1e-5 * count && count > 0.5
    };
    // Any large number is that near to a whole one.
    let telling = entries
        .entries()
        .filter(|entry| is_fractional(entry.value) && undone(entry.value) < 5000.0);
    let are_counts =
        telling.take(6).count() == 6 && entries.entries().all(|entry| is_whole(entry.value));
    // Tiny values are all but their own logarithms, and so are their sums.
    are_counts
        || (are_equal(&sums_by_sample(entries, undone))
            && !are_equal(&sums_by_sample(entries, |value| value)))
}
