import { WearwellError } from '../../devices/error.js';
import { serve } from '../../engine/io/workers.js';

serve((counter: Int32Array) => ({
  add: (amount: number) => Atomics.add(counter, 0, amount) + amount,
  refuse() {
    throw new WearwellError('TOO_LARGE', 'far too large');
  },
  spin() {
    for (;;) Atomics.add(counter, 0, 1);
  },
}));
