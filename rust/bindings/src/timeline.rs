//! Times, steps, and the Python function that evaluates the drives.

use cqec_core::run::{Evaluate, Piece, Poll, Timeline};
use cqec_core::{Error, Result};
use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::calls::polling;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct TimelineSpec<'py> {
    times: PyReadonlyArray1<'py, f64>,
    dt: f64,
    period: Option<f64>,
    pieces: PyReadonlyArray2<'py, f64>,
    /// Maps an array of times to the drives, by time and drive.
    pub drives: Option<Py<PyAny>>,
}

/// Each row holds the end of a piece and its longest step.
pub fn to_pieces(rows: &PyReadonlyArray2<f64>) -> Vec<Piece> {
    let rows = rows.as_array();
    rows.outer_iter().map(|row| Piece { end: row[0], longest_step: row[1] }).collect()
}

impl TimelineSpec<'_> {
    pub fn convert(&self) -> Timeline {
        Timeline {
            times: self.times.as_array().to_vec(),
            longest_step: self.dt,
            period: self.period,
            pieces: to_pieces(&self.pieces),
        }
    }
}

/// [`polling`], for calls that also evaluate `drives`. What those raise ends the call.
pub fn driven<T: Send>(
    py: Python,
    drives: Option<&Py<PyAny>>,
    progress: Option<Py<PyAny>>,
    call: impl FnOnce(Option<Evaluate>, Poll) -> Result<T> + Send,
) -> PyResult<T> {
    let mut raised = None;
    let result = polling(py, progress, |poll| {
        let Some(drives) = drives else { return call(None, poll) };
        let mut evaluate = |times: Vec<f64>| {
            let table = Python::attach(|py| {
                let table: PyReadonlyArray2<f64> =
                    drives.bind(py).call1((times.into_pyarray(py),))?.extract()?;
                Ok(table.as_array().iter().copied().collect())
            });
            table.map_err(|error: PyErr| {
                raised = Some(error);
                Error::Interrupted
            })
        };
        call(Some(&mut evaluate), poll)
    });
    raised.map_or(result, Err)
}
