//! What texts from the web have beside their words.

use std::borrow::Cow;

use linkify::LinkFinder;

use crate::names::lists;

/// A tag without attributes must have one of these names, since `a <b` may be mathematics.
const TAGS: &str = "a abbr article b blockquote body br caption center cite code dd del div dl dt \
     em figcaption figure font footer h1 h2 h3 h4 h5 h6 head header hr html i img ins li main mark \
     nav ol p pre q s script section small span strike strong style sub sup table tbody td th \
     thead title tr tt u ul";
/// Their content is not text.
const HIDDEN: [(&str, &str); 3] = [
    ("<!--", "-->"),
    ("<script", "</script>"),
    ("<style", "</style>"),
];

/// With a space for each tag, which it adds to `count`, and the characters for the entities.
pub fn without_html<'a>(text: &'a str, count: &mut usize) -> Cow<'a, str> {
    if !text.contains('<') {
        return html_escape::decode_html_entities(text);
    }
    let lower = text.to_ascii_lowercase();
    let mut plain = String::new();
    let mut at = 0;
    // Once an end is not found, it is not looked for again.
    let mut hidden = HIDDEN.to_vec();
    while let Some(start) = lower[at..].find('<').map(|found| at + found) {
        plain.push_str(&text[at..start]);
        let rest = &lower[start..];
        let mut length = None;
        hidden.retain(|(opening, closing)| {
            !rest.starts_with(opening) || {
                length = rest.find(closing).map(|end| end + closing.len());
                length.is_some()
            }
        });
        let length = length.or_else(|| tag_length(rest));
        *count += usize::from(length.is_some());
        plain.push(if length.is_some() { ' ' } else { '<' });
        at = start + length.unwrap_or(1);
    }
    html_escape::decode_html_entities(&(plain + &text[at..]))
        .into_owned()
        .into()
}

/// Of the tag that `text`, in lower case, starts with.
fn tag_length(text: &str) -> Option<usize> {
    let end = text[1..]
        .find(['<', '>'])
        .map(|at| at + 1)
        .filter(|&at| text[at..].starts_with('>'))?;
    let inside = &text[1..end];
    let (name, attributes) = inside
        .split_once(char::is_whitespace)
        .unwrap_or((inside, ""));
    let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || c == ':' || c == '-');
    let is_known = lists(TAGS, name.trim_matches('/'));
    let is_tag = match attributes.trim_matches([' ', '/']) {
        _ if name.starts_with(['!', '?']) => true,
        "" => is_known || (name.starts_with('/') && name.len() > 1),
        attributes => {
            (is_known && attributes.contains('=')) || (is_name && attributes.contains("=\""))
        }
    };
    is_tag.then_some(end + 1)
}

/// Thai and most scripts after it in Unicode put no space around an address.
fn is_unspaced(letter: char) -> bool {
    letter >= '\u{e00}' && !('\u{1e00}'..'\u{2000}').contains(&letter)
}

/// The finder also takes `end.Start` for an address. One without a scheme must begin or end as
/// addresses do, or have a path.
fn is_address(link: &str) -> bool {
    let (host, path) = link.split_once(['/', '?']).unwrap_or((link, ""));
    let ending = host.rsplit('.').next().unwrap_or_default();
    link.contains("://")
        || link.contains('@')
        || host.to_ascii_lowercase().starts_with("www.")
        || lists("com org net edu gov io uk", &ending.to_ascii_lowercase())
        || (!path.is_empty() && ending.chars().all(char::is_lowercase))
}

/// With a full stop for each web or mail address, which it adds to `count`.
pub fn without_addresses<'a>(text: &'a str, count: &mut usize) -> Cow<'a, str> {
    let has_dotted_name = text.as_bytes().windows(3).any(|run| {
        run[1] == b'.' && run[0].is_ascii_alphanumeric() && run[2].is_ascii_alphabetic()
    });
    if !has_dotted_name && !text.contains("://") {
        return text.into();
    }
    let mut finder = LinkFinder::new();
    finder.url_must_have_scheme(false);
    let runs = text.split_inclusive(is_unspaced).flat_map(|run| {
        let (start, end) = run.split_at(run.trim_end_matches(is_unspaced).len());
        [start, end]
    });
    let kept = runs.flat_map(|run| finder.spans(run)).map(|span| {
        let piece = span.as_str();
        let is_address = span.kind().is_some() && is_address(piece);
        *count += usize::from(is_address);
        if is_address { " . " } else { piece }
    });
    kept.collect::<String>().into()
}
