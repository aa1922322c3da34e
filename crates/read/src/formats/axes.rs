//! Arrays of three or more axes: which of them make mode 1, mode 2 and the tokens.

use engine::data::axes::MOST_PARTS;
use engine::data::builder::Builder;
use engine::data::parts::{JOINT, mode_of};
use engine::data::{DEFAULT_MODE_NAMES, Labels, Mode, Part};
use engine::phrase::{counted, quoted};
use engine::warning::WarningCode;

use crate::error::{Fault, ReadError, Result};
use crate::options::Options;
use crate::reading::Reading;

/// The indexes along the axes of one mode.
type Key = [u32; MOST_PARTS];

pub struct Axes {
    /// For each mode its axes, from 0, with their names.
    roles: [Vec<(usize, String)>; 3],
    /// For a mode of several axes, the combinations so far, numbered as they came.
    seen: [foldhash::HashMap<Key, u32>; 2],
    are_from_zero: bool,
}

impl Axes {
    /// For an array with `order` axes. Three need no options, and the tokens are the axis left
    /// over.
    pub fn named(order: usize, options: &Options) -> Result<Self> {
        let fields = [&options.mode1[..], &options.mode2, options.token.as_slice()];
        let mut roles: [Vec<(usize, Option<&str>)>; 3] = Default::default();
        for ((role, texts), field) in roles.iter_mut().zip(fields).zip(DEFAULT_MODE_NAMES) {
            let texts = texts.iter().flat_map(|text| text.split(','));
            *role = texts
                .map(|text| read_axis(text, field))
                .collect::<Result<_>>()?;
        }
        if order == 3 && roles.iter().all(Vec::is_empty) {
            roles = [1, 2, 3].map(|axis| vec![(axis, None)]);
        }
        let given: Vec<usize> = roles.iter().flatten().map(|&(axis, _)| axis).collect();
        let first = usize::from(!given.contains(&0));
        if roles[2].is_empty() {
            let left = (first..first + order).filter(|axis| !given.contains(axis));
            roles[2] = left.take(2).map(|axis| (axis, None)).collect();
        }
        let mut all: Vec<usize> = roles.iter().flatten().map(|&(axis, _)| axis).collect();
        all.sort_unstable();
        let is_sound = |role: &Vec<_>| (1..=MOST_PARTS).contains(&role.len());
        if !all.into_iter().eq(first..first + order)
            || !roles.iter().all(is_sound)
            || roles[2].len() > 1
        {
            return Err(how_to_name(order));
        }
        for role in &roles {
            let names: Vec<&str> = role.iter().filter_map(|&(_, name)| name).collect();
            if let Some(at) = (1..names.len()).find(|&at| names[..at].contains(&names[at])) {
                return Err(Fault::Option.because(format!(
                    "two axes are named {}: rename one",
                    quoted(names[at])
                )));
            }
        }
        let with_names = |mode: usize| {
            let name = |&(axis, name): &(usize, Option<&str>)| {
                let default = || match roles[mode].len() {
                    1 => DEFAULT_MODE_NAMES[mode].into(),
                    _ => format!("axis{axis}"),
                };
                (axis - first, name.map_or_else(default, str::to_owned))
            };
            roles[mode].iter().map(name).collect()
        };
        Ok(Self {
            roles: [0, 1, 2].map(with_names),
            seen: Default::default(),
            are_from_zero: first == 0,
        })
    }

    /// The axis of the tokens.
    pub fn of_tokens(&self) -> usize {
        self.roles[2][0].0
    }

    /// Adds the entry at an `index` of the array.
    #[inline]
    pub fn push(&mut self, entries: &mut Builder, index: &[usize], value: f64) -> Result<()> {
        // A combination without counts gets no label, as in a table.
        let cell = [0, 1].map(|mode| match &self.roles[mode][..] {
            [(axis, _)] => index[*axis] as u32,
            _ if value == 0.0 => 0,
            several => {
                let key = std::array::from_fn(|at| {
                    several.get(at).map_or(0, |(axis, _)| index[*axis] as u32)
                });
                let next = self.seen[mode].len() as u32;
                *self.seen[mode].entry(key).or_insert(next)
            }
        });
        Ok(entries.push(cell, index[self.of_tokens()] as u32, value)?)
    }

