//! A fit's verdict on its own topics.

use crate::data::corpus::Corpus;
use crate::evaluate::doubt;
use crate::evaluate::tally::Tally;
use crate::evaluate::verdict::{Judged, USUAL_TRIALS};
use crate::fit::checked::Checked;
use crate::{Control, Fit, FitError, Stage, Tensor};

impl Fit {
    /// The parameters that repeat it on other data like its `tensor`.
    pub(crate) fn to_repeat(&self, tensor: &Tensor) -> Result<Checked, FitError> {
        let params = self.params().clone().holdout(0.0).check_on(tensor)?;
        let params = params.with_guide(self.guide()?);
        // Topics of own mixtures are of another kind than those of the population alone.
        Ok(match self.concentration() {
            Some(_) => params,
            None => params.of_population_alone(),
        })
    }

    /// As it is judged, given the cells that were fitted and the `params` [that repeat
    /// it](Self::to_repeat).
    pub(crate) fn judged<'a>(&'a self, corpus: &'a Corpus, params: &'a Checked) -> Judged<'a> {
        Judged {
            corpus,
            modes: self.modes(),
            params,
            has_own_mixtures: self.concentration().is_some(),
            topics: self.topic_weights(),
            shares: &self.shares()[2],
        }
    }

    /// Gives it its verdict if it is due one, and warns of given ranks that describe nothing.
    /// It always is if some rank was left open, and never if no topic was its own to find.
    pub(crate) fn judge(
        &mut self,
        tensor: &Tensor,
        was_open: bool,
        control: &Control,
    ) -> Result<(), FitError> {
        if self.fixed_topics().len() == self.ranks()[2] {
            return Ok(());
        }
        let (whole, params) = (Corpus::of(tensor), &self.to_repeat(tensor)?);
        let [corpus, _] = &self.split(&whole);
        let judged = self.judged(corpus, params);
        let is_given = !was_open;
        if is_given
            && !doubt::is_in_doubt(
                corpus,
                judged.modes,
                params,
                judged.has_own_mixtures,
                control,
            )?
        {
            return Ok(());
        }
        let part = |span| control.part(Some(Stage::Splitting), span);
        // What halves have to say would be mistaken for the fit's own.
        let verdict = judged.verdict(
            USUAL_TRIALS,
            params.seed,
            &mut Tally::default(),
            &part(0.0..0.8),
        )?;
        let mut warning =
            doubt::of_topics(&verdict, params.method).filter(|_| !self.was_searched(2));
        if is_given && warning.is_none() {
            warning = doubt::of_groups(corpus, judged.modes, params, &part(0.8..1.0))?;
        }
        self.take_verdict(verdict, warning);
        Ok(())
    }
}
