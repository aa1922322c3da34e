//! The reports of Kraken and Bracken: a line for each clade, indented under its parent.

use std::io::BufRead;

use super::expansion::Expansion;
use super::profiles::sample_ids;
use crate::error::{Fault, ReadError, Result};
use crate::limits::Limits;
use crate::reading::Reading;
use crate::source::Source;

/// The name of the format.
pub const COMBINED: &str = "kraken_reports";
/// For a refusal of its sample ids.
pub const NUMBERED_COLUMNS: &str = "Columns that are only numbered go by the files that the report \
     lists, unless you set `keep=S1`";
const COMBINED_HEADER: &str = "#perc\ttot_all\t";
/// The token of the reads that reached no kingdom.
const UNCLASSIFIED: &str = "unclassified";

struct Line<'a> {
    /// The reads of the whole clade, and those that got no further.
    all: &'a str,
    own: &'a str,
    /// Such as `G`, or `G1` for a level below that.
    code: &'a str,
    name: &'a str,
}

impl<'a> Line<'a> {
    /// There are two more columns with `--report-minimizer-data`.
    fn parse(line: &'a str) -> Option<Self> {
        let fields: Vec<&str> = line.trim_end().split('\t').collect();
        let ([share, all, own, code, _, name] | [share, all, own, _, _, code, _, name]) =
            fields[..]
        else {
            return None;
        };
        let is_code = code.len() <= 3 && code.starts_with(|c| "URDKPCOFGS-".contains(c));
        let has_numbers = share.trim().parse::<f64>().is_ok()
            && [all, own].iter().all(|count| count.parse::<u64>().is_ok());
        (is_code && has_numbers).then_some(Self {
            all,
            own,
            code,
            name,
        })
    }
}

pub fn is_report(head: &[u8]) -> bool {
    String::from_utf8_lossy(head)
        .lines()
        .next()
        .and_then(Line::parse)
        .is_some()
}

/// The clades above a line, with their indents.
#[derive(Default)]
struct Ancestors(Vec<(usize, String)>);

impl Ancestors {
    /// The lineage of the next line, which has none if it is above the kingdoms.
    fn lineage(&mut self, code: &str, indented: &str, limits: &Limits) -> Result<Option<String>> {
        let Self(above) = self;
        let name = indented.trim_start();
        let indent = indented.len() - name.len();
        above.truncate(above.partition_point(|(other, _)| *other < indent));
        let mark = match code {
            "D" | "K" | "P" | "C" | "O" | "F" | "G" | "S" => code.to_lowercase(),
            "S1" => "t".to_owned(),
            _ if above.is_empty() => return Ok(None),
            _ => "x".to_owned(),
        };
        let parent = above
            .last()
            .map_or(String::new(), |(_, lineage)| format!("{lineage}|"));
        let lineage = format!("{parent}{mark}__{}", name.replace('|', "/"));
        limits.check_label(&lineage)?;
        above.push((indent, lineage.clone()));
        Ok(Some(lineage))
    }
}

fn foreign_line(number: usize) -> ReadError {
    Fault::Content.because(format!(
        "line {number} is not one of a Kraken report: send the file as it was written"
    ))
}

/// Visits each clade's lineage with its reads, which makes a stack.
pub fn each_clade(
    source: &Source,
    limits: &Limits,
    mut visit: impl FnMut(&str, &str) -> Result<()>,
) -> Result<()> {
    let mut ancestors = Ancestors::default();
    for (number, text) in (1..).zip(limits.memory.by_line(source.open()?).lines()) {
        let text = text?;
        if text.trim().is_empty() {
            continue;
        }
        let line = Line::parse(&text).ok_or_else(|| foreign_line(number))?;
        match ancestors.lineage(line.code, line.name, limits)? {
            Some(lineage) => visit(&lineage, line.all)?,
            None if line.own != "0" => visit(UNCLASSIFIED, line.own)?,
            None => {}
        }
    }
    Ok(())
}

/// Whether it is the reports of several samples, side by side, as KrakenTools combines them.
pub fn is_combined(head: &[u8]) -> bool {
    head.starts_with(b"#Number of Samples:") || head.starts_with(COMBINED_HEADER.as_bytes())
}

/// Those as a stack of lineages by samples. Each sample has the two counts of a [`Line`].
pub fn combined_to_csv(source: &Source, reading: &Reading) -> Result<Source> {
    let limits = reading.limits;
    let mut files = Vec::new();
    let mut csv = Expansion::of(source, limits)?;
    let mut ancestors = Ancestors::default();
    let mut unclassified = Vec::new();
    for (number, text) in (1..).zip(limits.memory.by_line(source.open()?).lines()) {
        let text = text?;
        let is_header = text.starts_with(COMBINED_HEADER);
        if !is_header && (text.starts_with('#') || text.trim().is_empty()) {
            if let Some((name, path)) = text.trim_end().split_once('\t') {
                limits.check_files(files.len() + 1)?;
                limits.check_file_name(&text)?;
                files.push([name.trim_start_matches('#'), path].map(str::to_owned));
            }
            continue;
        }
        let fields: Vec<&str> = text.trim_end().split('\t').collect();
        let [_, _, _, counts @ .., code, _, name] = &fields[..] else {
            return Err(foreign_line(number));
        };
        let pairs = counts.as_chunks::<2>().0.iter();
        if is_header {
            unclassified = vec![0.0; pairs.len()];
            let samples = pairs.map(|[all, _]| all.strip_suffix("_all").unwrap_or(all));
            let samples = match files.len() == samples.len() {
                true => named_in(&files, reading)?,
                false => samples.map(str::to_owned).collect(),
            };
            csv.write_row(["taxon".to_owned()].into_iter().chain(samples))?;
        } else if counts.len() != 2 * unclassified.len() {
            return Err(foreign_line(number));
        } else if let Some(lineage) = ancestors.lineage(code, name, limits)? {
            csv.write_row(
                [lineage.as_str()]
                    .into_iter()
                    .chain(pairs.map(|[all, _]| *all)),
            )?;
        } else {
            for (sum, [_, own]) in unclassified.iter_mut().zip(pairs) {
                *sum += own.parse::<f64>().map_err(|_| foreign_line(number))?;
            }
        }
    }
    let sums = unclassified.iter().map(f64::to_string);
    csv.write_row([UNCLASSIFIED.to_owned()].into_iter().chain(sums))?;
    csv.finish()
}

/// The ids of the samples that the top lines list, each with a name and a file. Unless the user gave
/// names, they are S1, S2 and so on in the order of the arguments, and only the file says which is
/// which.
fn named_in(files: &[[String; 2]], reading: &Reading) -> Result<Vec<String>> {
    let (names, paths): (Vec<String>, Vec<String>) = files.iter().cloned().map(Into::into).unzip();
    let are_numbered = (1..)
        .zip(&names)
        .all(|(at, name)| *name == format!("S{at}"));
    match (are_numbered && !reading.options.keeps("S1")) || names == paths {
        true => sample_ids(&paths),
        false => Ok(names),
    }
}
