//! Blanks, totals, order and bins.

use super::*;

/// A long table with these times, and the labels of mode 2 that it gives.
fn times(given: &str, options: &str) -> Result<Parsed> {
    let rows: String = given
        .split('|')
        .map(|label| format!("s\t{label}\tt\t1\n"))
        .collect();
    upload(format!("a\tb\tc\tn\n{rows}"), options)
}

#[test]
fn named_times_are_put_in_order_and_smoothed_over() {
    for ordered in [
        "janv.|févr.|avr.|déc.",
        "Mo|Di|Do|So",
        "lun|mar|mié|jue",
        "Mon|Tues|Weds|Thurs",
        "星期一|星期二|星期三",
        "12 AM|8 AM|11:30 am|12 p.m.|1 PM",
        "first|second|fourth",
        "II|IV|V|IX",
        "segunda-feira|terça-feira|sábado",
        "январь|февраль|апрель",
        "D-14|D-7|D-1|D0|D3|D10",
        "day-1|day-2|day-10",
        "screening|D-7|baseline|12h|2 weeks|3mo|1.5 years|end of study|follow-up",
        "pre1|pre2|during|post1|post10",
        "3 days before|1 day before|1 day after",
        "baseline|V1|V2|V10",
        "Q4-23|Q1-24|Q2-24",
        "4Q23|1Q24",
        "FY23 Q4|FY24 Q1",
        "H2 2023|H1 2024",
        "Fall 2023|Winter 2024|Spring 2024",
        "spring|summer|autumn|winter",
        "Feb-27|Feb-28|Mar-01",
        "before treatment|on treatment|after treatment",
        "6hpf|2dpf|1wpf",
        "E7.25|E7.5|E14.5|P0|P7",
        "HH7.25|HH7.5|HH10",
    ] {
        let reversed: Vec<&str> = ordered.rsplit('|').collect();
        let found = times(&reversed.join("|"), "").unwrap();
        assert_eq!(labels(&found, 1).join("|"), ordered);
        assert!(
            engine::data::time::Timeline::of(&found.tensor.modes()[1]).is_some(),
            "{ordered}"
        );
    }
    for categories in ["gut|skin|tongue", "April|Ben|May"] {
        let found = times(categories, "").unwrap();
        assert_eq!(labels(&found, 1).join("|"), categories);
        assert!(
            engine::data::time::Timeline::of(&found.tensor.modes()[1]).is_none(),
            "{categories}"
        );
    }
    for doubtful in ["post|pre", "D-14|D-7|baseline"] {
        assert_eq!(codes(&times(doubtful, "").unwrap()), ["assumed_order"]);
    }
}

#[test]
fn dates_that_fit_no_order_or_two_are_called_out() {
    assert_refused(
        times("13/04/2026|04/14/2026|01/05/2026", ""),
        Fault::Ambiguous,
        &["no one `date_order`"],
    );
    assert_refused(
        times("24-01-15|24-01-20", "mode2_bin=month"),
        Fault::Ambiguous,
        &["ymd"],
    );
    for (given, options) in [
        ("24-01-15|24-01-20", "date_order=ymd"),
        ("15/01/24|20/01/24", ""),
    ] {
        assert_eq!(
            labels(&times(given, options).unwrap(), 1),
            ["2024-01-15", "2024-01-20"]
        );
    }
}

#[test]
fn a_total_is_found_behind_another() {
    let cells = [("p,1", 141), ("p,2", 285), ("q,1", 33), ("q,2", 60)];
    let margins = [
        ("p,Toplam", 426),
        ("q,Toplam", 93),
        ("Всего,1", 174),
        ("Всего,2", 345),
    ];
    let rows = cells
        .iter()
        .chain(&margins)
        .map(|(cell, count)| format!("{cell},Ab,{count}\n"));
    let found = upload(format!("s,d,t,n\n{}", rows.collect::<String>()), "").unwrap();
    assert_eq!(found.tensor.total(), 519.0);
}

#[test]
fn subtotals_go_only_if_they_add_up() {
    let table = |bakery: u32| {
        let rows = [
            ("milk", 3),
            ("cheese", 4),
            ("Dairy Total", 7),
            ("bread", 6),
            ("cake", 2),
            ("Bakery Total", bakery),
            ("Grand Total", 15),
        ];
        format!(
            "s,d,t,n\n{}",
            rows.map(|(token, count)| format!("p,1,{token},{count}\n"))
                .concat()
        )
    };
    assert_eq!(upload(table(8), "").unwrap().tensor.total(), 15.0);
    assert_eq!(upload(table(5), "").unwrap().tensor.total(), 27.0);
}

