//! One small study in every format. `fixtures/generate.py` writes the binary ones.

use std::io::Write;

use engine::data::ValuesAre;
use engine::{Control, Design, simulate};
use proptest::prelude::*;

use crate::tests::{
    assert_refused, codes, entries, labels, seeded, upload, upload_within, with_sheet,
};
use crate::{Fault, Limits};

macro_rules! fixture {
    ($name:literal) => {
        &include_bytes!(concat!("../../fixtures/", $name))[..]
    };
}

const LABELLED: &str =
    "p|2026-01-05|a=1 p|2026-01-05|b=2 p|2026-02-03|a=3 q|2026-01-05|b=5 q|2026-01-05|c=1500";
const FROM_ZERO: &str = "0|0|0=1 0|0|1=2 0|1|0=3 1|0|1=5 1|0|2=1500";
const FROM_ONE: &str = "1|1|1=1 1|1|2=2 1|2|1=3 2|1|2=5 2|1|3=1500";
const CSV: &str = "s,d,t,n\np,2026-01-05,a,1\np,2026-01-05,b,2\np,2026-02-03,a,3\n\
     q,2026-01-05,b,5\nq,2026-01-05,c,1500\n";
const SHEET: &str = "#SampleID\tsubject\tday\n#q2:types\tcategorical\tcategorical\n\
     s1\tp\t2026-01-05\ns2\tp\t2026-02-03\ns3\tq\t2026-01-05\n";
const BIOM_TSV: &str = "# Constructed from biom file\n#OTU ID\ts1\ts2\ts3\ttaxonomy\n\
     a\t1\t3\t0\tk__K; g__One\nb\t2\t0\t5\tk__K; g__One\nc\t0\t0\t1500\tk__K; g__\n";
const MODES: &str = "mode1=subject&mode2=day";
const TNS: &str = "1 1 1 1\n1 1 2 2.0\n1 2 1 3\n2 1 2 5\n2 1 3 1.5e3\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn biom_json(kind: &str, data: &str) -> String {
    let sample = |id: &str, subject: &str, day: &str| {
        serde_json::json!({
            "id": id,
            "metadata": {"subject": subject, "day": day},
        })
    };
    let columns = serde_json::json!([
        sample("s1", "p", "2026-01-05"),
        sample("s2", "p", "2026-02-03"),
        sample("s3", "q", "2026-01-05")
    ]);
    let rows = ["a", "b", "c"].map(|id| {
        serde_json::json!({
            "id": id,
            "metadata": {"taxonomy": ["k__K", if id == "c" { "g__" } else { "g__One" }]},
        })
    });
    format!(
        r#"{{"shape": [3, 3], "data": {data}, "matrix_type": "{kind}",
            "rows": {}, "columns": {columns}}}"#,
        serde_json::json!(rows)
    )
}

fn records() -> Vec<String> {
    let record = |row: Vec<&str>| {
        format!(
            r#"{{"s": "{}", "d": "{}", "t": "{}", "n": {}.0}}"#,
            row[0], row[1], row[2], row[3]
        )
    };
    CSV.lines()
        .skip(1)
        .map(|line| record(line.split(',').collect()))
        .collect()
}

