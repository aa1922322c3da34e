//! The types that a file declares.

use super::*;

#[test]
fn declared_categories_are_kept_with_their_levels() {
    let rows = "s1,p,1,2,30\ns2,p,2,2,30\ns3,q,1,1,41\n";
    for (row, expected) in [
        ("#q2:types,categorical,numeric,Categorical,numeric", &[][..]),
        (
            r##"#levels:,,,"#levels:{""levels"": [""2"", ""1""], ""ordered"": false}","##,
            &["2", "1"],
        ),
    ] {
        let sheet = format!("id,subject,day,arm,age\n{row}\n{rows}");
        let found = with_sheet(WIDE, &sheet, MODES).unwrap();
        assert_eq!(found.covariates.levels("arm").unwrap(), expected);
        assert!(found.covariates.levels("age").is_none() && found.warnings.is_empty());
    }
    let malformed = format!("id,subject,day,arm,age\n#levels:,,,#levels:low,\n{rows}");
    assert_refused(
        with_sheet(WIDE, &malformed, MODES),
        Fault::Content,
        &["'arm'"],
    );
}

#[test]
fn a_table_schema_orders_the_times_and_keeps_a_category_from_the_counts() {
    let json = r#"{"schema": {"primaryKey": ["index"], "fields": [
        {"name": "day", "constraints": {"enum": ["well", "flare"]}, "ordered": true},
        {"name": "arm", "constraints": {"enum": [3, 1]}, "ordered": false}]}, "data": [
        {"index": 0, "subject": "p", "day": "flare", "arm": 1, "Ab": 1, "Cd": 2},
        {"index": 1, "subject": "p", "day": "well", "arm": 1, "Ab": 3, "Cd": 4}]}"#;
    let found = upload(json, MODES).unwrap();
    assert_eq!(
        entries(&found),
        "p|well|Ab=3 p|well|Cd=4 p|flare|Ab=1 p|flare|Cd=2"
    );
    assert_eq!(found.covariates.levels("arm").unwrap(), ["3", "1"]);
}

#[test]
fn an_index_of_numbers_in_json_can_be_the_sample_ids() {
    for json in [
        r#"{"columns": ["a", "b"], "index": [102, 101], "data": [[3, 4], [1, 2]]}"#,
        r#"{"a": {"101": 1, "102": 3}, "b": {"101": 2, "102": 4}}"#,
    ] {
        let found = with_sheet(json, "id,subject,day\n101,p,1\n102,p,2\n", MODES).unwrap();
        assert_eq!(entries(&found), "p|1|a=1 p|1|b=2 p|2|a=3 p|2|b=4");
    }
}
