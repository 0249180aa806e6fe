//! The master equation on one density matrix, by Taylor series.
//!
//! There is only one trajectory, so the vector instructions go along the rows of the matrix instead.

use num_complex::Complex64;

use super::QuditTables;
use super::sparse::{DrivenMatrix, LAST_TERM, MAX_TERMS, SERIES_SPAN, Sparse};
use crate::filter::{GAUSS_OFFSET, Step};
use crate::simd::{Lanes, vectorized};

/// Complex numbers, with their real and imaginary parts apart.
#[derive(Clone, Default)]
struct Planes {
    re: Vec<f64>,
    im: Vec<f64>,
}

impl Planes {
    fn zero(size: usize) -> Self {
        Self { re: vec![0.0; size], im: vec![0.0; size] }
    }

    #[inline(always)]
    fn part(&self, start: usize, count: usize) -> impl Iterator<Item = (&f64, &f64)> {
        self.re[start..][..count].iter().zip(&self.im[start..][..count])
    }

    #[inline(always)]
    fn part_mut(
        &mut self,
        start: usize,
        count: usize,
    ) -> impl Iterator<Item = (&mut f64, &mut f64)> {
        self.re[start..][..count].iter_mut().zip(&mut self.im[start..][..count])
    }
}

/// Consecutive entries on one diagonal of a matrix, conjugated.
struct Run {
    row: usize,
    column: usize,
    values: Planes,
}

/// A matrix `A`, laid out for products on either side of a density matrix.
struct TwoSided<'a> {
    matrix: Sparse<'a>,
    runs: Vec<Run>,
    /// The farthest that an entry lies to the left of the main diagonal.
    reach: usize,
    weight: f64,
}

impl<'a> TwoSided<'a> {
    fn new(levels: usize, matrix: Sparse<'a>, weight: f64) -> Self {
        let rows = (0..levels)
            .flat_map(|row| matrix.row(row).map(move |(column, value)| (row, column, value)));
        let mut entries: Vec<_> = rows.collect();
        entries.sort_unstable_by_key(|&(row, column, _)| (levels + column - row, row));
        let runs = entries.chunk_by(|a, b| (a.0 + 1, a.1 + 1) == (b.0, b.1)).map(|run| {
            let (re, im) = run.iter().map(|entry| (entry.2.re, -entry.2.im)).unzip();
            Run { row: run[0].0, column: run[0].1, values: Planes { re, im } }
        });
        let reach = entries.iter().map(|own| own.0.saturating_sub(own.1)).max().unwrap_or(0);
        Self { runs: runs.collect(), reach, matrix, weight }
    }

    /// Adds one `row` of `weight · Aρ` to `total`, from the column `first` on.
    #[inline(always)]
    fn add_left_product(&self, rho: &Planes, row: usize, first: usize, total: &mut Planes) {
        let levels = total.re.len();
        for (column, value) in self.matrix.row(row) {
            let (count, Complex64 { re: a, im: b }) = (levels - first, value * self.weight);
            for ((re, im), (x, y)) in
                total.part_mut(first, count).zip(rho.part(column * levels + first, count))
            {
                (*re, *im) = (*re + (a * x - b * y), *im + (a * y + b * x));
            }
        }
    }

    /// Adds to `total` the row that begins at `start` of `source`, times `A†`, from the column `first` on.
    #[inline(always)]
    fn add_right_product(&self, source: &Planes, start: usize, first: usize, total: &mut Planes) {
        for run in &self.runs {
            let skipped = first.saturating_sub(run.row);
            let Some(count) = run.values.re.len().checked_sub(skipped) else { continue };
            let factors = run
                .values
                .part(skipped, count)
                .zip(source.part(start + run.column + skipped, count));
            for ((re, im), ((a, b), (x, y))) in
                total.part_mut(run.row + skipped, count).zip(factors)
            {
                (*re, *im) = (*re + (a * x - b * y), *im + (a * y + b * x));
            }
        }
    }
}

pub struct MeanState {
    levels: usize,
    /// Row-major. Only the upper triangle is kept up.
    rho: Planes,
    /// The last term of a series, and the next.
    terms: [Planes; 2],
    /// A row of the image, and one of `Lρ`.
    rows: [Planes; 2],
}

impl MeanState {
    pub fn new(tables: &QuditTables) -> Self {
        let levels = tables.subsystems.levels();
        let (re, im) =
            tables.initial[0].density_matrix().iter().map(|own| (own.re, own.im)).unzip();
        let (terms, rows) = ([levels * levels; 2].map(Planes::zero), [levels; 2].map(Planes::zero));
        Self { levels, rho: Planes { re, im }, terms, rows }
    }

