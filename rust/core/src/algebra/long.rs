//! Pauli strings of any length, for codes and their errors. States use the faster [`Pauli`].

use std::ops::{BitXor, BitXorAssign, MulAssign};

use fixedbitset::FixedBitSet;
use num_complex::Complex64;

use super::{Pauli, PauliSum, Signed, set_bits};
use crate::{Error, Result, limits};

/// The X bits of a word.
const X_BITS: usize = usize::MAX / 3;

/// A Hermitian Pauli string without sign. Bit `2q` is its X on qubit `q`, and bit `2q + 1` its Z.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct LongPauli(pub FixedBitSet);

/// A real combination of strings.
pub type LongSum = Vec<(LongPauli, f64)>;

/// Any operator, as distinct strings with coefficients other than zero.
#[derive(Debug, Clone, Default)]
pub struct LongOperator(pub Vec<(LongPauli, Complex64)>);

impl LongOperator {
    /// This operator as a [`PauliSum`]. It has to be on at most 64 qubits.
    pub fn short(&self) -> PauliSum {
        self.0.iter().map(|(pauli, value)| (pauli.short(), *value)).collect()
    }

    /// The terms of a Hermitian operator.
    pub fn real_terms(&self) -> LongSum {
        self.0.iter().map(|(pauli, value)| (pauli.clone(), value.re)).collect()
    }
}

impl std::iter::Sum for LongOperator {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        Self(all.flat_map(|operator| operator.0).collect())
    }
}

impl LongPauli {
    pub fn identity(qubits: usize) -> Self {
        Self(FixedBitSet::with_capacity(2 * qubits))
    }

    /// The string that has these `bits` set.
    pub fn from_set_bits(bits: impl IntoIterator<Item = usize>, qubits: usize) -> Self {
        let mut pauli = Self::identity(qubits);
        pauli.0.extend(bits);
        pauli
    }

    /// X, Z and Y on one qubit: the order in which ties between corrections are broken.
    pub fn on_qubit(qubit: usize, qubits: usize) -> [Self; 3] {
        let (x, z) = (2 * qubit, 2 * qubit + 1);
        [&[x][..], &[z], &[x, z]].map(|bits| Self::from_set_bits(bits.iter().copied(), qubits))
    }

    /// Reads letters such as `XZI`, the leftmost being qubit 0.
    pub fn parse(letters: &str) -> Result<Self> {
        limits::CODE_QUBITS.check("this Pauli string", letters.len() as f64)?;
        let mut pauli = Self::identity(letters.len());
        for (qubit, letter) in letters.bytes().enumerate().filter(|found| found.1 != b'I') {
            let unknown = || Error::Invalid(format!("{letters:?} is no string of I, X, Y and Z"));
            let kind = b"IXZY".iter().position(|&known| known == letter).ok_or_else(unknown)?;
            pauli.0.extend(set_bits(kind as u64).map(|bit| 2 * qubit + bit));
        }
        Ok(pauli)
    }

    pub fn qubits(&self) -> usize {
        self.0.len() / 2
    }

    pub fn is_identity(&self) -> bool {
        self.0.is_clear()
    }

    /// 0 for I, and otherwise one more than the letter's place in [`on_qubit`](Self::on_qubit).
    fn kind(&self, qubit: usize) -> usize {
        usize::from(self.0[2 * qubit]) + 2 * usize::from(self.0[2 * qubit + 1])
    }

    /// Each qubit that this string acts on, and the letter's place in [`on_qubit`](Self::on_qubit).
    pub fn non_identity_letters(&self) -> impl Iterator<Item = (usize, usize)> {
        let firsts = self.0.ones().filter(|&bit| bit % 2 == 0 || !self.0[bit - 1]);
        firsts.map(|bit| (bit / 2, self.kind(bit / 2) - 1))
    }

    /// Writes one ASCII letter for each qubit.
    pub fn write_letters(&self, letters: &mut [u8]) {
        letters.fill(b'I');
        self.non_identity_letters().for_each(|(qubit, kind)| letters[qubit] = b"XZY"[kind]);
    }

