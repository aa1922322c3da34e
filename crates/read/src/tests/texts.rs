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
    assert!(labels(&as_english, 2).contains(&"und") && codes(&as_english) == ["assumed_language"]);
    assert!(
        read("salsa paella tortilla gazpacho chorizo tapas sangria", "")
            .unwrap()
            .warnings
            .is_empty()
    );
}
