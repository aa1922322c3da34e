//! A study that also has a body site.

use reqwest::Method;
use serde_json::{Value, json};

use crate::server::*;

const SITES: [&str; 3] = ["gut", "mouth", "skin"];

/// Twelve subjects of two kinds, at three sites on four days. The skin of S0 was never sampled.
fn upload(server: &Server) -> String {
    let mut table = "subject,site,day,taxon,reads\n".to_owned();
    for cell in (0..144).filter(|cell| cell / 4 != 2) {
        let [subject, site, day] = [cell / 12, cell / 4 % 3, cell % 4];
        let own = ["even", "odd"][subject % 2];
        let of_site = if site == 2 { "dry" } else { "wet" };
        for (taxon, reads) in [(own, 400), (of_site, 300), ("late", 100 * day)] {
            let reads = reads + cell * 7 % 11 + 1;
            table += &format!("S{subject},{},{day},{taxon},{reads}\n", SITES[site]);
        }
    }
    let path = "/v1/tensors?mode1=subject&mode1=site&mode2=day&token=taxon&count=reads";
    id(&expect(201, server.post(path).body(table).send().unwrap()))
}

fn fit(server: &Server) -> String {
    server.fit(&upload(server), json!({"ranks": [[2, 2], 2, 5]}))
}

#[test]
fn each_part_has_its_factor_its_axis_of_the_core_and_its_name_in_exports() {
    let mut server = Server::start();
    let job = fit(&server);
    server.restart();
    assert_eq!(server.get(&job)["params"]["ranks"], json!([[2, 2], 2, 5]));

    let whole = server.get(&format!("{job}/factors/1"));
    assert_eq!(whole["parts"], json!(["subject", "site"]));
    let sites = server.get(&format!("{job}/factors/1?part=site"));
    let values: Vec<[f64; 2]> = parsed(&sites["values"]);
    assert_eq!(sites["labels"], json!(SITES));
    assert!(
        values[0][0] > 0.95 && values[1][0] > 0.95 && values[2][1] > 0.95,
        "{sites}"
    );

    let core = server.get(&format!("{job}/core"));
    assert_eq!(
        core["axes"][1],
        json!({"mode": 1, "name": "site", "rank": 2})
    );
    assert_eq!(core["by_axis"][1][0], core["values"][2]);

    let table = server.text(&format!("{job}/result?format=csv&table=parts"));
    assert!(table.contains("skin,site_2,"), "{table}");
    assert!(
        server
            .text(&format!("{job}/figures/mode1.svg"))
            .contains("site")
    );
    let refused = server.call(Method::GET, &format!("{job}/factors/1?part=tissue"));
    expect_problem(422, "invalid_parameter", "'subject', 'site'", refused);
}

#[test]
fn a_pair_that_was_never_sampled_is_predicted() {
    let server = Server::start();
    let path = format!(
        "{}/predictions/cells?mode1=S0&mode1=skin&mode2=0&top=2",
        fit(&server)
    );
    let cell = &server.get(&path)["items"][0];
    assert_eq!(
        json!([
            cell["observed"],
            cell["top_tokens"][0]["token"],
            cell["top_tokens"][1]["token"]
        ]),
        json!([false, "even", "dry"])
    );
}

#[test]
fn parts_are_covariates_and_targets() {
    let server = Server::start();
    let job = fit(&server);
    let result = |fields: Value| server.get(&format!("{}/result", server.analyse(&job, fields)));
    let by_site =
        result(json!({"kind": "associations", "target": "samples", "covariates": ["site"]}));
    let least = |level: &str| {
        let effects = by_site["effects"].as_array().unwrap().iter();
        let own = effects.filter(|effect| effect["level"] == level);
        own.map(|effect| parsed::<f64>(&effect["share"]["estimate"]))
            .fold(0.0, f64::min)
    };
    assert!(least("skin") < -0.15 && least("mouth") > -0.01, "{by_site}");

    let data: Vec<Value> = (0..12)
        .map(|i| json!({"mode1": format!("S{i}"), "arm": i % 2}))
        .collect();
    let mut fields =
        json!({"kind": "associations", "target": "mode1", "covariates": ["arm"], "data": data});
    fields["fit_id"] = server.get(&job)["id"].clone();
    let refused = server.post("/v1/jobs").json(&fields).send().unwrap();
    expect_problem(422, "invalid_parameter", "name the one", refused);
    fields["part"] = "subject".into();
    fields["target"] = Value::Null;
    let by_arm = result(fields);
    assert_eq!(
        json!([by_arm["rows"], by_arm["effects"][0]["component"]]),
        json!([12, "subject_1"])
    );
}

#[test]
fn the_analyses_take_ranks_by_part_and_other_methods_say_that_they_cannot() {
    let server = Server::start();
    let tensor = upload(&server);
    let ranks = json!([[2, 2], 2, 5]);
    let result = |job: String| server.get(&format!("{job}/result"));

    let search = result(server.fit(
        &tensor,
        json!({"kind": "rank_search", "ranks": "2xauto,2,5"}),
    ));
    assert_eq!(
        json!([search["recommended"], search["by_part"]]),
        json!([[4, 2, 5], "2x2,2,5"])
    );
    let comparison = result(server.fit(&tensor, json!({"kind": "comparison", "ranks": ranks})));
    assert_eq!(comparison["methods"].as_array().unwrap().len(), 1);
    server.fit(&tensor, json!({"kind": "alignment", "ranks": ranks}));
    let fields = json!({"kind": "stability", "trials": 2, "replicates": 4, "level": 0.8});
    server.analyse(&fit(&server), fields);

    let refused = server.submit(&tensor, json!({"ranks": ranks, "method": "ntd"}));
    expect_problem(422, "invalid_parameter", "hosvd_em", refused);
    let refused = server.submit(&tensor, json!({"ranks": [2, [2, 2], 3]}));
    expect_problem(422, "invalid_parameter", "'day' is one column", refused);
}

#[test]
fn the_sites_of_a_few_subjects_are_not_separate_units() {
    let server = Server::start();
    let rows = (0..6 * 3 * 4 * 5).map(|at| {
        let [subject, site, day, token] = [at / 60, at / 20 % 3, at / 5 % 4, at % 5];
        let count = 20 + at % 7 + 30 * day * usize::from(token == subject % 2);
        format!(
            "s{subject},p{site},{day},t{token},{count},a{}\n",
            subject % 2
        )
    });
    let table = format!(
        "subject,site,day,token,count,arm\n{}",
        rows.collect::<String>()
    );
    let upload =
        server.post("/v1/tensors?mode1=subject&mode1=site&mode2=day&token=token&count=count");
    let tensor = id(&expect(201, upload.body(table).send().unwrap()));
    let fit = server.fit(&tensor, json!({"ranks": [2, 2, 3]}));
    let fields = json!({"kind": "associations", "covariates": ["arm", "day", "day:arm"]});
    let result = server.get(&format!("{}/result", server.analyse(&fit, fields)));
    let sentence = "Whether the change with day differs by arm cannot be tested, since 6 \
         independent units of subject allow no p-value under 0.1 (";
    assert!(
        parsed::<String>(&result["finding"]).starts_with(sentence),
        "{result}"
    );
}
