//! What can be known of a code of any size without listing its syndromes.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;

use crate::algebra::{Checks, LongPauli, LongSigned, LongSpan};
use crate::error::require;
use crate::{Error, Result, limits};

/// Logical X and Z of each encoded qubit.
pub type Logicals = Vec<(LongSigned, LongSigned)>;

#[derive(Debug)]
pub struct LongCode {
    pub(super) qubits: usize,
    pub(super) generators: Vec<LongSigned>,
    pub(super) checks: Checks,
    /// The generators, labelled by one bit each.
    pub(super) span: LongSpan,
    pub(super) logicals: Logicals,
    /// Z and then X of each encoded qubit, so that those which an error flips spell its action.
    pub(super) logical_checks: Checks,
    /// The same two for the gauge qubits.
    pub(super) gauge: Logicals,
    pub(super) gauge_checks: Checks,
    corrections: Vec<LongPauli>,
}

impl LongCode {
    /// Checks the generators and drops those that are products of earlier ones.
    pub fn new(
        qubits: usize,
        generators: Vec<LongSigned>,
        gauge: Vec<LongPauli>,
        corrections: Option<Vec<LongPauli>>,
        logicals: Option<Logicals>,
    ) -> Result<Self> {
        limits::CODE_QUBITS.check("this code", qubits as f64)?;
        let mut code = Self {
            qubits,
            generators: Vec::new(),
            checks: Checks::new([], qubits),
            span: LongSpan::default(),
            logicals: Vec::new(),
            logical_checks: Checks::new([], qubits),
            gauge: Vec::new(),
            gauge_checks: Checks::new([], qubits),
            corrections: Vec::new(),
        };
        generators.into_iter().try_for_each(|generator| code.add_generator(generator))?;
        code.set_gauge(gauge)?;
        code.set_logicals(logicals.map_or_else(|| code.find_bare_logicals(), Ok)?)?;
        code.corrections = corrections.unwrap_or_else(|| code.weight_one_corrections());
        Ok(code)
    }

    pub(super) fn add_generator(&mut self, generator: LongSigned) -> Result<()> {
        if let Some(index) = self.syndrome(&generator.pauli).minimum() {
            let (other, text) = (self.generators[index].abbreviated(), generator.abbreviated());
            return Err(Error::Invalid(format!(
                "generators {other} and {text} anticommute; all generators must commute. For a \
                 subsystem code, pass those that do not as gauge="
            )));
        }
        if let Some(factors) = self.span.push(generator.pauli.0.clone()) {
            let implied = self.product(&factors);
            require!(
                implied == generator,
                "generators are contradictory: the others imply {}, so no state also satisfies \
                 {}; change its sign or leave it out",
                implied.abbreviated(),
                generator.abbreviated()
            );
        } else {
            self.checks.push(&generator.pauli);
            self.generators.push(generator);
        }
        Ok(())
    }

    pub fn qubits(&self) -> usize {
        self.qubits
    }

    pub fn generators(&self) -> &[LongSigned] {
        &self.generators
    }

    pub fn logicals(&self) -> &Logicals {
        &self.logicals
    }

    /// The operators that feedback may apply.
    pub fn corrections(&self) -> &[LongPauli] {
        &self.corrections
    }

    /// The generators that `error` anticommutes with.
    pub fn syndrome(&self, error: &LongPauli) -> FixedBitSet {
        self.checks.flipped_by(error)
    }

    fn product(&self, factors: &FixedBitSet) -> LongSigned {
        let mut product = LongSigned::from(LongPauli::identity(self.qubits));
        factors.ones().for_each(|index| product *= &self.generators[index]);
        product
    }

    /// `pauli` with the sign that makes it a stabilizer, if one does.
    pub fn as_stabilizer(&self, pauli: &LongPauli) -> Option<LongSigned> {
        self.span.label(pauli.0.clone()).map(|factors| self.product(&factors))
    }

    /// The preferred weight-one error of each syndrome that has one, in order of qubits.
    fn weight_one_corrections(&self) -> Vec<LongPauli> {
        let letters: Vec<_> =
            (0..self.qubits).map(|qubit| LongPauli::on_qubit(qubit, self.qubits)).collect();
        let mut seen = FxHashSet::from_iter([FixedBitSet::with_capacity(self.generators.len())]);
        let mut preferred: Vec<_> = (0..3)
            .flat_map(|kind| (0..self.qubits).map(move |qubit| (qubit, kind)))
            .filter(|&(qubit, kind)| seen.insert(self.syndrome(&letters[qubit][kind])))
            .collect();
        preferred.sort_unstable();
        preferred.into_iter().map(|(qubit, kind)| letters[qubit][kind].clone()).collect()
    }
}
