import { countLineFeeds, textPieces } from '../content/line-pieces.js';
import { blobSize, readBlob, readSmallBlob } from '../diff/blob-content.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer } from '../runtime/pacer.js';
import { BINARY_PROBE_BYTES, isBinaryBlob } from '../text/encodings/text-encoding.js';
import type { RepositoryView } from '../view/repository-view.js';
import type { Pattern } from './pattern.js';
import type { MatchingLine } from './shown-line.js';
import { signContent } from './sign-task.js';
import { BINARY, SignatureBuilder, type Signature } from './signature.js';

const LINE_BYTES = 200;
const MOST_REMEMBERED_BYTES = 1024 * 1024;
/** A search of more than the cache holds would push out each signature before its use, so then few are let in. */
const ADMITTED_WHEN_FULL = 1 / 16;

export interface FoundLine extends MatchingLine {
  /** From 1. */
  readonly lineNumber: number;
}

/** The matches in a part of a blob, and the last line that has been searched. */
export interface Progress {
  readonly lines: readonly FoundLine[];
  readonly searchedUpTo: number;
}

export const NO_LINES: readonly FoundLine[] = [];

/** One pattern in the blobs of one repository. What it learns spares the next search from reading them. */
export class BlobSearch {
  /** What decides how a blob is decoded. */
  readonly #encodingKey: string;
  /** The last batch that was signed ahead of the search, whether or not the cache has taken it. */
  #ahead = new Map<Oid, Signature | undefined>();

  constructor(
    private readonly view: RepositoryView,
    private readonly pattern: Pattern,
    private readonly pacer: Pacer,
  ) {
    this.#encodingKey = view.fallbackEncoding ?? '';
  }

  /** The matches of a text, if they are known with no read. */
  known(oid: Oid): readonly FoundLine[] | undefined {
    const signature = this.#signature(oid);
    if (!signature) return undefined;
    return this.pattern.mayBeIn(signature)
      ? (this.view.objects.searched.get(this.#resultKey(oid)) as FoundLine[] | undefined)
      : NO_LINES;
  }

  /** Whether no search has looked at it yet. */
  isNew(oid: Oid): boolean {
    return !this.#ahead.has(oid) && this.#signature(oid) === undefined;
  }

  takeSigned(signatures: Map<Oid, Signature | undefined>): void {
    this.#ahead = signatures;
    for (const [oid, signature] of this.#ahead) if (signature !== undefined) this.#keep(oid, signature);
  }

  /** Whether nothing in or below a tree is binary or matches, whatever the attributes say. */
  isQuiet(tree: Oid): boolean {
    return this.view.objects.searched.get(this.#resultKey(tree)) === NO_LINES;
  }

  markQuiet(tree: Oid): void {
    this.#remember(tree, NO_LINES, 0);
  }

  /** The lines past `afterLine`. Undefined where there is none, which most small files show without a second look. */
  search(oid: Oid, isDeclaredText: boolean, afterLine: number): AsyncGenerator<Progress, void> | undefined {
    if (!isDeclaredText && this.#signature(oid) === BINARY) return undefined;
    const { objects } = this.view;
    const kept = objects.searched.get(`text ${oid}`) as Buffer | undefined;
    const passing = kept ?? readSmallBlob(objects, oid, true);
    const signature = passing && this.isNew(oid) ? signContent(passing) : undefined;
    if (signature !== undefined) this.#keep(oid, signature);
    if (signature && !this.pattern.mayBeIn(signature)) return undefined;
    // A text that its signature has not ruled out is likely to come up again.
    const isKept = passing && !kept && !this.#ahead.has(oid) && signature === undefined && this.#hasRoomForTexts;
    if (passing && !isKept && !isBinaryBlob(passing) && this.pattern.isSurelyNotIn(passing)) {
      this.#remember(oid, NO_LINES, 0);
      return undefined;
    }
    const content = kept ?? (passing && Buffer.from(passing));
    if (isKept && content) objects.searched.set(`text ${oid}`, content, content.length);
    return this.#searchPieces(oid, content, isDeclaredText, afterLine);
  }

  async *#searchPieces(
    oid: Oid,
    content: Buffer | undefined,
    isDeclaredText: boolean,
    afterLine: number,
  ): AsyncGenerator<Progress, void> {
    const { view, pattern, pacer } = this;
    if (isBinaryBlob(content ?? (await readBlob(view.objects, oid, pacer, BINARY_PROBE_BYTES)))) {
      this.#keep(oid, BINARY);
      if (!isDeclaredText) return;
    }
    const builder =
      this.#signature(oid) === undefined
        ? SignatureBuilder.for(content?.length ?? blobSize(view.objects, oid))
        : undefined;
    const all: FoundLine[] = [];
    let bytes = afterLine > 0 ? Infinity : 0;
    let lineNumber = 1;
    // A piece's last line feeds are counted only if another follows.
    let uncounted: Buffer | undefined;
    // Each piece's lines wait for the next piece, so that all is remembered before a full page ends the search.
    let ready: Progress | undefined;
    for await (const piece of textPieces(view, oid, pacer, content)) {
      if (ready) yield ready;
      builder?.add(piece);
      if (uncounted) lineNumber += countLineFeeds(uncounted);
      let counted = 0;
      for (let feed; lineNumber <= afterLine && (feed = piece.indexOf(0x0a, counted)) >= 0; counted = feed + 1)
        lineNumber++;
      const searchedUpTo = lineNumber - 1;
      const lines: FoundLine[] = [];
      const onMatch = (match: MatchingLine, offset: number): boolean => {
        lineNumber += countLineFeeds(piece, counted, offset);
        counted = offset;
        lines.push({ lineNumber: (afterLine = lineNumber), ...match });
        bytes += LINE_BYTES + 2 * match.line.length + 40 * match.ranges.length;
        return true;
      };
      if (lineNumber > afterLine) await pattern.eachMatch(piece, pacer, onMatch, counted);
      uncounted = piece.subarray(counted);
      if (bytes <= MOST_REMEMBERED_BYTES) all.push(...lines);
      ready = { lines, searchedUpTo: Math.max(searchedUpTo, afterLine) };
    }
    if (builder) this.#keep(oid, builder.finish());
    if (bytes <= MOST_REMEMBERED_BYTES && this.#signature(oid)) this.#remember(oid, all, bytes);
    if (ready) yield ready;
  }

  /** Texts take only room that signatures have no use for. */
  get #hasRoomForTexts(): boolean {
    const { searches } = this.view.resources;
    return !searches.isFullAfter(searches.maxBytes / 2);
  }

  #signature(oid: Oid): Signature | undefined {
    return (this.view.objects.searched.get(oid + this.#encodingKey) as Signature | undefined) ?? this.#ahead.get(oid);
  }

  #keep(oid: Oid, signature: Signature): void {
    const { objects, resources } = this.view;
    if (resources.searches.isFullAfter(signature.length) && Math.random() > ADMITTED_WHEN_FULL) return;
    objects.searched.set(oid + this.#encodingKey, signature, signature.length + oid.length);
  }

  #remember(oid: Oid, lines: readonly FoundLine[], bytes: number): void {
    this.view.objects.searched.set(this.#resultKey(oid), lines, bytes + 2 * oid.length);
  }

  #resultKey(oid: Oid): string {
    return this.pattern.key + oid + this.#encodingKey;
  }
}
