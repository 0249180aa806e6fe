//! Records that a fit reads many times, and so keeps in the core.

use std::sync::Arc;

use cqec_core::run;
use numpy::{
    IntoPyArray, PyArray1, PyReadonlyArray3, PyReadwriteArray3, PyUntypedArrayMethods as _,
};
use pyo3::prelude::*;

use crate::calls::run_polling;

/// The core's one copy of a record's values.
#[pyclass(frozen, from_py_object, module = "cqec._core")]
#[derive(Clone)]
pub struct SharedRecord(pub Arc<Vec<f64>>);

#[pymethods]
impl SharedRecord {
    #[new]
    fn new(values: PyReadonlyArray3<f64>) -> Self {
        Self(Arc::new(values.as_array().iter().copied().collect()))
    }
}

#[pyfunction]
pub fn expect_flips<'py>(
    py: Python<'py>,
    mut rows: PyReadwriteArray3<f64>,
    flips: Vec<(usize, f64)>,
    length: f64,
    threads: usize,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (sizes, rows) = ([rows.shape()[0], rows.shape()[2]], rows.as_slice_mut()?);
    let work = |poll: run::Poll| run::expect_flips(rows, sizes, &flips, length, threads, poll);
    Ok(run_polling(py, None, work)?.into_pyarray(py))
}
