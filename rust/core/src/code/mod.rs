//! Stabilizer and subsystem codes.

mod basis;
mod distance;
mod gauge;
mod logicals;
mod long;
mod recovery;

pub use basis::CodeBasis;
pub use long::{Logicals, LongCode};

use std::sync::{Arc, OnceLock};

use crate::algebra::{LongSigned, Pauli, PauliSum, Signed, Span, set_bits};
use crate::{Result, limits};
use basis::{letters_of, product_of_letters};

/// A code of any size, with the faster form that it has on few qubits.
#[derive(Debug, Clone)]
pub struct AnyCode {
    pub long: Arc<LongCode>,
    short: Option<Arc<Code>>,
}

impl AnyCode {
    pub fn new(long: LongCode) -> Self {
        let long = Arc::new(long);
        Self { short: Code::from_long(long.clone()).ok().map(Arc::new), long }
    }

    /// The code as a [`Code`], or an error that names `subject` if it has over 64 qubits.
    pub fn short(&self, subject: &str) -> Result<&Arc<Code>> {
        let refusal = || limits::QUBITS.refusal(subject, self.long.qubits() as f64);
        self.short.as_ref().ok_or_else(refusal)
    }
}

impl From<Code> for AnyCode {
    fn from(code: Code) -> Self {
        Self { long: code.long.clone(), short: Some(code.into()) }
    }
}

/// A stabilizer code of up to 64 qubits. Without generators it is a register of bare qubits.
#[derive(Debug)]
pub struct Code {
    long: Arc<LongCode>,
    qubits: usize,
    generators: Vec<Signed>,
    /// The generators, labelled by one bit each.
    span: Span,
    /// X and Z of each encoded qubit, and then of each gauge qubit.
    pairs: Vec<(Signed, Signed)>,
    corrections: Vec<Pauli>,
    recovery: OnceLock<Vec<Pauli>>,
}

impl Code {
    /// A code with the default logical operators and corrections.
    pub fn new(qubits: usize, generators: &[Signed]) -> Result<Self> {
        let long =
            |own: &Signed| LongSigned { pauli: own.pauli.long(qubits), negative: own.negative };
        Self::from_long(
            LongCode::new(qubits, generators.iter().map(long).collect(), Vec::new(), None, None)?
                .into(),
        )
    }

    fn from_long(long: Arc<LongCode>) -> Result<Self> {
        let (qubits, mut span) = (long.qubits(), Span::default());
        limits::QUBITS.check("this code", qubits as f64)?;
        let generators: Vec<_> = long.generators().iter().map(LongSigned::short).collect();
        generators.iter().for_each(|generator| _ = span.push(generator.pauli.bits()));
        Ok(Self {
            qubits,
            generators,
            span,
            pairs: long
                .logicals()
                .iter()
                .chain(long.gauge())
                .map(|(x, z)| (x.short(), z.short()))
                .collect(),
            corrections: long.corrections().iter().map(|own| own.slice(0, qubits)).collect(),
            recovery: OnceLock::new(),
            long,
        })
    }

    pub fn qubits(&self) -> usize {
        self.qubits
    }

    pub fn generators(&self) -> &[Signed] {
        &self.generators
    }

    pub fn logicals(&self) -> &[(Signed, Signed)] {
        &self.pairs[..self.long.logicals().len()]
    }

    pub fn gauge(&self) -> &[(Signed, Signed)] {
        &self.pairs[self.long.logicals().len()..]
    }

    pub fn corrections(&self) -> &[Pauli] {
        &self.corrections
    }

    /// Bit `i` is set where `error` anticommutes with generator `i`.
    pub fn syndrome(&self, error: Pauli) -> u64 {
        error.anticommutation_bits(self.generators.iter().map(|generator| generator.pauli))
    }

    /// The product of the generators whose bits are set in `factors`.
    pub fn stabilizer(&self, factors: u64) -> Signed {
        set_bits(factors).fold(Signed::default(), |product, index| product * self.generators[index])
    }

    /// The generators whose product is `pauli` up to sign, if it is a stabilizer.
    pub fn factors(&self, pauli: Pauli) -> Option<u64> {
        self.span.label(pauli.bits()).map(|factors| factors as u64)
    }

    /// A label of the coset of `pauli`. It is the same for all strings that differ by a stabilizer,
    /// and zero for stabilizers.
    pub fn coset(&self, pauli: Pauli) -> u128 {
        self.span.reduce(pauli.bits()).0
    }

    /// A label that is the same for all errors that differ by a stabilizer or a gauge operator.
    pub fn error_class(&self, error: Pauli) -> u128 {
        let on_gauge = product_of_letters(self.gauge(), letters_of(self.gauge(), error));
        self.coset(error ^ on_gauge.pauli)
    }

    pub fn disturbs_gauge(&self, pauli: Pauli) -> bool {
        letters_of(self.gauge(), pauli) != Pauli::IDENTITY
    }

    /// The number of states of all but the gauge qubits, by which an overlap is divided.
    pub fn levels_without_gauge(&self) -> f64 {
        ((self.qubits - self.gauge().len()) as f64).exp2()
    }

    /// The whole stabilizer group, indexed by factors.
    pub fn group(&self) -> Result<Vec<Signed>> {
        let subject = format!("a code with {} generators", self.generators.len());
        limits::COEFFICIENTS.check_bits(&subject, self.generators.len())?;
        Ok((0..1 << self.generators.len()).map(|factors| self.stabilizer(factors)).collect())
    }

    /// The projector onto the codespace.
    pub fn projector(&self) -> Result<PauliSum> {
        let group = self.group()?;
        Ok(group.iter().map(|s| (s.pauli, s.sign() / group.len() as f64)).collect())
    }

    /// A physical operator that acts on the codespace as `logical` does on the encoded qubits, which
    /// the gauge qubits follow.
    pub fn encode(&self, logical: Pauli) -> Signed {
        product_of_letters(&self.pairs, logical)
    }

    /// How `physical` acts on the encoded and gauge qubits, unless it leads out of the codespace.
    pub fn decode(&self, physical: Pauli) -> Option<Signed> {
        let logical = letters_of(&self.pairs, physical);
        let encoded = self.encode(logical);
        let stabilizer = self.stabilizer(self.factors(physical ^ encoded.pauli)?);
        Some(Signed { pauli: logical, negative: (encoded * stabilizer).negative })
    }

    /// Whether `pauli` keeps the codespace but acts on the encoded qubits.
    pub fn is_logical(&self, pauli: Pauli) -> bool {
        self.syndrome(pauli) == 0 && self.error_class(pauli) != 0
    }
}
