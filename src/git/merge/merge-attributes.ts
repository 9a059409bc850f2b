import { configuredPath } from '../config/config-path.js';
import { blobSize, isRegularFile } from '../diff/blob-content.js';
import type { FileLocation } from '../files/file-path.js';
import { lstatIfPresent, readTextIfPresent } from '../files/files.js';
import type { Oid } from '../hash/hash.js';
import { resolveRevision } from '../revisions/resolve-revision.js';
import { limitExceeded } from '../runtime/errors.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { decodeUtf8, linesOf, type ByteString } from '../text/bytes.js';
import { unquoteC } from '../text/c-quote.js';
import { compileWildmatch } from '../text/wildmatch.js';
import type { RepositoryView } from '../view/repository-view.js';
import { MODE_TREE, type TreeEntry } from '../objects/tree.js';

const FILE_NAME = '.gitattributes';
const MACRO_PREFIX = '[attr]';
const RESERVED_PREFIX = 'builtin_';
const MOST_BYTES = 4 * 1024 * 1024;
/** A compiled pattern takes far more memory than its text. */
const MOST_KEPT_MATCHERS = 2000;
/** Git skips a line of this length. */
const LONGEST_LINE = 2048;
const LINE = /^[ \t\r]*("(?:[^"\\]|\\.)*"|[^ \t\r]+)(.*)$/s;
const ASSIGNMENT = /^([-!]?)([\w.][-\w.]*)(?:=(.*))?$/s;

/** True is "set", false "unset", and undefined "unspecified". */
export type AttributeValue = ByteString | boolean | undefined;
type Assignments = readonly (readonly [name: string, value: AttributeValue])[];

interface Rule {
  readonly pattern: ByteString;
  readonly assignments: Assignments;
  matches?: (path: ByteString) => boolean;
}

/** Rules and their assignments are kept last first, which is the order of precedence. */
interface RuleFile {
  readonly prefix: ByteString;
  readonly rules: readonly Rule[];
}

const NO_RULES: RuleFile = { prefix: '', rules: [] };

/**
 * The attributes that `git merge-tree` sees: `info/attributes`, then the `.gitattributes` files of `attr.tree` or else
 * of the working tree, then `core.attributesFile`. Those in the trees that are merged do not count.
 */
