import { SCAN_EVERYTHING } from '../lists/listing.js';
import { subjectOf } from '../ref-filter/atoms/atom.js';
import { Formatter } from '../ref-filter/formatter.js';
import { parseTemplate } from '../ref-filter/parse-template.js';
import { QUOTE_STYLES } from '../ref-filter/quote.js';
import { resolveRevision } from '../revisions/resolve-revision.js';
import { badInput, GitError } from '../runtime/errors.js';
import { decodeUtf8, encodeUtf8 } from '../text/bytes.js';
import type { Cancellable } from './common.js';
import { LONGEST_TEXT, type Handle } from './handle.js';
import { selectRefs, type RefQuery } from './refs.js';
import { withPromised } from '../odb/promised.js';

export interface FormatQuery extends RefQuery {
  /** Writes each atom as a string literal of this language. */
  readonly quote?: 'shell' | 'perl' | 'python' | 'tcl';
}

export interface FormatMethods {
  /** `git for-each-ref --format`: one text a ref, with no line feed after it. */
  formatRefs(template: string, query?: FormatQuery): AsyncIterable<string>;
  /** `git cat-file --batch-check=<template>`, with every atom that needs no ref. Undefined if nothing is named. */
  formatObject(template: string, expression: string, options?: Cancellable): Promise<string | undefined>;
}

/** @internal */
export function formatMethods(handle: Handle): FormatMethods {
  return {
    async *formatRefs(template, { quote, ...query } = {}) {
      if (quote !== undefined && !Object.hasOwn(QUOTE_STYLES, quote)) {
        throw badInput(`\`quote\` must be one of ${Object.keys(QUOTE_STYLES).join(', ')}.`);
      }
      const parsed = parseTemplate(encodeUtf8(template), 'ref', quote);
      const { selection, listing } = await selectRefs(handle.begin(query.signal), query);
      const formatter = await Formatter.open(selection.context, parsed);
      for await (const batch of listing.scan(SCAN_EVERYTHING)) {
        for (const text of await formatter.render(batch.map(subjectOf), decodeUtf8)) {
          query.signal?.throwIfAborted();
          if (text instanceof GitError) throw text;
          yield text;
        }
      }
    },
    async formatObject(template, expression, { signal } = {}) {
      const { view, pacer } = handle.begin(signal);
      const parsed = parseTemplate(encodeUtf8(template), 'object');
      const formatter = await Formatter.open({ view, pacer, maxBytes: LONGEST_TEXT }, parsed);
      const revision = await withPromised(pacer, () => resolveRevision(view, expression, pacer));
      if (revision) await handle.fetch([revision.oid], pacer);
      if (!revision || !view.objects.findHeader(revision.oid)) return undefined;
      const [text] = await formatter.render([revision], decodeUtf8);
      if (text instanceof GitError) throw text;
      return text;
    },
  };
}
