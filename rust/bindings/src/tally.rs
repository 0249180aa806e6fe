//! Statistics that merge exactly.

use cqec_core::run;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::calls::catch_errors;

#[pyclass(frozen, module = "cqec._core")]
pub struct Tally(pub run::Tally);

#[pymethods]
impl Tally {
    #[new]
    fn new(data: &[u8]) -> PyResult<Self> {
        catch_errors(|| run::Tally::from_bytes(data)).map(Self)
    }

    fn __bytes__(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    fn __getnewargs__(&self) -> (Vec<u8>,) {
        (self.0.to_bytes(),)
    }

    fn merged(&self, other: &Self) -> PyResult<Self> {
        let mut both = self.0.clone();
        catch_errors(|| both.merge(&other.0))?;
        Ok(Self(both))
    }

    fn least_count(&self) -> u64 {
        self.0.least_count()
    }

    fn means<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        self.0.means().into_pyarray(py)
    }

    fn standard_errors<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        self.0.standard_errors().into_pyarray(py)
    }
}
