//! Text in any encoding to UTF-8 without a byte-order mark.

use std::io::{BufRead, BufReader, BufWriter, Read, Write};

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use engine::phrase::quoted;
use engine::warning::WarningCode;

use crate::Reading;
use crate::error::{Fault, Result};
use crate::source::Source;

const BUFFER: usize = 1 << 16;

/// The file itself if it is plain UTF-8, or else a converted copy; and the name of its encoding.
pub fn to_utf8(source: Source, reading: &mut Reading) -> Result<(Source, String)> {
    let head = source.head(4096)?;
    let marked = Encoding::for_bom(&head).map(|(encoding, _)| encoding);
    let is_utf32 = head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff");
    let known = marked.or_else(|| unmarked_utf16(&head));
    if is_utf32 || (known.is_none() && head.contains(&0)) {
        let detail = "this is neither text in UTF-8, UTF-16 or a code page, nor a known binary \
             format: save it as CSV";
        return Err(Fault::UnsupportedFormat.because(detail).at(source.field));
    }
    let declared = reading
        .options
        .encoding
        .as_deref()
        .map(by_name)
        .transpose()?;
    let encoding = match known {
        Some(encoding) => encoding,
        None => match survey(&source)? {
            // Text in a code page is almost never valid UTF-8 too, so `encoding` can be meant for
            // the other file of the upload.
            Survey {
                invalid_at: None, ..
            } if declared.is_none_or(Encoding::is_ascii_compatible) => {
                return Ok((source, UTF_8.name().to_lowercase()));
            }
            found => declared.map_or_else(|| assume_code_page(&source, found, reading), Ok)?,
        },
    };
    Ok((
        transcode(&source, encoding)?,
        encoding.name().to_lowercase(),
    ))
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

/// Tables are mostly ASCII, which in UTF-16 has a zero in every other byte.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let zeros = |parity: usize| {
        head.iter()
            .skip(parity)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    let is_typical =
        |high: usize| zeros(high) * 4 > head.len() && zeros(1 - high) * 50 < head.len();
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(high, _)| is_typical(high))
        .map(|(_, encoding)| encoding)
}

/// What the bytes outside ASCII look like.
#[derive(Default)]
struct Survey {
    invalid_at: Option<u64>,
    /// How many are valid UTF-8, how many are not, and how many follow two others.
    valid: usize,
    invalid: usize,
    in_runs: usize,
}

fn survey(source: &Source) -> Result<Survey> {
    let mut file = source.open()?;
    let mut buffer = Vec::new();
    let mut offset = 0;
    let mut found = Survey::default();
    loop {
        let is_last = Read::by_ref(&mut file)
            .take(BUFFER as u64)
            .read_to_end(&mut buffer)?
            == 0;
        // The last character may be cut short, so it waits for the next read.
        let last_start = buffer
            .iter()
            .rev()
            .take(4)
            .position(|byte| byte & 0xc0 != 0x80)
            .map_or(0, |back| back + 1);
        let bytes = &buffer[..buffer.len() - if is_last { 0 } else { last_start }];
        if !bytes.is_ascii() {
            found.in_runs += bytes
                .windows(3)
                .filter(|run| run.iter().all(|byte| !byte.is_ascii()))
                .count();
            for chunk in bytes.utf8_chunks() {
                found.valid += chunk
                    .valid()
                    .bytes()
                    .filter(|byte| !byte.is_ascii())
                    .count();
                found.invalid += chunk.invalid().len();
                if !chunk.invalid().is_empty() {
                    found
                        .invalid_at
                        .get_or_insert(offset + chunk.valid().len() as u64);
                }
            }
        }
        if is_last {
            return Ok(found);
        }
        offset += bytes.len() as u64;
        buffer.drain(..bytes.len());
    }
}

/// Western text has accents here and there. Runs of high bytes are another script, and much valid
/// UTF-8 is a file of mixed encodings.
fn assume_code_page(
    source: &Source,
    survey: Survey,
    reading: &mut Reading,
) -> Result<&'static Encoding> {
    let place = source.place(survey.invalid_at.unwrap_or(0));
    if survey.valid >= survey.invalid || 4 * survey.in_runs > survey.valid + survey.invalid {
        let detail = "this is not UTF-8, and the file does not look like windows-1252: save it as \
             UTF-8, or set `encoding`";
        return Err(Fault::Ambiguous.because(detail).at(place));
    }
    let detail = format!(
        "{place} is not UTF-8, so the file was read as windows-1252: set `encoding` if labels \
         look wrong"
    );
    reading.warn(WarningCode::AssumedEncoding, detail);
    Ok(WINDOWS_1252)
}

fn transcode(source: &Source, encoding: &'static Encoding) -> Result<Source> {
    let (copy, file) = source.sibling()?;
    let mut input = BufReader::with_capacity(BUFFER, source.open()?);
    let mut output = BufWriter::new(file);
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let mut text = vec![0; 4 * BUFFER];
    loop {
        let bytes = input.fill_buf()?;
        let is_last = bytes.is_empty();
        let (result, read, written) =
            decoder.decode_to_utf8_without_replacement(bytes, &mut text, is_last);
        input.consume(read);
        output.write_all(&text[..written])?;
        if let DecoderResult::Malformed(..) = result {
            output.flush()?;
            let detail = format!(
                "this is not valid {}: save the file again as UTF-8",
                encoding.name()
            );
            return Err(Fault::Content.because(detail).at(copy.place(u64::MAX)));
        }
        if is_last {
            output.flush()?;
            return Ok(copy);
        }
    }
}
