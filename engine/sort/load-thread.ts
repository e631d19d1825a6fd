import { serve } from '../offline/workers.js';
import { loadService } from './load-service.js';

serve(loadService);
