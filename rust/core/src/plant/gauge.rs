//! The gauge qubits beside a Pauli frame, as a ket of their own.
//!
//! An error only changes the sign of each gauge operator. So that ket is measured as if there were
//! no errors, and the frame gives each signal its sign.

use std::sync::Arc;

use super::Plant;
use super::ket::{Ket, KetTables};
use crate::algebra::Pauli;
use crate::code::Code;
use crate::filter::{Step, Workload};
use crate::model::{Check, Controller, Detector, Method, ProductState, ShortModel, State, System};
use crate::simd::{InitialStates, Lanes, Stream, vectorized};
use crate::{Result, limits};

pub struct GaugeTables {
    ket: Arc<KetTables>,
    /// The channels that measure them.
    pub channels: Vec<usize>,
}

impl GaugeTables {
    /// None if none of the `checks` acts on these gauge `qubits`.
    pub fn new(qubits: usize, checks: &[Check]) -> Result<Option<Self>> {
        let channels: Vec<_> =
            (0..checks.len()).filter(|&at| checks[at].gauge != Pauli::IDENTITY).collect();
        if channels.is_empty() {
            return Ok(None);
        }
        limits::GAUGE_AMPLITUDES
            .check_bits(&format!("a state of {qubits} gauge qubits"), qubits)?;
        let detectors = channels.iter().map(|&at| {
            let Check { gauge, level, strength, .. } = checks[at];
            let efficiency = (level * level / (4.0 * strength)).min(1.0);
            Detector { efficiency, ..Detector::homodyne(gauge.into(), strength) }
        });
        let model = ShortModel {
            code: Code::new(qubits, &[])?.into(),
            system: System { detectors: detectors.collect(), ..System::default() },
            assumed: None,
            controller: Controller::None,
            has_rounds: false,
        };
        // A state of none of the qubits leaves each of them mixed.
        let mixed = State::Logical(ProductState(Vec::new()));
        let ket = KetTables::new(&model, &[mixed], &[], Method::Split)?.into();
        Ok(Some(Self { ket, channels }))
    }

    pub fn load(&self) -> Workload {
        self.ket.load()
    }
}

pub struct Gauge<V> {
    ket: Ket<V>,
    increments: Vec<V>,
}

impl<V: Lanes> Gauge<V> {
    pub fn new(tables: &GaugeTables, streams: &[Stream]) -> Self {
        // No block has so high a number, so these are independent of the frame's.
        let own = streams.iter().map(|&stream| Stream { part: !stream.part, ..stream });
        let initial = InitialStates(vec![0; streams.len()]);
        Self {
            ket: Ket::new(&tables.ket, &own.collect::<Vec<_>>(), &initial),
            increments: vec![V::zero(); tables.channels.len()],
        }
    }

    /// Writes the `increments` of its channels, with the signs of their `levels`.
    pub fn step(&mut self, tables: &GaugeTables, step: &Step, levels: &[V], increments: &mut [V]) {
        self.ket.step(step, &[], true, &mut self.increments);
        vectorized!(V, {
            for (&channel, own) in tables.channels.iter().zip(&self.increments) {
                increments[channel] = own.times_sign_of(levels[channel]);
            }
        })
    }

    pub fn check_divergence(&mut self) -> u64 {
        self.ket.check_divergence()
    }
}
