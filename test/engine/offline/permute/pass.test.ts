import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { WearwellError } from '../../../../devices/error.js';
import { Random } from '../../../../devices/random.js';
import {
  apply,
  echelon,
  identity,
  invert,
  multiply,
  rank,
} from '../../../../engine/offline/permute/gf2.js';
import { blockAddresses } from '../../../../engine/offline/permute/pass/addresses.js';
import { runPasses } from '../../../../engine/offline/permute/pass/index.js';
import { codeOf, replayable } from '../../../support/failures.js';
import { MemoryDisks } from '../../../support/memory-disks.js';

const bits = (random, count) => BigInt.asUintN(count, random.bytes(8).readBigUInt64LE());

/** A basis of everything, whose first m vectors hold whole blocks and meet every disk. */
function balancedBasis(random, { indexBits, blockBits, diskBits }) {
  if (random.below(4) === 0) return identity(indexBits);
  const low = BigInt(blockBits + diskBits);
  for (;;) {
    const basis = identity(indexBits).map((unit, bit) => {
      if (bit < blockBits) return unit;
      return (bits(random, indexBits - Number(low)) << low) | (bit < low ? unit : 0n);
    });
    if (rank(basis) === indexBits) return basis;
  }
}

function randomPass(random, shape) {
  const { indexBits, memoryBits } = shape;
  const [from, to] = [balancedBasis(random, shape), balancedBasis(random, shape)];
  for (;;) {
    const mix = from.map((_, bit) => bits(random, bit < memoryBits ? memoryBits : indexBits));
    if (rank(mix) < indexBits) continue;
    const matrix = multiply(to, multiply(mix, invert(from)));
    return { matrix, complement: bits(random, indexBits), subspace: from.slice(0, memoryBits) };
  }
}

function permuted(bytes, recordBytes, { matrix, complement }) {
  const columns = matrix.map(Number);
  const result = Buffer.alloc(bytes.length);
  for (let x = 0; x < bytes.length / recordBytes; x++) {
    let y = Number(complement);
    for (let bit = 0; bit < columns.length; bit++) if ((x >> bit) & 1) y ^= columns[bit];
    for (let at = 0; at < recordBytes; at++) {
      result[y * recordBytes + at] = bytes[x * recordBytes + at];
    }
  }
  return result;
}

/** A job on random records, with a workspace in memory that watches what the job does. */
function setUp(
  seed,
  shape,
  { recordBytes = 4, passCount = 3, splitDisks = false, spareDisks = 0 },
) {
  const random = new Random(seed);
  const diskCount = 2 ** shape.diskBits * (splitDisks ? 2 : 1) + spareDisks;
  const disks = new MemoryDisks(diskCount, 2 ** shape.blockBits * recordBytes, seed);
  const passes = Array.from({ length: passCount }, () => randomPass(random, shape));
  const file = random.bytes(2 ** shape.indexBits * recordBytes);
  const written = Buffer.alloc(file.length);
  const controller = new AbortController();
  const seen = { access: undefined, progress: undefined, reads: 0, writes: 0 };
  const input = {
    name: 'in',
    read(target, position) {
      seen.reads++;
      return nextTurn(file.copy(target, 0, position));
    },
  };
  const workspace = {
    meter: disks.meter,
    signal: controller.signal,
    saved: undefined,
    scratch: () => disks,
    report: (progress) => (seen.progress = progress),
    finishPass: (state) => nextTurn((workspace.saved = state)),
    createOutput(name, access) {
      let end = 0;
      seen.access = access;
      written.fill(0);
      const write = (source, position) => {
        if (access === 'sequential' && position !== end) throw new Error('a write out of order');
        end = position + source.length;
        seen.writes++;
        return nextTurn().then(() => written.set(source, position));
      };
      return { name, write };
    },
  };
  const job = {
    shape,
    recordBytes,
    passes,
    threadCount: 3,
    splitDisks,
    input: () => input,
    outputName: 'out',
    passesDone: 0,
    saveProgress: (passesDone) => workspace.finishPass({ passesDone }),
  };
  const isRight = () => {
    const records = passes.reduce((bytes, pass) => permuted(bytes, recordBytes, pass), file);
    return written.equals(records);
  };
  return { workspace, job, disks, input, controller, seen, isRight };
}

const SMALL = { indexBits: 10, memoryBits: 7, blockBits: 3, diskBits: 2 };
const stepsOfPass = ({ indexBits, blockBits, diskBits }) =>
  2 * 2 ** (indexBits - blockBits - diskBits);
const unmoved = (complement, { indexBits, memoryBits }) => ({
  matrix: identity(indexBits),
  complement,
  subspace: identity(memoryBits),
});

