import { Config } from '../config/config.js';
import { parseConfig } from '../config/parse-config.js';
import { blobSize, isRegularFile } from '../diff/blob-content.js';
import { detectedCharset, detectEncoding } from '../objects/text-encoding.js';
import type { ObjectReader } from '../odb/object-reader.js';
import { decodeUtf8, encodeUtf8, isAscii, toBuffer, type ByteString } from '../support/bytes.js';
import { GitError, limitExceeded, valueOrFailure } from '../support/errors.js';
import type { Oid } from '../support/hash.js';
import { runNow } from '../support/pacer.js';

const FILE = '.gitmodules';
/** Room for some 8,000 submodules. The file is parsed in one step. */
const LARGEST_FILE = 1024 * 1024;
const PARSED_BYTES_PER_BYTE = 6;

export interface Submodule {
  readonly name: string;
  readonly url: string;
  readonly branch: string | undefined;
}

type SubmodulesByPath = ReadonlyMap<ByteString, Submodule>;

/** What the `.gitmodules` of a root tree says of a path; undefined unless it gives a URL. */
export function findSubmodule(objects: ObjectReader, root: Oid, path: ByteString): Submodule | undefined {
  const file = objects.tree(root).find(FILE);
  if (!file || !isRegularFile(file.mode)) return undefined;
  const size = blobSize(objects, file.oid);
  if (size > LARGEST_FILE) throw limitExceeded(`${FILE} has ${size} bytes, over the limit of ${LARGEST_FILE}.`);
  const key = `submodules ${file.oid}`;
  let known = objects.derived.get(key) as SubmodulesByPath | GitError | undefined;
  if (!known) {
    const { content } = objects.read(file.oid);
    // A syntax error is kept too, or each submodule of a listing would parse the file again.
    known = valueOrFailure(() => parseSubmodules(content));
    objects.derived.set(key, known, size * PARSED_BYTES_PER_BYTE);
  }
  if (known instanceof GitError) throw known;
  return known.get(path);
}

function parseSubmodules(content: Buffer): SubmodulesByPath {
  // Git's syntax is in bytes, so only UTF-16 and UTF-32 are converted before it is parsed.
  const charset = detectedCharset(detectEncoding(content).name);
  const source = charset.isWide ? encodeUtf8(runNow(charset.decode(content))) : content.toString('latin1');
  const decode = (bytes: ByteString): string =>
    charset.isWide || isAscii(bytes) ? decodeUtf8(bytes) : runNow(charset.decode(toBuffer(bytes)));

  const config = new Config(parseConfig(source.includes('\n') ? source : source.replaceAll('\r', '\n'), FILE));
  const byPath = new Map<ByteString, Submodule>();
  for (const name of config.subsections('submodule')) {
    const [path, url, branch] = ['path', 'url', 'branch'].map((key) => config.string(`submodule.${name}.${key}`));
    if (path === undefined || url === undefined) continue;
    const submodule = { name: decode(name), url: decode(url), branch: branch === undefined ? branch : decode(branch) };
    const plain = path.replace(/^\.\/|\/$/g, '');
    // An editor may have saved the file in a code page, while the tree has the name in UTF-8.
    byPath.set(plain, submodule).set(encodeUtf8(decode(plain)), submodule);
  }
  return byPath;
}
