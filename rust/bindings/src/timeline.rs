//! Times, steps, and the Python function that evaluates the drives.

use cqec_core::run::{Drives, DrivesRef, Piece, Poll, Timeline};
use cqec_core::{Error, Result};
use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::calls::run_polling;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct TimelineSpec<'py> {
    times: PyReadonlyArray1<'py, f64>,
    dt: f64,
    period: Option<f64>,
    pieces: PyReadonlyArray2<'py, f64>,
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

/// A `Drives` of the Python layer, and the exception that it has raised, if any.
struct PythonDrives<'a>(&'a Py<PyAny>, &'a mut Option<PyErr>);

impl PythonDrives<'_> {
    fn call<T>(&mut self, call: impl FnOnce(&Bound<PyAny>) -> PyResult<T>) -> Result<T> {
        Python::attach(|py| call(self.0.bind(py))).map_err(|error| {
            *self.1 = Some(error);
            Error::Interrupted
        })
    }
}

impl Drives for PythonDrives<'_> {
    fn values(&mut self, times: Vec<f64>) -> Result<Vec<f64>> {
        self.call(|drives| {
            let table: PyReadonlyArray2<f64> =
                drives.call1((times.into_pyarray(drives.py()),))?.extract()?;
            Ok(table.as_array().iter().copied().collect())
        })
    }

    fn are_cheap(&mut self, [start, end]: [f64; 2], points: usize) -> Result<bool> {
        self.call(|drives| drives.call_method1("take_arrays", (start, end, points))?.extract())
    }
}

/// [`run_polling`], for calls that also evaluate `drives`. What those raise ends the call.
pub fn run_with_drives<T: Send>(
    py: Python,
    drives: Option<&Py<PyAny>>,
    progress: Option<Py<PyAny>>,
    call: impl FnOnce(Option<DrivesRef>, Poll) -> Result<T> + Send,
) -> PyResult<T> {
    let mut raised = None;
    let result = run_polling(py, progress, |poll| {
        let Some(drives) = drives else { return call(None, poll) };
        call(Some(&mut PythonDrives(drives, &mut raised)), poll)
    });
    raised.map_or(result, Err)
}
