//! Sparse matrices as the kernels read them, and their action on a vector in each lane.

use std::borrow::Cow;
use std::ops::Range;

use num_complex::Complex64;

use crate::algebra::{Driven, Matrix, Monomial};
use crate::filter::Step;
use crate::simd::amplitudes::{Amplitude, Vector};
use crate::simd::{Lanes, vectorized};

/// A Taylor series spans at most this norm of its exponent, which magnifies rounding to 10⁻¹¹.
pub const SERIES_SPAN: f64 = 12.0;
/// A series ends with a term of this norm. Levels that the state does not reach then cost nothing.
pub const LAST_TERM: f64 = 1e-9;
/// `SERIES_SPAN` to this power, over its factorial, is far below `LAST_TERM`.
pub const MAX_TERMS: u32 = 64;

/// Real and imaginary matrices take half the arithmetic.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Real,
    Imaginary,
    Complex,
}

/// A matrix that may depend on the drives, with one layout for all times.
pub struct DrivenMatrix {
    starts: Vec<u32>,
    columns: Vec<u32>,
    constant: Vec<Complex64>,
    /// Each varying term's places in the layout, and its values there.
    varying: Vec<(Monomial, Vec<(usize, Complex64)>)>,
    norm: Driven<f64>,
    /// The farthest that an entry lies from the main diagonal.
    pub reach: usize,
    kind: Kind,
    /// Whether every row has exactly one entry, as in a ladder operator with a zero added.
    has_single_entries: bool,
}

/// A [`DrivenMatrix`] at one time.
pub struct Sparse<'a> {
    layout: &'a DrivenMatrix,
    values: Cow<'a, [Complex64]>,
    pub norm: f64,
}

impl DrivenMatrix {
    pub fn new(levels: usize, operator: &Driven<Matrix>) -> Self {
        let entries = || operator.values().flat_map(Matrix::entries);
        let mut places: Vec<_> =
            entries().map(|(row, column, _)| (row as u32, column as u32)).collect();
        places.sort_unstable();
        places.dedup();
        let has_single_entries = !places.is_empty() && places.is_sorted_by(|a, b| a.0 < b.0);
        if has_single_entries {
            let mut padded: Vec<_> = (0..levels as u32).map(|row| (row, row)).collect();
            places.iter().for_each(|&place| padded[place.0 as usize] = place);
            places = padded;
        }
        let (mut constant, mut varying) = (vec![Complex64::ZERO; places.len()], Vec::new());
        for (monomial, matrix) in operator.terms() {
            let place =
                |row, column| places.partition_point(|&own| own < (row as u32, column as u32));
            let own = matrix.entries().map(|(row, column, value)| (place(row, column), value));
            if monomial.0.is_empty() {
                own.for_each(|(place, value)| constant[place] = value);
            } else {
                varying.push((monomial.clone(), own.collect()));
            }
        }
        let start = |row| places.partition_point(|own| own.0 < row) as u32;
        Self {
            starts: (0..=levels as u32).map(start).collect(),
            columns: places.iter().map(|place| place.1).collect(),
            constant,
            varying,
            has_single_entries,
            reach: places.iter().map(|own| own.0.abs_diff(own.1) as usize).max().unwrap_or(0),
            norm: operator.map(Matrix::norm),
            kind: match () {
                _ if entries().all(|entry| entry.2.im == 0.0) => Kind::Real,
                _ if entries().all(|entry| entry.2.re == 0.0) => Kind::Imaginary,
                _ => Kind::Complex,
            },
        }
    }

    pub fn constant(levels: usize, matrix: &Matrix) -> Self {
        Self::new(levels, &matrix.clone().into())
    }

    pub fn entry_count(&self) -> usize {
        self.columns.len()
    }

    pub fn is_constant(&self) -> bool {
        self.varying.is_empty()
    }

    pub fn at(&self, drives: &[f64]) -> Sparse<'_> {
        self.weighted(|monomial| monomial.at(drives))
    }

    /// What acts for one `half` of a Magnus step.
    pub fn in_half(&self, step: &Step, half: usize) -> Sparse<'_> {
        self.weighted(|monomial| step.magnus_weight(monomial, half) * 2.0 / step.length)
    }

    fn weighted(&self, weight: impl Fn(&Monomial) -> f64) -> Sparse<'_> {
        let mut values = Cow::from(&self.constant);
        for (monomial, entries) in &self.varying {
            let (weight, values) = (weight(monomial), values.to_mut());
            entries.iter().for_each(|&(place, value)| values[place] += value * weight);
        }
        let norms = self.norm.terms().iter().map(|(monomial, norm)| weight(monomial).abs() * norm);
        Sparse { layout: self, values, norm: norms.sum() }
    }
}

