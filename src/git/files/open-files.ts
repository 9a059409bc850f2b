import { close, closeSync, readFileSync } from 'node:fs';

const IDLE_SWEEP_MILLISECONDS = 1000;
const ASSUMED_SYSTEM_LIMIT = 256;
const MOST_FILES_KEPT_OPEN = 4096;

/** A descriptor that the pool may close between any two reads. */
export interface PooledDescriptor {
  fd: number | undefined;
  wasUsed: boolean;
  /** If the file has been deleted, closing it takes as long as freeing its space. */
  readonly isLarge?: boolean;
}

/**
 * Bounds the files that stay open. Idle ones are closed within two sweeps, which gives back the disk space of a
 * deleted pack even if nobody asks about its repository again.
 */
class OpenFiles {
  readonly #open = new Set<PooledDescriptor>();
  #limit: number | undefined;
  #sweeper: NodeJS.Timeout | undefined;

  get count(): number {
    return this.#open.size;
  }

  /** A quarter of the system's limit: the rest is for sockets, downloads and Node itself. */
  get limit(): number {
    return (this.#limit ??= Math.min(Math.floor(systemLimit() / 4), MOST_FILES_KEPT_OPEN));
  }

  add(descriptor: PooledDescriptor): void {
    for (const oldest of this.#open) {
      if (this.#open.size < this.limit) break;
      if (!oldest.wasUsed) {
        this.close(oldest);
        continue;
      }
      // A second chance, at the back of the queue.
      oldest.wasUsed = false;
      this.#open.delete(oldest);
      this.#open.add(oldest);
    }
    this.#open.add(descriptor);
    this.#sweeper ??= setInterval(() => this.#closeIdle(), IDLE_SWEEP_MILLISECONDS).unref();
  }

  close(descriptor: PooledDescriptor, isUrgent = false): void {
    const { fd } = descriptor;
    descriptor.fd = undefined;
    this.#open.delete(descriptor);
    if (fd === undefined) return;
    if (descriptor.isLarge && !isUrgent) close(fd, () => undefined);
    else closeSync(fd);
  }

  closeAll(): void {
    for (const descriptor of this.#open) this.close(descriptor, true);
  }

  #closeIdle(): void {
    for (const descriptor of this.#open) {
      if (descriptor.wasUsed) descriptor.wasUsed = false;
      else this.close(descriptor);
    }
    if (this.#open.size > 0) return;
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }
}

function systemLimit(): number {
  try {
    const limit = /^Max open files\s+(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1];
    return limit === undefined ? ASSUMED_SYSTEM_LIMIT : Number(limit);
  } catch {
    return ASSUMED_SYSTEM_LIMIT;
  }
}

/** Descriptors belong to the process, so there is one pool. */
export const openFiles = new OpenFiles();
