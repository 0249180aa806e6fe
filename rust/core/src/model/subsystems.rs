//! A tensor product of subsystems, its states, and how qubits sit in the leading ones.

use num_complex::Complex64;

use super::State;
use crate::algebra::{Matrix, Pauli, PauliSum, dense};
use crate::code::Code;
use crate::{Result, limits};

/// The state `Σ |k⟩⟨k|` over these kets, which are not normalised.
#[derive(Debug, Clone)]
pub struct Mixture(pub Vec<Vec<Complex64>>);

impl Mixture {
    pub fn levels(&self) -> usize {
        self.0[0].len()
    }

    /// One of the kets, in proportion to its squared norm, from a `uniform` number.
    pub fn draw(&self, uniform: f64) -> &[Complex64] {
        // The margin keeps rounding from reaching a ket at the end that has no weight.
        let mut place = uniform * (1.0 - 1e-9);
        let is_drawn = |ket: &&Vec<Complex64>| {
            place -= ket.iter().map(Complex64::norm_sqr).sum::<f64>();
            place < 0.0
        };
        self.0.iter().find(is_drawn).unwrap_or(&self.0[0])
    }

    pub fn tensor(&self, other: &Self) -> Result<Self> {
        let size = |own: &Self| (own.0.len() * own.levels()) as f64;
        limits::ENTRIES.check("the initial state", size(self) * size(other))?;
        let product = |left: &[Complex64], right: &[Complex64]| {
            left.iter().flat_map(|a| right.iter().map(move |b| a * b)).collect()
        };
        Ok(Self(self.0.iter().flat_map(|a| other.0.iter().map(move |b| product(a, b))).collect()))
    }

    /// From a row-major density matrix, by Cholesky's method with pivoting.
    fn from_density_matrix(mut rest: Vec<Complex64>) -> Self {
        let (size, mut kets) = (rest.len().isqrt(), Vec::new());
        loop {
            let diagonal = (0..size).map(|at| (at, rest[at * size + at].re));
            let pivot = diagonal.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|own| own.1 > 1e-14);
            let Some((pivot, weight)) = pivot else { return Self(kets) };
            let ket: Vec<_> =
                (0..size).map(|row| rest[row * size + pivot] / weight.sqrt()).collect();
            for (at, entry) in rest.iter_mut().enumerate() {
                *entry -= ket[at / size] * ket[at % size].conj();
            }
            kets.push(ket);
        }
    }

    /// The state of a last factor of so many `levels`.
    pub fn last_factor(&self, levels: usize) -> Self {
        let slices = self.0.iter().flat_map(|ket| ket.chunks_exact(levels).map(<[_]>::to_vec));
        Self::from_density_matrix(Self(slices.collect()).density_matrix())
    }

    /// Row-major.
    pub fn density_matrix(&self) -> Vec<Complex64> {
        self.dense_without_last(1)
    }

    /// The state that is left without a last factor of so many `levels`.
    fn dense_without_last(&self, levels: usize) -> Vec<Complex64> {
        let size = self.levels() / levels;
        let mut sums = vec![Complex64::ZERO; size * size];
        for (ket, last) in self.0.iter().flat_map(|ket| (0..levels).map(move |last| (ket, last))) {
            let slice = ket[last..].iter().step_by(levels).enumerate();
            let slice: Vec<_> = slice.filter(|own| *own.1 != Complex64::ZERO).collect();
            for (&(row, a), &(column, b)) in
                slice.iter().flat_map(|a| slice.iter().map(move |b| (a, b)))
            {
                sums[row * size + column] += a * b.conj();
            }
        }
        sums
    }
}

/// Subsystem 0 is the first tensor factor. The first `qubits` are those of the code. Pauli letters
/// act on their two lowest levels.
#[derive(Debug, Clone)]
pub struct Subsystems {
    pub dims: Vec<usize>,
    pub qubits: usize,
}

impl Subsystems {
    pub fn levels(&self) -> usize {
        self.dims.iter().product()
    }

    /// The levels of all that follows the qubits.
    pub fn further_levels(&self) -> usize {
        self.dims[self.qubits..].iter().product()
    }

    /// The qubits' subsystems alone.
    pub fn leading(&self) -> Self {
        Self { dims: self.dims[..self.qubits].to_vec(), qubits: self.qubits }
    }

