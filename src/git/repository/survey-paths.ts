import { badInput, quoted, type GitError } from '../runtime/errors.js';
import { decodeUtf8, type ByteString } from '../text/bytes.js';
import { EVERY_NAME } from '../text/name-range.js';
import type { ServedPath } from './served-folder.js';

export interface GivenPath {
  /** As the user wrote it. */
  readonly given: string;
  readonly path: ServedPath;
}

/** The name of every repository. Whatever is not served is a warning, unless nothing is. */
export function surveyPaths(served: readonly GivenPath[], warn: (message: string) => void): string[] {
  const folders = new Map<ByteString, string>();
  const warnings = new Set<string>();
  const links: string[] = [];
  const onPassedOver = (path: string, error?: GitError): void => {
    if (error) warnings.add(`${quoted(path)} is passed over. ${error.message}`);
    else links.push(path);
  };
  for (const { given, path } of served) {
    let isEmpty = true;
    for (const found of path.scan({ range: EVERY_NAME, reverse: false, keep: () => true, onPassedOver })) {
      if (!found) continue;
      isEmpty = false;
      const [folder, other] = [found.layout.root.absolute, folders.get(found.name)];
      if (other === undefined) folders.set(found.name, folder);
      else if (other !== folder) {
        const name = quoted(decodeUtf8(found.name));
        warnings.add(`Two repositories have the name ${name}: ${quoted(other)} is used, and ${quoted(folder)} is not.`);
      }
    }
    if (isEmpty) warnings.add(`There is no Git repository in ${quoted(given)}.`);
  }
  if (links[0] !== undefined) {
    const which =
      links.length === 1
        ? `link ${quoted(links[0])} was`
        : `links ${quoted(links[0])} and ${links.length - 1} more were`;
    warnings.add(`The symbolic ${which} not followed. Add --follow-links to follow links.`);
  }
  if (folders.size === 0) throw badInput([...warnings].join(' ') || 'No path is given.');
  for (const warning of warnings) warn(warning);
  return [...folders.keys()].sort().map(decodeUtf8);
}
