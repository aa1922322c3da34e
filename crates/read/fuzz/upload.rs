//! An input is a line of options, then the table, the metadata and the taxonomy with a line `%%`
//! between them. A line such as `@table:a.txt` at the top of a file gives it another field and a
//! name. The content picks the parser, so each folder of `seeds` aims this at a different one.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((query, rest)) = split(input, b"\n") else {
        return;
    };
    let mut rest = Some(rest);
    let mut fields = ["table", "metadata", "taxonomy"].into_iter();
    let mut files = Vec::new();
    while let Some(bytes) = rest.take() {
        let file = split(bytes, b"%%\n").map_or(bytes, |(file, others)| {
            rest = Some(others);
            file
        });
        let named = file.strip_prefix(b"@").and_then(|file| split(file, b"\n"));
        files.push(match named {
            Some((name, file)) => (str::from_utf8(name).unwrap_or_default(), file),
            None => (fields.next().unwrap_or_default(), file),
        });
    }
    tensor_topics_read::fuzz::upload(&files, &String::from_utf8_lossy(query));
});

fn split<'a>(bytes: &'a [u8], separator: &[u8]) -> Option<(&'a [u8], &'a [u8])> {
    let at = bytes
        .windows(separator.len())
        .position(|window| window == separator)?;
    Some((&bytes[..at], &bytes[at + separator.len()..]))
}
