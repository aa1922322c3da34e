//! How far a fit's numbers would move with other subjects.
//!
//! An estimate from half of the subjects strays from that of all by as much as that one strays from
//! the population's. This is the delete-half jackknife. It needs no model of how subjects differ.

use ndarray::Array1;

use super::StabilityParams;
use super::intervals::{Ranges, tracked};
use super::resolution::{Trials, trial};
use super::study::Study;
use crate::evaluate::halves::{Half, Halves, Split};
use crate::evaluate::tally::Tally;
use crate::numeric::special::critical_t;
use crate::{Control, FitError, Stage};

/// With fewer, the cells are divided instead. A verdict needs more, but a wide interval is still true.
const LEAST_SUBJECTS: usize = 4;
const LEAST_CUTS: usize = 10;

impl Study<'_> {
    /// Also returns what was divided, if any half could be fitted, and what the halves show of the
    /// resolution.
    pub(super) fn ranges_by_subjects(
        &self,
        tops: &[Vec<usize>],
        params: &StabilityParams,
        tally: &mut Tally,
        control: &Control,
    ) -> Result<(Ranges, Option<Split>, Trials), FitError> {
        let halves = Halves::hardest(
            &self.corpus,
            self.tensor.modes(),
            LEAST_SUBJECTS,
            params.seed,
        );
        let cuts = (params.replicates / 4).max(LEAST_CUTS);
        let centres = tracked(self.fit.model(), tops);
        let can_split = halves.obstacle(self.params.draws).is_none();
        let batch = self.batch(Stage::Splitting, if can_split { cuts } else { 0 });
        // Halves that were told the topics would agree on them.
        let shown = if self.params.guide.is_none() {
            params.trials
        } else {
            0
        };
        let found = tally.run(batch, control, |at, tally, control| {
            let cut = halves.fit_both(at, &self.params, tally, control)?;
            let cosines = (at < shown).then(|| trial(&cut, Some(self.fit.topic_weights())));
            let strays = cut.map(|half| half.map(|half| self.numbers_of(half, tops) - &centres));
            Ok((cosines, strays))
        })?;
        let (cosines, strays): (Vec<_>, Vec<_>) = found.into_iter().unzip();
        let strays = strays.as_flattened();
        let trials = Trials {
            split: halves.split,
            cosines: cosines.into_iter().flatten().collect(),
        };
        let freedom = (halves.units() - 1).clamp(1, cuts);
        let multiple = critical_t(1.0 - params.level, freedom as f64);
        let reach = |at: usize| {
            let known =
                || (strays.iter().flatten().map(|one| one[at])).filter(|stray| !stray.is_nan());
            let squares: f64 = known().map(|stray| stray * stray).sum();
            multiple * (squares / known().count().max(1) as f64).sqrt()
        };
        let reaches = (0..centres.len()).map(reach).collect();
        let split = strays.iter().any(Option::is_some).then_some(halves.split);
        Ok((Ranges { centres, reaches }, split, trials))
    }

    /// In the fit's order. They are NaN for times that the `half` knows nothing of, and for the
    /// memberships of mode 1, each of which is about one subject.
    fn numbers_of(&self, Half { fit, time_cells }: Half, tops: &[Vec<usize>]) -> Array1<f64> {
        let mut model = fit.model;
        model.match_to(self.fit.model());
        model.factors[0].fill(f64::NAN);
        for (mut row, cells) in model.factors[1].rows_mut().into_iter().zip(time_cells) {
            if cells == 0 && fit.smoothing == 0.0 {
                row.fill(f64::NAN);
            }
        }
        tracked(&model, tops)
    }
}
