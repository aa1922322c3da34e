//! What a request asks a figure to show.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use engine::analysis::explore::tokens;
use engine::fitted::locate::Locator;
use engine::phrase::quoted;
use engine::task::Analysis;
use report::figures::KINDS;
use report::{Choices, Content};
use serde::Deserialize;
use utoipa::IntoParams;

use super::extract::{Query, count_within, query_pairs};
use super::problem::{Code, Problem, Result};
use super::results::{Order, Top};

const MOST_PERIODS: usize = 8;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Plot {
    /// One label of mode 1: for `subject` and `neighbours`, and in place of the mean of all for
    /// `mixtures` and `token`.
    mode1: Option<String>,
    /// For `courses`, `token`, `mode1` and `ordination`: a column of the metadata or a part of a
    /// mode, to split or colour by. This takes the right to read the tensor.
    covariate: Option<String>,
    /// For `ordination`: the number of the component across. The default is 1.
    #[param(minimum = 1)]
    x: Option<u32>,
    /// The same for the one up. The default is 2.
    #[param(minimum = 1)]
    y: Option<u32>,
    /// For `token` and `token_topics`: the token's label.
    token: Option<String>,
    /// For `courses`: the number of one topic, to draw it alone.
    #[param(minimum = 1)]
    topic: Option<u32>,
    /// For `courses` and `token`: `NAME=VALUE` keeps only the cells with that value of a covariate.
    /// Repeat it for several: values for one name are alternatives.
    #[serde(rename = "where", default)]
    #[param(required = false)]
    conditions: Vec<String>,
    /// For `courses` and `token`: a stretch of time to shade, as in `Antibiotic=6..8`. The name and
    /// the second time can be left out. Repeat it for up to 8.
    #[serde(rename = "period", default)]
    #[param(required = false)]
    periods: Vec<String>,
}

pub struct Asked {
    plot: Plot,
    top: Top,
    order: Order,
    /// The names of all the query's parameters.
    given: Vec<String>,
}

impl<S: Sync> FromRequestParts<S> for Asked {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let mut pairs = query_pairs(&parts.uri);
        let given = pairs.iter().map(|(name, _)| name.clone()).collect();
        let [conditions, periods] = ["where", "period"].map(|repeated| {
            let own = pairs.extract_if(.., |(name, _)| name == repeated);
            Vec::from_iter(own.map(|(_, text)| text))
        });
        Ok(Self {
            plot: Plot {
                conditions,
                periods,
                ..Query::of_pairs(pairs)?.0
            },
            top: Query::from_request_parts(parts, state).await?.0,
            order: Query::from_request_parts(parts, state).await?.0,
            given,
        })
    }
}

impl Asked {
    /// For the `figure` of that name, which `takes` some parameters.
    pub fn into_choices(self, figure: &str, takes: &[&str], content: &Content) -> Result<Choices> {
        self.refuse_unsuited(figure, takes, content)?;
        let Self {
            plot, top, order, ..
        } = self;
        let mut choices = Choices {
            ranking: order.with(&top)?,
            ..Choices::default()
        };
        if plot.periods.len() > MOST_PERIODS {
            let detail = format!("`period` is given more than {MOST_PERIODS} times: mark fewer");
            return Err(Code::InvalidParameter.because(detail));
        }
        choices.periods = plot.periods.iter().map(|text| text[..].into()).collect();
        choices.selection.covariate = plot.covariate;
        for condition in &plot.conditions {
            let (name, value) = condition.split_once('=').ok_or_else(|| {
                let condition = quoted(condition);
                let detail = format!("`where`: {condition} has no `=`: write it as NAME=VALUE");
                Code::InvalidParameter.because(detail)
            })?;
            let values = choices.selection.conditions.entry(name.into()).or_default();
            values.push(value.into());
        }
        let place = |name: &str, number: Option<u32>, count: usize| {
            let checked = number.map(|_| count_within(name, number, 1, count as u32));
            Ok::<_, Problem>(checked.transpose()?.map(|number| number as usize - 1))
        };
        match content {
            Content::Fit(fit) => {
                let subject = plot.mode1.map(|label| Locator::new(fit, 0).find(&label));
                choices.subject = subject.transpose()?;
                choices.token = plot
                    .token
                    .map(|label| tokens::find(fit, &label))
                    .transpose()?;
                choices.topic = place("topic", plot.topic, fit.ranks()[2])?;
            }
            Content::Analysis(Analysis::Ordination(found), _) => {
                let count = found.components.len();
                choices.components = [
                    place("x", plot.x, count)?.unwrap_or(0),
                    place("y", plot.y, count)?.unwrap_or(1),
                ];
            }
            Content::Analysis(..) => {}
        }
        Ok(choices)
    }

    fn refuse_unsuited(&self, figure: &str, takes: &[&str], content: &Content) -> Result<()> {
        let has = |name: &str| self.given.iter().any(|given| given == name);
        let mut all = KINDS.iter().flat_map(|(_, takes)| *takes);
        let needed = match figure {
            "token" | "token_topics" => Some("token"),
            "subject" | "neighbours" => Some("mode1"),
            _ => None,
        };
        let detail = if let Some(extra) = all.find(|name| has(name) && !takes.contains(name)) {
            let takers = KINDS.iter().filter(|(_, takes)| takes.contains(extra));
            let takers: Vec<String> = takers.map(|(name, _)| format!("{name}.svg")).collect();
            format!("`{extra}` is only for {}: leave it out", takers.join(", "))
        } else if let (Some(needed), Content::Fit(_)) = (needed.filter(|name| !has(name)), content)
        {
            format!("the figure `{figure}` is about one label: give it as `{needed}`")
        } else if has("mode1") && (has("covariate") || has("where")) {
            "`mode1` picks one label, which `covariate` and `where` cannot split: leave them out"
                .into()
        } else {
            return Ok(());
        };
        Err(Code::InvalidParameter.because(detail))
    }
}
