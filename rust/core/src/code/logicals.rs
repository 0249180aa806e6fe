//! Logical operators, and the passage from physical to logical Pauli strings.

use fixedbitset::FixedBitSet;

use super::{Logicals, LongCode};
use crate::Result;
use crate::algebra::{Checks, LongPauli, LongSigned, LongSpan};
use crate::error::require;

/// The single-qubit X (for `kind` 0) or Z (for `kind` 1) on each qubit in turn.
fn single_qubit_paulis(kind: usize, qubits: usize) -> impl Iterator<Item = LongPauli> {
    (0..qubits).map(move |qubit| LongPauli::from_set_bits([2 * qubit + kind], qubits))
}

/// For each of the independent `checks` that is `wanted`, a string that anticommutes with it alone.
/// They commute with each other, and consist of X letters where possible.
fn anticommuting_partners(
    mut checks: Checks,
    wanted: impl Iterator<Item = usize>,
    qubits: usize,
) -> Vec<LongPauli> {
    let (mut patterns, mut found) = (LongSpan::default(), Vec::<LongPauli>::new());
    for index in wanted {
        let solve =
            |patterns: &LongSpan| patterns.label(FixedBitSet::from_iter([index])).map(LongPauli);
        // Eliminating anew is needed only if the earlier partners rule this one out.
        let fitting = solve(&patterns).filter(|own| found.iter().all(|other| other.commutes(own)));
        let partner = fitting.unwrap_or_else(|| {
            patterns = LongSpan::default();
            for letter in single_qubit_paulis(0, qubits).chain(single_qubit_paulis(1, qubits)) {
                patterns.insert(checks.flipped_by(&letter), &letter.0);
            }
            solve(&patterns).expect("the checks are independent")
        });
        checks.push(&partner);
        found.push(partner);
    }
    found
}

impl LongCode {
    /// Picks each logical Z from Z letters alone, and each logical X from X letters where possible,
    /// so that the codeword 0 of a repetition code is all zeros.
    pub(super) fn find_logicals(&self) -> Logicals {
        let (mut syndromes, mut known, mut zs) =
            (LongSpan::default(), self.span.clone(), Vec::new());
        for z in single_qubit_paulis(1, self.qubits) {
            if let Some(same_syndrome) = syndromes.insert(self.syndrome(&z), &z.0) {
                let undetected = z ^ &LongPauli(same_syndrome);
                if known.push(undetected.0.clone()).is_none() {
                    zs.push(undetected);
                }
            }
        }
        let mut checks = self.checks.clone();
        zs.iter().for_each(|z| checks.push(z));
        let xs = anticommuting_partners(checks, self.generators.len()..self.qubits, self.qubits);
        xs.into_iter().zip(zs).map(|(x, z)| (x.into(), z.into())).collect()
    }

    pub(super) fn set_logicals(&mut self, logicals: Logicals) -> Result<()> {
        let encoded = self.qubits - self.generators.len() - self.gauge.len();
        require!(
            logicals.len() == encoded,
            "logical_x and logical_z each need {encoded} operator(s), one per encoded qubit; got {}",
            logicals.len()
        );
        let z_then_x = logicals.iter().flat_map(|(x, z)| [&z.pauli, &x.pauli]);
        self.logical_checks = Checks::new(z_then_x, self.qubits);
        for (bit, operator) in logicals.iter().flat_map(|(x, z)| [&x.pauli, &z.pauli]).enumerate() {
            require!(
                self.syndrome(operator).is_clear()
                    && self.gauge_action(operator).is_identity()
                    && self.logical_action(operator).0.ones().eq([bit]),
                "logical operator {} must anticommute with its partner, and commute with the \
                 generators, any gauge operators and the other logical operators",
                operator.abbreviated()
            );
        }
        self.logicals = logicals;
        Ok(())
    }

    /// For each generator, a string that flips it and commutes with all else.
    pub(super) fn destabilizers(&self) -> Vec<LongPauli> {
        let mut checks = self.checks.clone();
        self.logicals
            .iter()
            .chain(&self.gauge)
            .flat_map(|(x, z)| [x, z])
            .for_each(|own| checks.push(&own.pauli));
        anticommuting_partners(checks, 0..self.generators.len(), self.qubits)
    }

    /// The string on the encoded qubits that flips the same logical operators as `physical`.
    pub fn logical_action(&self, physical: &LongPauli) -> LongPauli {
        LongPauli(self.logical_checks.flipped_by(physical))
    }

    /// How `physical` acts on the encoded qubits, unless it leads out of the codespace or acts on
    /// gauge qubits.
    pub fn decode(&self, physical: &LongPauli) -> Option<LongSigned> {
        self.decode_as(&self.logicals, self.logical_action(physical), physical)
    }

    /// The letters `logical` on the qubits of `pairs`, with the sign that makes them `physical` in
    /// the codespace, if one does.
    pub(super) fn decode_as(
        &self,
        pairs: &Logicals,
        logical: LongPauli,
        physical: &LongPauli,
    ) -> Option<LongSigned> {
        let mut encoded = LongSigned::from(LongPauli::identity(self.qubits));
        for (qubit, kind) in logical.non_identity_letters() {
            let (x, z) = &pairs[qubit];
            let mut letter = [x, z, z][kind].clone();
            if kind == 2 {
                letter *= x;
            }
            encoded *= &letter;
        }
        encoded *= &self.as_stabilizer(&(physical.clone() ^ &encoded.pauli))?;
        Some(LongSigned { pauli: logical, negative: encoded.negative })
    }
}
