//! What a fit expects in cells, whether or not they were observed.

use std::ops::Range;
use std::sync::Arc;

use engine::fitted::locate::{Locator, Spot};
use engine::fitted::personal::{Blend, Personal};
use engine::fitted::ranking::heaviest;
use engine::fitted::{component_names, personal};
use engine::{Fit, FitError, Tensor};
use ndarray::Array1;
use serde::Serialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::table::{Table, columns, labels_of};

/// For each of modes 1 and 2 a place, or `None` for all its labels.
pub type Wanted = [Option<Spot>; 2];

/// Each of `texts` is a label, or a text for each of its parts, or empty for all the labels.
pub fn find(fit: &Fit, texts: &[Vec<String>; 2]) -> Result<Wanted, FitError> {
    let of_mode = |axis: usize| {
        let texts: Vec<&str> = texts[axis].iter().map(String::as_str).collect();
        (!texts.is_empty())
            .then(|| Locator::new(fit, axis).find_by_parts(&texts))
            .transpose()
    };
    Ok([of_mode(0)?, of_mode(1)?])
}

/// Some places of mode 1, each at some of mode 2.
pub struct ExpectedCells {
    pub fit: Arc<Fit>,
    /// It needs only the cells that are wanted. A fit that was saved without its counts has none.
    pub tensor: Option<Arc<Tensor>>,
    pub wanted: Wanted,
    /// For personal predictions.
    pub blend: Option<Blend>,
}

#[derive(Serialize, ToSchema)]
pub struct WeightedToken {
    token: String,
    /// What figures call it, such as the last named rank of a lineage.
    short: String,
    /// The token's probability.
    weight: f64,
}

#[derive(Serialize, ToSchema)]
pub struct ExpectedCell {
    mode1: String,
    mode2: String,
    /// False for a missing cell. Null if the fit was saved without its counts.
    observed: Option<bool>,
    /// The weight of each topic. It is the model's, even in a personal prediction.
    mixture: Vec<f64>,
    top_tokens: Vec<WeightedToken>,
    /// In a personal prediction, how much of it comes from the subject's other cells.
    #[serde(skip_serializing_if = "Option::is_none")]
    own_share: Option<f64>,
    /// For a time beyond the fitted ones: the nearest of those, which the model repeats. It makes
    /// no forecast.
    #[serde(skip_serializing_if = "Option::is_none")]
    repeats: Option<String>,
}

impl ExpectedCells {
    fn size(&self, axis: usize) -> usize {
        self.wanted[axis]
            .as_ref()
            .map_or(self.fit.modes()[axis].labels.len(), |_| 1)
    }

    pub fn count(&self) -> usize {
        self.size(0) * self.size(1)
    }

    /// The cells at some `positions`, each with up to `top` tokens.
    pub fn describe(&self, positions: Range<usize>, top: usize) -> Vec<ExpectedCell> {
        let personal = (self.blend.zip(self.tensor.as_ref()))
            .map(|(blend, tensor)| personal::with_blend(&self.fit, tensor, blend));
        positions
            .map(|position| self.cell(position, top, personal.as_ref()))
            .collect()
    }

    fn cell(&self, position: usize, top: usize, personal: Option<&Personal>) -> ExpectedCell {
        let labels = [position / self.size(1), position % self.size(1)];
        let [subject, time] = [0, 1].map(|axis| {
            self.wanted[axis]
                .clone()
                .unwrap_or_else(|| Spot::at(&self.fit, axis, labels[axis]))
        });
        let mixture = self
            .fit
            .expected_mixture([subject.membership.view(), time.membership.view()]);
        let (weights, own_share) =
            match personal.map(|own| personal::predict_at(own, [&subject, &time])) {
                Some(found) => (found.tokens, Some(found.own_share)),
                None if top == 0 => (Array1::zeros(0), None),
                None => (self.fit.topic_weights().dot(&mixture), None),
            };
        let weighted = |token: usize| WeightedToken {
            token: self.fit.modes()[2].labels[token].to_owned(),
            short: crate::short(&self.fit.modes()[2].labels[token]),
            weight: weights[token],
        };
        ExpectedCell {
            observed: self.tensor.as_ref().map(|tensor| {
                subject
                    .label
                    .zip(time.label)
                    .is_some_and(|at| tensor.is_observed(at.into()))
            }),
            mode1: subject.name,
            mode2: time.name,
            mixture: mixture.to_vec(),
            top_tokens: heaviest(weights.view(), top)
                .into_iter()
                .map(weighted)
                .collect(),
            own_share,
            repeats: time.repeats,
        }
    }

    /// With a row for each cell. Personal predictions differ only in their tokens, so they have a
    /// row for each of a cell's `top` ones.
    pub fn into_table(self, top: usize) -> Table {
        let repeats = self.wanted[1]
            .as_ref()
            .and_then(|time| time.repeats.clone());
        let table = match self.blend {
            Some(_) => self.into_token_table(top),
            None => self.into_mixture_table(),
        };
        match repeats {
            Some(time) => table.widened(vec!["repeats".into()], time.is_ascii(), move |_| {
                vec![json!(time)]
            }),
            None => table,
        }
    }

    fn into_mixture_table(self) -> Table {
        let fit = Arc::clone(&self.fit);
        let names = columns(["mode1", "mode2", "observed"], component_names(&fit, 2));
        Table::lazy(
            "expected_cells",
            (names, self.count()),
            labels_of(&fit.modes()[..2]),
            move |range| {
                let row = |cell: ExpectedCell| {
                    let known = [json!(cell.mode1), json!(cell.mode2), json!(cell.observed)];
                    known
                        .into_iter()
                        .chain(cell.mixture.into_iter().map(Value::from))
                        .collect()
                };
                Ok(self.describe(range, 0).into_iter().map(row).collect())
            },
        )
    }

    fn into_token_table(self, top: usize) -> Table {
        let fit = Arc::clone(&self.fit);
        // No token of the corpus has a personal weight of 0, so every cell has this many.
        let top = top.min(
            fit.corpus_frequencies()
                .iter()
                .filter(|&&share| share > 0.0)
                .count(),
        );
        let names = columns(
            [
                "mode1",
                "mode2",
                "observed",
                "own_share",
                "rank",
                "token",
                "weight",
            ],
            [],
        );
        Table::lazy(
            "personal_cells",
            (names, self.count().saturating_mul(top)),
            labels_of(fit.modes()),
            move |range| {
                let mut rows = Vec::new();
                for cell in self.describe(range.start / top..range.end.div_ceil(top), top) {
                    rows.extend((0..top).map(|at| {
                        let token = cell.top_tokens.get(at);
                        vec![
                            json!(cell.mode1),
                            json!(cell.mode2),
                            json!(cell.observed),
                            json!(cell.own_share),
                            json!(at + 1),
                            json!(token.map(|one| &one.token)),
                            json!(token.map(|one| one.weight)),
                        ]
                    }));
                }
                Ok(rows
                    .into_iter()
                    .skip(range.start % top)
                    .take(range.len())
                    .collect())
            },
        )
    }
}
