//! Running a solver's loop on the shared thread pool.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

/// Long enough to make entering the pool cheap, and short enough not to hold up another job.
const TURN: Duration = Duration::from_millis(20);

/// Calls `step` until it breaks or fails.
///
/// A parallel step is quicker from inside the pool, where no thread has to be woken for it. But a
/// pool thread that waits for its helpers picks up other work, and if that were a whole fit, its
/// own could be neither finished nor cancelled meanwhile. So the loop enters the pool in short
/// turns.
pub fn repeat<T: Send, E: Send>(
    mut step: impl FnMut() -> Result<ControlFlow<T>, E> + Send,
) -> Result<T, E> {
    loop {
        let turn = inside(|| {
            let started = Instant::now();
            loop {
                let flow = step()?;
                if flow.is_break() || started.elapsed() > TURN {
                    return Ok(flow);
                }
            }
        });
        if let ControlFlow::Break(outcome) = turn? {
            return Ok(outcome);
        }
    }
}

/// Takes one such turn, for some brief `work`.
pub fn inside<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    rayon::scope(|_| work())
}
