import { configuredPath } from '../config/config-path.js';
import type { FilePath } from '../files/file-path.js';
import { readTextIfPresent, statIfPresent } from '../files/files.js';
import { hashObject, type Oid } from '../hash/hash.js';
import { isRegularFile, MODE_TREE } from '../objects/tree.js';
import { EntryTable } from '../odb/entry-table.js';
import { NotFetchedError } from '../odb/promised.js';
import { asGitError, limitExceeded } from '../runtime/errors.js';
import { memoizeFor } from '../runtime/memoize.js';
import type { Steps } from '../runtime/pacer.js';
import { toBuffer, type ByteString } from '../text/bytes.js';
import type { RepositoryView } from '../view/repository-view.js';
import { parseRuleFile, type Assignments, type AttributeValue, type RuleFile } from './rule-file.js';

export const ATTRIBUTES_FILE = '.gitattributes';
const LARGEST_FILE = 4 * 1024 * 1024;
const MOST_KEPT_FOLDERS = 1024;
const MOST_KEPT_BYTES = 32 * 1024 * 1024;
const RULES_PER_STEP = 128;
const BINARY: Assignments = ['text', 'merge', 'diff'].map((name) => [name, false]);

export type AttributeValues = ReadonlyMap<string, AttributeValue>;

/** A rule file, with the length of its folder's path and slash. */
type PlacedFile = readonly [file: RuleFile, start: number];

interface Folder {
  readonly tree: Oid | undefined;
  /** Of this folder and those around it, strongest first. */
  readonly files: readonly PlacedFile[];
}

/** A file outside the trees. Its oid only names its content. */
type OuterFile = { readonly oid: Oid; readonly text: ByteString } | undefined;

const outerFilesOf = memoizeFor<RepositoryView, { readAt: number; files: OuterFile[] }>(() => ({
  readAt: -1,
  files: [],
}));

/** `git check-attr --source`: `info/attributes`, then the tree's own files, deepest first, then `core.attributesFile`. */
export class Attributes {
  readonly #folders = new Map<ByteString, Folder>();
  readonly #macros = new Map<string, Assignments>([['binary', BINARY]]);
  #strongest: readonly PlacedFile[] = [];
  #root: Folder | undefined;
  #keptBytes = 0;

  constructor(
    private readonly view: RepositoryView,
    readonly tree: Oid,
    /** Git skips a byte-order mark in a checked-out file, but for an archive takes it as part of the first pattern. */
    private readonly skipsMark = true,
  ) {}

