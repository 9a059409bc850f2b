import { dirname, join } from 'node:path';
import { decodeUtf8, encodeUtf8, type ByteString } from '../text/bytes.js';
import { corruptFile } from '../runtime/errors.js';
import type { FilePath } from '../files/file-path.js';
import { TrackedFile } from '../files/file-stamp.js';
import type { Layout } from '../files/layout.js';
import { compileWildmatch } from '../text/wildmatch.js';
import { normalizeSavedText, wideEncodingOf } from '../text/encodings/saved-text.js';
import { expandedPath, expandHome } from './config-path.js';
import { Config } from './config.js';
import { parseConfig, type ConfigEntry } from './parse-config.js';

const DEEPEST_INCLUDE = 10;

/** Ten levels of files that each include the next many times would otherwise take for ever. */
const MOST_INCLUDES = 1000;

/** A repository's own config files. Those of the system and the user do not count. */
export class ConfigFiles {
  readonly #files = new Map<string, TrackedFile<Config>>();
  #merged: Config | undefined;

  constructor(private readonly layout: Layout) {}

  /** The `config` file alone. The object stays the same while the file does. */
  readMain(): Config {
    return this.#read(this.#mainPath);
  }

  /** With includes and the worktree's own file. The object stays the same while the settings do. */
  readAll(main: Config, currentBranch: () => ByteString | undefined): Config {
    const hasWorktreeFile = main.boolean('extensions.worktreeconfig') === true;
    if (!hasWorktreeFile && !main.entries.some(({ key }) => key.startsWith('include'))) return main;
    const paths = hasWorktreeFile ? [this.#mainPath, this.layout.gitFolder.child('config.worktree')] : [this.#mainPath];
    const remoteUrls = this.#expand(paths, { currentBranch, remoteUrls: [] })
      .filter(({ key }) => /^remote\..*\.url$/s.test(key))
      .map(({ value }) => value ?? '');
    const entries = this.#expand(paths, { currentBranch, remoteUrls });
    const known = this.#merged?.entries;
    const isSame = known?.length === entries.length && known.every((entry, index) => entry === entries[index]);
    return (this.#merged = (isSame ? this.#merged : undefined) ?? new Config(entries));
  }

  get #mainPath(): FilePath {
    return this.layout.commonFolder.child('config');
  }

  #expand(paths: readonly FilePath[], facts: Facts): ConfigEntry[] {
    const entries: ConfigEntry[] = [];
    let includes = 0;
    const visit = (path: FilePath, depth: number): void => {
      if (depth > DEEPEST_INCLUDE || includes++ > MOST_INCLUDES) {
        throw corruptFile(this.#mainPath.label, 'BAD_CONFIG', 'its includes are too many, or form a loop');
      }
      for (const entry of this.#read(path).entries) {
        entries.push(entry);
        const [isInclude, condition] = /^include(?:if\.(.*))?\.path$/s.exec(entry.key) ?? [];
        if (!isInclude || !entry.value) continue;
        if (condition !== undefined && !this.#holds(condition, path, facts)) continue;
        const included = expandedPath(entry.value, path.resolve('..'));
        if (included) visit(included, depth + 1);
      }
    };
    for (const path of paths) visit(path, 0);
    return entries;
  }

  /** The conditions of git-config(1), "Conditional includes". An unknown one is false. */
  #holds(condition: ByteString, file: FilePath, { currentBranch, remoteUrls }: Facts): boolean {
    const [, kind, pattern = ''] =
      /^(gitdir|gitdir\/i|onbranch|hasconfig:remote\.\*\.url):(.*)$/s.exec(condition) ?? [];
    if (kind === undefined) return false;
    if (kind.startsWith('hasconfig')) return remoteUrls.some(compileWildmatch(pattern));
    const withFolders = pattern.endsWith('/') ? `${pattern}**` : pattern;
    if (kind === 'onbranch') {
      const branch = currentBranch();
      return branch !== undefined && compileWildmatch(withFolders)(branch);
    }
    const expanded = withFolders.startsWith('./')
      ? join(dirname(file.absolute), decodeUtf8(withFolders))
      : expandHome(decodeUtf8(withFolders));
    if (expanded === undefined) return false;
    const glob = encodeUtf8(expanded.startsWith('/') ? expanded : `**/${expanded}`);
    return compileWildmatch(glob, { ignoreCase: kind === 'gitdir/i' })(encodeUtf8(this.layout.gitFolder.absolute));
  }

  #read(path: FilePath): Config {
    let file = this.#files.get(path.absolute);
    if (!file) {
      file = new TrackedFile(path, (text = '') => {
        // The parser refuses UTF-16, so that a repository which Git cannot open is not served as if it were sound.
        const plain = wideEncodingOf(text) ? text : normalizeSavedText(text);
        return new Config(parseConfig(plain, path.label));
      });
      this.#files.set(path.absolute, file);
    }
    return file.read();
  }
}

/** What a conditional include may ask about. */
interface Facts {
  readonly currentBranch: () => ByteString | undefined;
  readonly remoteUrls: readonly ByteString[];
}
