//! Adding rows, following a series, and filtering its tables.

use reqwest::Method;
use reqwest::blocking::Response;
use serde_json::{Value, json};

use crate::server::*;

const HEADER: &str = "subject,day,species,reads,diet\n";
const OPTIONS: &str = "mode1=subject&mode2=day&token=species&count=reads";

/// The example's samples on the days that are `wanted`, as a long table.
fn rows(wanted: impl Fn(i32) -> bool) -> String {
    let species: Vec<&str> = COUNTS.lines().next().unwrap().split(',').collect();
    let mut table = HEADER.to_owned();
    for (counts, sample) in COUNTS.lines().zip(SAMPLES.lines()).skip(1) {
        let [_, subject, day, diet, _] = sample.split(',').collect::<Vec<_>>()[..] else {
            panic!("{sample}");
        };
        let pairs = species.iter().zip(counts.split(',')).skip(1);
        for (name, reads) in pairs.filter(|_| wanted(day.parse().unwrap())) {
            table += &format!("{subject},{day},{name},{reads},{diet}\n");
        }
    }
    table
}

fn upload(server: &Server, query: &str, table: String) -> String {
    let request = server.post(&format!("/v1/tensors?{query}"));
    id(&expect(201, request.body(table).send().unwrap()))
}

fn add(server: &Server, tensor: &str, query: &str, table: String) -> Response {
    let request = server.post(&format!("/v1/tensors/{tensor}/rows{query}"));
    request.body(table).send().unwrap()
}

fn entries(server: &Server, tensor: &str) -> String {
    server.text(&format!("/v1/tensors/{tensor}/entries"))
}

#[test]
fn added_rows_give_what_one_upload_of_them_all_would() {
    let server = Server::start();
    // The filter drops species from the first days that all the days together keep.
    for extra in ["", "&min_count=3000", "&mode2_bin=30"] {
        let query = format!("{OPTIONS}{extra}");
        let old = upload(&server, &query, rows(|day| day < 0));
        let before = entries(&server, &old);
        let new = expect(201, add(&server, &old, "", rows(|day| day >= 0)));
        let whole = upload(&server, &query, rows(|_| true));
        assert_eq!(entries(&server, &id(&new)), entries(&server, &whole));
        let whole = server.get(&format!("/v1/tensors/{whole}"));
        assert_eq!(new["covariates"], whole["covariates"]);
        assert_eq!(entries(&server, &old), before);
    }
}

#[test]
fn a_cell_that_comes_twice_is_refused_replaced_or_added() {
    let server = Server::start();
    let table = |rows: &str| format!("{HEADER}{rows}");
    let old = upload(&server, OPTIONS, table("a,1,x,5,n\na,1,y,2,n\nb,2,x,1,m\n"));
    let again = |query: &str| add(&server, &old, query, table("a,1,x,3,n\n"));
    let problem = expect(422, again("")).to_string();
    assert!(problem.contains("'a, 1'") && problem.contains("repeated=replace"));
    for (how, wanted) in [
        ("replace", "a,1,x,3 b,2,x,1 a,1,y,0"),
        ("add", "a,1,x,8 a,1,y,2 b,2,x,1"),
    ] {
        let new = id(&expect(201, again(&format!("?repeated={how}"))));
        let found = entries(&server, &new);
        assert_eq!(found.lines().skip(1).collect::<Vec<_>>().join(" "), wanted);
    }
    let unlike = expect(422, add(&server, &old, "", table("c,3,z,9,n\n")));
    assert!(unlike.to_string().contains("tokens that the tensor lacks"));
}

#[test]
fn a_series_is_refreshed_under_one_address_and_keeps_its_names() {
    let server = Server::start();
    expect(404, server.call(Method::GET, "/v1/jobs/@gut"));
    let old = upload(&server, OPTIONS, rows(|day| day < 90));
    let first = server.fit(&old, json!({"ranks": [2, 3, 4], "name": "gut"}));
    let names =
        json!({"topics": {"topic_2": "Bloom"}, "mode1": {"group_1": "Western"}, "mode2": {}});
    expect(200, server.change(&first, json!({"names": names})));
    let top = |path: &str| {
        let rows = server.get(&format!(
            "{path}/result?table=topics&format=records&only=rank=1"
        ));
        let rows: Vec<Value> = parsed(&rows);
        Vec::from_iter(rows.iter().map(|row| row["token"].to_string()))
    };

    let new = id(&expect(201, add(&server, &old, "", rows(|day| day == 90))));
    let fields = json!({"topics_from": "@gut", "topics_move": true, "name": "gut"});
    let second = server.fit(&new, fields);
    // Neither a fit that has not succeeded nor an analysis takes the address.
    server.analyse(
        &second,
        json!({"kind": "associations", "covariates": ["diet"], "name": "gut"}),
    );
    let mut long = long_fit();
    long["name"] = "gut".into();
    expect(202, server.submit(&server.upload_noise(60_000), long));

    let newest = server.get("/v1/jobs/@gut");
    assert_eq!(newest["id"], server.get(&second)["id"]);
    assert_eq!(newest["names"], names);
    assert!(top(&first).len() == 4 && top(&first) == top("/v1/jobs/@gut"));
    expect(422, server.call(Method::DELETE, "/v1/jobs/@gut"));
}

