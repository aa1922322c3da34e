//! How the parameters that are fitted give the memberships of modes 1 and 2.
//!
//! | form | a mode's factor | its parameters |
//! |---|---|---|
//! | free | A | A |
//! | smooth | B C, with B the curves of a spline | C |
//! | product | row by row, the Kronecker product of its parts' | each part's, free or smooth |
//!
//! Every parameter's rows sum to 1, so one EM step serves all three. Only the gradient differs.

use std::sync::Arc;

use ndarray::{Array2, Array3, ArrayView2, Axis, CowArray, Ix2, aview1};

use crate::Model;
use crate::data::Part;
use crate::data::axes::{PerAxis, kronecker};
use crate::data::time::spline::Basis;
use crate::model::matching::{cheapest_pairing, cosines};
use crate::numeric::dense::{mode_product, row_major};
use crate::numeric::single::PaddedF32;

/// A model in the terms that are fitted.
#[derive(Clone)]
pub struct Parameters {
    pub ranks: PerAxis<usize>,
    /// One for each axis. The last is A3.
    pub factors: Vec<Array2<f64>>,
    /// K1 x K2 x K3, as in a [`Model`].
    pub core: Array3<f64>,
    /// Cells x topics: how each cell's counts are shared out, if it has a mixture of its own.
    pub own: Option<Arc<PaddedF32>>,
}

impl From<Model> for Parameters {
    fn from(model: Model) -> Self {
        Self {
            ranks: model.ranks().into(),
            factors: model.factors.into(),
            core: model.core,
            own: None,
        }
    }
}

impl Parameters {
    /// A3.
    pub fn topics(&self) -> &Array2<f64> {
        &self.factors[self.ranks.topics()]
    }

    /// Puts the groups of each axis in the order of those of `other` that have the same members.
    pub fn number_groups_as(&mut self, other: &Self) {
        for at in 0..self.ranks.topics() {
            let centred =
                |factor: &Array2<f64>| factor - factor.sum_axis(Axis(0)) / factor.nrows() as f64;
            let [theirs, own] = [&other.factors[at], &self.factors[at]].map(centred);
            let order = cheapest_pairing(&-cosines(theirs.view(), own.view()));
            self.factors[at] = row_major(self.factors[at].select(Axis(1), &order).view());
            self.transform_core(at, Array2::eye(order.len()).select(Axis(0), &order).view());
        }
    }

    /// Multiplies the core along the axis `at` by a square `matrix`.
    pub fn transform_core(&mut self, at: usize, matrix: ArrayView2<f64>) {
        let (axis, part) = self.ranks.place(at);
        let whole = kronecker::along(matrix, self.ranks.of_mode(axis), part);
        self.core = mode_product(self.core.view(), axis, whole.view());
    }
}

