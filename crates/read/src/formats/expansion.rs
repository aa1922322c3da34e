//! Converted copies of a file.

use std::io::{self, Write};

use crate::error::Result;
use crate::limits::Limits;
use crate::source::Source;

/// A scratch file that a packed or binary one is expanded into, up to the limit on that.
pub struct Expansion<'a> {
    copy: Source,
    file: io::BufWriter<std::fs::File>,
    bytes: u64,
    limits: &'a Limits,
}

impl<'a> Expansion<'a> {
    pub fn of(source: &Source, limits: &'a Limits) -> Result<Self> {
        let (copy, file) = source.sibling()?;
        Ok(Self {
            copy,
            file: io::BufWriter::with_capacity(1 << 16, file),
            bytes: 0,
            limits,
        })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.bytes += bytes.len() as u64;
        self.limits.check_expanded_bytes(self.bytes)?;
        Ok(self.file.write_all(bytes)?)
    }

    /// As CSV with every field quoted, which needs no thought about what a field holds.
    pub fn write_row<T: AsRef<str>>(&mut self, fields: impl IntoIterator<Item = T>) -> Result<()> {
        let mut opening = &b"\""[..];
        for field in fields {
            self.write(std::mem::replace(&mut opening, b",\""))?;
            for (number, piece) in field.as_ref().split('"').enumerate() {
                self.write(if number == 0 { b"" } else { b"\"\"" })?;
                self.write(piece.as_bytes())?;
            }
            self.write(b"\"")?;
        }
        self.write(b"\n")
    }

    pub fn finish(mut self) -> Result<Source> {
        self.file.flush()?;
        Ok(self.copy)
    }
}
