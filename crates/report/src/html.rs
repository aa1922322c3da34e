//! One HTML file with a result's summary, figures, main tables, analyses and methods. It loads
//! nothing and runs nothing.

use std::io;

use engine::analysis::associations::{Effect, LEVEL, Target};
use engine::task::{Analysis, Task};
use engine::{Control, Warning};
use serde_json::Value;

use crate::figures::{Figure, escaped, rounded};
use crate::tables::Table;
use crate::{Choices, Content, Export, Recipe, prose};

pub const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";
const MOST_ROWS: usize = 200;
const MOST_COURSES: usize = 3;
/// The others repeat a figure or are too long to read.
const SHOWN_TABLES: [&str; 19] = [
    "errors",
    "given_topics",
    "predictors",
    "loss",
    "topics",
    "topic_candidates",
    "candidates",
    "methods",
    "overall",
    "screens",
    "effects",
    "odd_cells",
    "resolution",
    "components",
    "scores",
    "performance",
    "classes",
    "stretches",
    "held_out",
];

const STYLE: &str = "body{font:15px/1.5 system-ui,sans-serif;color:#1c2430;max-width:50rem;\
     margin:2rem auto;padding:0 \
     1rem}h1,li,dd{overflow-wrap:anywhere}h2{margin-top:2rem;font-size:1.15rem}\
    body>svg{max-width:100%;\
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

fn paragraph(text: &str) -> String {
    format!("<p>{}</p>", escaped(text))
}

fn warnings(warnings: &[&Warning]) -> String {
    let item = |warning: &&Warning| format!("<li>{}</li>", escaped(&warning.detail));
    match warnings.iter().map(item).collect::<String>() {
        none if none.is_empty() => none,
        items => format!("<h3>Warnings</h3><ul>{items}</ul>"),
    }
}

/// Without those that only say why there is nothing to draw, which the summary does too.
fn figures<'a>(
    export: &'a Export,
    recipes: Vec<Recipe<'a, Figure>>,
    control: &'a Control,
) -> io::Result<String> {
    let svg = |(_, figure): (&str, Figure)| {
        if figure.is_remark {
            String::new()
        } else {
            figure.svg()
        }
    };
    export
        .make(recipes, control)
        .map(|made| made.map(svg))
        .collect()
}

/// In a fit's report, its analyses leave the verdict to the fit.
fn figures_and_tables(
    export: &Export,
    shows_verdict: bool,
    control: &Control,
) -> io::Result<String> {
    let choices = Choices::default();
    let is_of_stability = matches!(export.description.task, Task::Stability(_));
    let is_repeat =
        |name: &str| !shows_verdict && is_of_stability && ["support", "topics"].contains(&name);
    let mut tables = export.result.tables(&choices);
    tables.retain(|one| SHOWN_TABLES.contains(&one.name) && !is_repeat(one.name));
    let mut shown = export.result.figures(&choices);
    shown.retain(|one| !is_repeat(one.name));
    let tables: io::Result<String> = export
        .make(tables, control)
        .map(|made| table(&made?.1))
        .collect();
    Ok(figures(export, shown, control)? + &tables?)
}

fn opening(export: &Export) -> String {
    let summary = match &export.result.content {
        Content::Analysis(analysis, _) => {
            return paragraph(&prose::finding(analysis, &export.result.names).unwrap_or_default());
        }
        Content::Fit(fit) => prose::summary(fit, &export.result.names, &export.found_by_analyses()),
    };
    let parts = [
        ("What was found", summary.found),
        ("How much it explains", summary.explains),
        ("How far to trust it", summary.trust),
        ("What to do next", summary.next),
    ];
    let part = |(name, text): (&str, String)| {
        format!("<p><strong>{name}.</strong> {}</p>", escaped(&text))
    };
    parts.into_iter().map(part).collect()
}

/// The fit's courses, split by what an analysis tested against time. For a test of tokens they are
/// those of its clearest discoveries.
fn tested_courses(fit: &Export, analysis: &Export, control: &Control) -> io::Result<String> {
    let (
        Task::Associations(params),
        Content::Analysis(Analysis::Associations(found), modes),
        Some(study),
    ) = (
        &analysis.description.task,
        &analysis.result.content,
        &fit.study,
    )
    else {
        return Ok(String::new());
    };
    let is_column = |name: &&String| params.data.is_empty() && study.metadata.names.contains(name);
    let mut choices = Choices::default();
    choices.selection.covariate = params.covariates.iter().find(is_column).cloned();
    let draw = |name: &str, choices: &Choices| {
        let mut recipes = fit.result.figures(choices);
        recipes.retain(|one| one.name == name);
        figures(fit, recipes, control)
    };
    match found.target {
        Target::Cells | Target::Samples if choices.selection.covariate.is_some() => {
            draw("courses", &choices)
        }
        Target::Tokens => {
            let discoveries = found
                .effects
                .iter()
                .filter(|effect| effect.test.q_value < LEVEL);
            let course = |effect: &Effect| {
                choices.token = modes[2]
                    .labels
                    .iter()
                    .position(|token| token == effect.component);
                draw("token", &choices)
            };
            discoveries.take(MOST_COURSES).map(course).collect()
        }
        _ => Ok(String::new()),
    }
}

pub fn report(export: &Export, control: &Control) -> io::Result<String> {
    let about = &export.description;
    let title = escaped(&about.title);
    let mut body = format!(
        "<h1>{title}</h1>{}{}",
        facts(&about.overview),
        opening(export)
    );
    body += &warnings(&about.warnings.iter().collect::<Vec<_>>());
    body += &figures_and_tables(export, true, control)?;
    for analysis in export.analyses.iter().rev() {
        let own = &analysis.description;
        body += &format!("<h2>{}</h2>{}", escaped(&own.title), opening(analysis));
        let new = own
            .warnings
            .iter()
            .filter(|warning| !about.warnings.contains(warning));
        body += &warnings(&new.collect::<Vec<_>>());
        body += &tested_courses(export, analysis, control)?;
        body += &figures_and_tables(analysis, false, control)?;
        body += &format!(
            "<details><summary>settings</summary>{}</details>",
            facts(&own.settings)
        );
    }
    if let Some(methods) = prose::methods(export) {
        body += &format!(
            "<h2>Methods</h2>{}{}",
            paragraph(&methods),
            paragraph(prose::CITATION)
        );
    }
    body += "<h2>How it was made</h2>";
    body += &facts(&about.settings);
    body += &facts(&about.source);
    Ok(format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" \
         content=\"width=device-width\"><meta http-equiv=\"Content-Security-Policy\" \
         content=\"{POLICY}\"><title>{title}</title><style>{STYLE}</style></head>\
         <body>{body}</body></html>\n"
    ))
}
