import iconv from 'iconv-lite';
import { decodeUtf8, isAscii, toBuffer, type ByteString } from '../support/bytes.js';

/** Text of a commit or a tag, by its `encoding` header. An unknown encoding reads as UTF-8, as it does in Git. */
export function decodeText(bytes: ByteString, encoding: ByteString | undefined): string {
  if (encoding === undefined || isAscii(bytes) || !iconv.encodingExists(encoding)) return decodeUtf8(bytes);
  return iconv.decode(toBuffer(bytes), encoding);
}
