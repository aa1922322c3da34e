use reqwest::Method;
use serde_json::json;

use crate::server::*;

#[test]
fn the_example_shows_its_four_communities() {
    let server = Server::start();
    let job = server.fit(&server.upload_example(), json!({"ranks": [2, 3, 4]}));
    let topics = server.get(&format!("{job}/topics?top=3"));
    let mut leaders: Vec<String> = (0..4)
        .map(|k| parsed(&topics["topics"][k]["top_tokens"][0]["token"]))
        .collect();
    leaders.sort();
    assert_eq!(
        leaders,
        [
            "Bacteroides uniformis",
            "Blautia wexlerae",
            "Escherichia coli",
            "Prevotella copri"
        ]
    );

    let factor = server.get(&format!("{job}/factors/3"));
    assert_eq!(factor, server.get(&format!("{job}/factors"))["factors"][2]);
    for (k, topic) in topics["topics"].as_array().unwrap().iter().enumerate() {
        let row = factor["labels"]
            .as_array()
            .unwrap()
            .iter()
            .position(|label| *label == topic["top_tokens"][2]["token"])
            .unwrap();
        assert_eq!(
            [&factor["values"][row][k], &factor["shares"][k]],
            [&topic["top_tokens"][2]["weight"], &topic["share"]]
        );
        assert!(topic["anchor_token"].is_string() && topic["component"] == factor["components"][k]);
    }
}

#[test]
fn cells_agree_with_the_factors_and_sum_to_the_error() {
    let server = Server::start();
    let job = server.fit(&server.upload_example(), json!({"ranks": [2, 3, 4]}));
    let mut cells = Vec::new();
    let mut query = Some(String::new());
    while let Some(cursor) = query {
        let page = server.get(&format!("{job}/cells?limit=100{cursor}"));
        cells.extend(page["items"].as_array().unwrap().clone());
        query = page["next"].as_str().map(|next| format!("&cursor={next}"));
    }
    let errors = server.get(&format!("{job}/reconstruction-error"));
    assert_eq!(cells.len(), SAMPLES.lines().count() - 1);
    let residuals: f64 = cells
        .iter()
        .map(|cell| parsed::<f64>(&cell["residual"]))
        .sum();
    assert!((residuals - parsed::<f64>(&errors["l1"])).abs() < 1e-10);

    let core: Vec<Vec<Vec<f64>>> = parsed(&server.get(&format!("{job}/core"))["values"]);
    let [u, v] = [1, 2].map(|mode| {
        let factor = server.get(&format!("{job}/factors/{mode}"));
        let row = factor["labels"]
            .as_array()
            .unwrap()
            .iter()
            .position(|label| *label == cells[137][format!("mode{mode}")]);
        parsed::<Vec<f64>>(&factor["values"][row.unwrap()])
    });
    for (c, weight) in parsed::<Vec<f64>>(&cells[137]["mixture"])
        .into_iter()
        .enumerate()
    {
        assert!(
            (weight
                - (0..6)
                    .map(|pair| u[pair / 3] * v[pair % 3] * core[pair / 3][pair % 3][c])
                    .sum::<f64>())
            .abs()
                < 1e-14
        );
    }
    expect_problem(
        404,
        "not_found",
        "mode '4'",
        server.call(Method::GET, &format!("{job}/factors/4")),
    );
    expect_problem(
        422,
        "invalid_parameter",
        "`top`",
        server.call(Method::GET, &format!("{job}/topics?top=0")),
    );
}

#[test]
fn errors_add_up_over_labels_for_fitted_and_held_out_cells() {
    let server = Server::start();
    let job = server.fit(
        &server.upload_example(),
        json!({"ranks": [2, 3, 4], "holdout": 0.1}),
    );
    let described = server.get(&job);
    let errors = server.get(&format!("{job}/reconstruction-error"));
    assert_eq!(
        [
            &described["params"]["method"],
            &described["refinement"]["stopped"]
        ],
        ["hosvd_em", "converged"]
    );
    assert!(parsed::<f64>(&errors["holdout"]["deviance_explained"]) > 0.95);
    for mode in [1, 2] {
        let labels = server.get(&format!("{job}/reconstruction-error/{mode}"));
        for part in ["/l1", "/holdout/l1"] {
            let sum: f64 = labels["items"]
                .as_array()
                .unwrap()
                .iter()
                .filter_map(|label| label.pointer(part)?.as_f64())
                .sum();
            assert!((sum - parsed::<f64>(errors.pointer(part).unwrap())).abs() < 1e-10);
        }
    }
    let cells = server.get(&format!("{job}/cells"));
    assert_eq!(
        errors["holdout"]["cells"],
        cells["items"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|cell| cell["held_out"] == true)
            .count()
    );
}

#[test]
fn only_the_tables_and_figures_that_need_the_counts_load_them() {
    let mut server = Server::start();
    let job = server.fit(&server.upload_example(), small_fit());
    let listing = server.get(&format!("{job}/result"));
    server.sql("UPDATE chunks SET checksum = checksum + 1 WHERE section = 'values'");
    server.restart();

    assert_eq!(server.get(&format!("{job}/result")), listing);
    let status = |rest: &str| {
        server
            .call(reqwest::Method::GET, &format!("{job}/{rest}"))
            .status()
    };
    assert_eq!(
        ["result?format=csv&table=core", "figures/topics.svg"].map(status),
        [200, 200]
    );
    assert_eq!(
        ["result?format=csv&table=cells", "figures/residuals.svg"].map(status),
        [500, 500]
    );
}
