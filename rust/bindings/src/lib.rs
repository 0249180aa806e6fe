//! `cqec._core._native`: convert, release the GIL, call `cqec-core`, convert back.
//!
//! The module is private. The Python layer checks every argument before it gets here.

mod algebra;
mod calls;
mod code;
mod controller;
mod ensemble;
mod model;
mod planner;
mod program;
mod qudits;
mod records;
mod specs;
mod tally;
mod timeline;

#[pyo3::pymodule]
mod _native {
    use cqec_core::simd::InstructionSet;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        algebra::{compose, decompose, multiply},
        code::Code,
        ensemble::Ensemble,
        model::Model,
        planner::Planner,
        program::Program,
        qudits::{Matrix, QuditModel},
        records::{SharedRecord, expect_flips},
        tally::Tally,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    const MOST_BYTES: u64 = cqec_core::limits::BYTES.max;

    #[pymodule_export]
    const MOST_CODE_QUBITS: u64 = cqec_core::limits::CODE_QUBITS.max;

    #[pymodule_export]
    const MOST_COUPLED_QUBITS: u64 = cqec_core::limits::QUBITS.max;

    #[pymodule_export]
    const MOST_DENSITY_LEVELS: u64 = cqec_core::limits::DENSITY_LEVELS.max;

    #[pymodule_export]
    const MOST_KET_LEVELS: u64 = cqec_core::limits::KET_LEVELS.max;

    #[pymodule_export]
    const MOST_SYNDROMES: u64 = cqec_core::limits::SYNDROMES.max;

    #[pyfunction]
    fn instruction_set() -> PyResult<&'static str> {
        crate::calls::catch_errors(|| InstructionSet::chosen().map(InstructionSet::name))
    }

    #[pyfunction]
    fn available_threads() -> usize {
        std::thread::available_parallelism().map_or(1, usize::from)
    }
}
