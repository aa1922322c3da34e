//! `tensor-topics fit` and `predict`, beside the server that they must agree with.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Command, Stdio};

use reqwest::Method;
use serde_json::{Value, json};

use crate::server::*;

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");

/// On the example, from within `folder`, and into `out` there.
fn fit_command(folder: &Path, flags: &[&str]) -> Command {
    let mut command = Command::new(BINARY);
    command.current_dir(folder).env("TMPDIR", folder);
    command.args(["fit", &format!("{EXAMPLES}/counts.csv"), "--out", "out"]);
    command
        .args(["--metadata", &format!("{EXAMPLES}/samples.csv")])
        .args(flags);
    command
}

/// Its exit status, and all that it printed.
fn fit(folder: &Path, flags: &str) -> (Option<i32>, String) {
    let flags: Vec<&str> = flags
        .split(" | ")
        .flat_map(|pair| pair.splitn(2, ' '))
        .collect();
    let output = fit_command(folder, &flags).output().unwrap();
    (
        output.status.code(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

const USUAL: &str = "--mode1 subject | --mode2 day | --ranks 2,3,4";

#[test]
fn it_writes_the_files_of_the_servers_archive() {
    let server = Server::start();
    let job = server.fit(&server.upload_example(), small_fit());
    let archive = server
        .call(Method::GET, &format!("{job}/archive.zip"))
        .bytes()
        .unwrap();
    let mut archive = zip::ZipArchive::new(std::io::Cursor::new(archive)).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let (status, printed) = fit(folder.path(), USUAL);
    assert_eq!(status, Some(0), "{printed}");
    assert!(printed.contains("Topic 2   20%  Escherichia coli") && !printed.contains("warning ("));
    assert_eq!(names_in(folder.path()), ["out"]);
    for at in 0..archive.len() {
        let mut member = archive.by_index(at).unwrap();
        let name = member.name().unwrap().into_owned();
        let mut served = Vec::new();
        member.read_to_end(&mut served).unwrap();
        let written = std::fs::read(folder.path().join("out").join(&name)).unwrap();
        if name == "manifest.json" {
            let [ours, theirs] =
                [&written, &served].map(|bytes| serde_json::from_slice::<Value>(bytes).unwrap());
            for part in [
                "/request",
                "/tensor/provenance/files/1/sha256",
                "/job/warnings",
            ] {
                assert_eq!(ours.pointer(part).unwrap(), theirs.pointer(part).unwrap());
            }
        } else {
            // The report has the time in it.
            assert!(written == served || name == "report.html", "{name}");
        }
    }
}

#[test]
fn analyses_and_figures_are_added_and_a_failed_one_does_not_cost_the_fit() {
    let folder = tempfile::tempdir().unwrap();
    let more = [
        "--analyse associations covariates=diet,day,diet:day smooth=day reference=diet=western",
        r#"--analyse {"kind": "comparison", "methods": ["hosvd"]}"#,
        "--analyse associations covariates=colour",
        "--covariate diet | --figures pdf | --drop-tokens Prevotella | --drop_tokens Dorea",
    ];
    let (status, printed) = fit(folder.path(), &format!("{USUAL} | {}", more.join(" | ")));
    assert_eq!(status, Some(1));
    for phrase in [
        "change with day differs by diet",
        "the fit was written",
        "no 'colour'",
    ] {
        assert!(printed.contains(phrase), "{printed}");
    }
    let out = folder.path().join("out");
    assert_eq!(
        names_in(&out.join("analyses")),
        ["1-associations", "2-comparison"]
    );
    let read =
        |name: &str| String::from_utf8_lossy(&std::fs::read(out.join(name)).unwrap()).into_owned();
    assert!(read("report.html").contains("Topics over day by diet"));
    assert!(read("analyses/1-associations/tables/effects.csv").contains("diet,high fibre,western"));
    assert!(read("tables/courses_by_covariate.csv").contains("western"));
    assert!(
        read("figures/topics.pdf").starts_with("%PDF")
            && !read("tables/factors.csv").contains("Prevotella")
    );
}

#[test]
fn scores_are_tested_on_the_latest_ordination_or_else_on_a_usual_one() {
    let test = "--analyse associations target=scores covariates=diet";
    for (before, components) in [("", 2), ("--analyse ordination components=3 | ", 3)] {
        let folder = tempfile::tempdir().unwrap();
        let (status, printed) = fit(folder.path(), &format!("{USUAL} | {before}{test}"));
        assert_eq!(status, Some(0), "{printed}");
        let analyses = folder.path().join("out/analyses");
        assert_eq!(names_in(&analyses), ["1-ordination", "2-associations"]);
        let effects = std::fs::read_to_string(analyses.join("2-associations/tables/effects.csv"));
        assert_eq!(effects.unwrap().matches("component_").count(), components);
    }
}

#[test]
fn a_refusal_speaks_of_flags_and_leaves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    for (flags, phrase) in [
        (
            "--seed 1",
            "The columns suggest: --mode1=subject --mode2=day",
        ),
        ("--mode1 person | --mode2 day", "'subject'"),
        (
            "--mode1 subject | --mode2 day | --holdout -1",
            "`--holdout`",
        ),
        (
            "--mode1 subject | --mode2 day | --covariate arm",
            "no 'arm'",
        ),
        ("--analyse stability trails=3", "unknown field `trails`"),
        ("--method best", "hosvd_em"),
    ] {
        let (status, printed) = fit(folder.path(), flags);
        assert!(status > Some(0) && printed.contains(phrase), "{printed}");
        assert_eq!(names_in(folder.path()), [""; 0]);
    }
}

#[test]
fn only_an_earlier_result_is_overwritten_and_only_when_asked() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    std::fs::create_dir_all(out.join("figures")).unwrap();
    std::fs::write(out.join("notes.txt"), "mine").unwrap();
    let overwriting = format!("{USUAL} | --overwrite");
    assert!(
        fit(folder.path(), &overwriting)
            .1
            .contains("figures is in the way")
    );
    std::fs::remove_dir(out.join("figures")).unwrap();
    assert_eq!(
        fit(folder.path(), &format!("{USUAL} | --analyse ordination")).0,
        Some(0)
    );
    assert!(fit(folder.path(), USUAL).1.contains("add --overwrite"));
    assert_eq!(fit(folder.path(), &overwriting).0, Some(0));
    assert_eq!(
        names_in(&out),
        [
            "figures",
            "fitted-data.npz",
            "manifest.json",
            "model.npz",
            "notes.txt",
            "report.html",
            "tables"
        ]
    );
}

#[test]
fn overwriting_removes_only_what_the_manifest_lists() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    assert_eq!(
        fit(folder.path(), &format!("{USUAL} | --analyse ordination")).0,
        Some(0)
    );
    let own = [
        "figures/edited.svg",
        "analyses/1-ordination/tables/mine.csv",
        "../outside",
        "figures/topics.pdf",
    ];
    own.iter()
        .for_each(|name| std::fs::write(out.join(name), "mine").unwrap());
    let manifest = std::fs::read_to_string(out.join("manifest.json")).unwrap();
    let reaching = manifest.replace(
        r#""report.html","#,
        r#""report.html", "figures/../../outside","#,
    );
    assert_ne!(reaching, manifest);
    std::fs::write(out.join("manifest.json"), reaching).unwrap();

    let (status, printed) = fit(
        folder.path(),
        &format!("{USUAL} | --overwrite | --figures pdf"),
    );
    assert!(status == Some(0) && printed.contains("kept-1"), "{printed}");
    for name in own[..3].iter().chain(&["kept-1/figures/topics.pdf"]) {
        assert_eq!(std::fs::read_to_string(out.join(name)).unwrap(), "mine");
    }
    assert_eq!(names_in(&out.join("analyses/1-ordination")), ["tables"]);
    assert_eq!(
        names_in(&out.join("analyses/1-ordination/tables")),
        ["mine.csv"]
    );
}

