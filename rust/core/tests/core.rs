//! The algebra against matrices, and the vector math against the standard library.

use cqec_core::Complex64;
use cqec_core::algebra::{Driven, Pauli, PauliSum, Superoperator, dense};
use cqec_core::simd::{InstructionSet, Lanes, Random, SimdJob, Stream, Width, math};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const QUBITS: usize = 3;
const SIZE: usize = 1 << QUBITS;

fn pauli() -> impl Strategy<Value = Pauli> {
    (0..SIZE as u64, 0..SIZE as u64).prop_map(|(x, z)| Pauli { x, z })
}

fn sum() -> impl Strategy<Value = PauliSum> {
    let coefficient = (-1.0..1.0, -1.0..1.0).prop_map(|(re, im)| Complex64::new(re, im));
    prop::collection::vec((pauli(), coefficient), 1..5).prop_map(PauliSum::from_iter)
}

fn matrix(sum: &PauliSum) -> Vec<Complex64> {
    dense::compose(sum.terms().iter().copied(), QUBITS)
}

fn distance(a: &PauliSum, b: &PauliSum) -> f64 {
    (a + &b.scaled(-1.0)).norm()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn products_are_matrix_products(a in sum(), b in sum()) {
        let (left, right) = (matrix(&a), matrix(&b));
        let entry = |at: usize| (0..SIZE).map(|k| left[at / SIZE * SIZE + k] * right[k * SIZE + at % SIZE]).sum();
        let product: Vec<_> = (0..SIZE * SIZE).map(entry).collect();
        prop_assert!(distance(&(&a * &b), &dense::decompose(&product, QUBITS)) < 1e-12);
    }

    #[test]
    fn a_dissipator_is_its_formula_and_keeps_the_trace(c in sum(), string in pauli()) {
        let (rho, squared) = (PauliSum::from(string), &c.adjoint() * &c);
        let expected = &(&(&c * &rho) * &c.adjoint()) + &(&(&squared * &rho) + &(&rho * &squared)).scaled(-0.5);
        let map: Superoperator = Driven::from(c).dissipator().values().cloned().sum();
        prop_assert!(distance(&map.image(string).collect(), &expected) < 1e-12);
        prop_assert_eq!(map.adjoint().image(Pauli::IDENTITY).count(), 0);
    }
}

fn on_every_instruction_set(job: impl SimdJob<Output = ()> + Copy) {
    for instructions in InstructionSet::available() {
        instructions.run(Width::Narrow, job);
    }
}

#[test]
fn elementary_functions_are_accurate() {
    #[derive(Clone, Copy)]
    struct Compare;
    impl SimdJob for Compare {
        type Output = ();
        fn run<V: Lanes>(self) {
            for x in (-2000..2000).map(|step| f64::from(step) * 0.0137) {
                let ((tanh, sech), (sin, cos)) =
                    (math::tanh_sech(V::splat(x)), math::sin_cos(V::splat(x)));
                let looser = if (0.4..=1.0).contains(&x.abs()) { 1e-4 } else { 1.0 };
                let errors = [
                    math::exp(V::splat(x)).lane(0) / x.exp() - 1.0,
                    (tanh.lane(0) - x.tanh()) * looser,
                    (sech.lane(0) * x.cosh() - 1.0) * looser,
                    tanh.lane(0).hypot(sech.lane(0)) - 1.0,
                    sin.lane(0) - x.sin(),
                    cos.lane(0) - x.cos(),
                ];
                assert!(errors.iter().all(|error| error.abs() < 1e-14), "{x}: {errors:?}");
                assert!((math::minus_two_ln(V::splat(x.exp())).lane(0) + 2.0 * x).abs() < 1e-10);
            }
        }
    }
    on_every_instruction_set(Compare);
}

#[test]
fn extremes_treat_nan_alike_on_every_processor() {
    #[derive(Clone, Copy)]
    struct Compare;
    impl SimdJob for Compare {
        type Output = ();
        fn run<V: Lanes>(self) {
            let (nan, one) = (V::splat(f64::NAN), V::one());
            assert_eq!([nan.max(one).lane(0), nan.min(one).lane(0)], [1.0; 2]);
            assert!(one.max(nan).lane(0).is_nan() && one.min(nan).lane(0).is_nan());
        }
    }
    on_every_instruction_set(Compare);
}

#[test]
fn normal_numbers_have_gaussian_moments_and_tails_and_no_correlation() {
    #[derive(Clone, Copy)]
    struct Moments;
    impl SimdJob for Moments {
        type Output = ();
        fn run<V: Lanes>(self) {
            let mut values = vec![V::zero(); 200_000 / V::COUNT];
            let streams =
                (0..V::COUNT as u64).map(|trajectory| Stream { seed: 1, trajectory, part: 0 });
            Random::new(&streams.collect::<Vec<_>>()).fill_normal(&mut values);
            let draws: Vec<_> =
                (0..V::COUNT).flat_map(|lane| values.iter().map(move |v| v.lane(lane))).collect();
            let check = |statistic: fn(f64, f64) -> f64, mean: f64, variance: f64| {
                let count = draws.len() as f64;
                let found =
                    draws.windows(2).map(|pair| statistic(pair[0], pair[1])).sum::<f64>() / count;
                assert!(
                    (found - mean).abs() < 4.0 * (variance / count).sqrt(),
                    "{found} for {mean}"
                );
            };
            check(|x, _| x, 0.0, 1.0);
            check(|x, _| x * x, 1.0, 2.0);
            check(|x, _| x.powi(4), 3.0, 96.0);
            check(|x, _| f64::from(x > 3.0), 0.00135, 0.00135);
            check(|x, _| f64::from(x < -1.0), 0.158_655, 0.134);
            check(|x, y| x * y, 0.0, 1.0);
            check(|x, y| (x * x - 1.0) * (y * y - 1.0), 0.0, 4.0);
        }
    }
    on_every_instruction_set(Moments);
}
