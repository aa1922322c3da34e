//! Several files that make one table: most often, one file a sample.

use engine::phrase::{counted, listed, quoted};
use engine::warning::WarningCode;

use super::delimited::{Delimited, Origin};
use super::expansion::Expansion;
use super::file::{self, Content, Found};
use super::profiles::{self, base_name, sample_ids};
use super::{archive, encoding, kraken, matrix_market};
use crate::error::{Fault, Result};
use crate::numbers::{is_blank, is_number};
use crate::reading::Reading;
use crate::source::Source;
use crate::table::{Declared, Table};

/// Salmon, kallisto and STAR write several files for each sample. These have its counts, and
/// STAR puts a prefix before its own.
const OUTPUTS: [&str; 3] = ["quant.sf", "abundance.tsv", "ReadsPerGene.out.tab"];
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
    // featureCounts writes one of these beside each file of counts.
    let summaries: foldhash::HashSet<String> =
        files.iter().map(|file| path(file) + ".summary").collect();
    files.retain(|file| !summaries.contains(&path(file)));
    let is_output = |file: &Source, output: &str| match output == OUTPUTS[2] {
        true => path(file).ends_with(output),
        false => base_name(&path(file)) == output,
    };
    if let Some(output) = OUTPUTS
        .iter()
        .find(|output| files.iter().any(|file| is_output(file, output)))
    {
        let others = files
            .extract_if(.., |file| !is_output(file, output))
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
    let mut joined = Joined::new(first, reading)?;
    let paths: Vec<String> = files.iter().map(path).collect();
    if let Some(at) = paths
        .iter()
        .position(|path| matrix_market::is_named(path))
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
    let ids = sample_ids(&paths);
    reading.namesakes = ids.is_err().then(|| listed(&paths, 3));
    for (at, (file, path)) in files.into_iter().zip(&paths).enumerate() {
        let id = ids.as_ref().map(|ids| &ids[at][..]).map_err(Clone::clone);
        joined
            .add(file, id, names, reading)
            .map_err(|error| error.at(quoted(path)))?;
    }
    if let [Some(headed), Some(bare)] = &joined.first_lines
        && reading.options.header.is_none()
    {
        return Err(Fault::Ambiguous.because(format!(
            "the first line of {} has its own id where that of {} has a count: set `header=false` \
             if no file has a header, or give each one",
            quoted(headed),
            quoted(bare)
        )));
    }
    let content = match joined.is_profiles {
        true => Content::Profiles(joined.finish(names, reading)?),
        false => Content::Table(joined.finish(names, reading)?),
    };
    Ok((
        content,
        Found {
            format: "files",
            ..Found::default()
        },
    ))
}

/// One table from the sheets of a workbook, with the name of each in a column `sheet` if an option
/// asks for that.
pub fn join_sheets(
    sheets: &[(String, Delimited)],
    names: &[&String],
    reading: &mut Reading,
) -> Result<Delimited> {
    let mut joined = Joined::new(&sheets[0].1.source, reading)?;
    let is_named = |name: &&String| name.eq_ignore_ascii_case("sheet");
    for (name, table) in sheets {
        let id = names.iter().any(is_named).then_some(["sheet", name]);
        let added = joined.add_rows(table, id, reading);
        added.map_err(|error| error.at(format!("sheet {}", quoted(name))))?;
    }
    joined.finish(names, reading)
}

fn decompressed(file: Source, reading: &Reading) -> Result<Source> {
    Ok(archive::decompress(&file, reading.limits)?.map_or(file, |(expanded, _)| expanded))
}

fn as_text(file: Source, reading: &mut Reading) -> Result<Source> {
    Ok(encoding::to_utf8(decompressed(file, reading)?, reading)?.0)
}

/// One long table, with each file's id beside its rows.
struct Joined<'a> {
    csv: Expansion<'a>,
    header: Option<Vec<String>>,
    is_profiles: bool,
    /// The id of a file whose first line has that id for a count, as a header would, and that of one
    /// with another number.
    first_lines: [Option<String>; 2],
    delimiter: Option<char>,
    declared: Declared,
}

