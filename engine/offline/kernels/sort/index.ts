// The sort's inner loops, in AssemblyScript: load.ts sorts a memoryload, merge.ts merges runs, and
// order.ts defines the order that both use.
//
// An instance does one thing at a time: its state is in globals, which threads do not share.
export { configure } from './order';
export { gather, indexLoad, itemCount, longestItem, sortLoad, spaceUsed } from './load';
export { addRun, merge, mergedBytes, mergedItems, startMerge, supply } from './merge';
export { encodeText } from './text';
