//! The reports of Kraken and Bracken: a line for each clade, indented under its parent.

use std::io::{BufRead, BufReader};

use crate::Limits;
use crate::error::{Fault, Result};
use crate::source::Source;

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

/// Visits each clade's lineage with its reads, which makes a stack.
pub fn each_clade(
    source: &Source,
    limits: &Limits,
    mut visit: impl FnMut(&str, &str) -> Result<()>,
) -> Result<()> {
    // The clades above this line, with their indents.
    let mut above: Vec<(usize, String)> = Vec::new();
    for (number, text) in (1..).zip(BufReader::new(source.open()?).lines()) {
        let text = text?;
        let Some(line) = Line::parse(&text) else {
            if text.trim().is_empty() {
                continue;
            }
            return Err(Fault::Content.because(format!(
                "line {number} is not one of a Kraken report: send the file as it was written"
            )));
        };
        let name = line.name.trim_start();
        let indent = line.name.len() - name.len();
        above.truncate(above.partition_point(|(other, _)| *other < indent));
        let mark = match line.code {
            "D" | "K" | "P" | "C" | "O" | "F" | "G" | "S" => line.code.to_lowercase(),
            "S1" => "t".to_owned(),
            _ if above.is_empty() => {
                if line.own != "0" {
                    visit("unclassified", line.own)?;
                }
                continue;
            }
            _ => "x".to_owned(),
        };
        let parent = above
            .last()
            .map_or(String::new(), |(_, lineage)| format!("{lineage}|"));
        let lineage = format!("{parent}{mark}__{}", name.replace('|', "/"));
        limits.check_label(&lineage)?;
        visit(&lineage, line.all)?;
        above.push((indent, lineage));
    }
    Ok(())
}
