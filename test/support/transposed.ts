/** The transpose, a record at a time. */
export function transposed(data: Buffer, [rows, columns]: number[], recordBytes: number) {
  const result = Buffer.alloc(data.length);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      const [from, to] = [row * columns + column, column * rows + row];
      for (let byte = 0; byte < recordBytes; byte++)
        result[to * recordBytes + byte] = data[from * recordBytes + byte];
    }
  }
  return result;
}
