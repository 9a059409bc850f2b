import type { RefWatchers } from '../git/repository/watch/ref-watchers.js';
import type { Registry } from '../git/repository/registry.js';
import { limitExceeded } from '../git/support/errors.js';
import { Pacer } from '../git/support/pacer.js';
import type { Access } from './access.js';
import type { ListStreams } from './execution/list-streams.js';
import type { RunLimits } from './limits.js';
import { RepositoryScope } from './repository-scope.js';

export interface Context {
  readonly operation: Operation;
  readonly streams: ListStreams;
}

/** What all operations of one gateway share. */
export interface Services {
  readonly registry: Registry;
  readonly limits: RunLimits;
  /** The files that signatures are checked against. */
  readonly keyFiles: { readonly gpgKeys: string | undefined; readonly allowedSigners: string | undefined };
  /** What `rawUrl` starts with. */
  readonly basePath: string;
  readonly watchers: RefWatchers;
  /** Told of exceptions that are our fault, of which a caller learns nothing. */
  readonly onUnexpected: (error: unknown) => void;
}

/** One query, mutation or subscription event. Every way to a repository goes through here, and so past `access`. */
export class Operation {
  readonly pacer: Pacer;
  /** How often a claim was refused because the response was full. */
  overflows = 0;
  readonly #scopes = new Map<string, RepositoryScope | undefined>();
  #inlineBytes = 0;
  #values = 0;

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
      this.overflows++;
      throw limitExceeded(
        `${what} would take the response over its limit of ${maxResponseBytes} bytes. Ask for less, or use @stream.`,
      );
    }
    this.#inlineBytes += bytes;
  }

  /** Counts the values that a list adds to the response. No estimate beforehand can know the size of a tree. */
  claimValues(count: number): void {
    const { maxCost } = this.services.limits;
    this.#values += count;
    if (this.#values <= maxCost) return;
    this.overflows++;
    throw limitExceeded(`The response would have more than ${maxCost} values. Ask for less, or use @stream.`);
  }

  /** Call when a part of a streamed answer has been sent: what has left memory no longer counts. */
  releaseClaims(): void {
    this.#inlineBytes = this.#values = 0;
  }
}
