//! The pieces of a model as Python spells them, and their conversion.

use cqec_core::algebra::LongOperator;
use cqec_core::model::{Detector, Factor, Method, Probe, ProductState, State, System};
use cqec_core::{Error, Result};
use pyo3::prelude::*;

use crate::algebra::{Terms, to_driven, to_operator, to_sum};

#[derive(FromPyObject)]
pub struct ChannelSpec {
    operator: Terms,
    drives: Vec<(usize, Terms)>,
    strength: f64,
    efficiency: f64,
    dark_rate: Option<f64>,
    delay: f64,
    bandwidth: Option<f64>,
}

/// A constant operator, and those that a drive multiplies.
type DrivenTerms = (Terms, Vec<(usize, Terms)>);

#[derive(FromPyObject)]
pub struct SystemSpec {
    hamiltonian: DrivenTerms,
    jumps: Vec<DrivenTerms>,
    channels: Vec<ChannelSpec>,
}

impl SystemSpec {
    pub fn convert(&self) -> Result<System<LongOperator>> {
        let detector = |channel: &ChannelSpec| {
            let &ChannelSpec { strength, efficiency, dark_rate, delay, bandwidth, .. } = channel;
            let operator = to_driven(&channel.operator, &channel.drives)?;
            Ok(Detector { operator, strength, efficiency, dark_rate, delay, bandwidth })
        };
        let varying = |(constant, drives): &DrivenTerms| to_driven(constant, drives);
        Ok(System {
            hamiltonian: varying(&self.hamiltonian)?,
            jumps: self.jumps.iter().map(varying).collect::<Result<_>>()?,
            detectors: self.channels.iter().map(detector).collect::<Result<_>>()?,
        })
    }
}

#[derive(FromPyObject)]
pub struct StateSpec {
    factors: Vec<Terms>,
    is_logical: bool,
}

impl StateSpec {
    pub fn convert(&self) -> Result<State> {
        let factor = |terms: &Terms| {
            Ok(Factor {
                qubits: terms.keys().next().map_or(0, String::len),
                values: to_sum(terms)?,
            })
        };
        let product = ProductState(self.factors.iter().map(factor).collect::<Result<_>>()?);
        Ok(if self.is_logical {
            State::Logical(product)
        } else {
            State::Physical(product.values()?)
        })
    }
}

#[derive(FromPyObject)]
pub enum ProbeSpec {
    Name(String),
    Operator(Terms),
}

pub fn lookup_by_name<T: Clone>(name: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|choice| choice.0 == name);
    found
        .map(|choice| choice.1.clone())
        .ok_or_else(|| Error::Invalid(format!("unknown name {name:?}")))
}

pub fn to_method(name: &str) -> Result<Method> {
    use Method::*;
    lookup_by_name(
        name,
        &[("split", Split), ("euler", Euler), ("milstein", Milstein), ("lindblad", Average)],
    )
}

pub fn to_probe(spec: &ProbeSpec) -> Result<Probe<LongOperator>> {
    let fidelities = [
        ("codeword_fidelity", Probe::CodewordFidelity),
        ("correctable_overlap", Probe::CorrectableOverlap),
        ("codespace_overlap", Probe::CodespaceOverlap),
    ];
    match spec {
        ProbeSpec::Name(name) => lookup_by_name(name, &fidelities),
        ProbeSpec::Operator(terms) => to_operator(terms).map(Probe::Operator),
    }
}
