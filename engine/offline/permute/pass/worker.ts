import { serve } from '../../../io/workers.js';
import { tileService } from './kernel.js';

serve(tileService);
