import { inBatches, type Listing, type Position, type ScanOptions } from '../lists/listing.js';
import { entryType } from '../objects/tree.js';
import type { ObjectReader } from '../odb/object-reader.js';
import type { Pacer } from '../runtime/pacer.js';
import {
  filePosition,
  isFilePosition,
  listFiles,
  walkFiles,
  type FolderRequest,
  type ListedFile,
} from './list-files.js';

const [FOLDERS, FILES] = [0, 1];

const groupOf = ({ entry }: ListedFile): number => (entryType(entry.mode) === 'blob' ? FILES : FOLDERS);

/** One folder's folders and submodules, then its files, each group in stored order. A position starts with its group. */
export function listFoldersFirst(objects: ObjectReader, request: FolderRequest, pacer: Pacer): Listing<ListedFile> {
  function* walk({ after, before, reverse }: ScanOptions<Position>): Generator<ListedFile | undefined> {
    for (const group of reverse ? [FILES, FOLDERS] : [FOLDERS, FILES]) {
      if (group < Number(after?.[0] ?? FOLDERS) || group > Number(before?.[0] ?? FILES)) continue;
      const within = (bound: Position | undefined): Position | undefined =>
        bound?.[0] === group ? bound.slice(1) : undefined;
      for (const file of walkFiles(objects, request, { after: within(after), before: within(before), reverse }))
        yield file && groupOf(file) === group ? file : undefined;
    }
  }
  return {
    ...listFiles(objects, request, pacer),
    order: `folders, then files of ${request.path}`,
    positionOf: (file) => [groupOf(file), ...filePosition(file)],
    isPosition: (position): position is Position =>
      (position[0] === FOLDERS || position[0] === FILES) && isFilePosition(position.slice(1)),
    scan: (options) => inBatches(walk(options), options.batchSize, pacer),
  };
}