impl<'a> Joined<'a> {
    fn new(first: &Source, reading: &Reading<'a>) -> Result<Self> {
        Ok(Self {
            csv: Expansion::of(first, reading.limits)?,
            header: None,
            is_profiles: false,
            first_lines: [None, None],
            delimiter: None,
            declared: Declared::new(),
        })
    }

    fn finish(self, names: &[&String], reading: &Reading) -> Result<Delimited> {
        let mut table = Delimited::open(self.csv.finish()?, Origin::Records, names, reading)?;
        table.delimiter_of_parts = self.delimiter;
        Ok(table.declaring(self.declared))
    }

    /// All files must have the first one's columns.
    fn start(&mut self, names: &[&str]) -> Result<()> {
        match &self.header {
            None => self.csv.write_row(names)?,
            Some(first) if first == names => {}
            Some(first) => {
                return Err(Fault::Content.because(format!(
                    "its columns, {}, are not those of the ones before it, {}: send only tables of \
                     one kind together",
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

    /// A wide table's pieces have their own ids, and can do without one from their names.
    fn add(
        &mut self,
        file: Source,
        id: Result<&str>,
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
            return self.csv.write_row([id?, &text]);
        }
        if kraken::is_report(&file.head(4096)?) {
            let id = id?;
            self.start_profile()?;
            reading.is_stacked = true;
            let text = as_text(file, reading)?;
            return kraken::each_clade(&text, reading.limits, |lineage, reads| {
                self.csv.write_row([id, lineage, reads])
            });
        }
        let (Content::Table(table), _) = file::open(file, names, reading)? else {
            return Err(Fault::Content.because("this is not a table: send it alone"));
        };
        self.delimiter = self.delimiter.or(table.written_delimiter());
        let is_long = options.token.is_some() || options.text.is_some();
        if !is_long && let Some(columns) = profiles::columns(table.header(), options)? {
            return self.add_profile(&table, columns, id?, options.header);
        }
        let id = is_long.then_some(id).transpose()?;
        self.add_rows(&table, id.map(|id| [ID_COLUMN, id]), reading)
    }

    fn add_profile(
        &mut self,
        table: &Delimited,
        [token, count]: [usize; 2],
        id: &str,
        has_header: Option<bool>,
    ) -> Result<()> {
        self.start_profile()?;
        let [name, number] = [token, count].map(|column| &table.header().names[column]);
        if is_number(number) && !name.starts_with('#') {
            self.first_lines[usize::from(number != id)] = Some(id.to_owned());
            if !has_header.unwrap_or(number == id) {
                self.csv.write_row([id, name, number])?;
            }
        }
        let scanned = table.scan(&mut |row| {
            let text = row.text(count)?;
            if !is_number(text) && !is_blank(text) {
                let detail = format!("{} is not a number: write a count", quoted(text));
                return row.in_column(count, Err(Fault::Content.because(detail)));
            }
            self.csv.write_row([id, row.text(token)?, row.raw(count)])
        });
        scanned.map(drop)
    }

    /// `id` is the name and the value of a column to add, unless the table has one of that name.
    fn add_rows(
        &mut self,
        table: &Delimited,
        id: Option<[&str; 2]>,
        reading: &mut Reading,
    ) -> Result<()> {
        let header = table.header();
        let id = id.filter(|[name, _]| header.position(name).is_none());
        let names = header.names.iter().map(String::as_str);
        self.start(&names.chain(id.map(|[name, _]| name)).collect::<Vec<_>>())?;
        for (name, categories) in &header.declared {
            self.declared
                .entry(name.clone())
                .or_insert_with(|| categories.clone());
        }
        let skipped = table.scan(&mut |row| {
            row.text(header.names.len() - 1)?;
            let own = (0..header.names.len()).map(|column| row.raw(column));
            self.csv.write_row(own.chain(id.map(|[_, value]| value)))
        })?;
        skipped.report(header, reading);
        Ok(())
    }
}