/// The bytes, the options, the format that they are, and their entries.
fn every_format() -> Vec<(Vec<u8>, &'static str, &'static str, &'static str)> {
    vec![
        (CSV.into(), "", "csv", LABELLED),
        (records().join("\n").into(), "", "json_lines", LABELLED),
        (
            format!("[\n{}]", records().join(",\n")).into(),
            "",
            "json_records",
            LABELLED,
        ),
        (
            fixture!("counts.xlsx").into(),
            "sheet=counts",
            "xlsx",
            LABELLED,
        ),
        (fixture!("dates.parquet").into(), "", "parquet", LABELLED),
        (
            fixture!("timestamps.parquet").into(),
            "",
            "parquet",
            LABELLED,
        ),
        (
            fixture!("indexed.parquet").into(),
            "mode2_bin=day",
            "parquet",
            LABELLED,
        ),
        (
            fixture!("nested.parquet").into(),
            "mode1=user.name&mode2=day&token=items.token&count=items.count",
            "parquet",
            LABELLED,
        ),
        (fixture!("merged.ods").into(), "", "ods", LABELLED),
        (fixture!("dense.h5ad").into(), MODES, "h5ad", LABELLED),
        (
            fixture!("layers.h5ad").into(),
            "mode1=subject&mode2=day&layer=counts",
            "h5ad",
            LABELLED,
        ),
        (fixture!("counts.biom").into(), MODES, "biom_hdf5", LABELLED),
        (fixture!("counts.qza").into(), MODES, "biom_hdf5", LABELLED),
        (
            biom_json("dense", "[[1,3,0],[2,0,5],[0,0,1500]]").into(),
            MODES,
            "biom_json",
            LABELLED,
        ),
        (
            biom_json("sparse", "[[0,0,1],[0,1,3],[1,0,2],[1,2,5],[2,2,1500]]").into(),
            MODES,
            "biom_json",
            LABELLED,
        ),
        (fixture!("c_order.npy").into(), "", "npy", FROM_ZERO),
        (fixture!("fortran_order.npy").into(), "", "npy", FROM_ZERO),
        (fixture!("dense.npz").into(), "", "npz", FROM_ZERO),
        (fixture!("coo.npz").into(), "", "npz", FROM_ZERO),
        (format!("# a comment\n{TNS}").into(), "", "tns", FROM_ONE),
        (
            format!("3 5\r2 2 3\r{}", TNS.replace('\n', "\r")).into(),
            "",
            "tns",
            FROM_ONE,
        ),
        (
            format!("sptensor\n3 \n2 2 3 \n5 \n{TNS}").into(),
            "",
            "tns",
            FROM_ONE,
        ),
        (
            "tensor\n3\n2 2 3\n1\n0\n3\n0\n2\n5\n0\n0\n0\n1500\n0\n0\n".into(),
            "",
            "tns",
            FROM_ONE,
        ),
        (
            "0 0 0 1\n0 0 1 2\n0 1 0 3\n1 0 1 5\n1 0 2 1500".into(),
            "",
            "tns",
            FROM_ZERO,
        ),
    ]
}

#[test]
fn every_format_gives_the_study_plain_or_compressed() {
    for (bytes, options, format, expected) in every_format() {
        for bytes in [
            gzip(&bytes),
            zstd::encode_all(&bytes[..], 1).unwrap(),
            bytes,
        ] {
            let found = upload(bytes, options)
                .map(|found| (entries(&found), found.read_as.format))
                .map_err(|error| error.detail);
            assert_eq!(found, Ok((expected.to_owned(), format.to_owned())));
        }
    }
}

#[test]
fn a_period_of_pandas_is_named_by_its_start() {
    for (column, expected) in [
        ("D", &["2026-01-05", "2026-02-03"][..]),
        ("W-SUN", &["2026-01-05", "2026-02-02"]),
        ("W-WED", &["2026-01-01", "2026-01-29"]),
        ("Q", &["2026-Q1"]),
        ("Y", &["2026"]),
    ] {
        let options = format!("mode1=subject&mode2={column}&token=token&count=count");
        assert_eq!(
            labels(&upload(fixture!("periods.parquet"), &options).unwrap(), 1),
            expected
        );
    }
}

#[test]
fn the_types_of_pandas_keep_their_meaning() {
    let read = |mode2: &str| {
        let options = format!("mode1=subject&mode2={mode2}&token=token&count=count");
        upload(fixture!("typed.parquet"), &options).unwrap()
    };
    for (column, expected) in [
        ("phase", ["well", "flare"]),
        ("elapsed", ["0.5", "29.5"]),
        ("Q-JAN", ["2025-11", "2026-02"]),
        ("Y-JAN", ["2025-02", "2026-02"]),
        ("B", ["2026-01-05", "2026-02-03"]),
    ] {
        assert_eq!(labels(&read(column), 1), expected, "{column}");
    }
    let covariates = read("elapsed").covariates;
    assert_eq!(
        covariates.levels("phase").unwrap(),
        ["well", "flare", "unseen"]
    );
    assert_eq!(covariates.levels("arm"), Some(&[][..]));
    assert_eq!(
        entries(&upload(fixture!("text_index.parquet"), "").unwrap()),
        LABELLED
    );
}

