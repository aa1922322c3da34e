//! The one account of a test of associations, from which its sentences, its figures' captions and
//! its part of the methods are all made.

use std::collections::BTreeSet;

use engine::analysis::associations::{
    AssociationParams, Associations, Effect, LEVEL, OverallTest, Screen, Target, Test, Untested,
};
use engine::data::Mode;
use engine::phrase::counted;

use super::{grouped, series};
use crate::figures::{percent, rounded};
use crate::{Names, short};

/// A smaller p-value is strong evidence.
const STRONG: f64 = 0.005;
/// The least that sampled permutations give an overall test.
const FLOOR: f64 = 1e-4;
/// So many screens get a sentence.
const MOST_SCREENS: usize = 6;

#[derive(Clone, Copy)]
pub struct Account<'a>(pub &'a Associations);

impl<'a> Account<'a> {
    /// So many discoveries are named for each direction.
    pub const LEADERS: usize = 3;

    /// What the rows are.
    pub fn explained(self, modes: &[Mode; 3]) -> String {
        match self.0.target {
            Target::Cells => "the fitted topic mixtures".to_owned(),
            Target::Samples => "the samples' own topic mixtures".to_owned(),
            Target::Scores => format!("the ordination scores of {}", modes[0].name),
            Target::Tokens => "each token".to_owned(),
            Target::Measurements => "each measurement".to_owned(),
            groups => {
                let mode = &modes[groups.mode() - 1].name;
                format!(
                    "the memberships of {}",
                    self.0.part.as_ref().unwrap_or(mode)
                )
            }
        }
    }

