export { type ErrorCode, WearwellError } from '../../devices/error.js';
export type { FileOptions } from './on-files.js';
export type { ResourceOptions } from './operation.js';