#[test]
fn a_workbook_is_read_by_the_sheet_and_the_types_that_it_shows() {
    let read = |options: &str| upload(fixture!("sheets.xlsx"), options);
    assert_refused(
        read(""),
        Fault::Ambiguous,
        &["`sheet=2025`, `sheet=2026`", "`sheet=*`"],
    );
    assert_refused(
        read("sheet=2026"),
        Fault::Ambiguous,
        &["'1.504'", "`decimal=comma`"],
    );
    for (options, expected) in [
        ("sheet=2025", "p|1|a=40 p|1|b=1.504"),
        ("sheet=2026&decimal=comma", "p|2|a=1504 p|2|b=7"),
        (
            "sheet=*&decimal=comma",
            "p|1|a=40 p|1|b=1.504 p|2|a=1504 p|2|b=7",
        ),
        (
            "sheet=*&decimal=comma&mode1=subject&mode2=sheet&token=token&count=count",
            "p|2025|a=40 p|2025|b=1.504 p|2026|a=1504 p|2026|b=7",
        ),
    ] {
        assert_eq!(entries(&read(options).unwrap()), expected, "{options}");
    }
}

#[test]
fn what_stands_in_for_counts_is_called_out() {
    assert_refused(
        upload(fixture!("layers.h5ad"), MODES),
        Fault::Ambiguous,
        &["`layer`", "'counts'"],
    );
    assert_refused(
        upload(fixture!("formulas.xlsx"), ""),
        Fault::Content,
        &["row 3", "formula"],
    );
    assert_refused(
        upload(fixture!("layers.h5ad"), &format!("{MODES}&layer=X")),
        Fault::Ambiguous,
        &["logarithms"],
    );
}

#[test]
fn the_samples_of_anndata_keep_their_columns() {
    let found = upload(fixture!("dense.h5ad"), MODES).unwrap().covariates;
    assert_eq!(found.names, ["age", "treated"]);
    let row = |at: usize| [&found.columns[0][at], &found.columns[1][at]];
    assert_eq!([row(0), row(2)], [["30", "true"], ["", "false"]]);
}

#[test]
fn sent_metadata_replaces_the_embedded_and_other_columns_are_kept() {
    let embedded = upload(fixture!("counts.biom"), MODES).unwrap().covariates;

    assert_eq!(
        [
            &embedded.names[0],
            &embedded.ids[2],
            &embedded.cells[0][2],
            &embedded.columns[0][2]
        ],
        ["age", "s3", "q", "41"]
    );
    for table in [fixture!("counts.qza"), BIOM_TSV.as_bytes()] {
        assert_eq!(
            entries(&with_sheet(table, &SHEET.replace("\tq\t", "\tr\t"), MODES).unwrap()),
            LABELLED.replace("q|", "r|")
        );
    }
}

#[test]
fn embedded_lineages_collapse_to_a_rank() {
    for table in [
        fixture!("counts.biom"),
        BIOM_TSV.as_bytes(),
        biom_json("dense", "[[1,3,0],[2,0,5],[0,0,1500]]").as_bytes(),
    ] {
        let found = with_sheet(table, SHEET, &format!("{MODES}&taxonomy_rank=Genus")).unwrap();
        assert_eq!(
            entries(&found),
            "p|2026-01-05|One=3 p|2026-02-03|One=3 q|2026-01-05|One=5 q|2026-01-05|unclassified \
             K=1500"
        );
    }
}

#[test]
fn a_taxonomy_file_names_or_collapses_the_tokens() {
    for taxonomy in [
        "Feature ID\tTaxon\tConfidence\na\td__K; p__P; c__C\t1\nb\td__K; p__Q; c__C\t0.9\n\
         c\td__K; p__Q; c__\t0.9\n",
        "OTU\tSize\tTaxonomy\na\t9\tK(100);P(99);C(99);\nb\t9\tK(100);Q(80);C(80);\nc\t9\tK(100);\
         Q(80);Q_unclassified(80);\n",
        "\"\",Kingdom,Phylum,Class\na,K,P,C\nb,K,Q,C\nc,K,Q,NA\n",
        "Class,Phylum,id,Kingdom\nC,P,a,K\nC,Q,b,K\n,Q,c,K\n",
        "a\tK;P;C\nb\tK;Q;C\nc\tK;Q\n",
    ] {
        let tokens = |options: &str| {
            let found = upload_within(
                &[("table", CSV.as_bytes()), ("taxonomy", taxonomy.as_bytes())],
                options,
                Limits::DEFAULT,
            )
            .unwrap();
            assert_eq!(found.tensor.total(), 1511.0);
            labels(&found, 2).join(", ")
        };
        assert_eq!(tokens(""), "C (a), C (b), Q (c)");
        assert_eq!(tokens("taxonomy_rank=phylum"), "P, Q");
        assert_eq!(
            tokens("taxonomy_rank=class"),
            "K; P; C, K; Q; C, unclassified Q"
        );
    }
}

