//! A [`QuditEquation`] compiled for kets or for density matrices.

use num_complex::Complex64;

use super::QuditEquation;
use super::dissipator::Dissipator;
use super::drift::Drift;
use super::homodyne::Homodyne;
use super::sparse::DrivenMatrix;
use crate::algebra::{Driven, Matrix, Operator};
use crate::filter::Workload;
use crate::model::{Controller, Mixture, Subsystems};
use crate::{Result, limits};

/// What acts between the two halves of the drift.
pub enum Stage {
    /// With its channel. A ket takes what nobody sees as homodyne detection without one, which keeps
    /// the lanes together.
    Homodyne(Option<usize>, Box<Homodyne>),
    Clicks(usize, Vec<DrivenMatrix>),
    /// What nobody sees, on a density matrix.
    Unseen(Box<Dissipator>),
}

/// The master equation of a density matrix's mean: whole, and as two parts that keep the trace.
pub struct MeanTables {
    pub no_jump_generator: DrivenMatrix,
    pub hamiltonian: Drift,
    pub dissipator: Dissipator,
}

pub struct QuditTables {
    pub subsystems: Subsystems,
    pub is_ket: bool,
    pub initial: Vec<Mixture>,
    pub(super) drift: Drift,
    pub(super) stages: Vec<Stage>,
    mean: Option<MeanTables>,
    /// In the order in which they act: each control's index, `-iF`, and its share of the turn.
    pub(super) controls: Vec<(usize, DrivenMatrix, f64)>,
    /// Each fluctuating operator's `-iF`.
    pub(super) fluctuations: Vec<DrivenMatrix>,
    /// Each late channel with its `-iF`.
    pub(super) kicks: Vec<(usize, DrivenMatrix)>,
    /// Whether the halves of neighbouring steps can act as one, since nothing comes between them.
    pub(super) merges_halves: bool,
}

impl QuditTables {
    pub fn new(equation: &QuditEquation, initial: Vec<Mixture>, is_ket: bool) -> Result<Self> {
        let levels = equation.subsystems.levels();
        let (limit, subject) = if is_ket {
            (limits::KET_LEVELS, "a ket")
        } else {
            (limits::DENSITY_LEVELS, "a density matrix")
        };
        limit.check(&format!("{subject} of this model"), levels as f64)?;
        let compile = |operator: &Driven<Matrix>| DrivenMatrix::new(levels, operator);
        let homodyne = |channel, c: &Driven<Matrix>| {
            let for_density = (!is_ket).then(|| [compile(&c.adjoint()), compile(&(c * c))]);
            Stage::Homodyne(channel, Homodyne { c: compile(c), for_density }.into())
        };
        let mut stages: Vec<_> =
            equation.homodynes.iter().map(|(at, c)| homodyne(Some(*at), c)).collect();
        for (channel, jumps) in &equation.photodetectors {
            // A ket knows whether a click was dark.
            let groups = jumps.chunks(if is_ket { 1 } else { 2 });
            stages.extend(
                groups.map(|own| Stage::Clicks(*channel, own.iter().map(compile).collect())),
            );
        }
        if is_ket {
            stages.extend(equation.unseen.iter().map(|jump| homodyne(None, jump)));
        } else if !equation.unseen.is_empty() {
            stages.push(Stage::Unseen(Dissipator::new(levels, &equation.unseen).into()));
        }
        let generator = |f: &Matrix| DrivenMatrix::constant(levels, &f.scaled(-Complex64::I));
        let operators = equation.controller.operators();
        let controls = control_order(&equation.controller).into_iter();
        let decaying = equation.jumps().skip(if is_ket { 0 } else { equation.unseen.len() });
        let drift = Drift::new(levels, &equation.no_jump_generator(decaying));
        let is_open_loop = matches!(equation.controller, Controller::None | Controller::Current(_));
        Ok(Self {
            subsystems: equation.subsystems.clone(),
            is_ket,
            initial,
            merges_halves: is_open_loop
                && equation.kicks.is_empty()
                && equation.fluctuations.is_empty()
                && drift.generator.is_constant(),
            drift,
            stages,
            mean: (!is_ket).then(|| MeanTables {
                no_jump_generator: compile(&equation.no_jump_generator(equation.jumps())),
                hamiltonian: Drift::new(levels, &equation.no_jump_generator([].into_iter())),
                dissipator: Dissipator::new(levels, equation.jumps()),
            }),
            controls: controls.map(|(at, share)| (at, generator(&operators[at]), share)).collect(),
            fluctuations: equation.fluctuations.iter().map(|f| generator(&f.operator)).collect(),
            kicks: equation.kicks.iter().map(|kick| (kick.0, generator(&kick.1))).collect(),
        })
    }

    pub(super) fn mean(&self) -> &MeanTables {
        self.mean.as_ref().expect("a mean is a density matrix")
    }

    pub fn load(&self) -> Workload {
        let generator =
            self.mean.as_ref().map_or(&self.drift.generator, |own| &own.no_jump_generator);
        let levels = self.subsystems.levels();
        let kets = if self.is_ket { 1 } else { 2 * levels };
        let size = levels * if self.is_ket { 2 } else { 2 * levels };
        let entries = 16 * generator.entry_count()
            + 32 * levels * (self.stages.len() + self.controls.len() + self.fluctuations.len());
        let stiffness = if generator.is_constant() { generator.at(&[]).norm } else { 1.0 };
        // The images are gone over as often as the state itself, and so count toward its size.
        Workload { size: 4 * size, memory: 5 * size, cost: kets * entries, stiffness }
    }
}

/// As on qubits: controls that do not commute act forward and then backward, unless the law chatters.
fn control_order(controller: &Controller<Matrix>) -> Vec<(usize, f64)> {
    let all = controller.operators();
    let commute =
        (0..all.len()).all(|at| all[..at].iter().all(|own| own.commutator(&all[at]).is_zero()));
    if commute || controller.feedback().is_some_and(|own| own.law.ignores_order()) {
        return (0..all.len()).map(|at| (at, 1.0)).collect();
    }
    let halves = (0..all.len() - 1).map(|at| (at, 0.5));
    halves.clone().chain([(all.len() - 1, 1.0)]).chain(halves.rev()).collect()
}
