//! The E-step of the Tucker methods: how many of the counts each parameter accounts for.

use ndarray::Array2;

use crate::data::corpus::Corpus;
use crate::data::kernels::gradient::{Factors, GradientPass, Wanted};
use crate::data::kernels::packs::Packs;
use crate::numeric::single::PaddedF32;
use crate::{Control, FitError, Model};

pub struct Expectation<'a> {
    pub corpus: &'a Corpus<'a>,
    pass: GradientPass<'a>,
    /// The mean of the cells' weights, which the pass wants to be 1.
    unit: f64,
}

impl<'a> Expectation<'a> {
    /// Each cell counts as its entry of `draws`.
    pub fn new(corpus: &'a Corpus<'a>, ranks: [usize; 3], draws: &[f64]) -> Self {
        let unit = (draws.iter().sum::<f64>() / draws.len() as f64).max(f64::MIN_POSITIVE);
        let mut pass = GradientPass::new(corpus, Packs::of(corpus).into(), ranks);
        pass.set_weights(&draws.iter().map(|draws| draws / unit).collect::<Vec<f64>>());
        Self { corpus, pass, unit }
    }

    pub fn total_draws(&self) -> f64 {
        self.unit * self.corpus.cells.len() as f64
    }

    /// The sum of `count ln(y / d)`, and the expected counts in the shape of the model, whose
    /// entries only have to be nonnegative.
    pub fn counts(&mut self, model: &Model, control: &Control) -> Result<(f64, Model), FitError> {
        let ranks @ [k1, k2, k3] = model.ranks();
        let groups = [0, 1].map(|axis| {
            model.factors[axis]
                .iter()
                .map(|&x| x as f32)
                .collect::<Vec<f32>>()
        });
        let mut small = [
            groups[0].clone(),
            groups[1].clone(),
            vec![0.0; k1 * k2 * k3],
        ];
        let core = PaddedF32::from_fn(k1 * k2, k3, |pair, topic| {
            model.core[[pair / k2, pair % k2, topic]]
        });
        let narrow = Factors {
            ranks,
            groups,
            own: None,
            core,
            a3: PaddedF32::from_array(model.factors[2].view()),
        };
        let divergence = self
            .pass
            .run(&narrow, Wanted::Gradients, &|| control.is_cancelled());
        control.check()?;
        self.pass.small_gradients(&mut small);

        let mut counts = model.clone();
        let [a1, a2, a3] = &mut counts.factors;
        let entries = a1.iter_mut().chain(a2).chain(&mut counts.core);
        entries
            .zip(small.iter().flatten())
            .for_each(|(x, &gradient)| *x *= self.unit * f64::from(gradient));
        let parts = self.pass.topic_gradients();
        *a3 *= &parts
            .iter()
            .fold(Array2::<f64>::zeros(a3.raw_dim()), |sum, part| {
                sum + part.to_array()
            });
        *a3 *= self.unit;
        Ok((self.unit * divergence, counts))
    }
}
