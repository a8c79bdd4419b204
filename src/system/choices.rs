//! The parts of a system that are chosen from a list of words.

use crate::error::{Error, Result};
use std::fmt;
use std::str::FromStr;

/// Defines an enum that is parsed from and displayed as one word for each variant.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident as $flag:literal { $($(#[$about:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$about])* $variant,)+
        }

        impl $name {
            /// Every choice.
            pub const ALL: &[Self] = &[$(Self::$variant,)+];

            /// The word for this choice in flags and JSON.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                let found = Self::ALL.iter().find(|choice| choice.name().eq_ignore_ascii_case(text.trim()));
                let allowed = || format!("one of {}", [$($word,)+].join(", "));
                found.copied().ok_or_else(|| Error::invalid($flag, format!("{text:?}"), allowed()))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }
    };
}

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