    pub fn entry(&self, row: usize, column: usize) -> Complex64 {
        let at = row.min(column) * self.levels + row.max(column);
        Complex64::new(
            self.rho.re[at],
            if row > column { -self.rho.im[at] } else { self.rho.im[at] },
        )
    }

    pub fn expectation(&self, operator: &DrivenMatrix) -> f64 {
        let operator = operator.at(&[]);
        let row = |row| {
            operator.row(row).map(move |(column, value)| (value * self.entry(column, row)).re)
        };
        (0..self.levels).flat_map(row).sum()
    }

    /// `V` only names the instruction set.
    pub fn step<V: Lanes>(&mut self, tables: &QuditTables, step: &Step) {
        let (generator, all_jumps) =
            (&tables.mean().no_jump_generator, &tables.mean().dissipator.jumps);
        let halves = if generator.is_constant() && all_jumps.iter().all(DrivenMatrix::is_constant) {
            1
        } else {
            2
        };
        for half in 0..halves {
            let mut jumps = Vec::new();
            for jump in all_jumps.iter().filter(|jump| jump.entry_count() > 0) {
                // A Magnus step weighs the generator at its nearer and its farther Gauss point.
                let nodes = [
                    (step.nodes[half], 0.5 + 2.0 * GAUSS_OFFSET),
                    (step.nodes[1 - half], 0.5 - 2.0 * GAUSS_OFFSET),
                ];
                let nodes = if jump.is_constant() { &[(&[][..], 1.0)][..] } else { &nodes };
                jumps.extend(
                    nodes.iter().map(|&(drives, weight)| {
                        TwoSided::new(self.levels, jump.at(drives), weight)
                    }),
                );
            }
            let generator = TwoSided::new(self.levels, generator.in_half(step, half), 1.0);
            self.exponentiate::<V>(&generator, &jumps, step.length / halves as f64, step);
        }
    }

    #[inline(never)]
    fn exponentiate<V: Lanes>(
        &mut self,
        generator: &TwoSided,
        jumps: &[TwoSided],
        time: f64,
        step: &Step,
    ) {
        let jumping: f64 =
            jumps.iter().map(|jump| jump.weight.abs() * jump.matrix.norm.powi(2)).sum();
        let spans = ((2.0 * generator.matrix.norm + jumping) * time / SERIES_SPAN).ceil();
        vectorized!(V, {
            for _ in 0..spans as u64 {
                self.terms[0].clone_from(&self.rho);
                for order in 1..=MAX_TERMS {
                    let is_large =
                        self.add_next_term(generator, jumps, time / spans / f64::from(order));
                    if (step.is_cancelled)(4 * self.rho.re.len()) {
                        return;
                    } else if !is_large {
                        break;
                    }
                }
            }
        })
    }

    /// Applies `scale` times the Liouvillian to the last term, adds that to the state, and returns
    /// whether any of its entries still counts.
    #[inline(always)]
    fn add_next_term(&mut self, generator: &TwoSided, jumps: &[TwoSided], scale: f64) -> bool {
        let Self { levels, rho, terms: [last, next], rows: [total, jumped] } = self;
        let (levels, mut large_entries) = (*levels, 0_u64);
        // The products read a little way below the diagonal.
        let below = jumps
            .iter()
            .chain([generator])
            .map(|own| own.runs.iter().map(|run| run.row.abs_diff(run.column)).max().unwrap_or(0));
        let below = 2 * below.max().unwrap_or(0);
        for row in 0..levels {
            for column in row.saturating_sub(below)..row {
                last.re[row * levels + column] = last.re[column * levels + row];
                last.im[row * levels + column] = -last.im[column * levels + row];
            }
            last.im[row * levels + row] = 0.0;
        }
        for row in 0..levels {
            let (start, count) = (row * levels, levels - row);
            total.part_mut(row, count).for_each(|(re, im)| (*re, *im) = (0.0, 0.0));
            generator.add_left_product(last, row, row, total);
            generator.add_right_product(last, start, row, total);
            for jump in jumps {
                let first = row.saturating_sub(jump.reach);
                jumped.part_mut(first, levels - first).for_each(|(re, im)| (*re, *im) = (0.0, 0.0));
                jump.add_left_product(last, row, first, jumped);
                jump.add_right_product(jumped, 0, row, total);
            }
            let places = next.part_mut(start + row, count).zip(rho.part_mut(start + row, count));
            for (((re, im), (sum_re, sum_im)), (x, y)) in places.zip(total.part(row, count)) {
                (*re, *im) = (x * scale, y * scale);
                (*sum_re, *sum_im) = (*sum_re + *re, *sum_im + *im);
                large_entries += u64::from(re.abs() + im.abs() > LAST_TERM);
            }
        }
        std::mem::swap(last, next);
        large_entries > 0
    }
}
