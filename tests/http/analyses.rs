use reqwest::Method;
use serde_json::{Value, json};

use crate::server::*;

#[test]
fn auto_ranks_come_with_their_evidence_and_the_fit_of_asking_for_them() {
    let server = Server::start();
    let form = example_form().text("ranks", "2, auto, auto");
    let job = expect(
        200,
        server
            .post("/v1/jobs")
            .header("Prefer", "wait=250")
            .multipart(form)
            .send()
            .unwrap(),
    );
    let tensor = job["tensor_id"].as_str().unwrap();
    let choice = &job["rank_choice"];
    assert_eq!(
        json!([choice["asked"], choice["ranks"], job["params"]["ranks"]]),
        json!([[2, "auto", "auto"], [2, 3, 4], [2, 3, 4]])
    );
    assert_eq!(
        choice["scree"],
        server.get(&format!("/v1/tensors/{tensor}/scree"))["modes"]
    );
    assert_eq!(
        [0, 1, 2].map(|axis| &choice["scree"][axis]["above_floor"]),
        [2, 3, 4]
    );
    let path = format!("/v1/jobs/{}/figures", job["id"].as_str().unwrap());
    assert!(
        server
            .text(&format!("{path}/topic_search.svg"))
            .contains("4.0 pair up, chosen")
    );
    assert_eq!(
        server
            .text(&format!("{path}/support.svg"))
            .matches(", supported</text>")
            .count(),
        4
    );
    let outright = server.fit(tensor, small_fit());
    assert_eq!(
        server.get(&format!("{outright}/factors")),
        server.get(&format!("/v1/jobs/{}/factors", id(&job)))
    );
}

#[test]
fn every_analysis_can_be_repeated_from_its_own_parameters() {
    let server = Server::start();
    let tensor = server.upload_example();
    let fit = server.get(&server.fit(&tensor, small_fit()));
    for fields in [
        json!({"kind": "rank_search", "grid": [[1, 2], [3], [4, 5]], "folds": 2}),
        json!({"kind": "alignment", "ranks": [2, 3, 5], "min_topics": 3}),
        json!({"kind": "stability", "fit_id": fit["id"], "trials": 2, "replicates": 19}),
        json!({"kind": "associations", "fit_id": fit["id"], "covariates": ["diet", "age"]}),
    ] {
        let first = server.fit(&tensor, fields.clone());
        let mut again = server.get(&first)["params"].clone();
        again["kind"] = fields["kind"].clone();
        again["fit_id"] = fields["fit_id"].clone();
        let result = server.get(&format!("{first}/result"));
        assert!(
            result == server.get(&format!("{}/result", server.fit(&tensor, again)))
                && result["kind"] == fields["kind"]
        );
        expect_problem(
            409,
            "wrong_kind",
            "/result",
            server.call(Method::GET, &format!("{first}/factors")),
        );
    }
    assert_eq!(
        server.get(&format!("/v1/jobs?fit_id={}&kind=stability", id(&fit)))["items"]
            .as_array()
            .unwrap()
            .len(),
        2
    );
}

