//! Several files that make one table: most often, one file a sample.

use engine::phrase::{counted, listed, quoted};
use engine::warning::WarningCode;
use foldhash::HashSet;

use super::delimited::{Delimited, Origin};
use super::{Content, Expansion, Found, archive, kraken, matrix_market, open_one};
use crate::error::{Fault, Result};
use crate::numbers::{is_blank, is_number};
use crate::source::Source;
use crate::table::Table;
use crate::{Reading, encoding};

/// The columns of tokens and of counts in the files of known tools.
const PROFILES: [(&str, &str); 6] = [
    ("name", "new_est_reads"),            // Bracken
    ("clade_name", "relative_abundance"), // MetaPhlAn
    ("taxon_name", "reads"),              // Kaiju
    ("name", "numReads"),                 // Centrifuge, Salmon
    ("target_id", "est_counts"),          // kallisto
    ("gene_id", "expected_count"),        // RSEM
];
/// Salmon and kallisto write a folder for each sample, with its counts in this file.
const OUTPUTS: [&str; 2] = ["quant.sf", "abundance.tsv"];
/// The column that gets each file's id.
const ID_COLUMN: &str = "file";
/// With `text`, a file with such an ending is one document.
const DOCUMENTS: [&str; 4] = [".txt", ".md", ".html", ".htm"];

pub fn open(
    mut files: Vec<Source>,
    names: &[&String],
    reading: &mut Reading,
) -> Result<(Content, Found)> {
    let path = |file: &Source| file.file_name.clone().unwrap_or_default();
    files.retain(|file| !base_name(&path(file)).to_lowercase().starts_with("readme"));
    if let Some(output) = OUTPUTS
        .iter()
        .find(|output| files.iter().any(|file| base_name(&path(file)) == **output))
    {
        let others = files
            .extract_if(.., |file| base_name(&path(file)) != *output)
            .count();
        if others > 0 {
            let detail = format!(
                "table: read each `{output}`, and skipped {}",
                counted(others, "other file")
            );
            reading.warn(WarningCode::SkippedLines, detail);
        }
    }
    files.sort_by_key(path);
    let Some(first) = files.first() else {
        return Err(Fault::Content.because("there is no file of counts: send one as `table`"));
    };
    let mut joined = Joined {
        csv: Expansion::of(first, reading.limits)?,
        header: None,
        is_profiles: false,
        has_doubted: false,
        delimiter: None,
    };
    let paths: Vec<String> = files.iter().map(path).collect();
    let is_matrix = |path: &String| path.to_lowercase().contains(".mtx");
    if let Some(at) = paths
        .iter()
        .position(is_matrix)
        .filter(|_| files.len() <= 3)
    {
        let mut files = files
            .into_iter()
            .map(|file| as_text(file, reading))
            .collect::<Result<Vec<_>>>()?;
        let matrix = matrix_market::read(&files.remove(at), &files, reading);
        let matrix = matrix.map_err(|error| error.at(quoted(&paths[at])))?;
        return Ok((
            Content::Matrix(matrix.into()),
            Found {
                format: "matrix_market",
                ..Found::default()
            },
        ));
    }
    for ((file, path), id) in files.into_iter().zip(&paths).zip(ids(&paths)?) {
        joined
            .add(file, &id, names, reading)
            .map_err(|error| error.at(quoted(path)))?;
    }
    let mut table = Delimited::open(joined.csv.finish()?, Origin::Records, names, reading)?;
    table.delimiter_of_parts = joined.delimiter;
    let content = if joined.is_profiles {
        Content::Profiles(table)
    } else {
        Content::Table(table)
    };
    Ok((
        content,
        Found {
            format: "files",
            ..Found::default()
        },
    ))
}

fn base_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

fn decompressed(file: Source, reading: &Reading) -> Result<Source> {
    Ok(archive::decompress(&file, reading.limits)?.map_or(file, |(expanded, _)| expanded))
}

fn as_text(file: Source, reading: &mut Reading) -> Result<Source> {
    Ok(encoding::to_utf8(decompressed(file, reading)?, reading)?.0)
}

/// The files' names without their extensions, or their folders' if that is how they differ. An id
/// can have dots of its own, so beyond the first extension only what all share is taken off.
fn ids(paths: &[String]) -> Result<Vec<String>> {
    fn split(name: &str) -> Option<(&str, &str)> {
        name.rsplit_once('.')
            .filter(|(stem, end)| !stem.is_empty() && end.starts_with(char::is_alphabetic))
    }
    let mut names: Vec<&str> = paths
        .iter()
        .map(|path| {
            let name = base_name(path);
            let name = name
                .strip_suffix(".gz")
                .or(name.strip_suffix(".zst"))
                .unwrap_or(name);
            split(name).map_or(name, |(stem, _)| stem)
        })
        .collect();
    while let Some(parts) = names
        .iter()
        .map(|name| split(name))
        .collect::<Option<Vec<_>>>()
        && parts.iter().all(|part| part.1 == parts[0].1)
    {
        names = parts.into_iter().map(|(stem, _)| stem).collect();
    }
    let folders: Vec<&str> = paths
        .iter()
        .map(|path| path.rsplit(['/', '\\']).nth(1).unwrap_or_default())
        .collect();
    let are_ids = |names: &Vec<&str>| {
        !names.contains(&"") && names.iter().collect::<HashSet<_>>().len() == names.len()
    };
    let ids = [names, folders].into_iter().find(are_ids).ok_or_else(|| {
        Fault::Content.because(format!(
            "the files {} do not each have a name of their own: name each after its sample",
            listed(paths, 3)
        ))
    })?;
    Ok(ids.into_iter().map(str::to_owned).collect())
}

