//! Stabilizer codes, with operators as signed strings.

use cqec_core::Result;
use cqec_core::algebra::{LongPauli, LongSigned};
use cqec_core::code::{AnyCode, LongCode};
use pyo3::prelude::*;

use crate::algebra::to_long_paulis;
use crate::calls::{catch_errors, run_in_background};

#[pyclass(frozen, from_py_object, module = "cqec._core")]
#[derive(Clone)]
pub struct Code(pub AnyCode);

#[pymethods]
impl Code {
    #[new]
    #[pyo3(signature = (qubits, generators, corrections=None, logicals=None, gauge=Vec::new()))]
    fn new(
        py: Python,
        qubits: usize,
        generators: Vec<String>,
        corrections: Option<Vec<String>>,
        logicals: Option<Vec<(String, String)>>,
        gauge: Vec<String>,
    ) -> PyResult<Self> {
        run_in_background(py, move || {
            let generators =
                generators.iter().map(|g| LongSigned::parse(g)).collect::<Result<_>>()?;
            let corrections = corrections.as_deref().map(to_long_paulis).transpose()?;
            let pair =
                |(x, z): &(String, String)| Ok((LongSigned::parse(x)?, LongSigned::parse(z)?));
            let logicals =
                logicals.map(|all| all.iter().map(pair).collect::<Result<_>>()).transpose()?;
            Ok(Self(AnyCode::new(LongCode::new(
                qubits,
                generators,
                to_long_paulis(&gauge)?,
                corrections,
                logicals,
            )?)))
        })
    }

    fn generators(&self) -> Vec<String> {
        self.0.long.generators().iter().map(LongSigned::text).collect()
    }

    fn generator_count(&self) -> usize {
        self.0.long.generators().len()
    }

    fn gauge_qubits(&self) -> usize {
        self.0.long.gauge().len()
    }

    fn logical_x(&self) -> Vec<String> {
        self.0.long.logicals().iter().map(|pair| pair.0.text()).collect()
    }

    fn logical_z(&self) -> Vec<String> {
        self.0.long.logicals().iter().map(|pair| pair.1.text()).collect()
    }

    fn corrections(&self) -> Vec<String> {
        self.0.long.corrections().iter().map(LongPauli::letters).collect()
    }

    fn group(&self) -> PyResult<Vec<String>> {
        let group = catch_errors(|| self.0.short("listing all stabilizers")?.group())?;
        Ok(group.into_iter().map(|stabilizer| stabilizer.text(self.0.long.qubits())).collect())
    }

    fn flipped_generators(&self, error: &str) -> PyResult<Vec<usize>> {
        catch_errors(|| Ok(self.0.long.syndrome(&LongPauli::parse(error)?).ones().collect()))
    }

    fn is_stabilizer(&self, letters: &str) -> PyResult<bool> {
        catch_errors(|| Ok(self.0.long.as_stabilizer(&LongPauli::parse(letters)?).is_some()))
    }

    fn is_gauge_operator(&self, letters: &str) -> PyResult<bool> {
        catch_errors(|| Ok(self.0.long.as_gauge(&LongPauli::parse(letters)?).is_some()))
    }

    fn distance(&self, py: Python) -> PyResult<usize> {
        let code = self.clone();
        run_in_background(py, move || {
            code.0.short("the search for this code's distance")?.distance()
        })
    }
}
