//! One independent part of a model, and its compiled form.

use std::sync::Arc;

use cqec_core::estimator::{Coupling, MatchingTables};
use cqec_core::model::{self, Decay, MatchingRule, Method, PauliModel, State};
use cqec_core::plant::{FrameTables, prefers_frame};
use cqec_core::run::{self, Decoder, match_records};
use cqec_core::{Result, limits};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray3};
use pyo3::prelude::*;

use crate::algebra::{to_long_paulis, to_long_sum, to_paulis, to_sum};
use crate::calls::{abandonable, guarded, polling};
use crate::code::Code;
use crate::controller::{kind_of, to_controller, to_matching, to_rule};
use crate::program::{PLANTS, Program};
use crate::specs::{ProbeSpec, StateSpec, SystemSpec, named, to_method, to_probe};

/// Detections as (trajectory, sample, error), the hypotheses, and their flattened posteriors.
type Decoded<'py> = (Vec<(usize, usize, String)>, Vec<String>, Bound<'py, PyArray1<f64>>);

/// A model of over 64 qubits, of which only the Pauli errors and the stabilizers can be used.
struct LongModel {
    code: Code,
    system: SystemSpec,
    assumed: Option<SystemSpec>,
    matching: Option<MatchingRule>,
    /// Whether it has any other controller.
    is_steered: bool,
    has_rounds: bool,
}

enum Form {
    Short(model::Model),
    Long(LongModel),
}

impl Form {
    fn short(&self, subject: &str) -> Result<&model::Model> {
        match self {
            Self::Short(model) => Ok(model),
            Self::Long(model) => {
                Err(limits::QUBITS.refusal(subject, model.code.long.qubits() as f64))
            }
        }
    }

    fn twirled(&self) -> Result<PauliModel> {
        match self {
            Self::Short(model) => model.twirled(),
            Self::Long(LongModel { code, system, assumed, matching, has_rounds, .. }) => {
                Ok(PauliModel {
                    code: code.long.clone(),
                    short: None,
                    system: system.twirled(&code.long)?,
                    assumed: assumed.as_ref().map(|own| own.twirled(&code.long)).transpose()?,
                    matching: matching.clone(),
                    has_rounds: *has_rounds,
                })
            }
        }
    }

    fn compile(
        &self,
        initial: Vec<State>,
        probes: &[ProbeSpec],
        method: Method,
        plant: &str,
    ) -> Result<run::Program> {
        let plant = named(plant, &PLANTS)?;
        let long = match self {
            Self::Short(model) => {
                let probes: Result<Vec<_>> =
                    probes.iter().map(|own| to_probe(own, to_sum)).collect();
                return run::Program::new(model.clone(), initial, &probes?, method, plant);
            }
            Self::Long(long) => long,
        };
        let user = format!(
            "a model of {} coupled qubits, where the limit is otherwise 64,",
            long.code.long.qubits()
        );
        let refuse = |need| Err(FrameTables::refusal(&user, need));
        match (long.system.obstacle(&long.code.long), State::codewords(&initial)) {
            _ if method != Method::Split => refuse("simulate() with method='split'"),
            _ if long.is_steered => refuse("no controller other than Tracking with Matching"),
            (Some(need), _) => refuse(need),
            (None, None) => refuse("a codeword as the initial state"),
            (None, Some(codewords)) => {
                let probes: Result<Vec<_>> =
                    probes.iter().map(|own| to_probe(own, to_long_sum)).collect();
                run::Program::of_paulis(&self.twirled()?, &codewords, &probes?, plant)
            }
        }
    }
}

#[pyclass(frozen, module = "cqec._core")]
pub struct Model(Arc<Form>);

