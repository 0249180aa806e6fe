//! A model whose qubits are always a codeword times a Pauli error.

use std::sync::Arc;

use num_complex::Complex64;

use super::errors::PauliNoise;
use super::gauge::GaugeTables;
use crate::algebra::{Checks, LongPauli, LongSum, PauliSum, dense};
use crate::code::{AnyCode, LongCode};
use crate::filter::{Rates, Workload};
use crate::model::{PauliModel, PauliSystem, Probe, ProductState, ReadoutLine, State};
use crate::step_error::{STRANG, StepError};
use crate::{Result, limits};

/// A step that is exact still has to end often enough for Ctrl-C.
const MAX_ERRORS_PER_STEP: f64 = 1000.0;

pub struct FrameTables {
    pub code: Arc<LongCode>,
    any_code: AnyCode,
    /// One codeword for each initial state.
    pub codewords: Vec<Codeword>,
    /// Each error comes with the channels that it flips.
    pub noise: PauliNoise<(LongPauli, Vec<usize>)>,
    pub channels: Checks,
    /// Each channel's mean signal in the codespace.
    pub levels: Vec<f64>,
    pub gauge: Option<GaugeTables>,
}

pub struct Codeword {
    pub state: ProductState,
    /// An operator's terms are weighted by their initial expectations.
    pub probes: Vec<Probe<LongSum>>,
}

impl FrameTables {
    /// Where nothing acts on it, this plant is exact at any step. But a low-pass filter on one of
    /// the `lines` misses when in a step its signal flips.
    pub fn step_errors(rates: &Rates<f64>, lines: &[ReadoutLine]) -> [StepError; 2] {
        let is_filtered = lines.iter().any(|line| line.bandwidth.is_some());
        [
            StepError::fixed("the noise", rates.noise / MAX_ERRORS_PER_STEP),
            StepError::second("the detectors", STRANG * rates.parities * f64::from(is_filtered)),
        ]
    }

    /// `is_decoded` says that a decoder always leads back to the codespace, without a table.
    pub fn new(
        model: &PauliModel,
        initial: &[State],
        probes: &[Probe<LongSum>],
        is_decoded: bool,
    ) -> Result<Self> {
        let (code, PauliSystem { errors, checks }) = (&model.code.long, &model.system);
        let initial = State::codewords(initial).expect("any other state is an obstacle");
        let recovers = probes.iter().any(|probe| matches!(probe, Probe::CorrectableOverlap));
        if (recovers || model.has_rounds) && !is_decoded {
            limits::SYNDROMES.check_bits("this code's recovery table", code.generators().len())?;
            model.code.short("a recovery table")?.recovery()?;
        }
        let channels = model.system.stabilizers(code.qubits());
        let flipping =
            |error: &LongPauli| (error.clone(), channels.flipped_by(error).ones().collect());
        let codeword = |&state: &&ProductState| {
            let value = |pauli: &LongPauli| {
                code.decode(pauli).map_or(0.0, |own| state.long_expectation(&own))
            };
            let weighted = |terms: &LongSum| {
                terms.iter().map(|(pauli, weight)| (pauli.clone(), weight * value(pauli))).collect()
            };
            let probes = probes.iter().map(|probe| probe.map(weighted)).collect();
            Codeword { state: state.clone(), probes }
        };
        Ok(Self {
            code: code.clone(),
            any_code: model.code.clone(),
            codewords: initial.iter().map(codeword).collect(),
            noise: errors.iter().map(|(error, rate)| (flipping(error), *rate)).collect(),
            channels,
            levels: checks.iter().map(|check| check.level).collect(),
            gauge: GaugeTables::new(code.gauge().len(), checks)?,
        })
    }

    pub fn load(&self) -> Workload {
        let own = Workload::plain(self.levels.len(), 0);
        Workload { stiffness: self.noise.total_rate(), ..own }
            + self.gauge.as_ref().map(GaugeTables::load).unwrap_or_default()
    }

    /// What a round of discrete correction applies to `error`.
    pub fn recovery(&self, error: &LongPauli) -> LongPauli {
        let (syndrome, qubits) = (self.code.syndrome(error), self.code.qubits());
        if syndrome.is_clear() {
            return LongPauli::identity(qubits);
        }
        let table = self.any_code.short("").and_then(|short| short.recovery());
        table.expect("it was made at the start")[syndrome.as_slice()[0]].long(qubits)
    }

    /// A probe's value on the initial state with `error` applied. A perfect syndrome would let the
    /// tracker leave only the `decoded` error.
    pub fn value(
        &self,
        initial: &ProductState,
        probe: &Probe<LongSum>,
        error: &LongPauli,
        decoded: &LongPauli,
    ) -> f64 {
        let in_codespace = || f64::from(self.code.syndrome(error).is_clear());
        let overlap = |error: &LongPauli| initial.overlap_after(&self.code.logical_action(error));
        match probe {
            Probe::CodewordFidelity => in_codespace() * overlap(error),
            Probe::CorrectableOverlap => overlap(&(self.recovery(decoded) ^ decoded)),
            Probe::CodespaceOverlap => in_codespace(),
            Probe::Operator(terms) => {
                terms.iter().map(|(p, value)| if p.commutes(error) { *value } else { -value }).sum()
            }
        }
    }

    /// All the initial expectation values, unless they are too many.
    pub fn expectations(&self, initial: &ProductState) -> Result<PauliSum> {
        State::Logical(initial.clone()).physical(self.any_code.short("a density matrix")?)
    }

    pub fn density_matrix(&self, initial: &ProductState, error: &LongPauli) -> Vec<Complex64> {
        let (values, qubits) = (self.expectations(initial).unwrap_or_default(), self.code.qubits());
        let (scale, error) = ((-(qubits as f64)).exp2(), error.slice(0, qubits));
        let terms =
            values.terms().iter().map(|&(p, value)| (p, value * scale * p.conjugation_sign(error)));
        dense::compose(terms, qubits)
    }
}
