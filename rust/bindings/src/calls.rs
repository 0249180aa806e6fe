//! Calls into the core that release the GIL, heed Ctrl-C, and never let a panic through.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use cqec_core::Result;
use cqec_core::run::Poll;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

fn internal_error(detail: &str) -> PyErr {
    PyRuntimeError::new_err(format!("internal error in cqec; please report it: {detail}"))
}

/// Turns the core's errors into `ValueError`, and a panic into `RuntimeError`.
pub fn catch_errors<T>(call: impl FnOnce() -> Result<T>) -> PyResult<T> {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(result) => result.map_err(|error| PyValueError::new_err(error.to_string())),
        Err(panic) => {
            let formatted = panic.downcast_ref::<String>().map(String::as_str);
            Err(internal_error(formatted.or(panic.downcast_ref::<&str>().copied()).unwrap_or("")))
        }
    }
}

/// Runs a call that polls, without the GIL. Each poll handles signals and calls `progress`, and an
/// exception from either ends the call.
pub fn run_polling<T: Send>(
    py: Python,
    progress: Option<Py<PyAny>>,
    call: impl FnOnce(Poll) -> Result<T> + Send,
) -> PyResult<T> {
    py.detach(|| {
        let mut raised = None;
        let report = |py: Python, done: f64| {
            py.check_signals()?;
            progress.iter().try_for_each(|callback| callback.call1(py, (done,)).map(drop))
        };
        let mut poll = |done| {
            raised = raised.take().or_else(|| Python::attach(|py| report(py, done)).err());
            raised.is_none()
        };
        let result = catch_errors(|| call(&mut poll));
        raised.map_or(result, Err)
    })
}

/// Runs a call that cannot poll on a thread of its own. On Ctrl-C that thread is left to finish its
/// bounded work alone.
pub fn run_in_background<T: Send + 'static>(
    py: Python,
    call: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let (sender, receiver) = mpsc::channel();
    std::thread::Builder::new().spawn(move || sender.send(catch_errors(call)).is_ok())?;
    py.detach(move || {
        loop {
            match receiver.recv_timeout(Duration::from_millis(100)) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                Err(RecvTimeoutError::Disconnected) => return Err(internal_error("no result")),
            }
        }
    })
}
