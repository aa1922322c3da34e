//! What the many fits inside an analysis had to say, counted.

use crate::numeric::lanes::Batch;
use crate::phrase::{counted, named};
use crate::warning::WarningCode;
use crate::{Control, FitError, Warning};

/// These come of leaving cells out or of scoring them, and say nothing about a fit's topics.
const OF_SPLITTING: [WarningCode; 3] = [
    WarningCode::NoPureMember,
    WarningCode::UnobservedLabels,
    WarningCode::LikelihoodFloored,
];

const OF_HIGH_RANKS: [WarningCode; 5] = [
    WarningCode::RankAboveData,
    WarningCode::RankNotIdentifiable,
    WarningCode::TiedSpectrum,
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
            let warning = Warning {
                code: code.clone(),
                detail: format!("first {which}: {detail}"),
            };
            self.note(warning, 1);
        }
    }

    fn note(&mut self, warning: Warning, fits: usize) {
        let same = |(first, _): &&mut (Warning, usize)| first.code == warning.code;
        match self.found.iter_mut().find(same) {
            Some((_, count)) => *count += fits,
            None => self.found.push((warning, fits)),
        }
    }

    /// Adds the fits that came after these.
    fn absorb(&mut self, later: &Self) {
        self.fits += later.fits;
        for (warning, fits) in &later.found {
            self.note(warning.clone(), *fits);
        }
    }

    /// Runs a batch whose pieces count their own fits, as if they had run in turn.
    pub fn run<T: Send>(
        &mut self,
        batch: Batch,
        control: &Control,
        work: impl Fn(usize, &mut Self, &Control) -> Result<T, FitError> + Sync,
    ) -> Result<Vec<T>, FitError> {
        let pieces = batch.run(control, |index, control| {
            let mut own = Self {
                expected: self.expected.clone(),
                ..Self::default()
            };
            Ok((work(index, &mut own, control)?, own))
        })?;
        let (outcomes, tallies): (Vec<T>, Vec<Self>) = pieces.into_iter().unzip();
        tallies.iter().for_each(|own| self.absorb(own));
        Ok(outcomes)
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
            count("a", Ok(vec![WarningCode::UnobservedLabels.because("")]))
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
