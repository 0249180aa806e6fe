//! Thresholds on smoothed products of gauge signals.
//!
//! Each gauge signal alone is random. But those that make up a stabilizer have it as their product,
//! as long as they are read before the other detectors have disturbed them.

use std::sync::Arc;

use super::exponential::Exponential;
use super::patterns::FlipPatterns;
use crate::Result;
use crate::algebra::{Driven, Pauli, PauliSum, Signed, Span, set_bits};
use crate::code::Code;
use crate::error::require;
use crate::model::{Calibration, CorrelatorRule, ExponentialRule, System, gauge_channels};
use crate::simd::{Lanes, vectorized};

/// A product counts as flipped below minus this, and as unflipped above it: halfway from each level
/// to the middle.
const THRESHOLD: f64 = 0.5;
/// The mean of a product takes a sum over all subsets of its factors.
const MAX_FACTORS: usize = 12;

pub struct CorrelatorTables {
    pub inner: f64,
    pub outer: f64,
    /// What scales each channel's signal to ±1.
    gains: Vec<f64>,
    /// The channels whose product is each generator, of those generators that have some.
    factors: Vec<Vec<usize>>,
    /// Their levels are the products' means.
    patterns: Arc<FlipPatterns>,
}

/// What the statistics of a product follow from.
struct Channel {
    pauli: Pauli,
    strength: f64,
    /// The noise's spectral density, once the signal is scaled to ±1.
    measurement_time: f64,
}

impl CorrelatorTables {
    pub fn new(
        rule: CorrelatorRule,
        code: &Code,
        system: &System,
        calibration: Option<&Calibration>,
    ) -> Result<Self> {
        let (mut channels, mut gains) = (Vec::new(), Vec::new());
        for (at, (pauli, level)) in gauge_channels(code, system)?.into_iter().enumerate() {
            let detector = &system.detectors[at];
            let size: f64 = detector.operator.values().map(PauliSum::norm).sum();
            let (level, noise) = calibration
                .map_or((level, 1.0), |own| (own.channels[at].level, own.channels[at].noise));
            let (strength, measurement_time) =
                (detector.strength * size * size, noise / (level * level));
            channels.push(Channel { pauli, strength, measurement_time });
            gains.push(if level == 0.0 { 0.0 } else { level.recip() });
        }
        let (generators, factors): (Vec<_>, Vec<_>) =
            products(code, &channels)?.into_iter().unzip();
        let inner = rule.inner.unwrap_or_else(|| best_inner(&channels, &factors));
        let outer = match rule.outer {
            Some(outer) => outer,
            None => default_outer(system, &generators, worst_noise(&channels, &factors, inner))?,
        };
        let levels = generators.iter().zip(&factors).map(|(generator, own)| {
            let product = own.iter().fold(*generator, |all, &at| all * channels[at].pauli.into());
            product.sign() * product_mean(&channels, own, inner)
        });
        let stabilizers = generators.iter().map(|generator| generator.pauli).collect();
        let patterns = FlipPatterns::from_levels(code, stabilizers, levels.collect())?.into();
        Ok(Self { inner, outer, gains, factors, patterns })
    }

    pub fn size(&self) -> usize {
        self.gains.len() + self.factors.len()
    }
}

fn worst_noise(channels: &[Channel], products: &[Vec<usize>], inner: f64) -> f64 {
    products.iter().map(|own| product_noise(channels, own, inner)).fold(0.0, f64::max)
}

/// What makes the noisiest product least so. A lone channel needs no smoothing, so it has no say.
fn best_inner(channels: &[Channel], products: &[Vec<usize>]) -> f64 {
    let several: Vec<_> = products.iter().filter(|own| own.len() > 1).cloned().collect();
    let times = products.iter().flatten().map(|&at| channels[at].measurement_time);
    let longest = times.fold(0.0, f64::max);
    if several.is_empty() {
        return longest / 3.0;
    }
    let trials = (0..200).map(|power| 4.0 * longest * 0.95_f64.powi(power));
    let noise = |inner| worst_noise(channels, &several, inner);
    trials.min_by(|&a, &b| noise(a).total_cmp(&noise(b))).unwrap_or(longest)
}

/// Each generator that is a product of channels with a signal, and those channels.
///
/// Redundant channels leave a choice. The quickest are tried first, with and without the channels
/// on stabilizers, and the less noisy product is taken.
fn products(code: &Code, channels: &[Channel]) -> Result<Vec<(Signed, Vec<usize>)>> {
    let mut order: Vec<_> =
        (0..channels.len()).filter(|&at| channels[at].measurement_time.is_finite()).collect();
    order.sort_by_key(|&at| (channels[at].measurement_time.to_bits(), channels[at].pauli.weight()));
    let (on_gauge, direct): (Vec<usize>, Vec<usize>) =
        order.iter().partition(|&&at| code.disturbs_gauge(channels[at].pauli));
    let spans = [[&direct, &on_gauge], [&on_gauge, &direct]].map(|groups| {
        let mut span = Span::default();
        for &at in groups.into_iter().flatten() {
            span.insert(channels[at].pauli.bits(), 1 << at);
        }
        span
    });
    let is_usable = |own: &[usize]| {
        let commute =
            |&a: &usize| own.iter().all(|&b| channels[a].pauli.commutes(channels[b].pauli));
        own.len() <= MAX_FACTORS && own.iter().all(commute)
    };
    let noise = |own: &Vec<usize>| {
        let alone = std::slice::from_ref(own);
        let least = || worst_noise(channels, alone, best_inner(channels, alone));
        if is_usable(own) { least() } else { f64::INFINITY }
    };
    let mut products = Vec::new();
    for &generator in code.generators() {
        let labels = spans.iter().filter_map(|span| span.label(generator.pauli.bits()));
        let choices = labels.map(|label| set_bits(label as u64).collect::<Vec<_>>());
        let Some(own) = choices.min_by(|a, b| noise(a).total_cmp(&noise(b))) else { continue };
        require!(
            is_usable(&own),
            "Correlator needs each generator as a product of up to {MAX_FACTORS} channels that \
             commute, and {} is that of the channels {own:?}; choose other generators, or use \
             trackers.Bayesian",
            generator.text(code.qubits())
        );
        products.push((generator, own));
    }
    require!(
        !products.is_empty(),
        "Correlator finds no generator of this code among the products of its channels; use \
         detectors.gauges() with a strength and an efficiency above zero"
    );
    Ok(products)
}

