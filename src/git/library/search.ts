import { pathspecOf } from '../content/find-path.js';
import { requireTree } from '../revisions/resolve-revision.js';
import { findFiles } from '../search/find-files.js';
import { Pattern } from '../search/pattern.js';
import { searchTree } from '../search/search-tree.js';
import type { Cancellable } from './common.js';
import { showFile, type GitFile } from './files.js';
import type { Handle } from './handle.js';

export interface GrepQuery extends Cancellable {
  /** RE2's syntax. Otherwise the pattern is plain text. */
  readonly regex?: boolean;
  readonly ignoreCase?: boolean;
  readonly wholeWord?: boolean;
  /** Paths that the revision has, or else pathspecs. */
  readonly paths?: readonly string[];
}

/** A line that matches, and its file. */
export interface GitMatch extends GitFile {
  /** From 1. */
  readonly lineNumber: number;
  /** Without its line end. A very long one is cut around the first match. */
  readonly line: string;
  /** In UTF-16 units of `line`. The end is exclusive. */
  readonly ranges: readonly { readonly start: number; readonly end: number }[];
  readonly isTruncated: boolean;
}

export interface SearchMethods {
  /** `git grep -I -n` in a commit or a tree. */
  grep(revision: string, pattern: string, query?: GrepQuery): AsyncIterable<GitMatch>;
  /** The files whose path has these characters in order, ignoring case, best match first. */
  findFiles(revision: string, query: string, options?: Cancellable): AsyncIterable<GitFile>;
}

/** @internal */
export function searchMethods(handle: Handle): SearchMethods {
  return {
    grep: (revision, text, { paths = [], signal, ...flags } = {}) =>
      handle.each(
        signal,
        async ({ view, pacer }) => {
          const pattern = await Pattern.compile({ pattern: text, ...flags }, '`pattern`');
          const tree = await requireTree(view, revision, '`revision`', pacer);
          const pathspecs = await Promise.all(paths.map((path) => pathspecOf(view.objects, [tree], path, pacer)));
          return searchTree(view, tree, { pattern, paths: pathspecs }, pacer);
        },
        ({ file, found: { lineNumber, line, ranges, isTruncated } }) => ({
          lineNumber,
          line,
          // Copies, since the cache holds these.
          ranges: ranges.map((range) => ({ ...range })),
          isTruncated,
          ...showFile(file.path, file.entry),
        }),
      ),
    findFiles: (revision, query, { signal } = {}) =>
      handle.each(
        signal,
        async ({ view, pacer }) =>
          findFiles(view.objects, await requireTree(view, revision, '`revision`', pacer), query, pacer),
        (file) => showFile(file.path, file.entry),
      ),
  };
}
