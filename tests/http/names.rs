use std::io::Read;

use reqwest::Method;
use serde_json::{Value, json};

use crate::server::*;

fn etag(server: &Server, path: &str) -> String {
    let answer = server.call(Method::GET, path).error_for_status().unwrap();
    answer.headers()["etag"].to_str().unwrap().to_owned()
}

#[test]
fn names_appear_everywhere_beside_unchanged_numbers_and_outlive_the_fit() {
    let mut server = Server::start();
    let fit = server.fit(&server.upload_example(), small_fit());
    let test = json!({"kind": "associations", "target": "samples", "covariates": ["diet"]});
    let earlier = server.analyse(&fit, test.clone());
    let of_topics = [
        "topics",
        "topics?format=csv",
        "factors",
        "factors/3?format=csv",
        "core",
        "core?format=csv",
        "cells",
        "cells?format=csv",
        "predictions/cells",
        "predictions/cells?format=csv",
        "result",
        "result?format=records&table=courses",
        "summary",
        "report.html",
        "figures/topics.svg",
        "figures/mixtures.svg",
        "figures/core.svg",
        "figures/courses.svg",
        "figures/topic_map.svg",
        "figures/typical_cells.csv",
        "figures/token_topics.svg?token=Escherichia coli",
    ];
    let mut expected: Vec<_> = of_topics
        .map(|rest| (format!("{fit}/{rest}"), "Usual"))
        .into();
    for rest in ["figures/associations.svg", "result?format=csv", "result"] {
        expected.push((format!("{earlier}/{rest}"), "Usual"));
    }
    for rest in [
        "groups/1",
        "groups/1?format=csv",
        "figures/mode1.svg",
        "figures/core.svg",
    ] {
        expected.push((format!("{fit}/{rest}"), "Fibre"));
    }
    expected.push((format!("{fit}/figures/mode1.svg?covariate=diet"), "Fibre"));
    expected.push((format!("{fit}/figures/mode2.svg"), "Later"));
    let tags: Vec<String> = expected
        .iter()
        .map(|(path, _)| etag(&server, path))
        .collect();
    let plain = server.text(&format!("{fit}/cells?format=csv"));

    for names in [
        json!({"topics": {"topic_1": "Usual", "topic_2": "Gone"}, "mode1": {"group_2": "Fibre"}}),
        json!({"topics": {"topic_2": null}, "mode2": {"group_1": "Later"}}),
    ] {
        expect(200, server.change(&fit, json!({"names": names})));
    }
    server.restart();
    for ((path, name), tag) in expected.iter().zip(tags) {
        let text = server.text(path);
        assert!(text.contains(name) && !text.contains("Gone"), "{path}");
        assert_ne!(etag(&server, path), tag, "{path}");
    }
    let named = server.text(&format!("{fit}/cells?format=csv"));
    assert!(
        named
            .lines()
            .zip(plain.lines())
            .all(|(now, then)| now.starts_with(then))
    );
    let new = server
        .post(&format!("{fit}/predictions/mixtures"))
        .body("a,n\nEscherichia coli,5\n");
    assert_eq!(
        expect(200, new.send().unwrap())["names"],
        json!(["Usual", null, null, null])
    );

    let member = |bytes: Vec<u8>, name: &str| {
        let mut zip = zip::ZipArchive::new(std::io::Cursor::new(bytes)).unwrap();
        let mut content = Vec::new();
        zip.by_name(name)
            .unwrap()
            .read_to_end(&mut content)
            .unwrap();
        content
    };
    let archive = server
        .call(Method::GET, &format!("{fit}/archive.zip"))
        .bytes()
        .unwrap();
    let array = member(member(archive.to_vec(), "model.npz"), "names1.npy");
    let array = npyz::NpyFile::new(&array[..]).unwrap();
    assert_eq!(array.into_vec::<String>().unwrap(), ["", "Fibre"]);

    let later = server.analyse(&fit, test);
    expect(204, server.call(Method::DELETE, &fit));
    assert_eq!(
        server.get(&later)["names"]["topics"],
        json!({"topic_1": "Usual"})
    );
}

#[test]
fn a_wrong_name_changes_nothing() {
    let server = Server::start();
    let tensor = server.upload_example();
    let fit = server.fit(&tensor, small_fit());
    for (names, phrase) in [
        (
            json!({"topics": {"topic_1": "fine", "topic_5": "x"}}),
            "no 'topic_5'",
        ),
        (json!({"mode1": {"topic_1": "x"}}), "'group_1', 'group_2'"),
        (json!({"mode2": {"group_1": "two\nlines"}}), "one line"),
        (json!({"topics": {"topic_1": "x".repeat(81)}}), "at most 80"),
        (json!({"topic": {}}), "unknown field"),
        (Value::Null, "`shared` or `names`"),
    ] {
        let refusal = server.change(&fit, json!({"names": names}));
        expect_problem(422, "invalid_parameter", phrase, refusal);
    }
    assert_eq!(server.get(&fit)["names"]["topics"], json!({}));
    let other = server.fit(&tensor, json!({"kind": "ordination"}));
    expect_problem(
        409,
        "wrong_kind",
        "not a fit",
        server.change(&other, json!({"names": {}})),
    );
}

#[test]
fn a_job_shared_alone_shows_no_counts_and_its_exports_follow_what_is_shared() {
    let mut server = Server::start();
    let [ada, bob] = ["ada", "bob"].map(|name| server.create_key(&[name]));
    server.key.clone_from(&ada);
    let tensor = format!("/v1/tensors/{}", server.upload_example());
    let fit = server.fit(&tensor[12..], small_fit());
    let test = server.analyse(
        &fit,
        json!({"kind": "associations", "covariates": ["diet"]}),
    );
    expect(200, server.share(&fit, true));
    let report = format!("{fit}/report.html");
    let private = [
        "courses.svg",
        "odd_cells.csv",
        "subject.pdf?mode1=S01",
        "mode1.svg?covariate=diet",
    ];

    server.key.clone_from(&bob);
    for file in private {
        let refusal = server.call(Method::GET, &format!("{fit}/figures/{file}"));
        expect_problem(403, "forbidden", "only the job is shared", refusal);
    }
    let result = server.get(&format!("{fit}/result"));
    assert!(
        result["figures"].to_string().contains("topic_map") && !result.to_string().contains("odd_")
    );
    let renaming = json!({"names": {"topics": {"topic_1": "Mine"}}});
    expect_problem(
        403,
        "forbidden",
        "ask its owner",
        server.change(&fit, renaming),
    );

    for (shared, phrase) in [
        (&test, "regressed the memberships"),
        (&tensor, "aria-label=\"The oddest samples"),
    ] {
        let tag = etag(&server, &report);
        assert!(!server.text(&report).contains(phrase));
        server.key.clone_from(&ada);
        expect(200, server.share(shared, true));
        server.key.clone_from(&bob);
        assert!(server.text(&report).contains(phrase) && etag(&server, &report) != tag);
    }
}
