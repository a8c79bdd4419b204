//! The parts of a system that are chosen from a list of words.

use crate::choice::choice;

choice! {
    /// How the service times of a part's copies are related.
    Copies as "copies" {
        /// Each copy draws its own: slowness belongs to the server.
        #[default]
        Independent = "independent",
        /// One draw serves for all: slowness belongs to the request.
        Identical = "identical",
    }
}

choice! {
    /// When spare copies are cancelled.
    Cancel as "cancel" {
        /// When `need` copies have finished.
        #[default]
        Completion = "completion",
        /// When `need` copies have started.
        Start = "start",
        /// Never: every copy runs to its end.
        Never = "never",
    }
}

choice! {
    /// The order in which a server works on its copies.
    Discipline as "discipline" {
        /// First come, first served.
        #[default]
        Fcfs = "fcfs",
        /// Processor sharing: all copies at once, at equal rates.
        Ps = "ps",
        /// Random order of service, without preemption.
        Ros = "ros",
        /// Preemptive priority between job types, and FCFS within a priority.
        Priority = "priority",
        /// Preemptive last come, first served.
        Lcfs = "lcfs",
        /// Least attained service first.
        Las = "las",
        /// Shortest remaining processing time first.
        Srpt = "srpt",
    }
}

impl Discipline {
    /// Whether a short job can be held up for the whole of a long one.
    pub(crate) fn makes_jobs_wait(self) -> bool {
        matches!(self, Self::Fcfs | Self::Ros | Self::Priority)
    }

    /// Whether every copy starts service as it arrives.
    pub(crate) fn starts_on_arrival(self) -> bool {
        matches!(self, Self::Ps | Self::Lcfs | Self::Las)
    }
}
