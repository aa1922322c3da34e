//! `.tns`: FROSTT's lines of indexes and a value, and the Tensor Toolbox's `sptensor` and `tensor`.

use std::io::{BufRead, BufReader};

use engine::phrase::{counted, quoted};
use engine::tensor::Tensor;
use engine::tensor::builder::Builder;
use engine::warning::WarningCode;

use crate::Reading;
use crate::draft::{build, numbered_modes};
use crate::error::{Fault, Result};
use crate::source::Source;

const TOOLBOX_KINDS: [&str; 5] = ["sptensor", "tensor", "ktensor", "ttensor", "matrix"];

fn has_content(line: &&str) -> bool {
    !line.is_empty() && !line.starts_with(['#', '%'])
}

/// Lines of numbers between spaces. With tabs they are a table, unless the file's name says
/// otherwise.
pub fn recognize(head: &[u8], source: &Source) -> bool {
    let text = String::from_utf8_lossy(head);
    let lines: Vec<&str> = text
        .split(['\n', '\r'])
        .map(str::trim)
        .filter(has_content)
        .take(3)
        .collect();
    let is_named = source
        .file_name
        .as_ref()
        .is_some_and(|name| name.contains(".tns"));
    let is_numbers = |line: &&str| {
        line.split_whitespace()
            .all(|word| word.parse::<f64>().is_ok())
            && (is_named || !line.contains('\t'))
    };
    match lines[..] {
        [kind, next, ..] if TOOLBOX_KINDS.contains(&kind) => is_numbers(&next),
        _ => {
            lines.iter().all(is_numbers)
                && lines
                    .iter()
                    .any(|line| line.split_whitespace().count() >= 3)
        }
    }
}

pub fn read(source: &Source, reading: &mut Reading) -> Result<Tensor> {
    reading.options.refuse_table_options("a .tns file")?;
    let mut file = BufReader::with_capacity(1 << 16, source.open()?);
    let mut parser = Parser::default();
    let mut offset = 0;
    let mut bytes = Vec::new();
    while file.read_until(b'\n', &mut bytes)? > 0 {
        for line in String::from_utf8_lossy(&bytes).split_inclusive('\r') {
            if has_content(&line.trim()) {
                let outcome = parser
                    .read_line(line.trim())
                    .and_then(|()| reading.limits.check_nonzeros(parser.entries.nonzeros()));
                let largest = parser
                    .shape
                    .unwrap_or(parser.largest)
                    .into_iter()
                    .fold(0, usize::max);
                outcome
                    .and_then(|()| reading.limits.check_labels(largest))
                    .map_err(|error| error.at(source.place(offset)))?;
            }
            offset += line.len() as u64;
        }
        bytes.clear();
    }
    let Parser {
        is_dense,
        shape,
        promised,
        values,
        largest,
        has_zero,
        mut entries,
        ..
    } = parser;
    if let Some(promised) = promised.filter(|&promised| promised != values) {
        let values = counted(values, "value");
        return Err(Fault::Content.because(format!(
            "table has {values} where its header says {promised}: export it again"
        )));
    }
    reading.read_as.layout = Some(if is_dense { "dense" } else { "sparse" }.into());
    let first = usize::from(!has_zero);
    let needed = largest.map(|largest| (largest + 1).saturating_sub(first));
    if let Some(shape) =
        shape.filter(|shape| needed.iter().zip(shape).any(|(needed, size)| needed > size))
    {
        return Err(Fault::Content.because(format!(
            "table has indexes up to {largest:?} from {first}, outside its shape {shape:?}: \
             correct either"
        )));
    }
    let modes = numbered_modes(shape.unwrap_or(needed), first, reading.limits)?;
    if has_zero {
        reading.warn(
            WarningCode::IndexesFromZero,
            "the file has an index of 0, so all its indexes were taken to start there",
        );
    } else {
        entries.move_samples(|cell| Some(cell.map(|index| index - 1)));
        entries.renumber_tokens(
            &(0..=largest[2] as u32)
                .map(|token| token.saturating_sub(1))
                .collect::<Vec<_>>(),
        );
    }
    build(entries, modes, false, reading)
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Expecting {
    #[default]
    Start,
    Order,
    Shape,
    Count,
    Entries,
}

#[derive(Default)]
struct Parser {
    expecting: Expecting,
    is_toolbox: bool,
    is_dense: bool,
    shape: Option<[usize; 3]>,
    /// How many values the header promises, and how many have come.
    promised: Option<usize>,
    values: usize,
    /// Indexes are kept as written until it is known where they start.
    largest: [usize; 3],
    has_zero: bool,
    entries: Builder,
}

fn wrong_order(modes: usize) -> crate::ReadError {
    Fault::Content.because(format!(
        "this is a tensor of {}: merge or drop modes to leave three, tokens last",
        counted(modes, "mode")
    ))
}

fn number(word: &str) -> Result<f64> {
    word.parse().map_err(|_| {
        Fault::Content.because(format!(
            "{} is not a number: write it with a decimal point",
            quoted(word)
        ))
    })
}

fn whole(word: &str) -> Result<usize> {
    word.parse::<u32>()
        .map(|index| index as usize)
        .or_else(|_| match number(word)? {
            index if index.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&index) => {
                Ok(index as usize)
            }
            _ => Err(Fault::Content.because(format!(
                "{} is not an index: for a table with such labels, set `delimiter=space`",
                quoted(word)
            ))),
        })
}

