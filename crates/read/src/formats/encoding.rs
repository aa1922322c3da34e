//! Text in any encoding to UTF-8 without a byte-order mark.

use std::collections::BTreeSet;
use std::io::{self, BufRead, BufReader, BufWriter, Write};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, UTF_8, WINDOWS_1252};
use engine::phrase::quoted;
use engine::warning::WarningCode;

use crate::error::{Fault, Result};
use crate::reading::Reading;
use crate::source::Source;

const BUFFER: usize = 1 << 16;

/// Distinct bytes outside ASCII. The detector favours letters, so from fewer it makes `Ł10` of
/// `£10`, and a Chinese character of `µm`.
const LEAST_EVIDENCE: usize = 4;

/// The file itself if it is plain UTF-8, or else a converted copy; and the name of its encoding.
pub fn to_utf8(source: Source, reading: &mut Reading) -> Result<(Source, String)> {
    let declared = reading
        .options
        .encoding
        .as_deref()
        .map(by_name)
        .transpose()?;
    let encoding = match Encoding::for_bom(&source.head(3)?) {
        Some((marked, _)) => marked,
        // The option can be meant for another file of the upload.
        None if is_text(&source)? && decode(&source, UTF_8, &mut io::sink())? => {
            return Ok((source, UTF_8.name().to_lowercase()));
        }
        None => declared.map_or_else(|| detect(&source, reading), Ok)?,
    };
    let (copy, file) = source.sibling()?;
    let is_valid = decode(&source, encoding, &mut BufWriter::new(file))?;
    if !is_text(&copy)? {
        let detail = "this is neither text nor a known binary format: save it as CSV, or if it is \
             UTF-16 without a byte-order mark, set `encoding=utf-16le` or `encoding=utf-16be`";
        return Err(Fault::UnsupportedFormat.because(detail).at(source.field));
    }
    if !is_valid {
        let name = encoding.name();
        let detail = format!("this is not valid {name}: set `encoding`, or save the file as UTF-8");
        return Err(Fault::Content.because(detail).at(copy.place(u64::MAX)));
    }
    Ok((copy, encoding.name().to_lowercase()))
}

fn is_text(source: &Source) -> io::Result<bool> {
    Ok(!source.head(4096)?.contains(&0))
}

fn by_name(name: &str) -> Result<&'static Encoding> {
    let lookup = |name: String| Encoding::for_label_no_replacement(name.as_bytes());
    lookup(name.to_owned())
        .or_else(|| lookup(name.replace('-', "")))
        .ok_or_else(|| {
            Fault::Option.because(format!(
                "`encoding`: {} is unknown: use a name such as windows-1252 or shift_jis",
                quoted(name)
            ))
        })
}

fn detect(source: &Source, reading: &mut Reading) -> Result<&'static Encoding> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let mut file = BufReader::with_capacity(BUFFER, source.open()?);
    // It is slow, and a megabyte from the first letter outside ASCII is plenty.
    let mut pieces = 0;
    let mut evidence = BTreeSet::new();
    while pieces < 16 {
        let bytes = file.fill_buf()?;
        let length = bytes.len();
        pieces += usize::from(detector.feed(bytes, length == 0));
        evidence.extend(bytes.iter().copied().filter(|byte| !byte.is_ascii()));
        file.consume(length);
        if length == 0 {
            break;
        }
    }
    let encoding = detector.guess(None, Utf8Detection::Deny);
    if encoding != WINDOWS_1252 && evidence.len() < LEAST_EVIDENCE {
        let detail = format!(
            "this is not UTF-8, and has too few special characters to tell its encoding: save it as \
             UTF-8, or set the one that it has, such as `encoding=windows-1252` (Western Europe and \
             the Americas) or `encoding={}`",
            encoding.name().to_lowercase()
        );
        return Err(Fault::Ambiguous.because(detail).at(source.field));
    }
    let detail = format!(
        "{} is not UTF-8, and was read as {}: `encoding` sets another",
        source.field,
        encoding.name()
    );
    reading.warn(WarningCode::AssumedEncoding, detail);
    Ok(encoding)
}

/// Writes the text as far as it is valid, and says whether all of it is.
fn decode(source: &Source, encoding: &'static Encoding, out: &mut dyn Write) -> io::Result<bool> {
    let mut file = BufReader::with_capacity(BUFFER, source.open()?);
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let mut text = vec![0; 4 * BUFFER];
    loop {
        let bytes = file.fill_buf()?;
        let is_last = bytes.is_empty();
        let (result, read, written) =
            decoder.decode_to_utf8_without_replacement(bytes, &mut text, is_last);
        file.consume(read);
        out.write_all(&text[..written])?;
        let is_valid = !matches!(result, DecoderResult::Malformed(..));
        if is_last || !is_valid {
            return out.flush().map(|()| is_valid);
        }
    }
}
