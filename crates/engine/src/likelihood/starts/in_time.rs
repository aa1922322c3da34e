//! Starts whose mode 2 may be smoothed. They are made on bins of neighbouring times.

use ndarray::Axis;

use super::weighted::{Decomposition, Weighted, finish};
use crate::fit::{Checked, Context};
use crate::hosvd::label_subspaces::LabelSubspaces;
use crate::hosvd::topics::Topics;
use crate::likelihood::smoothness::{self, Curves, Evidence};
use crate::linalg::simd::Padded;
use crate::time::Timeline;
use crate::time::spline::Basis;
use crate::{FitError, Model, Setting};

impl Weighted<'_> {
    /// The amount of smoothing, asked for or chosen, and the start of a `decomposition` under it.
    pub fn choose_curves(
        &self,
        decomposition: &Decomposition,
        params: &Checked,
        context: &mut Context,
    ) -> Result<(Option<Curves>, Model), FitError> {
        let (topics, projected) = self.topics(decomposition, params, context)?;
        let rank = params.ranks[1];
        let must_smooth = context.must_smooth;
        let (curves, unsmoothed) = match (context.timeline.clone(), params.smoothing) {
            (None, _) => (None, None),
            (Some(timeline), Setting::Amount(amount)) => (
                Some(Curves::new(self.corpus, &timeline, amount, rank)),
                None,
            ),
            (Some(timeline), Setting::Auto) => {
                let (chosen, unsmoothed) =
                    self.ask_the_data(&projected, &timeline, params, context)?;
                let smoothest =
                    || must_smooth.then(|| Curves::new(self.corpus, &timeline, 1.0, rank));
                (chosen.or_else(smoothest), unsmoothed)
            }
        };
        let basis = curves.as_ref().map(|curves| &curves.basis);
        let model = match (basis, unsmoothed) {
            (None, Some(subspaces)) => finish(&subspaces, topics, context)?,
            _ => self.groups(topics, &projected, basis, params, context)?,
        };
        Ok((curves, model))
    }

    /// Also returns step 4 without smoothing if the choice rested on it, so that it is not done
    /// twice.
    fn ask_the_data(
        &self,
        projected: &Padded,
        timeline: &Timeline,
        params: &Checked,
        context: &mut Context,
    ) -> Result<(Option<Curves>, Option<LabelSubspaces>), FitError> {
        let corpus = self.corpus;
        let rank = params.ranks[1];
        if rank == 1 {
            return Ok((None, None));
        }
        let bins = smoothness::pilot_bins(corpus, timeline);
        let pilot = self.subspaces(projected, bins.as_deref(), params, context)?;
        let chosen =
            match Evidence::gather(corpus, projected, &self.weights, &pilot, bins.as_deref()) {
                Some(evidence) => smoothness::choose(corpus, timeline, &evidence, rank, context)?,
                None => None,
            };
        Ok((chosen, bins.is_none().then_some(pilot)))
    }

    /// Steps 4 to 6. With a `basis`, each curve starts from the times at which it is the highest.
    pub fn groups(
        &self,
        topics: Topics,
        projected: &Padded,
        basis: Option<&Basis>,
        params: &Checked,
        context: &mut Context,
    ) -> Result<Model, FitError> {
        let Some(basis) = basis else {
            return finish(
                &self.subspaces(projected, None, params, context)?,
                topics,
                context,
            );
        };
        let leading: Vec<usize> = (0..basis.labels())
            .map(|label| basis.leading(label))
            .collect();
        let mut in_use = leading.clone();
        in_use.sort_unstable();
        in_use.dedup();
        // A curve that is nowhere the highest starts as the next one does.
        let bin_of = |curve: usize| {
            in_use
                .partition_point(|&used| used < curve)
                .min(in_use.len() - 1)
        };
        let bins: Vec<usize> = leading.into_iter().map(bin_of).collect();
        let mut model = finish(
            &self.subspaces(projected, Some(&bins), params, context)?,
            topics,
            context,
        )?;
        let rows: Vec<usize> = (0..basis.size()).map(bin_of).collect();
        model.factors[1] = model.factors[1].select(Axis(0), &rows);
        Ok(model)
    }
}
