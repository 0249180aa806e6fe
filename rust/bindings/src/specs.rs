//! The pieces of a model as Python spells them, and their conversion.

use cqec_core::algebra::{Driven, LongOperator, Monomial};
use cqec_core::model::{
    Detector, Factor, Fluctuation, Method, Probe, Process, ProductState, State, System,
};
use cqec_core::{Error, Result};
use pyo3::prelude::*;

use crate::algebra::{Terms, to_operator, to_sum};

#[derive(FromPyObject)]
pub struct ChannelSpec<T> {
    operator: T,
    drives: Vec<(usize, T)>,
    strength: f64,
    efficiency: f64,
    dark_rate: Option<f64>,
    delay: f64,
    bandwidth: Option<f64>,
}

/// A constant operator, and those that a drive multiplies.
type DrivenSpec<T> = (T, Vec<(usize, T)>);

/// An operator as Python passes it.
pub trait OperatorSpec {
    type Operator: std::iter::Sum;
    fn convert(&self) -> Result<Self::Operator>;
    fn is_zero(operator: &Self::Operator) -> bool;
}

impl OperatorSpec for Terms {
    type Operator = LongOperator;

    fn convert(&self) -> Result<LongOperator> {
        to_operator(self)
    }

    fn is_zero(operator: &LongOperator) -> bool {
        operator.0.is_empty()
    }
}

fn to_driven<T: OperatorSpec>(constant: &T, drives: &[(usize, T)]) -> Result<Driven<T::Operator>> {
    let driven = drives.iter().map(|(index, own)| (vec![*index], own));
    let all = driven.chain([(Vec::new(), constant)]);
    let operators = all.map(|(indices, own)| Ok((Monomial(indices), own.convert()?)));
    Ok(operators.collect::<Result<Driven<_>>>()?.retain(|own| !T::is_zero(own)))
}

/// An operator, the kind of its process, and that one's correlation time or band.
#[derive(FromPyObject)]
struct FluctuationSpec<T>(T, String, Vec<f64>);

impl<T: OperatorSpec> FluctuationSpec<T> {
    fn convert(&self) -> Result<Fluctuation<T::Operator>> {
        let process = match (self.1.as_str(), &self.2[..]) {
            ("gaussian", &[time]) => Process::gaussian(time),
            ("telegraph", &[time]) => Process::telegraph(time),
            ("one_over_f", &[lowest, highest]) => Process::one_over_f(lowest, highest),
            (kind, _) => return Err(Error::Invalid(format!("unknown process {kind:?}"))),
        };
        Ok(Fluctuation { operator: self.0.convert()?, process })
    }
}

#[derive(FromPyObject)]
pub struct SystemSpec<T> {
    hamiltonian: DrivenSpec<T>,
    jumps: Vec<DrivenSpec<T>>,
    channels: Vec<ChannelSpec<T>>,
    fluctuations: Vec<FluctuationSpec<T>>,
}

impl<T: OperatorSpec> SystemSpec<T> {
    pub fn convert(&self) -> Result<System<T::Operator>> {
        let detector = |channel: &ChannelSpec<T>| {
            let &ChannelSpec { strength, efficiency, dark_rate, delay, bandwidth, .. } = channel;
            let operator = to_driven(&channel.operator, &channel.drives)?;
            Ok(Detector { operator, strength, efficiency, dark_rate, delay, bandwidth })
        };
        let varying = |(constant, drives): &DrivenSpec<T>| to_driven(constant, drives);
        Ok(System {
            hamiltonian: varying(&self.hamiltonian)?,
            jumps: self.jumps.iter().map(varying).collect::<Result<_>>()?,
            fluctuations: self
                .fluctuations
                .iter()
                .map(FluctuationSpec::convert)
                .collect::<Result<_>>()?,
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

pub fn to_fidelity<O: Clone>(name: &str) -> Result<Probe<O>> {
    let fidelities = [
        ("codeword_fidelity", Probe::CodewordFidelity),
        ("correctable_overlap", Probe::CorrectableOverlap),
        ("codespace_overlap", Probe::CodespaceOverlap),
    ];
    lookup_by_name(name, &fidelities)
}

pub fn to_probe(spec: &ProbeSpec) -> Result<Probe<LongOperator>> {
    match spec {
        ProbeSpec::Name(name) => to_fidelity(name),
        ProbeSpec::Operator(terms) => to_operator(terms).map(Probe::Operator),
    }
}
