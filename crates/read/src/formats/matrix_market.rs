//! Matrix Market's `.mtx`, beside a file that lists the features and one that lists the samples.

use std::io::BufRead;

use engine::phrase::quoted;
use engine::warning::WarningCode;

use super::damage::damaged;
use super::matrix::Matrix;
use crate::error::{Fault, ReadError, Result};
use crate::limits::Limits;
use crate::names::trim;
use crate::options::Orientation;
use crate::reading::Reading;
use crate::source::Source;

pub const BANNER: &[u8] = b"%%MatrixMarket";
const FORMAT: &str = "Matrix Market";
/// In the name of the file that lists the samples.
const SAMPLE_WORDS: [&str; 5] = ["barcode", "sample", "cell", "obs", "doc"];

pub fn is_named(path: &str) -> bool {
    path.to_lowercase().contains(".mtx")
}

pub fn lacks_names() -> ReadError {
    Fault::Option.because(
        "a Matrix Market file has no ids: send it as `table` with two more files, in one zip or \
         each as `table`, that list them a line each and are named like features.tsv and \
         samples.tsv",
    )
}

/// The lengths of the lists show which side has the features.
pub fn read(source: &Source, lists: &[Source], reading: &mut Reading) -> Result<Matrix> {
    let limits = reading.limits;
    let lists_samples = |list: &Source| {
        let name = list.file_name.as_deref().unwrap_or_default().to_lowercase();
        SAMPLE_WORDS.iter().any(|word| {
            name.rsplit('/')
                .next()
                .is_some_and(|name| name.contains(word))
        }) && !["feature", "gene"].iter().any(|word| {
            name.rsplit('/')
                .next()
                .is_some_and(|name| name.contains(word))
        })
    };
    let (samples, features) = match lists {
        [a, b] if lists_samples(a) && !lists_samples(b) => (a, b),
        [a, b] if lists_samples(b) && !lists_samples(a) => (b, a),
        _ => return Err(lacks_names()),
    };
    // Cell Ranger, which calls its samples so, has them in the columns.
    let has_barcodes = samples
        .file_name
        .iter()
        .any(|name| name.contains("barcodes"));
    let mut lines = (1..).zip(limits.memory.by_line(source.open()?).lines());
    let banner = lines
        .next()
        .map(|(_, line)| line)
        .transpose()?
        .unwrap_or_default()
        .to_lowercase();
    let [
        _,
        "matrix",
        layout @ ("coordinate" | "array"),
        kind @ ("integer" | "unsigned-integer" | "real" | "double" | "pattern"),
        "general",
    ] = banner.split_whitespace().collect::<Vec<_>>()[..]
    else {
        return Err(Fault::UnsupportedFormat.because(format!(
            "{} is no general matrix of real numbers: write it with the symmetry `general`",
            quoted(&banner)
        )));
    };
    let mut rows = lines
        .filter(|(_, line)| {
            !line
                .as_ref()
                .is_ok_and(|line| line.starts_with('%') || line.trim().is_empty())
        })
        .map(|(number, line)| {
            let numbers = line?
                .split_whitespace()
                .map(str::parse)
                .collect::<std::result::Result<Vec<f64>, _>>();
            Ok::<_, ReadError>((number, numbers.unwrap_or_default()))
        });
    let malformed = |number: usize| {
        damaged(FORMAT)(format!(
            "line {number} does not have the numbers that it should"
        ))
    };
    let (number, sizes) = rows.next().transpose()?.unwrap_or_default();
    let (height, width, declared) = match (layout, &sizes[..]) {
        ("coordinate", &[height, width, entries]) => {
            (height as usize, width as usize, entries as usize)
        }
        ("array", &[height, width]) => (height as usize, width as usize, (height * width) as usize),
        _ => return Err(malformed(number)),
    };
    let [samples, _] = listed_in(samples, false, limits)?;
    let [features, assays] = listed_in(features, true, limits)?;
    let side = reading.options.samples_in;
    // A list can have a header.
    let fits =
        |ids: &[String], size: usize| ids.len().checked_sub(size).filter(|&extra| extra <= 1);
    let extras = |[of_samples, of_features]: [usize; 2]| {
        fits(&samples, of_samples).zip(fits(&features, of_features))
    };
    let ways = [
        (extras([width, height]), false),
        (extras([height, width]), true),
    ];
    let best = ways
        .into_iter()
        .filter(|&(_, is_turned)| side.is_none_or(|side| is_turned == (side == Orientation::Rows)))
        .filter_map(|(extras, is_turned)| Some((extras?, is_turned)))
        .min_by_key(|((a, b), _)| (a != b, a + b));
    let Some(((first_sample, first_feature), is_turned)) = best else {
        return Err(Fault::Content.because(format!(
            "the matrix is {height} by {width}, but the lists have {} features and {} samples: \
             send the lists that go with it",
            features.len(),
            samples.len()
        )));
    };
    for header in samples[..first_sample]
        .iter()
        .chain(&features[..first_feature])
    {
        let detail = format!(
            "table: a list has one line more than the matrix needs, so its first, {}, was taken \
             for a header",
            quoted(header)
        );
        reading.warn(WarningCode::SkippedLines, detail);
    }
    if height == width && side.is_none() && !has_barcodes {
        return Err(Fault::Ambiguous.because(
            "the matrix is square, so its shape does not show which side has the samples: set \
             `samples_in=columns` or `samples_in=rows`",
        ));
    }
    let mut matrix = Matrix::new(&samples[first_sample..], &features[first_feature..], limits)?;
    let assays = assays[first_feature..].iter().collect();
    matrix
        .features
        .add_column("feature_types", assays, limits)?;
    let mut found = 0;
    for entry in rows {
        let (number, numbers) = entry?;
        let (row, column, value) = match (layout, kind, &numbers[..]) {
            ("array", _, &[value]) => ((found % height) as f64, (found / height) as f64, value),
            ("coordinate", "pattern", &[row, column]) => (row - 1.0, column - 1.0, 1.0),
            ("coordinate", _, &[row, column, value]) => (row - 1.0, column - 1.0, value),
            _ => return Err(malformed(number)),
        };
        let (sample, feature) = if is_turned {
            (row, column)
        } else {
            (column, row)
        };
        matrix
            .push(sample, feature, value, limits)
            .map_err(|error| error.at(format!("line {number}")))?;
        found += 1;
    }
    if found != declared {
        return Err(damaged(FORMAT)(format!(
            "it has {found} entries where its header says {declared}"
        )));
    }
    Ok(matrix)
}

