// The script of the worker thread on which reader.ts parses a long trace.
import { serve } from '../../io/workers.js';
import { type TraceOptions, TraceParser } from './parser.js';

serve((options: TraceOptions) => new TraceParser(options));
