//! Files that can be read in two ways, and their neighbours that cannot.

use super::*;

/// The `files` are refused, and the refusal spells out each of the `ways`: options, with the shape and
/// the total that they give.
#[track_caller]
fn assert_needs(files: &[(&str, &str)], options: &str, ways: &[(&str, [usize; 3], f64)]) {
    for &(way, shape, total) in ways {
        let pasted: Vec<String> = way.split('&').map(|option| format!("`{option}`")).collect();
        let pasted: Vec<&str> = pasted.iter().map(String::as_str).collect();
        assert_refused(texts(files, options), Fault::Ambiguous, &pasted);
        assert_reads(files, &format!("{options}&{way}"), shape, total);
    }
}

#[track_caller]
fn assert_reads(files: &[(&str, &str)], options: &str, shape: [usize; 3], total: f64) {
    let tensor = texts(files, options).unwrap().tensor;
    assert_eq!(tensor.shape(), shape, "{options}");
    assert!(
        (tensor.total() - total).abs() < 1e-3,
        "{options}: {}",
        tensor.total()
    );
}

/// Three subjects on three days, with `row` for the rest of the lines of each sample, from 0.
fn study(columns: &str, row: impl Fn(usize) -> String) -> String {
    let lines = |at: usize| {
        let start = format!("p{},{},", at / 3, at % 3 * 7);
        row(at)
            .lines()
            .map(|line| format!("{start}{line}\n"))
            .collect::<String>()
    };
    format!(
        "subject,day,{columns}\n{}",
        (0..9).map(lines).collect::<String>()
    )
}

const LONG_PARTS: &str = "mode1=subject&mode2=day&token=taxon&count=reads";

#[test]
fn a_column_unlike_the_tokens_is_never_dropped_unasked() {
    let counts = |at: usize| format!("{},5,3,{}", at + 1, 9 - at);
    for (name, value, sum) in [
        ("age", (|at| at.to_string()) as fn(usize) -> String, 36.0),
        ("crp", |at| format!("{at}.5"), 40.5),
        ("score", |at| (20 + at / 3).to_string(), 189.0),
    ] {
        let table = study(&format!("{name},Ab,Cd,Ef,Gh"), |at| {
            format!("{},{}", value(at), counts(at))
        });
        let [ignored, kept] = ["ignore", "keep"].map(|option| format!("{option}={name}"));
        assert_needs(
            &[("table", &table)],
            MODES,
            &[
                (&ignored, [3, 3, 4], 162.0),
                (&kept, [3, 3, 5], 162.0 + sum),
            ],
        );
    }
    for tokens in ["OTU1,OTU2,OTU3,OTU4", "k;a,k;b,k;c,k;d"] {
        let table = |last: &str| {
            study(&format!("{tokens},{last}"), |at| {
                format!("{},{}", counts(at), at % 2)
            })
        };
        assert_needs(
            &[("table", &table("smoker"))],
            MODES,
            &[("ignore=smoker", [3, 3, 4], 162.0)],
        );
        assert_reads(&[("table", &table("Other"))], MODES, [3, 3, 5], 166.0);
    }
    let beside_shares = study("Ab,Cd,Ef,crp", |at| {
        format!("0.{at}5,0.{}4,0.01,{at}00.7", 9 - at)
    });
    assert_needs(
        &[("table", &beside_shares)],
        MODES,
        &[("ignore=crp", [3, 3, 3], 9.0)],
    );
    let in_rows = "id,s1,s2,s3\nAge,30,30,41\nAb,1,0,2\nPhage,70,90,85\n";
    assert_needs(
        &[("table", in_rows), ("metadata", SHEET)],
        MODES,
        &[("ignore=Age", [2, 2, 2], 248.0)],
    );
    let disagrees = "id,day,Ab,Cd\ns1,1,1,2\ns2,3,3,4\n";
    assert_needs(
        &[("table", disagrees), ("metadata", SHEET)],
        MODES,
        &[("ignore=day", [1, 2, 2], 10.0)],
    );
    let years = "shop,item,area,2020,2021\np,tea,70,2,3\nq,tea,80,3,4\n";
    assert_needs(
        &[("table", years)],
        "mode1=shop&token=item&mode2_in=columns",
        &[("ignore=area", [2, 2, 1], 12.0)],
    );
    assert_refused(
        upload(LONG, "ignore=nothing"),
        Fault::Option,
        &["'nothing'"],
    );
}

