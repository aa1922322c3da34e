//! Running long loops on the shared thread pool, in short turns.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use crate::{Control, FitError};

/// Long enough to make entering the pool cheap, and short enough not to hold up another job.
const TURN: Duration = Duration::from_millis(20);
/// A turn that takes every thread is shorter, since a small fit waits for it at each of its steps.
const TURN_OF_ALL: Duration = Duration::from_millis(2);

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

/// The outcome of `work` for each index under `count`. Each thread has a `space` to work in.
///
/// A parallel iterator would keep every thread until its end, and no job could take a step or
/// notice its cancellation meanwhile.
pub fn map_with<S: Send, T: Send>(
    count: usize,
    control: &Control,
    space: impl Fn() -> S,
    work: impl Fn(&mut S, usize) -> Result<T, FitError> + Sync,
) -> Result<Vec<T>, FitError> {
    let threads = rayon::current_num_threads().min(count);
    let mut spaces: Vec<S> = (0..threads).map(|_| space()).collect();
    let mut all = Vec::with_capacity(count);
    let next = AtomicUsize::new(0);
    while all.len() < count {
        control.check()?;
        let started = Instant::now();
        let take_turn = |space: &mut S| {
            let mut done = Vec::new();
            while done.is_empty() || started.elapsed() < TURN_OF_ALL {
                match next.fetch_add(1, Ordering::Relaxed) {
                    at if at < count => done.push((at, work(space, at))),
                    _ => break,
                }
            }
            done
        };
        let mut done: Vec<_> = spaces.par_iter_mut().flat_map_iter(take_turn).collect();
        done.sort_unstable_by_key(|(at, _)| *at);
        for (_, outcome) in done {
            all.push(outcome?);
        }
    }
    Ok(all)
}

/// The same for work that needs no space.
pub fn map<T: Send>(
    count: usize,
    control: &Control,
    work: impl Fn(usize) -> Result<T, FitError> + Sync,
) -> Result<Vec<T>, FitError> {
    map_with(count, control, || (), |(), at| work(at))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn outcomes_are_in_order_over_many_turns() {
        let squares = map(300, &Control::default(), |at| {
            std::thread::sleep(TURN_OF_ALL / 20);
            Ok(at * at)
        });
        assert!(squares.unwrap().into_iter().eq((0..300).map(|at| at * at)));
    }

    #[test]
    fn other_work_enters_the_pool_before_a_long_map_ends() {
        let (control, begun) = (Control::default(), AtomicUsize::new(0));
        let outcome = std::thread::scope(|scope| {
            let long = scope.spawn(|| {
                map(100_000, &control, |_| {
                    begun.fetch_add(1, Ordering::Relaxed);
                    std::thread::sleep(TURN_OF_ALL);
                    Ok(())
                })
            });
            while begun.load(Ordering::Relaxed) < 4 * rayon::current_num_threads() {
                std::thread::yield_now();
            }
            inside(|| control.cancel());
            long.join().unwrap()
        });
        assert!(matches!(outcome, Err(FitError::Cancelled)));
        assert!(begun.into_inner() < 50_000);
    }
}