#[test]
fn the_examples_groups_go_with_diet_and_not_with_age() {
    let server = Server::start();
    let fit = server.fit(&server.upload_example(), small_fit());
    for target in ["mode1", "samples"] {
        let job = server.analyse(
            &fit,
            json!({"kind": "associations", "target": target, "covariates": ["diet", "age"]}),
        );
        let result = server.get(&format!("{job}/result"));
        let least = |name: &str| {
            let effects = result["effects"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|effect| effect["covariate"] == name);
            effects
                .map(|effect| parsed::<f64>(&effect["share"]["q_value"]))
                .fold(1.0, f64::min)
        };
        assert!(
            least("diet") < 0.001 && least("age") > 0.05 && result["clusters"] == 30,
            "{result}"
        );
    }
    let families: Vec<Value> = (1..=30)
        .map(|n| json!({"mode1": format!("S{n:02}"), "family": n % 10}))
        .collect();
    let related = server.analyse(
        &fit,
        json!({
            "kind": "associations",
            "covariates": ["age"],
            "cluster_by": "family",
            "data": families,
        }),
    );
    assert_eq!(server.get(&format!("{related}/result"))["clusters"], 10);
    // Days differ greatly, but ten of them cannot show that arbitrary numbers are why.
    let days = [-14, -7, 0, 3, 7, 10, 14, 28, 56, 90]
        .into_iter()
        .zip([3, 1, 4, 1, 5, 9, 2, 6, 5, 3]);
    let data: Vec<Value> = days
        .map(|(day, digit)| json!({"mode2": day, "digit": digit}))
        .collect();
    let by_day = server.analyse(
        &fit,
        json!({"kind": "associations", "target": "samples", "covariates": ["digit"], "data": data}),
    );
    let rows = server.get(&format!("{by_day}/result?format=records"));
    assert!(
        rows.as_array()
            .unwrap()
            .iter()
            .all(|row| parsed::<f64>(&row["share_q_value"]) > 0.05),
        "{rows}"
    );
    let each_day = server.analyse(
        &fit,
        json!({
            "kind": "associations",
            "target": "samples",
            "covariates": ["day"],
            "categorical": ["day"],
        }),
    );
    let of_days = &server.get(&format!("{each_day}/result"))["overall"][0];
    assert!(
        of_days["p_value"] == 1e-4 && of_days["within"] == "subject",
        "{of_days}"
    );
    let timed = server.analyse(
        &fit,
        json!({"kind": "associations", "target": "cells", "covariates": ["day"]}),
    );
    let of_days = &server.get(&format!("{timed}/result"))["overall"][0];
    assert!(of_days["p_value"].is_null() && of_days["untested"] == "shared_by_fit");
}

#[test]
fn a_fit_outlasts_the_analyses_that_wait_for_it() {
    let server = Server::with_flags(&["--workers", "1"]);
    let fit = server.fit(&server.upload_example(), small_fit());
    let long = server.start_long_job();
    let fields = json!({"kind": "associations", "fit_id": &fit[9..], "covariates": ["diet"]});
    let analysis = id(&expect(
        202,
        server.post("/v1/jobs").json(&fields).send().unwrap(),
    ));
    expect_problem(
        409,
        "job_in_use",
        "analysis",
        server.call(Method::DELETE, &fit),
    );
    expect(
        204,
        server.call(Method::DELETE, &format!("/v1/jobs/{long}")),
    );
    assert_eq!(server.wait(&analysis)["status"], "succeeded");
    expect(204, server.call(Method::DELETE, &fit));
    server.text(&format!("/v1/jobs/{analysis}/archive.zip"));
}

#[test]
fn bad_analyses_are_refused_before_they_queue() {
    let server = Server::start();
    let tensor = server.upload_example();
    let fit = id(&server.get(&server.fit(&tensor, small_fit())));
    for (fields, phrase) in [
        (json!({"kind": "stability"}), "studies a fit"),
        (json!({"fit_id": fit, "ranks": "auto"}), "takes `tensor_id`"),
        (
            json!({"kind": "stability", "fit_id": fit, "replicates": 2001}),
            "19 to 2000",
        ),
        (
            json!({"kind": "associations", "fit_id": fit, "covariates": ["sex"]}),
            "'age', 'day', 'diet'",
        ),
        (
            json!({"kind": "associations", "fit_id": fit, "target": "mode1", "covariates": ["day"]}),
            "the other mode",
        ),
        (json!({"kind": "rank_search", "fold": 3}), "folds"),
        (
            json!({"kind": "rank_search", "ranks": [2, 3, 4]}),
            "nothing to search",
        ),
        (
            json!({"kind": "rank_search", "grid": [[2], [11], [4]]}),
            "`grid`: the rank of mode 2",
        ),
        (
            json!({"kind": "alignment", "ranks": "auto"}),
            "three numbers",
        ),
        (
            json!({"kind": "comparison", "ranks": [2, 3, 4], "methods": ["nncp"]}),
            "equal",
        ),
        (json!({"ranks": [2, 3, 4], "starts": 33}), "1 to 32"),
        (json!({"ranks": [2, "many", 4]}), "`ranks[1]`"),
    ] {
        expect_problem(
            422,
            "invalid_parameter",
            phrase,
            server.submit(&tensor, fields),
        );
    }
}

