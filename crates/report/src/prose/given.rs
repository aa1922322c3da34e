//! What is said of topics that were given, seeded or compared.

use engine::Fit;
use engine::analysis::replication::Replication;
use engine::data::lineage::Rank;
use engine::evaluate::LEAST_AGREEMENT;
use engine::fitted::inheritance::Inheritance;
use engine::phrase::{counted, named};

use super::series;
use crate::Names;
use crate::figures::percent;
use crate::short;

/// A topic that drifted by more may no longer be what its name says.
const LARGE_DRIFT: f64 = 0.4;

fn matched(by: Option<Rank>, counts: f64, weight: f64) -> String {
    format!(
        "Matched by {}, their tokens hold {} of the counts, and the data have {} of their weight.",
        by.map_or("name".into(), |rank| named(&rank)),
        percent(counts),
        percent(weight)
    )
}

/// Such as `5 topics were`, or `All the topics were`.
fn some_of(count: usize, fit: &Fit) -> String {
    match count {
        1 => "One topic was".into(),
        _ if count == fit.ranks()[2] => "All the topics were".into(),
        _ => format!("{count} topics were"),
    }
}

/// For the summary.
pub fn found(fit: &Fit, names: &Names) -> Vec<String> {
    let mut sentences = Vec::new();
    if let Some(found) = fit.inheritance() {
        let count = found.topics.len();
        let weight = found.weight_matched();
        let how = if fit.fixed_topics().is_empty() {
            "free to adapt"
        } else {
            "held fixed"
        };
        sentences.push(format!("{} given, and {how}.", some_of(count, fit)));
        sentences.push(matched(found.matched_by, found.counts_matched, weight));
        let drifts = || found.topics.iter().enumerate();
        if let Some((k, topic)) = drifts().max_by(|a, b| a.1.drift.total_cmp(&b.1.drift))
            && let Some((rose, fell)) = topic.rose.as_ref().zip(topic.fell.as_ref())
        {
            sentences.push(format!(
                "{} drifted most: {} of its weight moved, most of all to {} and from {}.",
                names.unmarked(k),
                percent(topic.drift),
                short(rose),
                short(fell)
            ));
        }
        let changed: Vec<String> = drifts()
            .filter(|(_, topic)| topic.drift > LARGE_DRIFT)
            .map(|(k, _)| names.unmarked(k))
            .collect();
        if !changed.is_empty() {
            sentences.push(format!(
                "Over {} moved in {}: read those anew.",
                percent(LARGE_DRIFT),
                series(changed)
            ));
        }
    }
    let seeded = fit.params().seed_tokens.iter().map(|seeds| seeds.0.len());
    sentences
        .extend(seeded.map(|count| format!("{} grown from seed tokens.", some_of(count, fit))));
    sentences
}

/// To stand before another sentence. It is empty unless topics were given.
pub fn scores(fit: &Fit) -> String {
    let sentence = |found: &Inheritance| {
        format!(
            "The topics describe the median sample with a score of {:.2}, where 1 is perfect. ",
            found.median_score
        )
    };
    fit.inheritance().map(sentence).unwrap_or_default()
}

/// For the paragraph of methods.
pub fn methods(fit: &Fit) -> Vec<String> {
    let mut sentences = Vec::new();
    if let Some(found) = fit.inheritance() {
        let how = match fit.fixed_topics().is_empty() {
            true => "used as starting values, and as the means of weak Dirichlet priors",
            false => "held fixed, and tokens that no topic had were left out of the fit",
        };
        let count = found.topics.len();
        let weight = found.weight_matched();
        sentences.push(format!("{} given and {how}.", some_of(count, fit)));
        sentences.push(matched(found.matched_by, found.counts_matched, weight));
    }
    if let Some(seeds) = &fit.params().seed_tokens {
        let each = seeds
            .0
            .iter()
            .map(|(name, tokens)| format!("{name} ({})", tokens.join(", ")));
        sentences.push(format!(
            "{} seeded by a Dirichlet prior on chosen tokens: {}.",
            some_of(seeds.0.len(), fit),
            series(each)
        ));
    }
    sentences
}

pub fn replication(found: &Replication, names: &Names) -> String {
    let failed = found
        .topics
        .iter()
        .enumerate()
        .filter(|(_, topic)| !topic.replicates);
    let failed: Vec<String> = failed.map(|(k, _)| names.unmarked(k)).collect();
    let (all, others) = (
        found.topics.len(),
        counted(found.other_tokens.len(), "other topic"),
    );
    let outcome = match all - failed.len() {
        0 => format!("None of the {all} topics is found among the {others}."),
        some if some == all => format!("All {all} topics are found among the {others}."),
        some => format!(
            "Among the {others}, {some} of the {all} are found again, but not {}.",
            series(&failed)
        ),
    };
    format!(
        "{outcome} {}",
        matched(found.matched_by, found.counts_matched, found.weight_matched)
    )
}

pub fn methods_of_replication(found: &Replication) -> String {
    format!(
        "The topics were compared with {} by placing the samples on both sets. A topic counted as replicated if its shares \
         correlated by more than {LEAST_AGREEMENT} with those of its partner in the best one-to-one pairing, joined by any \
         left-over topics that raised this; {} of the {} were.",
        counted(found.other_tokens.len(), "other"),
        found.topics.iter().filter(|topic| topic.replicates).count(),
        found.topics.len()
    )
}
