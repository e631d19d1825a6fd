import createDebug from 'debug';
import { WearwellError } from '../../../devices/error.js';
import type { DictionaryTable } from '../../catalog/dictionaries.js';
import { type DictionaryFile, MAX_DICTIONARY_ID } from './dictionary-file.js';
import { Dictionary } from './lz4.js';

export const NO_DICTIONARY = 0;

const debug = createDebug('wearwell:store');

/**
 * A store's dictionaries. No value that uses one can be read without it, so each is saved twice
 * before its first use: in the file, and then in the catalog. It is never changed or removed.
 */
export class Dictionaries {
  /** Those that new values may use, since both copies are intact. Oldest first. */
  readonly usableIds: number[] = [];
  readonly #file: DictionaryFile;
  readonly #table: DictionaryTable | undefined;
  readonly #byId: (Dictionary | undefined)[] = [undefined];
  /** Those that lack a copy. */
  #fragileIds: number[] = [];
  /** One whose saving failed. A copy may exist all the same, so its id can go to no other. */
  #unsaved: Dictionary | undefined;

  /** Reads both copies, and writes nothing. A repair may have no `table`. */
  constructor(file: DictionaryFile, table: DictionaryTable | undefined) {
    this.#file = file;
    this.#table = table;
    const [slots, rows] = [file.load(), this.#readableRows()];
    for (let id = 1; id <= MAX_DICTIONARY_ID; id++) {
      if (!slots.has(id) && !rows.has(id)) continue;
      const [slot, row] = [slots.get(id), rows.get(id)];
      const bytes = row ?? slot;
      this.#byId[id] = bytes && new Dictionary(bytes);
      if (bytes) (row && slot?.equals(row) ? this.usableIds : this.#fragileIds).push(id);
    }
  }

  /** Undefined for `NO_DICTIONARY`. Throws `CORRUPT` for one that is lost. */
  get(id: number): Dictionary | undefined {
    const dictionary = this.#byId[id];
    if (dictionary || id === NO_DICTIONARY) return dictionary;
    throw new WearwellError('CORRUPT', `both copies of compression dictionary ${id} are lost`);
  }

  /** Returns its id; or undefined if there are too many, or if it could not be made durable. */
  add(dictionary: Dictionary): number | undefined {
    if (this.#unsaved && this.#append(this.#unsaved) === undefined) return undefined;
    return this.#append(dictionary);
  }

  /** Rewrites the copies that were missing or damaged at opening, where the host allows. */
  mend(): void {
    for (const id of this.#fragileIds) {
      const dictionary = this.#byId[id];
      if (dictionary && this.#save(id, dictionary)) this.usableIds.push(id);
    }
    this.#fragileIds = [];
  }

  /** Reads both copies afresh. A slot without a row is no damage: a crash came between the two. */
  *errors(): Generator<string> {
    const slots = this.#file.load();
    for (const [id, row] of this.#table?.load() ?? []) {
      const slot = slots.get(id);
      if (!row) yield `the row of dictionary ${id} is damaged`;
      if (!slot || row?.equals(slot) === false) {
        yield `the copy of dictionary ${id} in ${this.#file.path} is missing or damaged`;
      }
    }
  }

  #append(dictionary: Dictionary): number | undefined {
    const id = this.#byId.length;
    if (id > MAX_DICTIONARY_ID) return undefined;
    this.#unsaved = this.#save(id, dictionary) ? undefined : dictionary;
    if (this.#unsaved) return undefined;
    this.#byId.push(dictionary);
    this.usableIds.push(id);
    return id;
  }

  #save(id: number, { bytes }: Dictionary): boolean {
    try {
      this.#file.save(id, bytes);
      this.#table?.save(id, bytes);
      return true;
    } catch (error) {
      if (!(error instanceof WearwellError)) throw error;
      debug('could not save dictionary %d: %s', id, error.message);
      return false;
    }
  }

  #readableRows(): Map<number, Buffer | undefined> {
    try {
      if (this.#table) return this.#table.load();
    } catch (error) {
      if (!(error instanceof WearwellError) || error.code !== 'CORRUPT') throw error;
    }
    return new Map();
  }
}
