use std::collections::BTreeMap;

use reqwest::Method;
use reqwest::blocking::multipart::Form;
use serde_json::{Value, json};

use crate::server::*;

fn rows(server: &Server, path: &str) -> Vec<Value> {
    parsed(&server.get(path))
}

#[test]
fn a_tokens_course_is_the_mean_of_the_uploaded_counts() {
    let server = Server::start();
    let fit = server.fit(&server.upload_example(), small_fit());
    let fields = |line: &'static str| line.split(',').collect::<Vec<_>>();
    let column = fields(COUNTS.lines().next().unwrap())
        .iter()
        .position(|name| *name == "Prevotella copri");
    let mut shares: BTreeMap<[&str; 2], Vec<f64>> = BTreeMap::new();
    for (counts, about) in COUNTS.lines().zip(SAMPLES.lines()).skip(1) {
        let counts: Vec<f64> = fields(counts)
            .iter()
            .map(|text| text.parse().unwrap_or(0.0))
            .collect();
        let share = counts[column.unwrap()] / counts.iter().sum::<f64>();
        shares
            .entry([fields(about)[3], fields(about)[2]])
            .or_default()
            .push(share);
    }
    let path = format!("{fit}/figures/token.json?token=Prevotella copri");
    let course = rows(&server, &format!("{path}&covariate=diet"));
    assert_eq!(course.len(), shares.len());
    for point in &course {
        let own = &shares[&["level", "mode2"].map(|name| point[name].as_str().unwrap())];
        let [mean, fitted, upper] =
            ["mean", "fitted", "upper"].map(|name| point[name].as_f64().unwrap());
        assert!(
            (mean - own.iter().sum::<f64>() / own.len() as f64).abs() < 1e-12,
            "{point}"
        );
        assert!(
            point["subjects"] == own.len() && upper > mean && (fitted - mean).abs() < 0.04,
            "{point}"
        );
    }
    let western = rows(&server, &format!("{path}&where=diet=western"));
    assert_eq!(
        western.last().unwrap()["mean"],
        course.last().unwrap()["mean"]
    );
    let both = rows(
        &server,
        &format!("{path}&where=diet=western&where=diet=high fibre"),
    );
    assert_eq!(both, rows(&server, &path));

    let own = rows(&server, &format!("{path}&mode1=S01"));
    let missed: Vec<_> = own
        .iter()
        .filter(|visit| visit["observed"].is_null())
        .collect();
    assert!(missed[0]["mode2"] == "-7" && missed[0]["fitted"].as_f64() > Some(0.0));
    assert!(
        server
            .text(&format!("{fit}/figures/subject.svg?mode1=S01"))
            .contains("-7: missed")
    );
}

#[test]
fn two_swapped_samples_are_the_oddest() {
    let server = Server::start();
    let other = SAMPLES
        .lines()
        .find(|line| line.contains(",-14,western"))
        .unwrap();
    let [id_of_other, subject] = [0, 1].map(|at| other.split(',').nth(at).unwrap());
    let swapped = COUNTS
        .replace("S01V01", "?")
        .replace(id_of_other, "S01V01")
        .replace('?', id_of_other);
    let form = Form::new()
        .part("table", file(&swapped))
        .part("metadata", file(SAMPLES));
    let upload = server
        .post("/v1/tensors?mode1=subject&mode2=day")
        .multipart(form);
    let fit = server.fit(&id(&expect(201, upload.send().unwrap())), small_fit());
    let odd = rows(&server, &format!("{fit}/figures/odd_cells.json"));
    let mut first: Vec<_> = odd[..2]
        .iter()
        .map(|cell| json!([cell["mode1"], cell["mode2"]]))
        .collect();
    first.sort_by_key(Value::to_string);
    assert_eq!(first, [json!(["S01", "-14"]), json!([subject, "-14"])]);
    assert!(
        odd[..2].iter().all(|cell| cell["resembles"].is_string()),
        "{odd:?}"
    );
}

#[test]
fn figures_come_in_every_format_and_refuse_what_they_cannot_show() {
    let server = Server::start();
    let tensor = server.upload_example();
    let fit = server.fit(&tensor, small_fit());
    for stem in [
        format!("{fit}/figures/courses"),
        format!("/v1/tensors/{tensor}/figures/scree"),
    ] {
        for (end, media_type, start) in [
            ("png?dpi=40", "image/png", &b"\x89PNG"[..]),
            ("pdf", "application/pdf", b"%PDF"),
        ] {
            let answer = server.call(Method::GET, &format!("{stem}.{end}"));
            assert_eq!(answer.headers()["content-type"], media_type);
            assert!(answer.bytes().unwrap().starts_with(start));
        }
    }
    let titles = |query: &str| {
        server
            .text(&format!("{fit}/figures/topics.svg{query}"))
            .matches("The topics")
            .count()
    };
    assert_eq!([titles(""), titles("?caption=false")], [2, 1]);
    for (file, status, phrase) in [
        ("token.svg", 422, "give it as `token`"),
        (
            "token.svg?token=copri",
            422,
            "choose from 'Prevotella copri'",
        ),
        (
            "token.svg?token=Prevotella copri&mode1=S01&covariate=diet",
            422,
            "cannot split",
        ),
        ("courses.svg?covariate=arm", 422, "'age', 'day', 'diet'"),
        ("courses.svg?where=diet", 422, "NAME=VALUE"),
        ("courses.svg?where=diet=vegan", 422, "never 'vegan'"),
        ("courses.svg?topic=5", 422, "from 1 to 4"),
        ("mode1.svg?covariate=day", 422, "the other mode"),
        ("core.svg?top=3", 422, "only for topics.svg"),
        ("core.svg?dpi=300", 422, "only for PNG"),
        ("core.jpg", 404, ".png"),
    ] {
        let code = if status == 404 {
            "not_found"
        } else {
            "invalid_parameter"
        };
        expect_problem(
            status,
            code,
            phrase,
            server.call(Method::GET, &format!("{fit}/figures/{file}")),
        );
    }
}

