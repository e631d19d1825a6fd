/** The transpose, a record at a time. Axis i of the result is `axes[i]`; by default they reverse. */
export function transposed(
  data: Buffer,
  shape: number[],
  recordBytes: number,
  axes = shape.map((_, axis) => axis).reverse(),
) {
  const result = Buffer.alloc(data.length);
  const index = shape.map(() => 0);
  for (let from = 0; from < data.length; from += recordBytes) {
    let to = 0;
    for (const axis of axes) to = to * shape[axis] + index[axis];
    for (let byte = 0; byte < recordBytes; byte++)
      result[to * recordBytes + byte] = data[from + byte];
    for (let axis = shape.length - 1; axis >= 0 && ++index[axis] === shape[axis]; axis--)
      index[axis] = 0;
  }
  return result;
}