    /// What an effect measures.
    pub fn measure(self) -> &'static str {
        match self.0.target {
            Target::Scores => "mean score",
            _ => "mean share",
        }
    }

    /// The rows and the independent units that the tests rest on.
    pub fn basis(self) -> String {
        let units = units(self.0.clusters, self.0.unit.as_deref());
        let rows = match self.0.target {
            Target::Cells | Target::Samples | Target::Tokens | Target::Measurements => "samples",
            _ => "rows",
        };
        format!("{} {rows} from {units}", grouped(self.0.rows))
    }

    /// The change that an effect is of.
    pub fn change(effect: &Effect) -> String {
        let levels = effect.level.as_ref().zip(effect.reference.as_ref());
        let levels = levels.map(|(level, reference)| format!("{level} against {reference}"));
        let deviation = "one standard deviation";
        let rise = match effect.per {
            Some(per) => Some(format!("for {} more ({deviation})", rounded(per, 3))),
            None => levels.is_none().then(|| format!("for {deviation} more")),
        };
        let parts: Vec<String> = levels.into_iter().chain(rise).collect();
        format!("{}: {}", effect.covariate, parts.join(", "))
    }

    /// What a screen tests, in short.
    pub fn term(screen: &Screen, names: &Names) -> String {
        let called = |part: &str| {
            if screen.topic.as_deref() == Some(part) {
                names.called(2, part)
            } else {
                part.to_owned()
            }
        };
        let name = screen
            .covariate
            .split(':')
            .map(called)
            .collect::<Vec<_>>()
            .join(":");
        match screen.level.as_ref().zip(screen.reference.as_ref()) {
            Some((level, reference)) => format!("{name} ({level} against {reference})"),
            None => name,
        }
    }

    /// The same with the size of the change, from the screen's `effects`.
    pub fn contrast(screen: &Screen, effects: &[Effect], names: &Names) -> String {
        let term = Self::term(screen, names);
        match (
            effects.iter().any(|effect| effect.at.is_some()),
            effects[0].per,
        ) {
            (true, _) => format!("{term}, from the start of the curve to its clearest change"),
            (false, Some(per)) => format!("{term}, for {} more", rounded(per, 3)),
            (false, None) => term,
        }
    }

    /// Whether it is an increase. A token has two changes, and goes by the clearer.
    pub fn rises(effect: &Effect) -> bool {
        let Test {
            estimate,
            lower,
            upper,
            ..
        } = effect.test;
        let of_prevalence = effect
            .prevalence
            .map(|own| [own.estimate, own.lower, own.upper]);
        let clarity = |[estimate, lower, upper]: [f64; 3]| {
            let nearer = if estimate > 0.0 { lower } else { upper };
            (estimate / (estimate - nearer)).max(0.0)
        };
        match of_prevalence {
            Some(own) if estimate.is_nan() || clarity(own) > clarity([estimate, lower, upper]) => {
                own[0] > 0.0
            }
            _ => estimate > 0.0,
        }
    }

    /// The clearest of some discoveries, in each direction if they have one.
    fn leaders(screen: &Screen, found: &[Effect]) -> String {
        let first = |some: &[&Effect]| {
            series(
                some.iter()
                    .take(Self::LEADERS)
                    .map(|one| short(&one.component)),
            )
        };
        if screen.covariate.contains(':') || found.iter().any(|effect| effect.at.is_some()) {
            return format!(", led by {}", first(&Vec::from_iter(found)));
        }
        let (higher, lower): (Vec<_>, Vec<_>) = found.iter().partition(|one| Self::rises(one));
        let side = |(word, some): (&str, Vec<&Effect>)| match some.len() {
            0 => None,
            1 => Some(format!("{} is {word}", first(&some))),
            2..=Self::LEADERS => Some(format!("{} are {word}", first(&some))),
            count => Some(format!(
                "{} are {word}, led by {}",
                grouped(count),
                first(&some)
            )),
        };
        let sides = [("higher", higher), ("lower", lower)]
            .into_iter()
            .filter_map(side);
        let place = screen
            .level
            .as_ref()
            .map_or("With more of it".into(), |level| format!("With {level}"));
        format!(". {place}, {}", Vec::from_iter(sides).join("; and "))
    }

    /// One for each of the first screens, and then one for what was left out.
    fn screen_sentences(self, names: &Names) -> Vec<String> {
        let noun = if self.0.target == Target::Tokens {
            "token"
        } else {
            "measurement"
        };
        let sentence = |(screen, effects): (&Screen, &[Effect])| {
            let term = Self::term(screen, names);
            if let Some(reason) = screen
                .untested
                .or((screen.tested == 0).then_some(Untested::Confounded))
            {
                return format!("No {noun} can be tested for {term} ({}).", no_test(reason));
            }
            let tested = format!(
                "{} {noun}{}",
                grouped(screen.tested),
                if screen.tested == 1 { "" } else { "s" }
            );
            let tested = match effects.len() - screen.tested {
                0 => tested,
                others => format!(
                    "{tested} (of {}, since {} cannot be tested for it)",
                    grouped(effects.len()),
                    grouped(others)
                ),
            };
            if screen.discoveries == 0 {
                return format!("None of {tested} goes clearly with {term}.");
            }
            let found = &effects[..screen.discoveries];
            let beyond = match screen.beyond_topics {
                None => String::new(),
                Some(0) => " None differs clearly beyond its topics.".to_owned(),
                Some(count) => format!(
                    " For {} of them, the topics do not explain all of it.",
                    grouped(count)
                ),
            };
            let (count, verb) = (
                grouped(screen.discoveries),
                if screen.discoveries == 1 {
                    "goes"
                } else {
                    "go"
                },
            );
            format!(
                "{count} of {tested} {verb} with {term}, at q < {LEVEL}{}.{beyond}",
                Self::leaders(screen, found)
            )
        };
        let mut screens: Vec<_> = self.0.screened().collect();
        let mut all = Vec::new();
        if screens.iter().any(|(screen, _)| screen.topic.is_some()) {
            // The other covariates are only there to adjust for.
            screens.retain(|(screen, _)| screen.topic.is_some());
            let found = screens
                .iter()
                .flat_map(|(screen, effects)| &effects[..screen.discoveries]);
            let found: BTreeSet<&str> = found.map(|effect| &effect.component[..]).collect();
            let verb = if found.len() == 1 { "goes" } else { "go" };
            all.push(format!(
                "In all, {} {verb} with some topic.",
                counted(found.len(), noun)
            ));
        }
        if screens.len() > MOST_SCREENS {
            screens.sort_by_key(|(screen, _)| std::cmp::Reverse(screen.discoveries));
            // A covariate that cannot be tested must not pass for one with no effect.
            for (screen, effects) in screens.split_off(MOST_SCREENS) {
                let is_told = (screens.iter()).any(|(told, _)| told.covariate == screen.covariate);
                if screen.tested == 0 && !is_told {
                    screens.push((screen, effects));
                }
            }
        }
        let others = self.0.screens.len() - screens.len();
        all.extend(screens.into_iter().map(sentence));
        all.extend((others > 0).then(|| {
            format!(
                "The table of screens has {}.",
                counted(others, "other term")
            )
        }));
        let rare = self.0.too_rare.filter(|&rare| rare > 0);
        all.extend(rare.map(|rare| format!("Too rare to test: {}.", counted(rare, noun))));
        all
    }

    /// An effect's q-value, or why it has none.
    pub fn q_value(effect: &Effect) -> String {
        match effect.untested {
            None => format!("q = {}", beside_level(effect.share.q_value)),
            Some(reason) => no_test(reason),
        }
    }

    /// An overall test's p-value, or why it has none.
    pub fn p_value(test: &OverallTest) -> String {
        match test.untested {
            None if test.p_value <= FLOOR => format!("p ≤ {FLOOR}"),
            None => format!("p = {}", beside_level(test.p_value)),
            Some(reason) => no_test(reason),
        }
    }

    /// One for each overall test or screen.
    pub fn sentences(self, names: &Names) -> Vec<String> {
        if self.0.target.is_screen() {
            return self.screen_sentences(names);
        }
        let mut tests: Vec<&OverallTest> = self.0.overall.iter().collect();
        // An interaction changes what its two parts mean, so it comes first.
        tests.sort_by_key(|test| self.pair(test).is_none());
        tests.into_iter().map(|test| self.sentence(test)).collect()
    }

    /// The two covariates of an interaction. One that is compared within subjects comes last.
    fn pair(self, test: &OverallTest) -> Option<(&'a str, &'a str)> {
        let find = |name: &str| {
            self.0
                .overall
                .iter()
                .find(|one| one.covariate == name.trim())
        };
        let name = &test.covariate;
        let mut cuts = name.match_indices(':');
        let mut pair =
            cuts.find_map(|(at, _)| Some([find(&name[..at])?, find(&name[at + 1..])?]))?;
        pair.sort_by_key(|part| part.within.is_some());
        Some((&pair[0].covariate, &pair[1].covariate))
    }

    fn sentence(self, test: &OverallTest) -> String {
        let name = &test.covariate;
        let (claim, question) = match self.pair(test) {
            Some((first, second)) => {
                let claim = format!("the change with {second} differs by {first}");
                (format!("that {claim}"), format!("Whether {claim}"))
            }
            None => (
                format!("of a difference by {name}"),
                format!("A difference by {name}"),
            ),
        };
        let size = format!("{} of the variance", percent(test.variance_explained));
        let cause = match test.untested {
            None => {
                let strength = match test.p_value {
                    ..STRONG => "strong",
                    ..LEVEL => "some",
                    _ => "no clear",
                };
                let p_value = Self::p_value(test);
                return format!("There is {strength} evidence {claim} ({p_value}; {size}).");
            }
            Some(Untested::TooFewUnits) => format!(
                "{} allow no p-value under {} ({size})",
                units(test.units.unwrap_or(self.0.clusters), test.unit.as_deref()),
                rounded(test.smallest_p_value.unwrap_or(1.0), 2)
            ),
            Some(Untested::SharedByFit) => "the fit gives all subjects one course in time (use \
                 the target `samples`)"
                .to_owned(),
            Some(_) => match &test.fixed_by {
                Some(other) => format!("it is fixed by {other} (leave one of the two out)"),
                None => "it is fixed by the other covariates (leave some out)".to_owned(),
            },
        };
        format!("{question} cannot be tested, since {cause}.")
    }

    /// The terms of the model, and how each was tested.
    pub fn terms(self, params: &AssociationParams) -> String {
        let term = |name: &String| {
            let test = self.0.overall.iter().find(|test| test.covariate == *name);
            let other_units = test.filter(|test| test.unit.is_some() && test.unit != self.0.unit);
            let screen = self
                .0
                .screens
                .iter()
                .find(|screen| screen.covariate == *name);
            let within = test.and_then(|test| test.within.as_ref());
            let within = within.or(screen.and_then(|screen| screen.within.as_ref()));
            let notes = [
                params
                    .smooth
                    .contains(name)
                    .then(|| "as a spline".to_owned()),
                params
                    .categorical
                    .contains(name)
                    .then(|| "as categories".to_owned()),
                within.map(|subject| format!("within each {subject}")),
                other_units.and_then(|test| {
                    Some(format!(
                        "also over {}",
                        units(test.units?, test.unit.as_deref())
                    ))
                }),
                test.and_then(|test| test.untested.map(no_test)),
            ];
            match notes.into_iter().flatten().collect::<Vec<_>>().join(", ") {
                none if none.is_empty() => name.clone(),
                notes => format!("{name} ({notes})"),
            }
        };
        series(params.covariates.iter().map(term))
    }

    /// What was regressed on them.
    pub fn rows(self, modes: &[Mode; 3]) -> String {
        let dropped = match self.0.dropped_rows {
            0 => String::new(),
            rows => format!(", after dropping {} for blanks", counted(rows, "row")),
        };
        format!("{} ({}{dropped})", self.explained(modes), self.basis())
    }

    /// How the figures were got, for the methods. It names nothing of one model.
    pub fn method(self) -> String {
        let tests = "Least squares allowed for the correlation within subjects. P-values and 95% intervals \
             came from permutations that kept the independent units whole, with Benjamini-Hochberg \
             q-values within each covariate.";
        if self.0.target == Target::Tokens {
            return format!(
                "Each token's abundance and prevalence were taken in expectation at a common depth, \
                 relative to a robust mean of the tokens, and were tested together. {tests} The tests were \
                 repeated with the samples' topic mixtures as covariates."
            );
        } else if self.0.target == Target::Measurements {
            return format!(
                "Measurements were replaced by the normal scores of their ranks. {tests}"
            );
        }
        let overall = "Each term was tested beyond the others and over all components, by \
             permutations that kept the independent units whole.";
        let effects = match self.0.unit {
            Some(_) => {
                "Effects on single components are changes in the mean by least squares. Their \
                 p-values and 95% intervals came from the same permutations"
            }
            None => {
                "Effects on single components are changes in the mean under a fractional \
                 multinomial logit. Their p-values and 95% intervals came from a jackknife over \
                 those units"
            }
        };
        format!("{overall} {effects}, with Benjamini-Hochberg q-values within each model.")
    }
}

/// To two digits, or as many more as show on which side of the level it lies.
pub fn beside_level(value: f64) -> String {
    let mut texts = (2..6).map(|digits| rounded(value, digits));
    let level = LEVEL.to_string();
    texts.find(|text| *text != level).unwrap_or(level)
}

fn units(count: usize, name: Option<&str>) -> String {
    let name = name.map_or_else(String::new, |name| format!(" of {name}"));
    format!("{} independent units{name}", grouped(count))
}

fn no_test(reason: Untested) -> String {
    let reason = match reason {
        Untested::TooFewUnits => "too few units",
        Untested::SharedByFit => "shared by the fit",
        _ => "confounded",
    };
    format!("no test: {reason}")
}
