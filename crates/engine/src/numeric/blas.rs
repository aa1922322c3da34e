//! Keeping OpenBLAS on the thread that calls it. Its own threads ignore container quotas, and would
//! make results depend on the number of processors.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::c_int;
use std::sync::{Mutex, PoisonError};

// SAFETY: the signatures are those in OpenBLAS's `cblas.h`, and any positive count is valid.
unsafe extern "C" {
    safe fn openblas_set_num_threads(threads: c_int);
    safe fn openblas_get_parallel() -> c_int;
}

/// What `openblas_get_parallel` says of a build that keeps a count for each calling thread.
const OPENMP: c_int = 2;

thread_local! {
    static IS_PINNED: Cell<bool> = const { Cell::new(false) };
    static IS_POOL_PINNED: Cell<bool> = const { Cell::new(false) };
}

/// For work that is about to begin on this thread, and on the pool that this thread uses.
pub fn pin_blas_to_one_thread() {
    pin_this_thread();
    if !IS_POOL_PINNED.replace(true) && openblas_get_parallel() == OPENMP {
        // Each thread runs this before any work that is handed out later.
        rayon::spawn_broadcast(|_| pin_this_thread());
    }
}

/// For a thread that is starting.
pub fn pin_this_thread() {
    // The call also resizes buffers that all threads share.
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    if !IS_PINNED.replace(true) {
        let _turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
        openblas_set_num_threads(1);
    }
}
