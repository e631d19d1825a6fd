export interface LatencyPercentiles {
  readonly p50Micros: number;
  readonly p99Micros: number;
  readonly p999Micros: number;
  readonly maxMicros: number;
}

/** A bucket is under 1% wide. */
const BUCKETS_PER_DOUBLING = 128;
const BUCKET_COUNT = 64 * BUCKETS_PER_DOUBLING;

/** Any number of latencies in constant memory. A percentile is at most 1% too high. */
export class LatencyHistogram {
  readonly #counts = new Float64Array(BUCKET_COUNT);
  /** Reported for the bucket, so a percentile is always a latency that occurred. */
  readonly #longestMicros = new Float64Array(BUCKET_COUNT);
  #total = 0;
  /** Most requests take as long as the one before, which saves the logarithm. */
  #lastMicros = 0;
  #lastBucket = 0;

  add(micros: number): void {
    if (micros !== this.#lastMicros) {
      this.#lastMicros = micros;
      this.#lastBucket = Math.floor(Math.log2(1 + micros) * BUCKETS_PER_DOUBLING);
    }
    const bucket = this.#lastBucket;
    this.#counts[bucket]++;
    if (micros > this.#longestMicros[bucket]) this.#longestMicros[bucket] = micros;
    this.#total++;
  }

  /** Null if nothing was added. */
  percentiles(): LatencyPercentiles | null {
    if (this.#total === 0) return null;
    return {
      p50Micros: this.#at(0.5),
      p99Micros: this.#at(0.99),
      p999Micros: this.#at(0.999),
      maxMicros: this.#at(1),
    };
  }

  #at(share: number): number {
    const rank = Math.ceil(share * this.#total);
    let seen = 0;
    return this.#longestMicros[this.#counts.findIndex((count) => (seen += count) >= rank)];
  }
}
