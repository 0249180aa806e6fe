//! A ket or a density matrix in each lane, behind the few operations that a step needs of either.

use std::ops::Range;

use num_complex::Complex64;

use super::banded::Banded;
use super::sparse::Sparse;
use crate::algebra::Pauli;
use crate::filter::Step;
use crate::model::Subsystems;
use crate::simd::amplitudes::{Amplitude, Vector, overlap};
use crate::simd::{Lanes, vectorized};

pub struct QuditState<V> {
    /// A ket, or the columns of a density matrix one after another.
    pub values: Vector<V>,
    levels: usize,
    /// Two more of the size of `values`.
    pub images: [Vector<V>; 2],
    /// Two kets.
    pub work: [Vector<V>; 2],
    pub is_ket: bool,
}

impl<V: Lanes> QuditState<V> {
    pub fn zero(levels: usize, is_ket: bool) -> Self {
        let zeros = |size| vec![Amplitude::zero(); size];
        let size = if is_ket { levels } else { levels * levels };
        let (images, work) = ([size; 2].map(zeros), [levels; 2].map(zeros));
        Self { values: zeros(size), levels, images, work, is_ket }
    }

    /// Applies a matrix `M` that has no entry farther than `reach` from its diagonal, or makes a
    /// density matrix `MρM†`. `write_image` writes some rows of the image of one ket.
    ///
    /// Only the lower triangle of `MρM†` is computed, and only as much of `Mρ` as that needs.
    pub fn transform(
        &mut self,
        reach: usize,
        mut write_image: impl FnMut(
            Range<usize>,
            &[Amplitude<V>],
            &mut [Amplitude<V>],
            &mut [Vector<V>; 2],
        ),
    ) {
        let Self { values, levels, images: [image, _], work, is_ket } = self;
        let levels = *levels;
        if *is_ket {
            write_image(0..levels, values, image, work);
            return std::mem::swap(values, image);
        }
        for (column, (ket, own)) in
            values.chunks_exact(levels).zip(image.chunks_exact_mut(levels)).enumerate()
        {
            write_image(0..levels.min(column + reach + 1), ket, own, work);
        }
        let mut adjoint = vec![Amplitude::zero(); levels];
        for (column, own) in values.chunks_exact_mut(levels).enumerate() {
            vectorized!(V, {
                for row in column.saturating_sub(reach)..levels {
                    adjoint[row] = image[row * levels + column].conj();
                }
            });
            write_image(column..levels, &adjoint, own, work);
        }
        mirror_within(values, levels, levels);
    }

    pub fn multiply(&mut self, matrix: &Banded) {
        self.transform(matrix.reach, |rows, ket, image, _| matrix.write_image(rows, ket, image));
    }

    /// Applies `exp(time · generator)`.
    pub fn exponentiate(&mut self, generator: &Sparse, time: V, step: &Step) {
        if self.is_ket {
            return generator.exponentiate(time, step, &mut self.values, &mut self.work);
        }
        self.transform(self.levels, |_, ket, image, work| {
            image.copy_from_slice(ket);
            generator.exponentiate(time, step, image, work);
        });
    }

    /// The squared norm, or the trace.
    pub fn weight(&self) -> V {
        if self.is_ket {
            overlap(&self.values, &self.values)
        } else {
            trace(&self.values, self.levels)
        }
    }

    /// Returns the weight that it had.
    pub fn normalize(&mut self) -> V {
        vectorized!(V, {
            let weight = self.weight();
            let factor = V::one() / if self.is_ket { weight.sqrt() } else { weight };
            for value in &mut self.values {
                *value = value.scaled(factor);
            }
            weight
        })
    }

    /// `⟨A⟩`, times the weight.
    #[inline(never)]
    pub fn expectation(&self, a: &Sparse) -> Amplitude<V> {
        vectorized!(V, {
            let mut total = Amplitude::zero();
            for row in 0..self.levels {
                total = if self.is_ket {
                    total.plus_product(
                        self.values[row].conj(),
                        a.row_times::<V, true, true>(row, &self.values),
                    )
                } else {
                    total.plus(
                        V::one(),
                        a.row_times::<V, true, true>(row, &self.values[row * self.levels..]),
                    )
                };
            }
            total
        })
    }

    /// The real part of `⟨A†B⟩` in a density matrix, times its trace.
    #[inline(never)]
    pub fn correlation(&self, a: &Sparse, b: &Sparse) -> V {
        vectorized!(V, {
            let mut total = V::zero();
            for row in 0..self.levels {
                for (column, value) in a.row(row) {
                    let image =
                        b.row_times::<V, true, true>(row, &self.values[column * self.levels..]);
                    total += Amplitude::splat(value).dot(image);
                }
            }
            total
        })
    }

