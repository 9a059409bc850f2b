import { BINARY_PROBE_BYTES, hasEarlyNul } from '../text/encodings/text-encoding.js';
import { isRegularFile, MODE_SUBMODULE } from '../objects/tree.js';
import type { ObjectReader } from '../odb/object-reader.js';
import type { Pacer } from '../runtime/pacer.js';
import type { RepositoryView } from '../view/repository-view.js';
import { blobEncoding } from './blob-encoding.js';
import { blobSize, countLines, readBlob } from './blob-content.js';
import type { Attributes } from '../attributes/attributes.js';
import { diffLines, type Edit } from './lines/diff-lines.js';
import { diffByHistogram } from './lines/histogram.js';
import { diffByPatience } from './lines/patience.js';
import { splitLines, type WhitespaceMode } from './lines/whitespace.js';
import { LineTable, withoutCommonTail, type Lines } from './lines/line-table.js';
import { checkComparableSize } from './lines/work-limits.js';
import { remembered } from './remembered.js';
import type { FileVersion } from './tree-diff.js';

/** A larger blob is read only as far as it takes to tell whether it is binary. */
const LARGEST_PROBED_WHOLE = 1024 * 1024;

export const DIFF_ALGORITHMS = { MYERS: diffLines, PATIENCE: diffByPatience, HISTOGRAM: diffByHistogram } as const;

/** How two versions are compared. By default, as by Git with no option and no attribute. */
export interface DiffStyle {
  readonly algorithm?: keyof typeof DIFF_ALGORITHMS | undefined;
  readonly whitespace?: WhitespaceMode | undefined;
  readonly attributes?: Attributes | undefined;
}

export interface LineStatistics {
  readonly additions: number;
  readonly deletions: number;
}

export interface LineDiff {
  readonly before: Lines;
  readonly after: Lines;
  readonly edits: readonly Edit[];
}

const NO_LINES: LineStatistics = { additions: 0, deletions: 0 };

/** One side of a comparison. An absent file is empty, and a submodule is the line that Git shows for it. */
class Side {
  #content: Promise<Buffer> | undefined;

  constructor(
    private readonly objects: ObjectReader,
    readonly file: FileVersion | undefined,
    private readonly pacer: Pacer,
    private readonly attributes: Attributes | undefined,
  ) {}

  /** Names the content. */
  get key(): string {
    return this.file?.mode === MODE_SUBMODULE ? `@${this.file.oid}` : (this.file?.oid ?? '');
  }

  get size(): number {
    const source = this.#source;
    return typeof source === 'string' ? blobSize(this.objects, source) : source.length;
  }

  async content(): Promise<Buffer> {
    const source = this.#source;
    if (typeof source !== 'string') return source;
    checkComparableSize(this.size);
    return (this.#content ??= readBlob(this.objects, source, this.pacer));
  }

  /** Attributes are for files, not for links or submodules. */
  async declaresBinary(): Promise<boolean | undefined> {
    const { attributes, file } = this;
    return attributes && file && isRegularFile(file.mode)
      ? this.pacer.run(attributes.declaresBinary(file.path))
      : undefined;
  }

  async isBinary(): Promise<boolean> {
    const source = this.#source;
    if (typeof source !== 'string') return false;
    const declared = await this.declaresBinary();
    if (declared !== undefined) return declared;
    const isLarge = this.size > LARGEST_PROBED_WHOLE;
    return hasEarlyNul(
      await (isLarge ? readBlob(this.objects, source, this.pacer, BINARY_PROBE_BYTES) : this.content()),
    );
  }

  async encoding(view: RepositoryView): Promise<string> {
    const source = this.#source;
    if (typeof source !== 'string') return 'utf-8';
    return (await blobEncoding(view, source, this.pacer, () => this.content())).name;
  }

  async lineCount(): Promise<number> {
    const source = this.#source;
    return typeof source === 'string' ? countLines(this.objects, source, this.pacer) : Number(source.length > 0);
  }

  /** A blob's oid, or the content itself. */
  get #source(): string | Buffer {
    const { file } = this;
    if (!file) return Buffer.alloc(0);
    return file.mode === MODE_SUBMODULE ? Buffer.from(`Subproject commit ${file.oid}\n`) : file.oid;
  }
}

/** Two versions of a file. Each is read, and the two are compared, at most once and only if an answer needs it. */
export class FileComparison {
  readonly before: Side;
  readonly after: Side;
  #isBinary: Promise<boolean> | undefined;
  #diff: Promise<LineDiff> | undefined;

  constructor(
    private readonly objects: ObjectReader,
    before: FileVersion | undefined,
    after: FileVersion | undefined,
    private readonly pacer: Pacer,
    readonly style: DiffStyle = {},
  ) {
    this.before = new Side(objects, before, pacer, style.attributes);
    this.after = new Side(objects, after, pacer, style.attributes);
  }

  get ignoresWhitespace(): boolean {
    return (this.style.whitespace ?? 'KEEP') !== 'KEEP';
  }

  get hasSameContent(): boolean {
    return this.before.key === this.after.key;
  }

  isBinary(): Promise<boolean> {
    return (this.#isBinary ??= this.after.isBinary().then((found) => found || this.before.isBinary()));
  }

  /** `git diff --numstat`, with zeros for a binary file. */
  async statistics(): Promise<LineStatistics> {
    if (this.hasSameContent) return NO_LINES;
    const { before, after, style } = this;
    const declared = [await before.declaresBinary(), await after.declaresBinary()];
    const key = ['line statistics', before.key, after.key, style.algorithm, style.whitespace, ...declared].join(' ');
    return remembered(this.objects, key, () => this.#count());
  }

  /** For hunks with this many lines of context. */
  lineDiff(context: number): Promise<LineDiff> {
    return context === 0 ? this.#compare(true) : (this.#diff ??= this.#compare(false));
  }

  async #count(): Promise<LineStatistics> {
    if (await this.isBinary()) return NO_LINES;
    const { before, after } = this;
    // A whole file of any size can be counted as it streams.
    if (!before.file || !after.file) return { additions: await after.lineCount(), deletions: await before.lineCount() };
    let [additions, deletions] = [0, 0];
    for (const edit of (await (this.#diff ??= this.#compare(false))).edits) {
      additions += edit.afterEnd - edit.afterStart;
      deletions += edit.beforeEnd - edit.beforeStart;
    }
    return { additions, deletions };
  }

  async #compare(dropsTail: boolean): Promise<LineDiff> {
    const { pacer } = this;
    checkComparableSize(Math.max(this.before.size, this.after.size));
    const table = new LineTable();
    const { algorithm = 'MYERS', whitespace = 'KEEP' } = this.style;
    const before = await pacer.run(splitLines(table, await this.before.content(), whitespace));
    const after = await pacer.run(splitLines(table, await this.after.content(), whitespace, before));
    const [left, right] = dropsTail ? withoutCommonTail(before, after) : [before, after];
    return { before, after, edits: await pacer.run(DIFF_ALGORITHMS[algorithm](left, right)) };
  }
}
