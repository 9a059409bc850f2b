import type { ObjectReader } from '../../odb/object-reader.js';
import type { Oid } from '../../hash/hash.js';
import type { Pacer } from '../../runtime/pacer.js';
import { blobSize, readBlob, readSmallBlob } from '../blob-content.js';
import { diffLines, type Edit } from '../lines/diff-lines.js';
import { LineTable, withoutCommonTail, type Lines } from '../lines/line-table.js';
import { splitLines, type WhitespaceMode } from '../lines/whitespace.js';
import { guessLines } from './guess-lines.js';
import { Scratch } from '../../runtime/scratch.js';
import { checkComparableSize, WorkMeter } from '../lines/work-limits.js';
import { remembered } from '../remembered.js';

const EDIT_BYTES = 70;
/** A version is needed twice, as the older and as the newer side, with the other branches' work in between. */
const KEPT_VERSIONS = 8;
const LARGEST_WORKING_SET_BYTES = 32 * 1024 * 1024;

/** Compares many versions of one file. They share a line table, so that only their new lines cost anything. */
export class VersionEdits {
  #table = new LineTable();
  readonly #recent = new Map<Oid, { lines: Lines; storage: Scratch }>();
  readonly #freeStorage: Scratch[] = [];
  readonly #working = new Scratch();

  constructor(
    private readonly objects: ObjectReader,
    private readonly whitespace: WhitespaceMode,
    private readonly pacer: Pacer,
  ) {}

  lineCount(oid: Oid): Promise<number> {
    return remembered(this.objects, `stored line count ${oid}`, async () => (await this.#lines(oid)).ids.length);
  }

  between(older: Oid, newer: Oid): Promise<readonly Edit[]> {
    const compare = async (): Promise<Edit[]> => {
      this.#makeRoom();
      const after = await this.#lines(newer);
      const before = await this.#lines(older, after);
      return this.pacer.run(diffLines(...withoutCommonTail(before, after), new WorkMeter(this.#working.reset())));
    };
    return remembered(
      this.objects,
      `edits ${older} ${newer} ${this.whitespace}`,
      compare,
      (edits) => EDIT_BYTES * edits.length,
    );
  }

  /** By each wanted line that the newer version changed, the older line that it resembles. */
  async guess(older: Oid, newer: Oid, isWanted: (line: number) => boolean): Promise<Map<number, number>> {
    const edits = await this.between(older, newer);
    this.#makeRoom();
    return this.pacer.run(guessLines(await this.#lines(older), await this.#lines(newer), edits, isWanted));
  }

  async #lines(oid: Oid, similar = [...this.#recent.values()].at(-1)?.lines): Promise<Lines> {
    let version = this.#recent.get(oid);
    if (!version) {
      const storage = this.#freeStorage.pop()?.reset() ?? new Scratch();
      const small = readSmallBlob(this.objects, oid, true);
      if (!small) checkComparableSize(blobSize(this.objects, oid));
      const content = small ? storage.copy(small) : await readBlob(this.objects, oid, this.pacer);
      const lines = await this.pacer.run(splitLines(this.#table, content, this.whitespace, similar, storage));
      version = { lines, storage };
    }
    this.#recent.delete(oid);
    this.#recent.set(oid, version);
    return version.lines;
  }

  #makeRoom(): void {
    if (this.#table.byteLength > LARGEST_WORKING_SET_BYTES) {
      this.#table = new LineTable();
      this.#recent.clear();
    }
    for (const [oid, { lines, storage }] of this.#recent) {
      if (this.#recent.size <= Math.min(KEPT_VERSIONS, 1 + LARGEST_WORKING_SET_BYTES / lines.content.length)) break;
      this.#recent.delete(oid);
      this.#freeStorage.push(storage);
    }
  }
}