    /// The modes, labelled by their indexes. Those started at `first`, and are moved to start at 0.
    pub fn finish(
        self,
        entries: &mut Builder,
        shape: &[usize],
        first: usize,
        reading: &mut Reading,
    ) -> Result<[Mode; 3]> {
        if self.are_from_zero {
            let detail = "the options name an axis 0, so all the axes were counted from there";
            reading.warn(WarningCode::IndexesFromZero, detail);
        }
        reading.limits.check_shape(shape)?;
        self.roles
            .iter()
            .flatten()
            .try_for_each(|(_, name)| reading.limits.check_label(name))?;
        let numbered = |axis: usize| {
            (first..first + shape[axis])
                .map(|index| index.to_string())
                .collect::<Labels>()
        };
        let mut places: [Vec<u32>; 2] = Default::default();
        let mut of_mode = |mode: usize| -> Result<Mode> {
            let roles = &self.roles[mode];
            if let [(axis, name)] = &roles[..] {
                return Ok(mode_of(name.clone(), numbered(*axis), Vec::new()));
            }
            let mut keys: Vec<(&Key, &u32)> = self.seen[mode].iter().collect();
            reading.limits.check_labels(keys.len())?;
            reading.limits.memory.add(100 * keys.len() as u64)?;
            keys.sort_unstable();
            places[mode] = vec![0; keys.len()];
            keys.iter()
                .zip(0..)
                .for_each(|(&(_, &old), new)| places[mode][old as usize] = new);
            let spelled = |(key, _): &(&Key, &u32)| {
                key[..roles.len()]
                    .iter()
                    .map(u32::to_string)
                    .collect::<Vec<_>>()
                    .join(JOINT)
            };
            let part = |(at, (axis, name)): (usize, &(usize, String))| {
                Part::new(
                    name,
                    &numbered(*axis),
                    keys.iter().map(|(key, _)| key[at] as usize - first),
                )
            };
            let names: Vec<&str> = roles.iter().map(|(_, name)| &name[..]).collect();
            Ok(mode_of(
                names.join(JOINT),
                keys.iter().map(spelled).collect(),
                roles.iter().enumerate().map(part).collect(),
            ))
        };
        let modes = [of_mode(0)?, of_mode(1)?, of_mode(2)?];
        if first > 0 || places.iter().any(|places| !places.is_empty()) {
            let moved = |mode: usize, index: u32| match places[mode].get(index as usize) {
                Some(&place) => place,
                None => index.saturating_sub(first as u32),
            };
            entries.move_samples(|[i, j]| Some([moved(0, i), moved(1, j)]));
        }
        if first > 0 {
            let tokens = 0..=shape[self.of_tokens()] as u32;
            entries.renumber_tokens(
                &tokens
                    .map(|token| token.saturating_sub(1))
                    .collect::<Vec<_>>(),
            );
        }
        Ok(modes)
    }
}

/// Moves an index from 0 on to the next entry of a dense array.
#[inline]
pub fn advance(index: &mut [usize], shape: &[usize], is_first_fastest: bool) {
    for turn in 0..shape.len() {
        let axis = if is_first_fastest {
            turn
        } else {
            shape.len() - 1 - turn
        };
        index[axis] += 1;
        if index[axis] < shape[axis] {
            return;
        }
        index[axis] = 0;
    }
}

/// Whether an option names axes, and not a column.
pub fn is_axis(text: &str) -> bool {
    text.split(',').all(|one| read_axis(one, "").is_ok())
}

/// `2`, or `2:site` with a name for it.
fn read_axis<'a>(text: &'a str, field: &str) -> Result<(usize, Option<&'a str>)> {
    let (number, name) = text.split_once(':').unwrap_or((text, ""));
    let number = number.trim().parse().map_err(|_| {
        Fault::Option.because(format!(
            "`{field}`: an array has no column {}: give the number of an axis, such as `2`, or \
             `2:site` to name it too",
            quoted(text)
        ))
    })?;
    Ok((number, Some(name.trim()).filter(|name| !name.is_empty())))
}

