//! The graph of one instant: checks are its nodes, and errors its edges.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use pathfinding::undirected::connected_components::connected_components;
use rustc_hash::FxHashMap;

use crate::algebra::{Checks, LongPauli, LongSpan, LongSum, Span};
use crate::code::LongCode;
use crate::error::require;
use crate::model::PauliModel;
use crate::{Error, Result, limits};

/// Two nodes in order, or one and the boundary.
pub type Endpoints = (usize, Option<usize>);

#[derive(Clone)]
pub struct Edge {
    pub ends: Endpoints,
    /// The total rate of all the errors that flip these checks.
    pub rate: f64,
    /// The likeliest error that flips these checks.
    pub error: LongPauli,
}

pub struct Graph {
    /// The stabilizers that some error flips.
    stabilizers: Vec<LongPauli>,
    /// The same stabilizers, indexed by qubit.
    pub checks: Checks,
    /// The node of each channel, if an error flips its stabilizer.
    pub nodes: Vec<Option<usize>>,
    /// The edges, sorted by their endpoints.
    pub edges: Vec<Edge>,
    /// Whether undoing its checks' flips always leads back to the codespace.
    pub is_complete: bool,
}

impl Graph {
    /// Generators that nothing measures join as checks without a signal, if the noise fits them too.
    pub fn new(model: &PauliModel) -> Result<Self> {
        let (mut checks, mut places, mut span) =
            (Vec::new(), FxHashMap::default(), LongSpan::default());
        let mut place = |stabilizer| {
            *places.entry(stabilizer).or_insert_with(|| {
                checks.push(stabilizer);
                checks.len() - 1
            })
        };
        let channels: Vec<_> =
            model.assumed_system().checks.iter().map(|own| place(&own.stabilizer)).collect();
        let (measured, unlabelled) = (checks.len(), FixedBitSet::new());
        checks.iter().for_each(|check| _ = span.insert(check.0.clone(), &unlabelled));
        let generators = model.code.long.generators().iter().map(|generator| &generator.pauli);
        checks.extend(generators.filter(|own| span.insert(own.0.clone(), &unlabelled).is_none()));
        Self::from_checks(model, &checks, &channels).or_else(|_| {
            Ok(Self {
                is_complete: false,
                ..Self::from_checks(model, &checks[..measured], &channels)?
            })
        })
    }

    fn from_checks(model: &PauliModel, checks: &[&LongPauli], channels: &[usize]) -> Result<Self> {
        let (code, all) =
            (&model.code.long, Checks::new(checks.iter().copied(), model.code.long.qubits()));
        let mut by_ends: BTreeMap<Endpoints, LongSum> = BTreeMap::new();
        for (error, rate) in &model.assumed_system().errors {
            for part in split_graphlike(error, &all)
                .ok_or_else(|| not_graphlike_error(model, error, &all))?
            {
                if let [first, ref rest @ ..] = all.flipped_by(&part).ones().collect::<Vec<_>>()[..]
                {
                    by_ends.entry((first, rest.first().copied())).or_default().push((part, *rate));
                }
            }
        }
        if model.assumed.is_some() {
            check_explained(&model.system.errors, &all, by_ends.keys())?;
        }
        let used: FixedBitSet = by_ends.keys().flat_map(each_end).collect();
        let node: FxHashMap<usize, usize> = used.ones().zip(0..).collect();
        let edges = by_ends.into_iter().map(|((first, second), errors)| Edge {
            ends: (node[&first], second.map(|check| node[&check])),
            rate: errors.iter().map(|error| error.1).sum(),
            error: likeliest(&errors, code),
        });
        let stabilizers: Vec<_> = used.ones().map(|check| checks[check].clone()).collect();
        Ok(Self {
            checks: Checks::new(&stabilizers, code.qubits()),
            stabilizers,
            nodes: channels.iter().map(|check| node.get(check).copied()).collect(),
            edges: edges.collect(),
            is_complete: true,
        })
    }

    /// The sets of nodes that errors connect, each in order.
    pub fn components(&self) -> Vec<Vec<usize>> {
        let mut neighbours = vec![Vec::new(); self.checks.count()];
        for (first, second) in self.edges.iter().filter_map(|e| Some((e.ends.0, e.ends.1?))) {
            neighbours[first].push(second);
            neighbours[second].push(first);
        }
        let nodes: Vec<_> = (0..neighbours.len()).collect();
        let components = connected_components(&nodes, |&node| neighbours[node].clone());
        let mut sorted: Vec<Vec<_>> = components.into_iter().map(Vec::from_iter).collect();
        sorted.iter_mut().for_each(|component| component.sort_unstable());
        sorted.sort_unstable();
        sorted
    }

