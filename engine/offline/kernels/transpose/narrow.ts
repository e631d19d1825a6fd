// Transposes matrices with a side of 2 to 4, such as the channels of an image. That many vectors
// are loaded, and each vector of the result picks its bytes from them with masks.

const VECTOR_BYTES: usize = 16;
export const MAX_CHANNELS: usize = 4;
/** A mask byte that picks zero. */
const NOTHING: usize = 0x80;

/** From `count` vectors of each channel, mixed record by record, to planes `pitch` bytes apart. */
export function toPlanes(
  target: usize,
  pitch: usize,
  source: usize,
  channels: usize,
  count: usize,
  size: usize,
): void {
  for (let output: usize = 0; output < channels; output++) {
    pick(target + output * pitch, source, VECTOR_BYTES, output, channels, count, size, true);
  }
}

/** The reverse of `toPlanes`. */
export function fromPlanes(
  target: usize,
  source: usize,
  pitch: usize,
  channels: usize,
  count: usize,
  size: usize,
): void {
  for (let output: usize = 0; output < channels; output++) {
    pick(target + output * VECTOR_BYTES, source, pitch, output, channels, count, size, false);
  }
}

/** Makes vector number `output` of each of `count` groups. A group's inputs are `gap` bytes apart. */
function pick(
  target: usize,
  source: usize,
  gap: usize,
  output: usize,
  channels: usize,
  count: usize,
  size: usize,
  isToPlanes: bool,
): void {
  const first = maskOf(0, output, channels, size, isToPlanes);
  const second = maskOf(1, output, channels, size, isToPlanes);
  const third = maskOf(2, output, channels, size, isToPlanes);
  const fourth = maskOf(3, output, channels, size, isToPlanes);
  // An input beyond the last channel gives nothing, so any valid address will do for it.
  const thirdAt: usize = channels > 2 ? 2 * gap : 0;
  const fourthAt: usize = channels > 3 ? 3 * gap : 0;
  const sourceStep = isToPlanes ? channels * VECTOR_BYTES : VECTOR_BYTES;
  const targetStep = isToPlanes ? VECTOR_BYTES : channels * VECTOR_BYTES;
  for (; count > 0; count--, source += sourceStep, target += targetStep) {
    const early = v128.or(
      i8x16.swizzle(v128.load(source), first),
      i8x16.swizzle(v128.load(source + gap), second),
    );
    const late = v128.or(
      i8x16.swizzle(v128.load(source + thirdAt), third),
      i8x16.swizzle(v128.load(source + fourthAt), fourth),
    );
    v128.store(target, v128.or(early, late));
  }
}

/** For each byte of one output vector, the byte that it takes from one input vector. */
function maskOf(input: usize, output: usize, channels: usize, size: usize, isToPlanes: bool): v128 {
  let low: u64 = 0;
  let high: u64 = 0;
  for (let byte: usize = 0; byte < VECTOR_BYTES; byte++) {
    // Where the byte comes from, if the inputs are laid end to end.
    const record = (isToPlanes ? byte : output * VECTOR_BYTES + byte) / size;
    const start = isToPlanes
      ? (record * channels + output) * size
      : (record % channels) * VECTOR_BYTES + (record / channels) * size;
    const index = start / VECTOR_BYTES == input ? (start % VECTOR_BYTES) + (byte % size) : NOTHING;
    if (byte < 8) low |= (<u64>index) << (8 * byte);
    else high |= (<u64>index) << (8 * (byte - 8));
  }
  return i64x2(low, high);
}
