//! Which topics come back in other subjects, and how that chose their number.

use engine::evaluate::{LEAST_AGREEMENT, TopicCandidate, TopicSupport};
use engine::phrase::{counted, named};

use super::canvas::{Canvas, Figure};
use super::colours::topic_colour;
use super::forest::{Row, forest};
use crate::Names;

/// The `names` must have a verdict. `tokens` are those of each topic.
pub fn support(names: &Names, tokens: &[Vec<String>]) -> Figure {
    let verdict = names.verdict();
    let row = |(k, topic): (usize, &TopicSupport)| {
        let mark = if topic.supported {
            "supported"
        } else {
            "unsupported"
        };
        let note = format!("{:.2}, {mark}", topic.agreement());
        Row {
            colour: topic_colour(k),
            ..Row::plain(
                names.described(k, names.unmarked(k), tokens.get(k)),
                topic.agreement(),
                None,
                topic.supported,
                note,
            )
        }
    };
    let caption = format!(
        "Separate halves of the {} were fitted alone. A topic is supported if they find it again, \
         with an agreement to the right of the dashed line.",
        // A verdict of format 2 or earlier has no trials, and is the lower of two splits.
        if verdict.trials > 0 {
            named(&verdict.split())
        } else {
            "data".into()
        }
    );
    forest(
        Canvas::new("Which topics come back", &caption),
        &verdict
            .topics
            .iter()
            .enumerate()
            .map(row)
            .collect::<Vec<Row>>(),
        verdict.topics[0].noise,
        "Agreement between the halves",
    )
}

pub fn topic_search(candidates: &[TopicCandidate], chosen: usize) -> Figure {
    let row = |one: &TopicCandidate| {
        let is_chosen = one.topics == chosen;
        let note = format!(
            "{:.1} pair up{}",
            one.come_back,
            if is_chosen { ", chosen" } else { "" }
        );
        Row::plain(
            counted(one.topics, "topic"),
            one.agreement,
            None,
            is_chosen,
            note,
        )
    };
    let caption = format!(
        "Both halves of the data were given each number of topics. On the right is how many of them \
         agree by more than {LEAST_AGREEMENT}. The choice is near the highest of those counts, where \
         the halves agree best."
    );
    forest(
        Canvas::new(&format!("How many topics: {chosen}"), &caption),
        &candidates.iter().map(row).collect::<Vec<Row>>(),
        LEAST_AGREEMENT,
        "Mean agreement between the halves",
    )
}
