import { invalidArgument } from '../../../devices/error.js';
import {
  ExportFlag,
  GREETING_MAGIC,
  HandshakeFlag,
  Info,
  MAX_PAYLOAD_BYTES,
  Option,
  OPTION_HEADER_BYTES,
  OPTION_MAGIC,
  OPTION_REPLY_MAGIC,
  OptionReply,
} from './protocol.js';
import type { Volume } from './volume.js';
import type { Wire } from './wire.js';

type Reply = (type: number, ...fields: Buffer[]) => void;

const HANDSHAKE_FLAGS = HandshakeFlag.fixedNewstyle | HandshakeFlag.noZeroes;
/** Ample for the longest name that the protocol allows, which has 4096 bytes. */
const MAX_OPTION_BYTES = 64 * 1024;
const EXPORT_NAME_PADDING_BYTES = 124;

/** Fixed newstyle negotiation. True if the client chose the volume, and false if it gave up. */
export async function negotiate(wire: Wire, volume: Volume): Promise<boolean> {
  wire.queue(
    Buffer.concat([uint64(GREETING_MAGIC), uint64(OPTION_MAGIC), uint16(HANDSHAKE_FLAGS)]),
  );
  const clientFlags = (await wire.read(4)).readUInt32BE();
  if (clientFlags & ~HANDSHAKE_FLAGS) throw invalidArgument('it set unknown handshake flags');

  for (;;) {
    await wire.drained();
    const { option, data } = await readOption(wire);
    const reply: Reply = (type, ...fields) => wire.queue(optionReply(option, type, fields));
    if (option === Option.exportName) {
      // The protocol has no error reply for this option, so a wrong name ends the connection.
      if (!data || !isNameOf(volume, data)) throw invalidArgument('it asked for another export');
      wire.queue(sizeAndFlags(volume));
      if (!(clientFlags & HandshakeFlag.noZeroes))
        wire.queue(Buffer.alloc(EXPORT_NAME_PADDING_BYTES));
      return true;
    } else if (option === Option.abort) {
      reply(OptionReply.ack);
      return false;
    } else if (!data) {
      reply(OptionReply.tooBig, Buffer.from(`an option has at most ${MAX_OPTION_BYTES} bytes`));
    } else if (option === Option.list) {
      list(volume, data, reply);
    } else if (option === Option.info || option === Option.go) {
      if (describe(volume, data, reply) && option === Option.go) return true;
    } else {
      reply(OptionReply.unsupported);
    }
  }
}

/** Data that is too long is skipped, and left out. */
async function readOption(wire: Wire): Promise<{ option: number; data?: Buffer }> {
  const header = await wire.read(OPTION_HEADER_BYTES);
  if (header.readBigUInt64BE() !== OPTION_MAGIC)
    throw invalidArgument('it sent a malformed option');
  const option = header.readUInt32BE(8);
  const lengthBytes = header.readUInt32BE(12);
  if (lengthBytes <= MAX_OPTION_BYTES) return { option, data: await wire.read(lengthBytes) };
  await wire.skip(lengthBytes);
  return { option };
}

function list(volume: Volume, data: Buffer, reply: Reply): void {
  if (data.length > 0) return reply(OptionReply.invalid, Buffer.from('LIST takes no data'));
  const name = Buffer.from(volume.name);
  reply(OptionReply.server, uint32(name.length), name);
  reply(OptionReply.ack);
}

/** Answers INFO or GO, whose data is a counted name and then counted 16-bit requests. */
function describe(volume: Volume, data: Buffer, reply: Reply): boolean {
  const nameEnd = data.length < 4 ? Infinity : 4 + data.readUInt32BE();
  if (nameEnd + 2 > data.length || nameEnd + 2 + 2 * data.readUInt16BE(nameEnd) !== data.length) {
    reply(OptionReply.invalid, Buffer.from('the lengths in the option do not add up'));
    return false;
  }
  if (!isNameOf(volume, data.subarray(4, nameEnd))) {
    reply(OptionReply.unknown, Buffer.from(`the only export is "${volume.name}"`));
    return false;
  }
  const wanted = new Set<number>();
  for (let at = nameEnd + 2; at < data.length; at += 2) wanted.add(data.readUInt16BE(at));
  reply(OptionReply.info, uint16(Info.export), sizeAndFlags(volume));
  if (wanted.has(Info.name)) reply(OptionReply.info, uint16(Info.name), Buffer.from(volume.name));
  if (wanted.has(Info.blockSize)) {
    // The protocol wants the preferred size to be a power of two, and no less than a sector.
    const preferredBytes = Math.max(512, 2 ** Math.ceil(Math.log2(volume.pageSizeBytes)));
    const sizes = [1, preferredBytes, MAX_PAYLOAD_BYTES].map(uint32);
    reply(OptionReply.info, uint16(Info.blockSize), ...sizes);
  }
  reply(OptionReply.ack);
  return true;
}

/** The empty name stands for the default export. */
function isNameOf(volume: Volume, name: Buffer): boolean {
  return name.length === 0 || name.equals(Buffer.from(volume.name));
}

/** Every connection shares one store, so a flush on any of them covers them all. */
function sizeAndFlags(volume: Volume): Buffer {
  const { hasFlags, flush, fua, multiConnection, readOnly, trim, writeZeroes } = ExportFlag;
  const access = volume.isReadOnly ? readOnly : trim | writeZeroes;
  const flags = hasFlags | flush | fua | multiConnection | access;
  return Buffer.concat([uint64(BigInt(volume.sizeBytes)), uint16(flags)]);
}

function optionReply(option: number, type: number, fields: readonly Buffer[]): Buffer {
  const data = Buffer.concat(fields);
  return Buffer.concat([
    uint64(OPTION_REPLY_MAGIC),
    ...[option, type, data.length].map(uint32),
    data,
  ]);
}

function uint16(value: number): Buffer {
  return uint32(value).subarray(2);
}

function uint32(value: number): Buffer {
  return uint64(BigInt(value)).subarray(4);
}

function uint64(value: bigint): Buffer {
  const field = Buffer.alloc(8);
  field.writeBigUInt64BE(value);
  return field;
}
