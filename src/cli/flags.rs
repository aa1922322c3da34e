//! Flags that are made from the API's own definitions, so that the two cannot drift apart.

use std::marker::PhantomData;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Command};
use engine::FitParams;
use read::Options;
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use crate::schema::object;

/// Something with a schema whose fields can be flags.
pub trait Fields: ToSchema {
    const HEADING: &'static str;
}

impl Fields for Options {
    const HEADING: &'static str = "Reading the files";
}

impl Fields for FitParams {
    const HEADING: &'static str = "The fit";
}

/// The fields of `T` that were given, as a form would have them.
pub struct Flags<T> {
    pub pairs: Vec<(String, String)>,
    of: PhantomData<T>,
}

fn fields<T: ToSchema>() -> Map<String, Value> {
    let properties = json!(object::<T>().properties);
    serde_json::from_value(properties).unwrap_or_default()
}

fn dashed(name: &str) -> String {
    name.replace('_', "-")
}

/// The flag that stands for a field, if there is one.
fn flag_for(name: &str) -> Option<String> {
    let is_known = read::FILES[1..].contains(&name)
        || fields::<Options>().contains_key(name)
        || fields::<FitParams>().contains_key(name);
    is_known.then(|| format!("--{}", dashed(name)))
}

/// A message of the API, with flags in place of its fields and of its arguments for curl.
pub fn in_flags(message: &str) -> String {
    let (message, suggestion) = match message.split_once(" The columns suggest:") {
        Some((message, curl)) => (message, Some(curl.replace("--form-string ", "-F "))),
        None => (message, None),
    };
    let translated = |quoted: &str| {
        let (name, value) = quoted.split_at(quoted.find('=').unwrap_or(quoted.len()));
        Some(flag_for(name)? + value)
    };
    let for_shell = |flag: String| match flag.split_once('=') {
        Some((name, value)) => format!("{name}={}", for_a_shell(value)),
        None => flag,
    };
    let pieces = message.split('`').enumerate();
    let pieces = pieces.map(|(at, piece)| {
        translated(piece)
            .filter(|_| at % 2 == 1)
            .map_or(piece.into(), for_shell)
    });
    let mut text = pieces.collect::<Vec<String>>().join("`");
    if let Some(curl) = suggestion {
        text += " The columns suggest:";
        for argument in curl.split(" -F ").skip(1) {
            let (quote, rest) = argument.split_at(usize::from(argument.starts_with('\'')));
            text += &format!(" {quote}{}", translated(rest).unwrap_or(rest.into()));
        }
    }
    text
}

/// A user's text must reach a command as one word, whatever it holds.
pub fn for_a_shell(text: &str) -> String {
    match text
        .chars()
        .all(|c| c.is_alphanumeric() || "_-.,=:/".contains(c))
    {
        true => text.to_owned(),
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}

/// `named` has the schemas that a `field` can refer to.
fn argument(name: &str, field: &Value, named: &Map<String, Value>) -> Arg {
    // An optional enum is a choice between a reference and null.
    let own = field["oneOf"].get(0).unwrap_or(field);
    let referred = own["$ref"]
        .as_str()
        .and_then(|path| named.get(path.rsplit('/').next()?));
    let description = [field, own]
        .into_iter()
        .find_map(|part| part["description"].as_str());
    let help = in_flags(&description.unwrap_or_default().replace('\n', " "));
    let argument = Arg::new(name.to_owned())
        .long(dashed(name))
        .aliases(name.contains('_').then(|| name.to_owned()))
        .value_name("VALUE")
        .allow_negative_numbers(true)
        .help(help);
    let choices: Option<Vec<String>> =
        referred.and_then(|schema| serde_json::from_value(schema["enum"].clone()).ok());
    match (
        field["type"].get(0).unwrap_or(&field["type"]).as_str(),
        choices,
    ) {
        (_, Some(choices)) => argument.value_parser(PossibleValuesParser::new(choices)),
        (Some("array" | "object"), _) => argument.action(ArgAction::Append),
        (Some("boolean"), _) => argument
            .num_args(0..=1)
            .default_missing_value("true")
            .value_parser(["true", "false"]),
        _ => argument,
    }
}

impl<T: Fields> clap::Args for Flags<T> {
    fn augment_args(command: Command) -> Command {
        let mut named = Vec::new();
        T::schemas(&mut named);
        let named = named
            .into_iter()
            .map(|(name, schema)| (name, json!(schema)))
            .collect();
        let arguments = fields::<T>().into_iter();
        command.args(
            arguments.map(|(name, field)| argument(&name, &field, &named).help_heading(T::HEADING)),
        )
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<T: Fields> clap::FromArgMatches for Flags<T> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut pairs = Vec::new();
        for name in fields::<T>().keys() {
            let values = matches.get_many::<String>(name).into_iter().flatten();
            // As in a form, a field that is left empty is not given.
            let given = values.filter(|value| !value.is_empty());
            pairs.extend(given.map(|value| (name.clone(), value.clone())));
        }
        Ok(Self {
            pairs,
            of: PhantomData,
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_speaks_of_flags_and_leaves_other_text_alone() {
        assert_eq!(
            in_flags(
                "set `mode2_bin=week`, not `auto` or token. The columns suggest: \
                 -F mode2_in=columns -F 'count=n reads'"
            ),
            "set `--mode2-bin=week`, not `auto` or token. The columns suggest: \
             --mode2-in=columns '--count=n reads'"
        );
        assert_eq!(
            in_flags("`keep=Tom's $(age)`"),
            r"`--keep='Tom'\''s $(age)'`"
        );
    }
}
