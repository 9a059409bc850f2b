import { isUtf8 } from 'node:buffer';
import {
  decodeUtf8,
  encodeUtf8,
  isAscii,
  linesOf,
  lowerAscii,
  toBuffer,
  trim,
  type ByteString,
} from '../text/bytes.js';
import { knownCharset, type Charset } from '../text/encodings/charset.js';
import { detectEncoding } from '../text/encodings/text-encoding.js';
import { runNow } from '../runtime/pacer.js';
import type { Identity } from '../objects/identity.js';

interface Replacement {
  name?: ByteString | undefined;
  email?: ByteString | undefined;
}

interface EmailRules {
  readonly anyName: Replacement;
  readonly byName: Map<ByteString, Replacement>;
}

/** The proper names and emails that gitmailmap(5) files give. Later lines win. */
export class Mailmap {
  readonly #byEmail = new Map<ByteString, EmailRules>();
  /** Of the names that are not UTF-8. One line may have both kinds, to mend a name that old commits garbled. */
  readonly #legacy: Charset | undefined;

  constructor(files: readonly ByteString[], fallbackEncoding?: string) {
    const lines = files.flatMap(linesOf).filter((line) => !line.startsWith('#'));
    const legacy = lines.flatMap((line) =>
      isValidUtf8(line) ? [] : line.split(/[<>]/).filter((part) => !isValidUtf8(part)),
    );
    if (legacy.length > 0) {
      this.#legacy = knownCharset(detectEncoding(toBuffer(legacy.join('\n')), false, fallbackEncoding).name);
    }
    for (const line of lines) this.#addLine(line);
  }

  apply(identity: Identity): Identity {
    const rules = this.#byEmail.size === 0 ? undefined : this.#byEmail.get(this.#keyOf(identity.email));
    if (!rules) return identity;
    const { name = identity.name, email = identity.email } =
      rules.byName.get(this.#keyOf(identity.name)) ?? rules.anyName;
    return { ...identity, name, email };
  }

  #addLine(line: ByteString): void {
    const proper = takePerson(line);
    if (!proper?.email) return;
    const recorded = takePerson(proper.rest);
    const key = this.#keyOf((recorded ?? proper).email);
    const rules: EmailRules = this.#byEmail.get(key) ?? { anyName: {}, byName: new Map() };
    this.#byEmail.set(key, rules);
    const [name, email] = [proper.name && this.#inUtf8(proper.name), this.#inUtf8(proper.email)];
    if (recorded?.name !== undefined) {
      rules.byName.set(this.#keyOf(recorded.name), { name, email });
      return;
    }
    if (name !== undefined) rules.anyName.name = name;
    if (recorded) rules.anyName.email = email;
  }

  /** The same for a name in any encoding, with its accents composed or not. As in Git, only ASCII has case. */
  #keyOf(bytes: ByteString): ByteString {
    const text = this.#inUtf8(bytes);
    return lowerAscii(isAscii(text) || !isValidUtf8(text) ? text : encodeUtf8(decodeUtf8(text).normalize()));
  }

  #inUtf8(bytes: ByteString): ByteString {
    return !this.#legacy || isValidUtf8(bytes) ? bytes : encodeUtf8(runNow(this.#legacy.decode(toBuffer(bytes))));
  }
}

function isValidUtf8(bytes: ByteString): boolean {
  return isAscii(bytes) || isUtf8(toBuffer(bytes));
}

function takePerson(
  text: ByteString,
): { name: ByteString | undefined; email: ByteString; rest: ByteString } | undefined {
  const open = text.indexOf('<');
  const close = text.indexOf('>', open);
  if (open < 0 || close < 0) return undefined;
  return {
    name: trim(text.slice(0, open)) || undefined,
    email: text.slice(open + 1, close),
    rest: text.slice(close + 1),
  };
}
