import { basename } from 'node:path';
import { ConfigFiles } from '../config/config-files.js';
import type { Config } from '../config/config.js';
import { findCharset, knownCharset } from '../text/encodings/charset.js';
import { detectEncoding } from '../text/encodings/text-encoding.js';
import { ObjectDatabase } from '../odb/object-database.js';
import { ObjectReader } from '../odb/object-reader.js';
import { FilesRefStore } from '../refs/files/files-ref-store.js';
import { HiddenRefs } from '../refs/hidden-refs.js';
import { OtherWorktrees } from '../refs/other-worktrees.js';
import type { RefFormat, RefStore } from '../refs/ref-store.js';
import { Refs } from '../refs/refs.js';
import { ReftableStore } from '../refs/reftable/reftable-store.js';
import { WorktreeRefStore } from '../refs/worktree-ref-store.js';
import type { RepositoryView } from '../view/repository-view.js';
import { encodeUtf8, type ByteString } from '../text/bytes.js';
import type { FilePath } from '../files/file-path.js';
import { lstatIfPresent, readStart, statIfPresent } from '../files/files.js';
import type { HashAlgorithm, Oid } from '../hash/hash.js';
import type { Layout } from '../files/layout.js';
import { asGitError, GitError, valueOrFailure } from '../runtime/errors.js';
import { runNow, type Pacer, type Steps } from '../runtime/pacer.js';
import type { Resources } from '../runtime/resources.js';
import { readFormat } from './format.js';
import { OverrideFiles, REPLACE_PREFIX } from './override-files.js';
import { LazyFetcher, type FetchReport } from '../promisor/lazy-fetcher.js';
import type { LazyFetchSettings } from '../promisor/settings.js';

const LONGEST_DESCRIPTION = 64 * 1024;

export interface RepositoryOptions {
  readonly resources: Resources;
  /** Apply `refs/replace/` to every read. */
  readonly replaceRefs?: boolean | undefined;
  /** Patterns that hide refs, after those of `transfer.hideRefs`. */
  readonly hiddenRefs?: readonly string[] | undefined;
  /** For text that is not UTF-8, unless `gui.encoding` names another. */
  readonly fallbackEncoding?: string | undefined;
  /** For callers who may not read every repository: no error names the path of an alternate. */
  readonly hidesAlternates?: boolean | undefined;
  /** Lets reads fetch what a partial clone lacks. */
  readonly lazyFetch?: LazyFetchSettings | undefined;
  readonly onFetch?: ((repository: string, report: FetchReport) => void) | undefined;
  /** Told of oddities that stop nothing, such as a missing alternate. */
  readonly warn?: ((repository: string, message: string) => void) | undefined;
}

/** An open repository, shared by all requests. Each calls `refresh` once before it reads. */
export class Repository implements RepositoryView {
  readonly hash: HashAlgorithm;
  readonly refFormat: RefFormat;
  readonly refs: Refs;
  readonly odb: ObjectDatabase;
  readonly objects: ObjectReader;
  readonly resources: Resources;
  config: Config;
  refreshCount = 0;
  readonly #inode: number | undefined;
  readonly #store: RefStore;
  readonly #configFiles: ConfigFiles;
  readonly #overrideFiles: OverrideFiles;
  readonly #fetcher: LazyFetcher | undefined;
  #mainConfig: Config;

