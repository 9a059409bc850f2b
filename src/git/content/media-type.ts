import { readBlob } from '../diff/blob-content.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer } from '../runtime/pacer.js';
import { BINARY_PROBE_BYTES, isBinaryBlob } from '../text/encodings/text-encoding.js';
import type { RepositoryView } from '../view/repository-view.js';
import { isLfsStored, readLfsPointer, streamLfsContent } from './lfs.js';

const UNKNOWN = 'application/octet-stream';

/** In a repository these are nearly always source code, though the registry has them as video and the like. */
const SOURCE_EXTENSION = /\.(?:[mc]?ts|rs|pl|pm|mod|sc|ex|org|srt|less|tf|fs|vb|hbs|cu|qml|jl|sv)$/i;

const MAGIC_NUMBERS: readonly (readonly [start: RegExp, type: string])[] = [
  [/^\x89PNG\r\n/, 'image/png'],
  [/^\xff\xd8\xff/, 'image/jpeg'],
  [/^GIF8[79]a/, 'image/gif'],
  [/^RIFF.{4}WEBP/s, 'image/webp'],
  [/^%PDF-/, 'application/pdf'],
  [/^PK.\cD/s, 'application/zip'],
  [/^.\x8b\cH/s, 'application/gzip'],
];

/** From a file's name, or else from its content, which for a pointer of Git LFS is what it points to. */
export async function mediaTypeOf(view: RepositoryView, name: string, blob: Oid, pacer: Pacer): Promise<string> {
  const named = name.includes('.') ? (await import('mime')).default.getType(name) : null;
  if (named && named !== UNKNOWN && !SOURCE_EXTENSION.test(name)) return named;
  const start = await startOf(view, blob, pacer);
  if (!start) return named ?? UNKNOWN;
  const text = start.toString('latin1', 0, 16);
  const known = MAGIC_NUMBERS.find(([magic]) => magic.test(text))?.[1];
  return known ?? (isBinaryBlob(start) ? (named ?? UNKNOWN) : 'text/plain');
}

async function startOf(view: RepositoryView, blob: Oid, pacer: Pacer): Promise<Buffer | undefined> {
  const pointer = readLfsPointer(view, blob);
  if (!pointer) return readBlob(view.objects, blob, pacer, BINARY_PROBE_BYTES);
  if (!isLfsStored(view, pointer)) return undefined;
  for await (const chunk of streamLfsContent(view, pointer, { start: 0, end: BINARY_PROBE_BYTES })) return chunk;
  return Buffer.alloc(0);
}
