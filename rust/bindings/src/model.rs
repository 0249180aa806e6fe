//! One independent part of a model, and its compiled form.

use std::sync::Arc;

use cqec_core::Result;
use cqec_core::estimator::{MatchingTables, coupling};
use cqec_core::model::{self, DecayMode};
use cqec_core::run::{self, Decoder, match_records};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray3};
use pyo3::prelude::*;

use crate::algebra::{Terms, to_long_paulis, to_paulis};
use crate::calls::{catch_errors, run_in_background, run_polling};
use crate::code::Code;
use crate::controller::{kind_of, to_matching, to_protocol, to_rule};
use crate::program::{PlantSpec, Program};
use crate::specs::{ProbeSpec, StateSpec, SystemSpec, to_method, to_probe};

/// Detections as (trajectory, sample, error), the hypotheses, and their flattened posteriors.
type Decoded<'py> = (Vec<(usize, usize, String)>, Vec<String>, Bound<'py, PyArray1<f64>>);

#[pyclass(frozen, module = "cqec._core")]
pub struct Model(pub Arc<model::Model>);

#[pymethods]
impl Model {
    #[new]
    fn new(
        code: Code,
        blocks: Vec<Code>,
        system: SystemSpec<Terms>,
        assumed: Option<SystemSpec<Terms>>,
        controller: &Bound<PyAny>,
        has_rounds: bool,
    ) -> PyResult<Self> {
        let model = model::Model {
            code: code.0,
            blocks: blocks.into_iter().map(|block| block.0).collect(),
            system: catch_errors(|| system.convert())?,
            assumed: catch_errors(|| assumed.as_ref().map(SystemSpec::convert).transpose())?,
            protocol: to_protocol::<Terms>(controller)?,
            has_rounds,
        };
        Ok(Self(model.into()))
    }

    fn coupling(&self, py: Python) -> PyResult<(usize, Option<String>)> {
        let (model, qubits) = (self.0.clone(), self.0.code.long.qubits());
        let (size, logical) = run_in_background(py, move || coupling(&model))?;
        Ok((size, logical.map(|pauli| pauli.letters(qubits))))
    }

    fn can_act(&self, rule: &Bound<PyAny>) -> PyResult<bool> {
        if kind_of(rule)? == "matching" {
            let is_calibrated = to_matching(rule)?.calibration.is_some();
            return catch_errors(|| Ok(self.0.twirled(true)?.has_visible_errors(is_calibrated)));
        }
        let rule = to_rule(rule)?;
        catch_errors(|| {
            let model = self.0.short_without_controller("this tracker")?;
            rule.can_act(&model.code, model.assumed_system())
        })
    }

    fn idle_decays(&self, py: Python, initial: StateSpec) -> PyResult<Option<Vec<DecayMode>>> {
        let model = self.0.clone();
        run_in_background(py, move || {
            let model = model.short_without_controller("solving for the baselines")?;
            model.idle_decays(&initial.convert()?.simplified(&model.code))
        })
    }

    fn generator_count(&self) -> usize {
        self.0.code.long.generators().len()
    }

    fn fits_frame(&self, initial: StateSpec, method: String) -> PyResult<bool> {
        catch_errors(|| {
            let initial = self.0.simplified(vec![initial.convert()?]);
            Ok(self.0.unmet_frame_requirement(&initial, &[], to_method(&method)?).is_none())
        })
    }

    fn compile(
        &self,
        py: Python,
        initial: Vec<StateSpec>,
        probes: Vec<ProbeSpec>,
        method: String,
        plant: PlantSpec,
    ) -> PyResult<Program> {
        let model = self.0.clone();
        run_in_background(py, move || {
            let initial = initial.iter().map(StateSpec::convert).collect::<Result<_>>()?;
            let probes: Vec<_> = probes.iter().map(to_probe).collect::<Result<_>>()?;
            let request = plant.convert()?;
            Ok(Program(
                run::Program::new(&model, initial, &probes, to_method(&method)?, request)?.into(),
            ))
        })
    }

    fn decode<'py>(
        &self,
        rule: &Bound<'py, PyAny>,
        record: PyReadonlyArray3<f64>,
        lengths: PyReadonlyArray1<f64>,
        starts: Vec<String>,
        options: (bool, bool),
        threads: usize,
    ) -> PyResult<Decoded<'py>> {
        let (py, record, lengths) = (rule.py(), record.as_slice()?, lengths.as_slice()?);
        if kind_of(rule)? == "matching" {
            let rule = to_matching(rule)?;
            let found = run_polling(py, None, |poll| {
                let tables = MatchingTables::new(&self.0.twirled(true)?, &rule)?;
                match_records(&tables, record, lengths, &to_long_paulis(&starts)?, threads, poll)
            })?;
            let detections = found.into_iter().map(|d| (d.trajectory, d.sample, d.error.letters()));
            return Ok((detections.collect(), Vec::new(), Vec::new().into_pyarray(py)));
        }
        let model = catch_errors(|| self.0.short_without_controller("this tracker"))?;
        let (keeps_posteriors, smooths) = options;
        let decoder = Decoder {
            code: &model.code,
            system: &model.system,
            rule: &to_rule(rule)?,
            record,
            lengths,
            starts: &catch_errors(|| to_paulis(&starts))?,
            keeps_posteriors,
            smooths,
            threads,
        };
        let (decoded, qubits) =
            (run_polling(py, None, |poll| decoder.run(poll))?, model.code.qubits());
        let detections =
            decoded.detections.iter().map(|d| (d.trajectory, d.sample, d.error.letters(qubits)));
        let hypotheses = decoded.hypotheses.iter().map(|error| error.letters(qubits));
        Ok((detections.collect(), hypotheses.collect(), decoded.posteriors.into_pyarray(py)))
    }
}
