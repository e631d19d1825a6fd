/** Writes a whole block and then erases another, both named by label; 0 is the spare. */
export interface Turn {
  /** A block labelled i takes either the symbols s_(i+1) or the pages of group i. */
  readonly contents: 'symbols' | 'group';
  readonly written: number;
  readonly erased: number;
}

/** The n + y + 1 turns of a coded move. Each writes the block that the one before it erased. */
export function scheduleOf(blockCount: number, y: number): Turn[] {
  const turns: Turn[] = [];
  for (let label = 0; label < blockCount; label++) {
    turns.push({ contents: label <= y ? 'symbols' : 'group', written: label, erased: label + 1 });
  }
  turns.push({ contents: 'group', written: blockCount, erased: y });
  for (let label = y; label >= 1; label--) {
    turns.push({ contents: 'group', written: label, erased: label - 1 });
  }
  return turns;
}
