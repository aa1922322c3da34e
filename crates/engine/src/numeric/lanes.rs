//! Running many fits side by side.
//!
//! A small fit cannot keep many threads busy, but an analysis has dozens that do not depend on each
//! other. Each *lane* is a thread that takes the next fit when it is free. Results come back in the
//! fits' own order, so nothing depends on how many lanes there were.
//!
//! Lanes have a pool of their own. On the shared one, a thread that was waiting for its helpers
//! could pick up a whole lane, and stall another job until that ended.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::blas::pin_this_thread;
use super::pool::inside;
use crate::base::control::Reservation;
use crate::{Control, FitError, Stage};

/// The further lanes together take no more memory. Fits that reach this have blocks enough to keep
/// the other threads busy.
const MOST_BYTES: f64 = 8e9;
/// OpenBLAS ends the process when more threads call it than it was built for.
const MOST_LANES: usize = 48;

/// Held by the one job that has lanes, for the same reason. The others fit in turn on the shared
/// pool meanwhile.
static LANES_IN_USE: Mutex<()> = Mutex::new(());

/// Some pieces of work that do not depend on each other.
#[derive(Clone, Copy)]
pub struct Batch {
    pub stage: Stage,
    pub count: usize,
    /// The memory that each takes. A job's own estimate covers one.
    pub bytes: f64,
}

impl Batch {
    /// Gives `work` each index, and returns what it gave in that order, or else its first error.
    pub fn run<T: Send>(
        self,
        control: &Control,
        work: impl Fn(usize, &Control) -> Result<T, FitError> + Sync,
    ) -> Result<Vec<T>, FitError> {
        if let Some(lanes) = Lanes::open(self.count, self.bytes, control) {
            return self.run_in_lanes(&lanes.pool, 1 + lanes.reservations.len(), control, work);
        }
        (0..self.count)
            .map(|index| work(index, &control.piece(self.stage, index, self.count)))
            .collect()
    }

    /// The threads of the `pool` that have no lane, or have finished theirs, help the others.
    fn run_in_lanes<T: Send>(
        self,
        pool: &ThreadPool,
        lanes: usize,
        control: &Control,
        work: impl Fn(usize, &Control) -> Result<T, FitError> + Sync,
    ) -> Result<Vec<T>, FitError> {
        control.report(self.stage, 0.0)?;
        let next = AtomicUsize::new(0);
        let done = Mutex::new(Vec::with_capacity(self.count));
        let unwatched = &control.unwatched();
        pool.broadcast(|thread| {
            while thread.index() < lanes
                && let index = next.fetch_add(1, Ordering::Relaxed)
                && index < self.count
            {
                let outcome = work(index, unwatched);
                let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
                let fraction = (done.len() + 1) as f64 / self.count as f64;
                let outcome = control.report(self.stage, fraction).and(outcome);
                if outcome.is_err() {
                    // All the earlier pieces have begun, so the first error is still found.
                    next.store(self.count, Ordering::Relaxed);
                }
                done.push((index, outcome));
            }
        });
        let mut done = done.into_inner().unwrap_or_else(PoisonError::into_inner);
        done.sort_unstable_by_key(|(index, _)| *index);
        done.into_iter().map(|(_, outcome)| outcome).collect()
    }
}

/// Runs two different pieces of work, side by side if it can. The second then takes so many `bytes`
/// beyond the job's own estimate.
pub fn join<A: Send, B: Send>(
    first: impl FnOnce() -> Result<A, FitError> + Send,
    second: impl FnOnce() -> Result<B, FitError> + Send,
    bytes: f64,
    control: &Control,
) -> Result<(A, B), FitError> {
    let Some(lanes) = Lanes::open(2, bytes, control) else {
        return Ok((first()?, second()?));
    };
    let (first, second) = lanes.pool.join(first, second);
    Ok((first?, second?))
}

struct Lanes {
    pool: ThreadPool,
    /// The memory of each lane but the first.
    reservations: Vec<Reservation>,
    _permit: MutexGuard<'static, ()>,
}

impl Lanes {
    /// Up to `most`, of so many `bytes` each, or `None` if there cannot be two.
    fn open(most: usize, bytes: f64, control: &Control) -> Option<Self> {
        // A panic in a lane leaves nothing behind this lock to be damaged.
        LANES_IN_USE.clear_poison();
        let _permit = LANES_IN_USE.try_lock().ok()?;
        let wanted = rayon::current_num_threads()
            .min(most.min(MOST_LANES))
            .min(1 + (MOST_BYTES / bytes) as usize);
        let reservations: Vec<_> = (1..wanted).map_while(|_| control.reserve(bytes)).collect();
        let pool = (!reservations.is_empty()).then(own_pool).flatten()?;
        Some(Self {
            pool,
            reservations,
            _permit,
        })
    }
}

/// As large as the shared pool, or `None` if the system has no threads to spare.
fn own_pool() -> Option<ThreadPool> {
    // From inside the shared pool, so that the new threads inherit its priority.
    inside(|| {
        ThreadPoolBuilder::new()
            .num_threads(rayon::current_num_threads())
            .thread_name(|index| format!("lane-{index}"))
            .start_handler(|_| pin_this_thread())
            .build()
            .ok()
    })
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Barrier};

    use super::*;

    const BATCH: Batch = Batch {
        stage: Stage::Splitting,
        count: 32,
        bytes: 1000.0,
    };

    fn pool(threads: usize) -> ThreadPool {
        let builder = ThreadPoolBuilder::new().num_threads(threads);
        builder.build().unwrap()
    }

    #[test]
    fn all_the_lanes_work_at_once_and_progress_only_rises() {
        let seen = Arc::new(Mutex::new(Vec::new()));
        let observer = Arc::clone(&seen);
        let control = Control::observed_by(move |_, share| observer.lock().unwrap().push(share));
        let all_have_begun = Barrier::new(32);
        let squares = BATCH.run_in_lanes(&pool(32), 32, &control, |index, _| {
            all_have_begun.wait();
            Ok(index * index)
        });
        assert!(squares.unwrap().into_iter().eq((0..32).map(|n| n * n)));
        let seen = seen.lock().unwrap();
        assert!(seen.is_sorted() && seen.last() == Some(&1.0));
    }

    #[test]
    fn the_first_error_is_the_one_returned() {
        let work = |index: usize, _: &Control| match index {
            ..5 => Ok(()),
            _ => Err(FitError::Numerical(format!("piece {index}"))),
        };
        let outcome = BATCH.run_in_lanes(&pool(8), 8, &Control::default(), work);
        assert!(outcome.unwrap_err().to_string().contains("piece 5"));
    }

    #[test]
    fn two_pieces_give_their_own_results_or_the_first_error() {
        let fail = |which: &str| Err::<(), _>(FitError::Numerical(which.into()));
        for threads in [1, 2] {
            pool(threads).install(|| {
                let control = &Control::default();
                assert_eq!(join(|| Ok(1), || Ok("b"), 1.0, control).unwrap(), (1, "b"));
                let error = join(|| fail("former"), || fail("latter"), 1.0, control);
                assert!(error.unwrap_err().to_string().contains("former"));
            });
        }
    }

    #[test]
    fn without_memory_to_borrow_the_pieces_run_in_turn() {
        let control = Control::default().reserving_with(|_| None);
        let threads =
            pool(4).install(|| BATCH.run(&control, |_, _| Ok(std::thread::current().id())));
        let threads = threads.unwrap();
        assert!(threads.len() == 32 && threads.iter().all(|id| *id == threads[0]));
    }
}