export class MergeAttributes {
  readonly #folders = new Map<ByteString, RuleFile>();
  readonly #macros = new Map<string, Assignments>([
    [
      'binary',
      [
        ['diff', false],
        ['merge', false],
      ],
    ],
  ]);
  #weakest = NO_RULES;
  #strongest = NO_RULES;
  #bytes = 0;
  #compiled = 0;

  private constructor(
    private readonly view: RepositoryView,
    private readonly tree: Oid | undefined,
  ) {}

  static async open(view: RepositoryView, pacer: Pacer): Promise<MergeAttributes> {
    const source = view.config.string('attr.tree');
    const revision = source ? await resolveRevision(view, decodeUtf8(source), pacer) : undefined;
    const peeled = revision && (await resolveRevision(view, `${revision.oid}^{tree}`, pacer));
    const attributes = new MergeAttributes(view, revision && (peeled?.oid ?? view.hash.emptyTree));
    await pacer.run(attributes.#readTopFiles());
    return attributes;
  }

  *of(path: ByteString): Steps<Map<string, AttributeValue>> {
    const files = [this.#weakest];
    for (let end = 0; ;) {
      files.push(yield* this.#fileIn(path.slice(0, end)));
      if ((end = path.indexOf('/', end) + 1) === 0) break;
    }
    const ignoreCase = this.view.config.boolean('core.ignorecase') ?? false;
    const values = new Map<string, AttributeValue>();
    for (const { prefix, rules } of [...files, this.#strongest].reverse()) {
      for (const rule of rules) {
        const { pattern } = rule;
        const matches = rule.matches ?? compileWildmatch(pattern.replace(/^\//, ''), { ignoreCase });
        if (!rule.matches && this.#compiled++ < MOST_KEPT_MATCHERS) rule.matches = matches;
        const start = pattern.includes('/') ? prefix.length : path.lastIndexOf('/') + 1;
        if (matches(path.slice(start))) this.#assign(values, rule.assignments);
        yield;
      }
    }
    return values;
  }

  /** What the `diff` attribute says. It bears on renames: the CR of a CRLF counts only in a binary file. */
  *declaresBinary(path: ByteString): Steps<boolean | undefined> {
    const driver = (yield* this.of(path)).get('diff');
    if (typeof driver === 'boolean') return !driver;
    return driver === undefined ? undefined : this.view.config.boolean(`diff.${driver}.binary`);
  }

  /** With `merge.renormalize`, the top file of the merged trees stands in for one that the working tree lacks. */
  mayComeFrom(trees: readonly Oid[]): boolean {
    const { config, isBare, objects } = this.view;
    if (!config.boolean('merge.renormalize') || isBare || this.tree !== undefined) return false;
    return this.#folders.get('') === NO_RULES && trees.some((tree) => objects.tree(tree).find(FILE_NAME));
  }

  /** From the weakest up, since a later macro replaces an earlier one. */
  *#readTopFiles(): Steps<void> {
    const { config, layout } = this.view;
    const setting = config.string('core.attributesfile');
    const configured = setting ? configuredPath(setting, layout.workTree ?? layout.gitFolder) : undefined;
    this.#weakest = yield* this.#parse('', configured && readTextIfPresent(configured));
    yield* this.#fileIn('');
    this.#strongest = yield* this.#parse('', readTextIfPresent(layout.commonFolder.child('info/attributes')));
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

  *#fileIn(prefix: ByteString): Steps<RuleFile> {
    let file = this.#folders.get(prefix);
    if (!file) this.#folders.set(prefix, (file = yield* this.#parse(prefix, this.#readTracked(prefix + FILE_NAME))));
    return file;
  }

  #readTracked(path: ByteString): ByteString | undefined {
    const { objects, layout, isBare } = this.view;
    const names = path.split('/');
    if (this.tree === undefined) {
      // A tree can hold any name, and must not lead out of the working tree.
      const location: FileLocation | undefined =
        isBare || names.includes('..') ? undefined : layout.workTree?.childBytes(path);
      return location && lstatIfPresent(location)?.isFile() ? readTextIfPresent(location) : undefined;
    }
    let entry: Pick<TreeEntry, 'mode' | 'oid'> | undefined = { mode: MODE_TREE, oid: this.tree };
    for (const name of names) entry = entry?.mode === MODE_TREE ? objects.tree(entry.oid).find(name) : undefined;
    if (!entry || !isRegularFile(entry.mode)) return undefined;
    checkSize(blobSize(objects, entry.oid));
    // In a blob, a NUL ends the text, and a byte-order mark is part of the first pattern.
    return `\n${beforeNul(objects.read(entry.oid).content.toString('latin1'))}`;
  }

  *#parse(prefix: ByteString, text: ByteString | undefined): Steps<RuleFile> {
    if (text === undefined) return NO_RULES;
    checkSize((this.#bytes += text.length));
    const rules: Rule[] = [];
    for (const line of linesOf(text)) {
      const [, first = '#', rest = ''] = (line.length < LONGEST_LINE && LINE.exec(beforeNul(line))) || [];
      const pattern = unquoteC(first) ?? first;
      const assignments = first.startsWith('#') || pattern.startsWith('!') ? undefined : parseAssignments(rest);
      if (!assignments) continue;
      if (!pattern.startsWith(MACRO_PREFIX)) rules.push({ pattern, assignments });
      else if (prefix === '') this.#macros.set(pattern.slice(MACRO_PREFIX.length), assignments);
      yield;
    }
    return { prefix, rules: rules.reverse() };
  }
}

function beforeNul(text: ByteString): ByteString {
  return text.split('\0', 1).join('');
}

function checkSize(bytes: number): void {
  if (bytes > MOST_BYTES) throw limitExceeded(`The attribute files have more than ${MOST_BYTES} bytes.`);
}

/** Undefined if one of them is malformed, for which Git skips the whole line. */
function parseAssignments(text: ByteString): Assignments | undefined {
  const assignments: [string, AttributeValue][] = [];
  for (const word of text.split(/[ \t\r]+/).filter(Boolean)) {
    const [, sign, name, value] = ASSIGNMENT.exec(word) ?? [];
    if (name === undefined || name.startsWith(RESERVED_PREFIX)) return undefined;
    assignments.push([name, sign === '!' ? undefined : sign === '-' ? false : (value ?? true)]);
  }
  return assignments.reverse();
}