/// The form of modes 1 and 2.
#[derive(Clone, Copy)]
pub struct Structure<'a> {
    pub ranks: PerAxis<usize>,
    /// Empty for a mode that is one axis.
    pub parts: [&'a [Part]; 2],
    /// The axis that is smooth, and its curves.
    pub smooth: Option<(usize, &'a Basis)>,
}

impl Structure<'_> {
    /// Without parts or curves.
    pub fn free(ranks: [usize; 3]) -> Self {
        Self {
            ranks: ranks.into(),
            parts: [&[], &[]],
            smooth: None,
        }
    }

    /// Whether the parameters of mode `axis + 1` are its factor itself.
    pub fn is_free(&self, axis: usize) -> bool {
        !self.ranks.is_split(axis) && self.basis(self.ranks.span(axis).start).is_none()
    }

    fn basis(&self, at: usize) -> Option<&Basis> {
        self.smooth
            .filter(|&(smooth, _)| smooth == at)
            .map(|(_, basis)| basis)
    }

    /// With a row for each label of each axis, and so for a structure that is not smooth.
    pub fn at_labels(&self, mut parameters: Parameters) -> Parameters {
        if let Some((at, basis)) = self.smooth {
            parameters.factors[at] = basis.expand(parameters.factors[at].view());
        }
        parameters
    }

    pub fn model(&self, parameters: &Parameters) -> Model {
        let Parameters {
            ranks,
            factors,
            core,
            ..
        } = parameters;
        let [a1, a2] = [0, 1].map(|axis| self.factor(axis, &factors[ranks.span(axis)]));
        Model {
            factors: [a1, a2, factors[ranks.topics()].clone()],
            core: core.clone(),
        }
    }

    /// The factor of mode `axis + 1`, from its `own` parameters.
    pub fn factor(&self, axis: usize, own: &[Array2<f64>]) -> Array2<f64> {
        let factors = self.of_parts(axis, own);
        if let [only] = &factors[..] {
            return only.to_owned();
        }
        let parts = factors.iter().zip(self.parts[axis]);
        let parts: Vec<_> = parts
            .map(|(factor, part)| (factor.view(), &part.of_label[..]))
            .collect();
        kronecker::joined(&parts)
    }

    fn of_parts<'f>(&self, axis: usize, own: &'f [Array2<f64>]) -> Vec<CowArray<'f, f64, Ix2>> {
        let by_label = |(at, own): (usize, &'f Array2<f64>)| match self.basis(at) {
            Some(basis) => basis.expand(own.view()).into(),
            None => own.view().into(),
        };
        self.ranks.span(axis).zip(own).map(by_label).collect()
    }

    /// The chain rule: from the gradient for the factor of a mode to those for its `own`
    /// parameters.
    pub fn gradients(
        &self,
        axis: usize,
        own: &[Array2<f64>],
        of_factor: Array2<f64>,
    ) -> Vec<Array2<f64>> {
        let of_parts = match self.parts[axis] {
            [] => vec![of_factor],
            parts => by_part(parts, &self.of_parts(axis, own), &of_factor),
        };
        self.ranks
            .span(axis)
            .zip(of_parts)
            .map(|(at, by_label)| self.reduced(at, by_label))
            .collect()
    }

    /// How much of the data each row of the axis `at` has, given that of each label of its mode.
    pub fn row_shares(&self, at: usize, of_labels: &[f64]) -> Vec<f64> {
        let (axis, part) = self.ranks.place(at);
        let mut shares = of_labels.to_vec();
        if let Some(Part { mode, of_label }) = self.parts[axis].get(part) {
            shares = vec![0.0; mode.labels.len()];
            of_label
                .iter()
                .zip(of_labels)
                .for_each(|(&own, share)| shares[own as usize] += share);
        }
        self.reduced(at, aview1(&shares).insert_axis(Axis(1)).to_owned())
            .into_iter()
            .collect()
    }

    fn reduced(&self, at: usize, by_label: Array2<f64>) -> Array2<f64> {
        match self.basis(at) {
            Some(basis) => basis.reduce(by_label.view()),
            None => by_label,
        }
    }
}

/// The gradient for each part's factor, from that for their product.
fn by_part(
    parts: &[Part],
    factors: &[CowArray<f64, Ix2>],
    of_product: &Array2<f64>,
) -> Vec<Array2<f64>> {
    let ranks: Vec<usize> = factors.iter().map(|factor| factor.ncols()).collect();
    let of_part = |part: usize| {
        let ones = ndarray::Array1::ones(ranks[part]);
        let mut sums = Array2::zeros(factors[part].raw_dim());
        for (label, gradient) in of_product.rows().into_iter().enumerate() {
            let row = |other: usize| match other == part {
                true => ones.view(),
                false => factors[other].row(parts[other].of_label[label] as usize),
            };
            let weighted = kronecker::product((0..parts.len()).map(row)) * gradient;
            let mut own = sums.row_mut(parts[part].of_label[label] as usize);
            own += &kronecker::marginal(weighted.view(), &ranks, part);
        }
        sums
    };
    (0..parts.len()).map(of_part).collect()
}
