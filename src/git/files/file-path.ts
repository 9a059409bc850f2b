import { posix, relative, resolve, sep } from 'node:path';
import { decodeUtf8, isAscii, toBuffer, type ByteString } from '../text/bytes.js';

/** Where a file is, as the system needs it. Names that are not UTF-8 need a Buffer. */
export interface FileLocation {
  readonly absolute: string | Buffer;
  /** What callers are told: the path relative to the repository. */
  readonly label: string;
}

export class FilePath implements FileLocation {
  constructor(
    readonly absolute: string,
    readonly label: string = '',
  ) {}

  /** `name` must be trusted or already checked: it is not normalised. */
  child(name: string): FilePath {
    return new FilePath(this.absolute + sep + name, this.label ? `${this.label}/${name}` : name);
  }

  childBytes(name: ByteString): FileLocation {
    if (isAscii(name)) return this.child(name);
    const absolute = Buffer.concat([Buffer.from(this.absolute + sep), toBuffer(name)]);
    return { absolute, label: this.child(decodeUtf8(name)).label };
  }

  /** Follows a relative or absolute path that one of Git's own files gives. */
  resolve(path: string): FilePath {
    const absolute = resolve(this.absolute, path);
    const label = posix.join(this.label, relative(this.absolute, absolute).replaceAll(sep, '/'));
    return new FilePath(absolute, label === '.' ? '' : label);
  }
}
