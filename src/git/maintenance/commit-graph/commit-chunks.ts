import { NO_PARENT, TOP_BIT } from '../../odb/commit-graph/graph-layer.js';
import type { Steps } from '../../runtime/pacer.js';
import { itemAt } from '../../lists/search.js';
import { Column } from '../../lists/column.js';
import { forEachIndex } from '../../runtime/steps.js';
import { oidTableChunks, recordChunk, type ChunkToWrite } from '../../write/write-tables.js';
import type { ReachableCommits } from './reachable-commits.js';

/** The names, records, generation data and octopus edges of the commits in these rows (gitformat-commit-graph). */
export function* commitChunks(commits: ReachableCommits, rows: Uint32Array): Steps<ChunkToWrite[]> {
  const { base, trees, times, levels, correctedTimes } = commits;
  const positions = new Uint32Array(commits.oids.count);
  yield* forEachIndex(positions.length, (row) => (positions[row] = commits.positionInBase(row)));
  yield* forEachIndex(rows.length, (position) => (positions[itemAt(rows, position)] = base.commitCount + position));
  const positionOf = (row: number | undefined): number => (row === undefined ? NO_PARENT : itemAt(positions, row));

  const secondParents = new Uint32Array(rows.length);
  const timeOffsets = new Uint32Array(rows.length);
  const edges = new Column();
  const largeOffsets: number[] = [];
  yield* forEachIndex(rows.length, (position) => {
    const row = itemAt(rows, position);
    const parents = commits.parentsOf(row);
    secondParents[position] = parents.length > 2 ? TOP_BIT + edges.length : positionOf(parents[1]);
    for (let index = 1; parents.length > 2 && index < parents.length; index++) {
      edges.push(positionOf(parents[index]) + (index === parents.length - 1 ? TOP_BIT : 0));
    }
    const offset = itemAt(correctedTimes, row) - itemAt(times, row);
    timeOffsets[position] = offset < TOP_BIT ? offset : TOP_BIT + largeOffsets.push(offset) - 1;
  });

  const chunks = [
    ...oidTableChunks(commits.oids.list, rows),
    recordChunk('CDAT', rows.length, trees.width + 16, (file, position) => {
      const row = itemAt(rows, position);
      const time = itemAt(times, row);
      file.writeRange(trees.bytes, row * trees.width, trees.width);
      file.writeUint32(positionOf(commits.parentsOf(row)[0]));
      file.writeUint32(itemAt(secondParents, position));
      file.writeUint32(itemAt(levels, row) * 4 + Math.floor(time / 2 ** 32));
      file.writeUint32(time % 2 ** 32);
    }),
    recordChunk('GDA2', rows.length, 4, (file, position) => file.writeUint32(itemAt(timeOffsets, position))),
    recordChunk('GDO2', largeOffsets.length, 8, (file, index) => file.writeUint64(itemAt(largeOffsets, index))),
    recordChunk('EDGE', edges.length, 4, (file, index) => file.writeUint32(edges.at(index))),
  ];
  return chunks.filter(({ size }) => size > 0);
}
