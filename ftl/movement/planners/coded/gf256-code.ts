/**
 * The code of Algorithm 13 in Jiang et al., "Data Movement in Flash Memories", with one weight
 * corrected: as printed, it can lose data. docs/movement.md explains the correction.
 */

import { invert, type Term } from './code.js';

/** Any element but 0 and 1 would do. With 1, the symbols round a cycle sum to zero. */
const CYCLE_WEIGHT = 2;
/** No datum has the spare's label. */
const NONE = 0;

/**
 * With d_i the datum of block i, symbol s_i is the sum of: d_i; the datum bound for i, unless i is
 * the largest label in its cycle of alpha; and each d_j with beta(j) = i. The last have weight 1,
 * but for one in each cycle of the `SymbolGraph`, whose `cycleWeight` keeps the symbols
 * independent.
 */
export function gf256Symbols(alpha: Int32Array, y: number, cycleWeight = CYCLE_WEIGHT): Term[][] {
  const sources = invert(alpha);
  const isCycleMax = cycleMaximaOf(alpha);
  const beta = betaOf(alpha, y);
  const graph = new SymbolGraph(alpha.length);
  const symbols: Term[][] = [];
  for (let label = 1; label <= y + 1; label++) {
    symbols.push([{ label, weight: 1 }]);
    if (isCycleMax[label]) continue;
    symbols[label - 1].push({ label: sources[label], weight: 1 });
    graph.join(sources[label], label);
  }
  for (let label = y + 2; label < alpha.length; label++) {
    if (beta[label] !== NONE) graph.join(label, beta[label]);
  }
  graph.stripLeaves();
  // Going down, each cycle is met at its largest vertex, which is always above y + 1.
  for (let label = alpha.length - 1; label > y + 1; label--) {
    if (beta[label] === NONE) continue;
    const weight = graph.breakCycle(label, beta[label]) ? cycleWeight : 1;
    addTerm(symbols[beta[label] - 1], { label, weight });
  }
  return symbols;
}

/** Marks the largest label of each cycle of alpha, which the paper calls its tail. */
export function cycleMaximaOf(alpha: Int32Array): Uint8Array {
  const isCycleMax = new Uint8Array(alpha.length);
  const isSeen = new Uint8Array(alpha.length);
  for (let largest = alpha.length - 1; largest > 0; largest--) {
    if (isSeen[largest]) continue;
    isCycleMax[largest] = 1;
    for (let label = largest; !isSeen[label]; label = alpha[label]) isSeen[label] = 1;
  }
  return isCycleMax;
}

/** For each label above y + 1, the symbol that takes its datum as an extra term, or `NONE`. */
export function betaOf(alpha: Int32Array, y: number): Int32Array {
  const sources = invert(alpha);
  const beta = new Int32Array(alpha.length);
  for (let label = y + 2; label < alpha.length; label++) {
    const restored = sources[label - 1];
    if (restored > y + 1) beta[label] = restored === label ? NONE : beta[restored];
    else beta[label] = restored === alpha[label] ? NONE : restored;
  }
  return beta;
}

/**
 * Adds a term, merging it with the symbol's second term if they share a label. No other term can
 * repeat, and that one only in a cycle of two parallel edges.
 */
function addTerm(symbol: Term[], term: Term): void {
  if (symbol.at(1)?.label !== term.label) {
    symbol.push(term);
    return;
  }
  const weight = symbol[1].weight ^ term.weight;
  if (weight === 0) symbol.splice(1, 1);
  else symbol[1] = { label: term.label, weight };
}

/** An undirected multigraph whose cycles are disjoint. */
class SymbolGraph {
  private readonly degrees: Int32Array;
  /** The XOR of each vertex's neighbours: for a leaf, its one neighbour. */
  private readonly neighbours: Int32Array;

  constructor(vertexCount: number) {
    this.degrees = new Int32Array(vertexCount);
    this.neighbours = new Int32Array(vertexCount);
  }

  join(from: number, to: number): void {
    this.changeEdge(from, to, 1);
  }

  /** Leaves only the cycles. */
  stripLeaves(): void {
    for (let vertex = 0; vertex < this.degrees.length; vertex++) this.stripFrom(vertex);
  }

  /** After `stripLeaves`, removes the cycle through `vertex` and its `neighbour`, if there is one. */
  breakCycle(vertex: number, neighbour: number): boolean {
    if (this.degrees[vertex] === 0) return false;
    this.changeEdge(vertex, neighbour, -1);
    this.stripFrom(vertex);
    return true;
  }

  private stripFrom(start: number): void {
    for (let leaf = start; this.degrees[leaf] === 1;) {
      const neighbour = this.neighbours[leaf];
      this.changeEdge(leaf, neighbour, -1);
      leaf = neighbour;
    }
  }

  private changeEdge(from: number, to: number, change: 1 | -1): void {
    this.degrees[from] += change;
    this.degrees[to] += change;
    this.neighbours[from] ^= to;
    this.neighbours[to] ^= from;
  }
}
