//! Sizes beyond which a request is refused at once, instead of filling the memory or never ending.

use crate::{Error, Result};

/// A bound on a count, and what to tell a user who exceeds it.
pub struct Limit {
    pub max: u64,
    unit: &'static str,
    remedy: &'static str,
}

pub const QUBITS: Limit = Limit {
    max: 64,
    unit: "coupled qubits",
    remedy: "Independent copies from codes.blocks() in a product state have no such limit. A \
             larger code runs under Pauli noise with no controller. No tracker takes it but \
             trackers.Matching, and that only if each error flips at most two checks of a kind.",
};

/// Operators are written out as strings, whose total length grows as the square of this.
pub const CODE_QUBITS: Limit = Limit { max: 10_000, unit: "qubits", remedy: "Use a smaller code." };

pub const GAUGE_CODE_QUBITS: Limit =
    Limit { max: 64, unit: "qubits", remedy: "Use a smaller code." };

pub const GAUGE_AMPLITUDES: Limit =
    Limit { max: 1 << 22, unit: "amplitudes", remedy: "Use a code with at most 22 gauge qubits." };

pub const MATCHING: Limit =
    Limit { max: 1 << 32, unit: "bytes a thread", remedy: "Use a longer window." };

/// This limit admits any state of nine qubits.
pub const COEFFICIENTS: Limit = Limit {
    max: 1 << 18,
    unit: "Pauli coefficients",
    remedy: "Use a smaller code, independent copies from codes.blocks(), estimator='pairwise', \
             or controllers.Tracking with Pauli noise.",
};

pub const AMPLITUDES: Limit = Limit {
    max: 1 << 22,
    unit: "amplitudes",
    remedy: "Use at most 22 coupled qubits, independent copies from codes.blocks(), \
             or controllers.Tracking with Pauli noise.",
};

pub const KET_LEVELS: Limit =
    Limit { max: 1 << 20, unit: "levels", remedy: "Use lower cutoffs, or fewer subsystems." };

pub const DENSITY_LEVELS: Limit = Limit {
    max: 1 << 10,
    unit: "levels",
    remedy: "Use lower cutoffs, or simulate() on the ket plant with an assumed model of qubits alone.",
};

pub const ENTRIES: Limit = Limit {
    max: 1 << 26,
    unit: "matrix entries",
    remedy: "Use lower cutoffs, sparser operators, or an initial state of lower rank.",
};

/// This limit admits repetition(21).
pub const PAIRWISE: Limit = Limit {
    max: 1 << 24,
    unit: "numbers",
    remedy: "Use a smaller code, or controllers.Tracking with Pauli noise.",
};

pub const SYNDROMES: Limit = Limit {
    max: 1 << 22,
    unit: "syndromes",
    remedy: "Use a code with at most 22 generators. trackers.Matching has no such limit, if each \
             error flips at most two checks of a kind.",
};

pub const HYPOTHESES: Limit = Limit {
    max: 1 << 14,
    unit: "error hypotheses",
    remedy: "Use a smaller code or fewer kinds of noise. trackers.Matching has no such limit, if \
             each error flips at most two checks of a kind.",
};

pub const PRODUCTS: Limit = Limit {
    max: 1 << 31,
    unit: "Pauli products",
    remedy: "Use fewer qubits, or operators with fewer Pauli terms.",
};

pub const BYTES: Limit = Limit {
    max: 1 << 32,
    unit: "bytes",
    remedy: "Keep less, save fewer times, or run fewer trajectories at once.",
};

pub const STEPS: Limit = Limit {
    max: 1_000_000_000_000,
    unit: "steps",
    remedy: "Check that rates and times are in matching units, or pass a larger dt.",
};

impl Limit {
    /// Refuses `subject` if it is known to need at least `count`.
    pub fn check(&self, subject: &str, count: f64) -> Result<()> {
        if count <= self.max as f64 { Ok(()) } else { Err(self.refusal(subject, count)) }
    }

    pub fn refusal(&self, subject: &str, count: f64) -> Error {
        Error::TooLarge(format!(
            "{subject} needs at least {} {}, and the limit is {}. {}",
            with_separators(count),
            self.unit,
            with_separators(self.max as f64),
            self.remedy
        ))
    }

    /// [`check`](Self::check) for a count of two to the power `bits`.
    pub fn check_bits(&self, subject: &str, bits: usize) -> Result<()> {
        self.check(subject, (bits as f64).exp2())
    }
}

/// Writes 1048576 as `1,048,576`.
fn with_separators(count: f64) -> String {
    if count >= 1e15 {
        return format!("{count:.1e}");
    }
    let mut text = format!("{count:.0}");
    for position in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(position, ',');
    }
    text
}

#[test]
fn counts_are_grouped_by_thousands() {
    assert_eq!(
        [64.0, 999.0, 1e3, 262_144.0, 1_048_576.0].map(with_separators),
        ["64", "999", "1,000", "262,144", "1,048,576"]
    );
}
