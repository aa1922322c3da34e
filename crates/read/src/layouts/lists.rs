//! Fields of a long table that hold several tokens.

use engine::data::Labels;
use engine::phrase::quoted;
use foldhash::HashSet;

use crate::error::{Fault, Result};
use crate::names::trim;
use crate::options::settings;
use crate::table::{ITEM_SEPARATOR, PART_SEPARATOR, joined_items};

/// A field's value for each of so many `tokens`: its items if it `is_list`, and else itself.
pub fn beside(field: &str, is_list: bool, tokens: usize) -> Result<Vec<&str>> {
    if !is_list {
        return Ok(vec![field; tokens]);
    }
    let items: Vec<&str> = field.split(ITEM_SEPARATOR).map(trim).collect();
    if items.len() != tokens || field.contains(PART_SEPARATOR) {
        return Err(Fault::Content.because(
            "the list of tokens and one beside it differ in length or depth: give each token one \
             count and one time, or send a record for each",
        ));
    }
    Ok(items)
}

/// The items of a list as programs write one to CSV: `['a', 'b']` by pandas, `c("a", "b")` by R and
/// `{a,"b c"}` by PostgreSQL.
#[inline]
pub fn written_list(field: &str) -> Option<String> {
    let inside = |open: &str, close: char| field.strip_prefix(open)?.strip_suffix(close);
    // Windows puts a GUID in braces.
    let array = inside("{", '}').filter(|text| text.len() != 36 || text.matches('-').count() != 4);
    let mut rest = array
        .or_else(|| inside("[", ']'))
        .or_else(|| inside("c(", ')'))?
        .trim();
    let mut items = Vec::new();
    while let Some(quote) = rest.chars().next() {
        let (item, after) = match rest.strip_prefix(['\'', '"']) {
            Some(rest) => rest.split_once(quote)?,
            None => array.map(|_| rest.split_at(rest.find(',').unwrap_or(rest.len())))?,
        };
        items.push(item.to_owned());
        if !(after.is_empty() || after.starts_with([',', ' '])) {
            return None;
        }
        rest = after.trim_start_matches([',', ' ']);
    }
    Some(joined_items(&items))
}

/// Refuses `tokens` that are lists of each other. An item of a list can also come first, which the
/// later levels of a lineage and the later words of a name seldom do.
pub fn refuse_unsplit(tokens: &Labels, column: &str) -> Result<()> {
    let some = || tokens.iter().take(10_000);
    for separator in [',', ';', '|', '+', '/'] {
        let lists: Vec<&str> = some().filter(|token| token.contains(separator)).collect();
        if lists.len() < 2 || 10 * lists.len() < some().count() {
            continue;
        }
        let firsts: HashSet<&str> = some()
            .filter_map(|token| token.split(separator).next())
            .map(trim)
            .collect();
        let is_list = |token: &&&str| {
            token
                .split(separator)
                .skip(1)
                .any(|item| firsts.contains(trim(item)))
        };
        let found: Vec<&&str> = lists.iter().filter(is_list).collect();
        if 2 * found.len() >= lists.len() {
            return Err(Fault::Ambiguous.because(format!(
                "table: column {} has values such as {}, which may be several tokens: set {} to \
                 split them, or {} to count each as one",
                quoted(column),
                quoted(found[0]),
                settings("token_separator", [separator.to_string()]),
                settings("keep", [column])
            )));
        }
    }
    Ok(())
}
