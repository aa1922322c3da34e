//! A progress bar on a terminal, and the warnings above it.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use engine::phrase::is_command;
use engine::{Control, Warning};
use indicatif::{ProgressBar, ProgressStyle};

use super::flags::in_flags;

const STEPS: u64 = 1000;

pub struct Progress {
    /// It draws nothing unless standard error is a terminal.
    bar: ProgressBar,
    /// That of the step under way. A cancelled one stays, and so cancels all later steps.
    control: Mutex<Arc<Control>>,
}

impl Progress {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{prefix:12} {bar:30} {elapsed:>4}  {msg}");
        let bar = ProgressBar::new(STEPS).with_style(style.unwrap_or(ProgressStyle::default_bar()));
        bar.enable_steady_tick(Duration::from_millis(200));
        Self {
            bar,
            control: Mutex::default(),
        }
    }

    /// Starts the bar again, for the work that is given the result.
    pub fn step(&self, name: &str) -> Arc<Control> {
        let mut current = self.control.lock().unwrap_or_else(PoisonError::into_inner);
        if !current.is_cancelled() {
            self.bar.set_prefix(name.to_owned());
            self.bar.set_message("");
            self.bar.reset();
            let bar = self.bar.clone();
            *current = Arc::new(Control::observed_by(move |stage, fraction| {
                bar.set_message(stage.name().replace('_', " "));
                bar.set_position((fraction * STEPS as f64) as u64);
            }));
        }
        Arc::clone(&current)
    }

    pub fn cancel(&self) {
        self.control
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .cancel();
    }

    pub fn warn(&self, warnings: &[Warning]) {
        for Warning { code, detail, .. } in warnings {
            self.bar.suspend(|| {
                eprintln!(
                    "warning ({code}): {}",
                    in_flags(detail).replace(is_command, " ")
                )
            });
        }
    }

    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }
}