impl Parser {
    fn read_line(&mut self, line: &str) -> Result<()> {
        let words: Vec<&str> = line.split_whitespace().collect();
        self.expecting = match (self.expecting, &words[..]) {
            (Expecting::Start, ["sptensor" | "tensor"]) => {
                self.is_toolbox = true;
                self.is_dense = line == "tensor";
                Expecting::Order
            }
            (Expecting::Start, [kind]) if TOOLBOX_KINDS.contains(kind) => {
                return Err(Fault::Content.because(format!(
                    "a {kind} is a model or a matrix, not counts: export a tensor or an sptensor"
                )));
            }
            // FROSTT's extended form starts with the order and the number of values.
            (Expecting::Start | Expecting::Order, [order] | [order, _]) => {
                self.promised = words.get(1).copied().map(whole).transpose()?;
                match whole(order)? {
                    3 => Expecting::Shape,
                    modes => return Err(wrong_order(modes)),
                }
            }
            (Expecting::Shape, &[n1, n2, tokens]) => {
                let shape = *self.shape.insert([whole(n1)?, whole(n2)?, whole(tokens)?]);
                self.promised = if self.is_dense {
                    Some(shape.into_iter().fold(1, usize::saturating_mul))
                } else {
                    self.promised
                };
                if self.is_toolbox && !self.is_dense {
                    Expecting::Count
                } else {
                    Expecting::Entries
                }
            }
            (Expecting::Count, [count]) => {
                self.promised = Some(whole(count)?);
                Expecting::Entries
            }
            (Expecting::Entries, _) if self.is_dense => words
                .iter()
                .try_for_each(|word| self.push_next(number(word)?))
                .map(|()| Expecting::Entries)?,
            (Expecting::Start | Expecting::Entries, &[i, j, token, value]) => self
                .push([whole(i)?, whole(j)?, whole(token)?], number(value)?)
                .map(|()| Expecting::Entries)?,
            (Expecting::Start, _) => return Err(wrong_order(words.len().saturating_sub(1))),
            _ => {
                return Err(Fault::Content.because(format!(
                    "{} does not belong here: each entry is three indexes and a value",
                    quoted(line)
                )));
            }
        };
        Ok(())
    }

    /// Dense values come with the first index running fastest.
    fn push_next(&mut self, value: f64) -> Result<()> {
        let at = self.values;
        let [n1, n2, _] = self.shape.unwrap_or_default();
        if Some(at) >= self.promised {
            return Err(Fault::Content
                .because("there are more values than the shape holds: export the tensor again"));
        }
        self.push([at % n1 + 1, at / n1 % n2 + 1, at / n1 / n2 + 1], value)
    }

    fn push(&mut self, index: [usize; 3], value: f64) -> Result<()> {
        self.values += 1;
        self.has_zero |= index.contains(&0);
        self.largest = std::array::from_fn(|axis| self.largest[axis].max(index[axis]));
        Ok(self
            .entries
            .push([index[0] as u32, index[1] as u32], index[2] as u32, value)?)
    }
}
