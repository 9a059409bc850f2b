import { parseObjectType, type ObjectType } from '../../objects/object-type.js';
import { isValidRefName } from '../../refs/ref-name.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { decodeUtf8, lineEnd, type ByteString } from '../../text/bytes.js';
import { badInput, quoted } from '../../runtime/errors.js';
import { parseOid, type HashAlgorithm } from '../../hash/hash.js';
import type { Steps } from '../../runtime/pacer.js';
import { findTreeFault } from './check-tree.js';

const LATEST_TIME = 2n ** 63n - 1n;

/** What is wrong, in words that follow "The commit is malformed:". */
type Fault = string | undefined;

/** Throws BAD_USER_INPUT for content in which `git fsck --strict` would find a fault. What it refers to may be absent. */
export function* checkObject(view: RepositoryView, type: ObjectType, content: Buffer): Steps<void> {
  if (type === 'blob') return;
  const fault =
    type === 'tree'
      ? yield* findTreeFault(view, content)
      : yield* findTextFault(view.hash, type, content.toString('latin1'));
  if (fault !== undefined) throw badInput(`The ${type} is malformed: ${fault}.`);
}

function* findTextFault(hash: HashAlgorithm, type: 'commit' | 'tag', text: ByteString): Steps<Fault> {
  const blankLine = text.indexOf('\n\n');
  const header = blankLine < 0 ? text : text.slice(0, blankLine + 1);
  if ((type === 'commit' ? text : header).includes('\0')) return 'it has a NUL byte';
  if (!header.endsWith('\n')) return 'its header does not end with a line feed';
  const lines = new HeaderLines(header, hash);
  return type === 'commit' ? yield* findCommitFault(lines) : findTagFault(lines);
}

function* findCommitFault(lines: HeaderLines): Steps<Fault> {
  let fault = lines.takeOid('tree');
  while (fault === undefined && lines.nextIs('parent')) {
    fault = lines.takeOid('parent');
    yield;
  }
  return fault ?? lines.takeIdentity('author') ?? lines.takeIdentity('committer');
}

function findTagFault(lines: HeaderLines): Fault {
  return (
    lines.takeOid('object') ??
    lines.take('type', (type) => (parseObjectType(type) ? undefined : `names the unknown type ${quoted(type)}`)) ??
    lines.take('tag', (name) =>
      isValidRefName(`refs/tags/${name}`) ? undefined : `has the invalid name ${quoted(decodeUtf8(name))}`,
    ) ??
    lines.takeIdentity('tagger')
  );
}

/** Each method takes the next line, which must be the field that it is given. */
class HeaderLines {
  #position = 0;

  constructor(
    private readonly header: ByteString,
    private readonly hash: HashAlgorithm,
  ) {}

  nextIs(field: string): boolean {
    return this.header.startsWith(`${field} `, this.#position);
  }

  take(field: string, check: (value: ByteString) => Fault): Fault {
    if (!this.nextIs(field)) return `a "${field}" line is expected at byte ${this.#position}`;
    const end = lineEnd(this.header, this.#position);
    const fault = check(this.header.slice(this.#position + field.length + 1, end));
    this.#position = end + 1;
    return fault && `its "${field}" line ${fault}`;
  }

  takeOid(field: string): Fault {
    return this.take(field, (value) =>
      parseOid(this.hash, value) ? undefined : `has no ${this.hash.name} object name`,
    );
  }

  takeIdentity(field: string): Fault {
    return this.take(field, findIdentityFault);
  }
}

/** `Name <address> 1700000000 +0100` */
function findIdentityFault(value: ByteString): Fault {
  const open = value.search(/[<>]/);
  if (value[open] !== '<') return 'has no address in angle brackets';
  if (value[open - 1] !== ' ') return 'has no name and space before the address';
  const rest = value.slice(open + 1);
  const close = rest.search(/[<>]/);
  if (rest[close] !== '>') return 'has a malformed address';
  const [, time, zone] = /^> [ \t]*(\d+) (.*)$/s.exec(rest.slice(close)) ?? [];
  if (time === undefined || zone === undefined) return 'has no time and zone after the address';
  if (time.length > 1 && time.startsWith('0')) return 'has a time with a leading zero';
  if (time.length > 19 || BigInt(time) > LATEST_TIME) return 'has a time that is too large';
  return /^[+-]\d{4}$/.test(zone) ? undefined : 'has a zone that is not a sign and four digits';
}
