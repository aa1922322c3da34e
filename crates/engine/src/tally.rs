//! What the many fits inside an analysis had to say, counted.

use crate::phrase::{counted, named};
use crate::warning::WarningCode;
use crate::{FitError, Warning};

/// These come of leaving cells out or of scoring them, and say nothing about a fit's topics.
const OF_SPLITTING: [WarningCode; 4] = [
    WarningCode::NoPureMember,
    WarningCode::MissingCells,
    WarningCode::UnobservedLabels,
    WarningCode::LikelihoodFloored,
];

const OF_HIGH_RANKS: [WarningCode; 6] = [
    WarningCode::RankAboveData,
    WarningCode::RankNotIdentifiable,
    WarningCode::TiedSpectrum,
    WarningCode::IdleTopics,
    WarningCode::UniformCore,
    WarningCode::UniformMembership,
];

#[derive(Default)]
pub struct Tally {
    /// The codes to pass over.
    expected: Vec<WarningCode>,
    fits: usize,
    /// The first warning of each code, and how many fits gave that code.
    found: Vec<(Warning, usize)>,
}

impl Tally {
    /// For fits of some of the cells.
    pub fn of_parts() -> Self {
        Self {
            expected: OF_SPLITTING.into(),
            ..Self::default()
        }
    }

    /// The same, where some are meant to have ranks that are too high.
    pub fn of_many_ranks() -> Self {
        Self {
            expected: [&OF_SPLITTING[..], &OF_HIGH_RANKS].concat(),
            ..Self::default()
        }
    }

    /// Counts a fit by its `warnings`, or as one that broke down, which gives `None`. Any other
    /// error is the whole job's. `which` tells the fit from the others, as in "with 4 topics".
    pub fn count<T>(
        &mut self,
        which: &str,
        outcome: Result<T, FitError>,
        warnings: impl FnOnce(&T) -> &[Warning],
    ) -> Result<Option<T>, FitError> {
        match outcome {
            Ok(found) => {
                self.add(which, warnings(&found));
                Ok(Some(found))
            }
            Err(error @ FitError::Numerical(_)) => {
                let detail = format!("it was left out, since {error}");
                self.add(which, &[WarningCode::FitsFailed.because(detail)]);
                Ok(None)
            }
            Err(other) => Err(other),
        }
    }

    /// Counts a fit that succeeded.
    pub fn add(&mut self, which: &str, warnings: &[Warning]) {
        self.fits += 1;
        for (at, Warning { code, detail }) in warnings.iter().enumerate() {
            let is_repeat = warnings[..at].iter().any(|earlier| earlier.code == *code);
            if is_repeat || self.expected.iter().any(|known| named(known) == *code) {
                continue;
            }
            match self.found.iter_mut().find(|(first, _)| first.code == *code) {
                Some((_, count)) => *count += 1,
                None => self.found.push((
                    Warning {
                        code: code.clone(),
                        detail: format!("first {which}: {detail}"),
                    },
                    1,
                )),
            }
        }
    }

    /// One warning for each code.
    pub fn report(&self, warnings: &mut Vec<Warning>) {
        warnings.extend(
            self.found
                .iter()
                .map(|(Warning { code, detail }, count)| Warning {
                    code: code.clone(),
                    detail: format!("in {count} of {}, {detail}", counted(self.fits, "fit")),
                }),
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn warnings_are_counted_by_fit_and_only_a_breakdown_is_survived() {
        let mut tally = Tally::of_parts();
        let mut count = |which, outcome| tally.count(which, outcome, |found: &Vec<Warning>| found);
        let slow = WarningCode::NotConverged.because("slow");
        assert!(
            count("a", Ok(vec![WarningCode::MissingCells.because("")]))
                .unwrap()
                .is_some()
        );
        assert!(
            count("b", Ok(vec![slow.clone(), slow.clone()]))
                .unwrap()
                .is_some()
        );
        assert!(
            count("c", Err(FitError::Numerical("no root".into())))
                .unwrap()
                .is_none()
        );
        assert!(count("d", Ok(vec![slow])).unwrap().is_some());
        assert!(count("e", Err(FitError::Cancelled)).is_err());

        let mut warnings = Vec::new();
        tally.report(&mut warnings);
        assert_eq!(
            warnings[0],
            WarningCode::NotConverged.because("in 2 of 4 fits, first b: slow")
        );
        assert!(warnings.len() == 2 && warnings[1].code == "fits_failed");
        assert!(warnings[1].detail.starts_with("in 1 of 4 fits, first c:"));
    }
}
