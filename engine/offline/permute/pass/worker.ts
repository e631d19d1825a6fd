// The script of a thread that permutes part of each memoryload.
import { serve } from '../../../io/workers.js';
import { tileService } from './kernel.js';

serve(tileService);
