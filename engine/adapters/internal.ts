// What the command line uses of the adapters.
// The package does not export this module, so it may change in any release.
export { type Address, NbdServer } from './nbd/server.js';
export { capacityFor, checkVolume, openVolume, type Volume } from './nbd/volume.js';