#[test]
fn shares_of_a_whole_are_all_tokens_whatever_their_names() {
    let table = study("Depth,Ab,Cd,Ef", |at| {
        format!("0.{at}5,0,0.{}4,0.01", 9 - at)
    });
    assert_reads(&[("table", &table)], MODES, [3, 3, 4], 9.0);
}

#[test]
fn a_total_goes_only_if_it_adds_up() {
    let table = |total: fn(usize) -> usize| {
        study("taxon,reads", |at| {
            format!("Esso,{}\nShell,9\nTotal,{}", at + 1, total(at))
        })
    };
    assert_reads(&[("table", &table(|at| at + 10))], "", [3, 3, 2], 126.0);
    assert_reads(&[("table", &table(|at| 15 - at))], "", [3, 3, 3], 225.0);
    assert_needs(
        &[("table", &table(|at| at + 10 + at / 8))],
        "",
        &[
            ("ignore=Total", [3, 3, 2], 126.0),
            ("keep=Total", [3, 3, 3], 253.0),
        ],
    );
    assert_reads(
        &[("table", &study("brand", |_| "Total\nTotal\nShell".into()))],
        "",
        [3, 3, 2],
        27.0,
    );
}

#[test]
fn fractions_are_counts_only_if_they_can_be_nothing_else() {
    let table = |change: fn(f64, f64) -> f64| {
        study("Ab,Cd,Ef", |at| {
            let counts = [11.0 + at as f64, 23.0, 3.0 * at as f64 + 2.0];
            let values = counts.map(|count| format!("{:.5}", change(count, counts.iter().sum())));
            values.join(",")
        })
    };
    let kind = |change| upload(table(change), MODES).map(|found| found.tensor.values_are());
    assert_eq!(
        kind(|count, _| count / 70.1).unwrap(),
        ValuesAre::Proportions
    );
    assert_eq!(
        kind(|count, total| 1e6 * count / total).unwrap(),
        ValuesAre::Proportions
    );
    assert_eq!(kind(|count, _| count * 9.37).unwrap(), ValuesAre::Counts);
    for logged in [
        (|count, _| count.ln_1p()) as fn(f64, f64) -> f64,
        |count, _| (count + 1.0).log10(),
        |count, total| (count / total).ln_1p(),
        |count, total| (1e6 * count / total + 1.0).log2(),
    ] {
        assert_refused(
            upload(table(logged), MODES),
            Fault::Content,
            &["are logarithms"],
        );
    }
    assert_refused(
        upload(table(|count, _| count.ln() - 2.5), MODES),
        Fault::Content,
        &["log-ratios"],
    );
    assert_needs(
        &[("table", &table(|count, _| count * 1.37))],
        MODES,
        &[
            ("values_are=proportions", [3, 3, 3], 9.0),
            ("values_are=counts", [3, 3, 3], 468.0 * 1.37),
        ],
    );
    let ratios = study("taxon,reads", |at| format!("a,-1.{at}1\nb,1.{at}1"));
    assert_refused(
        upload(ratios, "drop_negative=true"),
        Fault::Ambiguous,
        &["logarithms"],
    );
    let signs = study("Ab,Cd,Ef", |at| format!("{at}%,40%,0"));
    assert_reads(&[("table", &signs)], MODES, [3, 3, 3], 9.0);
}

#[test]
fn thousands_are_not_assumed_beside_a_number_without_them() {
    let table = "s,d,t,n\np,1,a,\"1,500\"\np,1,b,2000\n";
    assert_needs(
        &[("table", table)],
        "",
        &[
            ("decimal=point", [1, 1, 2], 3500.0),
            ("decimal=comma", [1, 1, 2], 2001.5),
        ],
    );
}