#[test]
fn a_comparison_on_a_simulation_agrees_with_the_fits_and_their_truth() {
    let server = Server::start();
    let design = json!({
        "shape": [14, 8, 30],
        "ranks": [2, 2, 2],
        "cell_length": 400,
        "anchors": true,
        "missing": 0.1,
    });
    let tensor = id(&expect(
        201,
        server.post("/v1/simulations").json(&design).send().unwrap(),
    ));
    let result = server.get(&format!(
        "{}/result",
        server.fit(
            &tensor,
            json!({"kind": "comparison", "ranks": [2, 2, 2], "seed": 4})
        )
    ));
    let methods = result["methods"].as_array().unwrap();
    assert!(methods.len() == 9 && methods[0]["difference"] == 0.0);
    assert!(
        methods.is_sorted_by_key(|one| parsed::<f64>(&one["holdout"]["cross_entropy_per_cell"]))
    );

    let entrant = methods.iter().find(|one| one["method"] == "ntd").unwrap();
    let fit = server.fit(
        &tensor,
        json!({"ranks": [2, 2, 2], "method": "ntd", "holdout": 0.2, "seed": 4}),
    );
    let errors = server.get(&format!("{fit}/reconstruction-error"));
    assert_eq!(
        [&errors["holdout"], &errors["loss"]],
        [&entrant["holdout"], &entrant["loss"]]
    );
    let column = |rows: &Value, k: usize| {
        parsed::<Vec<[f64; 2]>>(rows)
            .into_iter()
            .map(move |row| row[k])
    };
    let found = server.get(&format!("{fit}/factors/1"));
    let truth = server.get(&format!("/v1/tensors/{tensor}/truth"));
    let distance = |k: usize| {
        2.0 * column(&found["values"], k)
            .zip(column(&truth["factors"][0], 0))
            .map(|(a, b)| (a - b).abs())
            .sum::<f64>()
    };
    assert!((distance(0).min(distance(1)) - parsed::<f64>(&errors["loss"]["a1"])).abs() < 1e-12);
    expect_problem(
        404,
        "not_found",
        "no known truth",
        server.call(
            Method::GET,
            &format!("/v1/tensors/{}/truth", server.upload_example()),
        ),
    );
}

#[test]
fn groups_name_their_purest_members_and_topics_take_another_ranking() {
    let server = Server::start();
    let fit = server.fit(&server.upload_example(), small_fit());
    let groups = server.get(&format!("{fit}/groups/2?top=2"));
    let factor = server.get(&format!("{fit}/factors/2"));
    for (k, group) in groups["groups"].as_array().unwrap().iter().enumerate() {
        let row = factor["labels"]
            .as_array()
            .unwrap()
            .iter()
            .position(|label| *label == group["anchor"])
            .unwrap();
        assert!(
            parsed::<Vec<Vec<f64>>>(&factor["values"])
                .iter()
                .all(|other| other[k] <= parsed(&factor["values"][row][k]))
        );
        assert!((parsed::<Vec<f64>>(&group["mixture"]).iter().sum::<f64>() - 1.0).abs() < 1e-12);
    }
    let tokens = |query: &str| {
        server
            .get(&format!("{fit}/topics?format=records&{query}"))
            .as_array()
            .unwrap()
            .iter()
            .map(|row| row["token"].clone())
            .collect::<Vec<_>>()
    };
    assert!(
        tokens("rank_by=relevance&lambda=1") == tokens("") && tokens("rank_by=frex") != tokens("")
    );
    expect_problem(
        422,
        "invalid_parameter",
        "`lambda`",
        server.call(Method::GET, &format!("{fit}/topics?lambda=0.5")),
    );
}

