//! Personal predictions and ordinations.

use reqwest::Method;
use serde_json::{Value, json};

use crate::server::*;

#[test]
fn what_shows_the_data_needs_the_tensor_to_be_shared() {
    let mut server = Server::start();
    let [alice, bob] = [["alice"], ["bob"]].map(|name| server.create_key(&name));
    server.key.clone_from(&alice);
    let tensor = server.upload_example();
    let jobs =
        [small_fit(), json!({"kind": "ordination"})].map(|fields| server.fit(&tensor, fields));
    jobs.iter()
        .for_each(|job| drop(expect(200, server.share(job, true))));
    let plain = [
        format!("{}/predictions/cells?mode1=S01", jobs[0]),
        format!("{}/figures/token_loadings.svg", jobs[1]),
    ];
    let revealing = [
        format!("{}&personal=true", plain[0]),
        format!("{}/figures/ordination.svg?covariate=diet", jobs[1]),
    ];

    server.key.clone_from(&bob);
    for (plain, revealing) in plain.iter().zip(&revealing) {
        expect(200, server.call(Method::GET, plain));
        expect_problem(
            403,
            "forbidden",
            "share tensor",
            server.call(Method::GET, revealing),
        );
    }
    server.key = alice;
    expect(200, server.share(&format!("/v1/tensors/{tensor}"), true));
    server.key = bob;
    revealing
        .iter()
        .for_each(|path| drop(expect(200, server.call(Method::GET, path))));
}

#[test]
fn a_subject_that_is_read_alone_gets_the_prediction_that_the_whole_tensor_gives() {
    let mut server = Server::start();
    // Its values fill several chunks of the database.
    let design = json!({"shape": [60, 30, 700], "ranks": [2, 2, 2], "cell_length": 4000});
    let tensor = id(&expect(
        201,
        server.post("/v1/simulations").json(&design).send().unwrap(),
    ));
    let job = server.fit(&tensor, json!({"ranks": [2, 2, 2], "method": "hosvd"}));
    let all = |server: &Server| -> Vec<Value> {
        let path =
            |subject| format!("{job}/predictions/cells?mode1={subject}&mode2=7&personal=true");
        (0..60).map(|subject| server.get(&path(subject))).collect()
    };
    let from_memory = all(&server);
    server.flags = ["--cache-bytes", "0"].map(String::from).into();
    server.restart();
    assert_eq!(all(&server), from_memory);
}

#[test]
fn holdout_and_comparison_show_what_the_model_adds() {
    let server = Server::start();
    let tensor = server.upload_example();
    let fit = server.fit(&tensor, json!({"ranks": [2, 3, 4], "holdout": 0.2}));
    let errors = server.get(&format!("{fit}/reconstruction-error"));
    let scores = errors["predictors"].as_array().unwrap();
    let names: Vec<&Value> = scores.iter().map(|one| &one["predictor"]).collect();
    assert_eq!(
        json!(names),
        json!(["model", "personal", "own_visits", "corpus"])
    );
    assert!(parsed::<f64>(&scores[3]["difference"]) > 0.2, "{errors}");

    let fields =
        json!({"kind": "comparison", "ranks": [2, 3, 4], "methods": ["hosvd_em", "hosvd"]});
    let comparison = server.get(&format!("{}/result", server.fit(&tensor, fields)));
    assert_eq!(comparison["predictors"], errors["predictors"]);
    assert_eq!(
        comparison["methods"][0]["personal"],
        scores[1]["cross_entropy_per_cell"]
    );

    let path = format!("{fit}/predictions/cells?mode1=S01&mode2=7&personal=true&top=3");
    let rows = server.get(&format!("{path}&format=records"));
    let cell = &server.get(&path)["items"][0];
    assert_eq!(rows.as_array().unwrap().len(), 3);
    assert_eq!(rows[2]["weight"], cell["top_tokens"][2]["weight"]);
}

#[test]
fn an_ordination_separates_the_diets_and_places_new_subjects() {
    let server = Server::start();
    let tensor = server.upload_example();
    let job = server.fit(&tensor, json!({"kind": "ordination"}));
    let found = server.get(&format!("{job}/result"));

    let fields = json!({"kind": "associations", "covariates": ["diet", "age"]});
    let tests = server.get(&format!("{}/result", server.analyse(&job, fields)));
    let effects = tests["effects"].as_array().unwrap().iter();
    let clear = effects.filter(|effect| parsed::<f64>(&effect["share"]["q_value"]) < 0.01);
    let clear: Vec<Value> = clear
        .map(|effect| json!([effect["covariate"], effect["component"]]))
        .collect();
    assert_eq!(
        json!([tests["target"], clear]),
        json!(["scores", [["diet", "component_1"]]])
    );

    let again = server
        .post(&format!("{job}/predictions/scores"))
        .multipart(example_form());
    let again = expect(200, again.send().unwrap());
    let [old, new] = [&found, &again].map(|one| parsed::<Vec<Vec<f64>>>(&one["scores"]).concat());
    assert!(
        old.len() == 60
            && old
                .iter()
                .zip(new)
                .all(|(old, new)| (old - new).abs() < 1e-6)
    );

    for (query, phrase) in [
        ("covariate=day", "other mode"),
        ("covariate=hat", "'diet'"),
        ("y=3", "`y`"),
    ] {
        let refused = server.call(
            Method::GET,
            &format!("{job}/figures/ordination.svg?{query}"),
        );
        expect_problem(422, "invalid_parameter", phrase, refused);
    }
    let stability = json!({"kind": "stability", "fit_id": server.get(&job)["id"]});
    let refused = server.post("/v1/jobs").json(&stability).send().unwrap();
    expect_problem(409, "wrong_kind", "not a fit", refused);
}