    /// Each subsystem's level in the basis state `index`, with the step in the index that raises it.
    fn digits(&self, index: usize) -> impl Iterator<Item = (usize, usize)> {
        self.dims.iter().scan(self.levels(), move |stride, dim| {
            *stride /= dim;
            Some((index / *stride % dim, *stride))
        })
    }

    /// Whether no subsystem is above level 1.
    pub fn is_low(&self, index: usize) -> bool {
        self.digits(index).all(|digit| digit.0 < 2)
    }

    /// The image of a basis state, and its factor. A letter leaves a leaked qubit as it is.
    pub fn image(&self, pauli: Pauli, index: usize) -> (usize, Complex64) {
        let (mut image, mut factor) = (index, Complex64::ONE);
        let digits = self.digits(index).take(self.qubits).enumerate();
        for (qubit, (level, stride)) in digits.filter(|own| own.1.0 < 2) {
            let (flips, dephases) = (pauli.x >> qubit & 1 == 1, pauli.z >> qubit & 1 == 1);
            if flips {
                image = image + stride - 2 * level * stride;
            }
            if dephases {
                factor *=
                    if flips { Complex64::I } else { Complex64::ONE } * (1.0 - 2.0 * level as f64);
            }
        }
        (image, factor)
    }

    pub fn embedded(&self, operator: &PauliSum) -> Matrix {
        self.embedded_where(operator, |_| true)
    }

    /// The `operator` where no qubit has leaked, and zero elsewhere.
    pub fn projected(&self, operator: &PauliSum) -> Matrix {
        let leading = self.leading();
        self.embedded_where(operator, |index| leading.is_low(index))
    }

    fn embedded_where(&self, operator: &PauliSum, acts_on: impl Fn(usize) -> bool) -> Matrix {
        let leading = &self.leading();
        let entries = (0..leading.levels()).filter(|&own| acts_on(own)).flat_map(|column| {
            operator.terms().iter().map(move |&(pauli, weight)| {
                let (row, factor) = leading.image(pauli, column);
                (row, column, weight * factor)
            })
        });
        Matrix::new(leading.levels(), entries).beside_identity(self.further_levels())
    }

    /// The index among the leading subsystems of each basis state of the qubits.
    fn qubit_levels(&self) -> Vec<usize> {
        let leading = self.leading();
        (0..leading.levels()).filter(|&index| leading.is_low(index)).collect()
    }

    /// A state of the `code`'s qubits, as one of the leading subsystems.
    pub fn mixture_of(&self, state: &State, code: &Code) -> Result<Mixture> {
        limits::DENSITY_LEVELS.check_bits("the state of this code", self.qubits)?;
        let density = state.physical(code)?.scaled((-(self.qubits as f64)).exp2());
        let kets =
            Mixture::from_density_matrix(dense::compose(density.terms().to_vec(), self.qubits));
        let (places, levels) = (self.qubit_levels(), self.leading().levels());
        let widened = |ket: Vec<Complex64>| {
            let mut wide = vec![Complex64::ZERO; levels];
            places.iter().zip(ket).for_each(|(&place, value)| wide[place] = value);
            wide
        };
        Ok(Mixture(kets.0.into_iter().map(widened).collect()))
    }

    /// The state of the leading subsystems.
    pub fn reduced(&self, state: &Mixture) -> Result<Matrix> {
        limits::ENTRIES
            .check("the state of this code", (self.leading().levels() as f64).powi(2))?;
        let size = self.leading().levels();
        let entries = state.dense_without_last(self.further_levels()).into_iter().enumerate();
        let entries = entries.filter(|own| own.1.l1_norm() > 1e-15);
        Ok(Matrix::new(size, entries.map(|(at, value)| (at / size, at % size, value))))
    }

    /// What a model of qubits alone takes `state` to be: its part without leakage, or else mixed.
    pub fn qubit_state(&self, state: &Mixture, code: &Code) -> Result<State> {
        let (places, size) = (self.qubit_levels(), 1 << self.qubits);
        let mut block = vec![Complex64::ZERO; size * size];
        for (row, column, value) in self.reduced(state)?.entries() {
            if let (Ok(row), Ok(column)) =
                (places.binary_search(&row), places.binary_search(&column))
            {
                block[row * size + column] = value;
            }
        }
        let values = dense::decompose(&block, self.qubits);
        let trace = values.coefficient(Pauli::IDENTITY).re;
        let values = if trace > 0.0 { values.scaled(trace.recip()) } else { PauliSum::identity() };
        Ok(State::Physical(values).simplified(code))
    }
}
