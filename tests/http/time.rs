//! A study whose subjects came on different dates.

use reqwest::Method;
use serde_json::{Value, json};

use crate::server::*;

/// Twelve infants with six visits each over a year, and no date twice. `early` gives way to `late`.
fn upload(server: &Server) -> String {
    let mut table = "infant,date,taxon,reads\n".to_owned();
    for visit in 0..72 {
        let infant = visit * 5 % 12;
        let date = format!("2025-{:02}-{:02}", visit / 6 + 1, visit % 6 * 5 + 1);
        let own = ["odd", "even"][infant % 2];
        for (taxon, reads) in [
            ("early", 720 - 10 * visit),
            ("late", 10 * visit),
            (own, 300),
        ] {
            table += &format!("I{infant},{date},{taxon},{}\n", reads + visit * 7 % 11 + 1);
        }
    }
    id(&expect(
        201,
        server.post("/v1/tensors").body(table).send().unwrap(),
    ))
}

fn share_of_late(server: &Server, job: &str, date: &str) -> (f64, Value) {
    let cell = &server.get(&format!(
        "{job}/predictions/cells?mode1=I0&mode2={date}&top=4"
    ))["items"][0];
    let tokens = cell["top_tokens"].as_array().unwrap();
    let late = tokens
        .iter()
        .find(|token| token["token"] == "late")
        .unwrap();
    (parsed(&late["weight"]), cell["observed"].clone())
}

#[test]
fn one_call_finds_both_effects_and_predicts_at_any_date() {
    let server = Server::start();
    let job = server.fit(&upload(&server), json!({"ranks": "auto"}));
    let params = &server.get(&job)["params"];
    let ranks: [usize; 3] = parsed(&params["ranks"]);
    assert!(
        ranks.iter().all(|&rank| rank >= 2) && parsed::<f64>(&params["smoothing"]) > 0.0,
        "{params}"
    );

    let at = |date| share_of_late(&server, &job, date);
    let (midyear, observed) = at("2025-06-29");
    assert!(
        (midyear - 0.35).abs() < 0.02 && observed == false,
        "{midyear}"
    );
    assert_eq!(
        [
            at("2025-01-01").1,
            at("2025-01-01T00:00:00").1,
            at("2020-01-01").1
        ],
        [true, true, false]
    );
    assert_eq!(
        [at("2020-01-01").0, at("2030-01-01").0],
        [at("2025-01-01").0, at("2025-12-26").0]
    );
    let refused = server.call(Method::GET, &format!("{job}/predictions/cells?mode2=180"));
    expect_problem(422, "invalid_parameter", "no label '180'", refused);

    let new = "infant,date,taxon,reads\nN,2025-06-29,odd,300\nN,2025-06-29,late,360\n\
               N,2026-05-05,odd,9\n";
    let placed = expect(
        200,
        server
            .post(&format!("{job}/predictions/memberships/1"))
            .body(new)
            .send()
            .unwrap(),
    );
    assert_eq!(
        json!([placed["totals"], placed["warnings"][0]["code"]]),
        json!([[669.0], "times_outside_fit"])
    );

    for name in ["mixtures", "mode2"] {
        let figure = server.text(&format!("{job}/figures/{name}.svg"));
        assert!(
            figure.contains(">2025-07<") && figure.contains("<polygon"),
            "{name}"
        );
    }
}

#[test]
fn the_analyses_smooth_as_the_fit_does() {
    let server = Server::start();
    let tensor = upload(&server);
    let result = |job: String| server.get(&format!("{job}/result"));
    let fit = server.fit(&tensor, json!({"ranks": [2, 2, 4]}));
    let stability = result(server.analyse(&fit, json!({"kind": "stability", "trials": 3})));
    let splits = stability["resolution"].as_array().unwrap();
    assert!(
        splits.len() == 3
            && splits
                .iter()
                .all(|split| parsed::<f64>(&split["overall"]["median"]) > 0.95),
        "{stability}"
    );

    let search = result(server.fit(
        &tensor,
        json!({"kind": "rank_search", "grid": [[2], [1, 2], [2]], "folds": 3}),
    ));
    assert_eq!(search["held_out_cells"], 72);
}

#[test]
fn the_settings_are_checked_and_recorded() {
    let server = Server::start();
    let tensor = upload(&server);
    for (mut fields, expected) in [
        (json!({"smoothing": 0}), json!([0.0, "auto"])),
        (json!({"smoothing": 0.5}), json!([0.5, "auto"])),
        (json!({"smoothing": 0.5, "prior": 2}), json!([0.5, "auto"])),
        (
            json!({"smoothing": 0, "membership_prior": 2}),
            json!([0.0, 2.0]),
        ),
        (
            json!({"smoothing": 0, "method": "hosvd"}),
            json!([null, null]),
        ),
    ] {
        fields["ranks"] = json!([2, 2, 3]);
        let params = &server.get(&server.fit(&tensor, fields))["params"];
        assert_eq!(
            json!([params["smoothing"], params["membership_prior"]]),
            expected
        );
    }
    for (phrase, mut fields) in [
        ("smoothing", json!({"smoothing": 2})),
        ("membership_prior", json!({"membership_prior": -1})),
        (
            "does not use it",
            json!({"smoothing": "auto", "method": "hosvd"}),
        ),
    ] {
        fields["ranks"] = json!([2, 2, 3]);
        expect_problem(
            422,
            "invalid_parameter",
            phrase,
            server.submit(&tensor, fields),
        );
    }
}

#[test]
fn a_time_beyond_the_data_says_which_one_it_repeats() {
    let server = Server::start();
    let job = server.fit(&server.upload_example(), small_fit());
    let at = |time: &str, more: &str| {
        server.get(&format!(
            "{job}/predictions/cells?mode1=S01&mode2={time}{more}"
        ))
    };
    let days = parsed::<Vec<String>>(&server.get(&format!("{job}/factors/2"))["labels"]);
    for (time, end) in [("-99", &days[0]), ("999", &days[days.len() - 1])] {
        let [beyond, known] = [time, end].map(|time| at(time, "")["items"][0].clone());
        assert_eq!(
            [&beyond["repeats"], &beyond["mixture"]],
            [&json!(end), &known["mixture"]]
        );
        assert!(known.get("repeats").is_none());
        for more in ["&format=records", "&format=records&personal=true"] {
            assert_eq!(at(time, more)[0]["repeats"], json!(end));
        }
    }
    assert!(at("1.5", "&format=records")[0].get("repeats").is_none());
}
