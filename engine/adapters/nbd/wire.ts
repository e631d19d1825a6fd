import type { Socket } from 'node:net';
import { WearwellError } from '../../../devices/error.js';

/** Reading from the socket stops when this much waits to be parsed. */
const MAX_UNREAD_BYTES = 1024 * 1024;
/** Replies go out when this much has gathered, even if more requests wait. */
const MAX_UNSENT_BYTES = 256 * 1024;

/**
 * A socket as exact counts of bytes, with bounded buffers both ways. Replies gather until the input
 * runs dry, so the requests of one read are answered in one write. Once the peer has gone, waiting
 * fails with `CLOSED`.
 */
export class Wire {
  /** The server is closing, so only input that has already arrived is read. */
  isStopped = false;
  readonly #socket: Socket;
  readonly #chunks: Buffer[] = [];
  /** How much of the first chunk has been read. */
  #at = 0;
  #unreadBytes = 0;
  #unsent: Buffer[] = [];
  #unsentBytes = 0;
  #wake: (() => void) | undefined;

  constructor(socket: Socket) {
    this.#socket = socket;
    socket.on('data', (chunk: Buffer) => {
      this.#chunks.push(chunk);
      this.#unreadBytes += chunk.length;
      if (this.#unreadBytes >= MAX_UNREAD_BYTES) socket.pause();
      this.#wake?.();
    });
    for (const event of ['drain', 'end', 'error', 'close']) socket.on(event, () => this.#wake?.());
  }

  /** Whether the peer must take some replies before more are made. */
  get isBackedUp(): boolean {
    return this.#socket.writableNeedDrain;
  }

  /** As `read`, if that takes neither a wait nor a copy. */
  readNow(bytes: number): Buffer | undefined {
    const isReady = this.#chunks.length > 0 && this.#at + bytes <= this.#chunks[0].length;
    return isReady ? this.#take(bytes) : undefined;
  }

  /** The result is the caller's to keep. */
  async read(bytes: number): Promise<Buffer> {
    if (bytes > 0) await this.#input();
    const ready = this.readNow(bytes);
    if (ready) return ready;
    const whole = Buffer.allocUnsafe(bytes);
    for (let at = 0; at < bytes;) {
      await this.#input();
      at += this.#take(bytes - at).copy(whole, at);
    }
    return whole;
  }

  async skip(bytes: number): Promise<void> {
    while (bytes > 0) {
      await this.#input();
      bytes -= this.#take(bytes).length;
    }
  }

  /** Takes ownership of `message`: the caller must not change it afterwards. */
  queue(message: Buffer): void {
    if (this.#unsentBytes + message.length > MAX_UNSENT_BYTES) this.send();
    this.#unsent.push(message);
    this.#unsentBytes += message.length;
    if (this.#unsentBytes >= MAX_UNSENT_BYTES) this.send();
  }

  send(): void {
    const unsent = this.#unsent;
    if (unsent.length === 0) return;
    this.#unsent = [];
    this.#unsentBytes = 0;
    if (this.#socket.writable)
      this.#socket.write(unsent.length > 1 ? Buffer.concat(unsent) : unsent[0]);
  }

  async drained(): Promise<void> {
    while (this.isBackedUp) {
      this.#checkOpen();
      await this.#event();
    }
  }

  /** Waits for no more input; replies still go out. */
  stop(): void {
    this.isStopped = true;
    this.#wake?.();
  }

  async #input(): Promise<void> {
    this.#checkOpen();
    while (this.#unreadBytes === 0) {
      if (this.isStopped || this.#socket.readableEnded) throw closed();
      this.send();
      if (this.#socket.isPaused()) this.#socket.resume();
      await this.#event();
      this.#checkOpen();
    }
  }

  #take(mostBytes: number): Buffer {
    const [chunk] = this.#chunks;
    const part = chunk.subarray(this.#at, this.#at + mostBytes);
    this.#at += part.length;
    this.#unreadBytes -= part.length;
    if (this.#at === chunk.length) {
      this.#chunks.shift();
      this.#at = 0;
    }
    return part;
  }

  #event(): Promise<void> {
    return new Promise((done) => (this.#wake = done));
  }

  #checkOpen(): void {
    if (this.#socket.destroyed) throw closed();
  }
}

function closed(): WearwellError {
  return new WearwellError('CLOSED', 'the connection is closed');
}