#[test]
fn a_column_that_could_hold_the_counts_must_be_named() {
    let options = format!("{MODES}&token=taxon");
    for name in ["reads", "sztuki"] {
        let table = study(&format!("taxon,{name}"), |at| format!("a,{}\nb,10", at + 1));
        let [counted, ignored] = ["count", "ignore"].map(|option| format!("{option}={name}"));
        assert_needs(
            &[("table", &table)],
            &options,
            &[(&counted, [3, 3, 2], 135.0), (&ignored, [3, 3, 2], 18.0)],
        );
    }
    let described = study("taxon,length,order_id", |at| {
        format!("a,250,{at}\nb,253,1{at}")
    });
    assert_reads(&[("table", &described)], &options, [3, 3, 2], 18.0);
}

#[test]
fn columns_are_not_taken_by_position_against_their_names_or_values() {
    for (table, phrase) in [
        ("day,subject,taxon,n\n1,p,a,5\n", "column 'day'"),
        ("sender,receiver,year\np,q,2001\n", "column 'year'"),
        ("subject,day,count\np,1,5\n", "column 'count'"),
        ("shop,week,item,price\np,1,tea,5\n", "column 'price'"),
        ("user,month,item,t\np,1,tea,1631517323\n", "column 't'"),
        ("sample,subject,day\ns1,p,1\n", "by position"),
        ("sample,Ab,Cd,Ef\ns1,4,5,6\ns2,4,8,9\n", "wide table"),
        (
            &study("item,Beleg", |at| format!("a,4{at}\nb,4{at}")),
            "column 'Beleg'",
        ),
    ] {
        assert_refused(upload(table, ""), Fault::Ambiguous, &[phrase]);
    }
    assert_reads(
        &[(
            "table",
            &study("x,y", |at| format!("101,{}\n102,5", at + 1)),
        )],
        "",
        [3, 3, 2],
        90.0,
    );
}

#[test]
fn files_in_the_wrong_places_are_refused() {
    for options in [MODES, ""] {
        assert_refused(
            with_sheet(SHEET, WIDE, options),
            Fault::Ambiguous,
            &["swapped"],
        );
    }
    for options in ["mode1=day&mode2=day", "mode1=day&mode2=Day"] {
        assert_refused(
            with_sheet(WIDE, SHEET, options),
            Fault::Option,
            &["two parts"],
        );
    }
}

#[test]
fn lists_in_a_field_are_split_only_if_asked_and_names_with_commas_stay_whole() {
    let table = |tokens: [&str; 3]| study("items", |at| format!("\"{}\"", tokens[at % 3]));
    assert_needs(
        &[("table", &table(["jam; tea", "tea; oats", "oats"]))],
        "",
        &[
            ("token_separator=;", [3, 3, 3], 15.0),
            ("keep=items", [3, 3, 3], 9.0),
        ],
    );
    for tokens in [
        ["Cheese, blue", "Cheese, goat", "Milk, goat"],
        ["B;F;C", "B;F;D", "B;P"],
    ] {
        assert_reads(&[("table", &table(tokens))], "", [3, 3, 3], 9.0);
    }
}

