//! Noise with memory: a Hamiltonian term `ξ(t) F` whose `ξ` is random, stationary and of unit variance.

use std::f64::consts::TAU;

#[derive(Debug, Clone)]
pub struct Fluctuation<O> {
    pub operator: O,
    pub process: Process,
}

/// A part of `ξ` with the correlation `variance · exp(-rate |t|)`.
#[derive(Debug, Clone, Copy)]
pub struct Lorentzian {
    pub variance: f64,
    pub rate: f64,
}

#[derive(Debug, Clone)]
pub enum Process {
    /// A sum of independent Ornstein-Uhlenbeck processes.
    Gaussian(Vec<Lorentzian>),
    /// Jumps between ±1, at half the rate at which its correlation decays.
    Telegraph(Lorentzian),
}

impl Process {
    pub fn gaussian(correlation_time: f64) -> Self {
        Self::Gaussian(vec![Lorentzian { variance: 1.0, rate: correlation_time.recip() }])
    }

    pub fn telegraph(correlation_time: f64) -> Self {
        Self::Telegraph(Lorentzian { variance: 1.0, rate: correlation_time.recip() })
    }

    /// Lorentzians whose corner frequencies lie evenly in the logarithm, from `lowest` to `highest`.
    ///
    /// Gauss's three-point rule takes the integral over them. The spectrum has poles `π/2` off the
    /// axis of the logarithm, so panels of 1.5 leave it right to 2·10⁻⁴.
    pub fn one_over_f(lowest: f64, highest: f64) -> Self {
        let span = highest.ln() - lowest.ln();
        let (panels, offset) = ((span / 1.5).ceil().max(1.0), 0.15_f64.sqrt());
        let rule = [(0.5 - offset, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.5 + offset, 5.0 / 18.0)];
        let parts = (0..panels as u32).flat_map(|panel| {
            rule.map(|(place, weight)| Lorentzian {
                variance: weight / panels,
                rate: TAU * (lowest.ln() + span * (f64::from(panel) + place) / panels).exp(),
            })
        });
        Self::Gaussian(parts.collect())
    }

    /// How fast it moves a state through an operator of this `size`, over that size.
    ///
    /// A slow part acts as a Hamiltonian, and errors weight a Gaussian one by `⟨ξ⁴⟩ = 3`. A fast part
    /// averages to the white noise `D[F]`, at twice its variance over its rate.
    pub fn effective_amplitude(&self, size: f64) -> f64 {
        let (parts, kurtosis) = match self {
            Self::Gaussian(parts) => (&parts[..], 3.0),
            Self::Telegraph(part) => (std::slice::from_ref(part), 1.0),
        };
        let (mut slow, mut fast) = (0.0, 0.0);
        for &Lorentzian { variance, rate } in parts {
            if rate <= size {
                slow += kurtosis * variance;
            } else {
                fast += 2.0 * variance * size / rate;
            }
        }
        (slow.sqrt() + fast).min(kurtosis.sqrt())
    }

    /// The rate of the events that are drawn one by one.
    pub fn jump_rate(&self) -> f64 {
        if let Self::Telegraph(part) = self { part.rate / 2.0 } else { 0.0 }
    }
}

#[test]
fn the_lorentzians_add_up_to_the_spectrum_of_their_integral() {
    let (lowest, highest) = (0.02, 3000.0);
    let Process::Gaussian(parts) = Process::one_over_f(lowest, highest) else { panic!() };
    for frequency in (-40..60).map(|power| 1.2_f64.powi(power)) {
        let omega = TAU * frequency;
        let each = parts.iter().map(|own| own.variance * own.rate / own.rate.hypot(omega).powi(2));
        let angle = (highest / frequency).atan() - (lowest / frequency).atan();
        let exact = angle / omega / (highest / lowest).ln();
        assert!((each.sum::<f64>() / exact - 1.0).abs() < 5e-4, "{frequency}");
    }
}
