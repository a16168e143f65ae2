// The speed peer of least-rank: LEMON's network simplex, on the same flow.
//
//     simplex < NETWORK      prints "PAIRS SUM_OF_RANKS SECONDS"
//
// NETWORK is what ranks.py writes, all in 64-bit integers: the number of nodes, the number of arcs,
// and each arc's tail, head, capacity and cost. The last node is the outside, and an arc from it
// pays more than any sum of ranks. Reading the input is not timed.
#include <lemon/network_simplex.h>
#include <lemon/smart_graph.h>

#include <chrono>
#include <cstdint>
#include <cstdio>
#include <vector>

using Int = std::int64_t;
using Graph = lemon::SmartDigraph;

struct Arc {
  Int tail, head, capacity, cost;
};

int main() {
  Int counts[2];
  if (std::fread(counts, sizeof(Int), 2, stdin) != 2) return 2;
  std::vector<Arc> arcs(counts[1]);
  if (std::fread(arcs.data(), sizeof(Arc), arcs.size(), stdin) != arcs.size()) return 2;

  const auto started = std::chrono::steady_clock::now();
  Graph graph;
  graph.reserveNode(counts[0]);
  graph.reserveArc(counts[1]);
  for (Int node = 0; node < counts[0]; ++node) graph.addNode();
  for (const Arc& arc : arcs) graph.addArc(graph.nodeFromId(arc.tail), graph.nodeFromId(arc.head));
  Graph::ArcMap<int> capacities(graph);
  Graph::ArcMap<Int> costs(graph);
  for (Int at = 0; at < counts[1]; ++at) {
    capacities[graph.arcFromId(at)] = arcs[at].capacity;
    costs[graph.arcFromId(at)] = arcs[at].cost;
  }
  lemon::NetworkSimplex<Graph, int, Int> simplex(graph);
  if (simplex.upperMap(capacities).costMap(costs).run() != simplex.OPTIMAL) return 1;

  long long pairs = 0, sum = 0;
  for (Int at = 0; at < counts[1]; ++at) {
    const Int amount = simplex.flow(graph.arcFromId(at));
    if (arcs[at].cost < 0) pairs += amount; else sum += amount * arcs[at].cost;
  }
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - started;
  std::printf("%lld %lld %.6f\n", pairs, sum, took.count());
}
