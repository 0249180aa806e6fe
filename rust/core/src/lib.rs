//! Continuous quantum error correction, free of Python.
//!
//! Every simulation is one loop, with a module for each station:
//!
//! ```text
//! plant --> detectors --> estimator --> control --> plant
//! ```
//!
//! A [`model::Model`] describes the loop in the terms of [`algebra`] and [`code`]. It is compiled
//! once into a [`run::Program`] of flat tables. A [`run::Planner`] chooses the steps, and [`run`]
//! drives blocks of trajectories through them: one trajectory per [`simd`] lane, and blocks across
//! threads. The `filter` module integrates a stochastic master equation, for the plant and for the
//! estimator alike, and `qudit` does so for subsystems of any dimension.

pub mod algebra;
mod checkpoint;
pub mod code;
mod control;
mod detectors;
mod error;
pub mod estimator;
mod filter;
pub mod limits;
pub mod model;
pub mod plant;
mod qudit;
pub mod run;
pub mod simd;
mod step_error;

pub use error::{Error, Result};
pub use num_complex::Complex64;
