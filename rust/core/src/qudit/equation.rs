//! A system of qudits under its controller, sorted by how each term is integrated.

use num_complex::Complex64;

use crate::Result;
use crate::algebra::{Driven, Matrix, Operator};
use crate::filter::Rates;
use crate::model::{Controller, Fluctuation, Mixture, ReadoutLine, Subsystems, System};

pub struct QuditEquation {
    pub subsystems: Subsystems,
    pub hamiltonian: Driven<Matrix>,
    pub fluctuations: Vec<Fluctuation<Matrix>>,
    /// Noise, and the signal that the detectors lose.
    pub unseen: Vec<Driven<Matrix>>,
    /// Each channel with its operator, which includes any prompt feedback.
    pub homodynes: Vec<(usize, Driven<Matrix>)>,
    /// Each channel with the jumps of a true and of a dark click, likewise.
    pub photodetectors: Vec<(usize, Vec<Driven<Matrix>>)>,
    /// Each channel whose current feedback is late, with its Hamiltonian and its line.
    pub kicks: Vec<(usize, Matrix, ReadoutLine)>,
    pub controller: Controller<Matrix>,
}

impl QuditEquation {
    pub fn new(
        subsystems: &Subsystems,
        system: &System<Matrix>,
        controller: &Controller<Matrix>,
    ) -> Result<Self> {
        let zero = Matrix::new(subsystems.levels(), []);
        let mut equation = Self {
            subsystems: subsystems.clone(),
            hamiltonian: system.hamiltonian.hermitian_part(),
            fluctuations: system.fluctuations.clone(),
            unseen: system.jumps.clone(),
            homodynes: Vec::new(),
            photodetectors: Vec::new(),
            kicks: Vec::new(),
            controller: controller.clone(),
        };
        for (channel, detector) in system.detectors.iter().enumerate() {
            let mut feedback =
                if let Controller::Current(all) = controller { &all[channel] } else { &zero };
            if !detector.is_prompt() && !feedback.is_zero() {
                equation.kicks.push((channel, feedback.clone(), detector.line()));
                feedback = &zero;
            }
            equation.unseen.push(detector.lost());
            if detector.is_photodetector() {
                let jumps = detector.jumps_with_feedback(feedback)?.into_iter();
                equation
                    .photodetectors
                    .push((channel, jumps.filter(|jump| !jump.is_zero()).collect()));
            } else {
                let (c, hamiltonian) = detector.homodyne_with_feedback(feedback)?;
                equation.homodynes.push((channel, c));
                equation.hamiltonian = &equation.hamiltonian + &hamiltonian;
            }
        }
        equation.unseen.retain(|jump| !jump.is_zero());
        let terms = || equation.jumps().flat_map(Driven::values);
        terms().try_for_each(|term| term.check_product(term))?;
        Ok(equation)
    }

    /// Every operator `L` that adds `D[L]` to the mean.
    pub fn jumps(&self) -> impl Iterator<Item = &Driven<Matrix>> {
        let observed = self.homodynes.iter().map(|own| &own.1);
        self.unseen.iter().chain(observed).chain(self.photodetectors.iter().flat_map(|own| &own.1))
    }

