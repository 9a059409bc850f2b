import { setTimeout as delay } from 'node:timers/promises';
import type { ByteString } from '../../text/bytes.js';
import { GitError } from '../../runtime/errors.js';
import type { NameRange } from '../../text/name-range.js';
import { Pacer } from '../../runtime/pacer.js';
import type { Repository } from '../repository.js';
import { ChangeQueue } from './change-queue.js';
import { FolderEvents } from './folder-events.js';
import { RefSnapshot, type RefChange } from './ref-snapshot.js';

/** Git takes a lock, writes and renames, and one look afterwards is enough for all three. */
const SETTLE_MILLISECONDS = 20;
const LONGEST_CATCH_UP = 250;
const POLL_MILLISECONDS = 400;

/** Even where events seem to work, a network file system sends none for what other machines write. */
const BACKSTOP_MILLISECONDS = 5000;

/** A file may be unreadable for a moment, as when a repository is being copied over. */
const MOST_FAILURES = 5;

export type WatchMethod = 'events' | 'poll';

export interface RefSelection {
  /** Where the names that match can be. They do not overlap. */
  readonly ranges: readonly NameRange[];
  readonly matches: (name: ByteString) => boolean;
}

interface WatchedRange {
  readonly snapshot: RefSnapshot;
  readonly subscribers: Map<ChangeQueue, RefSelection>;
  isLoaded: boolean;
}

/** Finds the changes to one repository's refs, for all its subscribers, by comparing snapshots. */
export class RefWatcher {
  readonly #ranges = new Map<string, WatchedRange>();
  readonly #queues = new Set<ChangeQueue>();
  readonly #events: FolderEvents | undefined;
  readonly #closing = new AbortController();
  #timer: NodeJS.Timeout | undefined;
  #isCheckDue = false;
  #lastCheck: Promise<void> = Promise.resolve();
  #failures = 0;

  /** `open` gives the repository as it is now. `onClose` is called when the last subscriber has gone. */
  constructor(
    private readonly open: () => Repository | undefined,
    method: WatchMethod,
    private readonly onClose: () => void,
  ) {
    this.#events = method === 'events' ? new FolderEvents(() => this.#checkSoon()) : undefined;
  }

  /** Settles once the refs are known: every change from then on is reported. */
  async subscribe(selection: RefSelection, signal: AbortSignal | undefined): Promise<AsyncIterable<RefChange>> {
    const leave = (): void => queue.end(signal?.reason);
    const queue: ChangeQueue = new ChangeQueue(() => {
      signal?.removeEventListener('abort', leave);
      this.#remove(queue);
    });
    this.#queues.add(queue);
    if (signal?.aborted) leave();
    else signal?.addEventListener('abort', leave);
    await this.#check(queue, selection);
    return queue;
  }

  /** Looks now, so that the next change cannot merge with one that has just been made. It waits only so long. */
  async catchUp(): Promise<void> {
    await Promise.race([this.#check(), delay(LONGEST_CATCH_UP, undefined, { ref: false })]);
  }

  close(error?: unknown): void {
    for (const queue of this.#queues) queue.end(error);
  }

  #remove(queue: ChangeQueue): void {
    this.#queues.delete(queue);
    for (const [key, { subscribers }] of this.#ranges) {
      if (subscribers.delete(queue) && subscribers.size === 0) this.#ranges.delete(key);
    }
    if (this.#queues.size > 0) return;
    this.#closing.abort();
    clearTimeout(this.#timer);
    this.#events?.close();
    this.onClose();
  }

  #checkSoon(): void {
    if (this.#isCheckDue) return;
    this.#isCheckDue = true;
    this.#checkAfter(SETTLE_MILLISECONDS);
  }

  #checkAfter(milliseconds: number): void {
    clearTimeout(this.#timer);
    if (!this.#closing.signal.aborted) this.#timer = setTimeout(() => void this.#check(), milliseconds);
  }

  /** One check at a time. A newcomer hears nothing of what its own first check finds: that came before it. */
  #check(newcomer?: ChangeQueue, selection?: RefSelection): Promise<void> {
    return (this.#lastCheck = this.#lastCheck.then(async () => {
      if (this.#closing.signal.aborted) return;
      this.#isCheckDue = false;
      const startedAt = performance.now();
      if (newcomer && selection && this.#queues.has(newcomer)) {
        for (const range of selection.ranges) this.#watch(range).subscribers.set(newcomer, selection);
      }
      const hasEvents = await this.#update(newcomer).catch((error: unknown) => {
        if (!(error instanceof GitError) || ++this.#failures > MOST_FAILURES) this.close(error);
        else newcomer?.end(error);
        return false;
      });
      this.#scheduleNext(hasEvents, performance.now() - startedAt);
    }));
  }

  /** Where a check is slow, as with 40,000 loose refs, polling still leaves most of the time to requests. */
  #scheduleNext(hasEvents: boolean, lastDuration: number): void {
    if (!this.#isCheckDue)
      this.#checkAfter(hasEvents ? BACKSTOP_MILLISECONDS : Math.max(POLL_MILLISECONDS, 2 * lastDuration));
  }

  #watch(range: NameRange): WatchedRange {
    const key = `${range.from} ${range.to}`;
    const watched = this.#ranges.get(key) ?? {
      snapshot: new RefSnapshot(range),
      subscribers: new Map(),
      isLoaded: false,
    };
    this.#ranges.set(key, watched);
    return watched;
  }

  /** Returns whether events will tell of the next change. */
  async #update(newcomer: ChangeQueue | undefined): Promise<boolean> {
    const repository = this.open();
    if (!repository) throw new GitError('UNREADABLE', 'The repository has been removed.');
    // Watches come first, so that no change falls between them and the reading.
    const hasEvents = this.#events?.sync(repository.layout) ?? false;
    const pacer = new Pacer(this.#closing.signal);
    for (const watched of this.#ranges.values()) {
      const changes: RefChange[] = [];
      await pacer.run(watched.snapshot.update(repository.refs, watched.isLoaded ? changes : undefined));
      watched.isLoaded = true;
      for (const change of changes) {
        if (repository.refs.hidden.has(change.name)) continue;
        for (const [queue, { matches }] of watched.subscribers)
          if (queue !== newcomer && matches(change.name)) queue.push(change);
        if (pacer.isDue()) await pacer.pause();
      }
    }
    this.#failures = 0;
    return hasEvents;
  }
}
