import { setImmediate } from 'node:timers/promises';
import { Pacer } from '../../runtime/pacer.js';
import { concatInSteps } from '../../runtime/steps.js';
import { inflateFile } from '../../zlib/inflate.js';
import { checkFitsInMemory } from '../memory-limit.js';
import type { PackData } from './pack-data.js';
import type { PackEntry } from './pack-entry.js';

const LARGEST_INFLATED_AT_ONCE = 1024 * 1024;
const CHUNK_SIZE = 1024 * 1024;

/** Streams an entry's own data through a descriptor of its own, so that a repack cannot cut it short. */
export async function* streamEntry({ file }: PackData, entry: PackEntry): AsyncGenerator<Buffer, void> {
  let size = 0;
  for await (const chunk of inflateFile(file.openDescriptor(), entry.dataOffset, file.path.label)) {
    size += chunk.length;
    if (size > entry.size) break;
    yield chunk;
  }
  if (size === entry.size) return;
  throw file.corrupt('WRONG_SIZE', `the entry at offset ${entry.offset} does not have the size that it claims`);
}

/**
 * A delta's object has to be built in memory, but a large one need not hold up other requests meanwhile. The empty
 * chunks between the steps are the reader's chances to stop.
 */
export async function* streamDelta(data: PackData, entry: PackEntry): AsyncGenerator<Buffer, void> {
  const pacer = new Pacer();
  let content: Buffer | undefined;
  for (const link of [...data.linksOf(entry)].reverse()) {
    const own = await inflateInTurns(data, link, pacer);
    content = content ? await pacer.run(data.applyInSteps(content, link, own)) : own;
    await setImmediate();
    yield Buffer.alloc(0);
  }
  for (let start = 0; content && start < content.length; start += CHUNK_SIZE) {
    yield content.subarray(start, start + CHUNK_SIZE);
    await setImmediate();
  }
}

async function inflateInTurns(data: PackData, entry: PackEntry, pacer: Pacer): Promise<Buffer> {
  if (entry.size <= LARGEST_INFLATED_AT_ONCE) return data.inflateEntry(entry);
  checkFitsInMemory(entry.size, data.file.path.label);
  const chunks: Buffer[] = [];
  for await (const chunk of streamEntry(data, entry)) chunks.push(chunk);
  return pacer.run(concatInSteps(chunks));
}
