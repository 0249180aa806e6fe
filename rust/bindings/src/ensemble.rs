//! Running trajectories, to the end or in stages.

use std::sync::{Mutex, PoisonError};

use cqec_core::run::{
    self, Keep, Observable, Plan, ProbeProduct, Reading, ReplayedChannel, ReplayedRecord, Seeds,
};
use numpy::ndarray::{Array2, ShapeBuilder};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::algebra::to_paulis;
use crate::calls::catch_errors;
use crate::program::Program;
use crate::records::SharedRecord;
use crate::tally::Tally;
use crate::timeline::{TimelineSpec, run_with_drives, to_pieces};

type Products = Vec<(f64, Option<usize>, Vec<(usize, usize)>)>;
/// Each replayed channel's index, gain and offset.
type Channels = Vec<(usize, f64, f64)>;
type Table<'py> = Bound<'py, PyArray2<f64>>;

#[derive(FromPyObject)]
enum SeedSpec {
    Shared(u64),
    Separate(Vec<u64>),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct PlanSpec<'py> {
    parts: Vec<Program>,
    observables: Vec<Products>,
    coefficients: Vec<Vec<f64>>,
    timeline: TimelineSpec<'py>,
    seed: SeedSpec,
    initial_states: Vec<usize>,
    first: u64,
    trajectories: usize,
    keep: Vec<String>,
    record: Option<(SharedRecord, Channels)>,
    is_clocked: bool,
    threads: usize,
}

#[pyclass(module = "cqec._core")]
pub struct Ensemble {
    /// The ensemble is only reached through `&mut self`: the mutex just makes the class `Sync`.
    inner: Mutex<Option<run::Ensemble>>,
    drives: Option<Py<PyAny>>,
}

impl Ensemble {
    fn slot(&mut self) -> &mut Option<run::Ensemble> {
        self.inner.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    fn running(&mut self) -> PyResult<&mut run::Ensemble> {
        self.slot().as_mut().ok_or_else(interrupted_error)
    }

    fn read<'py>(
        &mut self,
        py: Python<'py>,
        read: impl FnOnce(&mut run::Ensemble) -> cqec_core::Result<Vec<f64>>,
    ) -> PyResult<Table<'py>> {
        let ensemble = self.running()?;
        let (values, rows) = (catch_errors(|| read(ensemble))?, ensemble.plan.trajectories);
        let table = Array2::from_shape_vec((rows, values.len() / rows).f(), values);
        Ok(table.map_err(|error| PyValueError::new_err(error.to_string()))?.into_pyarray(py))
    }
}

fn interrupted_error() -> PyErr {
    PyValueError::new_err("these trajectories were interrupted part-way; start new ones")
}

#[pymethods]
impl Ensemble {
    #[new]
    fn new(plan: PlanSpec) -> PyResult<Self> {
        let keeps = |name: &str| plan.keep.iter().any(|kept| kept == name);
        let [samples, record, controls, states, errors] =
            ["samples", "record", "controls", "states", "errors"].map(keeps);
        let product =
            |(weight, coefficient, factors)| ProbeProduct { weight, coefficient, factors };
        let observable = |terms: Products| Observable(terms.into_iter().map(product).collect());
        let converted = Plan {
            parts: plan.parts.into_iter().map(|program| program.0).collect(),
            observables: plan.observables.into_iter().map(observable).collect(),
            coefficients: plan.coefficients,
            timeline: plan.timeline.convert(),
            seeds: match plan.seed {
                SeedSpec::Shared(seed) => Seeds::Shared(seed),
                SeedSpec::Separate(seeds) => Seeds::Separate(seeds),
            },
            initial_states: plan.initial_states,
            first_trajectory: plan.first,
            trajectories: plan.trajectories,
            keep: Keep { samples, record, controls, states, errors },
            record: plan.record.map(|(SharedRecord(values), channels)| {
                let channel = |(index, gain, offset)| ReplayedChannel { index, gain, offset };
                ReplayedRecord { values, channels: channels.into_iter().map(channel).collect() }
            }),
            is_clocked: plan.is_clocked,
            threads: plan.threads,
        };
        let inner = Mutex::new(Some(catch_errors(|| run::Ensemble::new(converted))?));
        Ok(Self { inner, drives: plan.timeline.drives })
    }

    fn advance(
        &mut self,
        py: Python,
        until: Option<f64>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<()> {
        let drives = self.drives.as_ref().map(|drives| drives.clone_ref(py));
        let ensemble = self.running()?;
        // After a failure the trajectories stand at different times, and cannot go on.
        run_with_drives(py, drives.as_ref(), progress, |evaluate, poll| {
            ensemble.advance(until, evaluate, poll)
        })
        .inspect_err(|_| *self.slot() = None)
    }

    fn next_step_end(&mut self) -> PyResult<Option<f64>> {
        Ok(self.running()?.next_step_end())
    }

    fn set_pieces(&mut self, pieces: PyReadonlyArray2<f64>) -> PyResult<()> {
        self.running()?.plan.timeline.pieces = to_pieces(&pieces);
        Ok(())
    }

    fn hold(&mut self, amplitudes: PyReadonlyArray2<f64>) -> PyResult<()> {
        let by_control = amplitudes.as_array().reversed_axes();
        let (contiguous, ensemble) = (by_control.as_standard_layout(), self.running()?);
        catch_errors(|| ensemble.hold(contiguous.as_slice().unwrap_or_default()))
    }

    fn pulse(&mut self, strings: Vec<String>, choices: Vec<usize>) -> PyResult<()> {
        let ensemble = self.running()?;
        catch_errors(|| {
            let pulses = to_paulis(&strings)?;
            ensemble.pulse(&choices.iter().map(|&choice| pulses[choice]).collect::<Vec<_>>())
        })
    }

    fn report<'py>(&mut self, py: Python<'py>) -> PyResult<(Table<'py>, Table<'py>)> {
        let delivered = self.read(py, |own| own.read(Reading::Delivered))?;
        Ok((delivered, self.read(py, |own| own.read(Reading::Signals))?))
    }

    fn observe<'py>(&mut self, py: Python<'py>, coefficients: Vec<f64>) -> PyResult<Table<'py>> {
        self.read(py, |own| own.observe(&coefficients))
    }

    fn save<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<u64>>> {
        let ensemble = self.running()?;
        Ok(catch_errors(|| ensemble.save())?.into_pyarray(py))
    }

    fn restore(&mut self, words: PyReadonlyArray1<u64>) -> PyResult<()> {
        let (words, ensemble) = (words.as_slice()?, self.running()?);
        catch_errors(|| ensemble.restore(words))
    }

    fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<(Tally, Bound<'py, PyDict>)> {
        let ensemble = self.slot().take().ok_or_else(interrupted_error)?;
        let ((tally, kept), arrays) = (catch_errors(|| ensemble.finish())?, PyDict::new(py));
        arrays.set_item("samples", kept.samples.into_pyarray(py))?;
        arrays.set_item("record", kept.record.into_pyarray(py))?;
        arrays.set_item("controls", kept.controls.into_pyarray(py))?;
        arrays.set_item("states", kept.states.into_pyarray(py))?;
        arrays.set_item("errors", kept.errors.into_pyarray(py))?;
        arrays.set_item("log_likelihoods", kept.log_likelihoods.into_pyarray(py))?;
        Ok((Tally(tally), arrays))
    }
}
