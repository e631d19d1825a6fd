import { asWearwellError, invalidArgument, type WearwellError } from '../../../devices/error.js';
import { isOutOfSpace } from '../../../devices/host/out-of-space.js';
import {
  Command,
  CommandFlag,
  Errno,
  MAX_PAYLOAD_BYTES,
  REPLY_HEADER_BYTES,
  REPLY_MAGIC,
  REQUEST_HEADER_BYTES,
  REQUEST_MAGIC,
} from './protocol.js';
import type { Volume } from './volume.js';
import type { Wire } from './wire.js';

interface Request {
  readonly flags: number;
  readonly command: number;
  /** The halves of the 64 bits by which the client knows the reply. */
  readonly cookieHigh: number;
  readonly cookieLow: number;
  /** Inexact only far beyond the end of any volume. */
  readonly offset: number;
  readonly lengthBytes: number;
}

const COMMANDS = new Set<number>(Object.values(Command));
/** No more requests are read while this many wait for a commit. */
const MAX_UNCOMMITTED = 1024;

/** Runs one client's requests in order. Replies keep that order, unless one waits for a commit. */
export class Transmission {
  readonly #wire: Wire;
  readonly #volume: Volume;
  readonly #onFailure: (error: WearwellError) => void;
  #uncommitted = 0;
  /** Settles, without ever rejecting, when every flush and FUA so far has its reply. */
  #committed: Promise<void> = Promise.resolve();

  constructor(wire: Wire, volume: Volume, onFailure: (error: WearwellError) => void) {
    this.#wire = wire;
    this.#volume = volume;
    this.#onFailure = onFailure;
  }

  /** Serves until the client disconnects. Even on failure, every request that ran is answered. */
  async run(): Promise<void> {
    const wire = this.#wire;
    try {
      for (;;) {
        if (wire.isBackedUp) await wire.drained();
        if (this.#uncommitted >= MAX_UNCOMMITTED) await this.#committed;
        const request = parseRequest(
          wire.readNow(REQUEST_HEADER_BYTES) ?? (await wire.read(REQUEST_HEADER_BYTES)),
        );
        if (request.command === Command.disconnect) return;
        const payloadBytes = request.command === Command.write ? request.lengthBytes : 0;
        const refusal = wire.isStopped ? Errno.ESHUTDOWN : refusalOf(request, this.#volume);
        if (refusal === Errno.none) {
          await this.#execute(
            request,
            wire.readNow(payloadBytes) ?? (await wire.read(payloadBytes)),
          );
        } else {
          await wire.skip(payloadBytes);
          wire.queue(replyTo(request, refusal));
        }
      }
    } finally {
      wire.send();
      await this.#committed;
    }
  }

  async #execute(request: Request, payload: Buffer): Promise<void> {
    const { command, flags, offset, lengthBytes } = request;
    const volume = this.#volume;
    try {
      if (command === Command.read) {
        const reply = replyTo(request, Errno.none, lengthBytes);
        volume.read(offset, reply.subarray(REPLY_HEADER_BYTES));
        return this.#wire.queue(reply);
      }
      if (command === Command.write) await volume.write(offset, payload);
      else if (command === Command.trim) await volume.trim(offset, lengthBytes);
      else if (command === Command.writeZeroes) {
        await volume.writeZeroes(offset, lengthBytes, (flags & CommandFlag.noHole) !== 0);
      }
      if (command === Command.flush || flags & CommandFlag.fua) this.#replyAfterCommit(request);
      else this.#wire.queue(replyTo(request, Errno.none));
    } catch (error) {
      this.#wire.queue(replyTo(request, this.#errnoOf(error)));
    }
  }

  /** The store gives all the flushes of one turn one commit, and their replies share a write. */
  #replyAfterCommit(request: Request): void {
    this.#uncommitted++;
    this.#committed = this.#volume
      .flush()
      .then(
        () => Errno.none,
        (error: unknown) => this.#errnoOf(error),
      )
      .then((errno) => {
        this.#uncommitted--;
        this.#wire.queue(replyTo(request, errno));
        queueMicrotask(() => this.#wire.send());
      });
  }

  #errnoOf(cause: unknown): Errno {
    const error = asWearwellError(cause, 'serve a request');
    this.#onFailure(error);
    if (error.code === 'FULL' || isOutOfSpace(error)) return Errno.ENOSPC;
    return error.code === 'READ_ONLY' ? Errno.EPERM : Errno.EIO;
  }
}

/** Node 20 has no name for `EDQUOT`, and gives only its number. */
function parseRequest(header: Buffer): Request {
  // Without the magic there is no telling where the next request starts.
  if (header.readUInt32BE(0) !== REQUEST_MAGIC)
    throw invalidArgument('it sent a malformed request');
  return {
    flags: header.readUInt16BE(4),
    command: header.readUInt16BE(6),
    cookieHigh: header.readInt32BE(8),
    cookieLow: header.readInt32BE(12),
    offset: header.readUInt32BE(16) * 2 ** 32 + header.readUInt32BE(20),
    lengthBytes: header.readUInt32BE(24),
  };
}

function refusalOf({ command, flags, offset, lengthBytes }: Request, volume: Volume): Errno {
  const knownFlags = CommandFlag.fua | (command === Command.writeZeroes ? CommandFlag.noHole : 0);
  if (!COMMANDS.has(command) || flags & ~knownFlags) return Errno.EINVAL;
  if (command === Command.flush) return Errno.none;
  if (command !== Command.read && volume.isReadOnly) return Errno.EPERM;
  const movesData = command === Command.read || command === Command.write;
  if (movesData && lengthBytes > MAX_PAYLOAD_BYTES) return Errno.EINVAL;
  if (offset + lengthBytes <= volume.sizeBytes) return Errno.none;
  return command === Command.read || command === Command.trim ? Errno.EINVAL : Errno.ENOSPC;
}

/** The caller fills all `dataBytes` after the header. */
function replyTo({ cookieHigh, cookieLow }: Request, errno: Errno, dataBytes = 0): Buffer {
  const reply = Buffer.allocUnsafe(REPLY_HEADER_BYTES + dataBytes);
  reply.writeUInt32BE(REPLY_MAGIC, 0);
  reply.writeUInt32BE(errno, 4);
  reply.writeInt32BE(cookieHigh, 8);
  reply.writeInt32BE(cookieLow, 12);
  return reply;
}
