//! Proposing which file plays which part, by what each holds.

mod look;

use foldhash::HashMap;
use serde::Serialize;
use utoipa::ToSchema;

use self::look::Look;
use crate::error::{Fault, ReadError, Result};
use crate::formats::file::{self, Content};
use crate::formats::matrix_market;
use crate::formats::profiles::base_name;
use crate::limits::Limits;
use crate::options::Options;
use crate::reading::{Purpose, Reading};
use crate::source::{FILES, Source, UNSORTED};
use crate::table::Table;

const TABLE: &str = FILES[0];
const METADATA: &str = FILES[1];
const TAXONOMY: &str = FILES[2];
const MEASUREMENTS: &str = FILES[3];
/// So many files of one type are one file a sample, even if no table lists them.
const MANY: usize = 6;
/// Each takes a pass over its rows.
const MOST_LOOKS: usize = 12;

/// A file, and the part that it seems to play.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct SortedFile {
    pub name: Option<String>,
    /// The form field to send it in. Null if it is of no use.
    pub field: Option<&'static str>,
    /// Why, for people.
    pub reason: String,
    /// Whether it could be all of the counts, as well as any of the others could.
    pub could_be_counts: bool,
}

/// One for each of the `files`, in order. Those that came in a field of their own keep it. Of two
/// that would play one part, the later is taken, since it is likely to be a correction.
pub fn sort_files(files: &[Source], limits: &Limits) -> Result<Vec<SortedFile>> {
    let as_sent = |file: &Source| SortedFile {
        name: file.file_name.clone(),
        field: Some(file.field).filter(|&field| field != UNSORTED),
        reason: "it was sent as that".into(),
        could_be_counts: false,
    };
    let mut sorter = Sorter {
        files,
        limits,
        sorted: files.iter().map(as_sent).collect(),
    };
    sorter.take_files_of_samples();
    sorter.take_the_others();
    limits.memory.verdict().map(|()| sorter.sorted)
}

struct Sorter<'a> {
    files: &'a [Source],
    limits: &'a Limits,
    sorted: Vec<SortedFile>,
}

