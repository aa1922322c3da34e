//! The paper's Y: each cell's counts over their sum. It is never formed.

use ndarray::Array2;

use crate::data::corpus::Corpus;
use crate::numeric::simd::Padded;

pub struct Frequencies<'a> {
    pub corpus: &'a Corpus<'a>,
    /// For each cell, the factor that turns its values into frequencies.
    pub cell_scale: Vec<f64>,
    /// `Y3 1`: each token's frequencies, summed over the cells.
    pub token_mass: Vec<f64>,
}

impl<'a> Frequencies<'a> {
    pub fn of(corpus: &'a Corpus<'a>) -> Self {
        let cell_scale = corpus.reciprocal_lengths();
        let token_mass = corpus.token_sums(&cell_scale);
        Self {
            corpus,
            cell_scale,
            token_mass,
        }
    }

    /// `Y3' basis`, with one row a cell.
    pub fn project(&self, basis: &Array2<f64>) -> Padded {
        self.corpus
            .project(&self.cell_scale, &Padded::from_array(basis.view()))
    }
}
