//! Pauli strings as pairs of bit masks.

use std::ops::{BitXor, BitXorAssign, Mul};

use num_complex::Complex64;

use crate::{Error, Result, limits};

/// A Hermitian Pauli string without sign. Bit `q` of each mask belongs to qubit `q`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pauli {
    pub x: u64,
    pub z: u64,
}

impl Pauli {
    pub const IDENTITY: Self = Self { x: 0, z: 0 };

    /// X, Z and Y on one qubit: the order in which ties between corrections are broken.
    pub fn on_qubit(qubit: usize) -> [Self; 3] {
        let bit = 1 << qubit;
        [Self { x: bit, z: 0 }, Self { x: 0, z: bit }, Self { x: bit, z: bit }]
    }

    /// Reads letters such as `XZI`, the leftmost being qubit 0.
    pub fn parse(letters: &str) -> Result<Self> {
        limits::QUBITS.check("this Pauli string", letters.chars().count() as f64)?;
        letters.chars().enumerate().try_fold(Self::IDENTITY, |pauli, (qubit, letter)| {
            match ("XZY".find(letter), letter) {
                (Some(kind), _) => Ok(pauli ^ Self::on_qubit(qubit)[kind]),
                (None, 'I') => Ok(pauli),
                _ => Err(Error::Invalid(format!(
                    "Pauli string {letters:?} holds {letter:?}; use only I, X, Y and Z"
                ))),
            }
        })
    }

    /// The ASCII letter on one qubit.
    pub fn letter(self, qubit: usize) -> u8 {
        b"IXZY"[((self.x >> qubit & 1) + 2 * (self.z >> qubit & 1)) as usize]
    }

    pub fn letters(self, qubits: usize) -> String {
        (0..qubits).map(|qubit| char::from(self.letter(qubit))).collect()
    }

    /// A bit for each qubit that this string acts on.
    pub fn support(self) -> u64 {
        self.x | self.z
    }

    pub fn weight(self) -> u32 {
        self.support().count_ones()
    }

    /// The same letters, read from the last of `qubits` to the first.
    pub fn reversed(self, qubits: usize) -> Self {
        let mirror = |mask: u64| mask.reverse_bits().checked_shr(64 - qubits as u32).unwrap_or(0);
        Self { x: mirror(self.x), z: mirror(self.z) }
    }

    /// The string takes the basis state `index` to `phase · sign_on(index)` times the state
    /// `index ^ x`.
    pub fn phase(self) -> Complex64 {
        power_of_i((self.x & self.z).count_ones())
    }

    #[inline(always)]
    pub fn parity_on(self, index: usize) -> usize {
        super::parity(index & self.z as usize)
    }

    #[inline(always)]
    pub fn sign_on(self, index: usize) -> f64 {
        [1.0, -1.0][self.parity_on(index)]
    }

    pub fn commutes(self, other: Self) -> bool {
        ((self.x & other.z) ^ (self.z & other.x)).count_ones().is_multiple_of(2)
    }

    /// The sign that `self` gains when conjugated by `other`.
    pub fn conjugation_sign(self, other: Self) -> f64 {
        if self.commutes(other) { 1.0 } else { -1.0 }
    }

    /// Bit `i` is set where `self` anticommutes with the `i`-th of at most 64 `others`.
    pub fn anticommutation_bits(self, others: impl IntoIterator<Item = Self>) -> u64 {
        (0..).zip(others).map(|(i, other)| u64::from(!self.commutes(other)) << i).sum()
    }

    /// The `k` for which `self · other = i^k (self ^ other)`.
    pub fn product_phase_exponent(self, other: Self) -> u32 {
        let ys = |pauli: Self| (pauli.x & pauli.z).count_ones();
        (ys(self) + ys(other) + 3 * ys(self ^ other) + 2 * (self.z & other.x).count_ones()) % 4
    }

    /// Both masks as one vector over GF(2).
    pub fn bits(self) -> u128 {
        u128::from(self.x) << 64 | u128::from(self.z)
    }
}

/// The product with its phase dropped.
impl BitXor for Pauli {
    type Output = Self;
    fn bitxor(self, other: Self) -> Self {
        Self { x: self.x ^ other.x, z: self.z ^ other.z }
    }
}

impl BitXorAssign for Pauli {
    fn bitxor_assign(&mut self, other: Self) {
        *self = *self ^ other;
    }
}

pub(super) fn power_of_i(exponent: u32) -> Complex64 {
    [Complex64::ONE, Complex64::I, -Complex64::ONE, -Complex64::I][exponent as usize % 4]
}

/// Plus or minus a Pauli string.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Signed {
    pub pauli: Pauli,
    pub negative: bool,
}

impl Signed {
    /// Reads letters with an optional leading sign.
    pub fn parse(text: &str) -> Result<Self> {
        let letters = text.strip_prefix(['+', '-']).unwrap_or(text);
        Ok(Self { pauli: Pauli::parse(letters)?, negative: text.starts_with('-') })
    }

    pub fn text(self, qubits: usize) -> String {
        format!("{}{}", if self.negative { "-" } else { "" }, self.pauli.letters(qubits))
    }

    pub fn sign(self) -> f64 {
        if self.negative { -1.0 } else { 1.0 }
    }
}

impl From<Pauli> for Signed {
    fn from(pauli: Pauli) -> Self {
        Self { pauli, negative: false }
    }
}

/// The Hermitian product: `ab` where the factors commute and `-iab` where not, so that `X * Y = Z`.
impl Mul for Signed {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let flipped = self.pauli.product_phase_exponent(other.pauli) >= 2;
        Self { pauli: self.pauli ^ other.pauli, negative: self.negative ^ other.negative ^ flipped }
    }
}
