//! Adding new rows to a tensor, so that it is as if all had come together.

use engine::data::covariates::Column;
use engine::data::measurements::Measurements;
use engine::data::{Labels, Mode};
use engine::phrase::{counted, listed, named, quoted};
use engine::warning::WarningCode;
use engine::{Tensor, Warning};
use foldhash::{HashMap, HashSet};
use jiff::civil::Date;
use ndarray::Array2;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{arrange, filtered, spellings};
use crate::error::{Fault, Result};
use crate::layouts::covariates::Described;
use crate::layouts::draft::Draft;
use crate::limits::Limits;
use crate::options::Options;
use crate::provenance::ReadAs;
use crate::reading::{Purpose, Reading};
use crate::table::{Categories, PART_SEPARATOR};
use crate::{Data, Parsed};

/// What to do with a cell that both the earlier rows and the new ones have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Repeated {
    /// The new counts take its place.
    Replace,
    /// They are added to it.
    Add,
}

/// A stored tensor, before its filters.
pub struct Earlier {
    pub data: Data,
    pub read_as: ReadAs,
    pub warnings: Vec<Warning>,
}

impl Earlier {
    /// Where its runs of days began, if it has any.
    pub(crate) fn first_day(&self) -> Option<Date> {
        let mode = &self.data.tensor.modes()[1];
        let times = mode.parts.last().map_or(mode, |part| &part.mode);
        times.labels.iter().next()?.parse().ok()
    }

    /// Whether the filters dropped some rows of a tensor with these `warnings`.
    pub fn was_filtered(warnings: &[Warning]) -> bool {
        warnings.iter().any(is_of_a_filter)
    }
}

fn is_of_a_filter(warning: &Warning) -> bool {
    use WarningCode::{CellsDropped, SubjectsDropped, TokensDropped};
    [TokensDropped, CellsDropped, SubjectsDropped]
        .iter()
        .any(|code| named(code) == warning.code)
        && !warning.detail.starts_with("`drop_tokens`")
}

fn row_number(name: &str) -> Option<usize> {
    name.strip_prefix("row ")?.parse().ok()
}

/// The names of a mode's columns, and each label as a draft has it.
fn keys_of(mode: &Mode) -> (Vec<String>, Vec<String>) {
    if mode.parts.is_empty() {
        return (
            vec![mode.name.clone()],
            mode.labels.iter().map(str::to_owned).collect(),
        );
    }
    let key = |label: usize| {
        let texts = mode
            .parts
            .iter()
            .map(|part| &part.mode.labels[part.of_label[label] as usize]);
        texts.collect::<Vec<_>>().join(&PART_SEPARATOR.to_string())
    };
    (
        mode.parts
            .iter()
            .map(|part| part.mode.name.clone())
            .collect(),
        (0..mode.labels.len()).map(key).collect(),
    )
}

fn refuse_unlike(old: &Tensor, new: &Tensor) -> Result<()> {
    let known: HashSet<&str> = old.modes()[2].labels.iter().collect();
    let is_known: Vec<bool> = new.modes()[2]
        .labels
        .iter()
        .map(|token| known.contains(token))
        .collect();
    let shared: f64 = new
        .entries()
        .map(|([_, _, token], value)| value * f64::from(is_known[token]))
        .sum();
    let other_mode = (0..2).find(|&axis| {
        let [old, new] = [old, new].map(|tensor| &tensor.modes()[axis]);
        old.parts.len() != new.parts.len() || old.is_absent() != new.is_absent()
    });
    let [theirs, ours] = [old, new].map(|tensor| listed(tensor.modes()[2].labels.iter(), 3));
    let detail = if let Some(axis) = other_mode {
        format!(
            "mode {} of the tensor is {}, and of the new rows {}: name the same columns",
            axis + 1,
            quoted(&old.modes()[axis].name),
            quoted(&new.modes()[axis].name)
        )
    } else if old.values_are() != new.values_are() {
        format!(
            "the tensor holds {}, and the new rows {}: send the same, or set `values_are`",
            named(&old.values_are()),
            named(&new.values_are())
        )
    } else if 2.0 * shared < new.total() {
        format!(
            "most of the new counts are of tokens that the tensor lacks. It has {theirs}, and they have {ours}: name them alike, and send any `taxonomy` again"
        )
    } else {
        return Ok(());
    };
    Err(Fault::Content.because(detail))
}

