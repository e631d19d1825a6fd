// The script of the second thread of direct-pass.ts.
import { serve } from '../../io/workers.js';
import { type MoverSetup, TileMover } from './tile-mover.js';

serve((setup: MoverSetup) => new TileMover(setup));
