//! Ranks, and tables that list several.

use super::*;

fn with_options(rows: &str, options: &str) -> Result<Parsed> {
    with_sheet(
        format!("clade\ts1\n{rows}"),
        "id,subject,day\ns1,p,1\n",
        &format!("{MODES}&{options}"),
    )
}

fn of_one_sample(rows: &str, options: &str) -> Parsed {
    with_options(rows, options).unwrap()
}

fn tokens(rows: &str, options: &str) -> String {
    entries(&of_one_sample(rows, options)).replace("p|1|", "")
}

#[test]
fn a_stack_keeps_every_read_once() {
    let kraken = "d__B\t100\nd__B|g__G\t70\nd__B|g__G|s__a\t50\nd__B|s__b\t10\n";
    assert_eq!(
        tokens(kraken, ""),
        "d__B|g__G|s__a=50 d__B|g__G|unclassified=20 d__B|s__b=10 d__B|unclassified=20"
    );
    assert_eq!(
        tokens(kraken, "taxonomy_rank=genus"),
        "d__B|g__G=70 d__B|unclassified=30"
    );
    assert_eq!(of_one_sample(kraken, "stacked=false").tensor.total(), 230.0);
    let goods = "Food\t731\nFood > Milk\t420\nFood > Tea\t311\nFood > Tea > Green\t311\nSoap\t9\n";
    assert_eq!(
        tokens(goods, ""),
        "Food > Milk=420 Food > Tea > Green=311 Soap=9"
    );
}

#[test]
fn short_lineages_with_reads_of_their_own_are_no_stack() {
    for separator in [";", "|"] {
        let rows = "k__B\t4\nk__B;p__F\t30\nk__B;p__F;g__G\t500\n".replace(';', separator);
        assert_eq!(of_one_sample(&rows, "").tensor.total(), 534.0);
    }
    let doubtful = "B\t9\nB;F\t4\n";
    assert_refused(
        with_options(doubtful, ""),
        Fault::Ambiguous,
        &["`stacked=true`"],
    );
    assert_eq!(tokens(doubtful, "stacked=true"), "B;F=4 B;unclassified=5");
}

#[test]
fn ranks_are_counted_from_the_family_or_named() {
    let ncbi = "cellular organisms;Bacteria;Terrabacteria group;Bacillota;Bacilli;Bacillales;\
         Bacillaceae;Bacillus\t1\nEukaryota;Opisthokonta;Fungi;Dikarya;Ascomycota;Eurotiomycetes;\
         Eurotiomycetidae;Eurotiales;Aspergillaceae;Penicillium\t2\n";
    assert_eq!(
        tokens(ncbi, "taxonomy_rank=genus"),
        "Bacillus=1 Penicillium=2"
    );
    assert_refused(
        with_options(ncbi, "taxonomy_rank=phylum"),
        Fault::Ambiguous,
        &["`taxonomy_levels=kingdom,other,"],
    );
    assert_eq!(
        tokens(
            "E;S;P;C\t1\nE;S;Q;D\t2\n",
            "taxonomy_rank=phylum&taxonomy_levels=kingdom,supergroup,phylum"
        ),
        "P=1 Q=2"
    );
}

#[test]
fn a_long_table_can_have_a_column_for_each_rank() {
    let table =
        "s,d,otu,n,Family,Genus\np,1,o1,1,F,G\np,1,o2,2,F,NA\np,1,o3,4,E,NA\np,1,o4,8,F,G\n";
    for token in ["otu", "Genus"] {
        let found = upload(
            table,
            &format!("mode1=s&mode2=d&count=n&token={token}&taxonomy_rank=genus"),
        )
        .unwrap();
        assert_eq!(
            entries(&found),
            "p|1|G=9 p|1|unclassified E=4 p|1|unclassified F=2"
        );
    }
}

#[test]
fn shares_stay_shares_when_tokens_are_dropped() {
    let found = of_one_sample("a\t0.25\nb\t0.25\nChloroplast\t0.5\n", "drop_tokens=chloro");
    assert_eq!(
        (entries(&found).as_str(), found.tensor.values_are()),
        ("p|1|a=0.5 p|1|b=0.5", ValuesAre::Proportions)
    );
}

#[test]
fn other_names_no_genus_so_each_family_keeps_its_own() {
    let rows = "k__B;p__F;c__C;o__O;f__X;Other\t4\nk__B;p__F;c__C;o__O;f__Y;Other\t9\n\
                k__B;p__F;c__C;o__O;f__Y;g__\t2\n";
    let found = of_one_sample(rows, "taxonomy_rank=genus");
    let counts: Vec<f64> = found.tensor.entries().map(|(_, count)| count).collect();
    assert_eq!(counts, [4.0, 11.0], "{}", entries(&found));
}