/// The samples of both sides, one after the other.
#[derive(Default)]
struct Samples {
    draft: Draft,
    cells: Vec<[u32; 2]>,
    /// Empty ones, unless they stay apart.
    names: Labels,
    /// Rows that have no other name go on from this number.
    last_row: usize,
}

impl Samples {
    fn add(
        &mut self,
        Data {
            tensor, covariates, ..
        }: &Data,
        limits: &Limits,
    ) -> Result<()> {
        let before = self.last_row;
        let mut renumbered = |name: &str| match row_number(name) {
            Some(number) => {
                self.last_row = self.last_row.max(before.saturating_add(number));
                format!("row {}", before.saturating_add(number))
            }
            None => name.to_owned(),
        };
        let mut indexes = Vec::new();
        for (axis, mode) in tensor.modes().iter().enumerate() {
            let keys = keys_of(mode)
                .1
                .into_iter()
                .map(|key| if axis == 0 { renumbered(&key) } else { key });
            let own = keys.map(|key| self.draft.labels[axis].intern(&key, limits));
            indexes.push(own.collect::<Result<Vec<u32>>>()?);
        }
        for (position, cell) in tensor.cells().iter().enumerate() {
            for at in cell.span() {
                let token = indexes[2][tensor.tokens()[at] as usize];
                self.draft.push(
                    [self.cells.len() as u32, 0],
                    token,
                    tensor.values()[at],
                    limits,
                )?;
            }
            self.cells
                .push([0, 1].map(|axis| indexes[axis][cell.index(axis)]));
            self.names.push(&renumbered(
                tensor.sample_name(position).unwrap_or_default(),
            ));
        }
        let places = [0, 1].map(|axis| {
            tensor.modes()[axis]
                .labels
                .iter()
                .zip(indexes[axis].iter().copied())
                .collect::<HashMap<_, _>>()
        });
        let described = &mut self.draft.described;
        for row in 0..covariates.len() {
            described.ids.push(&renumbered(&covariates.ids[row]));
            let [first, second] =
                [0, 1].map(|axis| places[axis].get(&covariates.cells[axis][row]).copied());
            described.cells.push(first.zip(second).map(Into::into));
        }
        Ok(())
    }
}

/// Every covariate of either side, with blanks where the other lacks it.
fn columns_of(sides: [&Data; 2], described: &mut Described, reading: &mut Reading) -> Result<()> {
    let tables = sides.map(|side| &side.covariates);
    let added = tables[1]
        .names
        .iter()
        .filter(|name| !tables[0].names.contains(name));
    for name in tables[0].names.iter().chain(added) {
        let values = tables.into_iter().flat_map(|table| {
            let own = table.names.iter().position(|own| own == name);
            (0..table.len()).map(move |row| own.map_or("", |at| &table.columns[at][row]))
        });
        let column: Column = values.collect();
        reading
            .limits
            .memory
            .add(3 * column.bytes_in_memory() as u64)?;
        described.columns.push((name.clone(), column));
    }
    let measured: HashSet<&str> = sides[1].measurements.names.iter().collect();
    let lacking = (tables[0]
        .names
        .iter()
        .filter(|name| !tables[1].names.contains(name))
        .map(String::as_str))
    .chain(
        sides[0]
            .measurements
            .names
            .iter()
            .filter(|name| !measured.contains(name)),
    );
    match listed(lacking, 5) {
        none if none.is_empty() => {}
        some => reading.warn(
            WarningCode::BlankValues,
            format!("the new rows lack {some}, which are blank in their new samples"),
        ),
    }
    Ok(())
}