  /** Differs once anything outside the tree does. */
  get version(): string {
    const { config } = this.view;
    const drivers = config.subsections('diff').map((name) => `${name} ${config.string(`diff.${name}.binary`) ?? ''}`);
    return [...this.#outerFiles().map((file) => file?.oid), ...drivers].join();
  }

  /** Those that a rule has made unspecified are there too, as undefined. */
  *of(path: ByteString, isFolder = false): Steps<AttributeValues> {
    const nameStart = path.lastIndexOf('/') + 1;
    const prefix = path.slice(0, nameStart);
    const { files } = this.#folders.get(prefix) ?? (yield* this.#open(prefix));
    const name = path.slice(nameStart);
    const values = new Map<string, AttributeValue>();
    let steps = 0;
    for (const [{ rules }, start] of [...this.#strongest, ...files]) {
      for (const { isForFolders, isAnchored, assignments, matches } of rules) {
        if ((isFolder || !isForFolders) && matches(isAnchored ? path.slice(start) : name))
          this.#assign(values, assignments);
        if (++steps % RULES_PER_STEP === 0) yield;
      }
    }
    return values;
  }

  /** What the `diff` attribute says. Where it says nothing, or its file cannot be read, the content decides. */
  *declaresBinary(path: ByteString): Steps<boolean | undefined> {
    try {
      const driver = (yield* this.of(path)).get('diff');
      if (typeof driver === 'boolean') return !driver;
      const isAuto = driver === undefined || this.view.config.string(`diff.${driver}.binary`) === 'auto';
      return isAuto ? undefined : this.view.config.boolean(`diff.${driver}.binary`);
    } catch (error) {
      if (asGitError(error) instanceof NotFetchedError) throw error;
      return undefined;
    }
  }

  #assign(values: Map<string, AttributeValue>, assignments: Assignments): void {
    const waiting = assignments.toReversed();
    for (let next; (next = waiting.pop());) {
      const [name, value] = next;
      if (values.has(name)) continue;
      values.set(name, value);
      if (value === true) waiting.push(...(this.#macros.get(name) ?? []).toReversed());
    }
  }

  *#open(prefix: ByteString): Steps<Folder> {
    if (this.#folders.size > MOST_KEPT_FOLDERS || this.#keptBytes > MOST_KEPT_BYTES) {
      this.#folders.clear();
      this.#keptBytes = 0;
    }
    let folder = (this.#root ??= yield* this.#openRoot());
    this.#folders.set('', folder);
    for (let start = 0, end; (end = prefix.indexOf('/', start) + 1) > 0; start = end) {
      let inner = this.#folders.get(prefix.slice(0, end));
      if (!inner) {
        const entry =
          folder.tree && (yield* EntryTable.read(this.view.objects, folder.tree)).find(prefix.slice(start, end));
        inner = yield* this.#withOwnFile(entry && entry.mode === MODE_TREE ? entry.oid : undefined, end, folder.files);
        this.#folders.set(prefix.slice(0, end), inner);
      }
      folder = inner;
    }
    return folder;
  }

  *#openRoot(): Steps<Folder> {
    const outer: PlacedFile[][] = [];
    for (const file of this.#outerFiles()) outer.push(file ? [[yield* this.#parse(file.oid, () => file.text), 0]] : []);
    const [weakest = [], strongest = []] = outer;
    const root = yield* this.#withOwnFile(this.tree, 0, weakest);
    // Only these files can define macros, and the strongest definition holds.
    for (const [{ macros }] of [...strongest, ...root.files].reverse())
      for (const [name, assignments] of macros) this.#macros.set(name, assignments);
    this.#strongest = strongest;
    return root;
  }

  *#withOwnFile(tree: Oid | undefined, start: number, around: readonly PlacedFile[]): Steps<Folder> {
    const { objects } = this.view;
    const entry = tree === undefined ? undefined : (yield* EntryTable.read(objects, tree)).find(ATTRIBUTES_FILE);
    if (!entry || !isRegularFile(entry.mode)) return { tree, files: around };
    const file = yield* this.#parse(`${entry.oid} ${String(this.skipsMark)}`, () => {
      checkSize(objects.header(entry.oid).size);
      // In a blob, a NUL ends the text.
      return (this.skipsMark ? '' : '\n') + objects.read(entry.oid).content.toString('latin1').replace(/\0.*/s, '');
    });
    this.#keptBytes += file.byteLength;
    return { tree, files: [[file, start], ...around] };
  }

  *#parse(name: string, read: () => ByteString): Steps<RuleFile> {
    const { config, objects } = this.view;
    const ignoreCase = config.boolean('core.ignorecase') ?? false;
    const key = `attribute rules ${name} ${String(ignoreCase)}`;
    const known = objects.derived.get(key) as RuleFile | undefined;
    if (known) return known;
    const file = yield* parseRuleFile(read(), ignoreCase);
    objects.derived.set(key, file, file.byteLength);
    return file;
  }

  /** The weakest and the strongest, read once a refresh. */
  #outerFiles(): OuterFile[] {
    const { config, hash, layout, refreshCount } = this.view;
    const known = outerFilesOf(this.view);
    if (known.readAt === refreshCount) return known.files;
    const read = (path: FilePath | undefined): OuterFile => {
      const size = (path && statIfPresent(path)?.size) ?? 0;
      checkSize(size);
      const text = path && size > 0 ? readTextIfPresent(path) : undefined;
      return text === undefined ? undefined : { oid: hashObject(hash, 'blob', toBuffer(text)), text };
    };
    const setting = config.string('core.attributesfile');
    const configured = setting ? configuredPath(setting, layout.workTree ?? layout.gitFolder) : undefined;
    known.files = [read(configured), read(layout.commonFolder.child('info/attributes'))];
    known.readAt = refreshCount;
    return known.files;
  }
}

/** As `git check-attr` prints them: by the given names, or else all in the order of theirs. */
export function showAttributes(
  values: AttributeValues,
  names: readonly string[] = [...values.keys()].sort(),
): { name: string; value: ByteString }[] {
  return [...new Set(names)].flatMap((name) => {
    const value = values.get(name);
    return value === undefined ? [] : { name, value: value === true ? 'set' : value === false ? 'unset' : value };
  });
}

function checkSize(bytes: number): void {
  if (bytes > LARGEST_FILE) throw limitExceeded(`An attributes file has more than ${LARGEST_FILE} bytes.`);
}
