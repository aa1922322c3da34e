//! One HTML file with a result's summary, figures, main tables, analyses and methods. It loads
//! nothing and runs nothing.

mod markup;
mod outline;

use std::io;

use engine::analysis::associations::{AssociationParams, Associations, Effect, Target};
use engine::analysis::explore::{likely_arms, variables};
use engine::task::{Analysis, Task};
use engine::{Control, Fit};
pub use markup::POLICY;
use markup::{facts, folded, paragraphs, paragraphs_after, warnings};
use outline::{Question, TABLES_OF_ANALYSES};

use crate::figures::escaped;
use crate::{Choices, Content, Export, Needs, prose};

const MOST_COURSES: usize = 3;

pub fn report(export: &Export, control: &Control) -> io::Result<String> {
    let about = &export.description;
    let report = Report { export, control };
    let mut body = facts(&about.overview);
    if let Content::Fit(fit) = &export.result.content {
        body += &report.of_fit(fit)?;
    } else {
        body += &report.findings(export)?;
        for analysis in export.distinct_analyses() {
            body += &report.section(analysis)?;
        }
    }
    if let Some(methods) = prose::methods(export) {
        body += &format!(
            "<h2>Methods</h2>{}{}",
            paragraphs(&methods),
            paragraphs(prose::CITATION)
        );
    }
    body += &format!(
        "<h2>How it was made</h2>{}{}",
        facts(&about.settings),
        facts(&about.source)
    );
    Ok(markup::document(&about.title, &body))
}

struct Report<'a> {
    export: &'a Export,
    control: &'a Control,
}

