//! Searching for ranks on some of the subjects, where a study has far more than that takes.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;

use super::validation::AMPLE_NONZEROS;
use crate::data::Cell;
use crate::data::axes::Facet;
use crate::data::corpus::Corpus;

/// A sample has this many nonzeros for each token and each label of mode 2.
const NONZEROS_A_LABEL: usize = 200;
/// With fewer subjects, a small group could be missed.
const LEAST_SUBJECTS: usize = 500;

pub struct Sample<'a> {
    pub corpus: Corpus<'a>,
    pub subjects: usize,
    /// About what noise costs each topic on held-out cells, in nats: half its parameters over the
    /// size of the sample. The sample will do only if a component's penalty is higher.
    pub noise_of_a_topic: f64,
}

/// All the cells of some random `subjects`, or `None` if it would take over half of the nonzeros.
pub fn draw<'a>(corpus: &'a Corpus, subjects: &Facet, seed: u64) -> Option<Sample<'a>> {
    let mut nonzeros = vec![0; subjects.mode.labels.len()];
    for cell in corpus.cells.iter() {
        nonzeros[subjects.of_cell(cell)] += cell.span().len();
    }
    let mut order: Vec<usize> = (0..nonzeros.len()).filter(|&at| nonzeros[at] > 0).collect();
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    // Another stream than those of the method, the folds and the shuffles.
    rng.set_stream(u64::MAX);
    order.shuffle(&mut rng);

    let tokens = corpus
        .occurring_tokens()
        .into_iter()
        .filter(|&occurs| occurs)
        .count();
    let wanted = (NONZEROS_A_LABEL * (tokens + corpus.shape[1])).max(AMPLE_NONZEROS);
    let mut is_drawn = vec![false; nonzeros.len()];
    let (mut count, mut size) = (0, 0);
    for subject in order {
        if count >= LEAST_SUBJECTS && size >= wanted {
            break;
        }
        is_drawn[subject] = true;
        count += 1;
        size += nonzeros[subject];
    }
    let is_own = |cell: &&Cell| is_drawn[subjects.of_cell(cell)];
    (2 * size <= corpus.nonzeros()).then(|| Sample {
        corpus: corpus.with_cells(corpus.cells.iter().filter(is_own).copied().collect()),
        subjects: count,
        noise_of_a_topic: 0.5 * tokens as f64 / size as f64,
    })
}
