//! Sums of Pauli strings, applied to state vectors without a matrix.

use std::collections::BTreeMap;

use num_complex::Complex64;

use crate::algebra::{Driven, PauliSum, Span, walsh_hadamard};
use crate::filter::Step;
use crate::simd::amplitudes::{Amplitude, Vector, clear};
use crate::simd::{Lanes, vectorized};
use crate::{Result, limits};

/// An image is computed in chunks of this many amplitudes, which keeps them in the cache.
const CHUNK: usize = 128;
/// A Taylor series ends where the rest is below this. A billion steps then add up to 10⁻⁴.
const SERIES_TOLERANCE: f64 = 1e-13;

/// The strings that flip the same bits. Their sum depends only on a few parities of the index.
struct Band {
    flip: usize,
    /// Those parities of the position within a chunk, and of each chunk's start.
    parities: [Vec<u32>; 2],
    /// The matrix element for each pattern of them.
    values: Vec<Complex64>,
    is_imaginary: bool,
    /// Whether the element is the same throughout each chunk.
    is_constant_in_chunk: bool,
}

impl Band {
    /// Each term is the mask of its signs, and its element in row zero.
    fn new(flip: usize, terms: &[(u64, Complex64)], size: usize) -> Self {
        let mut span = Span::default();
        let independent = terms.iter().filter(|term| span.push(term.0.into()).is_none());
        let masks: Vec<_> = independent.map(|term| term.0).collect();
        let mut values = vec![Complex64::ZERO; 1 << masks.len()];
        for &(mask, element) in terms {
            values[span.reduce(mask.into()).1 as usize] = element;
        }
        walsh_hadamard(&mut values);
        let parities = |index: usize| {
            (0..).zip(&masks).map(|(bit, m)| ((m & index as u64).count_ones() & 1) << bit).sum()
        };
        let (within, starts) = (0..size.min(CHUNK), (0..size).step_by(CHUNK));
        let parities = [within.map(parities).collect(), starts.map(parities).collect()];
        let is_constant_in_chunk = masks.iter().all(|mask| (*mask as usize).is_multiple_of(CHUNK));
        let is_imaginary = values.iter().all(|value| value.re == 0.0);
        Self { flip, parities, values, is_imaginary, is_constant_in_chunk }
    }

    /// `sources` is the chunk that this band maps to the `chunk` of `sums`.
    #[inline(always)]
    fn add_image<V: Lanes>(
        &self,
        weight: f64,
        chunk: usize,
        sources: &[Amplitude<V>],
        sums: &mut [Amplitude<V>],
    ) {
        let ([within, starts], last) = (&self.parities, sources.len() - 1);
        let (pattern, flip) = (starts[chunk], self.flip & last);
        // The commonest band is a Hamiltonian's term that is the same all over a chunk.
        if self.is_imaginary && self.is_constant_in_chunk {
            let element = V::splat(self.values[pattern as usize].im * weight);
            for (offset, sum) in sums.iter_mut().enumerate() {
                let source = sources[(offset ^ flip) & last];
                sum.re = (-source.im).mul_add(element, sum.re);
                sum.im = source.re.mul_add(element, sum.im);
            }
            return;
        }
        for (offset, (sum, own)) in sums.iter_mut().zip(within).enumerate() {
            let element = self.values[(own ^ pattern) as usize] * weight;
            let (re, im) = (V::splat(element.re), V::splat(element.im));
            let source = sources[(offset ^ flip) & last];
            sum.re = (-source.im).mul_add(im, source.re.mul_add(re, sum.re));
            sum.im = source.re.mul_add(im, source.im.mul_add(re, sum.im));
        }
    }
}

#[derive(Default)]
pub struct Operator {
    bands: Vec<Band>,
    /// A bound on the operator norm.
    pub norm: f64,
}

