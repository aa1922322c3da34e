//! The analyses that `--analyse` asks for.

use anyhow::anyhow;
use engine::phrase::{named, quoted};
use engine::task::Task;
use serde_json::{Map, Value};

use crate::job::{Kind, form_fields};

/// An analysis as it was asked for.
pub struct Request {
    pub kind: Kind,
    fields: Map<String, Value>,
}

impl Request {
    /// Refuses whatever it can without the data.
    pub fn all(texts: &[String]) -> anyhow::Result<Vec<Self>> {
        let request = |text: &String| {
            let request = Self::parse(text).and_then(|own| own.task("auto".into()).map(|_| own));
            request.map_err(|detail| anyhow!("--analyse {}: {detail}", quoted(text)))
        };
        let mut requests: Vec<Self> = texts.iter().map(request).collect::<Result<_, _>>()?;
        // Scores are those of the latest ordination, which need not be asked for.
        if let Some(at) = requests.iter().position(Self::tests_scores)
            && requests[..at]
                .iter()
                .all(|one| one.kind != Kind::Ordination)
        {
            requests.insert(at, request(&named(&Kind::Ordination))?);
        }
        Ok(requests)
    }

    fn parse(text: &str) -> Result<Self, String> {
        let mut fields = if text.trim_start().starts_with('{') {
            serde_json::from_str(text).map_err(|error| format!("it is not JSON ({error})"))?
        } else {
            let pair = |word: &str| match word.split_once('=') {
                Some((name, value)) => (name.to_owned(), value.to_owned()),
                None => ("kind".to_owned(), word.to_owned()),
            };
            form_fields(text.split_whitespace().map(pair).collect())?
        };
        let kind = serde_json::from_value(fields.shift_remove("kind").unwrap_or("fit".into()));
        match kind.map_err(|error| error.to_string())? {
            Kind::Fit => Err("begin with the kind of analysis, such as `stability`".into()),
            kind => Ok(Self { kind, fields }),
        }
    }

    /// Whether it starts from an ordination, and not from the fit.
    pub fn tests_scores(&self) -> bool {
        self.kind == Kind::Associations && self.fields.get("target") == Some(&"scores".into())
    }

    /// An analysis that makes fits of its own takes the `ranks` of the main one, unless it has any.
    pub fn task(&self, ranks: Value) -> Result<Task, String> {
        let mut fields = self.fields.clone();
        if matches!(
            self.kind,
            Kind::Alignment | Kind::Comparison | Kind::Resolution
        ) {
            fields.entry("ranks").or_insert(ranks);
        }
        self.kind.task(fields)
    }
}
