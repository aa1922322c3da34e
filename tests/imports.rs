//! The files of the engine and of the readers use each other in one direction only.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// Such as `["methods", "em"]`, or with the name of an item at its end.
type Route = Vec<String>;

/// The text of each module, up to its tests and without comments.
struct Crate(BTreeMap<Route, String>);

impl Crate {
    fn read(name: &str) -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("crates");
        let mut all = Self(BTreeMap::new());
        all.add(&root.join(name).join("src"), &[]);
        all
    }

    fn add(&mut self, folder: &Path, module: &[String]) {
        for entry in std::fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
            let own = match name.as_str() {
                "tests" | "testing" | "fuzz" | "bench" => continue,
                "mod" | "lib" => module.to_vec(),
                _ => [module, &[name]].concat(),
            };
            if path.is_dir() {
                self.add(&path, &own);
                continue;
            }
            let text = std::fs::read_to_string(path).unwrap();
            let lines = text.lines().take_while(|line| *line != "mod tests {");
            let code = lines.filter(|line| !line.trim_start().starts_with("//"));
            self.0
                .insert(own, code.map(|line| format!("\n{line}")).collect());
        }
    }

    /// What a module names after each `opening`, such as `"\nuse "`.
    fn named(&self, module: &Route, opening: &str) -> Vec<Route> {
        let statements = self.0[module].split(opening).skip(1);
        let paths = statements.flat_map(|rest| {
            let path = rest.split(';').next().unwrap();
            let (stem, items) = path.split_once('{').unwrap_or(("", path));
            let items = items
                .split([',', '}'])
                .filter_map(|item| item.split_whitespace().next());
            items.map(move |item| format!("{stem}{item}"))
        });
        paths.filter_map(|path| self.route(module, &path)).collect()
    }

    /// `None` for another crate's.
    fn route(&self, from: &Route, path: &str) -> Option<Route> {
        let mut route = from.clone();
        for (at, step) in path.split("::").enumerate() {
            match step {
                "crate" => route.clear(),
                "super" => drop(route.pop()),
                "self" => {}
                _ => route.push(step.to_owned()),
            }
            if at == 0 && !self.0.contains_key(&route) {
                return None;
            }
        }
        Some(route)
    }

    /// The module that defines something, however often it is exported on the way.
    fn home(&self, route: &[String]) -> Route {
        let depth = (0..=route.len()).rfind(|&depth| self.0.contains_key(&route[..depth]));
        let (module, rest) = route.split_at(depth.unwrap());
        let exports = ["\npub use ", "\npub(crate) use "].into_iter();
        let mut exports = exports.flat_map(|opening| self.named(&module.to_vec(), opening));
        match exports.find(|export| export.last() == rest.first()) {
            Some(export) => self.home(&[&export, &rest[1..]].concat()),
            None => module.to_vec(),
        }
    }

    /// For each module, those that it uses.
    fn uses(&self) -> BTreeMap<Route, BTreeSet<Route>> {
        let of_module = |(module, text): (&Route, &String)| {
            let code = text.lines().filter(|line| !line.contains("use "));
            let words = code.flat_map(|line| {
                line.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':')
            });
            let paths = words.filter(|word| word.contains("::"));
            let in_place = paths.filter_map(|path| self.route(module, path));
            let all = self.named(module, "\nuse ").into_iter().chain(in_place);
            let homes = all.map(|route| self.home(&route));
            (
                module.clone(),
                homes.filter(|home| home != module).collect(),
            )
        };
        self.0.iter().map(of_module).collect()
    }

    /// A line for each use of a later one of the `layers`, and one for any circle.
    fn faults(&self, layers: &[&str]) -> Vec<String> {
        let mut uses = self.uses();
        assert!(uses.values().map(BTreeSet::len).sum::<usize>() > uses.len());
        let layer = |module: &Route| {
            layers
                .iter()
                .position(|name| module.first().is_some_and(|own| own == name))
        };
        let mut faults = Vec::new();
        for (module, used) in uses.iter().filter(|(module, _)| !module.is_empty()) {
            let later = used.iter().filter(|other| layer(other) > layer(module));
            faults.extend(
                later.map(|other| format!("{} uses {}", module.join("::"), other.join("::"))),
            );
        }
        // What uses nothing that is left, or is used by nothing, is in no circle.
        let is_outside = |uses: &BTreeMap<Route, BTreeSet<Route>>, module: &Route| {
            uses[module].iter().all(|other| !uses.contains_key(other))
                || uses.values().all(|used| !used.contains(module))
        };
        while let Some(module) = uses
            .keys()
            .find(|module| is_outside(&uses, module))
            .cloned()
        {
            uses.remove(&module);
        }
        let circle: Vec<String> = uses.keys().map(|module| module.join("::")).collect();
        faults.extend((!circle.is_empty()).then(|| format!("a circle: {}", circle.join(", "))));
        faults
    }
}

const ENGINE: [&str; 12] = [
    "base", "numeric", "data", "model", "methods", "fit", "evaluate", "fitted", "fitting",
    "analysis", "memory", "task",
];

#[test]
fn the_engine_has_no_circle_and_no_layer_uses_a_later_one() {
    let engine = Crate::read("engine");
    assert_eq!(engine.faults(&ENGINE), [""; 0]);
    let mut tops = engine.0.keys().filter_map(|module| module.first());
    assert_eq!(tops.find(|top| !ENGINE.contains(&top.as_str())), None);
}

#[test]
fn a_fitted_model_answers_without_knowing_how_it_was_estimated() {
    let uses = Crate::read("engine").uses();
    let knows = |used: &BTreeSet<Route>| {
        used.iter()
            .any(|other| ["methods", "fit", "evaluate"].contains(&other[0].as_str()))
    };
    let fitted = uses
        .iter()
        .filter(|(module, _)| module.first().is_some_and(|top| top == "fitted"));
    let knowing: Vec<String> = fitted
        .filter(|(_, used)| knows(used))
        .map(|(module, _)| module.join("::"))
        .collect();
    // The one hands the record's parts out, and the other holds them.
    assert_eq!(knowing, ["fitted::fit", "fitted::record"]);
}

#[test]
fn the_readers_have_no_circle_and_no_stage_uses_a_later_one() {
    let stages = ["formats", "sorting", "layouts", "prepare"];
    assert_eq!(Crate::read("read").faults(&stages), [""; 0]);
}

#[test]
fn a_use_is_found_behind_an_export_and_in_the_middle_of_code() {
    let modules = [
        ("", "\npub use high::Thing;"),
        ("low", "\nuse crate::{Thing, middle};"),
        ("middle", "\nfn make() { crate::high::make() }"),
        (
            "high",
            "\nuse std::fmt;\nuse super::low;\nuse crate::middle;",
        ),
    ];
    let route = |name: &str| name.split_terminator("::").map(String::from).collect();
    let sample = Crate(
        modules
            .map(|(name, text)| (route(name), text.to_owned()))
            .into(),
    );
    assert_eq!(
        sample.faults(&["low", "middle", "high"]),
        [
            "low uses high",
            "low uses middle",
            "middle uses high",
            "a circle: high, low, middle"
        ]
    );
}