#[test]
#[ignore = "needs strace"]
fn a_run_that_fails_or_is_killed_while_it_moves_its_files_can_be_repeated() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    let flags = [
        "--mode1=subject",
        "--mode2=day",
        "--ranks=2,3,4",
        "--overwrite",
    ];
    let again = || printed(&mut fit_command(folder.path(), &flags)).unwrap();
    again();
    let listing = || ["", "figures", "tables"].map(|name| names_in(&out.join(name)));
    let whole = listing();
    for fault in [
        "error=EIO:when=12",
        "error=EIO:when=36",
        "signal=KILL:when=12",
        "signal=KILL:when=36",
    ] {
        let manifest = std::fs::read(out.join("manifest.json")).unwrap();
        let mut command = Command::new("strace");
        command.args([
            "-f",
            "-o",
            "/dev/null",
            "-e",
            &format!("inject=/^rename:{fault}"),
            BINARY,
        ]);
        command.args(fit_command(folder.path(), &flags).get_args());
        printed(
            command
                .current_dir(folder.path())
                .env("TMPDIR", folder.path()),
        )
        .unwrap_err();
        if fault.starts_with("error") {
            assert!(
                listing() == whole && std::fs::read(out.join("manifest.json")).unwrap() == manifest
            );
        }
        again();
        assert_eq!(listing(), whole, "{fault}");
    }
}

