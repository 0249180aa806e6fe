//! Which plant a model runs on.

use crate::algebra::{LongOperator, PauliSum};
use crate::error::require;
use crate::filter::Equation;
use crate::model::{Method, Model, Probe, Protocol, ShortModel, Signals, State};
use crate::{Error, Result, limits};

/// What a step costs for each real number of a ket, in Pauli coefficients of a density matrix.
/// Measured on the five-qubit code: under Pauli terms alone, and with amplitude damping.
const KET_COST: f64 = 3.5;
const KET_COST_WITH_SERIES: f64 = 8.0;

/// Where single trajectories are seen, the plant decides what they mean. So there the density plant
/// stays up to these sizes, whatever the time: in generators, and in kets under the pairwise filter.
const MAX_EXPOSED_GENERATORS: usize = 8;
const MAX_EXPOSED_KETS: f64 = 4.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Representation {
    /// The state conditioned on the record.
    Density,
    /// The state conditioned on the noise as well.
    Ket,
    /// The true Pauli error.
    Frame,
}

/// What a caller asks of the plant.
#[derive(Debug, Clone, Copy)]
pub struct PlantRequest {
    pub wanted: Option<Representation>,
    /// Whether the caller sees single trajectories.
    pub exposes_trajectories: bool,
    pub duration: f64,
}

/// The plant that reaches a given error bar soonest, and then those to take if it is too large.
pub fn choose(
    model: &Model,
    initial: &[State],
    probes: &[Probe<LongOperator>],
    method: Method,
    request: PlantRequest,
) -> Result<&'static [Representation]> {
    use Representation::{Density, Frame, Ket};
    let obstacle = model.unmet_frame_requirement(initial, probes, method);
    if let Some(user) = needs_frame(model, request)? {
        return obstacle.map_or(Ok(&[Frame]), |need| {
            let cause = "needs qubits that always carry a definite Pauli error";
            Err(Error::Invalid(format!("{user} {cause}, and so {need}")))
        });
    }
    let fits_frame = obstacle.is_none();
    match request.wanted {
        Some(Ket) => return Ok(&[Ket]),
        Some(_) => return Ok(&[Density]),
        None if method != Method::Split => return Ok(&[Density]),
        None if fits_frame && matches!(model.protocol, Protocol::Tracking { .. }) => {
            return Ok(&[Frame]);
        }
        None => {}
    }

    // The rival of the density plant, and the size at which the two take equally long.
    let model = &model.short("this model")?;
    let equation = Equation::new(model, &model.system)?;
    let ket_size = (1.0 + model.code.qubits() as f64).exp2();
    let is_pairwise = matches!(model.controller.signals(), Signals::Pairwise(_));
    let variance = variance_ratio(&equation, request.duration);
    let break_even = match (fits_frame, request.exposes_trajectories) {
        (true, true) if model.code.generators().len() > MAX_EXPOSED_GENERATORS => 0.0,
        (false, true) if is_pairwise => MAX_EXPOSED_KETS * ket_size,
        (_, true) => f64::INFINITY,
        (true, false) => variance * model.system.detectors.len().max(1) as f64,
        (false, false) => {
            let each = if equation.needs_series() { KET_COST_WITH_SERIES } else { KET_COST };
            variance * (each * ket_size + shared_filter_size(model, &equation))
        }
    };
    let is_rival_quicker = break_even < limits::COEFFICIENTS.max as f64
        && density_size(model, &equation, initial, break_even) > break_even;
    Ok(match (fits_frame, is_rival_quicker) {
        (true, true) => &[Frame],
        (true, false) => &[Density, Frame],
        (false, true) => &[Ket, Density],
        (false, false) => &[Density, Ket],
    })
}

/// The same choice for subsystems of any dimension. A ket is quicker by a factor of their `levels`.
///
/// A density matrix stays where it decides what single trajectories mean, unless those stay pure, and
/// where it `serves_estimator` too.
pub fn is_ket_for_qudits(
    request: PlantRequest,
    levels: usize,
    stays_pure: bool,
    serves_estimator: bool,
) -> Result<bool> {
    require!(
        request.wanted != Some(Representation::Frame),
        "plant='frame' and keep='errors' need a model of qubits alone"
    );
    let needs_density = serves_estimator || request.exposes_trajectories && !stays_pure;
    let is_quickest = !needs_density || levels as u64 > limits::DENSITY_LEVELS.max;
    Ok(request.wanted.map_or(is_quickest, |wanted| wanted == Representation::Ket))
}

/// What it is that only the frame can serve, if anything.
fn needs_frame(model: &Model, request: PlantRequest) -> Result<Option<String>> {
    let qubits = model.code.long.qubits();
    let user = match model.protocol {
        Protocol::Matching(_) => "Matching in the loop".into(),
        Protocol::None if model.code.short("").is_err() => {
            format!("a model of {qubits} coupled qubits, where the limit is otherwise 64,")
        }
        _ => {
            model.code.short("this controller")?;
            let is_wanted = request.wanted == Some(Representation::Frame);
            return Ok(is_wanted.then(|| "plant='frame' or keep='errors'".into()));
        }
    };
    require!(
        request.wanted.is_none_or(|wanted| wanted == Representation::Frame),
        "Matching, and codes of over 64 qubits, run on plant='frame' only"
    );
    Ok(Some(user))
}

/// How much more the samples vary on a plant that draws the noise's jumps. They vary alike if the
/// record reveals each jump before the next one comes and the run ends.
///
/// Measured for the codeword fidelity of the five-qubit code: 1.6, 2.0 and 8.8, where `unseen` is
/// 0.07, 0.16 and 1.56 times the rate of information. The line is not followed beyond those.
fn variance_ratio(equation: &Equation, duration: f64) -> f64 {
    let rates = equation.rates().map(|rate| rate.nominal());
    let unseen = if rates.noise > 0.0 { rates.noise + duration.recip() } else { 0.0 };
    if rates.information == 0.0 {
        return f64::INFINITY;
    }
    (1.5 + 4.5 * unseen / rates.information).min(9.0)
}

/// The size of the exact filter, where the density plant would serve as that for free.
fn shared_filter_size(model: &ShortModel, equation: &Equation) -> f64 {
    let is_needed = matches!(model.controller.signals(), Signals::Exact(all) if !all.is_empty());
    if !is_needed || model.assumed.is_some() || !model.system.is_prompt() {
        return 0.0;
    }
    if model.code.generators().is_empty() {
        // The filter then starts in the plant's own state.
        return f64::INFINITY;
    }
    density_size(model, equation, &[State::mixed(&model.code)], f64::INFINITY)
}

/// The Pauli coefficients that are reached from `states`, counted until they are over `enough`.
fn density_size(model: &ShortModel, equation: &Equation, states: &[State], enough: f64) -> f64 {
    let count = State::all_physical(states, &model.code).and_then(|seeds| {
        equation.count_reached(seeds.iter().flat_map(PauliSum::paulis), enough as usize)
    });
    count.map_or(f64::INFINITY, |count| count as f64)
}