#[test]
fn samples_of_different_kinds_are_not_summed_but_replicates_are() {
    let counts: String = (0..18)
        .map(|at| format!("x{at},{},2\n", at % 2 + 1))
        .collect();
    let counts = format!("id,Ab,Cd\n{counts}");
    for (name, [one, other], is_refused) in [
        ("site", ["1", "2"], true),
        ("origin", ["inflamed", "healed"], true),
        ("run", ["old", "new"], false),
        ("take", ["A", "B"], false),
    ] {
        let sheet = study(&format!("id,{name}"), |at| {
            format!("x{},{one}\nx{},{other}", 2 * at, 2 * at + 1)
        });
        let long = study(&format!("{name},taxon,reads"), |_| {
            format!("{one},Ab,1\n{one},Cd,2\n{other},Ab,2\n{other},Cd,2")
        });
        let [apart, picked, summed] = [
            format!("mode1={name}"),
            format!("where={name}={one}"),
            format!("ignore={name}"),
        ];
        let ways = [(&apart[..], [6, 3, 2], 63.0), (&summed, [3, 3, 2], 63.0)];
        for (files, options) in [
            (&[("table", &counts[..]), ("metadata", &sheet)][..], MODES),
            (&[("table", &long)], LONG_PARTS),
        ] {
            if is_refused {
                assert_needs(files, options, &ways);
                assert_reads(files, &format!("{options}&{picked}"), [3, 3, 2], 27.0);
            } else {
                assert_reads(files, options, [3, 3, 2], 63.0);
            }
        }
    }
    let pooled = study("arm,site,Ab,Cd", |at| format!("x,clinic{},1,2", at / 3));
    assert_reads(
        &[("table", &pooled)],
        "mode1=arm&mode2=day&samples_in=rows",
        [1, 3, 2],
        27.0,
    );
}

#[test]
fn rows_of_several_assays_ranks_or_names_are_not_added_up() {
    let read = |table: &str, ways: &[_]| {
        assert_needs(&[("table", table), ("metadata", SHEET)], MODES, ways)
    };
    read(
        "feature,type,s1,s2\nCd4,Gene Expression,1,2\nActb,Gene Expression,3,4\nCD8,Antibody Capture,500,700\n",
        &[
            ("where=type=Gene Expression", [1, 2, 2], 10.0),
            ("ignore=type", [1, 2, 3], 1210.0),
        ],
    );
    let ranked = |phylum: u32| {
        format!("name,rank,s1,s2\nF,phylum,{phylum},{phylum}\nG,genus,5,2\nH,genus,3,6\n")
    };
    read(
        &ranked(9),
        &[
            ("where=rank=genus", [1, 2, 2], 16.0),
            ("stacked=false", [1, 2, 3], 34.0),
        ],
    );
    assert_reads(
        &[("table", &ranked(1)), ("metadata", SHEET)],
        MODES,
        [1, 2, 3],
        18.0,
    );
    read(
        "aisle,item,s1,s2\ndairy,milk,1,2\ndairy,butter,3,4\nbakery,buns,5,9\n",
        &[
            ("ignore=aisle", [1, 2, 3], 24.0),
            ("keep=aisle", [1, 2, 2], 24.0),
        ],
    );
}

#[test]
fn controls_and_averages_are_no_subjects_but_a_control_arm_is() {
    let table = |arm: &str, last: &str| {
        study("arm,Ab,Cd,Ef", |at| {
            format!("{},1,2,4", ["drug", arm][at / 6])
        }) + last
    };
    for arm in ["control", "negative control", "mock"] {
        assert_reads(&[("table", &table(arm, ""))], MODES, [3, 3, 3], 63.0);
    }
    for (last, ignored, kept) in [
        ("NTC,0,,1,0,0\n", "ignore=NTC", "keep=NTC"),
        (
            "c1,0,negative control,1,0,0\n",
            "ignore=c1",
            "keep=negative control",
        ),
        ("Mean,0,,1,0,0\n", "ignore=Mean", "keep=Mean"),
    ] {
        assert_needs(
            &[("table", &table("placebo", last))],
            MODES,
            &[(ignored, [3, 3, 3], 63.0), (kept, [4, 3, 3], 64.0)],
        );
    }
}

