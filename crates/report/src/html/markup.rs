//! Text, facts and tables as HTML.

use std::io;

use engine::Warning;
use engine::data::lineage::last_named;
use serde_json::Value;

use crate::figures::{escaped, rounded};
use crate::tables::Table;

pub const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";
const MOST_ROWS: usize = 200;

const STYLE: &str = "\
    body{font:15px/1.5 system-ui,sans-serif;color:#1c2430;max-width:50rem;margin:2rem auto;padding:0 1rem}\
    h1,h3,p,li,dd{overflow-wrap:anywhere}h3{font-size:1.1rem;margin-top:2rem}a{color:#0065a0}\
    h2{margin-top:3rem;padding-top:1rem;border-top:1px solid #c5ccd6}\
    svg[role]{max-width:100%;height:auto;margin:1rem 0}\
    details{overflow-x:auto;margin:.5rem 0}summary{cursor:pointer;color:#0065a0}\
    table{border-collapse:collapse;font-size:13px}\
    td,th{padding:2px 8px;border-bottom:1px solid #dde2e8;text-align:left}\
    dl{display:grid;grid-template-columns:11rem 1fr}dt{color:#566170}dd{margin:0}\
    ul{background:#fff6e0;padding:.75rem 1rem .75rem 2rem;border-radius:6px}";

/// A whole file, with its `title` as its heading.
pub fn document(title: &str, body: &str) -> String {
    let title = escaped(title);
    format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" \
         content=\"width=device-width\"><meta http-equiv=\"Content-Security-Policy\" \
         content=\"{POLICY}\"><title>{title}</title><style>{STYLE}</style></head>\
         <body><h1>{title}</h1>{body}</body></html>\n"
    )
}

fn shown(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => escaped(text),
        Value::Number(number) if number.is_f64() => rounded(number.as_f64().unwrap_or_default(), 4),
        other => escaped(&other.to_string()),
    }
}

pub fn facts(facts: &[(String, Value)]) -> String {
    let item = |(name, value): &(String, Value)| {
        format!("<dt>{}</dt><dd>{}</dd>", escaped(name), shown(value))
    };
    format!("<dl>{}</dl>", facts.iter().map(item).collect::<String>())
}

/// Some `content` that opens on a click, or nothing if there is none.
pub fn folded(summary: &str, content: &str) -> String {
    match content.is_empty() {
        true => String::new(),
        false => format!(
            "<details><summary>{}</summary>{content}</details>",
            escaped(summary)
        ),
    }
}

pub fn table(table: &Table) -> io::Result<String> {
    let heading = |name: &String| format!("<th>{}</th>", escaped(name));
    let field = |value: &Value| match value.as_str().map(|text| (text, last_named(text))) {
        Some((text, name)) if name != text => {
            format!("<td title=\"{}\">{}</td>", escaped(text), escaped(&name))
        }
        _ => format!("<td>{}</td>", shown(value)),
    };
    let row = |row: Vec<Value>| {
        let fields = row.iter().map(field);
        format!("<tr>{}</tr>", String::from_iter(fields))
    };
    let head = String::from_iter(table.columns.iter().map(heading));
    let body = String::from_iter(
        table
            .rows(0..table.len.min(MOST_ROWS))?
            .into_iter()
            .map(row),
    );
    let name = table.name.replace("cells", "samples").replace('_', " ");
    let mut summary = format!("Table: {name}");
    if table.len > MOST_ROWS {
        summary += &format!(": the first {MOST_ROWS} of {} rows", table.len);
    }
    Ok(folded(
        &summary,
        &format!("<table><tr>{head}</tr>{body}</table>"),
    ))
}

/// With a blank line between them. The first starts with the markup `lead`.
pub fn paragraphs_after(lead: &str, text: &str) -> String {
    let paragraphs = Vec::from_iter(text.split("\n\n").map(escaped));
    format!("<p>{lead}{}</p>", paragraphs.join("</p><p>"))
}

pub fn paragraphs(text: &str) -> String {
    paragraphs_after("", text)
}

pub fn warnings<'a>(warnings: impl IntoIterator<Item = &'a Warning>) -> String {
    let item = |warning: &Warning| format!("<li>{}</li>", escaped(&warning.detail));
    match String::from_iter(warnings.into_iter().map(item)) {
        none if none.is_empty() => none,
        items => format!("<p><strong>Warnings</strong></p><ul>{items}</ul>"),
    }
}
