// The program of a thread that searches for deltas. It only reads, and asks for whatever it cannot read itself.
import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { FilePath } from '../../../files/file-path.js';
import { WindowedFile } from '../../../files/windowed-file.js';
import { hashObject } from '../../../hash/hash.js';
import { PackData } from '../../../odb/pack/pack-data.js';
import { PackIndex } from '../../../odb/pack/pack-index.js';
import { asGitError } from '../../../runtime/errors.js';
import { Pacer } from '../../../runtime/pacer.js';
import { Resources } from '../../../runtime/resources.js';
import { searchSegment } from './search-segment.js';
import type { Assignment, FromThread, ThreadSetup, ToThread } from './thread-messages.js';

const port = parentPort as MessagePort;
const { settings, hash, cacheBytes } = workerData as ThreadSetup;
const resources = new Resources(cacheBytes);
const packs = new Map<string, PackData>();
let receiveContent: ((content: Buffer | undefined) => void) | undefined;

port.on('message', (message: ToThread) => {
  if (message.kind === 'search') search(message.assignment).catch(crash);
  else receiveContent?.(message.content && asBuffer(message.content));
});

/** Ends the thread and tells its owner, whatever the process does about rejections. */
function crash(error: unknown): void {
  queueMicrotask(() => {
    throw error;
  });
}

async function search(assignment: Assignment): Promise<void> {
  await searchSegment(assignment.segment, {
    settings,
    nameLength: hash.byteLength,
    pacer: new Pacer(),
    read: (place) => readPacked(assignment, place) ?? askFor(place),
    report: (findings) => send({ kind: 'findings', findings }, [findings.bytes.buffer]),
  });
  send({ kind: 'done' });
}

/** Undefined unless the entry hashes to the object's name. */
function readPacked(assignment: Assignment, place: number): Buffer | undefined {
  const { type, names, packPlaces, offsets, segment } = assignment;
  const path = assignment.packs[packPlaces[place] ?? -1];
  if (path === undefined) return undefined;
  try {
    const { content } = openPack(path).readAt(offsets[place] ?? 0);
    const oid = asBuffer(names).toString('hex', place * hash.byteLength, (place + 1) * hash.byteLength);
    return content.length === segment.sizes[place] && hashObject(hash, type, content) === oid ? content : undefined;
  } catch (error) {
    asGitError(error);
    return undefined;
  }
}

function openPack(path: string): PackData {
  const open = (extension: string): WindowedFile => WindowedFile.open(new FilePath(`${path}.${extension}`), resources);
  let index: PackIndex | undefined;
  const offsetOf = (oid: string): number | undefined => {
    index ??= open('idx').parse((file) => new PackIndex(file, hash));
    const position = index.oids.find(oid);
    return position < 0 ? undefined : index.offsetAt(position);
  };
  const data = packs.get(path) ?? open('pack').parse((file) => new PackData(file, hash, offsetOf));
  packs.set(path, data);
  return data;
}

function askFor(place: number): Promise<Buffer | undefined> {
  send({ kind: 'read', place });
  return new Promise((resolve) => (receiveContent = resolve));
}

function send(message: FromThread, transferred: ArrayBuffer[] = []): void {
  port.postMessage(message, transferred);
}

function asBuffer({ buffer, byteOffset, length }: Uint8Array): Buffer {
  return Buffer.from(buffer, byteOffset, length);
}
