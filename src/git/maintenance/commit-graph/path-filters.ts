import { diffTrees } from '../../diff/tree-diff.js';
import { filterBit, hashPath, type FilterVersion } from '../../odb/commit-graph/changed-paths.js';
import type { CommitGraph } from '../../odb/commit-graph/commit-graph.js';
import type { GraphLayer } from '../../odb/commit-graph/graph-layer.js';
import { FILTER_HEADER_SIZE } from '../../odb/commit-graph/layer-filters.js';
import type { ObjectReader } from '../../odb/object-reader.js';
import { isAscii, type ByteString } from '../../text/bytes.js';
import { asGitError } from '../../runtime/errors.js';
import type { Oid } from '../../hash/hash.js';
import type { Steps } from '../../runtime/pacer.js';
import { itemAt } from '../../lists/search.js';
import { sortIndexes } from '../../lists/sort-indexes.js';
import { startPhase, type Job } from '../../write/job.js';
import { forEachIndex } from '../../runtime/steps.js';
import { recordChunk, type ChunkToWrite } from '../../write/write-tables.js';
import { portableLayers } from './filter-note.js';
import type { ReachableCommits } from './reachable-commits.js';

const HASH_COUNT = 7;
const BITS_PER_PATH = 10;
const MOST_PATHS = 512;

/** The filter that lets every path through. */
const ANY_PATH = Uint8Array.of(0xff);

export interface FilterSources {
  /** Without replace refs. */
  readonly objects: ObjectReader;
  readonly commits: ReachableCommits;
  /** A sound earlier graph, whose filters spare their diffs. */
  readonly previous: CommitGraph | undefined;
}

/** Git 2.39 reads only version 1, but a Git that is set to version 2 reads no other. */
export function filterVersion({ view }: Job): FilterVersion {
  return view.config.integer('commitgraph.changedpathsversion') === 2 ? 2 : 1;
}

/** The BIDX and BDAT chunks, for the commits in these rows. */
export function* filterChunks(job: Job, sources: FilterSources, rows: Uint32Array): Steps<ChunkToWrite[]> {
  const { objects, commits, previous } = sources;
  const version = filterVersion(job);
  const reusable = portableLayers(job.view, previous);
  const filters = new Array<Uint8Array>(rows.length).fill(ANY_PATH);
  const timeAt = (position: number): number => commits.correctedTimes[rows[position] ?? 0] ?? 0;
  const report = startPhase(job, 'finding changed paths', rows.length);
  let [done, totalSize] = [0, 0];
  // From the newest, since packs store an older tree as a delta of a newer one.
  for (const position of yield* sortIndexes(rows.length, (a, b) => timeAt(b) - timeAt(a))) {
    const row = itemAt(rows, position);
    const [parent] = commits.parentsOf(row);
    const parentTree = parent === undefined ? undefined : commits.trees.oidAt(parent);
    const filter =
      (previous && findEarlierFilter(previous, reusable, commits.oids.oidAt(row), version)) ??
      filterOf(yield* changedPaths(objects, parentTree, commits.trees.oidAt(row)), version);
    filters[position] = filter;
    totalSize += filter.length;
    report(++done);
    yield;
  }

  let end = 0;
  return [
    recordChunk('BIDX', rows.length, 4, (file, position) =>
      file.writeUint32((end += itemAt(filters, position).length)),
    ),
    {
      id: 'BDAT',
      size: FILTER_HEADER_SIZE + totalSize,
      write(file) {
        for (const word of [version, HASH_COUNT, BITS_PER_PATH]) file.writeUint32(word);
        return forEachIndex(rows.length, (position) => file.write(itemAt(filters, position)));
      },
    },
  ];
}

function findEarlierFilter(
  graph: CommitGraph,
  reusable: ReadonlySet<GraphLayer>,
  oid: Oid,
  version: FilterVersion,
): Uint8Array | undefined {
  const position = graph.find(oid);
  if (position < 0 || !reusable.has(graph.layerOf(position))) return undefined;
  const { filters, file, commitsInBase } = graph.layerOf(position);
  if (filters?.version !== version || filters.hashCount !== HASH_COUNT || filters.bitsPerPath !== BITS_PER_PATH) {
    return undefined;
  }
  const { offset, size } = filters.locate(position - commitsInBase);
  return size > 0 ? Buffer.from(file.bytes(offset, size)) : undefined;
}

/** The files that differ, and their folders. Undefined if they are too many, or a partial clone lacks a tree. */
function* changedPaths(objects: ObjectReader, before: Oid | undefined, after: Oid): Steps<Set<ByteString> | undefined> {
  const paths = new Set<ByteString>();
  try {
    for (const change of diffTrees(objects, before, after)) {
      for (let path = change?.path ?? ''; path !== ''; path = path.slice(0, Math.max(0, path.lastIndexOf('/')))) {
        paths.add(path);
      }
      if (paths.size > MOST_PATHS) return undefined;
      yield;
    }
  } catch (error) {
    if (asGitError(error).details.promised) return undefined;
    throw error;
  }
  return paths;
}

/** In version 1, Git hashes a path outside ASCII by whether its `char` is signed, so such a path goes in both ways. */
function filterOf(paths: ReadonlySet<ByteString> | undefined, version: FilterVersion): Uint8Array {
  if (!paths) return ANY_PATH;
  const entries = [...paths].flatMap((path) =>
    version === 1 && !isAscii(path) ? [hashPath(path, 1), hashPath(path, 2)] : [hashPath(path, version)],
  );
  const filter = Buffer.allocUnsafe(Math.max(1, Math.ceil((entries.length * BITS_PER_PATH) / 8))).fill(0);
  for (const hashes of entries) {
    for (let index = 0; index < HASH_COUNT; index++) {
      const bit = filterBit(hashes, index, filter.length);
      filter[bit >>> 3] = (filter[bit >>> 3] ?? 0) | (1 << (bit & 7));
    }
  }
  return filter;
}
