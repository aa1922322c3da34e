//! A fit as a NumPy `.npz` file, which this module can also read back.
//!
//! It holds `a1`, `a2`, `a3` and `core`, `labels1` to `labels3`, and `fit`: the rest of the fit, as
//! one string of JSON. With ranks by part, each part adds arrays such as `a1_part2` and
//! `labels1_part2`, and `core_by_part` has an axis for each. If any component has a name,
//! `names1` to `names3` have a text for each. A fit of the default method has `own_mixtures`, with
//! a row for each cell.

mod arrays;
pub mod counts;

use std::io::{self, Read, Seek, Write};

use arrays::{
    damaged, entry, read_json, read_labels, read_numbers, refusal, write_json, write_labels,
    write_numbers,
};
use engine::Fit;
use engine::fitted::{OWN_MIXTURES, Record, component_names, memberships, model_from_parts};
use ndarray::Array2;
use serde::Serialize;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use crate::{Names, Needs};

/// Raised with any release that adds to a [`Record`] or changes it, so that an older release says
/// to upgrade. Every earlier format must still be read.
const FORMAT: u32 = 2;

/// The entry `fit`. It repeats the labels, since NumPy's strings drop a NUL at their end.
#[derive(Serialize)]
struct Contents<'a> {
    format: u32,
    #[serde(flatten)]
    record: &'a Record,
}

/// Whether the file could pass 4 GB. NumPy pads every label to the longest, at 4 bytes a letter.
pub fn could_be_large(fit: &Fit) -> bool {
    let sizes = fit.modes().iter().zip(fit.ranks());
    let bytes =
        sizes.map(|(mode, rank)| mode.labels.len() * (200 + 8 * rank + 10 * mode.labels.longest()));
    bytes.sum::<usize>() + 8 * fit.record().own_mixtures.len() >= 1 << 30
}

/// Unless it may show so much as [`Needs::Cells`], it says of each label only how many cells it
/// has.
pub fn write(fit: &Fit, names: &Names, most: Needs, out: impl Write) -> io::Result<()> {
    let mut zip = ZipWriter::new_stream(out);
    let options = SimpleFileOptions::default().large_file(true);
    for axis in 0..3 {
        zip.start_file(format!("a{}.npy", axis + 1), options)?;
        write_numbers(&fit.factor(axis), &mut zip)?;
        zip.start_file(format!("labels{}.npy", axis + 1), options)?;
        write_labels(&fit.modes()[axis].labels, &mut zip)?;
        if let Some(own) = names.of_each(axis, &component_names(fit, axis)) {
            zip.start_file(format!("names{}.npy", axis + 1), options)?;
            write_labels(
                &own.iter()
                    .map(|name| name.as_deref().unwrap_or_default())
                    .collect(),
                &mut zip,
            )?;
        }
    }
    zip.start_file("core.npy", options)?;
    write_numbers(&fit.core(), &mut zip)?;

    write_parts(fit, &mut zip, options)?;
    if let Some(own) = fit.stored_mixtures().filter(|_| most >= Needs::Cells) {
        zip.start_file(format!("{OWN_MIXTURES}.npy"), options)?;
        write_numbers(&own, &mut zip)?;
    }

    let withheld = (most < Needs::Cells).then(|| fit.record().without_counts());
    let contents = Contents {
        format: FORMAT,
        record: withheld.as_ref().unwrap_or(fit.record()),
    };
    zip.start_file("fit.npy", options)?;
    write_json(&contents, &mut zip)?;
    zip.finish()?.flush()
}

/// These are for NumPy. They follow from the others, and are not read back.
fn write_parts(
    fit: &Fit,
    zip: &mut ZipWriter<impl Write + Seek>,
    options: SimpleFileOptions,
) -> io::Result<()> {
    let ranks = fit.by_axis();
    for at in (0..ranks.topics()).filter(|&at| ranks.is_split(ranks.place(at).0)) {
        let (axis, part) = ranks.place(at);
        let own = memberships::of_axis(fit, at);
        let suffix = format!("{}_part{}.npy", axis + 1, part + 1);
        zip.start_file(format!("a{suffix}"), options)?;
        write_numbers(&own.values, &mut *zip)?;
        zip.start_file(format!("labels{suffix}"), options)?;
        write_labels(&own.mode.labels, &mut *zip)?;
    }
    if ranks.has_parts() {
        zip.start_file("core_by_part.npy", options)?;
        let core = fit.core();
        write_numbers(&core.to_shape(&ranks[..]).map_err(io::Error::other)?, zip)?;
    }
    Ok(())
}

