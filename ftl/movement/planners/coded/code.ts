/** weight × the datum that starts in the block with this label. */
export interface Term {
  readonly label: number;
  readonly weight: number;
}

/**
 * The symbols s_1 to s_(y+1) of one block-permutation set, each a sum in which no label repeats.
 * `alpha[i]` is the label that the datum of block i must reach, and `alpha[0]` is 0, the spare.
 * The labels must be canonical for y.
 */
export type Code = (alpha: Int32Array, y: number) => Term[][];

export function invert(permutation: Int32Array): Int32Array {
  const inverse = new Int32Array(permutation.length);
  for (let from = 0; from < permutation.length; from++) inverse[permutation[from]] = from;
  return inverse;
}