    /// `-iH - ΣL†L/2` over these `jumps`. The energy of the first basis state is taken as zero, which
    /// shortens a series.
    pub fn no_jump_generator<'a>(
        &self,
        jumps: impl Iterator<Item = &'a Driven<Matrix>>,
    ) -> Driven<Matrix> {
        let shifted = self.hamiltonian.map(|term| {
            let offset =
                term.entries().next().filter(|own| own.0 + own.1 == 0).map_or(0.0, |own| own.2.re);
            [term.clone(), Matrix::identity(term.size()).scaled((-offset).into())]
                .into_iter()
                .sum::<Matrix>()
        });
        let decay = jumps.map(|jump| jump.adjoint_times_self().scaled(-0.5));
        decay.chain([shifted.scaled(-Complex64::I)]).sum()
    }

    /// An operator's norm grows with the cutoff. So these rates are spreads: in the `initial` states,
    /// or over the two lowest levels of each subsystem. What the run goes on to visit is monitored.
    pub fn rates(&self, initial: &[Mixture], projector: &Matrix) -> Rates {
        let size = |operator: &Matrix| self.typical_size(operator, initial);
        let rate = |c: &Driven<Matrix>| {
            let sizes = c.map(size);
            sizes.bilinear(&sizes, |a, b| a * b)
        };
        let noise: Driven<f64> = self.unseen.iter().map(rate).sum();
        let homodynes: Driven<f64> = self.homodynes.iter().map(|own| rate(&own.1)).sum();
        let clicks: Driven<f64> = self.photodetectors.iter().flat_map(|own| &own.1).map(rate).sum();
        // For its rates, the noise with memory is a Hamiltonian of its effective size.
        let fluctuating = self.effective_fluctuations(initial);
        let terms = || fluctuating.iter().map(|own| Driven::from(own.clone()));
        let sum_over_terms = |measure: &dyn Fn(&Matrix) -> f64| -> Driven<f64> {
            terms().map(|own| own.map(measure)).chain([self.hamiltonian.map(measure)]).sum()
        };
        let (hamiltonian, controls) = (sum_over_terms(&size), self.controller.operators());
        let commute =
            |all: &[&Matrix]| all.iter().all(|a| all.iter().all(|b| a.commutator(b).is_zero()));
        let kicks: Vec<_> = self.kicks.iter().map(|kick| &kick.1).collect();
        let late = |(channel, f, line): &(usize, Matrix, ReadoutLine)| {
            let signal =
                self.homodynes.iter().find(|own| own.0 == *channel).map(|own| own.1.map(size));
            let pace = match signal {
                Some(signal) => &signal.map(|own| 2.0 * own * size(f)) + &size(f).powi(2).into(),
                None => clicks.map(|own| own * size(f).min(1.0)),
            };
            (pace, *line)
        };
        // The rate at which a term turns `other`, over the two by which a Hamiltonian turns a state.
        let turning = |other: &Matrix| {
            sum_over_terms(&|term| size(&term.commutator(other)) / (2.0 * size(other)).max(1e-300))
        };
        let fastest_turning = |others: &[Matrix]| {
            let each = others.iter().map(turning);
            each.max_by(|a, b| a.nominal().total_cmp(&b.nominal())).unwrap_or_default()
        };
        Rates {
            local_hamiltonian: hamiltonian.clone(),
            local_total: [&hamiltonian, &noise, &homodynes, &clicks].into_iter().cloned().sum(),
            hamiltonian,
            other_noise: noise.clone(),
            noise,
            signals: homodynes.map(|own| 4.0 * own),
            information: &homodynes + &clicks,
            homodynes,
            feedback: self.controller.unit_rate([&size, &size]),
            controls_commute: commute(&controls.iter().collect::<Vec<_>>()),
            against_controls: fastest_turning(controls),
            fluctuations: fluctuating.iter().map(size).sum(),
            against_fluctuations: fastest_turning(&fluctuating),
            // Without a code, any Hamiltonian may push against a law.
            syndrome_mixing: if projector.entry_count() > 0 {
                turning(projector)
            } else {
                sum_over_terms(&size)
            },
            late_feedback: self.kicks.iter().map(late).collect(),
            noncommuting_kicks: if commute(&kicks) {
                0.0
            } else {
                kicks.iter().map(|f| size(f)).sum::<f64>().powi(2)
            },
            clicks,
            is_monitored: true,
            ..Rates::default()
        }
    }

    /// Each fluctuating operator, times the amplitude with which it moves the state.
    pub fn effective_fluctuations(&self, initial: &[Mixture]) -> Vec<Matrix> {
        let scaled = |Fluctuation { operator, process }: &Fluctuation<Matrix>| {
            let amplitude = process.effective_amplitude(self.typical_size(operator, initial));
            operator.scaled(amplitude.into())
        };
        self.fluctuations.iter().map(scaled).collect()
    }

    /// No monitor watches an estimator, so its typical sizes have to stand as bounds.
    pub fn estimator_rates(&self, initial: &[Mixture], projector: &Matrix) -> Rates {
        Rates { is_monitored: false, ..self.rates(initial, projector) }
    }

    pub fn typical_size(&self, operator: &Matrix, initial: &[Mixture]) -> f64 {
        let is_low: Vec<_> =
            (0..operator.size()).map(|index| self.subsystems.is_low(index)).collect();
        let share = (-(self.subsystems.dims.iter().filter(|&&dim| dim > 1).count() as f64)).exp2();
        let (mut mean, mut square) = (Complex64::ZERO, 0.0);
        for (row, column, value) in operator.entries() {
            square +=
                value.norm_sqr() * share * (f64::from(is_low[row]) + f64::from(is_low[column]))
                    / 2.0;
            mean += if row == column && is_low[row] { value * share } else { Complex64::ZERO };
        }
        // A few states stand for many, since a pass over each would cost more than the monitor.
        let variances = initial.iter().take(4).map(|state| variance(operator, state));
        variances.fold((square - mean.norm_sqr()).max(0.0), f64::max).sqrt()
    }
}

fn variance(operator: &Matrix, state: &Mixture) -> f64 {
    let (mut mean, mut square) = (Complex64::ZERO, 0.0);
    for ket in &state.0 {
        let mut image = vec![Complex64::ZERO; ket.len()];
        operator.entries().for_each(|(row, column, value)| image[row] += value * ket[column]);
        mean += ket.iter().zip(&image).map(|(a, b)| a.conj() * b).sum::<Complex64>();
        square += image.iter().map(Complex64::norm_sqr).sum::<f64>();
    }
    square - mean.norm_sqr()
}
