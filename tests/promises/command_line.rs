//! The commands, flags and environment variables of each release, on today's binary.

use crate::server::*;

/// The flags of `serve`, each with its variable and, unless it is a switch, a value that it took.
const FLAGS: [&str; 2] = [
    include_str!("format_1/flags.tsv"),
    include_str!("format_2/flags.tsv"),
];
/// The other commands, to be run in order.
const COMMANDS: [&str; 2] = [
    include_str!("format_1/commands.txt"),
    include_str!("format_2/commands.txt"),
];
/// Flags that are too many to try, or need PostgreSQL: a command, and words that its help has.
const LISTED: [&str; 1] = [include_str!("format_2/listed.tsv")];

fn rows(text: &str, folder: &tempfile::TempDir, separator: char) -> Vec<Vec<String>> {
    let placed = |word: &str| word.replace("{folder}", folder.path().to_str().unwrap());
    text.lines()
        .map(|line| line.split(separator).map(placed).collect())
        .collect()
}

fn words(owned: &[String]) -> Vec<&str> {
    owned.iter().map(String::as_str).collect()
}

fn assert_is_set_as_asked(server: &Server) {
    assert!(server.url.ends_with("/topics") && server.log().contains("\"workers\":16"));
    assert!(server.folder.path().join("elsewhere").is_dir());
}

#[test]
fn every_released_flag_is_taken_and_none_is_required() {
    for release in FLAGS {
        let folder = tempfile::tempdir().unwrap();
        let mut flags = rows(release, &folder, '\t');
        flags.iter_mut().for_each(|row| drop(row.remove(1)));
        assert_is_set_as_asked(&Server::on(folder, &[BINARY], &words(&flags.concat())));
    }
    assert_eq!(
        Server::with_flags(&["--log-format", "text"]).get("/readyz")["status"],
        "ok"
    );
}

#[test]
fn every_released_variable_is_still_its_flags_twin() {
    for release in FLAGS {
        let folder = tempfile::tempdir().unwrap();
        let help = run(&folder, &["serve", "-h"]).unwrap();
        let mut program = vec!["env".to_owned()];
        for row in rows(release, &folder, '\t') {
            let (_, about) = help
                .split_once(&format!("\n      {}", row[0]))
                .expect(&row[0]);
            let (_, twin) = about.split_once("[env: ").unwrap();
            assert!(twin.starts_with(&format!("{}=", row[1])), "{row:?}");
            program.push(format!(
                "{}={}",
                row[1],
                row.get(2).map_or("yes", String::as_str)
            ));
        }
        program.push(BINARY.to_owned());
        assert_is_set_as_asked(&Server::on(folder, &words(&program), &[]));
    }
}

#[test]
fn every_released_command_runs() {
    for release in COMMANDS {
        let folder = tempfile::tempdir().unwrap();
        for command in rows(release, &folder, ' ') {
            let outcome = run(&folder, &words(&command));
            assert!(outcome.is_ok(), "{command:?}: {outcome:?}");
        }
    }
}

#[test]
fn every_listed_flag_is_still_offered() {
    let folder = tempfile::tempdir().unwrap();
    for row in LISTED
        .iter()
        .flat_map(|release| rows(release, &folder, '\t'))
    {
        let help = run(&folder, &[&row[0], "-h"]).unwrap();
        let offered: Vec<&str> = help.split([' ', '\n', '=', ']']).collect();
        for word in words(&row[1..]) {
            assert!(offered.contains(&word), "{} has lost {word}", row[0]);
        }
    }
}
