//! A compiled part of a model.

use std::sync::Arc;

use cqec_core::plant::Representation;
use cqec_core::run;
use pyo3::prelude::*;

use crate::controller::SIGNS;

pub const PLANTS: [(&str, Representation); 3] = [
    ("density", Representation::Density),
    ("ket", Representation::Ket),
    ("frame", Representation::Frame),
];

#[pyclass(frozen, from_py_object, module = "cqec._core")]
#[derive(Clone)]
pub struct Program(pub Arc<run::Program>);

#[pymethods]
impl Program {
    fn filter_sizes(&self) -> Vec<usize> {
        self.0.filter_sizes()
    }

    fn plant(&self) -> &'static str {
        PLANTS.iter().find(|plant| plant.1 == self.0.plant()).map_or("", |plant| plant.0)
    }

    fn sign(&self, is_clocked: bool) -> Option<&'static str> {
        SIGNS.iter().find(|sign| Some(sign.1) == self.0.sign(is_clocked)).map(|sign| sign.0)
    }

    fn size(&self) -> usize {
        self.0.load.size
    }

    fn controls(&self) -> usize {
        self.0.controls()
    }
}
