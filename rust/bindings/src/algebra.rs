//! Operators pass to and from Python as dicts from Pauli strings to coefficients.

use std::collections::BTreeMap;

use cqec_core::algebra::{LongOperator, LongPauli, Pauli, PauliSum, dense};
use cqec_core::{Complex64, Result};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::calls::catch_errors;

pub type Terms = BTreeMap<String, Complex64>;

pub fn to_sum(terms: &Terms) -> Result<PauliSum> {
    terms.iter().map(|(letters, &coefficient)| Ok((Pauli::parse(letters)?, coefficient))).collect()
}

pub fn to_operator(terms: &Terms) -> Result<LongOperator> {
    let acting = terms.iter().filter(|term| *term.1 != Complex64::ZERO);
    acting
        .map(|(letters, &value)| Ok((LongPauli::parse(letters)?, value)))
        .collect::<Result<_>>()
        .map(LongOperator)
}

pub fn to_paulis(strings: &[String]) -> Result<Vec<Pauli>> {
    strings.iter().map(|letters| Pauli::parse(letters)).collect()
}

pub fn to_long_paulis(strings: &[String]) -> Result<Vec<LongPauli>> {
    strings.iter().map(|letters| LongPauli::parse(letters)).collect()
}

pub fn to_terms(sum: &PauliSum, qubits: usize) -> Terms {
    sum.terms().iter().map(|&(pauli, coefficient)| (pauli.letters(qubits), coefficient)).collect()
}

#[pyfunction]
pub fn multiply(left: Terms, right: Terms, qubits: usize) -> PyResult<Terms> {
    catch_errors(|| {
        let (left, right) = (to_sum(&left)?, to_sum(&right)?);
        left.check_product(&right)?;
        Ok(to_terms(&(&left * &right), qubits))
    })
}

#[pyfunction]
pub fn decompose(matrix: PyReadonlyArray2<Complex64>, qubits: usize) -> PyResult<Terms> {
    let entries: Vec<_> = matrix.as_array().iter().copied().collect();
    catch_errors(|| Ok(to_terms(&dense::decompose(&entries, qubits), qubits)))
}

#[pyfunction]
pub fn compose(
    py: Python<'_>,
    terms: Terms,
    qubits: usize,
) -> PyResult<Bound<'_, PyArray1<Complex64>>> {
    let entries =
        catch_errors(|| Ok(dense::compose(to_sum(&terms)?.terms().iter().copied(), qubits)))?;
    Ok(entries.into_pyarray(py))
}
