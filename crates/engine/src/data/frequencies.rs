//! How common each token is.

use ndarray::{Array1, ArrayView1};

use super::corpus::Corpus;

/// The frequency of each token, with every count weighing the same.
pub fn corpus_frequencies(corpus: &Corpus) -> Vec<f64> {
    let total: f64 = corpus.cells.iter().map(|cell| cell.length).sum();
    corpus.token_sums(&vec![total.recip(); corpus.cells.len()])
}

/// The weight of each token in a distance: the reciprocal of its frequency, as in a chi-square.
/// Adding the mean frequency keeps the rarest from deciding everything.
pub fn token_weights(frequencies: ArrayView1<f64>) -> Array1<f64> {
    let occurring = frequencies.iter().filter(|&&share| share > 0.0).count();
    (&frequencies + (occurring as f64).recip()).recip()
}