/// Fails with [`io::ErrorKind::InvalidData`] unless the file is a whole fit of a known format.
pub fn read(file: impl Read + Seek) -> io::Result<Fit> {
    let mut zip = ZipArchive::new(file).map_err(damaged)?;
    if zip.index_for_name("model.npz").is_some() {
        return Err(refusal(
            "this is a job's whole archive: unpack it, and load its model.npz",
        ));
    }
    let mut record = read_record(&entry(&mut zip, "fit")?)?;
    if zip.index_for_name(&format!("{OWN_MIXTURES}.npy")).is_some() {
        let own: Array2<f64> = read_numbers(&entry(&mut zip, OWN_MIXTURES)?)?;
        record.own_mixtures = own.into_raw_vec_and_offset().0;
    }
    let mut factor = |name: &str| read_numbers(&entry(&mut zip, name)?);
    let factors = [factor("a1")?, factor("a2")?, factor("a3")?];
    let core = read_numbers(&entry(&mut zip, "core")?)?;
    let model = model_from_parts(factors, core).map_err(damaged)?;
    Fit::from_stored(model, record).map_err(damaged)
}

/// Those that the file of this `fit` gives its topics and groups.
pub fn read_names(file: impl Read + Seek, fit: &Fit) -> io::Result<Names> {
    let mut zip = ZipArchive::new(file).map_err(damaged)?;
    let mut names = Names::default();
    // The file names the combinations of parts, and not the parts.
    for axis in (0..3).filter(|&axis| !fit.by_axis().is_split(axis)) {
        let array = format!("names{}", axis + 1);
        if zip.index_for_name(&format!("{array}.npy")).is_some() {
            let given = read_labels(&entry(&mut zip, &array)?)?;
            (0..fit.ranks()[axis])
                .zip(given)
                .for_each(|(k, name)| names.give(axis, k, &name));
        }
    }
    Ok(names)
}

