//! Each folder of `fixtures/cases` has invented files in the layout of a real tool. Its `case.json`
//! has the request and the right answer, and perhaps the words of a refusal that is also right.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use engine::phrase::named;
use serde::Deserialize;
use serde_json::Value;

use super::{labels, upload_within};
use crate::formats::records::spelled;
use crate::{Fault, Limits, Meter, Options, Parsed, UNSORTED, Upload, sort_files};

#[derive(Deserialize)]
struct Case {
    files: BTreeMap<String, Value>,
    #[serde(default)]
    options: BTreeMap<String, Value>,
    expect: Option<Expected>,
    or_refusal_with: Option<Vec<String>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Expected {
    shape: [Option<usize>; 3],
    total: Option<f64>,
    values_are: Option<String>,
    mode1: Option<Vec<String>>,
    mode2: Option<Vec<String>>,
    tokens: Vec<String>,
    not_tokens: Vec<String>,
    tokens_with: Vec<String>,
    tokens_without: Vec<String>,
    warning_with: Vec<String>,
    covariates: BTreeMap<String, Vec<Value>>,
    /// A subject, a time, a text in some tokens, and their sum there.
    entries: Vec<(String, String, String, f64)>,
}

impl Expected {
    fn holds_for(&self, found: &Parsed) -> bool {
        let tensor = &found.tensor;
        let tokens = labels(found, 2);
        let is_token = |text: &String| tokens.contains(&text.as_str());
        let is_in_token = |text: &String| tokens.iter().any(|token| token.contains(text));
        let is_warned = |text: &String| found.warnings.iter().any(|one| one.detail.contains(text));
        let has_values = |(name, values): (&String, &Vec<Value>)| {
            found
                .covariates
                .names
                .iter()
                .position(|own| own == name)
                .is_some_and(|column| {
                    let own = found.covariates.columns[column].iter().map(str::to_owned);
                    own.collect::<BTreeSet<_>>() == values.iter().map(spelled).collect()
                })
        };
        let has_entry = |(subject, time, text, wanted): &(String, String, String, f64)| {
            let [subjects, times] = [0, 1].map(|axis| labels(found, axis));
            let own = tensor.entries().filter(|&([i, j, t], _)| {
                subjects[i] == subject && times[j] == time && tokens[t].contains(text)
            });
            own.map(|(_, value)| value).sum::<f64>() == *wanted
        };
        self.shape
            .iter()
            .zip(tensor.shape())
            .all(|(wanted, size)| wanted.is_none_or(|wanted| wanted == size))
            && self
                .total
                .is_none_or(|total| (tensor.total() / total - 1.0).abs() < 1e-6)
            && self
                .values_are
                .iter()
                .all(|kind| *kind == named(&tensor.values_are()))
            && self.mode1.iter().all(|wanted| *wanted == labels(found, 0))
            && self.mode2.iter().all(|wanted| *wanted == labels(found, 1))
            && self.tokens.iter().all(is_token)
            && !self.not_tokens.iter().any(is_token)
            && self.tokens_with.iter().all(is_in_token)
            && !self.tokens_without.iter().any(is_in_token)
            && self.warning_with.iter().all(is_warned)
            && self.entries.iter().all(has_entry)
            && self.covariates.iter().all(has_values)
    }
}

/// A field has one value, or a list of them.
fn pairs(fields: &BTreeMap<String, Value>) -> impl Iterator<Item = (&String, String)> {
    fields.iter().flat_map(|(name, value)| {
        let values = value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice);
        values.iter().map(move |value| (name, spelled(value)))
    })
}

/// The files of a case, each with its field and name, and its options.
pub fn request(folder: &Path) -> (Vec<(String, Vec<u8>)>, String) {
    let case = load(folder);
    let files = pairs(&case.files).map(|(field, name)| {
        (
            format!("{field}:{name}"),
            std::fs::read(folder.join(name)).unwrap(),
        )
    });
    let options = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(pairs(&case.options))
        .finish();
    (files.collect(), options)
}

fn load(folder: &Path) -> Case {
    serde_json::from_slice(&std::fs::read(folder.join("case.json")).unwrap()).unwrap()
}

fn folders() -> Vec<std::path::PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/cases");
    let mut folders: Vec<_> = std::fs::read_dir(root)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    folders.sort();
    folders
}

