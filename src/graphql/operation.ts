import type { Registry } from '../git/repository/registry.js';
import { limitExceeded } from '../git/support/errors.js';
import { Pacer } from '../git/support/pacer.js';
import type { Access } from './access.js';
import type { Flow } from './flow.js';
import type { ContentLimits } from './limits.js';
import { RepositoryScope } from './repository-scope.js';

export interface Context {
  readonly operation: Operation;
}

/** What all operations of one gateway share. */
export interface Services {
  readonly registry: Registry;
  readonly limits: ContentLimits;
  /** The files that signatures are checked against. */
  readonly keyFiles: { readonly gpgKeys: string | undefined; readonly allowedSigners: string | undefined };
  /** What `rawUrl` starts with. */
  readonly basePath: string;
}

/** One query, mutation or subscription event. Every way to a repository goes through here, and so past `access`. */
export class Operation {
  readonly pacer: Pacer;
  /** Set once the answer is known to be sent in parts. */
  flow: Flow | undefined;
  readonly #scopes = new Map<string, RepositoryScope | undefined>();
  #inlineBytes = 0;

  constructor(
    readonly services: Services,
    readonly access: Access,
    readonly signal: AbortSignal | undefined,
  ) {
    this.pacer = new Pacer(signal);
  }

  /** Undefined both for a repository that does not exist and for one that the caller may not read. */
  findRepository(name: string): RepositoryScope | undefined {
    if (!this.#scopes.has(name)) {
      const repository = this.access.canRead(name) ? this.services.registry.open(name) : undefined;
      this.#scopes.set(name, repository && new RepositoryScope(this, repository));
    }
    return this.#scopes.get(name);
  }

  /** Call before reading content for a field. `hint` tells the caller how else to get it. */
  claimInline(bytes: number, what: string, hint = ''): void {
    const { maxInlineBytes, maxResponseBytes } = this.services.limits;
    if (bytes > maxInlineBytes) {
      throw limitExceeded(`${what} has ${bytes} bytes, over the inline limit of ${maxInlineBytes}. ${hint}`.trimEnd());
    }
    if (this.#inlineBytes + bytes > maxResponseBytes) {
      throw limitExceeded(
        `${what} would take the response over its limit of ${maxResponseBytes} bytes. Ask for less, or use @stream.`,
      );
    }
    this.#inlineBytes += bytes;
  }

  /** Call when a part of a streamed answer has been sent: what has left memory no longer counts. */
  releaseInline(): void {
    this.#inlineBytes = 0;
  }
}
