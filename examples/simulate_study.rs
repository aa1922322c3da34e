//! Writes the example study: gut bacteria of 30 subjects before, during and after an antibiotic.
//!
//! The counts are simulated from a model of ranks 2, 3, 4. The species names are real; nothing else
//! is. Run `cargo run --example simulate_study` from the project's root.

use std::error::Error;

use rand::distr::weighted::WeightedIndex;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::{Beta, LogNormal};

const SUBJECTS: usize = 30;
const MISSED_VISITS: f64 = 0.12;

/// Each species' weight in four communities: Bacteroides, Prevotella, the bloom, and the
/// recolonizers.
const SPECIES: [(&str, [f64; 4]); 24] = [
    ("Bacteroides uniformis", [26.0, 0.0, 0.0, 0.0]),
    ("Phocaeicola vulgatus", [22.0, 2.0, 1.0, 4.0]),
    ("Bacteroides ovatus", [10.0, 1.0, 0.0, 1.0]),
    ("Alistipes putredinis", [8.0, 1.0, 0.0, 0.0]),
    ("Parabacteroides distasonis", [6.0, 1.0, 2.0, 3.0]),
    ("Akkermansia muciniphila", [4.0, 1.0, 0.0, 4.0]),
    ("Prevotella copri", [0.0, 40.0, 0.0, 0.0]),
    ("Prevotella stercorea", [0.0, 12.0, 0.0, 0.0]),
    ("Ruminococcus bromii", [2.0, 9.0, 0.0, 1.0]),
    ("Coprococcus eutactus", [0.5, 5.0, 0.0, 0.0]),
    ("Faecalibacterium prausnitzii", [11.0, 14.0, 0.0, 3.0]),
    ("Agathobacter rectalis", [5.0, 8.0, 0.0, 2.0]),
    ("Roseburia intestinalis", [3.0, 4.0, 0.0, 1.0]),
    ("Escherichia coli", [0.3, 0.5, 38.0, 4.0]),
    ("Enterococcus faecium", [0.0, 0.0, 24.0, 0.0]),
    ("Klebsiella pneumoniae", [0.0, 0.1, 16.0, 1.0]),
    ("Veillonella parvula", [0.1, 0.1, 9.0, 3.0]),
    ("Streptococcus salivarius", [0.3, 0.3, 7.0, 2.0]),
    ("Blautia wexlerae", [1.0, 1.0, 0.0, 22.0]),
    ("Ruminococcus gnavus", [0.0, 0.0, 0.0, 19.0]),
    ("Bifidobacterium longum", [0.5, 0.0, 0.0, 13.0]),
    ("Enterocloster bolteae", [0.0, 0.0, 2.0, 9.0]),
    ("Eggerthella lenta", [0.1, 0.0, 1.0, 4.0]),
    ("Anaerostipes hadrus", [0.2, 0.0, 0.0, 4.0]),
];

/// Each visit's day, and how far it is in three phases: settled, on the drug (days 1 to 7),
/// recovering.
const VISITS: [(i32, [f64; 3]); 10] = [
    (-14, [1.0, 0.0, 0.0]),
    (-7, [1.0, 0.0, 0.0]),
    (0, [1.0, 0.0, 0.0]),
    (3, [0.35, 0.65, 0.0]),
    (7, [0.0, 1.0, 0.0]),
    (10, [0.0, 0.5, 0.5]),
    (14, [0.0, 0.0, 1.0]),
    (28, [0.4, 0.0, 0.6]),
    (56, [0.75, 0.0, 0.25]),
    (90, [0.95, 0.0, 0.05]),
];

/// The mix of communities for each type of subject in each phase.
const CORE: [[[f64; 4]; 3]; 2] = [
    [
        [0.94, 0.02, 0.01, 0.03],
        [0.22, 0.0, 0.72, 0.06],
        [0.42, 0.0, 0.06, 0.52],
    ],
    [
        [0.04, 0.93, 0.01, 0.02],
        [0.02, 0.03, 0.90, 0.05],
        [0.06, 0.12, 0.14, 0.68],
    ],
];

fn main() -> Result<(), Box<dyn Error>> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut counts = csv::Writer::from_path("examples/counts.csv")?;
    let mut samples = csv::Writer::from_path("examples/samples.csv")?;
    counts.write_record(["sample"].into_iter().chain(SPECIES.map(|(name, _)| name)))?;
    samples.write_record(["sample", "subject", "day", "diet", "age"])?;
    for subject in 1..=SUBJECTS {
        let eats_fibre = subject % 5 < 2;
        let prevotella: f64 = rng.sample(if eats_fibre {
            Beta::new(2.0, 0.5)?
        } else {
            Beta::new(0.4, 2.5)?
        });
        let diet = if eats_fibre { "high fibre" } else { "western" };
        let age = rng.random_range(20..70);
        for (visit, (day, phases)) in (1..).zip(VISITS) {
            if rng.random_bool(MISSED_VISITS) {
                continue;
            }
            let species =
                WeightedIndex::new(expected_shares([1.0 - prevotella, prevotella], phases))?;
            let mut reads = [0u32; SPECIES.len()];
            for _ in 0..rng.sample(LogNormal::new(7.6, 0.4)?) as usize {
                reads[rng.sample(&species)] += 1;
            }
            let id = format!("S{subject:02}V{visit:02}");
            counts.write_record(
                [id.clone()]
                    .into_iter()
                    .chain(reads.map(|count| count.to_string())),
            )?;
            samples.write_record([
                id,
                format!("S{subject:02}"),
                day.to_string(),
                diet.to_owned(),
                age.to_string(),
            ])?;
        }
    }
    counts.flush()?;
    Ok(samples.flush()?)
}

fn expected_shares(types: [f64; 2], phases: [f64; 3]) -> [f64; SPECIES.len()] {
    let weight = |community: usize| {
        let mix: f64 = (0..6)
            .map(|pair| types[pair / 3] * phases[pair % 3] * CORE[pair / 3][pair % 3][community])
            .sum();
        mix / SPECIES
            .iter()
            .map(|(_, weights)| weights[community])
            .sum::<f64>()
    };
    SPECIES.map(|(_, weights)| {
        (0..4)
            .map(|community| weights[community] * weight(community))
            .sum()
    })
}
