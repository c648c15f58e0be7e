//! Exit statuses, and errors that carry one.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(pub u8);

impl Status {
    pub const SUCCESS: Self = Self(0);
    /// Errors in the program, a failed test or check, or an output that could not be written.
    pub const FAILURE: Self = Self(1);
    pub const USAGE: Self = Self(2);
    /// A fault of the toolchain itself.
    pub const INTERNAL: Self = Self(70);
    /// A run-time error in a Gruel program.
    pub const PANIC: Self = Self(101);

    /// An error that ends the process with this status.
    pub fn error(self, message: impl fmt::Display) -> anyhow::Error {
        anyhow::Error::new(Failure { status: self, message: message.to_string() })
    }

    pub fn of_error(error: &anyhow::Error) -> Self {
        error.downcast_ref::<Failure>().map_or(Self::FAILURE, |failure| failure.status)
    }
}

#[derive(Debug)]
struct Failure {
    status: Status,
    message: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Failure {}
