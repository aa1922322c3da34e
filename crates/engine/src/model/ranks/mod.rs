//! Ranks as they are asked for, and the rules that hold for every method's.

mod written;

use crate::data::axes::{Facet, PerAxis};
use crate::phrase::{counted, listed, quoted};
use crate::{FitError, Mode};

/// These keep each dense step of a fit short enough to cancel between two of them.
const MOST_GROUP_PAIRS: usize = 1024;
const MOST_COMPONENTS: usize = 200;
/// A search goes no higher in any mode.
pub const MOST_SEARCHED: usize = 24;

/// The numbers of mode-1 groups, mode-2 groups and topics. Make it from `[usize; 3]`, or from
/// `[Option<usize>; 3]` with `None` for each that the fit should choose.
///
/// Text such as `3x2,auto,5` parses to one too. It gives each part of a combined mode its own rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ranks(PerAxis<Option<usize>>);

impl Ranks {
    /// Leaves all three to the fit.
    pub const AUTO: Self = Self(PerAxis::flat([None; 3], None));

    pub(crate) fn asked(self) -> PerAxis<Option<usize>> {
        self.0
    }

    pub(crate) fn of(asked: PerAxis<Option<usize>>) -> Self {
        Self(asked)
    }

    pub(crate) fn given(ranks: PerAxis<usize>) -> Self {
        Self(ranks.with(|at| Some(ranks[at])))
    }

    /// As text, where three numbers would not say it all.
    pub(crate) fn by_part(self) -> Option<String> {
        self.0.has_parts().then(|| self.to_string())
    }

    /// Refuses ranks by part unless the `modes` have those parts, with labels enough.
    pub(crate) fn check_parts(self, modes: &[Mode; 3]) -> Result<(), FitError> {
        for axis in (0..2).filter(|&axis| self.0.is_split(axis)) {
            let [asked, found] = [self.0.span(axis).len(), modes[axis].parts.len()];
            if asked != found {
                return Err(FitError::parameter(
                    "ranks",
                    other_parts(axis, asked, &modes[axis]),
                ));
            }
        }
        for (facet, rank) in Facet::all(&self.0, modes).into_iter().zip(self.0.iter()) {
            check_rank(&facet.called(), rank.unwrap_or(1), facet.mode.labels.len())?;
        }
        Ok(())
    }
}

fn other_parts(axis: usize, asked: usize, mode: &Mode) -> String {
    let number = axis + 1;
    let problem = format!("mode {number} has {asked} ranks");
    if mode.parts.is_empty() {
        return format!(
            "{problem}, but {} is one column: give one rank, or upload the data again with \
             `mode{number}` repeated for each column",
            quoted(&mode.name)
        );
    }
    let names = listed(mode.parts.iter().map(|part| &part.mode.name), 8);
    let columns = counted(mode.parts.len(), "column");
    format!("{problem}, but combines {columns}, {names}: give one rank for each, or one for all")
}

impl From<[usize; 3]> for Ranks {
    fn from(ranks: [usize; 3]) -> Self {
        ranks.map(Some).into()
    }
}

/// A mode with ranks by part gets their product.
impl From<Ranks> for [Option<usize>; 3] {
    fn from(Ranks(asked): Ranks) -> Self {
        let product = |so_far: usize, rank: &Option<usize>| Some(so_far.saturating_mul((*rank)?));
        [0, 1, 2].map(|axis| asked.of_mode(axis).iter().try_fold(1, product))
    }
}

impl From<[Option<usize>; 3]> for Ranks {
    fn from(ranks: [Option<usize>; 3]) -> Self {
        Self(ranks.into())
    }
}

fn check_rank(called: &str, rank: usize, size: usize) -> Result<(), FitError> {
    let most = size.min(MOST_COMPONENTS);
    if (1..=most).contains(&rank) {
        return Ok(());
    }
    let reason =
        format!("the rank of {called} is {rank} and its size is {size}: choose from 1 to {most}");
    Err(FitError::parameter("ranks", reason))
}

pub(crate) fn check_ranks(ranks: [usize; 3], shape: [usize; 3]) -> Result<(), FitError> {
    for (mode, (rank, size)) in (1..).zip(ranks.into_iter().zip(shape)) {
        check_rank(&format!("mode {mode}"), rank, size)?;
    }
    if ranks[0] * ranks[1] > MOST_GROUP_PAIRS {
        let reason =
            format!("the first two multiply to more than {MOST_GROUP_PAIRS}: lower one of them");
        return Err(FitError::parameter("ranks", reason));
    }
    Ok(())
}