#[test]
fn dates_and_numbers_fall_in_their_bins() {
    for (given, bin, expected) in [
        ("2017-01-01|2017-04-18", "week", "2016-W52|2017-W16"),
        ("2017-01-01|2017-04-18", "quarter", "2017-Q1|2017-Q2"),
        ("2017-01-01|2017-04-18", "year", "2017"),
        ("2017-01-01|2017-04-18", "14d", "2017-01-01|2017-04-09"),
        ("20170101|20170418", "14", "2017-01-01|2017-04-09"),
        ("3. März 2024|28. Dezember 2023", "month", "2023-12|2024-03"),
        (
            "3 de marzo de 2024|1 de enero de 2024",
            "day",
            "2024-01-01|2024-03-03",
        ),
        (
            "1707912300000|1702381200000",
            "day",
            "2023-12-12|2024-02-14",
        ),
        ("2024010112|2024020123", "month", "2024-01|2024-02"),
        ("20240131235959", "day", "2024-01-31"),
        ("2024年1月5日|2023年12月", "month", "2023-12|2024-01"),
        ("01JAN2024:10:00:00", "day", "2024-01-01"),
        ("2024-01-29/2024-02-04", "day", "2024-01-29"),
        ("202312|202401", "quarter", "2023-Q4|2024-Q1"),
        ("-8|-7|-0.5|0|6.9|7", "7", "-14|-7|0|7"),
        ("0.3|0.39|0.7", "0.1", "0.3|0.7"),
    ] {
        let found = times(given, &format!("mode2_bin={bin}")).unwrap();
        assert_eq!(labels(&found, 1).join("|"), expected);
    }
    assert_refused(times("3|40", "mode2_bin=week"), Fault::Content, &["width"]);
    assert_refused(
        times("2017-01-01", "mode2_bin=hour"),
        Fault::Option,
        &["time of day"],
    );
}

#[test]
fn a_blank_takes_its_rows_and_the_labels_that_only_they_had() {
    let table = "s,site,d,t,n\np,gut,1,a,1\nNA,gut,9,z,5\np,missing: lost,1,a,5\nNone,gut,-,a,5\n\
         None,gut,2,NA,2\n";
    let options = "mode1=s&mode1=site&mode2=d&token=t&count=n";
    let found = upload(table, options).unwrap();
    assert_eq!(
        (entries(&found).as_str(), found.tensor.shape()),
        ("None / gut|2|NA=2 p / gut|1|a=1", [2, 2, 2])
    );
    assert_eq!(
        upload(table, &format!("{options}&keep=NA"))
            .unwrap()
            .tensor
            .total(),
        8.0
    );
}

#[test]
fn a_total_is_told_by_its_sums_whatever_its_name() {
    let table = |last: &str| {
        format!("subject,day,x,y,Ωλ\np,1,20,31,51\np,2,44,7,51\nq,1,12,60,72\nq,2,9,{last}\n")
    };
    assert_eq!(
        labels(&upload(table("30,39"), MODES).unwrap(), 2),
        ["x", "y"]
    );
    assert_eq!(upload(table("30,40"), MODES).unwrap().tensor.shape()[2], 3);
    assert_eq!(
        upload(table("30,39"), &format!("{MODES}&keep=Ωλ"))
            .unwrap()
            .tensor
            .shape()[2],
        3
    );
    let times = "s,d,t,n\np,1,x,20\np,2,x,35\np,año,x,55\np,1,y,41\np,2,y,40\np,año,y,81\n";
    assert_eq!(labels(&upload(times, "").unwrap(), 1), ["1", "2"]);
    // One value throughout adds up by itself.
    let ones: String = (0..40)
        .map(|token| format!("a,1,{token}x,1\na,2,{token}x,1\nb,1,{token}x,1\nc,2,{token}x,1\n"))
        .collect();
    assert_eq!(
        upload(format!("s,d,t,n\n{ones}"), "")
            .unwrap()
            .tensor
            .total(),
        160.0
    );
}

#[test]
fn ids_match_by_a_rule_only_if_it_is_one_to_one() {
    let matched = |in_table: [&str; 3], in_sheet: [&str; 3]| {
        let sheet: String = in_sheet
            .iter()
            .zip(1..)
            .map(|(id, day)| format!("{id},p,{}\n", day * 10))
            .collect();
        with_sheet(
            format!("taxon,{}\nt,7,8,9\n", in_table.join(",")),
            &format!("id,subject,day\n{sheet}"),
            MODES,
        )
        .map(|found| entries(&found))
    };
    for (in_table, in_sheet) in [
        (["a1", "B2", "c3"], ["a1", "b2", "c3"]),
        (["a_1", "a_2", "a_3"], ["A-1", "A-2", "A-3"]),
        (["001", "002", "003"], ["1", "2", "3"]),
        (["S101", "S102", "S103"], ["101", "102", "103"]),
        (["a", "b", "c"], ["run7.a.fq", "run7.b.fq", "run7.c.fq"]),
        (
            ["a_S1_L001_R1_001.fastq.gz", "b_S2", "c_S11_L002"],
            ["a", "b", "c"],
        ),
    ] {
        assert_eq!(
            matched(in_table, in_sheet).unwrap(),
            "p|10|t=7 p|20|t=8 p|30|t=9",
            "{in_table:?}"
        );
    }
    assert_eq!(
        matched(["x", "Ab", "aB"], ["x", "ab", "z"]).unwrap(),
        "p|10|t=7"
    );
    assert_eq!(
        matched(["a", "b", "blank_c"], ["a", "b", "c"]).unwrap(),
        "p|10|t=7 p|20|t=8"
    );
}
