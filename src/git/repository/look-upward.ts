import { delimiter, dirname, resolve } from 'node:path';
import { FilePath } from '../files/file-path.js';
import { realPathIfPresent, statIfPresent } from '../files/files.js';
import { valueOrFailure, type GitError } from '../runtime/errors.js';
import { Resources } from '../runtime/resources.js';
import { EVERY_NAME } from '../text/name-range.js';
import { findLayout, withoutDotGit } from '../files/find-layout.js';
import { ServedFolder } from './served-folder.js';

/** The repository around a folder that neither is one nor holds any. */
export function enclosingRepository(path: string, followLinks: boolean): string | undefined {
  const found = valueOrFailure(() => {
    const real = path.includes('\0') ? undefined : realPathIfPresent(new FilePath(resolve(path)));
    if (real === undefined || findLayout(real)) return undefined;
    const above = repositoryAbove(real);
    return above === undefined || holdsRepository(real, followLinks) ? undefined : withoutDotGit(above);
  });
  return typeof found === 'string' ? found : undefined;
}

/** Like Git, this stops at another file system and below the folders in GIT_CEILING_DIRECTORIES. */
function repositoryAbove(start: string): string | undefined {
  const stats = statIfPresent(new FilePath(start));
  if (!stats?.isDirectory()) return undefined;
  const ceilings = (process.env.GIT_CEILING_DIRECTORIES ?? '')
    .split(delimiter)
    .map((ceiling) => realPathIfPresent(new FilePath(ceiling)));
  for (let folder = start; folder !== dirname(folder);) {
    folder = dirname(folder);
    if (ceilings.includes(folder) || statIfPresent(new FilePath(folder))?.dev !== stats.dev) return undefined;
    if (findLayout(folder)) return folder;
  }
  return undefined;
}

/** A link to one counts even if it is not followed, so that the user is told of the link. */
function holdsRepository(folder: string, followLinks: boolean): boolean {
  const served = new ServedFolder(folder, new Resources(), followLinks);
  const linked: string[] = [];
  const onPassedOver = (path: string, error?: GitError): void => {
    if (!error && findLayout(path)) linked.push(path);
  };
  for (const found of served.scan({ range: EVERY_NAME, reverse: false, keep: () => true, onPassedOver }))
    if (found || linked.length > 0) return true;
  return false;
}
