import { setImmediate as nextTurn } from 'node:timers/promises';
import { StepMeter, WearwellError } from '../../devices/index.js';
import { Random } from '../../devices/random.js';

/** Disks in memory whose steps take effect, and end, in a seeded random order. */
export class MemoryDisks {
  readonly meter;
  readonly blocks = new Map();
  running = 0;
  /** This step fails, counted from 1. */
  failAt = 0;
  readonly #random;

  constructor(
    readonly diskCount,
    readonly blockBytes,
    seed = 1,
  ) {
    this.meter = new StepMeter(diskCount);
    this.#random = new Random(seed);
  }

  at({ disk, block }) {
    return this.blocks.get(`${disk}:${block}`);
  }

  set({ disk, block }, bytes) {
    this.blocks.set(`${disk}:${block}`, Buffer.from(bytes));
  }

  read(step) {
    return this.#run('read', step, (transfer) => transfer.buffer.set(this.at(transfer)));
  }

  write(step) {
    return this.#run('write', step, (transfer) => this.set(transfer, transfer.buffer));
  }

  async #run(direction, step, move) {
    this.meter.count(this, direction, step);
    const fails = this.meter.steps === this.failAt;
    this.running++;
    for (let turns = this.#random.below(4); turns > 0; turns--) await nextTurn();
    this.running--;
    if (fails) throw new WearwellError('IO', 'injected failure');
    step.forEach(move);
  }
}
