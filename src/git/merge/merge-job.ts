import type { Oid } from '../hash/hash.js';
import { limitExceeded } from '../runtime/errors.js';
import type { Pacer } from '../runtime/pacer.js';
import type { ByteString } from '../text/bytes.js';
import type { RepositoryView } from '../view/repository-view.js';
import type { Workspace } from '../view/workspace.js';
import { MergeAttributes } from './merge-attributes.js';
import { mergeSettings, type MergeSettings } from './merge-settings.js';
import type { Three } from './sides.js';

const MOST_WRITTEN_BYTES = 256 * 1024 * 1024;

/** What one merge shares with the merges of its merge bases. */
export class MergeJob {
  readonly view: RepositoryView;
  readonly settings: MergeSettings;
  /** Paths at which a virtual ancestor may not be the one that Git would make. */
  readonly doubtfulAncestors = new Set<ByteString>();
  #attributes: Promise<MergeAttributes> | undefined;

  constructor(
    readonly workspace: Workspace,
    readonly pacer: Pacer,
  ) {
    this.view = workspace.view;
    this.settings = mergeSettings(this.view.config);
  }

  attributes(): Promise<MergeAttributes> {
    return (this.#attributes ??= MergeAttributes.open(this.workspace.base, this.pacer));
  }

  write(type: 'blob' | 'tree', content: Buffer): Oid {
    if (this.workspace.written.byteLength + content.length > MOST_WRITTEN_BYTES) {
      throw limitExceeded(`The merged files have more than ${MOST_WRITTEN_BYTES} bytes, too many to hold in memory.`);
    }
    return this.workspace.write(type, content);
  }
}

/** One merge of three trees. */
export interface MergeRound {
  readonly job: MergeJob;
  readonly labels: Three<ByteString>;
  /** 0 for the merge that was asked for. Deeper ones make a virtual ancestor, which keeps its conflicts as content. */
  readonly depth: number;
}
