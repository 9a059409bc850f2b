import { decodeUtf8, linesOf, type ByteString } from '../../text/bytes.js';
import { unquoteC } from '../../text/c-quote.js';
import { asGitError, quoted } from '../../runtime/errors.js';
import { FilePath } from '../../files/file-path.js';
import { TrackedFile } from '../../files/file-stamp.js';
import { realPathIfPresent, statIfPresent } from '../../files/files.js';

/** The repository's own file is at depth 0. Git ignores one that is nested deeper than this. */
const DEEPEST_ALTERNATES_FILE = 5;

/** Finds the object directories that a repository borrows from, noticing changes to the files that name them. */
export class Alternates {
  readonly #files = new Map<string, TrackedFile<string[]>>();
  readonly #warned = new Set<string>();

  constructor(
    private readonly objectsFolder: FilePath,
    private readonly warn: (message: string) => void,
  ) {}

  /** In search order: depth first, each directory once. */
  list(): FilePath[] {
    if (this.#entriesOf(this.objectsFolder).length === 0) return [];
    const found: FilePath[] = [];
    const ownPath = realPathIfPresent(this.objectsFolder) ?? this.objectsFolder.absolute;
    const seen = new Set([ownPath]);
    const visit = (folder: FilePath, depth: number): void => {
      for (const entry of this.#entriesOf(folder)) {
        if (entry.includes('\0')) {
          this.#warnOnce(
            `${folder.label}/info/alternates has a NUL in a path. If it is saved as UTF-16, save it as UTF-8.`,
          );
          continue;
        }
        const named = folder.resolve(entry);
        const realPath = this.#realFolder(named);
        if (realPath === undefined || seen.has(realPath)) continue;
        seen.add(realPath);
        const alternate = new FilePath(realPath, named.label);
        found.push(alternate);
        if (depth < DEEPEST_ALTERNATES_FILE) visit(alternate, depth + 1);
        else if (this.#entriesOf(alternate).length > 0)
          this.#warnOnce(`The alternates of ${named.label} are nested too deep.`);
      }
    };
    visit(new FilePath(ownPath, this.objectsFolder.label), 0);
    return found;
  }

  #realFolder(named: FilePath): string | undefined {
    try {
      const realPath = statIfPresent(named)?.isDirectory() ? realPathIfPresent(named) : undefined;
      if (realPath === undefined)
        this.#warnOnce(`The alternate object directory ${quoted(named.label)} does not exist.`);
      return realPath;
    } catch (error) {
      this.#warnOnce(asGitError(error).message);
      return undefined;
    }
  }

  #entriesOf(folder: FilePath): string[] {
    let file = this.#files.get(folder.absolute);
    if (!file)
      this.#files.set(folder.absolute, (file = new TrackedFile(folder.child('info/alternates'), parseAlternates)));
    try {
      return file.read();
    } catch (error) {
      this.#warnOnce(asGitError(error).message);
      return [];
    }
  }

  #warnOnce(message: string): void {
    if (!this.#warned.has(message)) this.warn(message);
    this.#warned.add(message);
  }
}

function parseAlternates(text: ByteString = ''): string[] {
  return linesOf(text)
    .filter((line) => !line.startsWith('#'))
    .map((line) => decodeUtf8(unquoteC(line) ?? line))
    .filter((path) => path !== '');
}
