//! The rows of a long table, to a draft.

use engine::data::builder::is_fractional;
use engine::phrase::{counted, listed, quoted};
use engine::warning::WarningCode;

use super::counts::{Numbers, unsaved_formula};
use super::covariates::{Constants, spare_columns};
use super::draft::Draft;
use super::kinds::{self, Glance};
use super::lineages::Embedded;
use super::lists::{beside, refuse_unsplit, written_list};
use super::roles::{Roles, Sample, possible_counts};
use crate::error::{Fault, ReadError, Result};
use crate::interner::Interner;
use crate::limits::Limits;
use crate::names::trim;
use crate::options::{Options, settings};
use crate::reading::{Purpose, Reading};
use crate::table::{ITEM_SEPARATOR, Row, Table, UNSAVED_FORMULA, has_row_names};
use crate::text::Tokenizer;

/// A mode with no columns has the single index 0.
pub fn collect(
    table: &dyn Table,
    roles: &Roles,
    is_headerless: bool,
    reading: &mut Reading,
) -> Result<Draft> {
    reading.read_as.layout = Some("long".into());
    let header = table.header();
    let mut rows = Rows::new(table, roles, is_headerless, reading)?;
    let mut buffers = [String::new(), String::new()];
    if is_headerless {
        let record = csv::StringRecord::from(&header.names[..]);
        let fields = (0..header.names.len()).collect::<Vec<_>>();
        rows.add(
            &Row {
                header,
                record: &record,
                fields: &fields,
            },
            &mut buffers,
        )
        .map_err(|error| error.at("table, first row"))?;
    }
    table
        .scan(&mut |row| rows.add(row, &mut buffers))?
        .report(header, reading);
    rows.finish(table, reading)
}

struct Rows<'a> {
    roles: &'a Roles,
    options: &'a Options,
    limits: &'a Limits,
    /// Of delimited text. The other formats can have lists.
    delimiter: Option<char>,
    /// Whether modes 1 and 2 are fields of the list that has the tokens, as `visits.day` is
    /// beside `visits.taxon`.
    is_listed: [bool; 2],
    draft: Draft,
    numbers: Numbers,
    constants: Constants,
    glance: Glance,
    /// The spare columns that could hold the counts, if no option names those.
    uncounted: Vec<usize>,
    tokenizer: Option<Tokenizer>,
    embedded: Option<Embedded>,
    /// The tokens of the latest text.
    words: Vec<u32>,
    /// How many rows lacked mode 1, mode 2, the token and the count.
    blanks: [usize; 4],
    /// How many counts were left out as negative, and how many of those were fractions.
    negatives: [usize; 2],
    /// How many texts each cell has.
    documents: foldhash::HashMap<[u32; 2], usize>,
    /// Where samples stay apart, their names and the cell of each.
    samples: Interner,
    cells: Vec<[u32; 2]>,
}

impl<'a> Rows<'a> {
    fn new<'r: 'a>(
        table: &dyn Table,
        roles: &'a Roles,
        is_headerless: bool,
        reading: &mut Reading<'r>,
    ) -> Result<Self> {
        let options = reading.options;
        let names = &table.header().names;
        let needs_lineages = options.text.is_none()
            && !reading.has_taxonomy
            && (options.taxonomy_rank.is_some() || !options.drop_tokens.is_empty());
        let used = roles
            .modes
            .iter()
            .flatten()
            .chain([&roles.token])
            .chain(&roles.count)
            .chain(match &roles.sample {
                Sample::Named(column) => Some(column),
                _ => None,
            });
        let mut spare = spare_columns(
            names,
            &used.map(|&column| &names[column]).collect::<Vec<_>>(),
        );
        spare.retain(|&column| !is_headerless && (column > 0 || !has_row_names(table)));
        let uncounted = match roles.count.is_none() && options.text.is_none() {
            true => possible_counts(table, &spare, options),
            false => Vec::new(),
        };
        if let Some(&(column, _)) = uncounted.iter().find(|(_, is_named)| *is_named) {
            return Err(unnamed_count(&names[column]));
        }
        let parent = |column: usize| names[column].rsplit_once('.').map(|(parent, _)| parent);
        let is_listed = |&column: &usize| {
            parent(column).is_some_and(|list| names[roles.token].starts_with(&format!("{list}.")))
        };
        Ok(Self {
            is_listed: roles
                .modes
                .each_ref()
                .map(|columns| columns.iter().any(is_listed)),
            roles,
            options,
            limits: reading.limits,
            delimiter: reading.read_as.delimiter,
            draft: Draft::default(),
            numbers: Numbers::new(reading.decimal),
            glance: Glance::at(spare.clone()),
            uncounted: uncounted.into_iter().map(|(column, _)| column).collect(),
            constants: Constants::among(spare),
            tokenizer: options
                .text
                .as_ref()
                .map(|_| Tokenizer::new(table, roles.token, reading))
                .transpose()?,
            embedded: needs_lineages
                .then(|| Embedded::find(table, roles.token, reading))
                .flatten(),
            words: Vec::new(),
            blanks: [0; 4],
            negatives: [0; 2],
            documents: Default::default(),
            samples: Interner::default(),
            cells: Vec::new(),
        })
    }

