import { serve } from '../offline/workers.js';
import { kernelOn } from './kernel.js';

serve(kernelOn);