    /// The graph of some whole components, whose `nodes` are in order.
    pub fn restricted(&self, nodes: &[usize], qubits: usize) -> Self {
        let place = |node: usize| nodes.binary_search(&node).ok();
        let stabilizers: Vec<_> = nodes.iter().map(|&at| self.stabilizers[at].clone()).collect();
        let edges = self.edges.iter().filter_map(|edge| {
            Some(Edge { ends: (place(edge.ends.0)?, edge.ends.1.and_then(place)), ..edge.clone() })
        });
        Self {
            checks: Checks::new(&stabilizers, qubits),
            stabilizers,
            nodes: self.nodes.iter().map(|node| node.and_then(place)).collect(),
            edges: edges.collect(),
            is_complete: self.is_complete,
        }
    }

    /// How often errors flip each node.
    pub fn flip_rates(&self) -> Vec<f64> {
        let mut rates = vec![0.0; self.checks.count()];
        for edge in &self.edges {
            each_end(&edge.ends).for_each(|node| rates[node] += edge.rate);
        }
        rates
    }

    pub fn error_between(&self, ends: Endpoints) -> &LongPauli {
        &self.edges[self.edges.partition_point(|edge| edge.ends < ends)].error
    }
}

fn each_end(&(first, second): &Endpoints) -> impl Iterator<Item = usize> + use<> {
    [first].into_iter().chain(second)
}

/// Parts of `error` that flip at most two checks each, if it has such.
fn split_graphlike(error: &LongPauli, checks: &Checks) -> Option<Vec<LongPauli>> {
    let (qubits, flips) =
        (error.qubits(), |part: &LongPauli| checks.flipped_by(part).count_ones(..));
    if error.non_identity_letters().count() > 1 {
        let half =
            |kind| LongPauli::from_set_bits(error.0.ones().filter(|bit| bit % 2 == kind), qubits);
        let fits = |parts: &Vec<LongPauli>| parts.iter().all(|part| flips(part) <= 2);
        let whole_or_halves = [vec![error.clone()], vec![half(0), half(1)]];
        if let Some(parts) = whole_or_halves.into_iter().find(fits) {
            return Some(parts);
        }
    }
    let mut parts = Vec::new();
    for (qubit, kind) in error.non_identity_letters() {
        let mut others = Vec::from(LongPauli::on_qubit(qubit, qubits));
        let letter = others.remove(kind);
        let (own, sizes) = (flips(&letter), [flips(&others[0]), flips(&others[1])]);
        // A Y whose X and Z flip different checks is always split, which keeps those graphs apart.
        let is_union = sizes[0] + sizes[1] == own && !sizes.contains(&0);
        if (own > 2 || is_union) && sizes.iter().all(|&size| size <= 2) {
            parts.extend(others);
        } else if own <= 2 {
            parts.push(letter);
        } else {
            return None;
        }
    }
    Some(parts)
}

/// The message for an `error` that does not split. It advises the Bayesian tracker only where that
/// would run.
fn not_graphlike_error(model: &PauliModel, error: &LongPauli, checks: &Checks) -> Error {
    let remedy = if bayesian_fits(model) {
        "measure other stabilizers, or use trackers.Bayesian"
    } else {
        "no tracker here decodes this code under this noise, since it is also too large for the \
         Bayesian one"
    };
    Error::Invalid(format!(
        "matching needs errors that split into parts which flip at most two measured checks, but \
         {} flips {} and has no such parts; {remedy}",
        error.abbreviated(),
        checks.flipped_by(error).count_ones(..)
    ))
}

fn bayesian_fits(model: &PauliModel) -> bool {
    let Ok(code) = model.code.short("") else { return false };
    let mut classes = Span::default();
    for (error, _) in &model.assumed_system().errors {
        classes.push(code.error_class(error.slice(0, code.qubits())));
    }
    limits::HYPOTHESES.check_bits("", classes.rank()).is_ok()
}

/// The likeliest of the `errors`. Those that differ by a stabilizer pool their rates. Ties go to
/// the first.
fn likeliest(errors: &LongSum, code: &LongCode) -> LongPauli {
    let class = |error| (code.syndrome(error), code.logical_action(error));
    let mut rates: FxHashMap<_, f64> = FxHashMap::default();
    errors.iter().for_each(|(error, rate)| *rates.entry(class(error)).or_default() += rate);
    let pooled = errors.iter().map(|(error, _)| (error, -rates[&class(error)]));
    pooled.min_by(|a, b| a.1.total_cmp(&b.1)).expect("an edge has an error").0.clone()
}

/// Refuses true `errors` that the assumed noise cannot explain. A perfect syndrome can be matched
/// only if the edges can make it.
fn check_explained<'a>(
    errors: &LongSum,
    checks: &Checks,
    edges: impl Iterator<Item = &'a Endpoints>,
) -> Result<()> {
    let mut span = LongSpan::default();
    edges.for_each(|ends| _ = span.insert(each_end(ends).collect(), &FixedBitSet::new()));
    for (error, _) in errors {
        require!(
            span.label(checks.flipped_by(error)).is_some(),
            "matching cannot explain the error {} by the assumed noise; give the assumed model \
             that error too, at any rate",
            error.abbreviated()
        );
    }
    Ok(())
}
