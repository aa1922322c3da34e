//! How far a fit's numbers would move with other subjects.
//!
//! An estimate from half of the subjects strays from that of all by as much as that one strays from
//! the population's. This is the delete-half jackknife. It needs no model of how subjects differ.

use ndarray::Array1;

use super::StabilityParams;
use super::intervals::{Ranges, tracked};
use super::study::Study;
use crate::evaluate::halves::{Half, Halves, Split};
use crate::evaluate::tally::Tally;
use crate::numeric::special::critical_t;
use crate::{Control, FitError, Stage};

/// With fewer, the cells are divided instead. A verdict needs more, but a wide interval is still true.
const LEAST_SUBJECTS: usize = 4;
const LEAST_CUTS: usize = 10;

impl Study<'_> {
    /// Also returns what was divided, if any half could be fitted.
    pub(super) fn ranges_by_subjects(
        &self,
        tops: &[Vec<usize>],
        params: &StabilityParams,
        tally: &mut Tally,
        control: &Control,
    ) -> Result<(Ranges, Option<Split>), FitError> {
        let halves = Halves::hardest(
            &self.corpus,
            self.tensor.modes(),
            LEAST_SUBJECTS,
            params.seed,
        );
        let cuts = (params.replicates / 4).max(LEAST_CUTS);
        let centres = tracked(self.fit.model(), tops);
        let can_split = halves.obstacle(self.params.draws).is_none();
        let batch = self.batch(Stage::Splitting, if can_split { 2 * cuts } else { 0 });
        let strays = tally.run(batch, control, |number, tally, control| {
            let half = halves.fit(number, &self.params, tally, control)?;
            Ok(half.map(|half| self.numbers_of(half, tops) - &centres))
        })?;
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
        Ok((Ranges { centres, reaches }, split))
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