fn send(
    files: &[(String, Vec<u8>)],
    options: &str,
    limits: Limits,
) -> crate::error::Result<Parsed> {
    let files: Vec<_> = files
        .iter()
        .map(|(name, bytes)| (&name[..], &bytes[..]))
        .collect();
    upload_within(&files, options, limits)
}

#[test]
fn every_case_gives_its_answer() {
    let fault = |folder: &std::path::PathBuf| {
        let case = load(folder);
        let (files, options) = request(folder);
        let fault = match send(&files, &options, Limits::DEFAULT) {
            Ok(found) if case.expect.is_some_and(|expect| expect.holds_for(&found)) => return None,
            Ok(found) => format!(
                "{:?} {} {:?}",
                [0, 1, 2].map(|axis| labels(&found, axis)),
                found.tensor.total(),
                found.warnings
            ),
            Err(error)
                if case
                    .or_refusal_with
                    .is_some_and(|words| words.iter().all(|word| error.detail.contains(word))) =>
            {
                return None;
            }
            Err(error) => error.detail,
        };
        Some(format!("{:?}: {fault}", folder.file_name().unwrap()))
    };
    let faults: Vec<String> = folders().iter().filter_map(fault).collect();
    assert!(
        folders().len() > 100 && faults.is_empty(),
        "{}",
        faults.join("\n")
    );
}

#[test]
fn the_files_of_every_case_are_sorted_by_their_content() {
    let mut faults = Vec::new();
    for (folder, is_reversed) in folders().iter().flat_map(|own| [(own, false), (own, true)]) {
        let (mut files, _) = request(folder);
        if is_reversed {
            files.reverse();
        }
        let (wanted, names): (Vec<_>, Vec<_>) = files
            .iter()
            .filter_map(|(name, _)| name.split_once(':'))
            .unzip();
        let names: Vec<_> = names
            .iter()
            .map(|name| format!("{UNSORTED}:{name}"))
            .collect();
        let sent: Vec<_> = names
            .iter()
            .zip(&files)
            .map(|(name, (_, bytes))| (&name[..], &bytes[..]))
            .collect();
        let upload = Upload::of_bytes(&sent, Options::default()).unwrap();
        let sorted = sort_files(&upload.files, &Limits::DEFAULT).unwrap();
        if !sorted
            .iter()
            .map(|file| file.field)
            .eq(wanted.into_iter().map(Some))
        {
            faults.push(format!("{:?}: {sorted:?}", folder.file_name().unwrap()));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_case_obeys_the_limit_on_nonzeros() {
    let limits = Limits {
        max_nonzeros: 3,
        ..Limits::DEFAULT
    };
    for folder in folders() {
        let (files, options) = request(&folder);
        assert!(
            send(&files, &options, limits.clone()).is_err(),
            "{folder:?}"
        );
    }
}

#[test]
fn no_case_is_read_without_asking_for_memory() {
    for folder in folders() {
        let (files, options) = request(&folder);
        let limits = Limits {
            memory: Meter::up_to(0),
            ..Limits::DEFAULT
        };
        let is_readable = send(&files, &options, Limits::DEFAULT).is_ok();
        let fault = send(&files, &options, limits)
            .err()
            .map(|error| error.fault);
        assert!(fault == Some(Fault::TooLarge) || !is_readable, "{folder:?}");
    }
}

#[test]
fn a_damaged_case_gives_a_tensor_or_a_reason() {
    let limits = Limits {
        max_expanded_bytes: 1 << 20,
        max_labels: 1000,
        max_nonzeros: 10_000,
        ..Limits::DEFAULT
    };
    for (number, folder) in folders().iter().enumerate() {
        for turn in 1..4 {
            let (mut files, options) = request(folder);
            let count = files.len();
            let bytes = &mut files[turn % count].1;
            let at = (number + 1) * turn * 7919 % bytes.len();
            bytes[at] = b"\n,\t;|-0\xff"[(number + turn) % 8];
            match send(&files, &options, limits.clone()) {
                Ok(found) => assert!(found.tensor.total() > 0.0, "{folder:?}"),
                Err(error) => assert!(error.fault != Fault::Io, "{folder:?}: {error}"),
            }
        }
    }
}
