import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';

/** The same from `src/server`, `dist/server` and the command's bundle. */
const FOLDER = new URL('../../dist/browser/', import.meta.url);

/** What `scripts/bundle-browser.js` has built. */
export interface Manifest {
  readonly script: string;
  readonly style: string;
  readonly icon: string;
  readonly preloads: readonly string[];
  readonly files: readonly string[];
}

let manifest: Manifest | undefined;
/** All of them have under 2 MB. */
const compressed = new Map<string, Buffer>();

export async function browserManifest(): Promise<Manifest> {
  return (manifest ??= JSON.parse(await readFile(new URL('manifest.json', FOLDER), 'utf8')) as Manifest);
}

/** `name` is one of the manifest's files. */
export async function browserFile(name: string, isCompressed: boolean): Promise<Buffer> {
  const read = (): Promise<Buffer> => readFile(new URL(name, FOLDER));
  if (!isCompressed) return read();
  const bytes = compressed.get(name) ?? (await promisify(gzip)(await read()));
  compressed.set(name, bytes);
  return bytes;
}