    #[inline]
    fn add(&mut self, row: &Row, [first, second]: &mut [String; 2]) -> Result<()> {
        let roles = self.roles;
        self.constants.advance();
        let token = row.text(roles.token)?;
        let named = self
            .embedded
            .as_mut()
            .map(|embedded| embedded.token(token, row));
        let keys = [
            row.key(&roles.modes[0], first)?,
            row.key(&roles.modes[1], second)?,
            Some(named.as_deref().unwrap_or(token)).filter(|token| !token.is_empty()),
        ];
        let [Some(first), Some(second), Some(token)] = keys else {
            self.blanks[keys.iter().take_while(|key| key.is_some()).count()] += 1;
            return Ok(());
        };
        let keys = [first, second];
        let is_list = |text: &str| self.delimiter.is_none() && text.contains(ITEM_SEPARATOR);
        let place = roles.count.unwrap_or(roles.token);
        if roles.count.is_some_and(|column| is_list(row.raw(column)))
            || (0..2).any(|axis| self.is_listed[axis] && is_list(keys[axis]))
        {
            return row.in_column(place, self.add_items(keys, token, row));
        }
        let written = self
            .tokenizer
            .is_none()
            .then(|| written_list(token))
            .flatten();
        let separator = match written {
            Some(_) => Some("\u{1e}"),
            None => self
                .options
                .token_separator
                .as_deref()
                .or(is_list(token).then_some("\u{1e}")),
        };
        let token = written.as_deref().unwrap_or(token);
        let value = match roles.count {
            Some(column) => self.numbers.in_row(row, column)?,
            None => Some(1.0),
        };
        let Some(value) = row.in_column(place, self.usable(value))? else {
            return Ok(());
        };
        let cell = self.cell(keys, row)?;
        match separator {
            _ if self.tokenizer.is_some() => self.add_text(cell, token, row),
            None => row.in_column(place, self.push(cell, token, value, row)),
            Some(separator) => {
                let items = token
                    .split(separator)
                    .flat_map(|item| item.split(ITEM_SEPARATOR));
                let mut tokens = items.map(trim).filter(|token| !token.is_empty());
                row.in_column(
                    place,
                    tokens.try_for_each(|token| self.push(cell, token, value, row)),
                )
            }
        }
    }

    /// `None` for a count whose row is left out.
    #[inline]
    fn usable(&mut self, value: Option<f64>) -> Result<Option<f64>> {
        self.blanks[3] += usize::from(value.is_none());
        match value.unwrap_or(0.0) {
            value if value >= 0.0 => Ok(Some(value)),
            value if self.options.drop_negative == Some(true) => {
                self.negatives[0] += 1;
                self.negatives[1] += usize::from(is_fractional(value));
                Ok(None)
            }
            value if is_fractional(value) => Err(Fault::Content.because(format!(
                "{value} is not a count: if the values are logarithms or log-ratios, send the counts \
                 that they were made from, and if it is a return, set `drop_negative=true`"
            ))),
            value => Err(Fault::Content.because(format!(
                "{value} is not a count: correct it, or set `drop_negative=true` to leave out such \
                 rows"
            ))),
        }
    }

