/** Ax ⊕ c, one entry at a time. */
export function targetOf(rows, complement, index) {
  const bit = (number, at) => Math.floor(number / 2 ** at) % 2;
  return rows.reduce((target, row, i) => {
    const sum = row.reduce((total, entry, j) => total + entry * bit(index, j), bit(complement, i));
    return target + (sum % 2) * 2 ** i;
  }, 0);
}

/** The records of `bytes`, each moved to `target(index)`. */
export function moved(bytes, recordBytes, target) {
  const result = Buffer.alloc(bytes.length);
  for (let at = 0; at < bytes.length; at += recordBytes) {
    bytes.copy(result, target(at / recordBytes) * recordBytes, at, at + recordBytes);
  }
  return result;
}

/** A nonsingular matrix, anywhere from a bit permutation to a dense one. */
export function randomRows(random, n) {
  const rows = Array.from(random.permutation(n), (one) =>
    Array.from({ length: n }, (_, column) => Number(column === one)),
  );
  for (let count = [0, 2, n, n * n][random.below(4)]; count > 0 && n > 1; count--) {
    const [to, from] = random.permutation(n);
    rows[to] = rows[to].map((entry, column) => entry ^ rows[from][column]);
  }
  return rows;
}