#[test]
fn stacked_ranks_are_never_summed() {
    let table = "#mpa_v30\nclade_name\tNCBI_tax_id\ts1\nUNCLASSIFIED\t-1\t12.5\nk__K\t2\t87.5\n\
         k__K|g__G\t2|7\t87.5\nk__K|g__G|s__A\t2|7|8\t50.0\nk__K|g__G|s__B\t2|7|9\t37.5\n\
         k__K|g__G|s__B|t__X\t2|7|9|\t37.5\n";
    let found = with_sheet(table, SHEET, MODES).unwrap();
    assert_eq!(labels(&found, 2), ["k__K|g__G|s__A", "k__K|g__G|s__B"]);
    assert_eq!(
        (found.tensor.total(), found.tensor.values_are()),
        (1.0, ValuesAre::Proportions)
    );
    assert_eq!(
        labels(
            &with_sheet(table, SHEET, &format!("{MODES}&taxonomy_rank=genus")).unwrap(),
            2
        ),
        ["k__K|g__G"]
    );
}

#[test]
fn files_that_hold_no_tensor_are_refused_with_the_cause() {
    for (bytes, phrase) in [
        (&b"1 1 1 1 5.0\n"[..], "4 modes"),
        (b"ktensor\n3\n2 2 2\n", "a model"),
        (b"sptensor\n3\n2 2 2\n2\n1 1 1 1\n", "header says 2"),
        (b"sptensor\n3\n2 2 2\n1\n1 3 1 1\n", "outside its shape"),
        (b"1 1 1 1\n\n1 1 2 -4\n", "line 3"),
        (
            b"{\"s\": 1, \"d\": 1, \"t\": 1, \"n\": 2}\n{\"s\": 1, \"d\": 1, \"t\": 1, \"n\": -2}",
            "record 2",
        ),
        (&gzip(CSV.as_bytes())[..40], "gzip"),
        (&fixture!("c_order.npy")[..140], "shorter than its shape"),
        (biom_json("sparse", "[[0,7,1]]").as_bytes(), "sample 7"),
    ] {
        assert_refused(upload(bytes, ""), Fault::Content, &[phrase]);
    }
    assert_refused(
        upload(fixture!("counts.xlsx"), "sheet=bad"),
        Fault::Content,
        &["row 4", "'many'"],
    );
    assert_refused(
        upload(fixture!("counts.xlsx"), "sheet=other"),
        Fault::Option,
        &["'Counts'"],
    );
}

#[test]
fn expansion_stops_at_its_limit() {
    let limits = Limits {
        max_expanded_bytes: 100,
        ..Limits::DEFAULT
    };
    for bytes in [
        &gzip(&[b'a'; 101])[..],
        fixture!("counts.xlsx"),
        fixture!("dates.parquet"),
        fixture!("coo.npz"),
        fixture!("counts.qza"),
        fixture!("merged.ods"),
        fixture!("dense.h5ad"),
    ] {
        assert_refused(
            upload_within(&[("table", bytes)], "", limits.clone()),
            Fault::TooLarge,
            &["--max-expanded-bytes"],
        );
    }
    assert_refused(
        upload("1 1 4000000000 1\n", ""),
        Fault::TooLarge,
        &["--max-labels"],
    );
}

#[test]
fn text_becomes_lower_case_words_without_stop_words() {
    let table = "who,year,text\nA,1,\"The WORLD’s Café,\nand the world: 42 x cafe\u{301}!\"\n\
         B,1,Die Welt 世界\n";
    let words = |options: &str| entries(&upload(table, &format!("text=text{options}")).unwrap());
    assert_eq!(
        words(""),
        "A|1|café=2 A|1|world=2 B|1|die=1 B|1|welt=1 B|1|世界=1"
    );
    assert_eq!(
        words("&language=de&stop_words=The,世界"),
        "A|1|and=1 A|1|café=2 A|1|world=2 B|1|welt=1"
    );
    let stray = "a\tb\ttext\nA\t1\t\"open\nB\t1\tshut\"\n";
    assert_refused(
        upload(stray, "text=text"),
        Fault::Ambiguous,
        &["line 2", "quoted=false"],
    );
    assert_eq!(
        entries(&upload(stray, "text=text&quoted=false").unwrap()),
        "A|1|open=1 B|1|shut=1"
    );
}

