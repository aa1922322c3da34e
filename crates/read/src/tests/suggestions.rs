//! Proposing the columns.

use super::*;

/// Four subjects at three times, with `row` for the rest of each line.
fn study(header: &str, row: impl Fn(usize, usize) -> String) -> String {
    let rows = (0..12).map(|at| row(at / 3, at % 3));
    [header.to_owned()]
        .into_iter()
        .chain(rows)
        .collect::<Vec<_>>()
        .join("\n")
}

fn suggested(files: &[(&str, &str)]) -> String {
    let files: Vec<_> = files
        .iter()
        .map(|(name, text)| (*name, text.as_bytes()))
        .collect();
    let mut preview = Preview::default();
    let refusal = previewed(&files, "", Limits::DEFAULT, Some(&mut preview))
        .err()
        .unwrap();
    let suggestion = preview.suggestion.unwrap();
    assert!(refusal.detail.ends_with(&suggestion.curl), "{refusal}");
    let mut options = form_urlencoded::Serializer::new(String::new());
    options.extend_pairs(
        suggestion
            .options
            .iter()
            .map(|option| (option.name, &option.value)),
    );
    upload_within(&files, &options.finish(), Limits::DEFAULT).unwrap();
    suggestion.curl
}

#[test]
fn a_refusal_ends_with_options_that_work() {
    let long = study("qty,price,what,when,who", |i, j| {
        format!(
            "{},1.{i}{j},item{},2024-0{}-20,h{i}",
            i + j,
            (i * 2 + j) % 5,
            j + 1
        )
    });
    assert_eq!(
        suggested(&[("table", &long.replace("what", "product"))]),
        "-F mode1=who -F mode2=when -F token=product -F count=qty"
    );
    let prose = study("year,author,body", |i, j| {
        format!("{},a{i},ships and harbours {i} {j}", 2000 + j)
    });
    assert_eq!(
        suggested(&[("table", &prose)]),
        "-F mode1=author -F mode2=year -F text=body"
    );
    let wide = study("Visit name,Patient,Ab,Cd,Ef", |i, j| {
        format!("week {j},P{i},{i},{j},7")
    });
    assert_eq!(
        suggested(&[("table", &wide)]),
        "-F mode1=Patient -F 'mode2=Visit name'"
    );
    let years = "country,crop,2019,2020,2021\nAO,oats,1,2,3\nBW,rye,4,5,6\nAO,rye,1,1,1\n";
    assert_eq!(
        suggested(&[("table", years)]),
        "-F mode1=country -F mode2_in=columns -F token=crop"
    );
}

#[test]
fn metadata_gives_the_modes_with_a_site_if_samples_need_one() {
    let sheet = study("id,arm,subject,site,day", |i, j| {
        format!(
            "s{i}{j},{},p{},{},{j}",
            i / 2,
            i / 2,
            ["gut", "skin"][i % 2]
        )
    });
    let long = study("id,taxon,reads", |i, j| {
        format!("s{i}{j},a,1\ns{i}{j},b,{j}")
    });
    assert_eq!(
        suggested(&[("table", &long), ("metadata", &sheet)]),
        "-F mode1=subject -F mode1=site -F mode2=day -F token=taxon -F count=reads"
    );
    assert_refused(
        with_sheet(&long, &sheet, MODES),
        Fault::Ambiguous,
        &["-F token=taxon"],
    );
}

#[test]
fn neither_an_id_nor_a_piece_of_a_date_is_taken_for_the_time() {
    let dated = study("subject,Year,Month,Day,DaysSinceStart,Ab,Cd,Ef", |i, j| {
        format!("p{i},2008,{},{},{},1,2,{i}", j + 1, 9 - j, 30 * j + i)
    });
    assert_eq!(
        suggested(&[("table", &dated)]),
        "-F mode1=subject -F mode2=DaysSinceStart -F ignore=Year -F ignore=Month -F ignore=Day"
    );

    let timeless = study("sample,site,Ab,Cd,Ef", |i, j| {
        format!("s{i}-{j},site{i},1,2,{j}")
    });
    let mut preview = Preview::default();
    previewed(
        &[("table", timeless.as_bytes())],
        "",
        Limits::DEFAULT,
        Some(&mut preview),
    )
    .err()
    .unwrap();
    assert!(preview.suggestion.is_none());
}

#[test]
fn a_sender_and_a_receiver_are_both_kept() {
    let letters = study("sender,receiver,year,word,count", |i, j| {
        let row =
            |other: usize| format!("p{i},p{},{},w{j}x,{}", (i + other) % 4, 2000 + j, i + j + 1);
        format!("{}\n{}", row(1), row(2))
    });
    assert_eq!(
        suggested(&[("table", &letters)]),
        "-F mode1=sender -F mode1=receiver -F mode2=year -F token=word -F count=count"
    );
}

#[test]
fn metadata_of_the_subjects_leaves_the_modes_to_the_table() {
    let long = study("subject,day,genus,reads", |i, j| {
        format!("p{i},{j},a,1\np{i},{j},b,{j}")
    });
    let subjects = "subject,arm,age\np0,x,34\np1,y,51\np2,y,46\np3,x,29\n";
    assert_eq!(
        suggested(&[("table", &long), ("metadata", subjects)]),
        "-F mode1=subject -F mode2=day -F token=genus -F count=reads"
    );
}

#[test]
fn files_are_told_apart_whatever_their_names_and_sizes() {
    let counts = study("id,Ab,Cd,Ef", |i, j| format!("s{i}{j},{i},{j},0"));
    let sheet = study("id,subject,day", |i, j| format!("s{i}{j},p{i},{j}"));
    let acids = study("id,u,v,w,x", |i, j| {
        format!("s{i}{j},1{i}0.5,-{j}.25,3.125,9{j}1.5")
    });
    let lineages = "id,lineage\nAb,k__B;g__A\nCd,k__B;g__C\nEf,k__B;g__E\n";
    let sorted = |files: &[(&str, &str)]| {
        let files: Vec<_> = files
            .iter()
            .map(|(name, text)| (*name, text.as_bytes()))
            .collect();
        let upload = Upload::of_bytes(&files, Options::default()).unwrap();
        let sorted = sort_files(&upload.files, &Limits::DEFAULT).unwrap();
        Vec::from_iter(sorted.iter().map(|file| file.field.unwrap_or("none"))).join(" ")
    };
    let all = [
        ("file:counts.csv", &acids[..]),
        ("file:metadata.csv", lineages),
        ("file:taxonomy.csv", &sheet),
        ("file:metaphlan.csv", &counts),
    ];
    assert_eq!(sorted(&all), "measurements taxonomy metadata table");
    assert_eq!(
        sorted(&[("file:empty.csv", ""), all[2], all[3]]),
        "none metadata table"
    );
    assert_eq!(sorted(&[all[2], all[3], all[2]]), "none table metadata");
    assert_eq!(sorted(&[("table:acids.csv", &acids), all[3]]), "table none");
}
