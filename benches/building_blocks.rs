//! Random numbers and Pauli algebra.

use std::hint::black_box;

use cqec_core::algebra::{PauliSum, Signed, dense};
use cqec_core::code::Code;
use cqec_core::simd::{InstructionSet, Lanes, Random, SimdJob, Stream, Width};
use criterion::{Bencher, Criterion, Throughput, criterion_group, criterion_main};

const VECTORS: usize = 64;

struct Normals<'a, 'b>(&'a mut Bencher<'b>);

impl SimdJob for Normals<'_, '_> {
    type Output = ();
    fn run<V: Lanes>(self) {
        let mut random = Random::<V>::new(&[Stream { seed: 1, trajectory: 0, part: 0 }]);
        let mut values = vec![V::zero(); VECTORS];
        self.0.iter(|| random.fill_normal(black_box(&mut values)));
    }
}

fn random_numbers(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("normal");
    for instructions in InstructionSet::available() {
        group.throughput(Throughput::Elements((VECTORS * instructions.lanes(Width::Wide)) as u64));
        group.bench_function(instructions.name(), |bencher| {
            instructions.run(Width::Wide, Normals(bencher))
        });
    }
}

fn shor_code() -> Code {
    let generators =
        "ZZIIIIIII IZZIIIIII IIIZZIIII IIIIZZIII IIIIIIZZI IIIIIIIZZ XXXXXXIII IIIXXXXXX";
    let generators: Vec<_> = generators.split(' ').map(|g| Signed::parse(g).unwrap()).collect();
    Code::new(9, &generators).unwrap()
}

fn algebra(criterion: &mut Criterion) {
    let projector: PauliSum = shor_code().projector().unwrap();
    let matrix = dense::compose(projector.terms().iter().copied(), 9);
    let mut group = criterion.benchmark_group("algebra");
    group
        .bench_function("product_of_256_terms", |bencher| bencher.iter(|| &projector * &projector));
    group.bench_function("decompose_9_qubits", |bencher| {
        bencher.iter(|| dense::decompose(&matrix, 9))
    });
    group.bench_function("shor_recovery_table", |bencher| {
        bencher.iter(|| shor_code().recovery().map(<[_]>::len))
    });
}

criterion_group!(benches, random_numbers, algebra);
criterion_main!(benches);
