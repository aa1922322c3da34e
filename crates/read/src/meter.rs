//! Counting the memory that one upload takes while it is read, so that it can be stopped in time.
//!
//! The size of a file says little of that. So each step that holds something whose size the file
//! decides counts it first, with what later steps will make of it.

use std::cell::Cell;
use std::io::{self, BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crate::error::{Fault, Result};

/// Asking for less at a time would be slow.
const LEAST_STEP: u64 = 64 << 10;

/// What a byte of a line or a record can come to, once that is split into fields or words.
pub const TEXT_WEIGHT: u64 = 12;

/// Without a limit by default.
#[derive(Clone, Default)]
pub struct Meter(Option<Arc<Account>>);

struct Account {
    /// Asked for so many more bytes.
    grant: Box<dyn Fn(u64) -> bool + Send + Sync>,
    granted: AtomicU64,
    used: AtomicU64,
    /// For each [`Peak`].
    peaks: [AtomicU64; 3],
    /// Some steps pass over errors, so a refusal is remembered.
    was_refused: AtomicBool,
}

/// Things of which only the largest counts, since one is gone before the next is made.
#[derive(Clone, Copy)]
pub enum Peak {
    /// The values on their way into a tensor.
    Entries,
    /// Labels that are made up for an array's indexes.
    Numbering,
    /// A line, a record, or one column of a file that is read by columns.
    Piece,
}

/// Memory that counts until this is dropped.
#[derive(Default)]
pub struct Held {
    meter: Meter,
    bytes: u64,
}

impl Meter {
    pub const UNLIMITED: Self = Self(None);

    /// `grant` is asked for more bytes as they are needed. It is never told of any that fall free.
    pub fn new(grant: impl Fn(u64) -> bool + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(Account {
            grant: Box::new(grant),
            granted: AtomicU64::new(0),
            used: AtomicU64::new(0),
            peaks: Default::default(),
            was_refused: AtomicBool::new(false),
        })))
    }

    /// One that grants so many bytes in all.
    pub fn up_to(bytes: u64) -> Self {
        let left = AtomicU64::new(bytes);
        Self::new(move |more| {
            left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(more))
                .is_ok()
        })
    }

    /// Makes the reading fail at its next step, from any thread.
    pub fn refuse_all(&self) {
        if let Some(account) = &self.0 {
            account.was_refused.store(true, Relaxed);
        }
    }

    /// Counts bytes until the reading ends.
    #[inline]
    pub(crate) fn add(&self, bytes: u64) -> Result<()> {
        let Some(account) = &self.0 else {
            return Ok(());
        };
        // One thread reads, so a plain store will do, and is far quicker.
        let used = account.used.load(Relaxed).saturating_add(bytes);
        account.used.store(used, Relaxed);
        if used > account.granted.load(Relaxed) {
            account.extend_to(used);
        }
        self.verdict()
    }

    #[inline]
    pub(crate) fn raise(&self, peak: Peak, bytes: u64) -> Result<()> {
        let Some(highest) = self.0.as_ref().map(|account| &account.peaks[peak as usize]) else {
            return Ok(());
        };
        let before = highest.load(Relaxed);
        highest.store(before.max(bytes), Relaxed);
        self.add(bytes.saturating_sub(before))
    }

    /// Fails if any memory was refused.
    #[inline]
    pub(crate) fn verdict(&self) -> Result<()> {
        match &self.0 {
            Some(account) if account.was_refused.load(Relaxed) => Err(account.refusal()),
            _ => Ok(()),
        }
    }

    /// For a file whose lines are each held whole.
    pub(crate) fn by_line<R: Read>(&self, file: R) -> BufReader<Watched<'_, R>> {
        let watched = Watched {
            file,
            meter: self,
            weight: TEXT_WEIGHT,
            piece: Piece::Line(0),
        };
        BufReader::with_capacity(1 << 16, watched)
    }

    /// The same for records, which take `weight` times their bytes. The caller
    /// sets `bytes` to 0 at the end of each.
    pub(crate) fn by_record<'a, R>(
        &'a self,
        file: R,
        weight: u64,
        bytes: &'a Cell<u64>,
    ) -> Watched<'a, R> {
        Watched {
            file,
            meter: self,
            weight,
            piece: Piece::Record(bytes),
        }
    }
}

impl Account {
    #[cold]
    fn extend_to(&self, used: u64) {
        let granted = self.granted.load(Relaxed);
        let step = (used - granted).max(LEAST_STEP).max(granted / 64);
        if !self.was_refused.load(Relaxed) && (self.grant)(step) {
            self.granted.store(granted + step, Relaxed);
        } else {
            self.was_refused.store(true, Relaxed);
        }
    }

    #[cold]
    fn refusal(&self) -> crate::ReadError {
        Fault::TooLarge.because(
            "reading this takes more memory than there is: send fewer rows or columns, or have \
             the limit raised (--memory-bytes, or that of the container)",
        )
    }
}

impl Held {
    #[inline]
    pub fn add(&mut self, bytes: u64, meter: &Meter) -> Result<()> {
        if self.bytes == 0 {
            self.meter = meter.clone();
        }
        self.bytes = self.bytes.saturating_add(bytes);
        meter.add(bytes)
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        if let Some(account) = &self.meter.0 {
            account.used.store(
                account.used.load(Relaxed).saturating_sub(self.bytes),
                Relaxed,
            );
        }
    }
}

/// A file that fails to be read further once a piece of it is too long to hold.
pub struct Watched<'a, R> {
    file: R,
    meter: &'a Meter,
    weight: u64,
    piece: Piece<'a>,
}

/// With its bytes so far.
enum Piece<'a> {
    Line(u64),
    Record(&'a Cell<u64>),
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.file.read(buffer)?;
        let so_far = match &mut self.piece {
            Piece::Line(bytes) => {
                let end = memchr::memrchr(b'\n', &buffer[..read]);
                let longer = *bytes + read as u64;
                std::mem::replace(bytes, end.map_or(longer, |end| (read - end) as u64))
            }
            Piece::Record(bytes) => bytes.replace(bytes.get() + read as u64),
        };
        let raised = self.meter.raise(Peak::Piece, so_far * self.weight);
        raised.map(|()| read).map_err(io::Error::other)
    }
}
