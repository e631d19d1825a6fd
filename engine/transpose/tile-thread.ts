import { serve } from '../offline/workers.js';
import { tileService } from './tile-service.js';

serve(tileService);
