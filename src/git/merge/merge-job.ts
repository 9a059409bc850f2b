import type { Oid } from '../hash/hash.js';
import { limitExceeded } from '../runtime/errors.js';
import { LargeWorkSlot } from '../runtime/large-work-slot.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import type { ByteString } from '../text/bytes.js';
import type { RepositoryView } from '../view/repository-view.js';
import type { Workspace } from '../view/workspace.js';
import type { Attributes } from '../attributes/attributes.js';
import { openMergeAttributes } from './merge-attributes.js';
import { mergeSettings, type MergeSettings } from './merge-settings.js';
import type { Three } from './sides.js';
import { withPromised } from '../odb/promised.js';

const MOST_BYTES = 256 * 1024 * 1024;
const MOST_BYTES_WITHOUT_SLOT = 8 * 1024 * 1024;

/** What one merge shares with the merges of its merge bases. */
export class MergeJob {
  readonly view: RepositoryView;
  readonly settings: MergeSettings;
  /** Paths at which a virtual ancestor may not be the one that Git would make. */
  readonly doubtfulAncestors = new Set<ByteString>();
  readonly #slot: LargeWorkSlot;
  #attributes: Promise<Attributes> | undefined;
  #bytes = 0;

  private constructor(
    readonly workspace: Workspace,
    private readonly ourTree: () => Oid,
    readonly pacer: Pacer,
  ) {
    this.view = workspace.view;
    this.settings = mergeSettings(this.view.config);
    this.#slot = new LargeWorkSlot(this.view.resources, pacer);
  }

  /** `ourTree` gives the tree whose attributes count. */
  static during<T>(
    workspace: Workspace,
    ourTree: () => Oid,
    pacer: Pacer,
    work: (job: MergeJob) => Promise<T>,
  ): Promise<T> {
    return withPromised(pacer, () => MergeJob.#attempt(new MergeJob(workspace, ourTree, pacer), work));
  }

  static async #attempt<T>(job: MergeJob, work: (job: MergeJob) => Promise<T>): Promise<T> {
    try {
      return await work(job);
    } finally {
      job.#slot.release();
    }
  }

  attributes(): Promise<Attributes> {
    return (this.#attributes ??= openMergeAttributes(this.view, this.ourTree(), this.pacer));
  }

  /** As the pacer's, but once the merge turns out to be large it waits for other large work. */
  async run<T>(steps: Steps<T>): Promise<T> {
    for (;;) {
      if (this.#bytes > MOST_BYTES_WITHOUT_SLOT && !this.#slot.isTaken) await this.#slot.take();
      if (this.pacer.isDue()) await this.pacer.pause();
      const step = steps.next();
      if (step.done) return step.value;
    }
  }

  /** For memory that is needed only for a while. */
  async makeRoom(bytes: number): Promise<void> {
    if (this.#bytes + bytes > MOST_BYTES_WITHOUT_SLOT && !this.#slot.isTaken) await this.#slot.take();
  }

  /** For memory that may be held until the merge ends. A few small trees can name billions of files. */
  claim(bytes: number): void {
    if ((this.#bytes += bytes) > MOST_BYTES) {
      throw limitExceeded(`The two sides differ too much to merge in ${MOST_BYTES} bytes of memory.`);
    }
  }

  write(type: 'blob' | 'tree', content: Buffer): Oid {
    this.claim(content.length);
    return this.workspace.write(type, content);
  }
}

/** One merge of three trees. */
export interface MergeRound {
  readonly job: MergeJob;
  readonly trees: Three<Oid>;
  readonly labels: Three<ByteString>;
  /** 0 for the merge that was asked for. Deeper ones make a virtual ancestor, which keeps its conflicts as content. */
  readonly depth: number;
}
