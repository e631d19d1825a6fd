// Sorts CSV and JSON Lines by way of the sort of lines.
//
// Each record is parsed once, on its way in (framed-input.ts), and becomes a frame: a line that
// starts with the record's keys, encoded so that they compare as bytes. The sort orders frames
// without knowing of tables, and table-output.ts takes the keys off again on the way out.
import * as z from 'zod';
import { derivedWorkspace } from '../../workspace/derived.js';
import { resourcesOf } from '../../workspace/operation.js';
import { SavedState } from '../../workspace/saved-state.js';
import type { Workspace } from '../../workspace/workspace.js';
import { ItemFormat } from '../format.js';
import { checkInputs, type SortInputs, type SortItems } from '../inputs.js';
import type { SortResult, SortSpec } from '../spec.js';
import { FramedInput } from './framed-input.js';
import { Table, type TableFacts } from './table.js';
import { TableOutput } from './table-output.js';

/** The share of the budget that is kept for parsing, unless the budget is tiny. */
const PARSING_SHARE = 1 / 8;
const MAX_PARSING_BYTES = 2 ** 28;
const MIN_SHARED_BUDGET_BYTES = 2 ** 20;

const savedTable = new SavedState<{ facts: TableFacts; sort: unknown }>(
  'state of the sort',
  z.object({
    facts: z.object({
      head: z.base64(),
      utf16: z.enum(['utf-16le', 'utf-16be']).optional(),
      inputBytes: z.int().min(0),
      warnings: z.array(z.string()),
    }),
    sort: z.unknown(),
  }),
);

export async function sortTable(
  workspace: Workspace,
  spec: SortSpec,
  sortItems: (workspace: Workspace, spec: SortSpec, items: SortItems) => Promise<SortResult>,
): Promise<SortResult> {
  const { memoryBytes } = resourcesOf(spec);
  const parsingBytes = Math.min(MAX_PARSING_BYTES, Math.floor(PARSING_SHARE * memoryBytes));
  const table = new Table(spec, memoryBytes);
  const format = new ItemFormat({
    hasLeadingKeys: true,
    zeroTerminated: true,
    unique: spec.unique,
  });
  const saved = savedTable.load(workspace);
  let sizeBytes: number | undefined;
  const facts = (): TableFacts =>
    saved?.facts ?? { ...table.facts, inputBytes: sizeBytes ?? table.inputBytes };
  let output: TableOutput | undefined;
  const framing = derivedWorkspace(workspace, {
    saved: saved?.sort,
    finishPass: (sort) => {
      table.framer.finish();
      return savedTable.save(workspace, { facts: facts(), sort });
    },
    createOutput: (name, access) =>
      (output = new TableOutput(workspace.createOutput(name, access), table.kernel, facts)),
    checkRoom: (name) => workspace.checkRoom?.(name, sizeBytes ?? 0),
  });
  const result = await sortItems(
    framing,
    { ...spec, header: false },
    {
      format,
      reservedBytes: memoryBytes < MIN_SHARED_BUDGET_BYTES ? 0 : parsingBytes,
      openInputs: () => {
        const inputs = checkInputs(workspace, [spec.input].flat(), format);
        sizeBytes = inputs.sizeBytes;
        return framedInputs(inputs, table);
      },
    },
  );
  if (!workspace.isDryRun) table.framer.finish();
  await output?.writeHead();
  const { inputBytes, warnings } = facts();
  return { ...result, bytes: inputBytes, ...(warnings.length > 0 && { warnings: [...warnings] }) };
}

/** Their size is an estimate, from the first records. */
async function framedInputs(inputs: SortInputs, table: Table): Promise<SortInputs> {
  const { names, sizeBytes } = inputs;
  const open = (name: string): FramedInput => new FramedInput(inputs.open(name), table);
  if (sizeBytes === undefined) return { names, sizeBytes, open };
  // Opening each file now finds one with other columns before any work is done.
  let growth = 0;
  for (const name of names) {
    const input = open(name);
    await input.next();
    input.close();
    growth += input.growth / names.length;
  }
  return { names, sizeBytes: Math.ceil(growth * sizeBytes), open };
}
