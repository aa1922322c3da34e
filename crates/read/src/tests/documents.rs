//! Samples that stay apart, corpora that lack an index, and depths from a column.

use engine::data::ValuesAre;

use super::*;

const POSTS: &str = "author,year,title,text\n\
    ann,2021,Sea,boats boats sail\nann,2020,Farm,cows graze\nann,2020,Barn,cows\nbob,2020,Port,boats\n";
const SHEET: &str = "id,who,day,reads,kit\na,ann,1,1000,x\nb,ann,1,200,y\nc,bob,2,50,x\n";

/// Each cell as its labels, its name if it has one, and its total.
fn cells(found: &Parsed) -> Vec<String> {
    let described = |(at, cell): (usize, &engine::data::Cell)| {
        let [first, second] = [0, 1].map(|axis| labels(found, axis)[cell.index(axis)]);
        let name = found.tensor.sample_name(at).unwrap_or("-");
        format!("{first} {second} {name} {:.0}", cell.length)
    };
    found
        .tensor
        .cells()
        .iter()
        .enumerate()
        .map(described)
        .collect()
}

#[test]
fn texts_keep_their_names_with_two_indexes_one_or_none() {
    for (options, expected) in [
        (
            "mode1=author&mode2=year",
            "ann 2020 - 3|ann 2021 - 3|bob 2020 - 1",
        ),
        (
            "mode1=author&mode2=year&samples=separate",
            "ann 2020 Barn 1|ann 2020 Farm 2|ann 2021 Sea 3|bob 2020 Port 1",
        ),
        (
            "mode1=author&mode2=year&samples=separate&mode2_order=2021,2020&min_cell_length=2",
            "ann 2021 Sea 3|ann 2020 Farm 2",
        ),
        (
            "mode1=author&mode2=year&samples=separate&top_tokens=1",
            "ann 2021 Sea 2|bob 2020 Port 1",
        ),
        (
            "mode1=author",
            "ann all Sea 3|ann all Barn 1|ann all Farm 2|bob all Port 1",
        ),
        ("mode1=author&samples=merged", "ann all - 6|bob all - 1"),
        (
            "mode2=year&sample_id=title",
            "Barn 2020 - 1|Farm 2020 - 2|Port 2020 - 1|Sea 2021 - 3",
        ),
        (
            "samples=separate&sample_id=author",
            "ann all - 6|bob all - 1",
        ),
    ] {
        let found = upload(POSTS, &format!("text=text&{options}")).unwrap();
        assert_eq!(cells(&found).join("|"), expected, "{options}");
    }
}

#[test]
fn one_column_of_texts_is_a_corpus() {
    for table in [
        "text\nboats sail far\n\"cows, sheep\"\n",
        "text\nboats sail far\ncows, sheep\n",
    ] {
        let found = upload(table, "text=text&language=none").unwrap();
        assert_eq!(cells(&found), ["row 1 all - 3", "row 2 all - 2"]);
        assert_eq!(found.tensor.modes()[0].name, "document");
    }
}

#[test]
fn samples_of_any_layout_stay_apart_with_their_covariates() {
    let options = "mode1=who&mode2=day&samples=separate";
    for found in [
        with_sheet("id,t1,t2\na,3,1\nb,2,0\nc,0,5\n", SHEET, options),
        upload(
            "id,who,day,kit,t1,t2\na,ann,1,x,3,1\nb,ann,1,y,2,0\nc,bob,2,x,0,5\n",
            &format!("{options}&sample_id=id"),
        ),
        upload(
            "id,who,day,kit,taxon,n\na,ann,1,x,t1,3\nb,ann,1,y,t1,2\nc,bob,2,x,t2,5\na,ann,1,x,t2,1\n",
            &format!("{options}&sample_id=id&token=taxon&count=n"),
        ),
    ] {
        let found = found.unwrap();
        assert_eq!(cells(&found), ["ann 1 a 4", "ann 1 b 2", "bob 2 c 5"]);
        assert_eq!(found.tensor.missing_cells(), 2);
        let kits = engine::analysis::associations::lookup::for_cells(
            ("covariate", "kit"),
            &found.tensor,
            &found.covariates,
        );
        assert_eq!(
            kits.unwrap(),
            ["x", "y", "x"].map(|kit| Some(kit.to_owned()))
        );
    }
}

#[test]
fn what_cannot_be_kept_apart_is_refused_with_the_remedy() {
    let options = "mode1=who&mode2=day&token=taxon&count=n&samples=separate";
    let table = "id,who,day,taxon,n\na,ann,1,t1,3\na,bob,1,t1,2\n";
    assert_refused(upload(table, options), Fault::Option, &["`sample_id`"]);
    assert_refused(
        upload(table, &format!("{options}&sample_id=id")),
        Fault::Content,
        &["line 3", "'a'"],
    );
    assert_refused(
        upload(POSTS, "text=text"),
        Fault::Option,
        &["`samples=separate`"],
    );
}

#[test]
fn proportions_take_their_depths_from_a_column() {
    let shares = "id,t1,t2\na,0.75,0.25\nb,1,0\nc,0.1,0.9\n";
    let options = "mode1=who&mode2=day&depth=reads";
    let own = "who,day,reads,t1,t2\nann,1,1000,75,25\nann,1,200,100,0\nbob,2,50,10.0,90\n";
    for found in [
        with_sheet(shares, SHEET, options),
        upload(
            own,
            &format!("{options}&values_are=proportions&samples_in=rows"),
        ),
    ] {
        let tensor = found.unwrap().tensor;
        assert_eq!(tensor.values_are(), ValuesAre::Counts);
        assert_eq!(tensor.values(), [950.0, 250.0, 5.0, 45.0]);
    }
    let fewer = with_sheet(shares, SHEET, &format!("{options}&ignore=t2")).unwrap();
    assert_eq!(fewer.tensor.values(), [950.0, 5.0]);
    let blank = SHEET.replace("200", "NA");
    assert_refused(
        with_sheet(shares, &blank, options),
        Fault::Content,
        &["'b'", "'NA'", "'reads'"],
    );
    assert_refused(
        with_sheet("id,t1,t2\na,3,1\nb,2,0\nc,0,5\n", SHEET, options),
        Fault::Option,
        &["proportions"],
    );
}
