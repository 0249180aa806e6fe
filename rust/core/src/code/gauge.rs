//! Subsystem codes: gauge qubits, which hold nothing and may be disturbed.

use std::collections::VecDeque;

use super::{Logicals, LongCode};
use crate::algebra::{Checks, LongPauli, LongSigned};
use crate::error::require;
use crate::{Result, limits};

impl LongCode {
    /// Sorts the group that the `operators` generate into gauge qubits and further stabilizers.
    pub(super) fn set_gauge(&mut self, operators: Vec<LongPauli>) -> Result<()> {
        if !operators.is_empty() {
            limits::GAUGE_CODE_QUBITS.check("this subsystem code", self.qubits as f64)?;
        }
        for operator in &operators {
            let flipped = self.syndrome(operator).minimum().map(|at| &self.generators[at]);
            require!(
                flipped.is_none(),
                "the gauge operator {} anticommutes with the generator {}; generators must commute \
                 with all gauge operators",
                operator.abbreviated(),
                flipped.map(LongSigned::abbreviated).unwrap_or_default()
            );
        }
        // Gram and Schmidt's method, with commutators in the place of inner products.
        let mut rest = VecDeque::from(operators);
        while let Some(first) = rest.pop_front() {
            let partner = rest.iter().position(|other| !other.commutes(&first));
            let Some(second) = partner.and_then(|at| rest.remove(at)) else {
                if self.as_stabilizer(&first).is_none() {
                    self.add_generator(first.into())?;
                }
                continue;
            };
            for other in &mut rest {
                for (checked, partner) in [(&first, &second), (&second, &first)] {
                    if !other.commutes(checked) {
                        *other ^= partner;
                    }
                }
            }
            // The earlier one serves as Z, so that a ket measures it first, as a filter does.
            self.gauge.push((second.into(), first.into()));
        }
        let z_then_x = self.gauge.iter().flat_map(|(x, z)| [&z.pauli, &x.pauli]);
        self.gauge_checks = Checks::new(z_then_x, self.qubits);
        Ok(())
    }

    /// Those of the stabilizer code in which each gauge qubit is fixed, made to leave that qubit alone.
    pub(super) fn find_bare_logicals(&self) -> Result<Logicals> {
        if self.gauge.is_empty() {
            return Ok(self.find_logicals());
        }
        let fixed = self.generators.iter().chain(self.gauge.iter().map(|pair| &pair.1));
        let fixed = Self::new(self.qubits, fixed.cloned().collect(), Vec::new(), None, None)?;
        let bare = |dressed: LongSigned| -> LongSigned {
            let disturbed = self.gauge.iter().filter(|(x, _)| !x.pauli.commutes(&dressed.pauli));
            disturbed.fold(dressed.pauli.clone(), |product, (_, z)| product ^ &z.pauli).into()
        };
        Ok(fixed.logicals.into_iter().map(|(x, z)| (bare(x), bare(z))).collect())
    }

    /// X and Z of each gauge qubit.
    pub fn gauge(&self) -> &Logicals {
        &self.gauge
    }

    /// The string on the gauge qubits that flips the same of their operators as `physical`.
    pub fn gauge_action(&self, physical: &LongPauli) -> LongPauli {
        LongPauli(self.gauge_checks.flipped_by(physical))
    }

    /// How `physical` acts on the gauge qubits in the codespace, if it acts on nothing else.
    pub fn as_gauge(&self, physical: &LongPauli) -> Option<LongSigned> {
        self.decode_as(&self.gauge, self.gauge_action(physical), physical)
    }
}
