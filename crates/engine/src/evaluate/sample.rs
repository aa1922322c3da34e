//! Some of the subjects, where a study has far more than a choice of ranks takes.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;

use crate::data::Cell;
use crate::data::axes::Facet;

/// How much a sample must hold.
#[derive(Clone, Copy, Default)]
pub struct Enough {
    pub subjects: usize,
    pub cells: usize,
    pub nonzeros: usize,
}

/// Keeps all the `cells` of some random `subjects`. Returns how many those are, unless it took all.
pub fn thin(cells: &mut Vec<Cell>, subjects: &Facet, enough: Enough, seed: u64) -> Option<usize> {
    let mut sizes = vec![[0; 2]; subjects.mode.labels.len()];
    for cell in cells.iter() {
        let [cells, nonzeros] = &mut sizes[subjects.of_cell(cell)];
        *cells += 1;
        *nonzeros += cell.span().len();
    }
    let mut order: Vec<usize> = (0..sizes.len()).filter(|&at| sizes[at][0] > 0).collect();
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    // Another stream than those of the method, the folds and the shuffles.
    rng.set_stream(u64::MAX);
    order.shuffle(&mut rng);

    let mut is_drawn = vec![false; sizes.len()];
    let mut drawn = Enough::default();
    for subject in order {
        if drawn.subjects >= enough.subjects
            && drawn.cells >= enough.cells
            && drawn.nonzeros >= enough.nonzeros
        {
            cells.retain(|cell| is_drawn[subjects.of_cell(cell)]);
            return Some(drawn.subjects);
        }
        is_drawn[subject] = true;
        drawn.subjects += 1;
        drawn.cells += sizes[subject][0];
        drawn.nonzeros += sizes[subject][1];
    }
    None
}
