//! The polynomial through a coefficient's values on one panel, and what it says of them.

use std::f64::consts::PI;
use std::sync::LazyLock;

use num_complex::Complex64;

const DEGREE: usize = 16;
pub const POINTS: usize = DEGREE + 1;
/// `T_k` has the `k`-th derivative `2^(k-1) k!`.
const DERIVATIVES: [f64; 4] = [1.0, 4.0, 24.0, 192.0];

/// The Chebyshev points, as shares of a panel.
pub static NODES: LazyLock<[f64; POINTS]> = LazyLock::new(|| {
    std::array::from_fn(|at| (1.0 - (PI * at as f64 / DEGREE as f64).cos()) / 2.0)
});

/// The widest gap between two of them.
pub fn widest_gap() -> f64 {
    NODES[DEGREE / 2] - NODES[DEGREE / 2 - 1]
}

/// The linear map from the values to the series' coefficients 1 to 4, to its last two, and to the
/// slopes at both ends of a panel of width two.
static WEIGHTS: LazyLock<[[f64; POINTS]; 8]> = LazyLock::new(|| {
    let half_at_ends = |at: usize| if at.is_multiple_of(DEGREE) { 0.5 } else { 1.0 };
    let weight = |order: usize, node: usize| {
        let angle = PI * (order * (DEGREE - node) % (2 * DEGREE)) as f64 / DEGREE as f64;
        2.0 / DEGREE as f64 * half_at_ends(order) * half_at_ends(node) * angle.cos()
    };
    let slope = |end: f64, node| -> f64 {
        (1..=DEGREE).map(|k| end.powi(k as i32 + 1) * (k * k) as f64 * weight(k, node)).sum()
    };
    std::array::from_fn(|row| {
        std::array::from_fn(|node| match row {
            0..4 => weight(row + 1, node),
            4..6 => weight(DEGREE + row - 5, node),
            _ => slope(if row == 6 { -1.0 } else { 1.0 }, node),
        })
    })
});

#[derive(Debug, Clone, Copy)]
pub struct ChebyshevSeries {
    /// The largest size of the real and of the imaginary part.
    pub sizes: Complex64,
    /// The size of the last two coefficients, which estimates the error of the series.
    pub truncation_error: f64,
    /// The sizes of its coefficients 1 to 4.
    pub leading: [f64; 4],
    /// The slopes at both ends of the panel.
    pub slopes: [Complex64; 2],
}

impl ChebyshevSeries {
    pub fn new(values: [Complex64; POINTS], width: f64) -> Self {
        // A constant then has no rounding errors.
        let changes = values.map(|value| value - values[0]);
        let sums = WEIGHTS
            .each_ref()
            .map(|row| row.iter().zip(&changes).map(|(w, c)| c * w).sum::<Complex64>());
        Self {
            sizes: values.into_iter().fold(Complex64::ZERO, componentwise_max_abs),
            truncation_error: sums[4].l1_norm().max(sums[5].l1_norm()),
            leading: std::array::from_fn(|at| sums[at].l1_norm()),
            slopes: [sums[6], sums[7]].map(|slope| slope * (2.0 / width)),
        }
    }

    /// The `Ω` for which no `k`-th derivative, up to the fourth, exceeds `Ω^k` times the `peak`.
    pub fn speed(&self, width: f64, peak: f64) -> f64 {
        // A coefficient no larger than the truncation error is rounding, and would pass for speed.
        let rounding = 10.0 * self.truncation_error + 1e-14 * self.sizes.norm();
        let orders = (0..4).filter(|&at| self.leading[at] > rounding);
        let each = orders
            .map(|at| (self.leading[at] * DERIVATIVES[at] / peak).powf(1.0 / (at + 1) as f64));
        each.fold(0.0, f64::max) * 2.0 / width
    }
}

/// The larger size of the real parts, and that of the imaginary parts.
pub fn componentwise_max_abs(a: Complex64, b: Complex64) -> Complex64 {
    Complex64::new(a.re.abs().max(b.re.abs()), a.im.abs().max(b.im.abs()))
}
