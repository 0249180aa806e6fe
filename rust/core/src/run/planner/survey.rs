//! Finding the pulses, tones, edges and corners of the drives before a run.
//!
//! The run is cut into panels. One whose values fit a polynomial is kept, with the derivatives of
//! that. Any other is cut at a jump, if bisection finds one, or else in the middle.

use num_complex::Complex64;

use super::chebyshev::{ChebyshevSeries, NODES, POINTS, componentwise_max_abs};
use crate::Result;
use crate::run::Drives;

/// The panels that are fitted in one batch, which bounds the memory.
const PANELS_AT_ONCE: usize = 2048;
/// A batch that has been cut into so many counts as too rough to follow.
const MAX_PANELS_AT_ONCE: usize = 1 << 18;
/// A panel fits if the end of its series is below this share of its values. Single precision does.
const FIT_TOLERANCE: f64 = 1e-6;
/// A panel also fits if the area at stake is below this share of that of a panel at the peak.
const NEGLIGIBLE_AREA: f64 = 1e-9;

/// A span of time in which the drives are smooth.
pub struct Panel {
    pub end: f64,
    pub width: f64,
    /// Whether a drive jumps, or turns a corner, at the end.
    pub ends_at_edge: bool,
    /// The largest size of each drive.
    pub sizes: Vec<f64>,
    /// How fast the drives change, relative to their peaks in this batch.
    pub speed: f64,
}

struct PanelFit {
    start: f64,
    end: f64,
    /// One series for each coefficient.
    series: Vec<ChebyshevSeries>,
    /// Whether a series falls as slowly as that of a corner does.
    has_corner: bool,
}

/// Two times, and a coefficient's values at them.
type Bracket = [(f64, Complex64); 2];

pub struct Survey<'a> {
    drives: &'a mut dyn Drives,
    span: [f64; 2],
    count: usize,
    /// Times this close count as the same time.
    time_resolution: f64,
    /// By coefficient: the slope at the end of the last panel, and how far that may be off.
    last_slopes: Vec<(Complex64, f64)>,
    /// By coefficient, so far: the largest size, and whether it has changed.
    peaks: Vec<f64>,
    pub varies: Vec<bool>,
    /// A time near which the drives change too fast to follow, if there is one.
    pub unresolved: Option<f64>,
}

impl<'a> Survey<'a> {
    /// A survey that begins with `count` equal panels.
    pub fn new(
        drives: &'a mut dyn Drives,
        coefficients: usize,
        span: [f64; 2],
        count: usize,
    ) -> Self {
        let (peaks, varies) = (vec![0.0; coefficients], vec![false; coefficients]);
        let time_resolution = 4.0 * (span[1].next_up() - span[1]);
        Self {
            drives,
            span,
            count,
            time_resolution,
            last_slopes: Vec::new(),
            peaks,
            varies,
            unresolved: None,
        }
    }

    /// Hands each batch of panels to `take`. They are also cut at the sorted `hints`.
    pub fn run(&mut self, hints: &[f64], mut take: impl FnMut(&[Panel])) -> Result<()> {
        let ([start, end], count) = (self.span, self.count);
        let border =
            |at| if at == count { end } else { start + (end - start) * at as f64 / count as f64 };
        for first in (0..count).step_by(PANELS_AT_ONCE) {
            let mut borders: Vec<_> =
                (first..=count.min(first + PANELS_AT_ONCE)).map(border).collect();
            let [from, to] =
                [0, borders.len() - 1].map(|at| hints.partition_point(|&hint| hint < borders[at]));
            borders.extend(&hints[from..to]);
            borders.sort_by(f64::total_cmp);
            borders.dedup();
            let spans: Vec<_> = borders.windows(2).map(|pair| [pair[0], pair[1]]).collect();
            for batch in spans.chunks(2 * PANELS_AT_ONCE) {
                take(&self.resolve(batch.to_vec())?);
            }
        }
        Ok(())
    }

    fn nominal_width(&self) -> f64 {
        (self.span[1] - self.span[0]) / self.count as f64
    }

    /// The coefficients' values at the `times`, by time and then coefficient.
    fn values(&mut self, times: Vec<f64>) -> Result<Vec<Complex64>> {
        Ok(self
            .drives
            .values(times)?
            .as_chunks()
            .0
            .iter()
            .map(|&[re, im]| Complex64::new(re, im))
            .collect())
    }