#[test]
fn the_examples_diets_change_differently_and_its_topics_are_supported() {
    let server = Server::start();
    let tensor = server.upload_example();
    let fit = server.fit(&tensor, small_fit());
    let result = |job: String| server.get(&format!("{job}/result"));

    let covariates = ["diet", "age", "day", "diet:day", "age:day"];
    let fields = json!({
        "kind": "associations", "target": "samples", "covariates": covariates, "smooth": ["day"],
    });
    let found = result(server.analyse(&fit, fields));
    let tests = found["overall"].as_array().unwrap().iter();
    let clear: Vec<&Value> = tests
        .filter(|test| parsed::<f64>(&test["p_value"]) < 0.01)
        .map(|test| &test["covariate"])
        .collect();
    assert_eq!(
        json!(clear),
        json!(["diet", "day", "diet:day"]),
        "{}",
        found["overall"]
    );

    let fields = json!({"kind": "stability", "trials": 3, "replicates": 0, "splits": ["subjects"]});
    let found = result(server.analyse(&fit, fields));
    assert!(
        (0..4).all(|k| found["topics"][k]["supported"] == true),
        "{found}"
    );
    assert_eq!(found["resolution"].as_array().unwrap().len(), 1);

    let fields =
        json!({"kind": "resolution", "ranks": [2, 3, 4], "methods": ["hosvd", "ntd"], "trials": 2});
    let points = &result(server.fit(&tensor, fields))["points"];
    assert_eq!(
        json!([
            points[2]["method"],
            points[2]["topics"],
            points[5]["method"]
        ]),
        json!(["hosvd", 4, "ntd"])
    );
}

#[test]
fn an_analysis_counts_the_warnings_of_its_fits() {
    let server = Server::start();
    let fit = server.fit(
        &server.upload_example(),
        json!({"ranks": [2, 3, 4], "max_iterations": 2}),
    );
    let job = server.analyse(
        &fit,
        json!({"kind": "stability", "trials": 1, "replicates": 19}),
    );
    let warnings: Vec<Value> = parsed(&server.get(&job)["warnings"]);
    let slow: Vec<_> = warnings
        .iter()
        .filter(|one| one["code"] == "not_converged")
        .collect();
    assert!(
        slow.len() == 1
            && slow[0]["detail"]
                .as_str()
                .unwrap()
                .starts_with("in 45 of 45 fits"),
        "{warnings:?}"
    );
}

#[test]
fn every_view_of_a_topic_has_the_most_thorough_verdict() {
    let server = Server::start();
    let fit = server.fit(&server.upload_example(), json!({"ranks": [2, 3, 6]}));
    let figures = || -> Vec<Value> {
        let topics: Vec<Value> = parsed(&server.get(&format!("{fit}/topics"))["topics"]);
        topics.iter().map(|one| one["agreement"].clone()).collect()
    };
    assert!(figures().iter().all(Value::is_null));
    let [thorough, quick] = [7, 1].map(|trials| {
        let fields =
            json!({"kind": "stability", "trials": trials, "replicates": 0, "splits": ["cells"]});
        let job = server.analyse(&fit, fields);
        parsed::<Vec<Value>>(&server.get(&job)["verdict"]["topics"])
    });
    assert_ne!(thorough, quick);
    assert!(
        figures()
            .iter()
            .eq(thorough.iter().map(|one| &one["by_subjects"]))
    );

    let report = server.text(&format!("{fit}/report.html"));
    let shown = server.text(&format!("{fit}/figures/topics.svg"));
    assert!(thorough.iter().any(|one| one["supported"] == false));
    for (number, topic) in (1..).zip(&thorough) {
        let mark = format!("Topic {number} (unsupported)");
        assert_eq!(
            [&report, &shown].map(|text| text.contains(&mark)),
            [topic["supported"] == false; 2]
        );
    }
    assert_eq!(report.matches(">Which topics come back</text>").count(), 1);
}