#[test]
fn spellings_are_merged_if_they_are_one_number_or_time() {
    let table = |first: &str, second: &str| format!("s,d,t,n\n{first},3\n{second},4\n");
    for (first, second, expected) in [
        ("7,1,a", "7.0,1,a", "7|1|a=7"),
        ("p,0.50,a", "p,0.5,a", "p|0.5|a=7"),
        ("p,Week 2,a", "p,week2,a", "p|week2|a=7"),
        ("p,1,US", "p,1,us", "p|1|US=3 p|1|us=4"),
        (
            "1234567890123456781,1,a",
            "1234567890123456782,1,a",
            "1234567890123456781|1|a=3 1234567890123456782|1|a=4",
        ),
    ] {
        assert_eq!(
            entries(&upload(table(first, second), "").unwrap()),
            expected
        );
    }
    for (first, second, merged, separate) in [
        ("p,1,green tea", "p,2,Green\u{a0}tea", [1, 2, 1], [1, 2, 2]),
        ("007,1,a", "7,2,a", [1, 2, 1], [2, 2, 1]),
        ("Acme Inc,1,a", "Acme Inc.,2,a", [1, 2, 1], [2, 2, 1]),
        ("p,2017.1,a", "p,2017.10,a", [1, 1, 1], [1, 2, 1]),
    ] {
        let ways = [
            ("similar_labels=merge", merged, 7.0),
            ("similar_labels=separate", separate, 7.0),
        ];
        assert_needs(&[("table", &table(first, second))], "", &ways);
    }
}

#[test]
fn a_word_among_times_or_a_blank_among_names_needs_an_option() {
    let times = "s,d,t,n\np,10,a,1\np,2,a,2\np,ET,a,4\n";
    assert_needs(
        &[("table", times)],
        "",
        &[
            ("ignore=ET", [1, 2, 1], 3.0),
            ("date_order=text", [1, 3, 1], 7.0),
        ],
    );
    assert_eq!(
        labels(&upload(times, "mode2_order=2,10,ET").unwrap(), 1),
        ["2", "10", "ET"]
    );
    let visits = "s,d,t,n\np,visit 2,a,1\np,week 1,a,2\n";
    assert_refused(upload(visits, ""), Fault::Ambiguous, &["`mode2_order`"]);
    let subjects = |[first, second]: [&str; 2]| format!("s,d,t,n\n{first},1,a,1\n{second},1,a,2\n");
    assert_reads(
        &[("table", &subjects(["H01", "unknown"]))],
        "",
        [1, 1, 1],
        1.0,
    );
    assert_reads(
        &[("table", &subjects(["aspirin", "None"]))],
        "",
        [2, 1, 1],
        3.0,
    );
    assert_needs(
        &[("table", &subjects(["Austen", "unknown"]))],
        "",
        &[
            ("ignore=unknown", [1, 1, 1], 1.0),
            ("keep=unknown", [2, 1, 1], 3.0),
        ],
    );
}

#[test]
fn labels_that_are_written_once_are_filled_down_if_asked() {
    let pivot = "shop,week,item,n\neast,1,jam,1\n,,tea,2\n,2,jam,4\nwest,1,jam,8\n,,tea,16\n";
    let ways = [
        ("fill_down=true", [2, 2, 2], 31.0),
        ("fill_down=false", [2, 1, 1], 9.0),
    ];
    assert_needs(&[("table", pivot)], "", &ways);
    let sheet = "id,subject,day\ns1,p,1\ns2,,2\ns3,,3\n";
    assert_needs(
        &[("table", WIDE), ("metadata", sheet)],
        MODES,
        &[("fill_down=true", [1, 3, 3], 11.0)],
    );
    let unknown = "shop,week,item,n\neast,1,jam,1\neast,1,tea,2\n,2,jam,4\n,2,tea,8\n";
    assert_reads(&[("table", unknown)], "", [1, 1, 2], 3.0);
}

#[test]
fn totals_are_not_added_to_their_parts_in_any_column() {
    let sexes = study("sex,taxon,reads", |at| {
        format!("f,a,{at}\nm,a,2\nTotal,a,{}\nTotal,b,1", at + 2)
    });
    let ways = [
        ("where=sex=Total", [3, 3, 2], 63.0),
        ("keep=Total", [3, 3, 2], 117.0),
    ];
    assert_needs(
        &[("table", &sexes)],
        &format!("{LONG_PARTS}&ignore=sex"),
        &ways,
    );
    let sexes = study("sex,Ab,Cd,Ef", |at| {
        format!("f,{at},1,0\nm,2,0,7\nAll,{},1,7", at + 2)
    });
    assert_needs(
        &[("table", &sexes)],
        MODES,
        &[("where=sex=All", [3, 3, 3], 126.0)],
    );

    let rounded = study("Ab,Cd,Ef,Bacteria", |at| {
        format!("{},300,200,{}", 10 * at, 500 + 10 * at + at % 2)
    });
    assert_needs(
        &[("table", &rounded)],
        MODES,
        &[("ignore=Bacteria", [3, 3, 3], 4860.0)],
    );
}

