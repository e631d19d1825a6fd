// A square of one vector on a side is transposed in registers. Each round interleaves row i with
// row i + n/2; the low halves then make the square's first n/2 columns, and the high ones the rest.

export function square<T>(target: usize, pitch: usize, source: usize, step: usize): void {
  if (sizeof<T>() == 8)
    inline.always(two<T>(target, pitch, v128.load(source), v128.load(source + step)));
  else if (sizeof<T>() == 4)
    inline.always(
      four<T>(
        target,
        pitch,
        v128.load(source),
        v128.load(source + step),
        v128.load(source + 2 * step),
        v128.load(source + 3 * step),
      ),
    );
  else if (sizeof<T>() == 2)
    inline.always(
      eight<T>(
        target,
        pitch,
        v128.load(source),
        v128.load(source + step),
        v128.load(source + 2 * step),
        v128.load(source + 3 * step),
        v128.load(source + 4 * step),
        v128.load(source + 5 * step),
        v128.load(source + 6 * step),
        v128.load(source + 7 * step),
      ),
    );
  else inline.always(sixteen<T>(target, pitch, source, step));
}

function sixteen<T>(target: usize, pitch: usize, source: usize, step: usize): void {
  const lower = source + 8 * step;
  const a0 = v128.load(source),
    a1 = v128.load(lower);
  const b0 = v128.load(source + step),
    b1 = v128.load(lower + step);
  const c0 = v128.load(source + 2 * step),
    c1 = v128.load(lower + 2 * step);
  const d0 = v128.load(source + 3 * step),
    d1 = v128.load(lower + 3 * step);
  const e0 = v128.load(source + 4 * step),
    e1 = v128.load(lower + 4 * step);
  const f0 = v128.load(source + 5 * step),
    f1 = v128.load(lower + 5 * step);
  const g0 = v128.load(source + 6 * step),
    g1 = v128.load(lower + 6 * step);
  const h0 = v128.load(source + 7 * step),
    h1 = v128.load(lower + 7 * step);
  inline.always(
    eight<T>(
      target,
      pitch,
      low<T>(a0, a1),
      low<T>(b0, b1),
      low<T>(c0, c1),
      low<T>(d0, d1),
      low<T>(e0, e1),
      low<T>(f0, f1),
      low<T>(g0, g1),
      low<T>(h0, h1),
    ),
  );
  inline.always(
    eight<T>(
      target + 8 * pitch,
      pitch,
      high<T>(a0, a1),
      high<T>(b0, b1),
      high<T>(c0, c1),
      high<T>(d0, d1),
      high<T>(e0, e1),
      high<T>(f0, f1),
      high<T>(g0, g1),
      high<T>(h0, h1),
    ),
  );
}

function eight<T>(
  target: usize,
  pitch: usize,
  a: v128,
  b: v128,
  c: v128,
  d: v128,
  e: v128,
  f: v128,
  g: v128,
  h: v128,
): void {
  inline.always(four<T>(target, pitch, low<T>(a, e), low<T>(b, f), low<T>(c, g), low<T>(d, h)));
  inline.always(
    four<T>(target + 4 * pitch, pitch, high<T>(a, e), high<T>(b, f), high<T>(c, g), high<T>(d, h)),
  );
}

function four<T>(target: usize, pitch: usize, a: v128, b: v128, c: v128, d: v128): void {
  inline.always(two<T>(target, pitch, low<T>(a, c), low<T>(b, d)));
  inline.always(two<T>(target + 2 * pitch, pitch, high<T>(a, c), high<T>(b, d)));
}

function two<T>(target: usize, pitch: usize, a: v128, b: v128): void {
  v128.store(target, low<T>(a, b));
  v128.store(target + pitch, high<T>(a, b));
}

/** The first halves of two vectors, interleaved. */
function low<T>(a: v128, b: v128): v128 {
  if (sizeof<T>() == 1)
    return v128.shuffle<u8>(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
  if (sizeof<T>() == 2) return v128.shuffle<u16>(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
  if (sizeof<T>() == 4) return v128.shuffle<u32>(a, b, 0, 4, 1, 5);
  return v128.shuffle<u64>(a, b, 0, 2);
}

/** The second halves. */
function high<T>(a: v128, b: v128): v128 {
  if (sizeof<T>() == 1)
    return v128.shuffle<u8>(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
  if (sizeof<T>() == 2) return v128.shuffle<u16>(a, b, 4, 12, 5, 13, 6, 14, 7, 15);
  if (sizeof<T>() == 4) return v128.shuffle<u32>(a, b, 2, 6, 3, 7);
  return v128.shuffle<u64>(a, b, 1, 3);
}
