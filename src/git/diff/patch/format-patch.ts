import { isUtf8 } from 'node:buffer';
import { abbreviate } from '../../odb/abbreviate.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { decodeUtf8, toBuffer, type ByteString } from '../../text/bytes.js';
import { quoteC } from '../../text/c-quote.js';
import type { Oid } from '../../hash/hash.js';
import type { Pacer } from '../../runtime/pacer.js';
import { statusOf, type FileChange } from '../file-changes.js';
import { FileComparison } from '../file-comparison.js';
import type { FileVersion } from '../tree-diff.js';
import { binaryPatch } from './binary-patch.js';
import { decodeHunks } from './decode-hunks.js';
import { hunkHeader, readHunks, type HunkOptions } from './hunks.js';

/**
 * `git diff --binary` of one file (git-diff, "Generating patch text with -p"), as valid UTF-8. Lines in another
 * encoding would not survive as text, so they make a binary patch too.
 */
export async function formatPatch(
  view: RepositoryView,
  change: FileChange,
  comparison: FileComparison,
  options: HunkOptions,
  pacer: Pacer,
): Promise<Buffer> {
  const { path, before, after } = change;
  if (statusOf(change) === 'TYPE_CHANGED') {
    // The format cannot change a file's kind, so the file is deleted and made anew.
    const half = (from: FileVersion | undefined, to: FileVersion | undefined): Promise<Buffer> => {
      const compared = new FileComparison(view.objects, from, to, pacer, comparison.style);
      return formatPatch(view, { path, before: from, after: to }, compared, options, pacer);
    };
    return Buffer.concat([await half(before, undefined), await half(undefined, after)]);
  }

  const [oldName, newName] = [quoteC(`a/${before?.path ?? path}`), quoteC(`b/${path}`)];
  const header = `diff --git ${oldName} ${newName}\n${describeChange(change)}`;
  if (comparison.hasSameContent) return toBuffer(header);
  const indexLine = (show: (oid: Oid) => string): string => {
    const [from, to] = [before, after].map((file) => show(file?.oid ?? view.hash.nullOid));
    return `index ${from ?? ''}..${to ?? ''}${before && before.mode === after?.mode ? ` ${modeOf(before)}` : ''}\n`;
  };

  if (!(await comparison.isBinary())) {
    const hunks = await readHunks(comparison, options, pacer);
    if (hunks.length === 0 && before?.path === path && before.mode === after?.mode && comparison.ignoresWhitespace)
      return Buffer.alloc(0);
    const names = hunks.length > 0 ? `--- ${label(before, oldName)}\n+++ ${label(after, newName)}\n` : '';
    const index = indexLine((oid) => abbreviate(view.odb, view.config, oid));
    const patch = toBuffer(header + index + names + hunks.map((hunk) => hunkHeader(hunk) + hunk.body).join(''));
    // Some lines of another encoding are valid UTF-8 by chance, and would show as other characters.
    const decoded = isUtf8(patch) ? await decodeHunks(view, comparison, hunks, pacer) : undefined;
    if (decoded && hunks.every(({ body }, place) => decoded[place]?.body === decodeUtf8(body))) return patch;
  }
  return toBuffer(header + indexLine((oid) => oid) + (await binaryPatch(comparison, options.maxBytes, pacer)));
}

function describeChange({ before, after, similarity, isCopy }: FileChange): ByteString {
  if (!before) return after ? `new file mode ${modeOf(after)}\n` : '';
  if (!after) return `deleted file mode ${modeOf(before)}\n`;
  const modes = before.mode === after.mode ? '' : `old mode ${modeOf(before)}\nnew mode ${modeOf(after)}\n`;
  if (similarity === undefined) return modes;
  const verb = isCopy ? 'copy' : 'rename';
  return `${modes}similarity index ${similarity}%\n${verb} from ${quoteC(before.path)}\n${verb} to ${quoteC(after.path)}\n`;
}

function modeOf({ mode }: FileVersion): string {
  return mode.toString(8);
}

/** A tab shows `patch` where a name with spaces ends. */
function label(file: FileVersion | undefined, name: string): string {
  if (!file) return '/dev/null';
  return name.includes(' ') ? `${name}\t` : name;
}
