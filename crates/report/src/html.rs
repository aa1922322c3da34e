//! One HTML file with a result's figures, main tables and warnings. It loads nothing and runs
//! nothing.

use std::io;

use serde_json::Value;

use crate::Export;
use crate::figures::{Choices, escaped, rounded};
use crate::tables::Table;

pub const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";
const MOST_ROWS: usize = 200;
/// The others repeat a figure or are too long to read.
const SHOWN_TABLES: [&str; 10] = [
    "errors",
    "predictors",
    "loss",
    "topics",
    "candidates",
    "methods",
    "effects",
    "resolution",
    "components",
    "scores",
];

const STYLE: &str = "body{font:15px/1.5 system-ui,sans-serif;color:#1c2430;max-width:50rem;\
     margin:2rem auto;padding:0 \
     1rem}h1,li,dd{overflow-wrap:anywhere}h2{margin-top:2rem;font-size:1.15rem}svg{max-width:100%;\
     height:auto;margin:1rem 0}details{overflow-x:auto;margin:.5rem \
     0}summary{cursor:pointer}table{border-collapse:collapse;font-size:13px}td,th{padding:2px 8px;\
     border-bottom:1px solid #dde2e8;text-align:left}dl{display:grid;grid-template-columns:11rem \
     1fr}dt{color:#566170}dd{margin:0}ul{background:#fff6e0;padding:.75rem 1rem .75rem 2rem;\
     border-radius:6px}";

fn shown(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => escaped(text),
        Value::Number(number) if number.is_f64() => rounded(number.as_f64().unwrap_or_default(), 4),
        other => escaped(&other.to_string()),
    }
}

fn facts(facts: &[(String, Value)]) -> String {
    let item = |(name, value): &(String, Value)| {
        format!("<dt>{}</dt><dd>{}</dd>", escaped(name), shown(value))
    };
    format!("<dl>{}</dl>", facts.iter().map(item).collect::<String>())
}

fn table(table: &Table) -> io::Result<String> {
    let head: String = table
        .columns
        .iter()
        .map(|name| format!("<th>{}</th>", escaped(name)))
        .collect();
    let row = |row: Vec<Value>| {
        format!(
            "<tr>{}</tr>",
            row.iter()
                .map(|value| format!("<td>{}</td>", shown(value)))
                .collect::<String>()
        )
    };
    let body: String = table
        .rows(0..table.len.min(MOST_ROWS))?
        .into_iter()
        .map(row)
        .collect();
    let cut = if table.len > MOST_ROWS {
        format!(": the first {MOST_ROWS} of {} rows", table.len)
    } else {
        String::new()
    };
    Ok(format!(
        "<details><summary>{}{cut}</summary><table><tr>{head}</tr>{body}</table></details>",
        table.name
    ))
}

pub fn report(export: &Export) -> io::Result<String> {
    let about = &export.description;
    let title = escaped(&about.title);
    let mut body = format!("<h1>{title}</h1>{}", facts(&about.overview));
    let warnings: String = about
        .warnings
        .iter()
        .map(|warning| format!("<li>{}</li>", escaped(&warning.detail)))
        .collect();
    if !warnings.is_empty() {
        body += &format!("<h2>Warnings</h2><ul>{warnings}</ul>");
    }
    for figure in export.result.figures(Choices::default()) {
        body += &export.make(figure)?;
    }
    body += "<h2>Tables</h2>";
    for one in export.result.tables() {
        if SHOWN_TABLES.contains(&one.name) {
            body += &table(&export.make(one)?)?;
        }
    }
    body += "<h2>How it was made</h2>";
    body += &facts(&about.settings);
    body += &facts(&about.source);
    Ok(format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" \
         content=\"width=device-width\"><meta http-equiv=\"Content-Security-Policy\" \
         content=\"{POLICY}\"><title>{title}</title><style>{STYLE}</style></head>\
         <body>{body}</body></html>\n\
         "
    ))
}
