// The supported surface of `packgate/git`. It names nothing of the core, which is therefore free to change.

export interface OpenOptions {
  /** Bytes for this repository's caches. By default all repositories share 256 MB. */
  readonly cacheSize?: number;
  /** Apply `refs/replace/` to every read. */
  readonly replaceRefs?: boolean;
}

export interface GitObjectInfo {
  readonly type: 'commit' | 'tree' | 'blob' | 'tag' | 'unknown';
  readonly size: number;
}

export interface GitIdentity {
  readonly name: string;
  readonly email: string;
  /** Seconds since 1970. */
  readonly time: number | undefined;
  /** As recorded: `+0530`. */
  readonly timezone: string | undefined;
}

export interface GitCommit {
  readonly oid: string;
  readonly tree: string;
  readonly parents: readonly string[];
  readonly author: GitIdentity | undefined;
  readonly committer: GitIdentity | undefined;
  readonly message: string;
}

export interface GitTag {
  readonly oid: string;
  readonly name: string;
  readonly target: string;
  readonly tagger: GitIdentity | undefined;
  /** With its signature, if it has one. */
  readonly message: string;
}

export interface GitTreeEntry {
  readonly name: string;
  readonly mode: number;
  readonly oid: string;
}

export interface GitRef {
  readonly name: string;
  readonly oid: string;
}

/** The options of `git for-each-ref` with these names. The first sort key is the primary one. */
export interface RefQuery {
  readonly patterns?: readonly string[];
  readonly exclude?: readonly string[];
  readonly pointsAt?: readonly string[];
  readonly contains?: readonly string[];
  readonly noContains?: readonly string[];
  readonly merged?: readonly string[];
  readonly noMerged?: readonly string[];
  readonly sort?: readonly string[];
  readonly signal?: AbortSignal;
}

export interface HistoryQuery {
  readonly path?: string;
  readonly firstParent?: boolean;
  /** Revisions whose ancestors are left out. */
  readonly exclude?: readonly string[];
  readonly signal?: AbortSignal;
}

/** `find…` and `resolve` give undefined for what is absent. The others throw a GitError, as all do for damage. */
export interface GitRepository {
  readonly objectFormat: 'sha1' | 'sha256';
  /** The oid that `git rev-parse` gives. */
  resolve(expression: string): Promise<string | undefined>;
  /** Reads only the header. */
  findObject(oid: string): GitObjectInfo | undefined;
  readContent(oid: string): Buffer;
  streamContent(oid: string): AsyncIterable<Buffer>;
  readCommit(oid: string): GitCommit;
  readTree(oid: string): GitTreeEntry[];
  readTag(oid: string): GitTag;
  refs(query?: RefQuery): AsyncIterable<GitRef>;
  /** The oids that `git rev-list` gives. */
  history(revision: string, query?: HistoryQuery): AsyncIterable<string>;
  /** Gives back its memory and descriptors. */
  close(): void;
}