/// The id in the first field of each line, and the assay that Cell Ranger gives in the third. A
/// feature with a name in the second is labelled by both.
fn listed_in(list: &Source, has_names: bool, limits: &Limits) -> Result<[Vec<String>; 2]> {
    let mut ids = Vec::new();
    let mut assays = Vec::new();
    // R's `write.csv` puts a row's number before it.
    let is_numbered = list.head(3)? == b"\"\",";
    for line in limits
        .memory
        .by_line(list.open()?)
        .lines()
        .skip(is_numbered.into())
    {
        let line = line?;
        let line = line
            .split_once(',')
            .filter(|_| is_numbered)
            .map_or(&line[..], |(_, rest)| rest);
        let mut fields = line.split('\t').map(|field| trim(field).trim_matches('"'));
        match (
            fields.next().unwrap_or_default(),
            fields.next().filter(|name| has_names && !name.is_empty()),
        ) {
            ("", _) => continue,
            (id, Some(name)) if name != id => ids.push(format!("{name} ({id})")),
            (id, _) => ids.push(id.to_owned()),
        }
        assays.push(fields.next().unwrap_or_default().to_owned());
        limits.check_labels(ids.len() - 1)?;
        limits.memory.add(96 + line.len() as u64)?;
    }
    Ok([ids, assays])
}
