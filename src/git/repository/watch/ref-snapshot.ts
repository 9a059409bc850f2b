import type { Refs } from '../../refs/refs.js';
import type { ByteString } from '../../text/bytes.js';
import type { Oid } from '../../hash/hash.js';
import type { NameRange } from '../../text/name-range.js';
import type { Steps } from '../../runtime/pacer.js';

const REFS_A_CHUNK = 4096;

export interface RefChange {
  readonly name: ByteString;
  readonly oldOid: Oid | undefined;
  readonly newOid: Oid | undefined;
}

interface Chunk {
  readonly range: NameRange;
  /** From before the refs were read. */
  readonly version: string | undefined;
  /** `name SP oid` lines: one string takes a third of the memory that a map would. */
  readonly lines: string;
  /** These can change without any change in the range. */
  readonly symbolic: readonly { readonly name: ByteString; readonly oid: Oid }[];
}

/** The values of the refs in a range, in chunks, so that one changed ref does not have a million read again. */
export class RefSnapshot {
  #chunks: readonly Chunk[];

  constructor(range: NameRange) {
    this.#chunks = [{ range, version: undefined, lines: '', symbolic: [] }];
  }

  /** Reads what may have changed, and adds the differences to `changes`. If it fails, the snapshot stays as it was. */
  *update(refs: Refs, changes: RefChange[] | undefined): Steps<void> {
    const chunks: Chunk[] = [];
    for (const old of this.#chunks) {
      const version = yield* refs.version(old.range);
      const isCurrent =
        version !== undefined &&
        version === old.version &&
        old.symbolic.every(({ name, oid }) => refs.resolve(name)?.oid === oid);
      const fresh = isCurrent ? [old] : yield* readChunks(refs, old.range, version);
      if (changes && !isCurrent) yield* compare(old.lines, fresh.map(({ lines }) => lines).join(''), changes);
      chunks.push(...fresh);
      yield;
    }
    this.#chunks = chunks;
  }
}

function* readChunks(refs: Refs, range: NameRange, version: string | undefined): Steps<Chunk[]> {
  const chunks: Chunk[] = [];
  let [from, lines, symbolic]: [ByteString, string[], Chunk['symbolic'][number][]] = [range.from, [], []];
  for (const { name, oid, target } of refs.scan(range)) {
    if (lines.length === REFS_A_CHUNK) {
      chunks.push({ range: { from, to: name }, version: undefined, lines: lines.join(''), symbolic });
      [from, lines, symbolic] = [name, [], []];
    }
    lines.push(`${name} ${oid}\n`);
    if (target !== undefined) symbolic.push({ name, oid });
    if (lines.length % 32 === 0) yield;
  }
  chunks.push({
    range: { from, to: range.to },
    version: chunks.length === 0 ? version : undefined,
    lines: lines.join(''),
    symbolic,
  });
  if (chunks.length === 1 || version === undefined) return chunks;

  // Versions taken after the reading speak for it only if the whole range has stayed as it was.
  const versioned: Chunk[] = [];
  for (const chunk of chunks) versioned.push({ ...chunk, version: yield* refs.version(chunk.range) });
  return (yield* refs.version(range)) === version ? versioned : chunks;
}

function* compare(before: string, after: string, changes: RefChange[]): Steps<void> {
  if (before === after) return;
  const old = new Map(entriesOf(before));
  for (const [name, newOid] of entriesOf(after)) {
    const oldOid = old.get(name);
    old.delete(name);
    if (oldOid === newOid) continue;
    changes.push({ name, oldOid, newOid });
    yield;
  }
  for (const [name, oldOid] of old) changes.push({ name, oldOid, newOid: undefined });
}

function* entriesOf(lines: string): Generator<[ByteString, Oid]> {
  for (const [, name = '', oid = ''] of lines.matchAll(/([^ ]+) (\w+)\n/g)) yield [name, oid];
}