impl Report<'_> {
    /// The answers in short, and then a section for each question that has something to show.
    fn of_fit(&self, fit: &Fit) -> io::Result<String> {
        let export = self.export;
        let summary = prose::summary(fit, &export.result.names, &export.found_by_analyses());
        let answers = [
            Some(format!("{}\n\n{}", summary.found, summary.explains)),
            Some(summary.trust),
            summary.differs,
            summary.predicts,
            Some("The oddest samples are listed, to be checked against your records.".into()),
        ];
        let (mut opening, mut sections) = (String::new(), String::new());
        for (question, answer) in Question::ALL.into_iter().zip(answers) {
            let content = self.answer(question)?;
            if content.is_empty() && question != Question::CanITrustIt {
                continue;
            }
            let [anchor, heading] = question.names();
            let lead = format!("<strong><a href=\"#{anchor}\">{heading}</a></strong> ");
            opening += &paragraphs_after(&lead, &answer.unwrap_or_default());
            sections += &format!("<h2 id=\"{anchor}\">{heading}</h2>{content}");
        }
        Ok(opening + &paragraphs_after("<strong>What next?</strong> ", &summary.next) + &sections)
    }

    fn answer(&self, question: Question) -> io::Result<String> {
        let export = self.export;
        let mut text = match question {
            Question::CanITrustIt => warnings(&export.description.warnings),
            _ => String::new(),
        };
        for part in question.parts_of_fit() {
            let figures = part
                .figures
                .iter()
                .map(|name| self.figure(export, name, &Choices::default()));
            let content =
                figures.collect::<io::Result<String>>()? + &self.tables(export, part.tables)?;
            text += &match part.summary {
                Some(summary) => folded(summary, &content),
                None => content,
            };
        }
        let analyses = export.distinct_analyses();
        for analysis in analyses.filter(|one| Question::of(&one.description.task) == question) {
            text += &self.section(analysis)?;
        }
        Ok(text)
    }

    /// For one of the report's analyses.
    fn section(&self, analysis: &Export) -> io::Result<String> {
        let own = &analysis.description;
        Ok(format!(
            "<h3>{}</h3>{}{}",
            escaped(&prose::heading(&own.task)),
            self.findings(analysis)?,
            folded("Its settings", &facts(&own.settings))
        ))
    }

    fn findings(&self, analysis: &Export) -> io::Result<String> {
        let (own, is_alone) = (&analysis.description, std::ptr::eq(analysis, self.export));
        let mut text = analysis
            .finding()
            .as_deref()
            .map(paragraphs)
            .unwrap_or_default();
        let known = &self.export.description.warnings;
        text += &warnings(
            own.warnings
                .iter()
                .filter(|one| is_alone || !known.contains(one)),
        );
        let mut choices = Choices::default();
        if let Task::Ordination(_) = own.task {
            choices.selection.covariate = self.colouring(analysis)?;
        }
        // In a fit's report, the verdict is the fit's to show.
        let is_repeat = |name: &&str| {
            !is_alone
                && matches!(own.task, Task::Stability(_))
                && ["support", "topics"].contains(name)
        };
        let figures = Vec::from_iter(analysis.result.figures(&choices).iter().map(|one| one.name));
        for name in figures.into_iter().filter(|name| !is_repeat(name)) {
            text += &self.figure(analysis, name, &choices)?;
        }
        if let (Task::Associations(params), Content::Analysis(Analysis::Associations(found), _)) =
            (&own.task, &analysis.result.content)
        {
            text += &self.tested_courses(params, found)?;
        }
        let tables = Vec::from_iter(
            TABLES_OF_ANALYSES
                .into_iter()
                .filter(|name| !is_repeat(name)),
        );
        Ok(text + &self.tables(analysis, &tables)?)
    }

    /// Nothing if it would only say why there is nothing to draw, which the summary does too.
    fn figure(&self, of: &Export, name: &str, choices: &Choices) -> io::Result<String> {
        let recipe = of
            .result
            .figures(choices)
            .into_iter()
            .find(|one| one.name == name);
        let figure = of.make(recipe, self.control).next().transpose()?;
        let drawn = figure.filter(|(_, figure)| !figure.is_remark);
        Ok(drawn.map(|(_, figure)| figure.svg()).unwrap_or_default())
    }

    fn tables(&self, of: &Export, names: &[&str]) -> io::Result<String> {
        let choices = Choices::default();
        let mut tables = of.result.tables(&choices);
        tables.retain(|one| names.contains(&one.name));
        let made = of.make(tables, self.control);
        made.map(|made| markup::table(&made?.1)).collect()
    }

    /// The first column of the metadata that a test is of.
    fn tested_column(&self, params: &AssociationParams) -> Option<String> {
        let columns = &self.export.study.as_ref()?.metadata.names;
        let is_column = |name: &&String| params.data.is_empty() && columns.contains(name);
        params.covariates.iter().find(is_column).cloned()
    }

    /// What the scores were last tested for, or else what looks like the arms of the study.
    fn colouring(&self, ordination: &Export) -> io::Result<Option<String>> {
        let Some(study) = ordination
            .study
            .as_ref()
            .filter(|_| ordination.most == Needs::Data)
        else {
            return Ok(None);
        };
        let tested = self
            .export
            .analyses
            .iter()
            .find_map(|one| match &one.description.task {
                Task::Associations(own) if own.target == Some(Target::Scores) => {
                    self.tested_column(own)
                }
                _ => None,
            });
        if tested.is_some() {
            return Ok(tested);
        }
        let all =
            variables(&study.tensor, &study.metadata, self.control).map_err(io::Error::other)?;
        Ok(likely_arms(&all).map(|arms| arms.name.clone()))
    }

    /// The fit's courses, split by what was tested. For a test of how tokens change, they are those
    /// of its clearest discoveries.
    fn tested_courses(
        &self,
        params: &AssociationParams,
        found: &Associations,
    ) -> io::Result<String> {
        let Content::Fit(fit) = &self.export.result.content else {
            return Ok(String::new());
        };
        let mut choices = Choices::default();
        choices.selection.covariate = self.tested_column(params);
        let is_of_change = |effect: &Effect| effect.at.is_some() || effect.covariate.contains(':');
        match found.target {
            Target::Cells | Target::Samples if choices.selection.covariate.is_some() => {
                self.figure(self.export, "courses", &choices)
            }
            Target::Tokens => {
                // An interaction comes after its parts.
                let last = found
                    .screened()
                    .filter(|(_, effects)| effects.iter().any(is_of_change))
                    .last();
                let changes = last
                    .iter()
                    .flat_map(|(screen, effects)| &effects[..screen.discoveries]);
                let course = |effect: &Effect| {
                    choices.token = fit.modes()[2]
                        .labels
                        .iter()
                        .position(|token| token == effect.component);
                    self.figure(self.export, "token", &choices)
                };
                changes.take(MOST_COURSES).map(course).collect()
            }
            _ => Ok(String::new()),
        }
    }
}