/// The rate at which the detectors make the value of `pauli` random.
fn scrambling(channels: &[Channel], pauli: Pauli) -> f64 {
    channels.iter().filter(|own| !own.pauli.commutes(pauli)).map(|own| 2.0 * own.strength).sum()
}

/// The mean product of these `factors`, each smoothed over the time `inner`.
///
/// Going back in time, each factor is read at the rate `1 / inner`. Meanwhile the product of those
/// already read is scrambled. `means` holds the chance of reading all the rest before that.
fn product_mean(channels: &[Channel], factors: &[usize], inner: f64) -> f64 {
    let all = (1_usize << factors.len()) - 1;
    let mut means = vec![1.0; all + 1];
    for read in (0..all).rev() {
        let product = set_bits(read as u64)
            .fold(Pauli::IDENTITY, |own, at| own ^ channels[factors[at]].pauli);
        let next: f64 = set_bits((all ^ read) as u64).map(|at| means[read | 1 << at]).sum();
        means[read] =
            next / (f64::from((all ^ read).count_ones()) + inner * scrambling(channels, product));
    }
    means[0]
}

/// Roughly the spectral density of that product's noise, over its squared mean. The smoothed
/// signals are taken as independent, so that their product forgets at the sum of their rates.
fn product_noise(channels: &[Channel], factors: &[usize], inner: f64) -> f64 {
    if let &[only] = factors {
        return channels[only].measurement_time + inner;
    }
    let variances = factors.iter().map(|&at| {
        let signal = (1.0 + inner * scrambling(channels, channels[at].pauli)).recip();
        signal + channels[at].measurement_time / (2.0 * inner)
    });
    let mean = product_mean(channels, factors, inner);
    variances.product::<f64>() * 2.0 * inner / factors.len() as f64 / (mean * mean)
}

/// A longer filter lets two errors pass for one, in proportion to its length. A shorter one mistakes
/// errors, with a chance that falls exponentially. So the best is a logarithm times the `noise`.
///
/// On the 3×3 code the fewest failures were measured at 12, 5 and 5 times the noise, where the logarithm
/// of `1 / (rate · noise)` was 7.2, 4.9 and 4.5. Half again as much raised them by a tenth.
fn default_outer(system: &System, generators: &[Signed], noise: f64) -> Result<f64> {
    let errors = system.jumps.iter().filter(|own| own.is_constant()).flat_map(Driven::values);
    let errors: Vec<_> = errors.flat_map(PauliSum::terms).collect();
    let flips = generators.iter().map(|generator| {
        let own = errors.iter().filter(|error| !error.0.commutes(generator.pauli));
        own.map(|error| error.1.norm_sqr()).sum::<f64>()
    });
    let rate = flips.fold(0.0, f64::max);
    require!(
        rate > 0.0,
        "Correlator takes its outer time constant from the rate of errors, and the model has no \
         constant noise that flips a generator; pass outer, or a model with such noise"
    );
    Ok(noise * (-3.0 * (rate * noise).ln() - 9.5).max(3.0))
}

pub struct Correlator<V> {
    tables: Arc<CorrelatorTables>,
    smoothed: Vec<V>,
    /// Each product's increment over the latest sample.
    products: Vec<V>,
    thresholds: Exponential<V>,
    /// A sample length, and the share of the gap to a sample that the inner filter closes in it.
    share: (f64, f64),
}

impl<V: Lanes> Correlator<V> {
    pub fn new(tables: &Arc<CorrelatorTables>, guesses: &[Pauli]) -> Self {
        let (time_constant, low) = (tables.outer, -THRESHOLD);
        let rule = ExponentialRule { time_constant, low, high: THRESHOLD, both: low };
        let mut thresholds = Exponential::new(rule, &tables.patterns, guesses);
        thresholds.flags_any_pattern = true;
        Self {
            tables: tables.clone(),
            smoothed: vec![V::zero(); tables.gains.len()],
            products: vec![V::zero(); tables.factors.len()],
            thresholds,
            share: (0.0, 0.0),
        }
    }

    pub fn update(&mut self, increments: &[V], length: f64, guesses: &mut [Pauli]) -> u64 {
        if self.share.0 != length {
            self.share = (length, -(-length / self.tables.inner).exp_m1());
        }
        vectorized!(V, {
            let channels = self.smoothed.iter_mut().zip(&self.tables.gains).zip(increments);
            for ((smoothed, gain), increment) in channels {
                *smoothed += (*increment * (gain / length) - *smoothed) * self.share.1;
            }
            for (product, factors) in self.products.iter_mut().zip(&self.tables.factors) {
                *product = V::splat(length);
                for &channel in factors {
                    *product *= self.smoothed[channel];
                }
            }
        });
        self.thresholds.update(&self.products, length, guesses)
    }
}