#[test]
fn the_summary_explains_a_rank_of_1_and_follows_the_analyses() {
    let server = Server::start();
    let tensor = server.upload_example();
    let says = |fit: &str, part: &str, phrase: &str| {
        let summary = server.get(&format!("{fit}/summary"));
        assert!(
            summary[part].as_str().unwrap().contains(phrase),
            "{summary}"
        );
    };
    let flat = server.fit(&tensor, json!({"ranks": [2, 1, "auto"]}));
    says(
        &flat,
        "found",
        "nothing in the population's model changes with day. That rank was asked for",
    );
    assert!(
        !server
            .text(&format!("{flat}/figures/mode2.svg"))
            .contains("<rect x")
    );
    assert!(
        !server
            .text(&format!("{flat}/report.html"))
            .contains("Groups of day")
    );

    let fit = server.fit(&tensor, small_fit());
    let explained =
        server.get(&format!("{fit}/reconstruction-error"))["deviance_explained"].as_f64();
    says(
        &fit,
        "explains",
        &format!("{:.0}% of the deviance", 100.0 * explained.unwrap()),
    );
    says(
        &fit,
        "found",
        "Topic 2 (Escherichia coli, Enterococcus faecium) changes most",
    );
    says(&fit, "trust", "A stability analysis says which");
    server.analyse(
        &fit,
        json!({"kind": "stability", "trials": 4, "replicates": 0}),
    );
    says(&fit, "trust", "find every topic again");
    let covariates = ["diet", "day", "diet:day"];
    let test = json!({
        "kind": "associations", "target": "samples", "covariates": covariates, "smooth": ["day"],
    });
    let finding = server.get(&format!("{}/result", server.analyse(&fit, test)))["finding"].clone();
    assert!(
        finding
            .as_str()
            .unwrap()
            .starts_with("There is strong evidence that the change with day differs by diet"),
        "{finding}"
    );
    says(
        &fit,
        "methods",
        ") on diet, day (as a spline, within each subject) and diet:day",
    );
    let report = server.text(&format!("{fit}/report.html"));
    for phrase in [
        "Topics over day by diet",
        "Which topics come back",
        "arXiv:2501.00535",
        env!("CARGO_PKG_VERSION"),
    ] {
        assert!(report.contains(phrase), "{phrase}");
    }
}

#[test]
fn held_files_stand_in_for_an_upload_for_their_owner_alone() {
    let mut server = Server::start();
    let [ada, bob] = ["ada", "bob"].map(|name| server.create_key(&[name]));
    server.key = ada;
    let preview = |query: &str| {
        let request = server
            .post(&format!("/v1/tensors/preview{query}"))
            .multipart(example_form());
        expect(200, request.send().unwrap())
    };
    assert_eq!(preview("?hold=false").get("held"), None);
    let held = preview("?hold=true")["held"].as_str().unwrap().to_owned();
    let form = || {
        Form::new()
            .text("held", held.clone())
            .text("mode2", "day")
            .text("mode1", "subject")
    };
    let stored = expect(
        201,
        server.post("/v1/tensors").multipart(form()).send().unwrap(),
    );
    let sent = server.get(&format!("/v1/tensors/{}", server.upload_example()));
    assert_eq!(
        [&stored["provenance"], &stored["total"]],
        [&sent["provenance"], &sent["total"]]
    );

    let both = server
        .post("/v1/tensors")
        .multipart(form().part("table", file(COUNTS)));
    expect_problem(
        422,
        "invalid_option",
        "one or the other",
        both.send().unwrap(),
    );
    server.key = bob;
    let theirs = server.post("/v1/tensors/preview").multipart(form());
    expect_problem(
        404,
        "not_found",
        "send the files again",
        theirs.send().unwrap(),
    );
}

#[test]
fn a_period_is_shaded_from_its_first_time_to_its_last() {
    let server = Server::start();
    let fit = server.fit(&server.upload_example(), small_fit());
    let path = |period: &str| format!("{fit}/figures/courses.svg?topic=1&period={period}");
    let width = |period: &str| {
        let svg = server.text(&path(period));
        let shade = svg
            .lines()
            .rfind(|line| line.contains("fill=\"#d9dde3\""))
            .unwrap();
        let (_, rest) = shade.split_once("width=\"").unwrap();
        rest.split('"').next().unwrap().parse::<f64>().unwrap()
    };
    // The study runs from day -14 to day 90.
    assert!((width("Drug=-1.5..24.5") / width("-100..100") - 0.25).abs() < 1e-3);
    for (period, phrase) in [
        ("7..1", "no part of the study"),
        ("91", "no part of"),
        ("May", "not a time"),
    ] {
        expect_problem(
            422,
            "invalid_parameter",
            phrase,
            server.call(Method::GET, &path(period)),
        );
    }
}