    fn at_nodes(
        &mut self,
        spans: impl Iterator<Item = [f64; 2]>,
    ) -> Result<(Vec<f64>, Vec<Complex64>)> {
        let nodes =
            spans.flat_map(|[start, end]| NODES.map(|node| end.min(start + (end - start) * node)));
        let times: Vec<_> = nodes.collect();
        Ok((times.clone(), self.values(times)?))
    }

    fn resolve(&mut self, mut spans: Vec<[f64; 2]>) -> Result<Vec<Panel>> {
        let (mut kept, mut edges) = (Vec::new(), Vec::new());
        while !spans.is_empty() {
            let mut fits = Vec::new();
            for batch in spans.chunks(PANELS_AT_ONCE) {
                fits.extend(self.fit(batch)?);
            }
            let is_rough = |fit: &PanelFit| {
                self.worst_coefficient(fit).1 > 0.0 && fit.end - fit.start > self.time_resolution
            };
            let (rough, smooth): (Vec<_>, Vec<_>) = fits.into_iter().partition(is_rough);
            kept.extend(smooth);
            if spans.len() >= MAX_PANELS_AT_ONCE && self.unresolved.is_none() {
                self.unresolved = rough.iter().map(|fit| fit.start).reduce(f64::min);
            }
            if self.unresolved.is_some() {
                kept.extend(rough);
                break;
            }
            spans.clear();
            for batch in rough.chunks(16 * PANELS_AT_ONCE) {
                for (fit, jump) in batch.iter().zip(self.jumps(batch)?) {
                    let [before, after] = jump.unwrap_or([(fit.start + fit.end) / 2.0; 2]);
                    edges.extend(jump.map(|_| before));
                    spans.extend(
                        [[fit.start, before], [after, fit.end]]
                            .into_iter()
                            .filter(|own| own[1] > own[0]),
                    );
                }
            }
        }
        kept.sort_by(|a, b| a.end.total_cmp(&b.end));
        Ok(self.panels(&kept, &edges))
    }

    fn fit(&mut self, spans: &[[f64; 2]]) -> Result<Vec<PanelFit>> {
        let (values, count) = (self.at_nodes(spans.iter().copied())?.1, self.peaks.len());
        let each =
            spans.iter().zip(values.chunks_exact(POINTS * count)).map(|(&[start, end], own)| {
                let series = |at| {
                    ChebyshevSeries::new(
                        std::array::from_fn(|node| own[node * count + at]),
                        end - start,
                    )
                };
                PanelFit { start, end, series: (0..count).map(series).collect(), has_corner: false }
            });
        let (mut fits, width): (Vec<_>, _) = (each.collect(), self.nominal_width());
        for at in 0..count {
            for ChebyshevSeries { sizes, leading, .. } in fits.iter().map(|fit| &fit.series[at]) {
                self.peaks[at] = self.peaks[at].max(sizes.norm());
                self.varies[at] |= leading.iter().any(|&size| size > 1e-13 * sizes.norm());
            }
            // Rounding, as in single precision, leaves a slow series in most panels at once.
            let mut truncation_errors: Vec<_> =
                fits.iter().map(|fit| fit.series[at].truncation_error).collect();
            let median =
                *truncation_errors.select_nth_unstable_by(fits.len() / 2, f64::total_cmp).1;
            let common = if fits.len() > 8 { 30.0 * median } else { 0.0 };
            for fit in &mut fits {
                let (ChebyshevSeries { truncation_error, leading, .. }, is_cut) =
                    (fit.series[at], fit.end - fit.start < 0.9 * width);
                let rounding = 1e-11 * self.peaks[at] + if is_cut { 0.0 } else { common };
                fit.has_corner |=
                    truncation_error > rounding && truncation_error > 1e-4 * leading[1];
            }
        }
        Ok(fits)
    }

    /// The coefficient that the polynomial fits worst, and a number above zero if it does not fit.
    fn worst_coefficient(&self, fit: &PanelFit) -> (usize, f64) {
        let negligible = NEGLIGIBLE_AREA * self.nominal_width() / (fit.end - fit.start);
        let each = fit.series.iter().zip(&self.peaks).map(|(series, &peak)| {
            let excess =
                series.truncation_error - FIT_TOLERANCE * series.sizes.norm() - negligible * peak;
            excess / peak.max(f64::MIN_POSITIVE)
        });
        each.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a coefficient")
    }

