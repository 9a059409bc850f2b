import { Config } from '../config/config.js';
import { parseConfig } from '../config/parse-config.js';
import { blobSize } from '../diff/blob-content.js';
import { normalizeSavedText } from '../text/encodings/saved-text.js';
import { knownCharset } from '../text/encodings/charset.js';
import { detectEncoding } from '../text/encodings/text-encoding.js';
import { isRegularFile, MODE_SUBMODULE } from '../objects/tree.js';
import type { ObjectReader } from '../odb/object-reader.js';
import { findEntry } from '../revisions/tree-path.js';
import { compareBytes, encodeUtf8, isAscii, toBuffer, type ByteString } from '../text/bytes.js';
import { GitError, limitExceeded, valueOrFailure } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import type { RepositoryView } from '../view/repository-view.js';
import { runNow } from '../runtime/pacer.js';

const FILE = '.gitmodules';
/** Room for some 8,000 submodules. The file is parsed in one step. */
const LARGEST_FILE = 1024 * 1024;
const PARSED_BYTES_PER_BYTE = 6;

export interface Submodule {
  readonly name: string;
  readonly rawName: ByteString;
  readonly path: ByteString;
  /** The same in UTF-8. An editor may have saved the file in a code page, while the tree has the name in UTF-8. */
  readonly utf8Path: ByteString;
  readonly url: string;
  readonly branch: string | undefined;
}

export interface Submodules {
  /** In path order. */
  readonly all: readonly Submodule[];
  readonly byPath: ReadonlyMap<ByteString, Submodule>;
}

/** The sections of a root tree's `.gitmodules` that give a path and a URL. The last one for a path wins. */
export function readSubmodules({ objects, fallbackEncoding }: RepositoryView, root: Oid): Submodules {
  const file = objects.tree(root).find(FILE);
  if (!file || !isRegularFile(file.mode)) return { all: [], byPath: new Map() };
  const size = blobSize(objects, file.oid);
  if (size > LARGEST_FILE) throw limitExceeded(`${FILE} has ${size} bytes, over the limit of ${LARGEST_FILE}.`);
  const key = `submodules ${file.oid} ${fallbackEncoding ?? ''}`;
  let known = objects.derived.get(key) as Submodules | GitError | undefined;
  if (!known) {
    const { content } = objects.read(file.oid);
    // A syntax error is kept too, or each submodule of a listing would parse the file again.
    known = valueOrFailure(() => parseSubmodules(content, fallbackEncoding));
    objects.derived.set(key, known, size * PARSED_BYTES_PER_BYTE);
  }
  if (known instanceof GitError) throw known;
  return known;
}

/** The commit that the tree records for it; undefined if the tree has no submodule there. */
export function recordedCommit(objects: ObjectReader, root: Oid, { path, utf8Path }: Submodule): Oid | undefined {
  const entry = findEntry(objects, root, path) ?? findEntry(objects, root, utf8Path);
  return entry?.mode === MODE_SUBMODULE ? entry.oid : undefined;
}

function parseSubmodules(content: Buffer, fallbackEncoding: string | undefined): Submodules {
  const source = normalizeSavedText(content.toString('latin1'));
  const charset = knownCharset(detectEncoding(toBuffer(source), false, fallbackEncoding).name);
  const decode = (bytes: ByteString): string => (isAscii(bytes) ? bytes : runNow(charset.decode(toBuffer(bytes))));

  const config = new Config(parseConfig(source, FILE));
  const byPath = new Map<ByteString, Submodule>();
  for (const name of config.subsections('submodule')) {
    const [path, url, branch] = ['path', 'url', 'branch'].map((key) => config.string(`submodule.${name}.${key}`));
    if (path === undefined || url === undefined) continue;
    const plain = path.replace(/^\.\/|\/$/g, '');
    const submodule = {
      name: decode(name),
      rawName: name,
      path: plain,
      utf8Path: encodeUtf8(decode(plain)),
      url: decode(url),
      branch: branch === undefined ? branch : decode(branch),
    };
    byPath.set(submodule.path, submodule).set(submodule.utf8Path, submodule);
  }
  return { all: [...new Set(byPath.values())].sort((a, b) => compareBytes(a.path, b.path)), byPath };
}
