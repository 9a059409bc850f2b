import { BlobTexts } from '../../content/blob-text.js';
import { readBlob } from '../../diff/blob-content.js';
import type { Oid } from '../../hash/hash.js';
import type { Pacer } from '../../runtime/pacer.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { openWorkspace, type Workspace } from '../../view/workspace.js';
import { mapThree, type Three } from '../sides.js';
import { mergeText, type TextMergeOptions } from './merge-text.js';

/** A file with conflict markers. It is merged anew when read, so that it keeps neither text nor workspace in memory. */
export class MarkedText {
  readonly #view: RepositoryView;
  /** The content itself, where the repository does not have it. */
  readonly #versions: Three<Oid | Buffer>;

  constructor(
    { base, written }: Workspace,
    oids: Three<Oid | undefined>,
    private readonly options: TextMergeOptions,
    readonly size: number,
  ) {
    this.#view = base;
    this.#versions = mapThree(oids, (oid) => (oid ? (written.locate(oid)?.read().content ?? oid) : Buffer.alloc(0)));
  }

  async read(pacer: Pacer): Promise<Buffer> {
    const { base, ours, theirs } = this.#versions;
    const load = async (version: Oid | Buffer): Promise<Buffer> =>
      typeof version === 'string' ? readBlob(this.#view.objects, version, pacer) : version;
    const contents = { base: await load(base), ours: await load(ours), theirs: await load(theirs) };
    return (await pacer.run(mergeText(contents, this.options))).content;
  }

  /** Decoded as a blob with this content would be. */
  async text(pacer: Pacer): Promise<string> {
    const workspace = openWorkspace(this.#view);
    try {
      const oid = workspace.write('blob', await this.read(pacer));
      return await new BlobTexts(workspace.view, this.size, pacer).text(oid, undefined);
    } finally {
      workspace.close();
    }
  }
}
