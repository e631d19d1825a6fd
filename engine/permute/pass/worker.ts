import { serve } from '../../offline/workers.js';
import { tileService } from './kernel.js';

serve(tileService);