#[pymethods]
impl Model {
    #[new]
    fn new(
        code: Code,
        blocks: Vec<Code>,
        system: SystemSpec,
        assumed: Option<SystemSpec>,
        controller: &Bound<PyAny>,
        has_rounds: bool,
    ) -> PyResult<Self> {
        let Ok(short) = code.short("") else {
            let kind = kind_of(controller)?;
            let matching = (kind == "matching").then(|| to_matching(controller)).transpose()?;
            let is_steered = matching.is_none() && kind != "none";
            let long = LongModel { code, system, assumed, matching, is_steered, has_rounds };
            return Ok(Self(Form::Long(long).into()));
        };
        let system = guarded(|| system.convert())?;
        let assumed = guarded(|| assumed.as_ref().map(SystemSpec::convert).transpose())?;
        let blocks: Vec<_> =
            guarded(|| blocks.iter().map(|block| block.short("a block")).collect())?;
        let controller =
            to_controller(controller, &short, &blocks, assumed.as_ref().unwrap_or(&system))?;
        Ok(Self(
            Form::Short(model::Model { code: short, system, assumed, controller, has_rounds })
                .into(),
        ))
    }

    fn coupling(&self, py: Python) -> PyResult<(usize, Option<String>)> {
        let form = self.0.clone();
        abandonable(py, move || {
            if let Form::Long(long @ LongModel { is_steered: false, .. }) = &*form {
                return Ok((
                    long.matching.as_ref().map_or(0, |_| long.system.channels.len()),
                    None,
                ));
            }
            let model = form.short("this controller")?;
            let coupling = Coupling::new(model)?;
            let logical =
                coupling.logical_operator().map(|pauli| pauli.letters(model.code.qubits()));
            Ok((coupling.size()?, logical))
        })
    }

    fn can_act(&self, rule: &Bound<PyAny>) -> PyResult<bool> {
        if kind_of(rule)? == "matching" {
            let is_calibrated = to_matching(rule)?.scales.is_some();
            return guarded(|| Ok(self.0.twirled()?.has_visible_errors(is_calibrated)));
        }
        let rule = to_rule(rule)?;
        guarded(|| {
            let model = self.0.short("this tracker")?;
            rule.can_act(&model.code, model.believed())
        })
    }

    fn idle_decays(&self, py: Python, initial: StateSpec) -> PyResult<Option<Vec<Decay>>> {
        let form = self.0.clone();
        abandonable(py, move || {
            let model = form.short("solving for the baselines")?;
            model.idle_decays(&initial.convert()?.simplified(&model.code))
        })
    }

    fn prefers_frame(&self, initial: StateSpec, method: String) -> PyResult<bool> {
        guarded(|| {
            let model = self.0.short("this model")?;
            Ok(prefers_frame(
                model,
                &[initial.convert()?.simplified(&model.code)],
                to_method(&method)?,
            ))
        })
    }

    fn compile(
        &self,
        py: Python,
        initial: Vec<StateSpec>,
        probes: Vec<ProbeSpec>,
        method: String,
        plant: String,
    ) -> PyResult<Program> {
        let form = self.0.clone();
        abandonable(py, move || {
            let initial = initial.iter().map(StateSpec::convert).collect::<Result<_>>()?;
            Ok(Program(form.compile(initial, &probes, to_method(&method)?, &plant)?.into()))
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
            let found = polling(py, None, |poll| {
                let tables = MatchingTables::new(&self.0.twirled()?, &rule)?;
                match_records(&tables, record, lengths, &to_long_paulis(&starts)?, threads, poll)
            })?;
            let detections = found.into_iter().map(|d| (d.trajectory, d.sample, d.error.letters()));
            return Ok((detections.collect(), Vec::new(), Vec::new().into_pyarray(py)));
        }
        let model = guarded(|| self.0.short("this tracker"))?;
        let (keeps_posteriors, smooths) = options;
        let decoder = Decoder {
            code: &model.code,
            system: &model.system,
            rule: &to_rule(rule)?,
            record,
            lengths,
            starts: &guarded(|| to_paulis(&starts))?,
            keeps_posteriors,
            smooths,
            threads,
        };
        let (decoded, qubits) = (polling(py, None, |poll| decoder.run(poll))?, model.code.qubits());
        let detections =
            decoded.detections.iter().map(|d| (d.trajectory, d.sample, d.error.letters(qubits)));
        let hypotheses = decoded.hypotheses.iter().map(|error| error.letters(qubits));
        Ok((detections.collect(), hypotheses.collect(), decoded.posteriors.into_pyarray(py)))
    }
}
