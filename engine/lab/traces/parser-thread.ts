import { serve } from '../../io/workers.js';
import { type TraceOptions, TraceParser } from './parser.js';

serve((options: TraceOptions) => new TraceParser(options));