#[test]
fn each_filter_drops_what_it_names() {
    let table = "s,d,t,n\np,pre,a,1\np,pre,b,2\np,post,a,3\nq,pre,a,1\nq,pre,c,9\n";
    for (options, expected, shape) in [
        (
            "min_count=5",
            "p|pre|a=1 p|post|a=3 q|pre|a=1 q|pre|c=9",
            [2, 2, 2],
        ),
        (
            "min_cell_share=0.5",
            "p|pre|a=1 p|post|a=3 q|pre|a=1",
            [2, 2, 1],
        ),
        ("max_cell_share=.9", "p|pre|b=2 q|pre|c=9", [2, 2, 2]),
        ("top_tokens=1", "q|pre|c=9", [2, 2, 1]),
        (
            "min_cell_length=4&min_cells=1",
            "q|pre|a=1 q|pre|c=9",
            [1, 2, 3],
        ),
        (
            "min_cells=2&mode2_order=post, pre",
            "p|post|a=3 p|pre|a=1 p|pre|b=2",
            [1, 2, 3],
        ),
    ] {
        let found = upload(table, options).unwrap();
        assert_eq!(
            (entries(&found).as_str(), found.tensor.shape()),
            (expected, shape),
            "{options}"
        );
        assert!(codes(&found).iter().any(|code| code.ends_with("_dropped")));
    }
    assert_refused(
        upload(table, "mode2_order=pre"),
        Fault::Option,
        &["lacks 'post'"],
    );
    assert_refused(upload(table, "min_count=99"), Fault::Option, &["no counts"]);
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn any_tensor_survives_the_text_formats(
        shape in [1usize..5, 1..5, 1..7],
        draws in 1u32..40,
        seed: u64,
    ) {
        let mut design = Design::new(shape, [1; 3], draws);
        design.missing = 0.4;
        design.seed = seed;
        let simulation = simulate(&design, &Control::default());
        prop_assume!(simulation.is_ok(), "every cell is missing");
        let tensor = simulation.unwrap().tensor;
        let lines: String = tensor
            .entries()
            .map(|([i, j, t], value)| format!("{} {} {} {value}\n", i + 1, j + 1, t + 1))
            .collect();
        let (indices, values): (Vec<_>, Vec<_>) = tensor.entries().unzip();
        let sizes = shape.map(|size| size.to_string()).join(" ");
        let mut by_columns = vec!["0".to_owned(); shape.iter().product()];
        for ([i, j, t], value) in tensor.entries() {
            by_columns[(t * shape[1] + j) * shape[0] + i] = value.to_string();
        }
        for text in [
            format!("sptensor\n3\n{sizes}\n{}\n{lines}", tensor.nonzeros()),
            format!("tensor\n3\n{sizes}\n{}", by_columns.join("\n")),
            serde_json::json!({"shape": shape, "indices": indices, "values": values}).to_string(),
        ] {
            let read = upload(text, "").unwrap().tensor;
            prop_assert!(read.shape() == shape && read.entries().eq(tensor.entries()));
        }
    }

    #[test]
    fn a_damaged_file_gives_a_sound_tensor_or_a_reason(damage in prop::collection::vec(
        any::<(prop::sample::Index, u8)>(),
        1..4,
    )) {
        let limits = Limits {
            max_expanded_bytes: 1 << 20,
            max_labels: 1000,
            max_nonzeros: 10_000,
            ..Limits::DEFAULT
        };
        for (mut bytes, options, ..) in every_format() {
            damage
                .iter()
                .for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
            match upload_within(&[("table", &bytes)], options, limits.clone()) {
                Ok(found) => {
                    prop_assert!(found.tensor.total().is_finite() && !entries(&found).is_empty())
                }
                Err(error) => prop_assert!(error.fault != Fault::Io, "{}", error),
            }
        }
    }
}