    pub fn letters(&self) -> String {
        let mut letters = vec![0; self.qubits()];
        self.write_letters(&mut letters);
        String::from_utf8(letters).expect("the letters are ASCII")
    }

    /// The string as messages show it: all its letters or, if they are many, those other than I
    /// with their qubits.
    pub fn abbreviated(&self) -> String {
        if self.qubits() <= limits::QUBITS.max as usize {
            return self.letters();
        }
        let acting = self
            .non_identity_letters()
            .map(|(qubit, kind)| format!("{}{qubit}", ["X", "Z", "Y"][kind]));
        acting.collect::<Vec<_>>().join("·")
    }

    /// This string's letters on `count` qubits from `first` on, which are at most 64.
    pub fn slice(&self, first: usize, count: usize) -> Pauli {
        let mask =
            |bit: usize| (0..count).map(|at| u64::from(self.0[2 * (first + at) + bit]) << at).sum();
        Pauli { x: mask(0), z: mask(1) }
    }

    /// This string as a [`Pauli`]. It has to be on at most 64 qubits.
    pub fn short(&self) -> Pauli {
        self.slice(0, self.qubits())
    }

    /// The number of qubits on which this string has a Z or Y, and `other` an X or Y.
    fn z_x_overlaps(&self, other: &Self) -> u32 {
        let words = self.0.as_slice().iter().zip(other.0.as_slice());
        words.map(|(own, other)| (own >> 1 & other & X_BITS).count_ones()).sum()
    }

    pub fn commutes(&self, other: &Self) -> bool {
        (self.z_x_overlaps(other) + other.z_x_overlaps(self)).is_multiple_of(2)
    }
}

impl Pauli {
    pub fn long(self, qubits: usize) -> LongPauli {
        let (xs, zs) = (set_bits(self.x).map(|q| 2 * q), set_bits(self.z).map(|q| 2 * q + 1));
        LongPauli::from_set_bits(xs.chain(zs), qubits)
    }
}

/// The product with its phase dropped.
impl BitXorAssign<&Self> for LongPauli {
    fn bitxor_assign(&mut self, other: &Self) {
        self.0 ^= &other.0;
    }
}

impl BitXor<&Self> for LongPauli {
    type Output = Self;
    fn bitxor(mut self, other: &Self) -> Self {
        self ^= other;
        self
    }
}

/// Plus or minus a string.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LongSigned {
    pub pauli: LongPauli,
    pub negative: bool,
}

impl LongSigned {
    /// Reads letters with an optional leading sign.
    pub fn parse(text: &str) -> Result<Self> {
        let letters = text.strip_prefix(['+', '-']).unwrap_or(text);
        Ok(Self { pauli: LongPauli::parse(letters)?, negative: text.starts_with('-') })
    }

    pub fn text(&self) -> String {
        format!("{}{}", if self.negative { "-" } else { "" }, self.pauli.letters())
    }

    pub fn abbreviated(&self) -> String {
        format!("{}{}", if self.negative { "-" } else { "" }, self.pauli.abbreviated())
    }

    pub fn sign(&self) -> f64 {
        if self.negative { -1.0 } else { 1.0 }
    }

    /// This string as a [`Signed`]. It has to be on at most 64 qubits.
    pub fn short(&self) -> Signed {
        Signed { pauli: self.pauli.short(), negative: self.negative }
    }
}

impl From<LongPauli> for LongSigned {
    fn from(pauli: LongPauli) -> Self {
        Self { pauli, negative: false }
    }
}

/// The Hermitian product, as for [`Signed`].
impl MulAssign<&Self> for LongSigned {
    fn mul_assign(&mut self, other: &Self) {
        let ys = |pauli: &LongPauli| pauli.z_x_overlaps(pauli);
        let before = ys(&self.pauli) + ys(&other.pauli) + 2 * self.pauli.z_x_overlaps(&other.pauli);
        self.pauli ^= &other.pauli;
        self.negative ^= other.negative ^ ((before + 3 * ys(&self.pauli)) % 4 >= 2);
    }
}
