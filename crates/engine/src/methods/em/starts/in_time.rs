//! Starts whose mode 2 may be smoothed. They are made on bins of neighbouring times.

use ndarray::Axis;

use super::weighted::{Decomposition, Weighted, finish};
use crate::data::parts::distinct;
use crate::data::time::Timeline;
use crate::data::time::spline::Basis;
use crate::methods::context::Context;
use crate::methods::em::smoothness;
use crate::methods::em::smoothness::{Curves, Evidence, Smoothing};
use crate::methods::hosvd::subspaces::LabelSubspaces;
use crate::methods::hosvd::topics::Topics;
use crate::methods::settings::Settings;
use crate::numeric::simd::Padded;
use crate::{FitError, Model, Setting};

impl Weighted<'_> {
    /// The amount of smoothing, asked for or chosen, and the start of a `decomposition` under it.
    pub fn choose_curves(
        &self,
        decomposition: &Decomposition,
        smoothing: Option<&Smoothing>,
        settings: &Settings,
        context: &mut Context,
    ) -> Result<(Option<Curves>, Model), FitError> {
        let (topics, projected) = self.topics(decomposition, settings, context)?;
        let (curves, unsmoothed) = self.curves(&projected, smoothing, settings, context)?;
        let basis = curves.as_ref().map(|curves| &curves.basis);
        let model = match (basis, unsmoothed) {
            (None, Some(subspaces)) => finish(&subspaces, topics, context)?,
            _ => self.groups(topics, &projected, basis, settings, context)?,
        };
        Ok((curves, model))
    }

    /// Also returns step 4 without smoothing if the choice rested on it, so that it is not done
    /// twice.
    pub fn curves(
        &self,
        projected: &Padded,
        smoothing: Option<&Smoothing>,
        settings: &Settings,
        context: &mut Context,
    ) -> Result<(Option<Curves>, Option<LabelSubspaces>), FitError> {
        let Some(Smoothing { timeline, amount }) = smoothing else {
            return Ok((None, None));
        };
        let of = |amount: f64| Curves::new(self.corpus, timeline, amount, settings.ranks[1]);
        if let Setting::Amount(amount) = *amount {
            return Ok((Some(of(amount)), None));
        }
        let (chosen, unsmoothed) = self.ask_the_data(projected, timeline, settings, context)?;
        Ok((
            chosen.or_else(|| context.must_bridge_times.then(|| of(1.0))),
            unsmoothed,
        ))
    }

    fn ask_the_data(
        &self,
        projected: &Padded,
        timeline: &Timeline,
        settings: &Settings,
        context: &mut Context,
    ) -> Result<(Option<Curves>, Option<LabelSubspaces>), FitError> {
        let corpus = self.corpus;
        let rank = settings.ranks[1];
        if rank == 1 {
            return Ok((None, None));
        }
        let bins = smoothness::pilot_bins(corpus, timeline);
        let pilot = self.subspaces(projected, bins.as_deref(), settings, context)?;
        let chosen =
            match Evidence::gather(corpus, projected, &self.weights, &pilot, bins.as_deref()) {
                Some(evidence) => smoothness::choose(corpus, timeline, &evidence, rank, context)?,
                None => None,
            };
        Ok((chosen, bins.is_none().then_some(pilot)))
    }

    /// Steps 4 to 6.
    pub fn groups(
        &self,
        topics: Topics,
        projected: &Padded,
        basis: Option<&Basis>,
        settings: &Settings,
        context: &mut Context,
    ) -> Result<Model, FitError> {
        let Some(basis) = basis else {
            return finish(
                &self.subspaces(projected, None, settings, context)?,
                topics,
                context,
            );
        };
        let [of_times, of_curves] = bins_of(basis);
        let subspaces = self.subspaces(projected, Some(&of_times), settings, context)?;
        let mut model = finish(&subspaces, topics, context)?;
        model.factors[1] = model.factors[1].select(Axis(0), &of_curves);
        Ok(model)
    }
}

/// The bin of each time and of each curve. A curve starts from the times at which it is the
/// highest, and one that is nowhere the highest starts as the next one does.
pub fn bins_of(basis: &Basis) -> [Vec<usize>; 2] {
    let leading = (0..basis.labels()).map(|label| basis.leading(label));
    let in_use = distinct(leading.clone());
    let bin_of = |curve: usize| {
        in_use
            .partition_point(|&used| used < curve)
            .min(in_use.len() - 1)
    };
    [
        leading.map(bin_of).collect(),
        (0..basis.size()).map(bin_of).collect(),
    ]
}
