//! What a plan aims for, and what it may not do.

use super::plannable;
use crate::check::{self, MAX_COPIES};
use crate::error::{Error, Result};
use crate::system::views::Flow;
use crate::system::{Copies, System};

/// A plan tries at most this many spare copies.
const MOST_SPARE: usize = 32;

/// Unless it is told otherwise, it tries this many.
const USUAL_SPARE: usize = 2;

/// What a [`plan`](crate::plan()) minimises, and within which limits.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Goal {
    pub(super) level: f64,
    max_send: Option<usize>,
    pub(super) max_busy: f64,
    pub(super) copies: Option<Copies>,
}

impl Default for Goal {
    fn default() -> Self {
        Self { level: 0.99, max_send: None, max_busy: 1.0, copies: None }
    }
}

impl Goal {
    /// Sets the quantile of the response time to minimise. The default is 0.99.
    pub fn quantile(self, level: f64) -> Self {
        Self { level, ..self }
    }

    /// Sets the most copies that a part may send. The default is two more than it needs.
    pub fn max_send(self, copies: usize) -> Self {
        Self { max_send: Some(copies), ..self }
    }

    /// Sets the highest fraction of servers that may be at work. The default is 1.
    pub fn max_busy(self, fraction: f64) -> Self {
        Self { max_busy: fraction, ..self }
    }

    /// Says how the service times of copies are related. Unless this or the system says so,
    /// options are ranked for independent copies, and allowed only if they are safe with identical
    /// ones too.
    pub fn copies(self, copies: Copies) -> Self {
        Self { copies: Some(copies), ..self }
    }

    /// This goal, checked, and with what the system says of its copies. Independent is a system's
    /// default, and so says nothing.
    pub(super) fn for_system(&self, system: &System) -> Result<Self> {
        self.check(system)?;
        match (system.copies(), self.copies) {
            (Copies::Independent, _) => Ok(self.clone()),
            (own, Some(asked)) if own != asked => Err(Error::Conflict(format!(
                "the system has {own} copies, and the goal {asked} ones"
            ))),
            (own, _) => Ok(self.clone().copies(own)),
        }
    }

    fn check(&self, system: &System) -> Result<()> {
        check::between("the quantile of a plan", self.level, 0.01, 0.999_999)?;
        check::between("max-busy", self.max_busy, 0.001, 1.0)?;
        Flow::of(system).required_load()?;
        if let Some(most) = self.max_send {
            check::ordered(
                ("need", system.need()),
                ("max-send", check::count("max-send", most, MAX_COPIES)?),
            )?;
        }
        check::ordered(
            ("max-send − need", self.most_copies(system) - system.need()),
            ("the limit for a plan", MOST_SPARE),
        )?;
        plannable(system).map(drop)
    }

    pub(super) fn most_copies(&self, system: &System) -> usize {
        let room = system.servers().unwrap_or(usize::MAX).min(MAX_COPIES / system.batch());
        self.max_send.unwrap_or(system.need() + USUAL_SPARE).min(room)
    }

    /// The same system with identical copies, if that must be considered too.
    pub(super) fn if_identical(&self, system: &System) -> Result<Option<System>> {
        self.copies
            .is_none()
            .then(|| system.to_builder().copies(Copies::Identical).build())
            .transpose()
    }
}