#[test]
#[ignore = "needs Linux with user namespaces, for a small file system"]
fn a_full_disk_leaves_the_earlier_result_whole() {
    let folder = tempfile::tempdir().unwrap();
    // There is room for a second result, but not for its PNG files.
    let script = r#"mkdir out && mount -t tmpfs none out && "$@" && cp -R out before &&
        mount -o remount,size=$(($(du -sk out | cut -f1) * 2 + 64))k out &&
        ! "$@" --overwrite --figures png 2>&1 && diff -r out before"#;
    let fit = fit_command(
        folder.path(),
        &["--mode1=subject", "--mode2=day", "--ranks=2,3,4"],
    );
    let mut command = Command::new("unshare");
    command.args([
        "--map-root-user",
        "--mount",
        "sh",
        "-c",
        script,
        "sh",
        BINARY,
    ]);
    let printed = printed(command.args(fit.get_args()).current_dir(folder.path())).unwrap();
    assert!(printed.contains("No space left"), "{printed}");
}

/// Starts a fit that would take minutes, through `program`, and sends it some signals. Returns its
/// exit status and its last line.
fn signalled(folder: &Path, program: &str, signals: &[&str]) -> (Option<i32>, Option<String>) {
    let flags = [
        "--mode1=subject",
        "--mode2=day",
        "--ranks=8,8,20",
        "--analyse=stability replicates=2000",
    ];
    let mut command = Command::new("sh");
    command.args(["-c", &format!(r#"exec {program} "$@""#), "sh", BINARY]);
    command
        .args(fit_command(folder, &flags).get_args())
        .current_dir(folder)
        .env("TMPDIR", folder);
    let mut process = command
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(process.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert!(lines.next().unwrap().starts_with("warning"));
    for signal in signals {
        let kill = format!("kill -{signal} {} && sleep 0.5", process.id());
        Command::new("sh").args(["-c", &kill]).status().unwrap();
    }
    let last = lines.last();
    (process.wait().unwrap().code(), last)
}

#[test]
#[cfg(target_os = "linux")]
fn a_signal_stops_it_and_leaves_nothing_beyond_the_next_run() {
    let folder = tempfile::tempdir().unwrap();
    for signal in ["INT", "HUP"] {
        let (status, last) = signalled(folder.path(), "env --default-signal", &[signal]);
        assert_eq!(last.unwrap(), "error: interrupted, and nothing was written");
        assert_eq!(status, Some(130));
        assert_eq!(names_in(folder.path()), [""; 0]);
    }
    assert_eq!(signalled(folder.path(), "nohup", &["HUP", "KILL"]).0, None);
    assert_eq!(names_in(folder.path()).len(), 2);
    assert_eq!(fit(folder.path(), USUAL).0, Some(0));
    assert_eq!(names_in(folder.path()), ["out"]);
    assert!(!names_in(&folder.path().join("out"))[0].starts_with('.'));
}

#[test]
fn a_label_neither_commands_the_terminal_nor_turns_a_figure_round() {
    let folder = tempfile::tempdir().unwrap();
    let counts = COUNTS
        .replace("Escherichia coli", "\"E.\nTopic 9\u{202e}coli\"")
        .replace("Prevotella copri", &"P".repeat(4000));
    std::fs::write(folder.path().join("counts.csv"), counts).unwrap();
    let mut command = Command::new(BINARY);
    command.args([
        "fit",
        "counts.csv",
        "--out=out",
        "--mode1=subject",
        "--mode2=day",
        "--ranks=2,3,4",
    ]);
    command.args(["--metadata", &format!("{EXAMPLES}/samples.csv")]);
    let printed = printed(command.current_dir(folder.path())).unwrap();
    assert!(
        printed.contains("E. Topic 9 coli") && printed.contains("P…P"),
        "{printed}"
    );
    for name in ["report.html", "figures/topics.svg"] {
        let text = std::fs::read_to_string(folder.path().join("out").join(name)).unwrap();
        assert!(text.contains("9 coli") && !text.contains('\u{202e}'));
    }
}

#[test]
fn completions_know_the_flags_that_come_from_the_api() {
    let script = run(&tempfile::tempdir().unwrap(), &["completions", "bash"]).unwrap();
    assert!(
        ["--mode2-bin", "--membership-prior", "hosvd_em"]
            .iter()
            .all(|word| script.contains(word))
    );
}

#[test]
fn a_saved_result_says_of_new_counts_what_the_server_does() {
    let folder = tempfile::tempdir().unwrap();
    let analyses =
        "--analyse ordination | --analyse outcome outcome=diet | --analyse stability replicates=0";
    assert_eq!(
        fit(folder.path(), &format!("{USUAL} | {analyses}")).0,
        Some(0)
    );
    let predict = |result: &str, more: &[&str]| {
        let mut command = Command::new(BINARY);
        command.current_dir(folder.path()).args([
            "predict",
            result,
            &format!("{EXAMPLES}/counts.csv"),
        ]);
        command.args([
            "--metadata",
            &format!("{EXAMPLES}/samples.csv"),
            "--out",
            "new",
        ]);
        let output = command.args(more).output().unwrap();
        (
            output.status.success(),
            String::from_utf8(output.stderr).unwrap(),
        )
    };
    let server = Server::start();
    let job = server.fit(&server.upload_example(), json!({"ranks": [2, 3, 4]}));
    let ordination = server.fit(
        &parsed::<String>(&server.get(&job)["tensor_id"]),
        json!({"kind": "ordination"}),
    );
    let outcome = server.analyse(&job, json!({"kind": "outcome", "outcome": "diet"}));
    for (saved, job, name) in [
        ("out", &job, "mixtures"),
        ("out/analyses/1-ordination", &ordination, "scores"),
        ("out/analyses/2-outcome", &outcome, "outcomes"),
    ] {
        let request = server.post(&format!("{job}/predictions/{name}?format=csv"));
        let expected = request
            .multipart(example_form())
            .send()
            .unwrap()
            .text()
            .unwrap();
        let archive = server.call(Method::GET, &format!("{job}/archive.zip"));
        std::fs::write(folder.path().join("saved.zip"), archive.bytes().unwrap()).unwrap();
        for (result, more) in [(saved, &[][..]), ("saved.zip", &["--overwrite"])] {
            let (is_done, printed) = predict(result, more);
            assert!(is_done, "{printed}");
            let written = std::fs::read_to_string(folder.path().join(format!("new/{name}.csv")));
            assert_eq!(written.unwrap(), expected, "{result}");
        }
    }
    for (result, phrase) in [
        ("out", "add --overwrite"),
        ("out/analyses/3-stability", "predicts nothing"),
        ("out/model.npz", "give the folder"),
        ("out/tables", "give the folder"),
        ("absent", "cannot open absent"),
    ] {
        let (is_done, printed) = predict(result, &[]);
        assert!(!is_done && printed.contains(phrase), "{printed}");
    }
    assert_eq!(
        names_in(&folder.path().join("new")),
        ["mixtures.csv", "outcomes.csv", "scores.csv"]
    );
}
