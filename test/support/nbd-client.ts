import { connect } from 'node:net';
import { onTestFinished } from 'vitest';

// Written from the protocol's specification, and sharing no constant with the server.
export const [READ, WRITE, DISC, FLUSH, TRIM, ZEROES] = [0, 1, 2, 3, 4, 6];
export const [FUA, NO_HOLE] = [1, 2];
export const [EXPORT_NAME, ABORT, LIST, INFO, GO] = [1, 2, 3, 6, 7];

export function uint(bytes: number, value: number | bigint) {
  return Buffer.from(value.toString(16).padStart(2 * bytes, '0'), 'hex');
}

export function exportQuery(name: string, ...wanted: number[]) {
  const counted = [wanted.length, ...wanted].map((value) => uint(2, value));
  return Buffer.concat([uint(4, name.length), Buffer.from(name), ...counted]);
}

/** Takes from its socket only what is asked for, so a test can leave replies unread. */
export class NbdClient {
  readonly socket;
  readonly #chunks;
  #rest = Buffer.alloc(0);
  #readLengths = new Map();
  #cookie = 0xfedcba98_00000000n;

  constructor(path: string) {
    this.socket = connect({ path }).on('error', () => {});
    this.#chunks = this.socket[Symbol.asyncIterator]();
    onTestFinished(() => void this.socket.destroy());
  }

  async take(bytes: number) {
    const parts = [this.#rest];
    for (let held = this.#rest.length; held < bytes; held += parts.at(-1).length) {
      const { value } = await this.#chunks.next().catch(() => ({}));
      if (!value) throw new Error('hung up');
      parts.push(value);
    }
    const all = parts.length > 1 ? Buffer.concat(parts) : parts[0];
    this.#rest = all.subarray(bytes);
    return all.subarray(0, bytes);
  }

  async greet(flags = 3) {
    const greeting = await this.take(18);
    if (greeting.toString('latin1') !== 'NBDMAGICIHAVEOPT\0\x03') throw new Error('bad greeting');
    this.socket.write(uint(4, flags));
    return this;
  }

  sendOption(option: number, data = Buffer.alloc(0)) {
    this.socket.write(
      Buffer.concat([Buffer.from('IHAVEOPT'), uint(4, option), uint(4, data.length), data]),
    );
  }

  /** Every reply up to the final one, as its type and its data in hexadecimal. */
  async option(option: number, data?: Buffer) {
    this.sendOption(option, data);
    const replies = [];
    do {
      const header = await this.take(20);
      const opening = Buffer.concat([uint(8, 0x3e889045565a9), uint(4, option)]);
      if (!header.subarray(0, 12).equals(opening)) throw new Error('bad option reply');
      const body = await this.take(header.readUInt32BE(16));
      replies.push([header.readUInt32BE(12), body.toString('hex')]);
    } while ([2, 3].includes(replies.at(-1)[0]));
    return replies;
  }

  async go() {
    await this.greet();
    await this.option(GO, exportQuery(''));
    return this;
  }

  /** A request's bytes. `body` is a write's data, and otherwise a length. */
  encode(command: number, offset: number | bigint = 0, body: Buffer | number = 0, flags = 0) {
    const [length, data] = typeof body === 'number' ? [body, []] : [body.length, [body]];
    const cookie = this.#cookie++;
    this.#readLengths.set(cookie, command === READ ? length : 0);
    const header = [uint(4, 0x25609513), uint(2, flags), uint(2, command), uint(8, cookie)];
    return { cookie, bytes: Buffer.concat([...header, uint(8, offset), uint(4, length), ...data]) };
  }

  async reply() {
    const header = await this.take(16);
    const [errno, cookie] = [header.readUInt32BE(4), header.readBigUInt64BE(8)];
    const length = this.#readLengths.get(cookie);
    if (header.readUInt32BE() !== 0x67446698 || length === undefined) throw new Error('bad reply');
    this.#readLengths.delete(cookie);
    return { errno, cookie, data: await this.take(errno === 0 ? length : 0) };
  }

  call(...request: Parameters<NbdClient['encode']>) {
    this.socket.write(this.encode(...request).bytes);
    return this.reply();
  }

  async errno(...request: Parameters<NbdClient['encode']>) {
    return (await this.call(...request)).errno;
  }
}
