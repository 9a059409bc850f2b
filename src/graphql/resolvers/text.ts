import { BlobTexts } from '../../git/content/blob-text.js';
import { findCharset, type Charset } from '../../git/text/encodings/charset.js';
import { entryType } from '../../git/objects/tree.js';
import { badInput, quoted } from '../../git/runtime/errors.js';
import { memoizeFor } from '../../git/runtime/memoize.js';
import type { Area } from '../area.js';
import { Lane } from '../lane.js';
import type { RepositoryScope } from '../repository-scope.js';

const readerOf = memoizeFor(({ repository, operation, pacer }: RepositoryScope) => ({
  lane: new Lane(pacer),
  texts: new BlobTexts(repository, operation.services.limits.maxInlineBytes, pacer),
}));

export function withTexts<T>(scope: RepositoryScope, read: (texts: BlobTexts) => Promise<T>): Promise<T> {
  const { lane, texts } = readerOf(scope);
  return lane.run(() => read(texts));
}

function requireCharset(name: string): Charset {
  const charset = findCharset(name);
  if (charset) return charset;
  throw badInput(`\`encoding\`: ${quoted(name)} is not a known encoding, such as utf-8, windows-1252 or shift_jis.`);
}

export const text: Area = {
  resolvers: {
    TreeEntry: {
      lineCount: ({ scope, entry }) =>
        entryType(entry.mode) === 'blob'
          ? scope.whenFetched([entry.oid], () => withTexts(scope, (texts) => texts.lineCount(entry.oid)))
          : undefined,
    },
    Blob: {
      byteSize: ({ header }) => header.size,
      isBinary: ({ scope, oid }) => withTexts(scope, (texts) => texts.isBinary(oid)),
      text({ scope, oid, header: { size } }, { encoding }) {
        const charset = encoding == null ? undefined : requireCharset(encoding);
        const { operation } = scope;
        return withTexts(scope, async (texts) => {
          // UTF-16 without a byte-order mark looks binary. It is never cut, since `isTruncated` could not say so.
          const isBinary = await texts.isBinary(oid);
          if (isBinary && !charset?.isWide) return undefined;
          const bytes = isBinary ? size : Math.min(size, operation.services.limits.maxInlineBytes);
          operation.claimInline(bytes, `The text of ${oid}`, 'Download it from `rawUrl`.');
          return texts.text(oid, charset);
        });
      },
      isTruncated: ({ scope, oid, header }) =>
        header.size > scope.operation.services.limits.maxInlineBytes &&
        withTexts(scope, async (texts) => !(await texts.isBinary(oid))),
      encoding: ({ scope, oid }) => withTexts(scope, async (texts) => (await texts.encoding(oid))?.name),
      isEncodingGuessed: ({ scope, oid }) =>
        withTexts(scope, async (texts) => (await texts.encoding(oid))?.isGuessed ?? false),
    },
  },
};
