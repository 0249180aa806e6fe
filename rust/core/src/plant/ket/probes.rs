//! The fidelities and observables of a state vector.

use super::Scratch;
use super::operator::Operator;
use crate::Result;
use crate::algebra::Pauli;
use crate::code::{Code, CodeBasis};
use crate::model::{Probe, ProductState, State};
use crate::simd::amplitudes::{Amplitude, Vector, overlap};
use crate::simd::{Lanes, vectorized};

pub enum KetProbe {
    Operator(Operator),
    /// The probability of the codespace. The number is that of the syndromes.
    Codespace(usize),
    /// The overlap with a codeword, summed over the first few syndromes after their recoveries.
    Codeword {
        syndromes: usize,
        /// The factors of its density matrix, on the logical qubits alone.
        factors: Vec<Operator>,
    },
}

impl KetProbe {
    pub fn new(probe: &Probe, code: &Code, basis: &CodeBasis, initial: &State) -> Result<Self> {
        let all = 1 << basis.syndrome_bits();
        let codeword = |product: &ProductState, syndromes| {
            let factors = product.shifted_factors().map(|(values, qubits)| {
                Operator::new(
                    &values.scaled((-(qubits as f64)).exp2()),
                    code.logicals().len() + code.gauge().len(),
                )
            });
            Ok(Self::Codeword { syndromes, factors: factors.collect::<Result<_>>()? })
        };
        match (probe, initial) {
            (Probe::CodespaceOverlap, _) => Ok(Self::Codespace(all)),
            (Probe::CodewordFidelity, State::Logical(product)) => codeword(product, 1),
            (Probe::CorrectableOverlap, State::Logical(product)) => codeword(product, all),
            _ => {
                let operator = basis.sum(&probe.operator(code, initial)?);
                Operator::new(&operator, code.qubits()).map(Self::Operator)
            }
        }
    }

    pub fn read<V: Lanes>(
        &self,
        recoveries: &[Pauli],
        vector: &[Amplitude<V>],
        Scratch { held: [logical, image], series: [next, _] }: &mut Scratch<V>,
    ) -> V {
        vectorized!(V, {
            let mut total = V::zero();
            match self {
                Self::Operator(operator) => {
                    operator.write_image(vector, image);
                    total = overlap(vector, image);
                }
                Self::Codespace(syndromes) => {
                    for amplitude in vector.iter().step_by(*syndromes) {
                        total += amplitude.dot(*amplitude);
                    }
                }
                Self::Codeword { syndromes, factors } => {
                    for &recovery in &recoveries[..*syndromes] {
                        write_recovered(recovery, recoveries.len(), vector, logical);
                        image.clone_from(logical);
                        for factor in factors {
                            factor.write_image(image, next);
                            std::mem::swap(image, next);
                        }
                        total += overlap(logical, image);
                    }
                }
            }
            total
        })
    }
}

/// The logical amplitudes that `recovery` brings into the codespace, up to an overall phase.
#[inline(always)]
fn write_recovered<V: Lanes>(
    recovery: Pauli,
    syndromes: usize,
    vector: &[Amplitude<V>],
    logical: &mut Vector<V>,
) {
    logical.clear();
    for index in (0..vector.len()).step_by(syndromes) {
        let sign = V::splat(recovery.sign_on(index));
        logical.push(vector[index ^ recovery.x as usize].scaled(sign));
    }
}
