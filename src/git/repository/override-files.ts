import type { Overrides } from '../odb/object-reader.js';
import type { RefStore } from '../refs/ref-store.js';
import { linesOf, trim, type ByteString } from '../text/bytes.js';
import { corruptFile } from '../runtime/errors.js';
import type { FilePath } from '../files/file-path.js';
import { TrackedFile } from '../files/file-stamp.js';
import { parseOid, type HashAlgorithm, type Oid } from '../hash/hash.js';
import { prefixRange } from '../text/name-range.js';
import { runNow } from '../runtime/pacer.js';

export const REPLACE_PREFIX = 'refs/replace/';

type Grafts = Overrides['grafts'];
type Replacements = Overrides['replacements'];

const NO_REPLACEMENTS: Replacements = new Map();

/** Reads `shallow`, `info/grafts` and `refs/replace/`. Each map stays the same object while its content does. */
export class OverrideFiles {
  readonly #shallow: TrackedFile<Grafts>;
  readonly #grafts: TrackedFile<Grafts>;
  #merged: { shallow: Grafts; grafts: Grafts; all: Grafts } | undefined;
  #replaced: { version: string | undefined; replacements: Replacements } | undefined;

  constructor(
    commonFolder: FilePath,
    private readonly hash: HashAlgorithm,
    private readonly store: RefStore,
  ) {
    const shallowPath = commonFolder.child('shallow');
    this.#shallow = new TrackedFile(shallowPath, (text = '') => parseShallow(text, hash, shallowPath.label));
    this.#grafts = new TrackedFile(commonFolder.child('info/grafts'), (text = '') => parseGrafts(text, hash));
  }

  get isShallow(): boolean {
    return this.#shallow.read().size > 0;
  }

  read(useReplaceRefs: boolean): Overrides {
    const [shallow, grafts] = [this.#shallow.read(), this.#grafts.read()];
    if (this.#merged?.shallow !== shallow || this.#merged.grafts !== grafts) {
      this.#merged = { shallow, grafts, all: new Map([...grafts, ...shallow]) };
    }
    return { grafts: this.#merged.all, replacements: useReplaceRefs ? this.#readReplacements() : NO_REPLACEMENTS };
  }

  #readReplacements(): Replacements {
    const range = prefixRange(REPLACE_PREFIX);
    const version = runNow(this.store.version(range));
    const known = this.#replaced?.replacements ?? NO_REPLACEMENTS;
    if (version !== undefined && version === this.#replaced?.version) return known;
    const found = new Map<Oid, Oid>();
    for (const { name, oid } of this.store.scan(range, false)) {
      const original = parseOid(this.hash, name.slice(name.lastIndexOf('/') + 1));
      if (original && oid) found.set(original, oid);
    }
    const isSame = found.size === known.size && [...found].every(([original, oid]) => known.get(original) === oid);
    this.#replaced = { version, replacements: isSame ? known : found };
    return this.#replaced.replacements;
  }
}

function parseShallow(text: ByteString, hash: HashAlgorithm, file: string): Grafts {
  return new Map(
    linesOf(text).map((line) => {
      const oid = parseOid(hash, trim(line));
      if (!oid) throw corruptFile(file, 'BAD_SHALLOW', 'it has a line that is not an object name');
      return [oid, []];
    }),
  );
}

/** Each line is a commit and its parents. Like Git, this passes over lines that it cannot read, and later duplicates. */
function parseGrafts(text: ByteString, hash: HashAlgorithm): Grafts {
  const grafts = new Map<Oid, Oid[]>();
  for (const line of linesOf(text)) {
    const [commit, ...parents] = trim(line)
      .split(/[ \t]/)
      .map((word) => parseOid(hash, word));
    if (commit && !grafts.has(commit) && parents.every((parent) => parent !== undefined)) grafts.set(commit, parents);
  }
  return grafts;
}
