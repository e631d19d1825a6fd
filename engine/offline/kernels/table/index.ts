// The inner loops of a table's sort, in AssemblyScript: csv.ts finds records and their cells,
// keys.ts encodes cells so that they compare as bytes, and frames.ts joins keys to records and
// parts them again. engine/offline/sort/table/index.ts explains the whole.
export {
  configure,
  fault,
  firstLongRow,
  firstRaggedRow,
  frameCsv,
  framedEnd,
  rowCount,
} from './csv';
export { closeFrame, unframe } from './frames';
export { encodeBlank, encodeEmpty, encodeNumber, encodeText } from './keys';