describe('runPasses', () => {
  it('agrees with direct computation, in 2N/BD steps a pass', async () => {
    for (let seed = 1; seed <= 120; seed++) {
      const random = new Random(seed);
      const indexBits = random.below(11);
      const memoryBits = Math.max(0, indexBits - random.below(4));
      const diskBits = random.below(Math.min(3, memoryBits) + 1);
      const blockBits = Math.max(0, memoryBits - diskBits - random.below(4));
      const shape = { indexBits, memoryBits, blockBits, diskBits };
      const options = {
        recordBytes: [1, 2, 3, 4, 7, 8, 12, 16, 100, 255, 256, 1001][seed % 12],
        passCount: 1 + random.below(4),
        splitDisks: random.below(3) === 0,
        spareDisks: Math.max(0, random.below(8) - 4),
      };
      await replayable(`seed ${seed}`, async () => {
        const { workspace, job, isRight } = setUp(seed, shape, options);
        await runPasses(workspace, job);
        expect(isRight()).toBe(true);
        expect(workspace.meter.steps).toBe(options.passCount * stepsOfPass(shape));
      });
    }
  });

  it.each([1, 2, 3, 4, 8])('tiles a large memoryload of %i-byte records', async (recordBytes) => {
    const shape = { indexBits: 17, memoryBits: 16, blockBits: 10, diskBits: 2 };
    const { workspace, job, isRight } = setUp(recordBytes, shape, { recordBytes, passCount: 1 });
    await runPasses(workspace, job);
    expect(isRight()).toBe(true);
  });

  it('shares each memoryload among threads', async () => {
    const shape = { indexBits: 17, memoryBits: 14, blockBits: 9, diskBits: 2 };
    const { workspace, job, seen, isRight } = setUp(1, shape, { recordBytes: 32, passCount: 2 });
    await runPasses(workspace, job);
    expect(isRight()).toBe(true);
    expect(seen.progress).toEqual({ phase: 'pass 2 of 2', done: 2 ** 22, total: 2 ** 22 });
  });

  it('moves neighbouring blocks in one call, and writes in order where it can', async () => {
    const { workspace, job, seen } = setUp(1, SMALL, {});
    await runPasses(workspace, { ...job, passes: [unmoved(1023n, SMALL)] });
    expect(seen).toMatchObject({ access: 'sequential', reads: 8, writes: 8 });
    expect(workspace.meter.steps).toBe(stepsOfPass(SMALL));
  });

  it('reads one half of split disks and writes the other', async () => {
    const { workspace, job } = setUp(1, SMALL, { splitDisks: true });
    const { meter } = workspace;
    const count = meter.count.bind(meter);
    const uses = new Set();
    meter.count = (device, direction, step) => {
      const pass = workspace.saved?.passesDone ?? 0;
      for (const { disk } of step) uses.add(`${pass} ${direction} ${disk >> 2}`);
      count(device, direction, step);
    };
    await runPasses(workspace, job);
    expect([...uses].join()).toBe('0 read 0,0 write 1,1 read 1,1 write 0,2 read 0,2 write 1');
  });

  it('settles idle after a failure, and resumes without the source', async () => {
    for (const passesDone of [1, 2, 3]) {
      const { workspace, job, disks, isRight } = setUp(passesDone, SMALL, { passCount: 4 });
      disks.failAt = passesDone * stepsOfPass(SMALL) + 3;
      expect(await codeOf(() => runPasses(workspace, job))).toBe('IO');
      expect(disks.running).toBe(0);
      expect(workspace.saved).toEqual({ passesDone });
      const stepsBefore = disks.meter.steps;
      await runPasses(workspace, { ...job, passesDone, input: () => expect.unreachable() });
      expect(isRight()).toBe(true);
      expect(disks.meter.steps - stepsBefore).toBe((4 - passesDone) * stepsOfPass(SMALL));
    }
  });

  it('starts no step after an abort', async () => {
    const { workspace, job, disks, controller } = setUp(1, SMALL, {});
    let stepsAtAbort;
    workspace.report = () => {
      stepsAtAbort = disks.meter.steps;
      controller.abort(new WearwellError('ABORTED', 'cancelled'));
    };
    expect(await codeOf(() => runPasses(workspace, job))).toBe('ABORTED');
    expect([disks.running, disks.meter.steps]).toEqual([0, stepsAtAbort]);
  });

  it('reports an input that has shrunk', async () => {
    const { workspace, job, input } = setUp(1, SMALL, {});
    input.read = (target) => nextTurn(target.length - 1);
    const passes = [unmoved(0n, SMALL)];
    await expect(runPasses(workspace, { ...job, passes })).rejects.toThrow('in became shorter');
  });

  it('refuses an unbalanced pass before it makes an output', async () => {
    const { workspace, job, seen } = setUp(1, SMALL, {});
    const subspace = identity(8).filter((_, bit) => bit !== 4);
    const passes = [{ ...unmoved(0n, SMALL), subspace }];
    await expect(runPasses(workspace, { ...job, passes })).rejects.toThrow('every disk equally');
    expect(seen.access).toBeUndefined();
  });
});

describe('blockAddresses', () => {
  it('is exact past 32 bits', () => {
    const random = new Random(1);
    const shape = { indexBits: 52, memoryBits: 12, blockBits: 2, diskBits: 2 };
    for (let trial = 0; trial < 8; trial++) {
      const basis = echelon(balancedBasis(random, shape).slice(0, 12));
      const start = bits(random, 50) << 2n;
      const addressOf = blockAddresses(basis, start, 2);
      const slots = Array.from({ length: 1024 }, (_, slot) => slot);
      expect(slots.map(addressOf)).toEqual(
        slots.map((slot) => Number((start ^ apply(basis, BigInt(slot * 4))) >> 2n)),
      );
    }
  });
});
