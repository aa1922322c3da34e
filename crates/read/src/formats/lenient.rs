//! JSON as Python and mothur write it, with a bare `NaN` or a Windows path.

use std::fs::File;
use std::io::{self, BufReader, Read};

use crate::source::Source;

const CHUNK: usize = 1 << 16;
/// What stands outside strings, and the JSON for it.
const WORDS: [(&str, &str); 3] = [
    ("NaN", "null"),
    ("Infinity", "\"Infinity\""),
    ("-Infinity", "\"-Infinity\""),
];
/// The longest of those, and of the escapes.
const LOOKAHEAD: usize = 9;

/// Gives strict JSON.
pub struct Lenient {
    file: File,
    /// Read, but too near the end of a chunk to be judged.
    pending: Vec<u8>,
    mended: io::Cursor<Vec<u8>>,
    is_in_string: bool,
}

impl Lenient {
    pub fn open(source: &Source) -> io::Result<BufReader<Self>> {
        let lenient = Self {
            file: source.open()?,
            pending: Vec::new(),
            mended: io::Cursor::default(),
            is_in_string: false,
        };
        Ok(BufReader::with_capacity(CHUNK, lenient))
    }

    fn mend_next_chunk(&mut self) -> io::Result<()> {
        let is_last = (&self.file)
            .take(CHUNK as u64)
            .read_to_end(&mut self.pending)?
            < CHUNK;
        let mut mended = Vec::with_capacity(self.pending.len());
        let mut rest = &self.pending[..];
        while rest.len() > if is_last { 0 } else { LOOKAHEAD } {
            let (length, text) = match (rest, self.is_in_string) {
                (
                    [
                        b'\\',
                        b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't',
                        ..,
                    ],
                    true,
                ) => (2, &rest[..2]),
                ([b'\\', b'u', code @ ..], true)
                    if code.iter().take(4).all(u8::is_ascii_hexdigit) =>
                {
                    (2, &rest[..2])
                }
                ([b'\\', ..], true) => (1, &b"\\\\"[..]),
                ([b'N' | b'I' | b'-', ..], false) => {
                    let word = WORDS
                        .iter()
                        .find(|(word, _)| rest.starts_with(word.as_bytes()));
                    word.map_or((1, &rest[..1]), |(word, json)| {
                        (word.len(), json.as_bytes())
                    })
                }
                _ => (1, &rest[..1]),
            };
            self.is_in_string ^= rest[0] == b'"';
            mended.extend_from_slice(text);
            rest = &rest[length..];
        }
        self.pending = rest.to_vec();
        self.mended = io::Cursor::new(mended);
        Ok(())
    }
}

impl Read for Lenient {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.mended.position() == self.mended.get_ref().len() as u64 {
            self.mend_next_chunk()?;
        }
        self.mended.read(buffer)
    }
}