impl Sorter<'_> {
    fn name(&self, at: usize) -> &str {
        base_name(self.files[at].file_name.as_deref().unwrap_or_default())
    }

    fn waiting(&self) -> Vec<usize> {
        let all = 0..self.files.len();
        all.filter(|&at| self.sorted[at].field.is_none()).collect()
    }

    fn has(&self, field: &str) -> bool {
        self.sorted.iter().any(|file| file.field == Some(field))
    }

    fn put(&mut self, at: usize, field: Option<&'static str>, reason: &str) {
        (self.sorted[at].field, self.sorted[at].reason) = (field, reason.into());
    }

    fn open(&self, at: usize) -> Result<Content> {
        let options = Options::default();
        let mut reading = Reading::new(&options, self.limits, Purpose::Fit)?;
        let source = self.files[at].clone().in_field(TABLE);
        Ok(file::open(source, &[], &mut reading)?.0)
    }

    /// They are the files of the commonest type, but for a table that lists them.
    fn take_files_of_samples(&mut self) {
        let waiting = self.waiting();
        if waiting.len() <= FILES.len() {
            return;
        }
        let mut by_type: HashMap<&str, Vec<usize>> = HashMap::default();
        for &at in &waiting {
            let ending = self.name(at).rsplit_once('.').map_or("", |(_, end)| end);
            by_type.entry(ending).or_default().push(at);
        }
        let alike = by_type.into_values().max_by_key(|own| (own.len(), own[0]));
        let alike = alike.unwrap_or_default();
        let mut names: Vec<&str> = alike.iter().map(|&at| self.name(at)).collect();
        names.sort_unstable();
        // A list is more likely to be of another type, and then the others need not be opened.
        let others = waiting.iter().filter(|at| alike.binary_search(at).is_err());
        let list = others.chain(&alike).copied().find(
            |&at| matches!(self.open(at), Ok(Content::Table(table)) if lists_files(&table, &names)),
        );
        if list.is_none() && alike.len() < MANY {
            return;
        }
        for at in alike.into_iter().filter(|&at| Some(at) != list) {
            self.put(at, Some(TABLE), "it is one of many files that are alike");
        }
        if let Some(at) = list.filter(|_| !self.has(METADATA)) {
            self.put(at, Some(METADATA), "it lists the other files");
        }
    }

    fn take_the_others(&mut self) {
        let (mut tables, mut unread) = (Vec::new(), Vec::new());
        for (count, at) in self.waiting().into_iter().rev().enumerate() {
            if count >= MOST_LOOKS {
                self.put(at, None, "there are too many files of different kinds");
            } else if matrix_market::is_named(self.name(at)) && !self.has(TABLE) {
                self.put(at, Some(TABLE), "it is a matrix");
            } else {
                match self.open(at).and_then(|own| Look::at(own, self.limits)) {
                    Ok(look) => tables.push((at, look)),
                    Err(error) => unread.push((at, error)),
                }
            }
        }
        let most = tables.iter().map(|(_, look)| look.signs_of_counts).max();
        for (at, look) in tables.iter().filter(|(_, look)| look.content.is_some()) {
            self.sorted[*at].could_be_counts =
                Some(look.signs_of_counts) == most && look.is_much_like_counts();
        }
        let is_matrix = |at: usize| {
            self.sorted[at].field == Some(TABLE) && matrix_market::is_named(self.name(at))
        };
        let mut counts = Look::default();
        if (0..self.files.len()).any(is_matrix) {
            self.take_lists_of_names(&mut tables, &mut unread);
        } else if !self.has(TABLE) {
            counts = self
                .take_counts(&mut tables, &mut unread)
                .unwrap_or_default();
        }
        // The samples' descriptions come first, so that a table of numbers can take their place.
        tables.sort_by_key(|(_, look)| (!look.describes_samples, !look.meets(&counts)));
        for (at, look) in tables {
            self.take_beside_counts(at, &look);
        }
        for (at, error) in unread {
            // An option such as `encoding` may be all that it lacks.
            let is_table = matches!(error.fault, Fault::Ambiguous | Fault::Option);
            let field = Some(METADATA).filter(|field| is_table && !self.has(field));
            self.put(at, field, cause(&error));
        }
    }

    /// A list with one column is not read as a table.
    fn take_lists_of_names(
        &mut self,
        tables: &mut Vec<(usize, Look)>,
        unread: &mut Vec<(usize, ReadError)>,
    ) {
        let mut lists = Vec::from_iter(unread.drain(..unread.len().min(2)).map(|(at, _)| at));
        tables.sort_by_key(|(_, look)| (look.describes_samples, look.columns.len()));
        let others = tables.iter().filter(|(_, look)| !look.describes_samples);
        let count = others.count().min(2 - lists.len());
        lists.extend(tables.drain(..count).map(|(at, _)| at));
        for at in lists {
            self.put(
                at,
                Some(TABLE),
                "it names the rows or the columns of the matrix",
            );
        }
    }

    /// Both lists run from the latest file.
    fn take_counts(
        &mut self,
        tables: &mut Vec<(usize, Look)>,
        unread: &mut Vec<(usize, ReadError)>,
    ) -> Option<Look> {
        let best = (0..tables.len())
            .rev()
            .max_by_key(|&at| tables[at].1.claim_to_be_counts());
        let is_sure = |&at: &usize| tables[at].1.content.is_some() || unread.is_empty();
        let Some(best) = best.filter(is_sure) else {
            // Its refusal then says what to do about it.
            if !unread.is_empty() {
                let (at, error) = unread.remove(0);
                self.put(at, Some(TABLE), cause(&error));
            }
            return None;
        };
        let (at, look) = tables.remove(best);
        let reason =
            (look.content).unwrap_or("no file looks like counts: add one, unless this has them");
        self.put(at, Some(TABLE), reason);
        let is_alike = |(_, other): &mut (usize, Look)| {
            !look.columns.is_empty() && other.columns == look.columns && other.is_like(&look)
        };
        let alike = Vec::from_iter(tables.extract_if(.., is_alike));
        let are_pieces = alike.iter().all(|(_, other)| other.goes_on_from(&look));
        for &(other, _) in &alike {
            self.put(other, Some(TABLE), "it has the same columns as the counts");
            for piece in [at, other] {
                self.sorted[piece].could_be_counts &= !are_pieces;
            }
        }
        Some(look)
    }

    fn take_beside_counts(&mut self, at: usize, look: &Look) {
        let (field, reason) = if look.is_surely_counts() {
            (TABLE, "it has counts")
        } else if look.has_lineages && !look.describes_samples && !look.is_grid {
            (TAXONOMY, "it has lineages")
        } else if look.is_all_numbers && (self.has(METADATA) || !look.describes_samples) {
            (MEASUREMENTS, "it has other numbers for the samples")
        } else {
            (METADATA, "it describes the samples")
        };
        match self.has(field) {
            true => self.put(at, None, "another file plays its part"),
            false => self.put(at, Some(field), reason),
        }
    }
}

/// Whether most values of some column are how the sorted `names` of files start.
fn lists_files(table: &dyn Table, names: &[&str]) -> bool {
    let starts_a_name = |text: &&String| {
        let next = names.get(names.partition_point(|name| *name < text.as_str()));
        let rest = next.and_then(|name| name.strip_prefix(text.as_str()));
        rest.is_some_and(|rest| !text.is_empty() && !rest.starts_with(char::is_alphanumeric))
    };
    (0..table.header().names.len()).any(|column| {
        let values: foldhash::HashSet<&String> =
            table.sample().iter().map(|row| &row[column]).collect();
        let found = values.into_iter().filter(starts_a_name).count();
        found > 1 && 2 * found > table.sample().len()
    })
}

/// Without its place, which is the field that the file was only tried in.
fn cause(error: &ReadError) -> &str {
    let detail = error.detail.strip_prefix(TABLE);
    detail.map_or(&error.detail, |rest| {
        rest.trim_start_matches([':', ',', ' '])
    })
}
