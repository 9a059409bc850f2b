import type { SignedText } from '../../git/objects/signatures/signed-text.js';
import { loadTrustedKeys, verifySignature } from '../../git/objects/signatures/trusted-keys.js';
import type { Verdict } from '../../git/objects/signatures/verdict.js';
import type { ByteString } from '../../git/text/bytes.js';
import { memoizeFor } from '../../git/runtime/memoize.js';
import type { Operation } from '../operation.js';

const TYPE_NAMES = {
  openpgp: 'GpgSignature',
  ssh: 'SshSignature',
  x509: 'SmimeSignature',
  unknown: 'UnknownSignature',
} as const;

export const trustedKeysOf = memoizeFor((operation: Operation) => loadTrustedKeys(operation.services.keyFiles));

/** The last check that each operation has asked for. */
const queueOf = memoizeFor<Operation, { last: Promise<unknown> }>(() => ({ last: Promise.resolve() }));

/** A signature, which is checked when a field first needs the verdict. */
export class GitSignatureModel {
  readonly __typename: (typeof TYPE_NAMES)[SignedText['format']];
  #checking: Promise<Verdict> | undefined;

  constructor(
    readonly operation: Operation,
    readonly signed: SignedText,
    /** Of the signed object, where it is not UTF-8. */
    readonly encoding: ByteString | undefined,
  ) {
    this.__typename = TYPE_NAMES[signed.format];
  }

  /** Checks run one after another, so that a page of them takes turns with other requests. */
  verdict(): Promise<Verdict> {
    if (this.#checking) return this.#checking;
    const { operation, signed } = this;
    const queue = queueOf(operation);
    this.#checking = queue.last.then(async () => {
      const keys = await trustedKeysOf(operation);
      return operation.pacer.inTurn(() => verifySignature(signed, keys));
    });
    queue.last = this.#checking.catch(() => undefined);
    return this.#checking;
  }
}

export type GpgSignatureModel = GitSignatureModel;
export type SshSignatureModel = GitSignatureModel;
export type SmimeSignatureModel = GitSignatureModel;
export type UnknownSignatureModel = GitSignatureModel;
