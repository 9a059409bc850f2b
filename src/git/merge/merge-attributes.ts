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
const MOST_BYTES = 16 * 1024 * 1024;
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
  readonly #macros = new Map<string, Assignments>([['binary', [['merge', false]]]]);
  #weakest = NO_RULES;
  #strongest = NO_RULES;
  #bytes = 0;

  private constructor(
    private readonly view: RepositoryView,
    private readonly tree: Oid | undefined,
  ) {}

  static async open(view: RepositoryView, pacer: Pacer): Promise<MergeAttributes> {
    const source = view.config.string('attr.tree');
    const revision = source ? await resolveRevision(view, decodeUtf8(source), pacer) : undefined;
    const peeled = revision && (await resolveRevision(view, `${revision.oid}^{tree}`, pacer));
    const attributes = new MergeAttributes(view, peeled?.oid);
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
        rule.matches ??= compileWildmatch(pattern.replace(/^\//, ''), { ignoreCase });
        const start = pattern.includes('/') ? prefix.length : path.lastIndexOf('/') + 1;
        if (rule.matches(path.slice(start))) this.#assign(values, rule.assignments);
        yield;
      }
    }
    return values;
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
    return objects.read(entry.oid).content.toString('latin1');
  }

  *#parse(prefix: ByteString, text: ByteString = ''): Steps<RuleFile> {
    checkSize((this.#bytes += text.length));
    const rules: Rule[] = [];
    for (const line of linesOf(text)) {
      const [, first = '#', rest = ''] = (line.length < LONGEST_LINE && LINE.exec(line)) || [];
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

function checkSize(bytes: number): void {
  if (bytes > MOST_BYTES) throw limitExceeded(`The attribute files have more than ${MOST_BYTES} bytes.`);
}

/** Undefined if one of them is malformed, for which Git skips the whole line. */
function parseAssignments(text: ByteString): Assignments | undefined {
  const assignments: [string, AttributeValue][] = [];
  for (const word of text.split(/[ \t\r]+/).filter(Boolean)) {
    const [, sign, name, value] = ASSIGNMENT.exec(word) ?? [];
    if (name === undefined) return undefined;
    assignments.push([name, sign === '!' ? undefined : sign === '-' ? false : (value ?? true)]);
  }
  return assignments.reverse();
}
