// The options of classic-level that only tune LevelDB. They are declared so that a program written
// for it compiles unchanged, and they are ignored.

export interface TuningOptions {
  readonly writeBufferSize?: number;
  readonly blockSize?: number;
  readonly maxOpenFiles?: number;
  readonly blockRestartInterval?: number;
  readonly maxFileSize?: number;
}

export interface ReadTuning {
  readonly fillCache?: boolean;
}

export interface ScanTuning extends ReadTuning {
  readonly highWaterMarkBytes?: number;
}
