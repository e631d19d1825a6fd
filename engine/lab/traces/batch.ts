import { enlarged } from '../../../devices/enlarged.js';
import type { TraceRequest } from './format.js';

/** Requests as numbers, which cross between threads in one copy. */
export type PackedRequests = Float64Array;

const KINDS = ['write', 'read', 'discard', 'flush'] as const;
const [KIND, DEVICE, OFFSET, LENGTH] = [0, 1, 2, 3];
const REQUEST_NUMBERS = 4;

/** Consecutive requests, read in place so that they make no garbage. */
export class RequestBatch {
  readonly count: number;
  readonly #numbers: PackedRequests;

  constructor(numbers: PackedRequests) {
    this.count = numbers.length / REQUEST_NUMBERS;
    this.#numbers = numbers;
  }

  kind(request: number): TraceRequest['kind'] {
    return KINDS[this.#numbers[request * REQUEST_NUMBERS + KIND]];
  }

  /** Devices count from 0, in the order that they first appear. */
  device(request: number): number {
    return this.#numbers[request * REQUEST_NUMBERS + DEVICE] | 0;
  }

  offsetBytes(request: number): number {
    return this.#numbers[request * REQUEST_NUMBERS + OFFSET];
  }

  lengthBytes(request: number): number {
    return this.#numbers[request * REQUEST_NUMBERS + LENGTH];
  }
}

export class BatchBuilder {
  readonly #devices = new Map<string, number>();
  #numbers = new Float64Array(REQUEST_NUMBERS);
  #length = 0;

  get deviceCount(): number {
    return this.#devices.size;
  }

  add({ kind, device, offsetBytes, lengthBytes }: TraceRequest): void {
    const at = this.#length;
    if (at === this.#numbers.length)
      this.#numbers = enlarged(this.#numbers, new Float64Array(2 * at));
    this.#numbers[at + KIND] = KINDS.indexOf(kind);
    this.#numbers[at + DEVICE] = this.#devices.get(device) ?? this.#addDevice(device);
    this.#numbers[at + OFFSET] = offsetBytes;
    this.#numbers[at + LENGTH] = lengthBytes;
    this.#length += REQUEST_NUMBERS;
  }

  /** What was added since the last call. */
  take(): PackedRequests {
    const batch = this.#numbers.slice(0, this.#length);
    this.#length = 0;
    return batch;
  }

  #addDevice(name: string): number {
    // A copy, since a slice would keep its whole chunk of the trace alive.
    this.#devices.set(Buffer.from(name).toString(), this.#devices.size);
    return this.#devices.size - 1;
  }
}
