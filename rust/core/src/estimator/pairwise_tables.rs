//! What the pairwise filter of one block takes from a model.

use num_complex::Complex64;

use crate::algebra::{Driven, Pauli, PauliSum, walsh_hadamard};
use crate::code::Code;
use crate::filter::{Diagonal, DiagonalDetector, Step};
use crate::model::{BlockSignals, SignalKind, System};
use crate::{Result, limits};

pub enum PairwiseSignals {
    Overlap,
    /// `W` for each syndrome, and its coefficient for each stabilizer.
    Weight {
        objective_values: Vec<f64>,
        terms: Vec<f64>,
    },
    /// The generators that each stabilizer is the product of.
    Stabilizers(Vec<usize>),
}

pub struct PairwiseTables {
    pub diagonal: Diagonal,
    /// The syndrome of each correction.
    pub masks: Vec<usize>,
    /// How fast lost signal damps each correction's coherences.
    dephasings: Vec<f64>,
    /// Each error's syndrome, and the coefficient whose squared size is its rate.
    errors: Vec<(usize, Driven<Complex64>)>,
    is_driven: bool,
    pub signal_kind: PairwiseSignals,
    pub signals: usize,
}

/// The factors by which noise scales the state in one step.
#[derive(Clone, Default)]
pub struct NoiseFactors {
    length: f64,
    pub stabilizers: Vec<f64>,
    /// The factor on each correction's coherences.
    pub coherences: Vec<f64>,
}

impl PairwiseTables {
    /// Noise that is no Pauli string is twirled, and so is a detector on anything but a stabilizer.
    pub fn new(block: &BlockSignals, system: &System) -> Result<Self> {
        let code = &*block.code;
        let (mut detectors, mut losses, mut noise) = (Vec::new(), Vec::new(), system.jumps.clone());
        for (channel, detector) in system.detectors.iter().enumerate() {
            match detector.as_stabilizer(code) {
                Some((stabilizer, level)) => {
                    let mask = code.factors(stabilizer.pauli).unwrap_or_default() as usize;
                    detectors.push(DiagonalDetector { channel, mask, level });
                    let lost: f64 = detector.lost().values().map(PauliSum::norm).sum();
                    losses.push((stabilizer.pauli, 2.0 * lost * lost));
                }
                None => noise.push(detector.operator.scaled(detector.strength.sqrt())),
            }
        }
        let dephasing =
            |&f: &Pauli| losses.iter().filter(|loss| !loss.0.commutes(f)).map(|loss| loss.1).sum();
        let factors = |pauli| code.factors(pauli).unwrap_or_default() as usize;
        Ok(Self {
            diagonal: Diagonal::new(detectors, code.generators().len()),
            masks: code.corrections().iter().map(|&f| code.syndrome(f) as usize).collect(),
            dephasings: code.corrections().iter().map(dephasing).collect(),
            errors: twirled(code, &noise),
            is_driven: !noise.iter().all(Driven::is_constant),
            signal_kind: match &block.kind {
                SignalKind::Overlap => PairwiseSignals::Overlap,
                SignalKind::Weight => PairwiseSignals::Weight {
                    objective_values: block.objective_values()?,
                    terms: block.objective_coefficients()?,
                },
                SignalKind::Stabilizers(all) => {
                    PairwiseSignals::Stabilizers(all.iter().map(|s| factors(s.pauli)).collect())
                }
            },
            signals: block.count(),
        })
    }

    pub fn check_size(code: &Code) -> Result<()> {
        let subject = format!("the pairwise filter of {} generators", code.generators().len());
        limits::PAIRWISE.check(&subject, Self::size_for(code))
    }

    /// A probability for each syndrome, and a coherence for each pair that a correction links.
    pub fn size_for(code: &Code) -> f64 {
        let linking = code.corrections().iter().filter(|&&f| code.syndrome(f) != 0).count();
        (code.generators().len() as f64).exp2() * (1.0 + linking as f64 / 2.0)
    }

    pub fn size(&self) -> usize {
        ((2 + self.masks.len()) << self.diagonal.bits) / 2
    }

    pub fn update_decays(&self, step: &Step, decays: &mut NoiseFactors) {
        if decays.length == step.length && !self.is_driven {
            return;
        }
        let NoiseFactors { length, stabilizers: rates, coherences } = decays;
        *length = step.length;
        rates.clear();
        rates.resize(1 << self.diagonal.bits, 0.0);
        for (syndrome, coefficient) in &self.errors {
            let terms = coefficient.weighted(1.0, step.drives).map(|(drive, term)| term * drive);
            rates[*syndrome] += terms.sum::<Complex64>().norm_sqr();
        }
        // Each entry becomes the rate of the errors that spare a stabilizer, less that of the rest.
        walsh_hadamard(rates);
        let total = rates[0];
        rates.iter_mut().for_each(|rate| *rate = ((*rate - total).min(0.0) * step.length).exp());
        *coherences =
            self.dephasings.iter().map(|own| (-(total + own) * step.length).exp()).collect();
    }
}

/// Each Pauli term of the `noise` that acts on the block, as an error of its own.
fn twirled(code: &Code, noise: &[Driven]) -> Vec<(usize, Driven<Complex64>)> {
    let own = code.generators().iter().map(|g| g.pauli).chain(code.corrections().iter().copied());
    let qubits = own.fold(0, |qubits, pauli| qubits | pauli.support());
    let mut errors = Vec::new();
    for jump in noise {
        let mut terms: Vec<_> = jump.values().flat_map(PauliSum::paulis).collect();
        terms.sort_unstable();
        terms.dedup();
        for error in terms.into_iter().filter(|error| error.support() & qubits != 0) {
            let coefficient = jump.map(|sum| sum.coefficient(error));
            errors.push((code.syndrome(error) as usize, coefficient));
        }
    }
    errors
}
