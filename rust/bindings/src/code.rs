//! Stabilizer codes, with operators as signed strings.

use std::sync::Arc;

use cqec_core::algebra::{Pauli, Signed};
use cqec_core::{Result, code};
use pyo3::prelude::*;

use crate::algebra::to_paulis;
use crate::calls::{abandonable, guarded};

#[pyclass(frozen, from_py_object, module = "cqec._core")]
#[derive(Clone)]
pub struct Code(pub Arc<code::Code>);

impl Code {
    fn texts(&self, operators: impl IntoIterator<Item = Signed>) -> Vec<String> {
        operators.into_iter().map(|operator| operator.text(self.0.qubits())).collect()
    }
}

#[pymethods]
impl Code {
    #[new]
    #[pyo3(signature = (qubits, generators, corrections=None, logicals=None))]
    fn new(
        qubits: usize,
        generators: Vec<String>,
        corrections: Option<Vec<String>>,
        logicals: Option<Vec<(String, String)>>,
    ) -> PyResult<Self> {
        guarded(|| {
            let generators: Result<Vec<_>> = generators.iter().map(|g| Signed::parse(g)).collect();
            let mut code = code::Code::new(qubits, &generators?)?;
            if let Some(corrections) = corrections {
                code = code.with_corrections(to_paulis(&corrections)?);
            }
            if let Some(logicals) = logicals {
                let pairs =
                    logicals.iter().map(|(x, z)| Ok((Signed::parse(x)?, Signed::parse(z)?)));
                code = code.with_logicals(pairs.collect::<Result<_>>()?)?;
            }
            Ok(Self(code.into()))
        })
    }

    fn generators(&self) -> Vec<String> {
        self.texts(self.0.generators().iter().copied())
    }

    fn logical_x(&self) -> Vec<String> {
        self.texts(self.0.logicals().iter().map(|pair| pair.0))
    }

    fn logical_z(&self) -> Vec<String> {
        self.texts(self.0.logicals().iter().map(|pair| pair.1))
    }

    fn corrections(&self) -> Vec<String> {
        self.texts(self.0.corrections().iter().map(|&correction| correction.into()))
    }

    fn group(&self) -> PyResult<Vec<String>> {
        Ok(self.texts(guarded(|| self.0.group())?))
    }

    fn syndrome(&self, error: &str) -> PyResult<u64> {
        guarded(|| Ok(self.0.syndrome(Pauli::parse(error)?)))
    }

    fn is_stabilizer(&self, letters: &str) -> PyResult<bool> {
        guarded(|| Ok(self.0.factors(Pauli::parse(letters)?).is_some()))
    }

    fn distance(&self, py: Python) -> PyResult<usize> {
        let code = self.0.clone();
        abandonable(py, move || code.distance())
    }
}
