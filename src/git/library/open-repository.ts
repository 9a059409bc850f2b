// Each subject is one file: its public types, and a function marked as internal that makes its methods. The build leaves
// that out of the declarations, so the supported surface names nothing of the core, which is free to change.
import { Repository } from '../repository/repository.js';
import { badInput, quoted } from '../runtime/errors.js';
import { Resources } from '../runtime/resources.js';
import { findCharset } from '../text/encodings/charset.js';
import { diffMethods, type DiffMethods } from './diffs.js';
import { exportMethods, type ExportMethods } from './exports.js';
import { fileMethods, type FileMethods } from './files.js';
import { formatMethods, type FormatMethods } from './formats.js';
import { Handle, layoutAt } from './handle.js';
import { historyMethods, type HistoryMethods } from './history.js';
import { maintenanceMethods, type MaintenanceMethods } from './maintenance.js';
import { mergeMethods, type MergeMethods } from './merges.js';
import { objectMethods, type ObjectMethods } from './objects.js';
import { refMethods, type RefMethods } from './refs.js';
import { searchMethods, type SearchMethods } from './search.js';
import { storageMethods, type StorageMethods } from './storage.js';
import { writeMethods, type WriteMethods } from './writes.js';
import {
  DEFAULT_FETCH_TIMEOUT,
  DEFAULT_MAX_FETCH_SIZE,
  isHttpOrigin,
  type LazyFetchSettings,
} from '../promisor/settings.js';

export interface OpenOptions {
  /** Bytes for this repository's caches. By default all repositories share 256 MB. */
  readonly cacheSize?: number;
  /** Apply `refs/replace/` to every read. */
  readonly replaceRefs?: boolean;
  /** For files that are not UTF-8, unless the repository's `gui.encoding` names another. */
  readonly fallbackEncoding?: string;
  /** Lets a partial clone fetch what it lacks. */
  readonly lazyFetch?: LazyFetchOptions;
}

export interface LazyFetchOptions {
  /** Where a remote may be, such as `https://git.example.com`. */
  readonly origins: readonly string[];
  /** Each goes only to its origin. */
  readonly credentials?: readonly (
    | { readonly origin: string; readonly token: string }
    | { readonly origin: string; readonly username: string; readonly password: string }
  )[];
  /** Bytes of one pack, and of each object in it. 256 MB by default. */
  readonly maxSize?: number;
  /** Seconds for one fetch. 30 by default. */
  readonly timeout?: number;
}

/** Where undefined is not said to stand for what is absent, a method throws a GitError, as all do for damage. */
export interface GitRepository
  extends
    ObjectMethods,
    RefMethods,
    FormatMethods,
    HistoryMethods,
    FileMethods,
    DiffMethods,
    SearchMethods,
    ExportMethods,
    MergeMethods,
    StorageMethods,
    MaintenanceMethods,
    WriteMethods {
  readonly objectFormat: 'sha1' | 'sha256';
  /** Gives back its memory and descriptors. */
  close(): void;
}

let sharedResources: Resources | undefined;

/** Opens a bare repository or a working tree. What Git changes afterwards shows in the next call. */
export function openRepository(
  path: string,
  { cacheSize, replaceRefs, fallbackEncoding, lazyFetch }: OpenOptions = {},
): GitRepository {
  if (cacheSize !== undefined && !(cacheSize > 0)) throw badInput('`cacheSize` must be a number of bytes above 0.');
  if (fallbackEncoding !== undefined && !findCharset(fallbackEncoding)) {
    throw badInput(`\`fallbackEncoding\`: ${quoted(fallbackEncoding)} is not a known encoding.`);
  }
  const layout = layoutAt(path);
  const resources = cacheSize === undefined ? (sharedResources ??= new Resources()) : new Resources(cacheSize);
  const repository = new Repository(path, layout, {
    resources,
    replaceRefs,
    fallbackEncoding,
    lazyFetch: lazyFetch && fetchSettings(lazyFetch),
  });
  const handle = new Handle(repository);
  return {
    objectFormat: repository.hash.name,
    close: () => repository.release(),
    ...objectMethods(handle),
    ...refMethods(handle),
    ...formatMethods(handle),
    ...historyMethods(handle),
    ...fileMethods(handle),
    ...diffMethods(handle),
    ...searchMethods(handle),
    ...exportMethods(handle),
    ...mergeMethods(handle),
    ...storageMethods(handle),
    ...maintenanceMethods(handle),
    ...writeMethods(handle),
  };
}

function fetchSettings(options: LazyFetchOptions): LazyFetchSettings {
  const { origins, credentials = [], maxSize = DEFAULT_MAX_FETCH_SIZE, timeout = DEFAULT_FETCH_TIMEOUT } = options;
  if (!Array.isArray(options.origins) || !origins.every(isHttpOrigin)) {
    throw badInput('`lazyFetch.origins` must be a list of origins, such as https://git.example.com.');
  }
  if (!credentials.every(({ origin }) => origins.includes(origin))) {
    throw badInput('`lazyFetch.credentials` must each have one of `lazyFetch.origins`.');
  }
  if (!(maxSize > 0)) throw badInput('`lazyFetch.maxSize` must be a number of bytes above 0.');
  // A timer cannot wait longer.
  if (!(timeout > 0 && timeout * 1000 < 2 ** 31))
    throw badInput('`lazyFetch.timeout` must be a number of seconds above 0.');
  return { origins, credentials, maxSize, timeout };
}
