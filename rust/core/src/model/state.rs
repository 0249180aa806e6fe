//! Initial states.

use crate::algebra::{LongPauli, LongSigned, Pauli, PauliSum};
use crate::code::Code;
use crate::{Result, limits};

/// A state, given by the expectation value of each Pauli string.
#[derive(Debug, Clone)]
pub enum State {
    /// A state of the encoded qubits. Any gauge qubits are completely mixed.
    Logical(ProductState),
    /// A state of the physical qubits, inside the codespace or not.
    Physical(PauliSum),
}

/// A state of some consecutive qubits, counted from the first of them.
#[derive(Debug, Clone)]
pub struct Factor {
    pub qubits: usize,
    pub values: PauliSum,
}

/// A tensor product. It stays short where its expectation values would be too many to list.
#[derive(Debug, Clone)]
pub struct ProductState(pub Vec<Factor>);

impl ProductState {
    /// Each factor's values on the qubits that it has in the product, and the number of those.
    pub fn shifted_factors(&self) -> impl Iterator<Item = (PauliSum, usize)> {
        self.0.iter().scan(0, |first, factor| {
            let shift = |Pauli { x, z }| Pauli { x: x << *first, z: z << *first };
            let values = factor.values.terms().iter().map(|term| (shift(term.0), term.1)).collect();
            *first += factor.qubits;
            Some((values, factor.qubits))
        })
    }

    fn count(&self) -> f64 {
        self.0.iter().map(|factor| factor.values.terms().len() as f64).product()
    }

    /// All expectation values.
    pub fn values(&self) -> Result<PauliSum> {
        limits::COEFFICIENTS.check("the initial state of these coupled qubits", self.count())?;
        Ok(self
            .shifted_factors()
            .fold(PauliSum::identity(), |product, factor| &product * &factor.0))
    }

    /// Each factor, with its share of a `string` on all the qubits.
    fn factors_with_substrings(
        &self,
        string: &LongPauli,
    ) -> impl Iterator<Item = (&Factor, Pauli)> {
        self.0.iter().scan(0, |first, factor| {
            *first += factor.qubits;
            Some((factor, string.slice(*first - factor.qubits, factor.qubits)))
        })
    }

    pub fn long_expectation(&self, string: &LongSigned) -> f64 {
        let each = self
            .factors_with_substrings(&string.pauli)
            .map(|(factor, own)| factor.values.coefficient(own).re);
        string.sign() * each.product::<f64>()
    }

    /// `tr(ρ PρP)` for the Pauli string `P`.
    pub fn overlap_after(&self, string: &LongPauli) -> f64 {
        let each = self.factors_with_substrings(string).map(|(Factor { qubits, values }, own)| {
            let squares =
                values.real_terms().map(|(p, value)| value * value * p.conjugation_sign(own));
            squares.sum::<f64>() / (*qubits as f64).exp2()
        });
        each.product()
    }

    fn expectation(&self, mut pauli: Pauli) -> f64 {
        let mut product = 1.0;
        for Factor { qubits, values } in &self.0 {
            let rest = |mask: u64| mask.checked_shr(*qubits as u32).unwrap_or(0);
            let own = |mask: u64| mask ^ rest(mask).checked_shl(*qubits as u32).unwrap_or(0);
            product *= values.coefficient(Pauli { x: own(pauli.x), z: own(pauli.z) }).re;
            pauli = Pauli { x: rest(pauli.x), z: rest(pauli.z) };
        }
        if pauli == Pauli::IDENTITY { product } else { 0.0 }
    }
}

impl State {
    /// A state of all the encoded qubits of `code`.
    pub fn logical(code: &Code, values: PauliSum) -> Self {
        Self::Logical(ProductState(vec![Factor { qubits: code.logicals().len(), values }]))
    }

    /// The completely mixed state of the codespace.
    pub fn mixed(code: &Code) -> Self {
        Self::logical(code, PauliSum::identity())
    }

    /// The encoded states, if all of the `states` are codewords.
    pub fn codewords(states: &[Self]) -> Option<Vec<&ProductState>> {
        let each = states.iter().map(|state| match state {
            Self::Logical(product) => Some(product),
            Self::Physical(_) => None,
        });
        each.collect()
    }

    /// The physical expectation values of each of the `states`.
    pub fn all_physical(states: &[Self], code: &Code) -> Result<Vec<PauliSum>> {
        let mut terms = 0;
        let each = states.iter().map(|state| {
            let values = state.physical(code)?;
            terms += values.terms().len();
            // The coefficients and two fidelities take as much again.
            limits::BYTES.check("holding these initial states", 64.0 * terms as f64)?;
            Ok(values)
        });
        each.collect()
    }

    /// The expectation value of a physical Pauli string.
    pub fn expectation(&self, code: &Code, pauli: Pauli) -> f64 {
        match self {
            Self::Physical(values) => values.coefficient(pauli).re,
            Self::Logical(product) => code
                .decode(pauli)
                .map_or(0.0, |logical| logical.sign() * product.expectation(logical.pauli)),
        }
    }

    /// All physical expectation values.
    pub fn physical(&self, code: &Code) -> Result<PauliSum> {
        let product = match self {
            Self::Physical(values) => return Ok(values.clone()),
            Self::Logical(product) => product,
        };
        let size = product.count() * (code.generators().len() as f64).exp2();
        limits::COEFFICIENTS
            .check(&format!("the initial state of {} qubits", code.qubits()), size)?;
        let (values, group) = (product.values()?, code.group()?);
        let copies = values.real_terms().flat_map(|(logical, value)| {
            let encoded = code.encode(logical);
            group.iter().map(move |&s| ((encoded * s).pauli, (encoded * s).sign() * value))
        });
        Ok(copies.collect())
    }

    /// The same state, in logical form if it lies in the codespace.
    pub fn simplified(self, code: &Code) -> Self {
        let Self::Physical(values) = &self else { return self };
        let is_satisfied = |generator: &crate::algebra::Signed| {
            (generator.sign() * values.coefficient(generator.pauli).re - 1.0).abs() < 1e-13
        };
        let is_gauge_known = values.paulis().any(|pauli| code.disturbs_gauge(pauli));
        if is_gauge_known || !code.generators().iter().all(is_satisfied) {
            return self;
        }
        let logical = values.real_terms().filter_map(|(pauli, value)| {
            let logical = code.decode(pauli)?;
            (code.encode(logical.pauli).pauli == pauli)
                .then_some((logical.pauli, logical.sign() * value))
        });
        Self::logical(code, logical.collect())
    }
}