fn how_to_name(order: usize) -> ReadError {
    let modes = counted(order, "mode");
    let most = 2 * MOST_PARTS + 1;
    if !(3..=most).contains(&order) {
        return Fault::Content.because(format!(
            "this is a tensor of {modes}: reshape it to have from 3 to {most}, tokens last"
        ));
    }
    let split = (order - 2).min(MOST_PARTS);
    let numbers = |axes: std::ops::Range<usize>| {
        axes.map(|axis| axis.to_string())
            .collect::<Vec<_>>()
            .join(",")
    };
    Fault::Content.because(format!(
        "this is a tensor of {modes}: name each axis but that of the tokens once, counting from 1, \
         as in `mode1={}` and `mode2={}`, with up to {MOST_PARTS} in a mode",
        numbers(1..split + 1),
        numbers(split + 1..order)
    ))
}

#[cfg(test)]
mod tests {

    use crate::tests::{codes, entries, upload};

    const FOUR: &str = "2 1 1 1 5\n1 2 1 2 7\n1 1 3 1 1\n1 2 3 2 4\n";

    /// A dense array of 2 x 2 x 1 x 2 bytes, in C's order or in Fortran's.
    fn npy(is_fortran: bool, values: [u8; 8]) -> Vec<u8> {
        let order = if is_fortran { "True" } else { "False" };
        let header =
            format!("{{'descr': '|u1', 'fortran_order': {order}, 'shape': (2, 2, 1, 2), }}\n");
        [
            b"\x93NUMPY\x01\x00",
            &[header.len() as u8, 0][..],
            header.as_bytes(),
            &values,
        ]
        .concat()
    }

    #[test]
    fn the_named_axes_are_combined_in_the_order_given() {
        for (options, expected) in [
            (
                "mode1=1,2&mode2=3",
                "1 / 1|3|1=1 1 / 2|1|2=7 1 / 2|3|2=4 2 / 1|1|1=5",
            ),
            (
                "mode1=2&mode1=1&mode2=3",
                "1 / 1|3|1=1 1 / 2|1|1=5 2 / 1|1|2=7 2 / 1|3|2=4",
            ),
            (
                "mode1=4&mode2=2,3",
                "1|1 / 1|2=5 1|1 / 3|1=1 2|2 / 1|1=7 2|2 / 3|1=4",
            ),
        ] {
            assert_eq!(
                entries(&upload(FOUR, options).unwrap()),
                expected,
                "{options}"
            );
        }
    }

    #[test]
    fn axes_can_have_names_and_be_counted_from_zero() {
        let read = upload(FOUR, "mode1=0:subject,1:site&mode2=2:day").unwrap();
        let modes = read.tensor.modes();
        let parts: Vec<&str> = modes[0]
            .parts
            .iter()
            .map(|part| &part.mode.name[..])
            .collect();
        assert_eq!(
            (parts, &modes[1].name[..]),
            (vec!["subject", "site"], "day")
        );
        assert_eq!(
            entries(&read),
            entries(&upload(FOUR, "mode1=1,2&mode2=3").unwrap())
        );
        assert!(codes(&read).contains(&"indexes_from_zero"));
    }

    #[test]
    fn a_dense_array_reads_the_same_in_either_order_and_empty_pairs_get_no_label() {
        for array in [
            npy(false, [1, 2, 0, 0, 3, 4, 0, 5]),
            npy(true, [1, 3, 0, 0, 2, 4, 0, 5]),
        ] {
            let read = upload(array, "mode1=1,2&mode2=3").unwrap();
            assert_eq!(
                entries(&read),
                "0 / 0|0|0=1 0 / 0|0|1=2 1 / 0|0|0=3 1 / 0|0|1=4 1 / 1|0|1=5"
            );
            assert_eq!(read.tensor.shape(), [3, 1, 2]);
        }
    }

    #[test]
    fn the_time_must_be_the_last_of_several_numbered_parts() {
        let refusal = upload(FOUR, "mode1=1&mode2=3:day,2:site").err().unwrap();
        assert!(refusal.to_string().contains("give 'day' last"), "{refusal}");
        assert!(upload(FOUR, "mode1=1&mode2=2:site,3:day").is_ok());
        assert!(upload(FOUR, "mode1=1&mode2=3:day,2:day").is_err());
    }

    #[test]
    fn a_refusal_says_how_to_name_the_axes() {
        for options in [
            "",
            "mode1=1&mode2=2",
            "mode1=1,2&mode2=2",
            "mode1=1,5&mode2=2",
        ] {
            let reason = upload(FOUR, options).err().unwrap().to_string();
            assert!(
                reason.contains("`mode1=1,2` and `mode2=3`"),
                "{options}: {reason}"
            );
        }
    }
}