    /// `⟨A†A⟩ - |⟨A⟩|²` and `|⟨A⟩|²`, in a normalised state.
    #[inline(never)]
    pub fn variance(&mut self, a: &Sparse) -> [V; 2] {
        vectorized!(V, {
            let (square, mean) = if self.is_ket {
                let square = a.write_weighted_image(V::one(), &self.values, &mut self.work[0]);
                let mut mean = Amplitude::zero();
                for (value, image) in self.values.iter().zip(&self.work[0]) {
                    mean = mean.plus_product(value.conj(), *image);
                }
                (square, mean)
            } else {
                (self.correlation(a, a), self.expectation(a))
            };
            [(square - mean.dot(mean)).max(V::zero()), mean.dot(mean)]
        })
    }

    /// Makes the first of the `images` what the `jumps` make of the state, or with `is_repeated` of
    /// that image, times `factor`. Returns its weight. A ket takes only one jump, and of a density
    /// matrix's image only the lower triangle is written.
    #[inline(never)]
    pub fn write_jumped(&mut self, jumps: &[Sparse], factor: V, is_repeated: bool) -> V {
        let Self { values, levels, images: [image, earlier], work: [mixed, _], is_ket } = self;
        std::mem::swap(image, earlier);
        if is_repeated && !*is_ket {
            mirror_within(earlier, *levels, 2 * jumps.iter().map(Sparse::reach).max().unwrap_or(0));
        }
        let source = if is_repeated { &*earlier } else { &*values };
        vectorized!(V, {
            if *is_ket {
                return jumps[0].write_weighted_image(factor.sqrt(), source, image);
            }
            let column = |index: usize| &source[index * *levels..][..*levels];
            for (index, total) in image.chunks_exact_mut(*levels).enumerate() {
                total[index..].fill(Amplitude::zero());
                for jump in jumps {
                    // This column of ρL† is a sum of columns of ρ, and most often just one.
                    let mut row = jump.row(index);
                    match (row.next(), row.next()) {
                        (None, _) => {}
                        (Some((at, value)), None) => jump.add_image(
                            Amplitude::splat(value.conj()).scaled(factor),
                            index,
                            column(at),
                            total,
                        ),
                        _ => {
                            mixed.fill(Amplitude::zero());
                            for (at, value) in jump.row(index) {
                                for (sum, &own) in mixed.iter_mut().zip(column(at)) {
                                    *sum = sum.plus_product(Amplitude::splat(value.conj()), own);
                                }
                            }
                            jump.add_image(Amplitude::real(factor), index, mixed, total);
                        }
                    }
                }
            }
            trace(image, *levels)
        })
    }

    /// Fills in a density matrix of which only the lower triangle has been changed.
    pub fn complete(&mut self) {
        if !self.is_ket {
            mirror_within(&mut self.values, self.levels, self.levels);
        }
    }

    /// Applies a Pauli string to one lane.
    pub fn pulse(&mut self, subsystems: &Subsystems, lane: usize, pauli: Pauli) {
        if pauli == Pauli::IDENTITY {
            return;
        }
        let images: Vec<_> = (0..self.levels).map(|index| subsystems.image(pauli, index)).collect();
        let before = self.lane(lane);
        for (at, value) in before.into_iter().enumerate() {
            let (row, factor) = images[at % self.levels];
            let (column, other) =
                if self.is_ket { (0, Complex64::ONE) } else { images[at / self.levels] };
            self.values[column * self.levels + row].set_lane(lane, value * factor * other.conj());
        }
    }

    fn lane(&self, lane: usize) -> Vec<Complex64> {
        self.values.iter().map(|value| value.lane(lane)).collect()
    }

    /// Row-major, as if the Pauli string `frame` had been applied.
    pub fn density_matrix(
        &self,
        subsystems: &Subsystems,
        lane: usize,
        frame: Pauli,
    ) -> Vec<Complex64> {
        let (own, levels) = (self.lane(lane), self.levels);
        let images: Vec<_> = (0..levels).map(|index| subsystems.image(frame, index)).collect();
        let entry = |at: usize| {
            let ((row, left), (column, right)) = (images[at / levels], images[at % levels]);
            let value = if self.is_ket {
                own[row] * own[column].conj()
            } else {
                own[column * levels + row]
            };
            left.conj() * value * right
        };
        (0..levels * levels).map(entry).collect()
    }
}

/// Completes a Hermitian matrix from its lower triangle, up to `reach` above the diagonal.
#[inline(never)]
fn mirror_within<V: Lanes>(matrix: &mut [Amplitude<V>], levels: usize, reach: usize) {
    vectorized!(V, {
        for column in 0..levels {
            for row in column.saturating_sub(reach)..column {
                matrix[column * levels + row] = matrix[row * levels + column].conj();
            }
            matrix[column * levels + column].im = V::zero();
        }
    })
}

fn trace<V: Lanes>(matrix: &[Amplitude<V>], levels: usize) -> V {
    vectorized!(V, {
        let mut total = V::zero();
        for value in matrix.iter().step_by(levels + 1) {
            total += value.re;
        }
        total
    })
}
