//! Raw text.

use super::*;

fn read(text: &str, options: &str) -> Result<Parsed> {
    upload(
        format!("a,b,text\np,1,\"{}\"\n", text.replace('"', "\"\"")),
        &format!("text=text&{options}"),
    )
}

#[test]
fn each_text_gives_its_tokens() {
    for (text, options, expected) in [
        (
            "mail bob@example.org or www.example.org/page today",
            "",
            "mail|today",
        ),
        (
            "<!-- note --><style>p {color: red}</style><h2 id=top>caf&eacute;</h2>",
            "",
            "café",
        ),
        (
            "see WWW.Example.NL, bit.ly/3xYz or example.com, then stop.Start",
            "",
            "see|stop.start",
        ),
        ("if xx <yy and zz> ww", "", "ww|xx|yy|zz"),
        ("<br>text", "clean_text=false", "br|text"),
        (
            "well-\nknown; well, known; har-\nbour",
            "",
            "harbour|known|well",
        ),
        (
            "develop- ment, development, pre- and post-war",
            "",
            "development|post|pre|war",
        ),
        ("dell'acqua aujourd'hui", "language=it", "acqua|aujourd'hui"),
        ("İzmir'de", "language=tr", "izmir"),
        ("İzmir", "", "izmir"),
        ("東京で寿司を食べる", "language=ja", "寿司|東京|食べる"),
        (
            "政府https://a.example/x，教育wang@a.example经济",
            "language=zh",
            "政府|教育|经济",
        ),
        ("ดื่มน้ำ", "language=none", "ดื่ม|น้ำ"),
        (
            "red boats, blue sea of ice",
            "ngrams=2&stem=true",
            "blue|blue sea|boat|ice|red|red boat|sea",
        ),
        ("aa bb cc", "ngrams=3", "aa|aa bb|aa bb cc|bb|bb cc|cc"),
    ] {
        assert_eq!(labels(&read(text, options).unwrap(), 2).join("|"), expected);
    }
    assert_refused(
        read("x", "language=th&stem=true"),
        Fault::Option,
        &["no stemmer"],
    );
}

#[test]
fn the_language_is_found_unless_it_is_given() {
    let german =
        "Der Hafen ist im Winter leer, und die Schiffe warten auf das Ende der langen Nacht.";
    let found = read(german, "").unwrap();
    assert!(
        !labels(&found, 2).contains(&"und") && found.warnings[0].detail.contains("`language=de`")
    );
    let as_english = read(german, "language=en").unwrap();
    assert!(labels(&as_english, 2).contains(&"und") && as_english.warnings.is_empty());
    assert!(
        read("salsa paella tortilla gazpacho chorizo tapas sangria", "")
            .unwrap()
            .warnings
            .is_empty()
    );
}

#[test]
fn each_text_loses_the_stop_words_of_its_own_language() {
    let table = "a,b,text\n\
         p,1,Der Hafen war im Winter leer und die Schiffe warten auf das Ende der langen Nacht\n\
         q,1,The war was over and the ships were waiting in the harbour for the end of the night\n";
    let words = entries(&upload(table, "text=text").unwrap());
    assert!(
        words.contains("q|1|war=1") && words.contains("p|1|hafen=1"),
        "{words}"
    );
    assert!(
        !["p|1|war=", "|und=", "|the="]
            .iter()
            .any(|word| words.contains(word)),
        "{words}"
    );
}

#[test]
fn common_words_stay_and_what_was_dropped_or_summed_is_named() {
    let rows: String = (0..60)
        .map(|at| format!("p{at},1,peace climate\n"))
        .collect();
    let found = upload(
        format!("a,b,text\n{rows}p0,1,abacus zebra zebra\n"),
        "text=text",
    )
    .unwrap();
    assert_eq!(labels(&found, 2), ["climate", "peace"]);
    let [summed, dropped] = &found.warnings[..] else {
        panic!("{:?}", found.warnings)
    };
    assert!(
        summed
            .detail
            .contains("2 documents into 1 sample: `samples=separate`"),
        "{summed:?}"
    );
    assert!(dropped.detail.ends_with("'zebra', 'abacus'"), "{dropped:?}");
}