/// A row for each of so many `cells`, from the `rows` that the samples of both `sides` go to. A new
/// value takes the place of an earlier one.
fn measurements_of(
    sides: [&Data; 2],
    rows: &[Option<usize>],
    cells: usize,
    limits: &Limits,
) -> Result<Measurements> {
    let (mut names, mut places) = (Labels::default(), HashMap::default());
    for name in sides.iter().flat_map(|side| side.measurements.names.iter()) {
        places.entry(name).or_insert_with(|| {
            names.push(name);
            names.len() - 1
        });
    }
    if names.is_empty() {
        return Ok(Measurements::default());
    }
    limits.memory.add(8 * (cells * names.len()) as u64)?;
    let mut values = Array2::from_elem((cells, names.len()), f64::NAN);
    for (side, first) in sides.into_iter().zip([0, sides[0].tensor.observed_cells()]) {
        for ((sample, column), &value) in side.measurements.values.indexed_iter() {
            if let Some(row) = rows[first + sample].filter(|_| !value.is_nan()) {
                values[[row, places[&side.measurements.names[column]]]] = value;
            }
        }
    }
    Ok(Measurements { names, values })
}

/// The `new` rows were read with the `options`, but for the filters.
pub fn joined(
    earlier: Earlier,
    new: Parsed,
    repeated: Option<Repeated>,
    options: &Options,
    limits: &Limits,
) -> Result<Parsed> {
    let Parsed {
        tensor,
        covariates,
        measurements,
        name,
        mut warnings,
        ..
    } = new;
    let sides @ [old, new] = [
        &earlier.data,
        &Data {
            tensor,
            covariates,
            measurements,
        },
    ];
    refuse_unlike(&old.tensor, &new.tensor)?;
    // The labels are bins already.
    let options = &Options {
        mode2_bin: None,
        ..options.clone()
    };
    let reading = &mut Reading::new(options, limits, Purpose::Fit)?;
    let mut samples = Samples::default();
    sides
        .iter()
        .try_for_each(|side| samples.add(side, limits))?;
    let Samples {
        mut draft,
        cells,
        names,
        ..
    } = samples;
    draft
        .entries
        .move_samples(|[sample, _]| Some(cells[sample as usize]));
    draft.columns = earlier.read_as.columns.clone().unwrap_or_default();
    [draft.columns.mode1, draft.columns.mode2] =
        [0, 1].map(|axis| keys_of(&old.tensor.modes()[axis]).0);
    for (name, levels) in sides.iter().flat_map(|side| &side.covariates.categories) {
        let ordered = old.tensor.modes()[1].is_ordered;
        let known = &mut draft
            .declared
            .entry(name.clone())
            .or_insert(Categories {
                levels: Vec::new(),
                ordered,
            })
            .levels;
        let added: Vec<String> = levels
            .iter()
            .filter(|level| !known.contains(level))
            .cloned()
            .collect();
        known.extend(added);
    }
    columns_of(sides, &mut draft.described, reading)?;
    spellings::reconcile(&mut draft, reading)?;

    let is_replaced = replaced(
        &draft,
        &names,
        old.tensor.observed_cells(),
        repeated,
        reading,
    )?;
    // A correction of the counts keeps the measurements, and the covariates unless it has its own.
    let last: HashMap<_, usize> = keys_in(&draft, &names).zip(0..).collect();
    let heirs: Vec<usize> = (keys_in(&draft, &names).zip(&is_replaced).zip(0..))
        .map(|((key, &is_replaced), at)| if is_replaced { last[&key] } else { at })
        .collect();
    let gone: HashSet<_> = keys_in(&draft, &names)
        .zip(&is_replaced)
        .filter(|(_, is)| **is && !new.covariates.names.is_empty())
        .map(|(key, _)| key)
        .collect();
    for (row, cell) in draft
        .described
        .cells
        .iter_mut()
        .enumerate()
        .take(old.covariates.len())
    {
        cell.take_if(|cell| {
            ["", &draft.described.ids[row]]
                .iter()
                .any(|id| gone.contains(&(Some(*cell), *id)))
        });
    }
    draft.entries.rewrite(|entry| {
        (!is_replaced[entry.sample as usize]).then_some((entry.token, entry.value))
    });

    let (mut modes, covariates, _) = arrange(&mut draft, reading)?;
    modes[2].name.clone_from(&old.tensor.modes()[2].name);
    let places: Vec<_> = draft.entries.origins().map(|(_, cell)| cell).collect();
    if !old.tensor.sample_names().is_empty() {
        draft.entries.keep_apart(names.clone());
    }
    let tensor = draft
        .entries
        .finish(modes, Some(old.tensor.values_are()))?
        .tensor;
    let positions: HashMap<_, usize> = (tensor.cells().iter().enumerate())
        .map(|(at, cell)| ((cell.at, tensor.sample_name(at).unwrap_or_default()), at))
        .collect();
    let row = |(cell, name): (Option<[u32; 2]>, &str)| positions.get(&(cell?, name)).copied();
    let rows: Vec<_> = places.into_iter().zip(names.iter()).map(row).collect();
    let rows: Vec<_> = heirs.into_iter().map(|heir| rows[heir]).collect();
    let measurements = measurements_of(sides, &rows, tensor.observed_cells(), limits)?;

    let parsed = filtered(tensor, covariates, measurements, reading)?;
    warnings.append(&mut reading.warnings);
    let mut all = earlier.warnings;
    all.retain(|warning| !is_of_a_filter(warning) && !warnings.contains(warning));
    all.extend(warnings);
    Ok(Parsed {
        name,
        read_as: earlier.read_as,
        warnings: all,
        ..parsed
    })
}