    #[inline]
    fn cell(&mut self, [first, second]: [&str; 2], row: &Row) -> Result<[u32; 2]> {
        let cell = [
            self.draft.labels[0].intern_run(first, self.limits)?,
            self.draft.labels[1].intern_run(second, self.limits)?,
        ];
        let cell = match self.roles.sample {
            Sample::Cell => cell,
            Sample::Row => self.apart(&format!("row {}", self.constants.rows), cell)?,
            Sample::Named(column) => row.in_column(column, self.apart(row.text(column)?, cell))?,
        };
        self.constants.add(cell, row, self.limits)?;
        Ok(cell)
    }

    /// Where the entries of the sample with this `name` wait until all are read.
    fn apart(&mut self, name: &str, cell: [u32; 2]) -> Result<[u32; 2]> {
        if name.is_empty() {
            return Err(
                Fault::Content.because("the sample has no id: give it one, or leave out its rows")
            );
        }
        let sample = self.samples.intern_run(name, self.limits)?;
        self.cells.resize(self.samples.labels().len(), cell);
        if self.cells[sample as usize] != cell {
            return Err(Fault::Content.because(format!(
                "the sample {} has other labels in an earlier row: give each sample an id of its own",
                quoted(name)
            )));
        }
        Ok([sample, 0])
    }

    #[inline]
    fn push(&mut self, cell: [u32; 2], token: &str, value: f64, row: &Row) -> Result<()> {
        let token = self.draft.labels[2].intern(token, self.limits)?;
        self.glance.add(cell, token, row);
        self.draft.push(cell, token, value, self.limits)
    }

    /// A list of tokens beside a list of their counts, of their times, or of both.
    fn add_items(&mut self, keys: [&str; 2], tokens: &str, row: &Row) -> Result<()> {
        let tokens: Vec<&str> = tokens.split(ITEM_SEPARATOR).map(trim).collect();
        let counts = self
            .roles
            .count
            .map(|column| row.text(column))
            .transpose()?;
        let counts = beside(counts.unwrap_or("1"), counts.is_some(), tokens.len())?;
        let [first, second] = [0, 1].map(|axis| {
            let is_list = self.is_listed[axis] && keys[axis].contains(ITEM_SEPARATOR);
            beside(keys[axis], is_list, tokens.len())
        });
        let (first, second) = (first?, second?);
        for (at, &token) in tokens.iter().enumerate() {
            let value = self.numbers.read(counts[at])?;
            let keys = [first[at], second[at]];
            if let Some(blank) = [keys[0], keys[1], token]
                .iter()
                .position(|key| key.is_empty())
            {
                self.blanks[blank] += 1;
            } else if let Some(value) = self.usable(value)? {
                let cell = self.cell(keys, row)?;
                match &self.tokenizer {
                    Some(_) => self.add_text(cell, token, row)?,
                    None => self.push(cell, token, value, row)?,
                }
            }
        }
        Ok(())
    }

    fn add_text(&mut self, cell: [u32; 2], text: &str, row: &Row) -> Result<()> {
        let is_row = |line: &str| line.matches('\t').count() + 1 >= row.header.own();
        if self.delimiter == Some('\t') && text.lines().skip(1).any(is_row) {
            let detail = "the text runs over other rows, as if a double quote were never closed: \
                 close it, or set `quoted=false`";
            return Err(Fault::Ambiguous.because(detail));
        }
        let Self {
            draft,
            words,
            limits,
            ..
        } = self;
        words.clear();
        if let Some(tokenizer) = &mut self.tokenizer {
            tokenizer.each_token(text, |word| {
                draft.labels[2]
                    .intern(word, limits)
                    .map(|word| words.push(word))
            })?;
        }
        *self.documents.entry(cell).or_default() += usize::from(!words.is_empty());
        words.sort_unstable();
        words
            .chunk_by(|a, b| a == b)
            .try_for_each(|run| draft.push(cell, run[0], run.len() as f64, limits))
    }

