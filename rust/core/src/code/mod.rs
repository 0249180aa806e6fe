//! Stabilizer codes.

mod basis;
mod distance;
mod logicals;
mod recovery;

pub use basis::CodeBasis;

use std::sync::OnceLock;

use crate::algebra::{Pauli, PauliSum, Signed, Span, set_bits};
use crate::error::require;
use crate::{Error, Result, limits};

/// A stabilizer code. Without generators it is a register of bare qubits.
#[derive(Debug)]
pub struct Code {
    qubits: usize,
    generators: Vec<Signed>,
    /// The generators, labelled by one bit each.
    span: Span,
    /// Logical X and Z of each encoded qubit.
    logicals: Vec<(Signed, Signed)>,
    corrections: Vec<Pauli>,
    recovery: OnceLock<Vec<Pauli>>,
}

impl Code {
    /// Checks the generators and drops those that are products of earlier ones.
    pub fn new(qubits: usize, generators: &[Signed]) -> Result<Self> {
        limits::QUBITS.check("this code", qubits as f64)?;
        let mut code = Self {
            qubits,
            generators: Vec::new(),
            span: Span::default(),
            logicals: Vec::new(),
            corrections: Vec::new(),
            recovery: OnceLock::new(),
        };
        for &generator in generators {
            code.add_generator(generator)?;
        }
        code.logicals = code.find_logicals();
        code.corrections = code.weight_one_corrections();
        Ok(code)
    }

    fn add_generator(&mut self, generator: Signed) -> Result<()> {
        let text = generator.text(self.qubits);
        if let Some(index) = set_bits(self.syndrome(generator.pauli)).next() {
            let other = self.generators[index].text(self.qubits);
            return Err(Error::Invalid(format!(
                "generators {other} and {text} anticommute; all generators must commute"
            )));
        }
        match self.span.push(generator.pauli.bits()) {
            None => self.generators.push(generator),
            Some(factors) => {
                let implied = self.stabilizer(factors as u64);
                require!(
                    implied == generator,
                    "generators are contradictory: the others imply {}, so no state also \
                     satisfies {text}; change its sign or leave it out",
                    implied.text(self.qubits)
                );
            }
        }
        Ok(())
    }

    /// Replaces the operators that feedback may apply.
    pub fn with_corrections(self, corrections: Vec<Pauli>) -> Self {
        Self { corrections, ..self }
    }

    pub fn qubits(&self) -> usize {
        self.qubits
    }

    pub fn generators(&self) -> &[Signed] {
        &self.generators
    }

    pub fn logicals(&self) -> &[(Signed, Signed)] {
        &self.logicals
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

    /// The same for all strings that differ by a stabilizer, and zero for stabilizers.
    pub fn coset(&self, pauli: Pauli) -> u128 {
        self.span.reduce(pauli.bits()).0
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

    fn weight_one_errors(&self) -> impl Iterator<Item = Pauli> + use<> {
        (0..self.qubits).flat_map(Pauli::on_qubit)
    }

    /// The preferred weight-one error of each syndrome that has one, in order of qubits.
    fn weight_one_corrections(&self) -> Vec<Pauli> {
        let is_preferred = |&error: &Pauli| {
            let syndrome = self.syndrome(error);
            let rivals = self.weight_one_errors().filter(|&e| self.syndrome(e) == syndrome);
            syndrome != 0 && rivals.min_by_key(|&e| recovery::preference(e)) == Some(error)
        };
        self.weight_one_errors().filter(is_preferred).collect()
    }
}