impl Operator {
    pub fn new(sum: &PauliSum, qubits: usize) -> Result<Self> {
        let mut by_flip: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for &(pauli, coefficient) in sum.terms() {
            let element = coefficient * pauli.phase().conj();
            by_flip.entry(pauli.x as usize).or_default().push((pauli.z, element));
        }
        let size = 1 << qubits;
        let bytes = by_flip.values().map(|terms| (16 << terms.len().min(qubits)) + size / 32);
        limits::BYTES.check("the compiled form of this model", bytes.sum::<usize>() as f64)?;
        let bands: Vec<_> = by_flip.iter().map(|(&x, terms)| Band::new(x, terms, size)).collect();
        let largest = |band: &Band| band.values.iter().map(|v| v.norm_sqr()).fold(0.0, f64::max);
        Ok(Self { norm: bands.iter().map(|band| largest(band).sqrt()).sum(), bands })
    }

    /// The passes over a vector in one image.
    pub fn passes(&self) -> usize {
        self.bands.len()
    }

    /// Adds `weight` times the image of `vector` to `total`.
    pub fn add_image<V: Lanes>(
        &self,
        weight: f64,
        vector: &[Amplitude<V>],
        total: &mut [Amplitude<V>],
    ) {
        vectorized!(V, {
            for (chunk, sums) in total.chunks_mut(CHUNK).enumerate() {
                for band in &self.bands {
                    let start = ((chunk * CHUNK) ^ band.flip) & !(sums.len() - 1);
                    band.add_image(weight, chunk, &vector[start..][..sums.len()], sums);
                }
            }
        })
    }

    pub fn write_image<V: Lanes>(&self, vector: &[Amplitude<V>], image: &mut Vector<V>) {
        write_image([(1.0, self)].into_iter(), vector, image);
    }
}

impl Driven<Operator> {
    pub(super) fn compile(operator: &Driven, qubits: usize) -> Result<Self> {
        Ok(operator.try_map(|sum| Operator::new(sum, qubits))?.retain(|own| own.passes() > 0))
    }

    pub(super) fn passes(&self) -> usize {
        self.values().map(Operator::passes).sum()
    }

    /// The norm of the part that no drive multiplies.
    pub(super) fn constant_norm(&self) -> f64 {
        self.constant_part().map_or(0.0, |operator| operator.norm)
    }
}

/// Operators with their weights.
pub trait Weighted<'a>: Iterator<Item = (f64, &'a Operator)> + Clone {
    fn norm(&self) -> f64 {
        self.clone().map(|(weight, operator)| weight.abs() * operator.norm).sum()
    }
}

impl<'a, I: Iterator<Item = (f64, &'a Operator)> + Clone> Weighted<'a> for I {}

pub fn write_image<'a, V: Lanes>(
    sum: impl Weighted<'a>,
    vector: &[Amplitude<V>],
    image: &mut Vector<V>,
) {
    clear(image, vector.len());
    for (weight, operator) in sum.filter(|term| term.0 != 0.0) {
        operator.add_image(weight, vector, image);
    }
}

/// Applies `exp(share · generator)`, for a generator whose norm is at most one. The `share` may
/// differ from lane to lane, and is at most one too.
pub fn exponentiate<V: Lanes>(
    generator: &[(f64, &Operator)],
    share: V,
    step: &Step,
    vector: &mut [Amplitude<V>],
    [term, next]: &mut [Vector<V>; 2],
) {
    let terms = generator.iter().copied();
    let norm = terms.norm();
    let work = vector.len() * generator.iter().map(|term| term.1.passes()).sum::<usize>();
    let (mut order, mut bound) = (1.0_f64, norm);
    while bound > SERIES_TOLERANCE && !(step.is_cancelled)(work) {
        write_image(terms.clone(), if order == 1.0 { &*vector } else { term }, next);
        vectorized!(V, {
            let factor = share * order.recip();
            for (sum, addend) in vector.iter_mut().zip(next.iter_mut()) {
                *addend = addend.scaled(factor);
                *sum = Amplitude { re: sum.re + addend.re, im: sum.im + addend.im };
            }
        });
        std::mem::swap(term, next);
        order += 1.0;
        bound *= norm / order;
    }
}
