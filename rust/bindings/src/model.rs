//! One independent part of a model, and its compiled form.

use cqec_core::estimator::Coupling;
use cqec_core::model::{self, Decay, Detector, Factor, Method, Probe, Product, State, System};
use cqec_core::plant::prefers_frame;
use cqec_core::run::{self, Decoder};
use cqec_core::{Error, Result};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray3};
use pyo3::prelude::*;

use crate::algebra::{Terms, to_driven, to_paulis, to_sum};
use crate::calls::{abandonable, guarded, polling};
use crate::code::Code;
use crate::controller::{to_controller, to_rule};
use crate::program::{PLANTS, Program};

#[derive(FromPyObject)]
struct ChannelSpec {
    operator: Terms,
    drives: Vec<(usize, Terms)>,
    strength: f64,
    efficiency: f64,
    dark_rate: Option<f64>,
    delay: f64,
    bandwidth: Option<f64>,
}

/// A constant operator, and those that a drive multiplies.
type Varying = (Terms, Vec<(usize, Terms)>);

#[derive(FromPyObject)]
struct SystemSpec {
    hamiltonian: Varying,
    jumps: Vec<Varying>,
    channels: Vec<ChannelSpec>,
}

impl SystemSpec {
    fn convert(&self) -> Result<System> {
        let detector = |channel: &ChannelSpec| {
            let &ChannelSpec { strength, efficiency, dark_rate, delay, bandwidth, .. } = channel;
            let operator = to_driven(&channel.operator, &channel.drives)?;
            Ok(Detector { operator, strength, efficiency, dark_rate, delay, bandwidth })
        };
        let varying = |(constant, drives): &Varying| to_driven(constant, drives);
        Ok(System {
            hamiltonian: varying(&self.hamiltonian)?.hermitian_part(),
            jumps: self.jumps.iter().map(varying).collect::<Result<_>>()?,
            detectors: self.channels.iter().map(detector).collect::<Result<_>>()?,
        })
    }
}

#[derive(FromPyObject)]
struct StateSpec {
    factors: Vec<Terms>,
    is_logical: bool,
}

impl StateSpec {
    fn convert(&self) -> Result<State> {
        let factor = |terms: &Terms| {
            Ok(Factor {
                qubits: terms.keys().next().map_or(0, String::len),
                values: to_sum(terms)?,
            })
        };
        let product = Product(self.factors.iter().map(factor).collect::<Result<_>>()?);
        Ok(if self.is_logical {
            State::Logical(product)
        } else {
            State::Physical(product.values()?)
        })
    }
}

#[derive(FromPyObject)]
enum ProbeSpec {
    Name(String),
    Operator(Terms),
}

fn named<T: Clone>(name: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|choice| choice.0 == name);
    found
        .map(|choice| choice.1.clone())
        .ok_or_else(|| Error::Invalid(format!("unknown name {name:?}")))
}

fn to_method(name: &str) -> Result<Method> {
    use Method::*;
    named(
        name,
        &[("split", Split), ("euler", Euler), ("milstein", Milstein), ("lindblad", Average)],
    )
}

fn to_probe(spec: &ProbeSpec) -> Result<Probe> {
    let fidelities = [
        ("codeword_fidelity", Probe::CodewordFidelity),
        ("correctable_overlap", Probe::CorrectableOverlap),
        ("codespace_overlap", Probe::CodespaceOverlap),
    ];
    match spec {
        ProbeSpec::Name(name) => named(name, &fidelities),
        ProbeSpec::Operator(terms) => to_sum(terms).map(Probe::Operator),
    }
}

/// Detections as (trajectory, sample, error), the hypotheses, and their flattened posteriors.
type Decoded<'py> = (Vec<(usize, usize, String)>, Vec<String>, Bound<'py, PyArray1<f64>>);

#[pyclass(frozen, module = "cqec._core")]
pub struct Model(model::Model);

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
        let system = guarded(|| system.convert())?;
        let assumed = guarded(|| assumed.as_ref().map(SystemSpec::convert).transpose())?;
        let blocks: Vec<_> = blocks.into_iter().map(|block| block.0).collect();
        let controller =
            to_controller(controller, &code.0, &blocks, assumed.as_ref().unwrap_or(&system))?;
        Ok(Self(model::Model { code: code.0, system, assumed, controller, has_rounds }))
    }

    fn coupling(&self, py: Python) -> PyResult<(usize, Option<String>)> {
        let model = self.0.clone();
        abandonable(py, move || {
            let coupling = Coupling::new(&model)?;
            let logical =
                coupling.logical_operator().map(|pauli| pauli.letters(model.code.qubits()));
            Ok((coupling.size()?, logical))
        })
    }

    fn can_act(&self, rule: &Bound<PyAny>) -> PyResult<bool> {
        let rule = to_rule(rule)?;
        guarded(|| rule.can_act(&self.0.code, self.0.believed()))
    }

    fn idle_decays(&self, py: Python, initial: StateSpec) -> PyResult<Option<Vec<Decay>>> {
        let model = self.0.clone();
        abandonable(py, move || model.idle_decays(&initial.convert()?.simplified(&model.code)))
    }

    fn prefers_frame(&self, initial: StateSpec, method: String) -> PyResult<bool> {
        guarded(|| {
            let initial = initial.convert()?.simplified(&self.0.code);
            Ok(prefers_frame(&self.0, &initial, to_method(&method)?))
        })
    }

    fn compile(
        &self,
        py: Python,
        initial: StateSpec,
        probes: Vec<ProbeSpec>,
        method: String,
        plant: String,
    ) -> PyResult<Program> {
        let model = self.0.clone();
        abandonable(py, move || {
            let (initial, plant) = (initial.convert()?, named(&plant, &PLANTS)?);
            let probes: Vec<_> = probes.iter().map(to_probe).collect::<Result<_>>()?;
            Ok(Program(
                run::Program::new(model, initial, &probes, to_method(&method)?, plant)?.into(),
            ))
        })
    }

    fn decode<'py>(
        &self,
        rule: &Bound<'py, PyAny>,
        record: PyReadonlyArray3<f64>,
        lengths: PyReadonlyArray1<f64>,
        starts: Vec<String>,
        keeps_posteriors: bool,
        threads: usize,
    ) -> PyResult<Decoded<'py>> {
        let (py, qubits) = (rule.py(), self.0.code.qubits());
        let decoder = Decoder {
            code: &self.0.code,
            system: &self.0.system,
            rule: &to_rule(rule)?,
            record: record.as_slice()?,
            lengths: lengths.as_slice()?,
            starts: &guarded(|| to_paulis(&starts))?,
            keeps_posteriors,
            threads,
        };
        let decoded = polling(py, None, |poll| decoder.run(poll))?;
        let detections =
            decoded.detections.iter().map(|d| (d.trajectory, d.sample, d.error.letters(qubits)));
        let hypotheses = decoded.hypotheses.iter().map(|error| error.letters(qubits));
        Ok((detections.collect(), hypotheses.collect(), decoded.posteriors.into_pyarray(py)))
    }
}