/// What tells each sample from the others. A row's number does not, since each file has its own.
fn keys_in<'a>(
    draft: &Draft,
    names: &'a Labels,
) -> impl Iterator<Item = (Option<[u32; 2]>, &'a str)> {
    let names = names
        .iter()
        .map(|name| row_number(name).map_or(name, |_| ""));
    draft.entries.origins().map(|(_, cell)| cell).zip(names)
}

/// Whether each sample gives way to a new one. The first so many are `old`.
fn replaced(
    draft: &Draft,
    names: &Labels,
    old: usize,
    repeated: Option<Repeated>,
    reading: &mut Reading,
) -> Result<Vec<bool>> {
    let new: HashSet<_> = keys_in(draft, names).skip(old).collect();
    let mut twice: Vec<_> = keys_in(draft, names)
        .take(old)
        .filter(|key| new.contains(key))
        .collect();
    twice.dedup();
    let shown = twice.iter().filter_map(|&(cell, name)| {
        let labels = cell?
            .into_iter()
            .zip(&draft.labels)
            .map(|(label, all)| &all.labels()[label as usize]);
        let texts: Vec<&str> = labels
            .chain(Some(name).filter(|name| !name.is_empty()))
            .collect();
        Some(texts.join(", ").replace(PART_SEPARATOR, ", "))
    });
    let which = format!(
        "{} that the tensor has already: {}",
        counted(twice.len(), "sample"),
        listed(shown, 3)
    );
    match repeated {
        _ if twice.is_empty() => {}
        Some(Repeated::Replace) => {
            reading.warn(WarningCode::RepeatedKeys, format!("replaced {which}"))
        }
        Some(Repeated::Add) => reading.warn(WarningCode::RepeatedKeys, format!("added to {which}")),
        None => {
            return Err(Fault::Ambiguous.because(format!(
                "the new rows have {which}. Set `repeated=replace` if they are corrections, or `repeated=add` if they are more counts"
            )));
        }
    }
    let gives_way =
        |(at, key)| at < old && repeated == Some(Repeated::Replace) && new.contains(&key);
    Ok(keys_in(draft, names).enumerate().map(gives_way).collect())
}