    /// The times on both sides of a jump in each panel's worst coefficient, where there is one.
    fn jumps(&mut self, fits: &[PanelFit]) -> Result<Vec<Option<[f64; 2]>>> {
        let worst: Vec<_> = fits.iter().map(|fit| self.worst_coefficient(fit).0).collect();
        let ((times, values), count) =
            (self.at_nodes(fits.iter().map(|fit| [fit.start, fit.end]))?, self.peaks.len());
        let height = |[a, b]: &Bracket| (b.1 - a.1).norm();
        let steepest = worst.iter().enumerate().map(|(row, coefficient)| {
            let point = |node| {
                (times[row * POINTS + node], values[(row * POINTS + node) * count + coefficient])
            };
            let brackets = (1..POINTS).rev().map(|node| [point(node - 1), point(node)]);
            brackets.max_by(|a, b| height(a).total_cmp(&height(b))).expect("there are nodes")
        });
        let mut brackets: Vec<Bracket> = steepest.collect();
        // A smooth change falls below this within a few halvings, and a jump never does.
        let least: Vec<_> = brackets.iter().map(|bracket| height(bracket) / 16.0).collect();
        let mut open: Vec<_> = (0..fits.len()).collect();
        while !open.is_empty() {
            let middles: Vec<_> =
                open.iter().map(|&row| (brackets[row][0].0 + brackets[row][1].0) / 2.0).collect();
            let values = self.values(middles.clone())?;
            for (at, &row) in open.iter().enumerate() {
                // The middle replaces the side that it is nearer to in value.
                let (value, [a, b]) = (values[at * count + worst[row]], brackets[row]);
                brackets[row][usize::from((b.1 - value).norm() < (a.1 - value).norm())] =
                    (middles[at], value);
            }
            open.retain(|&row| {
                height(&brackets[row]) > least[row]
                    && brackets[row][1].0 - brackets[row][0].0 > self.time_resolution / 2.0
            });
        }
        let each = brackets.iter().zip(least);
        Ok(each.map(|(own, least)| (height(own) > least).then_some([own[0].0, own[1].0])).collect())
    }

    /// Whether a panel starts with another slope than the one before it ended with.
    fn has_slope_jump(&mut self, fit: &PanelFit) -> bool {
        let slope_uncertainty = |own: &ChebyshevSeries| {
            let steepest = componentwise_max_abs(own.slopes[0], own.slopes[1]).norm();
            // A slope at the end magnifies the series' rounding by the sum of k², about 1,500.
            3000.0
                * (own.truncation_error
                    + 1e-15 * own.sizes.norm()
                    + self.time_resolution * steepest)
                / (fit.end - fit.start)
        };
        let mut pairs = fit.series.iter().zip(&self.last_slopes);
        let has_slope_jump = pairs
            .any(|(own, last)| (own.slopes[0] - last.0).norm() > slope_uncertainty(own) + last.1);
        self.last_slopes =
            fit.series.iter().map(|own| (own.slopes[1], slope_uncertainty(own))).collect();
        has_slope_jump
    }

    fn panels(&mut self, fits: &[PanelFit], edges: &[f64]) -> Vec<Panel> {
        let peak = |at: usize| {
            fits.iter()
                .map(|fit| fit.series[at].sizes)
                .fold(Complex64::ZERO, componentwise_max_abs)
                .norm()
        };
        let peaks: Vec<_> = (0..self.peaks.len()).map(peak).collect();
        // An edge right after a border has no panel of its own before it.
        let (end, sizes) = (fits[0].start, vec![0.0; 2 * peaks.len()]);
        let mut panels = vec![Panel { end, width: 0.0, ends_at_edge: false, sizes, speed: 0.0 }];
        for (before, fit) in fits.iter().enumerate() {
            panels[before].ends_at_edge |= self.has_slope_jump(fit) | fit.has_corner;
            let width = fit.end - fit.start;
            let speeds = fit.series.iter().zip(&peaks).map(|(own, &peak)| own.speed(width, peak));
            panels.push(Panel {
                end: fit.end,
                width,
                ends_at_edge: fit.has_corner,
                sizes: fit.series.iter().flat_map(|own| [own.sizes.re, own.sizes.im]).collect(),
                speed: if self.unresolved.is_some() { 0.0 } else { speeds.fold(0.0, f64::max) },
            });
        }
        for &edge in edges {
            let after = panels.partition_point(|panel| panel.end <= edge);
            panels[after.max(1) - 1].ends_at_edge = true;
        }
        panels
    }
}