  constructor(
    readonly name: string,
    readonly layout: Layout,
    private readonly options: RepositoryOptions,
  ) {
    const { gitFolder, commonFolder } = layout;
    this.resources = options.resources;
    this.#inode = lstatIfPresent(gitFolder)?.ino;
    this.#configFiles = new ConfigFiles(layout);
    this.config = this.#mainConfig = this.#configFiles.readMain();
    ({ hash: this.hash, refFormat: this.refFormat } = readFormat(this.config));
    const common = this.openRefStore(commonFolder);
    this.#store = layout.isLinkedWorktree ? new WorktreeRefStore(this.openRefStore(gitFolder), common) : common;
    this.refs = new Refs(this.#store, new OtherWorktrees(commonFolder, common, (folder) => this.openRefStore(folder)));
    this.odb = ObjectDatabase.open(commonFolder.child('objects'), this.hash, this.resources, {
      warn: (message) => options.warn?.(name, message),
      isAnonymous: options.hidesAlternates ?? false,
    });
    this.objects = new ObjectReader(this.odb);
    const { lazyFetch, onFetch } = options;
    if (lazyFetch?.origins.length) {
      this.odb.promisor = this.#fetcher = new LazyFetcher(this, lazyFetch, (report) => onFetch?.(name, report));
    }
    this.#overrideFiles = new OverrideFiles(commonFolder, this.hash, this.#store);
    this.refresh();
  }

  /** Notices what Git has changed. False if the repository has gone or has another format: open it anew. */
  refresh(): boolean {
    const { gitFolder, workTree } = this.layout;
    if (lstatIfPresent(gitFolder)?.ino !== this.#inode) return false;
    // A working tree can be removed while the Git folder that it points to stays.
    const dotGit = workTree?.child('.git');
    if (dotGit && dotGit.absolute !== gitFolder.absolute && !statIfPresent(dotGit)) return false;
    const main = this.#configFiles.readMain();
    if (main !== this.#mainConfig) {
      const { hash, refFormat } = readFormat(main);
      // A folder that is being removed loses its config, and one that was made anew may have the same inode.
      if (hash !== this.hash || refFormat !== this.refFormat || !statIfPresent(gitFolder.child('HEAD'))) return false;
      this.#mainConfig = main;
    }
    const config = this.#configFiles.readAll(main, () => this.#currentBranch());
    if (config !== this.config || this.refreshCount === 0) {
      this.refs.hidden = new HiddenRefs([
        ...config.strings('transfer.hiderefs'),
        ...(this.options.hiddenRefs ?? []).map(encodeUtf8),
      ]);
    }
    this.config = config;
    this.objects.refresh(this.#overrideFiles.read(this.options.replaceRefs ?? false));
    this.refreshCount++;
    return true;
  }

  /** Does in turns the long work that a first read would do at once. Whatever fails here is left for that read to report. */
  prepare(pacer: Pacer): Promise<void> | undefined {
    const starts = [() => this.#store.prepare?.(), ...this.odb.directories.map((each) => () => each.packSet.prepare())];
    const work = starts.map(valueOrFailure).filter((steps) => steps !== undefined && !(steps instanceof GitError));
    if (work.length === 0) return undefined;
    return (async () => {
      for (const steps of work) await pacer.run(steps as Steps<unknown>).catch(asGitError);
    })();
  }

  get isBare(): boolean {
    const { isLinkedWorktree, workTree, gitFolder } = this.layout;
    if (isLinkedWorktree && workTree) return false;
    return this.config.boolean('core.bare') ?? (!workTree && basename(gitFolder.absolute) !== '.git');
  }

  get fallbackEncoding(): string | undefined {
    const own = this.config.string('gui.encoding');
    return own && findCharset(own) ? own : this.options.fallbackEncoding;
  }

  get isShallow(): boolean {
    return this.#overrideFiles.isShallow;
  }

  /** Undefined while it is still the placeholder that `git init` writes. */
  readDescription(): string | undefined {
    const path = this.layout.commonFolder.child('description');
    // A link could show any file of the machine.
    const bytes = lstatIfPresent(path)?.isFile() ? readStart(path, LONGEST_DESCRIPTION) : undefined;
    if (!bytes) return undefined;
    const isCut = bytes.length === LONGEST_DESCRIPTION;
    const text = runNow(
      knownCharset(detectEncoding(bytes, isCut, this.fallbackEncoding).name).decode(bytes, isCut),
    ).trim();
    return text === '' || text.startsWith('Unnamed repository;') ? undefined : text;
  }

  /** What `refs/replace/` names for an object, whether or not replacements are applied. */
  replacementOf(oid: Oid): Oid | undefined {
    return this.refs.resolve(REPLACE_PREFIX + oid)?.oid;
  }

  /** The refs in one Git folder of this repository, such as another worktree's. */
  openRefStore(folder: FilePath): RefStore {
    return new (this.refFormat === 'reftable' ? ReftableStore : FilesRefStore)(folder, this.hash, this.resources);
  }

  /** Gives back memory and descriptors. Whoever still holds the repository can go on using it. */
  release(): void {
    this.refs.release();
    this.objects.release();
    this.odb.release();
    this.#fetcher?.release();
  }

  #currentBranch(): ByteString | undefined {
    return /^refs\/heads\/(.*)$/s.exec(this.#store.read('HEAD')?.target ?? '')?.[1];
  }
}
