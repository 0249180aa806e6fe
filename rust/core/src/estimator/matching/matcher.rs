//! Minimum-weight perfect matching by `rmatching`, on a graph that is written anew for each call.
//!
//! Its high-level interface builds a solver for each set of weights. This keeps one, and its memory.

use fixedbitset::FixedBitSet;
use pathfinding::directed::dijkstra::dijkstra;
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use rmatching::flooder::graph::{BOUNDARY_NODE, MatchingGraph};
use rmatching::flooder::graph_flooder::GraphFlooder;
use rmatching::interop::CompressedEdge;
use rmatching::matcher::mwpm::Mwpm;
use rmatching::types::NodeIdx;

use super::graph::Endpoints;

/// The solver needs even integers. Weights are rounded to one part in this.
const RESOLUTION: f64 = 4096.0;

pub struct Matcher(Mwpm);

impl Default for Matcher {
    fn default() -> Self {
        Self::with_capacity(0)
    }
}

impl Matcher {
    fn with_capacity(nodes: usize) -> Self {
        Self(Mwpm::new(GraphFlooder::new(MatchingGraph::new(nodes, 0))))
    }

    /// Starts a graph of this many nodes, without edges.
    pub fn clear(&mut self, nodes: usize) {
        if nodes > self.0.flooder.graph.nodes.len() {
            *self = Self::with_capacity(nodes + nodes / 2);
        }
        for node in &mut self.0.flooder.graph.nodes[..nodes] {
            node.neighbors.clear();
            node.neighbor_weights.clear();
            node.neighbor_observables.clear();
        }
    }

    /// Adds an edge. Only those that are `marked` are reported in a solution.
    #[inline]
    pub fn connect(&mut self, (first, second): Endpoints, weight: f64, is_marked: bool) {
        let weight = 2 * ((weight * RESOLUTION + 0.5) as u32).max(1);
        // The solver gives the XOR of these along each path, so a path without marks needs no search.
        let seed = (first as u64) << 32 ^ second.unwrap_or(first) as u64;
        let mark = if is_marked { SplitMix64::seed_from_u64(seed).next_u64() } else { 0 };
        let mut link = |from: usize, to: NodeIdx| {
            let node = &mut self.0.flooder.graph.nodes[from];
            node.neighbors.push(to);
            node.neighbor_weights.push(weight);
            node.neighbor_observables.push(mark);
        };
        link(first, second.map_or(BOUNDARY_NODE, |node| NodeIdx(node as u32)));
        second.inspect(|&node| link(node, NodeIdx(first as u32)));
    }

    /// The marked edges of a lightest set whose ends are the `defects`. One may come up repeatedly.
    pub fn solve(&mut self, defects: &[usize]) -> Vec<Endpoints> {
        let marked = self.pair_up(defects).into_iter().filter(|pair| pair.obs_mask != 0);
        marked.flat_map(|pair| self.marked_path(pair)).collect()
    }

    fn pair_up(&mut self, defects: &[usize]) -> Vec<CompressedEdge> {
        let solver = &mut self.0;
        defects.iter().for_each(|&node| solver.create_detection_event(NodeIdx(node as u32)));
        loop {
            let event = solver.flooder.run_until_next_mwpm_notification();
            if event.is_no_event() {
                break;
            }
            solver.process_event(event);
        }
        let mut is_paired = FixedBitSet::with_capacity(solver.flooder.graph.nodes.len());
        let mut pairs = Vec::new();
        for &defect in defects {
            if !is_paired[defect] {
                let (region, known) =
                    (solver.flooder.graph.nodes[defect].region_that_arrived_top, pairs.len());
                solver.shatter_blossom_and_extract_match_edges(
                    region.expect("it is a source"),
                    &mut pairs,
                );
                let ends = pairs[known..].iter().flat_map(|pair| [pair.loc_from, pair.loc_to]);
                ends.flatten().for_each(|node| is_paired.toggle(node.0 as usize));
            }
        }
        assert!(is_paired.ones().eq(defects.iter().copied()), "the matching is not perfect");
        solver.reset();
        pairs
    }

    fn marked_path(&self, pair: CompressedEdge) -> Vec<Endpoints> {
        let edges_at = |NodeIdx(index)| {
            let node = &self.0.flooder.graph.nodes[index as usize];
            let weighted = node.neighbors.iter().zip(&node.neighbor_weights);
            weighted
                .zip(&node.neighbor_observables)
                .map(|((&to, &weight), &mark)| (to, weight, mark))
        };
        // The boundary has the highest index.
        let [start, goal] = [pair.loc_from, pair.loc_to].map(|end| end.unwrap_or(BOUNDARY_NODE).0);
        let (start, goal) = (NodeIdx(start.min(goal)), NodeIdx(start.max(goal)));
        let onward = |&node: &NodeIdx| {
            let open = edges_at(node).filter(move |edge| edge.0 != BOUNDARY_NODE || edge.0 == goal);
            open.map(|(to, weight, _)| (to, u64::from(weight)))
        };
        let (path, _) = dijkstra(&start, onward, |&node| node == goal).expect("they were matched");
        let marked = path.windows(2).filter(|step| {
            let parallel = edges_at(step[0]).filter(|edge| edge.0 == step[1]);
            parallel.min_by_key(|edge| (edge.1, edge.2)).is_some_and(|edge| edge.2 != 0)
        });
        let ends = marked.map(|step| (step[0].0.min(step[1].0), step[0].0.max(step[1].0)));
        ends.map(|(a, b)| (a as usize, (b != BOUNDARY_NODE.0).then_some(b as usize))).collect()
    }
}
