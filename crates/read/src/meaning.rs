//! What the name of a column or a label suggests. That is grounds for a proposal or a refusal, and
//! by itself never for changing the data.

use crate::names::{lists, words_of};

pub const SUBJECTS: &str = "subject subj patient participant individual person host donor \
     volunteer child infant mouse animal studyid pid household customer user author speaker \
     president country shop store account";
pub const TIMES: &str = "time timepoint day days week weeks month months year years visit quarter \
     period jahr tag woche monat";
/// These speak less surely for a time.
pub const OCCASIONS: &str = "date timestamp created wave phase stage status season session hour";
pub const TOKENS: &str = "token taxon taxa species genus otu asv feature gene word term lemma \
     product item sku description category genre event indicator artikel";
pub const COUNTS: &str =
    "count counts n value quantity qty abundance reads freq frequency units menge anzahl";
/// Numbers in a table of events that count nothing.
pub const NO_COUNTS: &str = "order invoice receipt transaction basket ticket price rating zip date \
     timestamp epoch taxid position latitude longitude";
const TEXTS: &str = "text body content review speech abstract message comment tweet post document";

/// A measure's name has one of these words.
const MEASURES: &str = "age bmi weight height sex gender ph temperature dose depth reads library \
     libsize seqs sequences coverage batch run lane plate cage replicate day days week weeks month \
     months year years visit time timepoint date datum latitude longitude shannon simpson chao \
     richness evenness calprotectin mean average median index alter gewicht edad peso âge poids";
/// Its other words are among these.
const QUALIFIERS: &str = "host body subject patient sample seq sequencing read raw total filtered \
     size count counts n num number no nr of at in on since per life birth sampling study \
     collection baseline kg g cm m c mg y yr yrs diversity";

const TOTALS: &str = "total totals subtotal sum gesamt gesamtergebnis insgesamt totale totaal \
     итого всего 合计 总计 合計 総計 합계";
/// Words that name nothing, as in `Grand Total`.
const FILLERS: &str = "grand row column of all count counts reads result général general";
/// For a total, but also the names of places, people or groups.
const WHOLES: &str = "all overall both world summe somme suma soma summa alle tous todos razem \
     celkem toplam yhteensä összesen ukupno";

/// Of a column that says what kind of sample or assay each row is, without spaces.
const KIND_NAMES: &str = "site bodysite samplesite samplingsite bodyhabitat habitat tissue \
     tissuetype organ compartment niche sampletype specimentype assay assaytype modality omics \
     molecule amplicon datatype librarystrategy";
/// Values of such a column, likewise.
const KINDS: &str = "gut stool feces faeces fecal faecal cecum colon ileum rectum biopsy tongue \
     saliva oral plaque skin nasal nose throat lung sputum vagina vaginal blood plasma serum urine \
     leaf root soil rhizosphere dna rna cdna protein metagenome metatranscriptome geneexpression \
     antibodycapture crisprguidecapture multiplexingcapture peaks gex adt atac";

/// Whether a name has any word of the `list`.
pub fn is_named(name: &str, list: &str) -> bool {
    words_of(name).iter().any(|word| lists(list, word))
}

/// Such as `age` or `read_depth`.
pub fn names_a_measure(name: &str) -> bool {
    // No measure is numbered, as the samples `day1` and `day2` are.
    let words = words_of(name);
    let is_of_seurat = ["nCount_", "nFeature_", "percent.mt"]
        .iter()
        .any(|start| name.starts_with(start));
    is_of_seurat
        || (!name.ends_with(|c: char| c.is_ascii_digit()) || words == ["chao"])
            && words.iter().any(|word| lists(MEASURES, word))
            && words
                .iter()
                .all(|word| lists(MEASURES, word) || lists(QUALIFIERS, word))
}

/// Such as `id`, `SampleID` or `Item Code`.
pub fn names_ids(name: &str) -> bool {
    let words = words_of(name);
    name.ends_with(char::is_alphabetic)
        && (words == ["sample"]
            || words
                .last()
                .is_some_and(|last| lists("id sampleid code", last)))
}

/// Such as `order_id`, `price` or `age`, but not `weight`.
pub fn names_no_count(name: &str) -> bool {
    names_ids(name)
        || is_named(name, NO_COUNTS)
        || (names_a_measure(name) && !is_named(name, "seqs sequences weight depth coverage days"))
}

/// Such as `Total` or `Dairy Total`, but also `Total Wine`.
pub fn names_a_total(label: &str) -> bool {
    is_named(label, TOTALS)
}

/// Such as `Total`, `All` or `Grand Total`, with no word for anything else.
pub fn names_a_whole(label: &str) -> bool {
    let words = words_of(label);
    let is_whole = |word: &String| lists(TOTALS, word) || lists(WHOLES, word);
    words.iter().any(is_whole)
        && words
            .iter()
            .all(|word| is_whole(word) || lists(FILLERS, word))
}

/// Whether a column with these different `values` tells body sites, assays or the like apart.
pub fn tells_kinds(name: &str, values: &[&str]) -> bool {
    let is_in = |list: &str, text: &str| lists(list, &words_of(text).concat());
    let known = values.iter().filter(|value| is_in(KINDS, value)).count();
    values.len() > 1 && (is_in(KIND_NAMES, name) || 2 * known >= values.len())
}

/// Whether it could tell replicates apart, as `run` or `plate` does, or `A` and `B`, or `rep1`.
pub fn tells_replicates(name: &str, values: &[&str]) -> bool {
    const REPLICATES: &str = "replicate rep repeat duplicate run lane plate well batch barcode \
         tube id date time extraction library index kit flowcell aliquot note notes comment";
    let is_code = |value: &&str| value.chars().count() == 1 || value.contains(char::is_numeric);
    is_named(name, REPLICATES) || values.iter().all(is_code)
}

/// Whether it could be a word of a text, or a run of them.
pub fn is_plain_word(label: &str) -> bool {
    label.chars().all(|c| c.is_lowercase() || " '".contains(c))
}

/// Whether the names are the words of some texts, among which "age" is one more.
pub fn is_vocabulary<'a>(names: impl ExactSizeIterator<Item = &'a str>) -> bool {
    let all = names.len();
    5 * names.filter(|name| is_plain_word(name)).count() > 4 * all
}

/// Whether the values are texts, and not names of a few words.
pub fn is_prose<'a>(name: &str, values: impl Iterator<Item = &'a str>) -> bool {
    let lengths: Vec<usize> = values
        .filter(|text| !text.is_empty())
        .map(word_count)
        .collect();
    let has_name = is_named(name, TEXTS);
    let least = if has_name { 2 } else { 12 };
    !lengths.is_empty() && lengths.iter().sum::<usize>() >= least * lengths.len()
}

/// A rough count, in which a lineage is one word.
fn word_count(text: &str) -> usize {
    if text.matches([';', '|']).count() >= 3 && !text.contains(". ") {
        return 1;
    }
    // Thai and the scripts after it in Unicode mostly have no spaces.
    let unspaced = text.chars().filter(|&c| c >= '\u{e00}').count();
    text.split_whitespace().count().max(unspaced / 2)
}
