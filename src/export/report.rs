//! One HTML file with a result's figures, main tables and warnings. It loads nothing and runs nothing.

use std::io;

use serde_json::Value;

use super::archive::Dossier;
use super::{Table, record, tables};
use crate::figures::{self, Choices, escaped, rounded};
use crate::phrase::named;

pub const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";
const MOST_ROWS: usize = 200;
/// The others repeat a figure or are too long to read.
const SHOWN_TABLES: [&str; 7] = ["errors", "loss", "topics", "candidates", "methods", "effects", "resolution"];

const STYLE: &str = "body{font:15px/1.5 system-ui,sans-serif;color:#1c2430;max-width:50rem;margin:2rem auto;padding:0 1rem}\
h1,li,dd{overflow-wrap:anywhere}h2{margin-top:2rem;font-size:1.15rem}svg{max-width:100%;height:auto;margin:1rem 0}\
details{overflow-x:auto;margin:.5rem 0}summary{cursor:pointer}table{border-collapse:collapse;font-size:13px}\
td,th{padding:2px 8px;border-bottom:1px solid #dde2e8;text-align:left}dl{display:grid;grid-template-columns:11rem 1fr}\
dt{color:#566170}dd{margin:0}ul{background:#fff6e0;padding:.75rem 1rem .75rem 2rem;border-radius:6px}";

fn shown(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => escaped(text),
        Value::Number(number) if number.is_f64() => rounded(number.as_f64().unwrap_or_default(), 4),
        other => escaped(&other.to_string()),
    }
}

fn facts<'a>(facts: impl IntoIterator<Item = (&'a str, String)>) -> String {
    format!(
        "<dl>{}</dl>",
        facts.into_iter().map(|(name, html)| format!("<dt>{}</dt><dd>{html}</dd>", escaped(name))).collect::<String>()
    )
}

fn table(table: &Table) -> io::Result<String> {
    let head: String = table.columns.iter().map(|name| format!("<th>{}</th>", escaped(name))).collect();
    let row = |row: Vec<Value>| {
        format!("<tr>{}</tr>", row.iter().map(|value| format!("<td>{}</td>", shown(value))).collect::<String>())
    };
    let body: String = table.rows(0..table.len.min(MOST_ROWS))?.into_iter().map(row).collect();
    let cut =
        if table.len > MOST_ROWS { format!(": the first {MOST_ROWS} of {} rows", table.len) } else { String::new() };
    Ok(format!("<details><summary>{}{cut}</summary><table><tr>{head}</tr>{body}</table></details>", table.name))
}

pub fn html(Dossier { job, tensor, shown: result, .. }: &Dossier) -> io::Result<String> {
    let kind = named(&job.kind).replace('_', " ");
    let title =
        escaped(&job.name.clone().unwrap_or_else(|| format!("{}: {kind}", tensor.name.as_deref().unwrap_or("Tensor"))));
    let modes: Vec<String> = tensor.modes.iter().map(|mode| format!("{} {}", mode.size, escaped(&mode.name))).collect();
    let mut body = format!("<h1>{title}</h1>")
        + &facts([
            ("Data", modes.join(" × ")),
            ("Cells", format!("{} observed, {} missing", tensor.observed_cells, tensor.missing_cells)),
            ("Finished", escaped(job.finished_at.as_deref().unwrap_or_default())),
        ]);
    let own = job.outcome.warnings.iter().filter(|warning| !tensor.warnings.contains(warning));
    let warnings: String =
        tensor.warnings.iter().chain(own).map(|warning| format!("<li>{}</li>", escaped(&warning.detail))).collect();
    if !warnings.is_empty() {
        body += &format!("<h2>Warnings</h2><ul>{warnings}</ul>");
    }
    for name in result.figures() {
        body += &figures::draw(name, result, &Choices::default()).map_err(io::Error::other)?;
    }
    body += "<h2>Tables</h2>";
    for one in tables(result).iter().filter(|table| SHOWN_TABLES.contains(&table.name)) {
        body += &table(one)?;
    }

    // Covariates that came with the request are not for a file that gets passed around.
    let params = serde_json::json!(job.params);
    let params = params.as_object().into_iter().flatten().filter(|(name, value)| *name != "data" && !value.is_null());
    let source = &tensor.provenance;
    let files = source.files.iter().map(|file| {
        (&file.field[..], format!("{} with SHA-256 {}", escaped(file.name.as_deref().unwrap_or("a file")), file.sha256))
    });
    let (options, design) =
        (source.options.iter().map(|(name, value)| (&name[..], escaped(value))), source.design.as_ref().map(record));
    body += "<h2>How it was made</h2>";
    body += &facts(
        [("tensor-topics", env!("CARGO_PKG_VERSION").to_owned()), ("kind", kind)]
            .into_iter()
            .chain(params.map(|(name, value)| (&name[..], shown(value)))),
    );
    body += &facts(files.chain(options).chain(design.iter().flatten().map(|(name, value)| (&name[..], shown(value)))));
    Ok(format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\"><title>{title}</title><style>{STYLE}</style></head>\
         <body>{body}</body></html>\n"
    ))
}