#[test]
fn a_second_measure_of_each_token_or_a_column_named_like_ids_needs_an_option() {
    let sales = study(
        "tea_units,jam_units,egg_units,tea_revenue,jam_revenue",
        |at| format!("{at},2,1,{},8", 3 * at),
    );
    let way = ("ignore=tea_revenue&ignore=jam_revenue", [3, 3, 3], 63.0);
    assert_needs(&[("table", &sales)], MODES, &[way]);
    let with = |name: &str| {
        study(&format!("{name},Voicemail,Roaming,Data"), |at| {
            format!("{at},2,3,{}", at % 2)
        })
    };
    assert_needs(
        &[("table", &with("Caller ID"))],
        MODES,
        &[("keep=Caller ID", [3, 3, 4], 85.0)],
    );
    assert_reads(&[("table", &with("sample_id"))], MODES, [3, 3, 3], 49.0);
}

#[test]
fn times_in_steps_of_a_year_or_in_mixed_units_keep_their_order() {
    let table = |times: &[&str]| {
        let rows = times.iter().rev().map(|time| format!("p\t{time}\ta\t1\n"));
        format!("s\td\tt\tn\n{}", rows.collect::<String>())
    };
    for times in [
        &["P12 2019", "P1 2020", "P2 2020"][..],
        &["52/2019", "01/2020", "02/2020"],
        &["1998-99", "1999-00", "2011-12", "2012-13"],
        &["5m", "30m", "1h", "2h"],
        &["2w", "1m", "1y"],
        &["E14.5", "P0", "P7", "Adult"],
        &["2023.25", "2023.5", "2023.75"],
    ] {
        assert_eq!(labels(&upload(table(times), "").unwrap(), 1), times);
    }
    for (times, expected) in [
        (["12.2019", "01.2020"], ["2019-12", "2020-01"]),
        (
            ["Week of Jan 29, 2024", "Week of Feb 5, 2024"],
            ["2024-01-29", "2024-02-05"],
        ),
        (
            ["w/c 29/01/2024", "w/c 04/03/2024"],
            ["2024-01-29", "2024-03-04"],
        ),
    ] {
        assert_eq!(labels(&upload(table(&times), "").unwrap(), 1), expected);
    }
    for times in [&["2023.9", "2023.10"][..], &["30m", "1h", "2d"]] {
        assert_refused(
            upload(table(times), ""),
            Fault::Ambiguous,
            &["`date_order=text`"],
        );
    }
}

#[test]
fn lists_that_r_and_postgresql_wrote_are_split() {
    let guid = "{3F2504E0-4F89-11D3-9A0C-0305E82C3301}";
    for (field, expected) in [
        (r#""c(""jam"", ""green tea"")""#, &["green tea", "jam"][..]),
        (r#""{jam,""green tea""}""#, &["green tea", "jam"]),
        ("{jam}", &["jam"]),
        ("c(18:1)", &["c(18:1)"]),
        (guid, &[guid]),
    ] {
        let table = format!("user,week,tag\np,1,{field}\n");
        assert_eq!(labels(&upload(table, "").unwrap(), 2), expected);
    }
}

#[test]
fn a_control_that_was_sequenced_with_every_visit_is_no_subject() {
    for name in ["NegCtrl", "H2O", "Undetermined"] {
        let table = study("taxon,reads", |at| format!("a,{at}\nb,2")).replace("p2", name);
        assert_needs(
            &[("table", &table)],
            "",
            &[(&format!("ignore={name}"), [2, 3, 2], 27.0)],
        );
    }
}
