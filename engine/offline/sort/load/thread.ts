// The script of a thread that sorts loads.
import { serve } from '../../../io/workers.js';
import { loadService } from './service.js';

serve(loadService);
