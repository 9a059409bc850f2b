import { describeCommit } from '../graph/describe.js';
import { readMailmap } from '../mailmap/read-mailmap.js';
import type { Commit } from '../objects/commit.js';
import { parseDateStyle } from '../objects/dates/date-style.js';
import type { Identity } from '../objects/identity.js';
import { splitMessage } from '../objects/message.js';
import { TrailerSyntax } from '../objects/trailers.js';
import { abbreviate } from '../odb/abbreviate.js';
import { sanitizeSubject } from '../ref-filter/atoms/message-atoms.js';
import { parseTrailerFormat } from '../ref-filter/atoms/trailer-format.js';
import { storedPeel, unlessBroken } from '../ref-filter/peel.js';
import { ORDINARY_REFS } from '../refs/refs.js';
import { GitError, valueOrFailure } from '../runtime/errors.js';
import type { Pacer } from '../runtime/pacer.js';
import { encodeUtf8, type ByteString } from '../text/bytes.js';
import { decodeText } from '../text/encodings/charset.js';
import type { RepositoryView } from '../view/repository-view.js';

const PLACEHOLDER =
  /(\n*)%([-+ ]?)(x[\dA-Fa-f]{2}|[ac][nNeElLdDrtiIsh]|\((?:describe|trailers)(?::[^)]*)?\)|C(?:\([^)]*\)|red|green|blue|reset)|[%nHhTtPpsfbBedD])/g;
const DATE_STYLES: Readonly<Record<string, string>> = {
  d: 'default',
  D: 'rfc',
  r: 'relative',
  t: 'unix',
  i: 'iso',
  I: 'iso-strict',
  s: 'short',
  h: 'human',
};

/** The placeholders of `git log --format` for `export-subst`. As in Git, one that is unknown stays as it is. */
export class CommitFormatter {
  readonly #values = new Map<string, ByteString | undefined>();
  #hasDescribed = false;

  constructor(
    private readonly view: RepositoryView,
    private readonly commit: Commit,
    private readonly pacer: Pacer,
  ) {}

  /** Stops early once the text is longer than `room`. */
  async format(template: ByteString, room: number): Promise<ByteString> {
    let [output, copied] = ['', 0];
    for (const { 0: whole, 1: before = '', 2: sign, 3: name = '', index } of template.matchAll(PLACEHOLDER)) {
      const value = await this.#valueOf(name);
      output += template.slice(copied, index) + (value === undefined ? whole : before);
      copied = index + whole.length;
      if (value) output += (sign === '+' ? '\n' : sign === ' ' ? ' ' : '') + value;
      else if (value === '' && sign === '-') output = output.replace(/\n+$/, '');
      if (output.length > room) break;
      if (this.pacer.isDue()) await this.pacer.pause();
    }
    return output + template.slice(copied);
  }

  async #valueOf(name: string): Promise<ByteString | undefined> {
    if (name.startsWith('(describe')) return this.#describe(name.slice('(describe:'.length, -1));
    if (name.startsWith('(trailers'))
      return this.#trailers(name.includes(':') ? name.slice('(trailers:'.length, -1) : undefined);
    if (name.startsWith('C')) return '';
    if (!this.#values.has(name)) this.#values.set(name, await this.#compute(name));
    return this.#values.get(name);
  }

  async #compute(name: string): Promise<ByteString | undefined> {
    const { view, commit } = this;
    if (name.startsWith('x')) return String.fromCharCode(parseInt(name.slice(1), 16));
    if (name.length === 2)
      return this.#ofPerson(name.startsWith('a') ? commit.author : commit.committer, name.slice(1));
    if (name === 'D') return (await this.#decorations()).join(', ');
    if (name === 'd') return (await this.#valueOf('D'))?.replace(/.+/s, ' ($&)');
    const short = (oid: string): string => abbreviate(view.odb, view.config, oid);
    const message = encodeUtf8(commit.decodedMessage);
    const values: Readonly<Record<string, () => ByteString>> = {
      '%': () => '%',
      n: () => '\n',
      H: () => commit.oid,
      h: () => short(commit.oid),
      T: () => commit.tree,
      t: () => short(commit.tree),
      P: () => commit.parents.join(' '),
      p: () => commit.parents.map(short).join(' '),
      s: () => splitMessage(message).subject,
      f: () => sanitizeSubject(message.trimStart().replace(/\n.*/s, '')),
      b: () => splitMessage(message).body,
      B: () => message,
      e: () => commit.encoding ?? '',
    };
    return values[name]?.();
  }

  async #ofPerson(recorded: Identity | undefined, part: string): Promise<ByteString> {
    if (!recorded) return '';
    const { time, timezone } = recorded;
    const style = parseDateStyle(DATE_STYLES[part] ?? '');
    if (style) return time === undefined ? '' : style.write(time, Number(timezone), Math.floor(Date.now() / 1000));
    const inUtf8 = (text: ByteString): ByteString => encodeUtf8(decodeText(text, this.commit.encoding));
    const own = { ...recorded, name: inUtf8(recorded.name), email: inUtf8(recorded.email) };
    const { name, email } = /[NEL]/.test(part) ? (await readMailmap(this.view, this.pacer)).apply(own) : own;
    return /n/i.test(part) ? name : /e/i.test(part) ? email : email.replace(/@.*/s, '');
  }

  /** The refs that lead to the commit: HEAD, and then the last name first. */
  async #decorations(): Promise<ByteString[]> {
    const { view, commit, pacer } = this;
    const head = view.refs.resolve('HEAD');
    const names: ByteString[] = [];
    let headName = head?.oid === commit.oid ? 'HEAD' : undefined;
    for (const ref of view.refs.scan(ORDINARY_REFS, true)) {
      if (pacer.isDue()) await pacer.pause();
      const target = storedPeel(view, ref) ?? unlessBroken(valueOrFailure(() => view.objects.peel(ref.oid).oid));
      if (target !== commit.oid) continue;
      const shown = ref.name.replace(/^refs\/(?:heads|remotes)\//, '').replace(/^refs\/tags\//, 'tag: ');
      if (headName && ref.name === head?.target && ref.name.startsWith('refs/heads/')) headName = `HEAD -> ${shown}`;
      else names.push(shown);
    }
    return headName ? [headName, ...names] : names;
  }

  #trailers(options: ByteString | undefined): ByteString | undefined {
    const format = valueOrFailure(() => parseTrailerFormat(options));
    const message = encodeUtf8(this.commit.decodedMessage);
    return format instanceof GitError
      ? undefined
      : format(TrailerSyntax.of(this.view.config), message, 16 * message.length + 1024);
  }

  /** It can be a long walk, so Git does it once for an archive. */
  async #describe(text: string): Promise<ByteString | undefined> {
    if (this.#hasDescribed) return undefined;
    this.#hasDescribed = true;
    const options = {
      tags: false,
      abbrev: undefined as number | undefined,
      match: [] as string[],
      exclude: [] as string[],
    };
    for (const option of text.split(',').filter(Boolean)) {
      const [, name, value] = /^(\w*)(?:=(.*))?$/s.exec(option) ?? [];
      if (name === 'tags') options.tags = !/^(?:false|no|off|0)$/i.test(value ?? '');
      else if (name === 'abbrev' && value && /^\d+$/.test(value)) options.abbrev = Number(value);
      else if ((name === 'match' || name === 'exclude') && value) options[name].push(value);
      else return undefined;
    }
    return (await describeCommit(this.view, this.commit.oid, options, this.pacer)) ?? '';
  }
}
