//! A compiled part of a model.

use std::sync::Arc;

use cqec_core::plant::{PlantRequest, Representation};
use cqec_core::run;
use pyo3::prelude::*;

use crate::controller::SIGNS;
use crate::specs::lookup_by_name;

const PLANTS: [(&str, Representation); 3] = [
    ("density", Representation::Density),
    ("ket", Representation::Ket),
    ("frame", Representation::Frame),
];

/// The fields of a `PlantRequest`, with the wanted plant given by its name.
#[derive(FromPyObject)]
pub struct PlantSpec(Option<String>, bool, f64);

impl PlantSpec {
    pub fn convert(&self) -> cqec_core::Result<PlantRequest> {
        let wanted = self.0.as_ref().map(|name| lookup_by_name(name, &PLANTS)).transpose()?;
        Ok(PlantRequest { wanted, exposes_trajectories: self.1, duration: self.2 })
    }
}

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
