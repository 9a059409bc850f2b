import { linesOf, lowerAscii, trim, type ByteString } from '../text/bytes.js';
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

  constructor(files: readonly ByteString[]) {
    for (const line of files.flatMap(linesOf)) if (!line.startsWith('#')) this.#addLine(line);
  }

  apply(identity: Identity): Identity {
    const rules = this.#byEmail.size === 0 ? undefined : this.#byEmail.get(lowerAscii(identity.email));
    if (!rules) return identity;
    const { name = identity.name, email = identity.email } =
      rules.byName.get(lowerAscii(identity.name)) ?? rules.anyName;
    return { ...identity, name, email };
  }

  #addLine(line: ByteString): void {
    const proper = takePerson(line);
    if (!proper?.email) return;
    const recorded = takePerson(proper.rest);
    const key = lowerAscii((recorded ?? proper).email);
    const rules: EmailRules = this.#byEmail.get(key) ?? { anyName: {}, byName: new Map() };
    this.#byEmail.set(key, rules);
    if (recorded?.name !== undefined) {
      rules.byName.set(lowerAscii(recorded.name), { name: proper.name, email: proper.email });
      return;
    }
    if (proper.name !== undefined) rules.anyName.name = proper.name;
    if (recorded) rules.anyName.email = proper.email;
  }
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
