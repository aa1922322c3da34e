//! `.tns`: FROSTT's lines of indexes and a value, and the Tensor Toolbox's `sptensor` and `tensor`.

use std::io::BufRead;

use engine::TensorError;
use engine::data::builder::Builder;
use engine::phrase::{counted, quoted};
use engine::warning::WarningCode;

use super::array::Array;
use super::axes::{Axes, advance};
use crate::error::{Fault, Result};
use crate::options::Options;
use crate::reading::Reading;
use crate::source::Source;

const TOOLBOX_KINDS: [&str; 5] = ["sptensor", "tensor", "ktensor", "ttensor", "matrix"];

fn has_content(line: &&str) -> bool {
    !line.is_empty() && !line.starts_with(['#', '%'])
}

pub fn is_named(source: &Source) -> bool {
    source
        .file_name
        .as_ref()
        .is_some_and(|name| name.contains(".tns"))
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
    let is_numbers = |line: &&str| {
        line.split_whitespace()
            .all(|word| word.parse::<f64>().is_ok())
            && (is_named(source) || !line.contains('\t'))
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

pub fn read(source: &Source, reading: &mut Reading) -> Result<Array> {
    reading.options.refuse_all_but_axes("a .tns file")?;
    let mut file = reading.limits.memory.by_line(source.open()?);
    let mut parser = Parser::default();
    let mut offset = 0;
    let mut bytes = Vec::new();
    while file.read_until(b'\n', &mut bytes)? > 0 {
        for line in String::from_utf8_lossy(&bytes).split_inclusive('\r') {
            if has_content(&line.trim()) {
                let outcome = parser
                    .read_line(line.trim(), reading.options)
                    .and_then(|()| reading.limits.check_entries(&parser.entries));
                let sizes = parser.shape.as_ref().unwrap_or(&parser.largest);
                outcome
                    .and_then(|()| reading.limits.check_shape(sizes))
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
        axes,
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
    let needed: Vec<usize> = largest
        .iter()
        .map(|largest| (largest + 1).saturating_sub(first))
        .collect();
    if let Some(shape) = shape.as_ref().filter(|shape| {
        needed
            .iter()
            .zip(*shape)
            .any(|(needed, size)| needed > size)
    }) {
        return Err(Fault::Content.because(format!(
            "table has indexes up to {largest:?} from {first}, outside its shape {shape:?}: \
             correct either"
        )));
    }
    let axes = axes.ok_or(TensorError::Empty)?;
    let modes = axes.finish(&mut entries, &shape.unwrap_or(needed), first, reading)?;
    if has_zero {
        reading.warn(
            WarningCode::IndexesFromZero,
            "the file has an index of 0, so all its indexes were taken to start there",
        );
    }
    Ok(Array::unnamed(entries, modes))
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
    /// Once the number of modes is known.
    axes: Option<Axes>,
    shape: Option<Vec<usize>>,
    /// How many values the header promises, and how many have come.
    promised: Option<usize>,
    values: usize,
    /// Indexes are kept as written until it is known where they start.
    largest: Vec<usize>,
    /// That of the latest entry.
    index: Vec<usize>,
    /// In a dense tensor, that of the next, from 0.
    next: Vec<usize>,
    has_zero: bool,
    entries: Builder,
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
    fn read_line(&mut self, line: &str, options: &Options) -> Result<()> {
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
                self.set_order(whole(order)?, options)?;
                Expecting::Shape
            }
            (Expecting::Shape, sizes) if sizes.len() == self.index.len() => {
                let shape = self
                    .shape
                    .insert(sizes.iter().copied().map(whole).collect::<Result<_>>()?);
                if self.is_dense {
                    self.promised = Some(shape.iter().copied().fold(1, usize::saturating_mul));
                }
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
            (Expecting::Start, [indexes @ .., value]) => {
                self.set_order(indexes.len(), options)?;
                self.push_written(indexes, value)
                    .map(|()| Expecting::Entries)?
            }
            (Expecting::Entries, [indexes @ .., value]) if indexes.len() == self.index.len() => {
                self.push_written(indexes, value)
                    .map(|()| Expecting::Entries)?
            }
            _ => {
                return Err(Fault::Content.because(format!(
                    "{} does not belong here: each entry is {} indexes and a value",
                    quoted(line),
                    self.index.len().max(3)
                )));
            }
        };
        Ok(())
    }

    fn set_order(&mut self, order: usize, options: &Options) -> Result<()> {
        self.axes = Some(Axes::named(order, options)?);
        [self.largest, self.index, self.next] = [(); 3].map(|()| vec![0; order]);
        Ok(())
    }

    fn push_written(&mut self, indexes: &[&str], value: &str) -> Result<()> {
        for (index, word) in self.index.iter_mut().zip(indexes) {
            *index = whole(word)?;
        }
        self.push(number(value)?)
    }

    /// Dense values come with the first index running fastest.
    fn push_next(&mut self, value: f64) -> Result<()> {
        if Some(self.values) >= self.promised {
            return Err(Fault::Content
                .because("there are more values than the shape holds: export the tensor again"));
        }
        self.index
            .iter_mut()
            .zip(&self.next)
            .for_each(|(index, next)| *index = next + 1);
        advance(
            &mut self.next,
            self.shape.as_deref().unwrap_or_default(),
            true,
        );
        self.push(value)
    }

    fn push(&mut self, value: f64) -> Result<()> {
        self.values += 1;
        self.has_zero |= self.index.contains(&0);
        self.largest
            .iter_mut()
            .zip(&self.index)
            .for_each(|(largest, &index)| *largest = index.max(*largest));
        self.axes.as_mut().map_or(Ok(()), |axes| {
            axes.push(&mut self.entries, &self.index, value)
        })
    }
}
