//! Following and cancelling a long computation.

use crate::error::{Error, Result};
use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// How far a long computation has come. See [`Options::watch`](crate::Options::watch).
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing, such as "warming up". The words are for people, and may change.
    pub stage: &'static str,
    /// The fraction of the stage that is done, if its length is known.
    pub fraction: Option<f64>,
}

type Watcher = dyn Fn(Progress) -> ControlFlow<()> + Send + Sync;

/// The caller's watcher, if there is one.
#[derive(Clone, Default)]
pub(crate) struct Watch {
    watcher: Option<Arc<Watcher>>,
    /// Shared by all the work on one question. It stays set, so a method that falls back to
    /// another on any error still ends at once.
    is_cancelled: Option<Arc<AtomicBool>>,
}

impl Watch {
    pub fn new(watcher: Arc<Watcher>) -> Self {
        Self { watcher: Some(watcher), is_cancelled: None }
    }

    /// The watch for one question. A question within another is cancelled along with it.
    pub fn begun(&self) -> Self {
        let own = || self.watcher.as_ref().map(|_| Arc::default());
        Self { watcher: self.watcher.clone(), is_cancelled: self.is_cancelled.clone().or_else(own) }
    }

    /// Tells the watcher about a stage of unknown length.
    pub fn report(&self, stage: &'static str) -> Result<()> {
        self.tell(Progress { stage, fraction: None })
    }

    pub fn report_fraction(&self, stage: &'static str, fraction: f64) -> Result<()> {
        self.tell(Progress { stage, fraction: Some(fraction.min(1.0)) })
    }

    fn tell(&self, progress: Progress) -> Result<()> {
        self.check()?;
        if self.watcher.as_ref().is_some_and(|watcher| watcher(progress).is_break()) {
            self.is_cancelled.iter().for_each(|flag| flag.store(true, Ordering::Relaxed));
            return Err(Error::Cancelled);
        }
        Ok(())
    }

    /// Fails if the question has been cancelled.
    pub fn check(&self) -> Result<()> {
        match &self.is_cancelled {
            Some(flag) if flag.load(Ordering::Relaxed) => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Watch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.watcher.is_some() { "watched" } else { "unwatched" })
    }
}
