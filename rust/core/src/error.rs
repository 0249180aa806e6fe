//! What can go wrong, worded for the user.

/// Why a call failed.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// The input makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// The input makes sense, but exceeds one of the [`limits`](crate::limits).
    #[error("{0}")]
    TooLarge(String),
    /// The caller asked a run to stop.
    #[error("the run was interrupted")]
    Interrupted,
}

pub type Result<T> = std::result::Result<T, Error>;

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)));
        }
    };
}
pub(crate) use require;
