import type { Bytes } from '../schema/bytes.js';
import type { Range } from '../store/range.js';
import type { Publish } from '../store/value-sink.js';

/** The place of one `putStream` in the order of calls. */
export interface Ticket {
  /** For the value's sink. */
  readonly publish: Publish;
  /** Call it when the put is over, however it ended. */
  readonly end: () => void;
}

/**
 * Keeps the order of calls for whole values on their way to the array, which take time to arrive.
 * One whose key has been written by a later call is dropped on arrival, as if overwritten.
 */
export class LatePuts {
  /** The keys of the puts that no later write has overtaken, by the number of their call. */
  readonly #keys = new Map<number, Buffer>();
  /** Each resolves when one put of a whole value is over. */
  readonly #endings = new Set<Promise<void>>();
  #calls = 0;

  get isEmpty(): boolean {
    return this.#keys.size === 0;
  }

  /** A streamed value takes effect when its source ends, so only a whole one can be overtaken. */
  ticket(key: Buffer, isWhole: boolean): Ticket {
    const call = this.#calls++;
    let resolve = (): void => {};
    const ending = new Promise<void>((done) => (resolve = done));
    if (isWhole) {
      this.#keys.set(call, key);
      this.#endings.add(ending);
    }
    return {
      publish: (assign) => {
        if (isWhole && !this.#keys.has(call)) return false;
        assign();
        this.overtake((other) => other.equals(key), call);
        return true;
      },
      end: () => {
        this.#keys.delete(call);
        this.#endings.delete(ending);
        resolve();
      },
    };
  }

  /** Resolves when the whole values that are on their way now have arrived or failed. */
  async ended(): Promise<void> {
    await Promise.all(this.#endings);
  }

  /** Call it once a write has taken effect. It concerns only the puts called before that write. */
  overtake(wasWritten: (key: Buffer) => boolean, call = this.#calls): void {
    for (const [earlier, key] of this.#keys) {
      if (earlier < call && wasWritten(key)) this.#keys.delete(earlier);
    }
  }

  /** For a `clear`. `lastKey` is where its limit stopped it, if it did. */
  overtakeRange({ gt, gte, lt, lte, prefix = '', reverse }: Range, lastKey?: Bytes): void {
    this.overtake((key) => {
      // With no bound the order is NaN, which is neither below, above nor equal.
      const order = (bound?: Bytes): number =>
        bound === undefined ? NaN : key.compare(Buffer.from(bound));
      const isBelow = order(gt) <= 0 || order(gte) < 0 || (reverse && order(lastKey) < 0);
      const isAbove = order(lt) >= 0 || order(lte) > 0 || (!reverse && order(lastKey) > 0);
      return !isBelow && !isAbove && key.indexOf(prefix) === 0;
    });
  }
}