    /// Refuses rows that could have been meant in another way.
    fn check(&self, table: &dyn Table, reading: &Reading) -> Result<()> {
        let (header, options) = (table.header(), self.options);
        let Roles { token, count, .. } = *self.roles;
        let tokens = &self.draft.labels[2];
        if tokens.find(UNSAVED_FORMULA).is_some() {
            return Err(unsaved_formula().at(header.place(token)));
        }
        if 4 * self.negatives[1] > self.draft.entries.nonzeros() && options.values_are.is_none() {
            return Err(Fault::Ambiguous.because(
                "table: so many values are negative fractions that they seem to be logarithms or \
                 log-ratios: send the counts that they were made from, or set `values_are=counts`",
            ));
        }
        let name = &header.names[token];
        let is_split = options.text.is_some() || options.token_separator.is_some();
        if !is_split && !options.keeps(name) && reading.purpose != Purpose::Predict {
            refuse_unsplit(tokens.labels(), name)?;
        }
        let varying = &self.constants.varying;
        let Some(count) = count else {
            let mut numeric = self.uncounted.clone();
            numeric.retain(|column| varying.iter().any(|(own, _)| own == column));
            let found = self.glance.uncounted(&numeric);
            return found.map_or(Ok(()), |column| Err(unnamed_count(&header.names[column])));
        };
        kinds::refuse_ranks(table, token, &[count], options)?;
        self.glance.refuse_kinds(varying, header, options)
    }

    fn finish(mut self, table: &dyn Table, reading: &mut Reading) -> Result<Draft> {
        let header = table.header();
        let roles = self.roles;
        self.check(table, reading)?;
        self.numbers.finish(reading)?;
        if let Some(tokenizer) = &self.tokenizer {
            tokenizer.report(reading);
        }
        if let Some(embedded) = self.embedded {
            embedded.finish(&mut self.draft);
        }
        let shared: Vec<usize> = self
            .documents
            .into_values()
            .filter(|&texts| texts > 1)
            .collect();
        if !shared.is_empty() && roles.sample == Sample::Cell {
            let texts = counted(shared.iter().sum(), "document");
            let remedy = match self.options.keeps_samples_apart() {
                true => "",
                false => ": `samples=separate` keeps each by itself",
            };
            let cells = counted(shared.len(), "sample");
            let detail = format!("summed the words of {texts} into {cells}{remedy}");
            reading.warn(WarningCode::MergedSamples, detail);
        }
        if self.negatives[0] > 0 {
            let rows = counted(self.negatives[0], "row");
            reading.warn(
                WarningCode::NegativeValues,
                format!("dropped {rows} with a negative count"),
            );
        }
        let columns = [
            &roles.modes[0][..],
            &roles.modes[1],
            &[roles.token],
            roles.count.as_slice(),
        ];
        for (columns, rows) in columns
            .into_iter()
            .zip(self.blanks)
            .filter(|&(_, rows)| rows > 0)
        {
            let names = listed(header.names_of(columns), 5);
            reading.warn(
                WarningCode::BlankValues,
                format!("dropped {} with a blank in {names}", counted(rows, "row")),
            );
        }
        if self.draft.entries.nonzeros() == 0 {
            let blanks = reading.warnings.last().filter(|_| self.blanks != [0; 4]);
            let detail = match blanks {
                Some(last) => format!("no count left: {}: choose other columns", last.detail),
                None if table.sample().is_empty() => {
                    "no row below its header: choose a file with rows in it (with curl, use -F or --data-binary, as -d joins lines)"
                        .into()
                }
                None => "no count above zero: check the column of counts or of text".into(),
            };
            return Err(Fault::Content.because(format!("table has {detail}")));
        }
        self.draft.described = self.constants.finish(header);
        if roles.sample != Sample::Cell {
            let (draft, names) = (&mut self.draft, self.samples.labels());
            let described = draft.described.cells.iter().flatten();
            draft.described.ids = described
                .map(|[sample, _]| &names[*sample as usize])
                .collect();
            draft.described.is_by_cell = false;
            draft.move_samples(|[sample, _]| Some(self.cells[sample as usize]));
            draft.sample_names = names.clone();
            draft.are_only_numbered = roles.sample == Sample::Row;
            draft.are_apart = true;
        }
        Ok(self.draft)
    }
}

fn unnamed_count(column: &str) -> ReadError {
    Fault::Ambiguous.because(format!(
        "table: column {} could hold the counts: set {} to use it, or {} to count each row once",
        quoted(column),
        settings("count", [column]),
        settings("ignore", [column])
    ))
}