impl Sparse<'_> {
    pub fn reach(&self) -> usize {
        self.layout.reach
    }

    /// The columns and the values.
    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, Complex64)> {
        let places = self.layout.starts[row] as usize..self.layout.starts[row + 1] as usize;
        let columns = self.layout.columns[places.clone()].iter().map(|&column| column as usize);
        columns.zip(self.values[places].iter().copied())
    }

    /// Hands each entry of `self · vector` to `take`, with its place in `image`, which begins at the row `first`.
    #[inline(always)]
    fn multiply<V: Lanes, T>(
        &self,
        first: usize,
        vector: &[Amplitude<V>],
        image: impl Iterator<Item = T>,
        mut take: impl FnMut(T, Amplitude<V>),
    ) {
        let rows = (first..).zip(image);
        match self.layout.kind {
            Kind::Real if self.layout.has_single_entries => {
                let entries = self.layout.columns[first..].iter().zip(&self.values[first..]);
                for ((_, place), (&column, value)) in rows.zip(entries) {
                    take(place, vector[column as usize].scaled(V::splat(value.re)));
                }
            }
            _ if self.layout.has_single_entries => {
                let entries = self.layout.columns[first..].iter().zip(&self.values[first..]);
                for ((_, place), (&column, &value)) in rows.zip(entries) {
                    take(place, vector[column as usize].times(Amplitude::splat(value)));
                }
            }
            Kind::Real => {
                for (row, place) in rows {
                    take(place, self.row_times::<V, true, false>(row, vector));
                }
            }
            Kind::Imaginary => {
                for (row, place) in rows {
                    take(place, self.row_times::<V, false, true>(row, vector));
                }
            }
            Kind::Complex => {
                for (row, place) in rows {
                    take(place, self.row_times::<V, true, true>(row, vector));
                }
            }
        }
    }

    /// The real and the imaginary values have separate sums, so that four products are in flight.
    #[inline(always)]
    pub fn row_times<V: Lanes, const REAL: bool, const IMAGINARY: bool>(
        &self,
        row: usize,
        vector: &[Amplitude<V>],
    ) -> Amplitude<V> {
        let (mut real, mut imaginary) = (Amplitude::zero(), Amplitude::zero());
        for (column, value) in self.row(row) {
            if REAL {
                real = real.plus(V::splat(value.re), vector[column]);
            }
            if IMAGINARY {
                imaginary = imaginary.plus(V::splat(value.im), vector[column]);
            }
        }
        match (REAL, IMAGINARY) {
            (true, false) => real,
            (false, _) => Amplitude { re: -imaginary.im, im: imaginary.re },
            _ => Amplitude { re: real.re - imaginary.im, im: real.im + imaginary.re },
        }
    }

    #[inline(never)]
    pub fn write_image<V: Lanes>(
        &self,
        rows: Range<usize>,
        vector: &[Amplitude<V>],
        image: &mut [Amplitude<V>],
    ) {
        vectorized!(V, {
            self.multiply(
                rows.start,
                vector,
                image[rows].iter_mut(),
                #[inline(always)]
                |place, value| *place = value,
            )
        })
    }

    /// Writes `weight · self · vector`, and returns its squared norm.
    #[inline(never)]
    pub fn write_weighted_image<V: Lanes>(
        &self,
        weight: V,
        vector: &[Amplitude<V>],
        image: &mut [Amplitude<V>],
    ) -> V {
        vectorized!(V, {
            let mut norm = V::zero();
            self.multiply(
                0,
                vector,
                image.iter_mut(),
                #[inline(always)]
                |place, value| {
                    *place = value.scaled(weight);
                    norm += place.dot(*place);
                },
            );
            norm
        })
    }

    /// Adds `weight · self · vector` to `total`, from the row `first` on.
    #[inline(never)]
    pub fn add_image<V: Lanes>(
        &self,
        weight: Amplitude<V>,
        first: usize,
        vector: &[Amplitude<V>],
        total: &mut [Amplitude<V>],
    ) {
        vectorized!(V, {
            self.multiply(
                first,
                vector,
                total[first..].iter_mut(),
                #[inline(always)]
                |place, value| *place = place.plus_product(weight, value),
            )
        })
    }

    /// Applies `exp(time · self)`. Each lane takes the terms that it needs, whatever the others do.
    #[inline(never)]
    pub fn exponentiate<V: Lanes>(
        &self,
        time: V,
        step: &Step,
        vector: &mut [Amplitude<V>],
        [term, next]: &mut [Vector<V>; 2],
    ) {
        let spans =
            (0..V::COUNT).map(|lane| (time.lane(lane).abs() * self.norm / SERIES_SPAN).ceil());
        vectorized!(V, {
            let mut spans = V::gather(spans);
            let span = time / spans.max(V::one());
            while V::zero().below(spans) != 0 && !(step.is_cancelled)(8 * self.values.len()) {
                let mut weight = V::zero().if_below(spans, span, V::zero());
                term.copy_from_slice(vector);
                for order in 1..=MAX_TERMS {
                    let (share, mut norm) = (weight * f64::from(order).recip(), V::zero());
                    let places = next.iter_mut().zip(vector.iter_mut());
                    self.multiply(
                        0,
                        term,
                        places,
                        #[inline(always)]
                        |(next, total), value| {
                            *next = value.scaled(share);
                            (total.re, total.im) = (total.re + next.re, total.im + next.im);
                            norm += next.dot(*next);
                        },
                    );
                    std::mem::swap(term, next);
                    weight = V::splat(LAST_TERM * LAST_TERM).if_below(norm, weight, V::zero());
                    if weight.abs().same_bits(V::zero()) {
                        break;
                    }
                }
                spans = spans - 1.0;
            }
        })
    }
}
