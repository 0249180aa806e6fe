//! Whole steps of the closed loop on one thread. An element is one step of one trajectory.

use std::sync::Arc;

use cqec_core::algebra::{Pauli, Signed};
use cqec_core::code::Code;
use cqec_core::model::{FilterKind, Law, Method, Model, Protocol, RuleKind, Sign, State};
use cqec_core::plant::PlantRequest;
use cqec_core::run::{Ensemble, Keep, Plan, Program, Seeds, Timeline};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

const BIT_FLIP: &str = "ZZI IZZ ZIZ";
const FIVE_QUBIT: &str = "XZZXI IXZZX XIXZZ ZXIXZ";
const STEANE: &str = "IIIXXXX IXXIIXX XIXIXIX IIIZZZZ IZZIIZZ ZIZIZIZ";
const SURFACE: &str =
    "XXIXXIIII IIIIXXIXX IXXIIIIII IIIIIIXXI IZZIZZIII IIIZZIZZI ZIIZIIIII IIIIIZIIZ";

enum Control {
    BangBang,
    Threshold,
    Tracking,
}

/// Each stabilizer measured at 64, each correction also a noise at rate 1, and feedback at 128.
fn program(stabilizers: &str, method: Method, control: Control) -> Arc<Program> {
    let measured: Vec<_> = stabilizers.split(' ').collect();
    let signed: Vec<_> = measured.iter().map(|own| Signed::parse(own).unwrap()).collect();
    let code = Code::new(measured[0].len(), &signed).unwrap();
    let zero = [(Pauli::IDENTITY, 1.0), (Pauli::on_qubit(0)[1], 1.0)];
    let zero = State::logical(&code, zero.into_iter().collect());
    let feedback = |law, filter| Protocol::TowardCodespace { law, strength: 128.0, filter };
    let protocol = match control {
        Control::BangBang => feedback(Law::BangBang(Sign::Automatic), FilterKind::Exact),
        Control::Threshold => {
            feedback(Law::Threshold { threshold: 0.8, width: 0.5 }, FilterKind::Pairwise)
        }
        Control::Tracking => {
            Protocol::Tracking { rule: RuleKind::Bayesian(None).into(), pulses: false }
        }
    };
    let model =
        Model { protocol, ..Model::standard_setup(code.into(), &measured, 1.0, 64.0).unwrap() };
    let request = PlantRequest { wanted: None, exposes_trajectories: false, duration: 1.0 };
    Arc::new(Program::new(&model, vec![zero], &[], method, request).unwrap())
}

fn run(program: &Arc<Program>, trajectories: usize, steps: usize) {
    let plan = Plan {
        parts: vec![program.clone()],
        observables: Vec::new(),
        coefficients: Vec::new(),
        timeline: Timeline {
            times: vec![steps as f64 * 1e-5],
            longest_step: 1e-5,
            period: None,
            pieces: Vec::new(),
        },
        seeds: Seeds::Shared(1),
        initial_states: Vec::new(),
        first_trajectory: 0,
        trajectories,
        keep: Keep::default(),
        record: None,
        is_clocked: false,
        threads: 1,
    };
    Ensemble::new(plan).unwrap().advance(None, None, &mut |_| true).unwrap();
}

fn steps(criterion: &mut Criterion) {
    let cases = [
        ("bit_flip/split", program(BIT_FLIP, Method::Split, Control::BangBang), 64, 2000),
        ("bit_flip/euler", program(BIT_FLIP, Method::Euler, Control::BangBang), 64, 1000),
        ("bit_flip/milstein", program(BIT_FLIP, Method::Milstein, Control::BangBang), 64, 500),
        ("bit_flip/one_trajectory", program(BIT_FLIP, Method::Split, Control::BangBang), 1, 10_000),
        ("bit_flip/tracking", program("ZZI IZZ", Method::Split, Control::Tracking), 64, 4000),
        ("five_qubit/split", program(FIVE_QUBIT, Method::Split, Control::BangBang), 32, 500),
        ("steane/split", program(STEANE, Method::Split, Control::BangBang), 8, 100),
        ("steane/threshold", program(STEANE, Method::Split, Control::Threshold), 8, 2000),
        ("surface/threshold", program(SURFACE, Method::Split, Control::Threshold), 8, 1000),
    ];
    let mut group = criterion.benchmark_group("step");
    for (name, program, trajectories, steps) in cases {
        group.throughput(Throughput::Elements((trajectories * steps) as u64));
        group.bench_function(name, |bencher| bencher.iter(|| run(&program, trajectories, steps)));
    }
}

fn compilation(criterion: &mut Criterion) {
    criterion.bench_function("compile/steane", |bencher| {
        bencher.iter(|| program(STEANE, Method::Split, Control::BangBang))
    });
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(20);
    targets = steps, compilation
}
criterion_main!(benches);
