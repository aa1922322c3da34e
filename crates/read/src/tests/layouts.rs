//! Measures, covariates, conditions, and tables in several files.

use super::*;

/// Its days cannot pass for the numbers in any ids.
const LATER: &str = "id,subject,day\ns1,p,10\ns2,p,20\n";

fn covariates(found: &Parsed) -> String {
    let table = &found.covariates;
    let row = |at: usize| {
        table
            .columns
            .iter()
            .map(|column| &column[at])
            .collect::<Vec<_>>()
    };
    let rows = (0..table.len()).map(|at| row(at).join(","));
    [found.covariates.names.join(",")]
        .into_iter()
        .chain(rows)
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn ignored_measures_become_covariates_and_words_stay_tokens() {
    let table = "subject,day,score,Ab,Cd,seq_depth,Ef,Gh,Ij,Kl,Mn\np,1,0.5,1,2,900,3,4,5,6,7\n\
         p,2,1.25,0,1,800,2,3,4,5,6\n";
    assert_refused(
        upload(table, MODES),
        Fault::Ambiguous,
        &["`ignore=score`, `ignore=seq_depth`"],
    );
    let found = upload(table, &format!("{MODES}&ignore=score&ignore=seq_depth")).unwrap();
    assert_eq!(
        (found.tensor.shape()[2], covariates(&found).as_str()),
        (7, "score,seq_depth 0.5,900 1.25,800")
    );
    assert_eq!(
        upload(table, &format!("{MODES}&keep=score&ignore=seq_depth"))
            .unwrap()
            .tensor
            .shape()[2],
        8
    );
    let words = "subject,day,age,bread,care,weight,year\np,1,0,2,1,3,0\np,2,2,0,1,1,4\n";
    assert_eq!(upload(words, MODES).unwrap().tensor.shape()[2], 5);
}

#[test]
fn a_long_table_has_a_covariate_for_each_column_that_a_cell_shares() {
    let table = "subject;day;t;n;arm;price;dose\np;1;a;1;x;3;1,5\np;1;b;2;x;4;1,5\np;2;a;1;x;3;2\n\
         q;1;a;1;y;3;NA\n";
    let options = format!("{MODES}&token=t&count=n");
    assert_eq!(
        covariates(&upload(table, &options).unwrap()),
        "arm,dose x,1.5 x,2 y,NA"
    );
    assert_eq!(
        covariates(&upload(table, &format!("{options}&mode2_bin=7")).unwrap()),
        "arm x y"
    );
    let by_sample = with_sheet(
        "id,t,n,kit\ns1,a,1,k\ns1,b,1,k\ns3,a,1,l\n",
        SHEET,
        &options,
    )
    .unwrap();
    assert_eq!(covariates(&by_sample), "note,kit y,k x,l");
}

#[test]
fn metadata_can_have_a_row_for_each_subject_or_for_each_cell() {
    let table = "subject,day,a,b,c\np,1,1,2,0\np,2,3,0,0\nq,1,0,5,0\nr,1,0,0,7\n";
    let subjects = "person,age,arm\nq,41,y\np,30,x\n";
    let found = with_sheet(table, subjects, MODES).unwrap();
    assert_eq!(
        (found.tensor.total(), covariates(&found).as_str()),
        (18.0, "age,arm 30,x 30,x 41,y ,")
    );
    assert!(codes(&found).contains(&"labels_without_metadata"));
    let by_arm = with_sheet(
        table,
        "subject,arm\nq,y\np,x\nr,y\n",
        "mode1=arm&mode2=day&where=day=1",
    )
    .unwrap();
    assert_eq!(entries(&by_arm), "x|1|a=1 x|1|b=2 y|1|b=5 y|1|c=7");
    let cells = with_sheet(table, "subject,day,ph\np,2,6\np,1,7\nq,1,5\nr,1,4\n", MODES).unwrap();
    assert_eq!(covariates(&cells), "ph 7 6 5 4");
    assert_refused(
        with_sheet(table, "subject,arm\np,x\np,y\n", MODES),
        Fault::Content,
        &["'p'", "'arm'"],
    );
}

#[test]
fn conditions_are_alternatives_within_a_column_and_must_occur() {
    let kept = |conditions: &str| with_sheet(WIDE, SHEET, &format!("{MODES}&{conditions}"));
    assert_eq!(
        entries(&kept("where=note=x&where=note=Y&where=subject=p").unwrap()),
        "p|1|a=1 p|1|b=2"
    );
    assert_refused(kept("where=note=w"), Fault::Option, &["'w'", "'x'"]);
    assert_refused(
        kept("where=note=x&where=subject=p"),
        Fault::Option,
        &["all the conditions"],
    );
    assert_refused(
        kept("where=nothing=x"),
        Fault::Option,
        &["no column 'nothing'"],
    );
    assert_refused(
        upload(r#"{"values": [[[1]]]}"#, "where=a=b"),
        Fault::Option,
        &["does not apply"],
    );
}

#[test]
fn times_in_columns_skip_blanks_and_other_numbers() {
    let table = "shop,code,item,Feb,Jan,Total\np,7,tea,..,2,2\nq,8,tea,3,4,7\n";
    let found = upload(table, "mode1=shop&token=item&mode2_in=columns&mode2=month").unwrap();
    assert_eq!(
        (entries(&found).as_str(), &found.tensor.modes()[1].name[..]),
        ("p|Jan|tea=2 q|Jan|tea=4 q|Feb|tea=3", "month")
    );
}

#[test]
fn ids_and_row_numbers_beside_metadata_count_nothing() {
    for (name, values, options) in [
        ("patient_id", [1001, 1001, 1002], ""),
        ("index", [0, 1, 2], ""),
        ("Unnamed: 0", [1, 2, 5], ""),
        ("Day", [1, 2, 1], ""),
        ("Arm", [1, 1, 1], "&where=Arm=1"),
    ] {
        let rows = (1..)
            .zip(values)
            .map(|(id, value)| format!("s{id},{value},5,{id}\n"));
        let table = format!("id,{name},Ab,Cd\n{}", rows.collect::<String>());
        let found = with_sheet(table, SHEET, &format!("{MODES}{options}")).unwrap();
        assert_eq!(labels(&found, 2), ["Ab", "Cd"], "{name}");
        assert!(found.warnings.iter().any(|one| one.detail.contains(name)));
    }
}

#[test]
fn json_loses_no_column_and_joins_only_a_lineage() {
    let twice = r#"{"columns": ["subject", "day", "a", "a", "b"], "data": [["p", 0, 5, 7, 1]]}"#;
    assert_refused(upload(twice, MODES), Fault::Content, &["'a' twice"]);
    for (taxa, expected) in [(r#""g__A", "g__B""#, 2), (r#""f__A", "g__B""#, 1)] {
        let found = upload(format!(r#"[{{"s": "p", "d": 0, "t": [{taxa}]}}]"#), "").unwrap();
        assert_eq!(found.tensor.shape()[2], expected);
    }
}

#[test]
fn each_item_of_a_list_has_its_own_time() {
    let options = "mode1=s&mode2=visits.day&token=visits.t";
    let visits = r#"[{"s": "p", "visits": [{"day": 0, "t": "a"}, {"day": 7, "t": "b"}]}]"#;
    assert_eq!(
        entries(&upload(visits, options).unwrap()),
        "p|0|a=1 p|7|b=1"
    );
    let deeper = visits.replace(r#""b""#, r#"["b", "c"]"#);
    assert_refused(
        upload(deeper, options),
        Fault::Content,
        &["differ in length"],
    );
    let written = "s,d,t\np,1,\"['a', \"\"b's\"\"]\"\np,2,[]\np,2,['a']\np,2,[Ru] x\n";
    assert_eq!(
        entries(&upload(written, "").unwrap()),
        "p|1|a=1 p|1|b's=1 p|2|[Ru] x=1 p|2|a=1"
    );
}

#[test]
fn a_remark_among_decimal_commas_leaves_the_rest_numbers() {
    let sheet = "id;subject;day;bmi\ns1;p;1;22,5\ns2;p;2;later\ns3;q;1;31\ns4;q;2;19,25\n";
    let found = with_sheet(format!("{WIDE}s4,1,1,0\n"), sheet, MODES).unwrap();
    assert_eq!(covariates(&found), "bmi 22.5 later 31 19.25");
}

#[test]
fn combined_kraken_reports_keep_every_read_once() {
    let table = "#Number of Samples: 2\n\
         #perc\ttot_all\ttot_lvl\ts1_all\ts1_lvl\ts2_all\ts2_lvl\tlvl_type\ttaxid\tname\n\
         9\t3\t3\t1\t1\t2\t2\tU\t0\tunclassified\n\
         91\t60\t1\t21\t1\t39\t0\tR\t1\troot\n\
         90\t59\t0\t20\t0\t39\t0\tD\t2\t  Bacteria\n\
         50\t31\t31\t11\t11\t20\t20\tG\t3\t    Dorea\n\
         40\t28\t28\t9\t9\t19\t19\tG\t4\t    Blautia\n";
    let found = with_sheet(table, SHEET, MODES).unwrap();
    assert_eq!(
        (found.tensor.total(), found.tensor.shape()),
        (63.0, [1, 2, 3])
    );
}

#[test]
fn what_is_held_whole_obeys_the_limits() {
    let read = |table: &str, sheet: &str| {
        let limits = Limits {
            memory: Meter::up_to(4 << 20),
            ..Limits::DEFAULT
        };
        let files = [("table", table.as_bytes()), ("metadata", sheet.as_bytes())];
        upload_within(&files, MODES, limits)
    };
    let record = |note: &str| format!(r#"{{"id": "s1", "A": 1, "note": "{}"}}"#, note.repeat(100));
    let [long, many] = [(6000, 1), (1, 6000)].map(|(length, records)| {
        format!("[{}]", vec![record(&"n".repeat(length)); records].join(","))
    });
    assert_refused(read(&long, SHEET), Fault::TooLarge, &["memory"]);
    assert_eq!(read(&many, SHEET).unwrap().tensor.total(), 6000.0);
    let rows = (0..100_000).map(|row| format!("w,t{row},r,1\n"));
    let tall = SHEET.to_owned() + &rows.collect::<String>();
    assert_refused(read(WIDE, &tall), Fault::TooLarge, &["memory"]);
}

#[test]
fn a_header_or_a_side_that_nothing_shows_needs_its_option() {
    let sheet = ("metadata", "id,subject,day\n1,p,1\n2,p,2\n");
    let files = [
        ("table:1.tsv", "ant\t1\nbee\t2\n"),
        ("table:2.tsv", "ant\t3\n"),
        sheet,
    ];
    assert_refused(texts(&files, MODES), Fault::Ambiguous, &["`header=false`"]);
    let found = texts(&files, &format!("{MODES}&header=false")).unwrap();
    assert_eq!(entries(&found), "p|1|ant=1 p|1|bee=2 p|2|ant=3");
    let files = [
        (
            "table:m.mtx",
            "%%MatrixMarket matrix array real general\n2 2\n1\n2\n3\n4\n",
        ),
        ("table:genes.tsv", "gene\na\nb\n"),
        ("table:samples.tsv", "1\n2\n"),
        sheet,
    ];
    assert_refused(
        texts(&files, MODES),
        Fault::Ambiguous,
        &["square", "`samples_in=rows`"],
    );
    for (side, expected) in [
        ("columns", "p|1|a=1 p|1|b=2 p|2|a=3 p|2|b=4"),
        ("rows", "p|1|a=1 p|1|b=3 p|2|a=2 p|2|b=4"),
    ] {
        let found = texts(&files, &format!("{MODES}&samples_in={side}")).unwrap();
        assert_eq!(entries(&found), expected);
    }
}

#[test]
fn json_tables_read_alike_in_every_form() {
    for (json, options) in [
        (
            r#"{"s": ["p", "p"], "d": [1, 1], "t": ["a", "b"], "n": [1, 2]}"#,
            "",
        ),
        (
            r#"{"columns": ["s", "d", "t", "n"], "index": [0, 1],
                "data": [["p", 1, "a", 1], ["p", 1, "b", 2]]}"#,
            "",
        ),
        (
            r#"{"0": {"s": "p", "d": 1, "t": "a", "n": 1},
                "1": {"s": "p", "d": 1, "t": "b", "n": 2}}"#,
            "",
        ),
        (
            r#"{"page": 1, "data": [{"s": "p", "d": 1, "t": ["a", "b", "b"]}]}"#,
            "",
        ),
        (
            r#"[{"s": "p", "d": 1, "path": "C:\users", "x": -Infinity,
                 "items": [{"t": "a", "n": 1}, {"n": 2, "t": "b"}]}]"#,
            "mode1=s&mode2=d&token=items.t&count=items.n",
        ),
    ] {
        assert_eq!(
            entries(&upload(json, options).unwrap()),
            "p|1|a=1 p|1|b=2",
            "{json}"
        );
    }
}

#[test]
fn several_files_are_samples_pieces_or_documents() {
    let sheet = ("metadata", "id,subject,day\n7.a,p,1\n7.b,p,2\n");
    let expected = "p|1|ant=1 p|1|bee=2 p|2|ant=3";
    for (files, options) in [
        (
            [
                ("table:7.a.counts.txt", "ant\t1\nbee\t2\n__no_feature\t9\n"),
                ("table:7.b.counts.txt", "ant\t3\n"),
            ],
            "",
        ),
        (
            [
                ("table:7.a/x.csv", "k,t,n\n0,ant,1\n0,bee,2\n"),
                ("table:7.b/x.csv", "k,t,n\n0,ant,3\n"),
            ],
            "&token=t&count=n",
        ),
        (
            [
                ("table:one.csv", "id,ant,bee\n7.a,1,2\n"),
                ("table:two.csv", "id,ant,bee\n7.b,3,0\n"),
            ],
            "",
        ),
        (
            [
                ("table:7.a.txt", "An ant, a bee\nand a bee."),
                ("table:7.b.txt", "ant ant ant"),
            ],
            "&text=text",
        ),
    ] {
        let found = texts(&[files[0], files[1], sheet], &format!("{MODES}{options}"));
        assert_eq!(entries(&found.unwrap()), expected, "{files:?}");
    }
    let bad = [
        ("table:7.a.txt", "t\tn\nant\t1\n"),
        ("table:7.b.txt", "t\tn\nant\t1\nbee\tmany\n"),
        sheet,
    ];
    assert_refused(texts(&bad, MODES), Fault::Content, &["'7.b.txt'", "line 3"]);
}

#[test]
fn pieces_may_share_a_name_but_a_file_is_not_counted_twice() {
    let sheet = ("metadata", "id,subject,day\na,p,1\nb,p,2\n");
    let first = ("table:counts.csv", "id,ant,bee\na,1,20\n");
    let second = ("table:counts.csv", "id,ant,bee\nb,30,0\n");
    let found = texts(&[first, second, sheet], MODES).unwrap();
    assert_eq!(entries(&found), "p|1|ant=1 p|1|bee=20 p|2|ant=30");

    let corrected = ("table:counts.csv", "id,ant,bee\na,2,25\nb,30,0\n");
    let without_ids = (
        "table:counts.csv",
        "subject,day,ant,bee,cat\np,1,4,7,1\np,2,5,0,9\n",
    );
    let separate = &format!("{MODES}&samples=separate");
    let cases: [(&[_], &str); 5] = [
        (&[first, first, sheet], MODES),
        (&[first, corrected, sheet], MODES),
        (&[without_ids, without_ids], MODES),
        (&[without_ids, without_ids], separate),
        (&[first, corrected, sheet], separate),
    ];
    for (files, options) in cases {
        let said = ["'counts.csv'", "send only the latest"];
        assert_refused(texts(files, options), Fault::Content, &said);
    }
}

#[test]
fn a_matrix_lies_as_its_lists_say_and_must_be_whole() {
    let read = |matrix: &str| {
        let lists = [
            ("table:genes.tsv", "a\nb\n"),
            ("table:samples.tsv", "s1\ns2\ns3\n"),
        ];
        texts(
            &[
                ("table:m.mtx", &format!("%%MatrixMarket matrix {matrix}")),
                lists[0],
                lists[1],
                ("metadata", SHEET),
            ],
            MODES,
        )
    };
    for matrix in [
        "coordinate integer general\n3 2 4\n1 1 1\n1 2 2\n2 1 3\n3 2 5\n",
        "array real general\n% a remark\n2 3\n1\n2\n3\n0\n0\n5\n",
    ] {
        assert_eq!(
            entries(&read(matrix).unwrap()),
            "p|1|a=1 p|1|b=2 p|2|a=3 q|1|b=5"
        );
    }
    assert_refused(
        read("coordinate real general\n2 3 2\n1 1 1\n"),
        Fault::Content,
        &["header says 2"],
    );
    assert_refused(
        read("coordinate real general\n9 3 1\n1 1 1\n"),
        Fault::Content,
        &["9 by 3"],
    );
}

#[test]
fn a_matrix_takes_lists_that_r_wrote_with_row_numbers() {
    let matrix = "%%MatrixMarket matrix coordinate integer general\n2 3 2\n1 1 4\n2 3 5\n";
    let files = [
        ("table:m.mtx", matrix),
        ("table:genes.csv", "\"\",\"x\"\n\"1\",\"a\"\n\"2\",\"b\"\n"),
        (
            "table:samples.csv",
            "\"\",\"x\"\n\"1\",\"s1\"\n\"2\",\"s2\"\n\"3\",\"s3\"\n",
        ),
        ("metadata", SHEET),
    ];
    assert_eq!(entries(&texts(&files, MODES).unwrap()), "p|1|a=4 q|1|b=5");
}

#[test]
fn of_a_folder_for_each_sample_only_the_counts_are_read() {
    let quant = |reads: u32| format!("Name\tLength\tTPM\tNumReads\nt1\t900\t0.5\t{reads}\n");
    let files = [
        ("table:s1/quant.sf", &quant(4)[..]),
        ("table:s1/cmd_info.json", "{\"threads\": 8}"),
        ("table:s2/quant.sf", &quant(7)[..]),
        ("metadata", SHEET),
    ];
    let found = texts(&files, MODES).unwrap();
    assert_eq!(entries(&found), "p|1|t1=4 p|2|t1=7");
    assert!(codes(&found).contains(&"skipped_lines"));
}

#[test]
fn the_files_of_star_and_featurecounts_give_their_counts() {
    let star = |reads: u32| {
        format!(
            "N_unmapped\t9\t9\t9\nN_noFeature\t5\t80\t6\ng1\t{reads}\t1\t{}\n",
            reads - 1
        )
    };
    let files = [
        ("table:s1_ReadsPerGene.out.tab", &star(40)[..]),
        ("table:s1_Log.final.out", "Started job on |\tDec 03"),
        ("table:s2ReadsPerGene.out.tab", &star(70)[..]),
        ("metadata", SHEET),
    ];
    for (options, expected) in [
        ("", "p|1|g1=40 p|2|g1=70"),
        ("&count=reverse", "p|1|g1=39 p|2|g1=69"),
    ] {
        assert_eq!(
            entries(&texts(&files, &format!("{MODES}{options}")).unwrap()),
            expected
        );
    }
    let counted = |names: &str, reads: &str| {
        format!(
            "# Program:featureCounts v2.0.1; Command:\"featureCounts\" \"-a\" \"genes.gtf\"\n\
             Geneid\tChr\tStart\tEnd\tStrand\tLength\t{names}\ng1\t1;1\t10;50\t20;90\t+;+\t52\t{reads}\n\
             g2\t2\t5\t25\t-\t21\t{reads}\n"
        )
    };
    let [first, second, both] = [
        counted("a.bam", "4"),
        counted("b.bam", "7"),
        counted("out/s1.bam\tout/s2.bam", "4\t7"),
    ];
    let each = [
        ("table:s1.txt", &first[..]),
        ("table:s1.txt.summary", "Status\ta.bam\nAssigned\t8\n"),
        ("table:s2.txt", &second),
    ];
    for tables in [&each[..], &[("table", &both)]] {
        let found = texts(&[tables, &[("metadata", LATER)]].concat(), MODES).unwrap();
        assert_eq!(entries(&found), "p|10|g1=4 p|10|g2=4 p|20|g1=7 p|20|g2=7");
    }
}

#[test]
fn numbered_kraken_columns_go_by_their_files() {
    let read = |[first, second]: [&str; 2], options: &str| {
        let table = format!(
            "#Number of Samples: 2\n#{first}\n#{second}\n\
             #perc\ttot_all\ttot_lvl\t1_all\t1_lvl\t2_all\t2_lvl\tlvl_type\ttaxid\tname\n\
             99\t30\t30\t10\t10\t20\t20\tD\t2\tBacteria\n"
        );
        with_sheet(table, LATER, &format!("{MODES}{options}"))
    };
    let [given, turned] = [
        "p|10|d__Bacteria=10 p|20|d__Bacteria=20",
        "p|10|d__Bacteria=20 p|20|d__Bacteria=10",
    ];
    let unknown = ["S1\tb.report", "S2\ta.report"];
    for (lines, options, expected) in [
        (["S1\tout/s2.report", "S2\tout/s1.report"], "", turned),
        (["s2\ta.report", "s1\tb.report"], "", turned),
        (unknown, "&keep=S1", given),
    ] {
        assert_eq!(
            entries(&read(lines, options).unwrap()),
            expected,
            "{lines:?}"
        );
    }
    assert_refused(read(unknown, ""), Fault::Content, &["`keep=S1`"]);
}

#[test]
fn a_year_and_its_pieces_make_one_time() {
    let table =
        "s,Year,Month,name,day,quarter,t\np,2024,1,Januar,5,Q1,a\np,2023,12,Dezember,31,Q4,a\n";
    for (columns, expected) in [
        ("Month&mode2=Year", ["2023-12", "2024-01"]),
        ("Year&mode2=day&mode2=Month", ["2023-12-31", "2024-01-05"]),
        ("quarter&mode2=Year", ["2023-Q4", "2024-Q1"]),
        ("Month&mode2=Year&keep=Month", ["1 / 2024", "12 / 2023"]),
    ] {
        let found = upload(table, &format!("mode1=s&token=t&mode2={columns}")).unwrap();
        assert_eq!(labels(&found, 1), expected);
    }
    let named = upload(
        table.replace("name", "Monat"),
        "mode1=s&token=t&mode2=Monat&mode2=Year",
    )
    .unwrap();
    assert_eq!(labels(&named, 1), ["2023-12", "2024-01"]);
}

#[test]
fn the_table_of_a_bar_plot_has_its_metadata_last() {
    let table = "index,d__A;p__B,d__A;p__C,Unassigned;__,subject,day,crp\ns1,1,2,3,p,1,40\ns2,4,5,6,p,2,8\n";
    let found = upload(table, MODES).unwrap();
    assert_eq!(
        (found.tensor.total(), covariates(&found).as_str()),
        (21.0, "index,crp s1,40 s2,8")
    );
}