/// One long table, with each file's id beside its rows.
struct Joined<'a> {
    csv: Expansion<'a>,
    header: Option<Vec<String>>,
    is_profiles: bool,
    /// Whether a header that could be a count has been warned of.
    has_doubted: bool,
    delimiter: Option<char>,
}

impl Joined<'_> {
    /// All files must have the first one's columns.
    fn start(&mut self, names: &[&str]) -> Result<()> {
        match &self.header {
            None => self.csv.write_row(names)?,
            Some(first) if first == names => {}
            Some(first) => {
                return Err(Fault::Content.because(format!(
                    "its columns, {}, are not those of the files before it, {}: send only files of \
                     one kind as `table`",
                    listed(names, 6),
                    listed(first, 6)
                )));
            }
        }
        self.header = Some(names.iter().map(|&name| name.to_owned()).collect());
        Ok(())
    }

    fn start_profile(&mut self) -> Result<()> {
        self.is_profiles = true;
        self.start(&[ID_COLUMN, "token", "count"])
    }

    fn add(
        &mut self,
        file: Source,
        id: &str,
        names: &[&String],
        reading: &mut Reading,
    ) -> Result<()> {
        let options = reading.options;
        let name = file.file_name.clone().unwrap_or_default().to_lowercase();
        let file = decompressed(file, reading)?;
        if let Some(column) = options.text.as_ref().filter(|_| {
            DOCUMENTS
                .iter()
                .any(|end| name.trim_end_matches(".gz").ends_with(end))
        }) {
            self.start(&[ID_COLUMN, column])?;
            reading
                .limits
                .check_held(file.open()?.metadata()?.len(), "bytes in one document")?;
            let text = std::io::read_to_string(encoding::to_utf8(file, reading)?.0.open()?)?;
            return self.csv.write_row([id, &text]);
        }
        if kraken::is_report(&file.head(4096)?) {
            self.start_profile()?;
            reading.is_stacked = true;
            let text = as_text(file, reading)?;
            return kraken::each_clade(&text, reading.limits, |lineage, reads| {
                self.csv.write_row([id, lineage, reads])
            });
        }
        let (Content::Table(table), _) = open_one(file, names, reading)? else {
            return Err(Fault::Content.because("this is not a table: send it alone"));
        };
        self.delimiter = self.delimiter.or(table.written_delimiter());
        let header = table.header();
        let known = PROFILES.iter().find_map(|(token, count)| {
            header
                .position(token)
                .zip(header.position(options.count.as_deref().unwrap_or(count)))
        });
        let pair = known.or((header.names.len() == 2).then_some((0, 1)));
        if let Some((token, count)) =
            pair.filter(|_| options.token.is_none() && options.text.is_none())
        {
            self.start_profile()?;
            // A pair of columns may have no header.
            let [name, number] = [token, count].map(|column| &header.names[column]);
            if is_number(number) && number != id && !name.starts_with('#') {
                self.csv.write_row([id, name, number])?;
            } else if is_number(number) && !std::mem::replace(&mut self.has_doubted, true) {
                let detail = format!(
                    "table: the first line of {}, with {} and {number}, was taken for a header, \
                     as is any like it: if it is a count, put a header above it",
                    quoted(id),
                    quoted(name)
                );
                reading.warn(WarningCode::SkippedLines, detail);
            }
            return table
                .scan(&mut |row| {
                    let text = row.text(count)?;
                    if !is_number(text) && !is_blank(text) {
                        let detail = format!("{} is not a number: write a count", quoted(text));
                        return row.in_column(count, Err(Fault::Content.because(detail)));
                    }
                    self.csv.write_row([id, row.text(token)?, text])
                })
                .map(drop);
        }
        // A wide table's pieces have their own ids.
        let needs_id = (options.token.is_some() || options.text.is_some())
            && header.position(ID_COLUMN).is_none();
        let names = header
            .names
            .iter()
            .map(String::as_str)
            .chain(needs_id.then_some(ID_COLUMN));
        self.start(&names.collect::<Vec<_>>())?;
        let skipped = table.scan(&mut |row| {
            row.text(header.names.len() - 1)?;
            self.csv.write_row(
                (0..header.names.len())
                    .map(|column| row.raw(column))
                    .chain(needs_id.then_some(id)),
            )
        })?;
        skipped.report(header, reading);
        Ok(())
    }
}
