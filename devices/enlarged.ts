interface Table extends ArrayLike<number> {
  set(entries: ArrayLike<number>): void;
}

/** Copies `table` to the start of `larger`, which it returns. */
export function enlarged<Larger extends Table>(table: ArrayLike<number>, larger: Larger): Larger {
  larger.set(table);
  return larger;
}
