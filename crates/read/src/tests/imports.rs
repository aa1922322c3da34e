//! The files of this crate use each other in one direction only.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

const STAGES: [&str; 3] = ["formats", "layouts", "prepare"];

type Module = Vec<String>;

fn sources(folder: &Path, module: &[String], found: &mut BTreeMap<Module, PathBuf>) {
    for path in std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let own = [module, std::slice::from_ref(&name)].concat();
        match name.as_str() {
            "tests" | "fuzz" => {}
            "mod" | "lib" => drop(found.insert(module.to_vec(), path)),
            _ if path.is_dir() => sources(&path, &own, found),
            _ => drop(found.insert(own, path)),
        }
    }
}

/// The modules whose items a file names in its `use` lines, outside its tests.
fn used_by(module: &Module, all: &BTreeMap<Module, PathBuf>) -> BTreeSet<Module> {
    let text = std::fs::read_to_string(&all[module]).unwrap();
    let mut used = BTreeSet::new();
    for rest in text.split("\nuse ").skip(1) {
        let path = rest.split(';').next().unwrap();
        let (stem, items) = path.split_once('{').unwrap_or((path, ""));
        for item in items
            .split([',', '}'])
            .map(str::trim)
            .filter(|item| items.is_empty() || !item.is_empty())
        {
            let whole = format!("{stem}{item}");
            let mut target = module.clone();
            for step in whole.split("::") {
                match step {
                    "crate" => target.clear(),
                    "super" => drop(target.pop()),
                    _ => target.push(step.to_owned()),
                }
            }
            while !all.contains_key(&target) {
                target.pop();
            }
            used.insert(target);
        }
    }
    used.remove(module);
    used
}

#[test]
fn no_files_use_each_other_and_no_stage_uses_a_later_one() {
    let mut all = BTreeMap::new();
    sources(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("src"),
        &[],
        &mut all,
    );
    let mut left: BTreeMap<Module, BTreeSet<Module>> = all
        .keys()
        .map(|module| (module.clone(), used_by(module, &all)))
        .collect();
    assert!(left.values().map(BTreeSet::len).sum::<usize>() > 3 * all.len());
    let stage = |module: &Module| {
        STAGES
            .iter()
            .position(|name| module.first().is_some_and(|own| own == name))
    };
    for (module, used) in left.iter().filter(|(module, _)| !module.is_empty()) {
        let later = used.iter().find(|other| stage(other) > stage(module));
        assert!(later.is_none(), "{module:?} uses {later:?}");
    }
    while let Some(leaf) = left
        .iter()
        .find(|(_, used)| used.iter().all(|other| !left.contains_key(other)))
    {
        left.remove(&leaf.0.clone());
    }
    assert!(
        left.is_empty(),
        "these use a circle or are in it: {:?}",
        left.keys()
    );
}
