export { CrashingHost, type CrashOptions } from '../../devices/host/crashing-host.js';