#[test]
fn tables_are_filtered_by_label_and_by_time() {
    let server = Server::start();
    let fit = server.fit(&server.upload_example(), json!({"ranks": [2, 3, 4]}));
    let path = |query: &str| format!("{fit}/result?table=own_mixtures&format=csv{query}");
    let all = server.text(&path(""));
    let wanted = all.lines().filter(|line| {
        let fields: Vec<&str> = line.split(',').collect();
        let is_within = |day: i32| (0..=10).contains(&day);
        fields[1].parse().map_or(true, |day| {
            is_within(day) && ["S01", "S02"].contains(&fields[0])
        })
    });
    let some = server.text(&path("&only=mode1=S01&only=mode1=S02&from=0&to=10"));
    assert!(
        some.lines().count() > 4 && some.lines().eq(wanted),
        "{some}"
    );
    for (path, phrase) in [
        (path("&only=subject=S01"), "'mode1'"),
        (path("&from=soon"), "is no time"),
        (
            format!("{fit}/result?table=topics&format=csv&to=3"),
            "has no times",
        ),
    ] {
        let problem = expect(422, server.call(Method::GET, &path)).to_string();
        assert!(problem.contains(phrase), "{problem}");
    }
}

#[test]
fn later_dates_are_read_in_the_first_ones_order_and_a_range_has_all_of_its_last_day() {
    let server = Server::start();
    let on = |days: &[&str]| {
        let rows = days
            .iter()
            .map(|day| format!("a,{day},x,5,n\na,{day},y,2,n\nb,{day},y,4,m\n"));
        HEADER.to_owned() + &rows.collect::<String>()
    };
    let old = upload(
        &server,
        OPTIONS,
        on(&["22/01/2026 10:30", "31/01/2026 23:00"]),
    );
    let new = id(&expect(
        201,
        add(&server, &old, "", on(&["01/02/2026 00:00"])),
    ));
    let fit = server.fit(&new, json!({"ranks": [1, 1, 2]}));
    for (range, samples) in [
        ("from=2026-01-22&to=2026-01-22", 2),
        ("from=2026-01&to=2026-01", 4),
        ("to=2026-W05", 6),
        ("to=2026-01-22T10:00", 0),
        ("from=2026-02", 2),
    ] {
        let rows = server.get(&format!(
            "{fit}/result?table=own_mixtures&format=records&{range}"
        ));
        assert_eq!(rows.as_array().unwrap().len(), samples, "{range}");
    }
}

#[test]
fn a_correction_of_the_counts_keeps_what_else_is_known_of_the_samples() {
    let server = Server::start();
    let acid = SAMPLES
        .lines()
        .skip(1)
        .zip(1..)
        .map(|(row, at)| format!("{},{at}.5\n", &row[..6]));
    let acid = "sample,acid\n".to_owned() + &acid.collect::<String>();
    let form = example_form().part("measurements", file(&acid));
    let old = id(&expect(
        201,
        server.post("/v1/tensors").multipart(form).send().unwrap(),
    ));
    let request = server.post(&format!("/v1/tensors/{old}/rows?repeated=replace"));
    let new = id(&expect(
        201,
        request.multipart(example_form()).send().unwrap(),
    ));
    let [before, after] = [old, new].map(|tensor| {
        let fit = server.fit(&tensor, small_fit());
        let fields =
            json!({"kind": "associations", "target": "measurements", "covariates": ["diet"]});
        server.text(&format!(
            "{}/result?table=effects&format=csv",
            server.analyse(&fit, fields)
        ))
    });
    assert_eq!(before, after);
}
