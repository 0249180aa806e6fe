//! The choice of a run's steps. A schedule passes to Python as a dict, so that it can be pickled.

use cqec_core::run::{self, Piece, Schedule, StepRequest};
use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::program::Program;
use crate::timeline::{run_with_drives, to_pieces};

type Table<'py> = Bound<'py, PyArray2<f64>>;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct RequestSpec<'py> {
    times: PyReadonlyArray1<'py, f64>,
    period: Option<f64>,
    dt: Option<f64>,
    tolerance: f64,
    is_retraced: bool,
    drives: usize,
    sample_times: PyReadonlyArray1<'py, f64>,
}

#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
struct ScheduleSpec<'py> {
    dt: f64,
    pieces: Table<'py>,
    is_clocked: bool,
    peaks: Vec<f64>,
    shortest_pulse: f64,
    doubts: Vec<String>,
}

fn to_table<'py>(py: Python<'py>, pieces: &[Piece]) -> Table<'py> {
    let cell = |(row, column): (usize, usize)| [pieces[row].end, pieces[row].longest_step][column];
    Array2::from_shape_fn((pieces.len(), 2), cell).into_pyarray(py)
}

impl<'py> ScheduleSpec<'py> {
    fn new(py: Python<'py>, schedule: Schedule) -> Self {
        let Schedule { longest_step, pieces, is_clocked, peaks, shortest_pulse, doubts } = schedule;
        Self {
            dt: longest_step,
            pieces: to_table(py, &pieces),
            is_clocked,
            peaks,
            shortest_pulse,
            doubts,
        }
    }

    fn convert(self) -> Schedule {
        let Self { dt, pieces, is_clocked, peaks, shortest_pulse, doubts } = self;
        Schedule {
            longest_step: dt,
            pieces: to_pieces(&pieces.readonly()),
            is_clocked,
            peaks,
            shortest_pulse,
            doubts,
        }
    }
}

/// What the checks of a run need to know of its steps.
#[derive(IntoPyObject)]
struct StepDiagnostics {
    longest_taken: f64,
    fewest_steps: f64,
    main_source: &'static str,
    jump_rate: f64,
    ito_growth: f64,
    unstated_sign_angle: f64,
}

#[pyclass(frozen, module = "cqec._core")]
pub struct Planner(run::Planner);

#[pymethods]
impl Planner {
    #[new]
    fn new(parts: Vec<Program>, request: RequestSpec) -> Self {
        let RequestSpec { period, dt, tolerance, is_retraced, drives, .. } = request;
        let [times, sample_times] =
            [request.times, request.sample_times].map(|own| own.as_array().to_vec());
        let request =
            StepRequest { times, period, dt, tolerance, is_retraced, drives, sample_times };
        Self(run::Planner::new(parts.into_iter().map(|part| part.0).collect(), request))
    }

    fn schedule<'py>(
        &self,
        py: Python<'py>,
        drives: Option<Py<PyAny>>,
        threads: usize,
    ) -> PyResult<(ScheduleSpec<'py>, StepDiagnostics)> {
        let planner = &self.0;
        let schedule = run_with_drives(py, drives.as_ref(), None, |drives, poll| {
            planner.schedule(drives, threads, poll)
        })?;
        let facts = StepDiagnostics {
            longest_taken: planner.longest_taken(&schedule),
            fewest_steps: planner.fewest_steps(&schedule),
            main_source: planner.main_source(&schedule),
            jump_rate: planner.jump_rate(&schedule),
            ito_growth: planner.ito_growth(&schedule),
            unstated_sign_angle: planner.unstated_sign_angle(&schedule),
        };
        Ok((ScheduleSpec::new(py, schedule), facts))
    }

    fn survey_span<'py>(
        &self,
        py: Python<'py>,
        drives: Py<PyAny>,
        span: [f64; 2],
        schedule: ScheduleSpec,
    ) -> PyResult<(Table<'py>, ScheduleSpec<'py>)> {
        let mut schedule = schedule.convert();
        let pieces = run_with_drives(py, Some(&drives), None, |drives, _| {
            self.0.survey_span(drives.expect("they were passed"), span, &mut schedule)
        })?;
        Ok((to_table(py, &pieces), ScheduleSpec::new(py, schedule)))
    }

    fn noise_drift(&self, schedule: ScheduleSpec, duration: f64) -> f64 {
        self.0.noise_drift(&schedule.convert(), duration)
    }

    fn steps_for_amplitudes(&self, schedule: ScheduleSpec, amplitude: f64, duration: f64) -> f64 {
        self.0.steps_for_amplitudes(&schedule.convert(), amplitude, duration)
    }
}
