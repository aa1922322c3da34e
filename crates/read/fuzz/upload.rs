//! An input is a line of options, then the table, the metadata and the taxonomy with a line `%%`
//! between them. The content picks the parser, so each folder of `seeds` aims this at a different
//! one.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((query, mut rest)) = split(input, b"\n") else {
        return;
    };
    let mut files = Vec::new();
    for field in ["table", "metadata", "taxonomy"] {
        let Some((file, others)) = split(rest, b"%%\n") else {
            files.push((field, rest));
            break;
        };
        files.push((field, file));
        rest = others;
    }
    tensor_topics_read::fuzz::upload(&files, &String::from_utf8_lossy(query));
});

fn split<'a>(bytes: &'a [u8], separator: &[u8]) -> Option<(&'a [u8], &'a [u8])> {
    let at = bytes
        .windows(separator.len())
        .position(|window| window == separator)?;
    Some((&bytes[..at], &bytes[at + separator.len()..]))
}