fn read_record(bytes: &[u8]) -> io::Result<Record> {
    let mut record: Record = read_json(bytes, FORMAT)?;
    // A fit from a database of format 1 was saved without it, and ran with `prior` in its place.
    let em = &mut record.params.em;
    em.membership_prior = em.membership_prior.or(em.prior.map(Into::into));
    Ok(record)
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use engine::{Control, Design, FitParams, Method, Mode, Tensor, simulate};
    use serde_json::{Value, json};

    use super::arrays::parse;
    use super::*;

    fn tensor() -> Tensor {
        let drawn = simulate(&Design::new([8, 5, 3], [2, 2, 2], 300), &Control::default())
            .unwrap()
            .tensor;
        let [first, second, _] = drawn.modes().clone();
        Tensor::from_entries(
            [first, second, Mode::new("word", ["é\0", "", "日本"])],
            drawn.entries(),
        )
        .unwrap()
    }

    fn saved(fit: &Fit) -> Vec<u8> {
        let mut file = Cursor::new(Vec::new());
        write(fit, &Names::default(), Needs::Data, &mut file).unwrap();
        file.into_inner()
    }

    #[test]
    fn a_fit_comes_back_bit_for_bit_with_its_labels_and_parameters() {
        for params in [
            FitParams::new([Some(2), None, Some(2)])
                .holdout(0.2)
                .prior(0.3),
            FitParams::new([4, 3, 3]).method(Method::Hosvd),
        ] {
            let fit = params.fit(&tensor()).unwrap();
            let again = read(Cursor::new(saved(&fit))).unwrap();
            assert_eq!(
                (&again, again.modes(), again.params()),
                (&fit, fit.modes(), fit.params())
            );
        }
    }

    #[test]
    fn a_fit_saved_without_its_membership_prior_had_that_of_the_core() {
        let params = FitParams::new([2, 2, 2]).prior(0.3).membership_prior(0.3);
        let fit = params.fit(&tensor()).unwrap();
        let mut record = fit.record().clone();
        record.params.em.membership_prior = None;
        let old = Fit::from_stored(fit.model().clone(), record).unwrap();
        assert_eq!(
            read(Cursor::new(saved(&old))).unwrap().params(),
            fit.params()
        );
    }

    #[test]
    fn no_changed_byte_or_cut_gives_another_fit() {
        let fit = FitParams::new([2, 2, 2])
            .method(Method::Hosvd)
            .fit(&tensor())
            .unwrap();
        let bytes = saved(&fit);
        let mut refused = 0;
        for at in 0..bytes.len() {
            assert!(read(Cursor::new(&bytes[..at])).is_err());
            let mut changed = bytes.clone();
            changed[at] ^= 0x55;
            match read(Cursor::new(changed)) {
                Ok(again) => assert!(again == fit && again.modes() == fit.modes(), "byte {at}"),
                Err(error) => refused += usize::from(error.kind() == io::ErrorKind::InvalidData),
            }
        }
        assert!(refused > bytes.len() / 2);
    }

    /// Why the file is refused once one of its entries is replaced.
    fn refusal_with(
        bytes: &[u8],
        name: &str,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> String {
        let mut old = ZipArchive::new(Cursor::new(bytes)).unwrap();
        let mut new = ZipWriter::new(Cursor::new(Vec::new()));
        for kept in ["a1.npy", "a2.npy", "a3.npy", "core.npy", "fit.npy"] {
            if kept != name {
                new.raw_copy_file(old.by_name(kept).unwrap()).unwrap();
            }
        }
        new.start_file(name, SimpleFileOptions::default()).unwrap();
        write(&mut new).unwrap();
        read(new.finish().unwrap()).unwrap_err().to_string()
    }

    #[test]
    fn an_edited_file_is_refused_with_the_part_at_fault() {
        let fit = FitParams::new([2, 2, 2])
            .holdout(0.1)
            .fit(&tensor())
            .unwrap();
        let bytes = saved(&fit);
        let json = entry(&mut ZipArchive::new(Cursor::new(&bytes)).unwrap(), "fit").unwrap();
        let contents: Value = serde_json::from_slice(parse(&json).unwrap().1).unwrap();
        for (pointer, value, expected) in [
            ("/format", json!(FORMAT + 1), "a newer version"),
            ("/modes/2/labels", json!(["one"]), "the labels do"),
            ("/diagnostics/shares/0", json!([1.0]), "the shares"),
            ("/diagnostics/anchor_tokens/0", json!(3), "the anchors"),
            ("/errors_by_label/1/0", json!([]), "the labels' errors"),
            ("/held_out/3", json!(40), "the held-out samples"),
            ("/corpus_frequencies", json!([]), "the corpus frequencies"),
            ("/params/ranks/0", json!(1), "the parameters"),
            ("/params/prior", json!(-1), "the parameters"),
        ] {
            let mut edited = contents.clone();
            *edited.pointer_mut(pointer).unwrap() = value;
            let error = refusal_with(&bytes, "fit.npy", |out| write_json(&edited, out));
            assert!(error.contains(expected), "{pointer}: {error}");
        }
        let [a1, ..] = fit.model().factors();
        for (name, array, expected) in [
            ("a1.npy", &a1 * 2.0, "the memberships"),
            ("a1.npy", &a1 * f64::NAN, "the memberships"),
            ("a1.npy", a1.t().to_owned(), "the ranks"),
            ("a3.npy", a1.to_owned(), "the topics"),
            ("core.npy", a1.to_owned(), "is damaged"),
            ("model.npz", a1.to_owned(), "unpack it"),
        ] {
            let error = refusal_with(&bytes, name, |out| write_numbers(&array, out));
            assert!(error.contains(expected), "{name}: {error}");
        }
    }
}
