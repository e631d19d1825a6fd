/** Running totals, from which write amplification over any stretch follows. */
export type WriteSample = readonly [writtenBytes: number, programmedBytes: number];

const MAX_SAMPLES = 256;

/** Evenly spaced samples of a run of unknown length: when they fill up, every other one goes. */
export class AmplificationSeries {
  samples: WriteSample[] = [];
  #stepBytes: number;
  #dueBytes: number;

  constructor(firstStepBytes: number) {
    this.#stepBytes = this.#dueBytes = firstStepBytes;
  }

  note(writtenBytes: number, programmedBytes: number): void {
    if (writtenBytes < this.#dueBytes) return;
    this.samples.push([writtenBytes, programmedBytes]);
    if (this.samples.length === MAX_SAMPLES) {
      this.samples = this.samples.filter((_, index) => index % 2 === 1);
      this.#stepBytes *= 2;
    }
    this.#dueBytes = writtenBytes + this.#stepBytes;
  }
}
