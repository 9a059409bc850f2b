import { Mailmap } from './mailmap.js';
import { decodeUtf8, type ByteString } from '../text/bytes.js';
import { normalizeSavedText } from '../text/encodings/saved-text.js';
import { configuredPath } from '../config/config-path.js';
import { limitExceeded } from '../runtime/errors.js';
import type { FilePath } from '../files/file-path.js';
import { FileStamp } from '../files/file-stamp.js';
import { lstatIfPresent, readTextIfPresent } from '../files/files.js';
import type { Pacer } from '../runtime/pacer.js';
import type { RepositoryView } from '../view/repository-view.js';
import { resolveRevision } from '../revisions/resolve-revision.js';
import { withPromised } from '../odb/promised.js';

const LARGEST_MAILMAP = 16 * 1024 * 1024;
const PARSED_BYTES_PER_BYTE = 8;

interface Source {
  /** Differs once the content does. Undefined just after a change, while times cannot tell. */
  readonly version: string | undefined;
  readonly size: number;
  read(): ByteString;
}

/** The mailmap that Git would use now: the working tree's `.mailmap`, then `mailmap.blob`, then `mailmap.file`. */
export async function readMailmap(view: RepositoryView, pacer: Pacer): Promise<Mailmap> {
  const { config, fallbackEncoding, isBare, layout, objects } = view;
  const inWorkTree = isBare ? undefined : layout.workTree?.child('.mailmap');
  const blob = config.string('mailmap.blob') ?? (isBare ? 'HEAD:.mailmap' : undefined);
  const file = configuredPath(config.string('mailmap.file') ?? '', layout.workTree ?? layout.gitFolder);
  const sources = [
    inWorkTree && !lstatIfPresent(inWorkTree)?.isSymbolicLink() ? fileSource(inWorkTree) : undefined,
    blob ? await withPromised(pacer, () => blobSource(view, blob, pacer)) : undefined,
    file && fileSource(file),
  ].filter((source) => source !== undefined);

  const size = sources.reduce((sum, source) => sum + source.size, 0);
  if (size > LARGEST_MAILMAP)
    throw limitExceeded(`The mailmap has ${size} bytes, over the limit of ${LARGEST_MAILMAP}.`);
  const versions = sources.map(({ version }) => version);
  const key = `mailmap ${fallbackEncoding ?? ''} ${versions.join(' ')}`;
  const isSettled = !versions.includes(undefined);
  const known = isSettled && objects.derived.get(key);
  if (known instanceof Mailmap) return known;
  const mailmap = new Mailmap(
    sources.map((source) => normalizeSavedText(source.read())),
    fallbackEncoding,
  );
  if (isSettled) objects.derived.set(key, mailmap, size * PARSED_BYTES_PER_BYTE);
  return mailmap;
}

function fileSource(path: FilePath): Source | undefined {
  const stamp = FileStamp.of(path);
  if (!stamp.stats?.isFile()) return undefined;
  const version = stamp.isSettled ? stamp.toString() : undefined;
  return { version, size: stamp.stats.size, read: () => readTextIfPresent(path) ?? '' };
}

async function blobSource(view: RepositoryView, expression: ByteString, pacer: Pacer): Promise<Source | undefined> {
  const revision = await resolveRevision(view, decodeUtf8(expression), pacer);
  if (!revision || revision.isSubmodule) return undefined;
  const { oid } = revision;
  const { type, size } = view.objects.header(oid);
  if (type !== 'blob') return undefined;
  return { version: oid, size, read: () => view.objects.read(oid).content.toString('latin1') };
}
