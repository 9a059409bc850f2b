import DataLoader from 'dataloader';
import { locatedError, type GraphQLError, type GraphQLResolveInfo } from 'graphql';
import type { RefWatchers } from '../git/repository/watch/ref-watchers.js';
import type { Registry } from '../git/repository/registry.js';
import { limitExceeded, type GitError } from '../git/runtime/errors.js';
import { Pacer } from '../git/runtime/pacer.js';
import type { Access, Identity } from './access.js';
import type { RunLimits } from './limits.js';
import type { Visit } from './visit.js';
import type { HookSettings } from '../git/changes/writer.js';
import type { SigningKey } from '../git/objects/signatures/signing-key.js';

const BYTES_A_VALUE = 32;

/** A costly list stops this long before the time limit, or at half of it, so that its fields can still be answered. */
const CUTOFF_MARGIN_MILLISECONDS = 5000;

/** A ref's target, its commit and its tree are each a batch, and the walk is the next. */
const PATIENT_ROUNDS = 4;

/** One object serves a whole request, since plugins keep their state by it. */
export interface Context {
  /** Each event of a subscription has its own. */
  operation: Operation;
  /** Whether others' code runs, which may expect of resolvers' arguments and results all that graphql-js allows. */
  readonly isExtended?: boolean;
}

/** The settings of these names. */
export interface UrlSettings {
  readonly publicUrl?: string | undefined;
  readonly webUrl?: string | undefined;
  readonly webCommitUrl?: string | undefined;
  readonly cloneUrl?: string | undefined;
  /** Whether the repository browser is served. */
  readonly browser?: boolean;
}

/** What all operations of one gateway share. */
export interface Services {
  readonly registry: Registry;
  readonly limits: RunLimits;
  /** The files that signatures are checked against. */
  readonly keyFiles: { readonly gpgKeys: string | undefined; readonly allowedSigners: string | undefined };
  readonly allowPrune: boolean;
  readonly allowRefUpdates: boolean;
  readonly hooks: HookSettings;
  readonly signing: SigningKey;
  /** For the record of who changed what. */
  readonly log: (level: 'info' | 'warn', fields: object, message: string) => void;
  /** Whether callers need credentials. */
  readonly hasGrants: boolean;
  /** Whether a partial clone may be able to fetch. */
  readonly fetchesLazily: boolean;
  /** Those of the settings, by their address in lower case. */
  readonly identities: ReadonlyMap<string, Identity>;
  readonly urls: UrlSettings;
  /** The secret that download links are signed with, and their lifetime in seconds. */
  readonly links: { readonly secret: string; readonly lifetime: number };
  /** What `rawUrl` starts with. */
  readonly basePath: string;
  readonly watchers: RefWatchers;
  /** Told of exceptions that are our fault, of which a caller learns nothing. */
  readonly onUnexpected: (error: unknown) => void;
}

/** One query, mutation or subscription event. It counts what enters the response. */
export class Operation {
  readonly pacer: Pacer;
  /** How often a claim was refused because the response was full. */
  overflows = 0;
  /** Errors that null no field, and go out with the next part of the answer. */
  readonly reports: GraphQLError[] = [];
  #inlineBytes = 0;
  #values = 0;
  #cutoffTime: number | undefined;

  constructor(
    readonly services: Services,
    readonly access: Access,
    readonly signal: AbortSignal | undefined,
    readonly visit: Visit,
  ) {
    this.pacer = new Pacer(signal);
  }

  /** When a page of a costly list ends with what it has, as `performance.now` tells it. */
  get cutoffTime(): number {
    const { deadline = Infinity } = this.visit;
    return (this.#cutoffTime ??= deadline - Math.min(CUTOFF_MARGIN_MILLISECONDS, (deadline - performance.now()) / 2));
  }

  /** For a failure that a field has got past. */
  report(error: Error, { fieldNodes }: Pick<GraphQLResolveInfo, 'fieldNodes'>): void {
    this.reports.push(locatedError(error, fieldNodes.slice(0, 1)));
  }

  /** Throws if a field cannot hold this much, so that it need not be read. `hint` tells how else to get it. */
  requireRoom(bytes: number, what: string, hint = ''): void {
    const { maxInlineBytes } = this.services.limits;
    if (bytes > maxInlineBytes) {
      throw limitExceeded(`${what} has ${bytes} bytes, over the inline limit of ${maxInlineBytes}. ${hint}`.trimEnd());
    }
    this.requireRoomInResponse(bytes, what);
  }

  /** The executor does this for every string, but for the fields in `execution/counted-text.ts`, which do it earlier. */
  claimInline(bytes: number, what: string, hint?: string): void {
    this.requireRoom(bytes, what, hint);
    this.#inlineBytes += bytes;
  }

  /** For what is no content, and so may be longer than the inline limit. */
  claimInResponse(bytes: number, what: string): void {
    this.requireRoomInResponse(bytes, what);
    this.#inlineBytes += bytes;
  }

  requireRoomInResponse(bytes: number, what: string): void {
    const { maxResponseBytes } = this.services.limits;
    if (this.#inlineBytes + bytes <= maxResponseBytes) return;
    this.overflows++;
    throw limitExceeded(
      `${what} would take the response over its limit of ${maxResponseBytes} bytes. Ask for less, or use @stream.`,
    );
  }

  /** Counts values as they enter the response, since no estimate can know the size of a tree. Returns a refusal. */
  claimValues(count: number): GitError | undefined {
    const { maxCost } = this.services.limits;
    if ((this.#values += count) <= maxCost) return undefined;
    this.overflows++;
    return limitExceeded(`The response would have more than ${maxCost} values. Ask for less, or use @stream.`);
  }

  /** Roughly how many bytes of JSON have been claimed. */
  get claimedSize(): number {
    return this.#inlineBytes + this.#values * BYTES_A_VALUE;
  }

  /** Call when a part of a streamed answer has been sent: what has left memory no longer counts. */
  releaseClaims(): void {
    this.#inlineBytes = this.#values = 0;
  }

  /** A loader that remembers nothing, so that it does not grow with a stream. Taking turns does not cut its batches. */
  loader<Key, Value>(loadAll: DataLoader.BatchLoadFn<Key, Value>): DataLoader<Key, Value> {
    return new DataLoader(loadAll, { cache: false, batchScheduleFn: (load) => this.pacer.afterShortWork(load) });
  }

  /** For a long walk, which should not start without the keys that only wait for another loader to read their object. */
  patientLoader<Key, Value>(loadAll: DataLoader.BatchLoadFn<Key, Value>): DataLoader<Key, Value> {
    const { pacer } = this;
    const after = (rounds: number, load: () => void): void => {
      if (rounds === 0) load();
      else pacer.afterShortWork(() => void Promise.resolve(pacer.inTurn(() => after(rounds - 1, load))).catch(load));
    };
    return new DataLoader(loadAll, { cache: false, batchScheduleFn: (load) => after(PATIENT_ROUNDS, load) });
  }
}
