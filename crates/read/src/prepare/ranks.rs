//! The rank of each level of a lineage, as the options have it.

use engine::data::lineage::{Level, Lineages, Rank};
use engine::phrase::{named, quoted};

use crate::error::{Fault, Result};
use crate::options::Options;

/// The named levels of each lineage. Levels without a mark get their ranks from `taxonomy_levels`,
/// or else by counting. Refuses if that leaves the `wanted` rank in doubt.
pub fn paths(lineages: &[&str], wanted: Rank, options: &Options) -> Result<Vec<Vec<Level>>> {
    if let Some(names) = &options.taxonomy_levels {
        let ranks: Vec<Option<Rank>> = names.split(',').map(Rank::named).collect();
        if ranks.iter().all(Option::is_none) || !ranks.iter().flatten().is_sorted() {
            return Err(Fault::Option.because(format!(
                "`taxonomy_levels`: {} are not ranks from the top down: write them as in \
                 kingdom,supergroup,phylum,class",
                quoted(names)
            )));
        }
        let path = |lineage: &&str| Lineages::path_with(lineage, &ranks);
        return Ok(lineages.iter().map(path).collect());
    }
    let lineages = Lineages::new(lineages.iter().copied());
    let Some((example, ranks)) = lineages.doubt_of(wanted) else {
        return Ok(lineages.paths());
    };
    let name = |rank: Option<Rank>| rank.map_or("other".into(), |rank| named(&rank));
    Err(Fault::Ambiguous.because(format!(
        "`taxonomy_rank`: lineages such as {} have neither prefixes nor the seven usual levels, \
         so nothing shows which level that is: name each, as in `taxonomy_levels={}`",
        quoted(&example),
        ranks
            .into_iter()
            .map(name)
            .collect::<Vec<String>>()
            .join(",")
    )))
}
