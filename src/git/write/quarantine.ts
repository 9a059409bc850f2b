import * as fs from 'node:fs';
import { hostname } from 'node:os';
import type { FilePath } from '../files/file-path.js';
import type { Oid } from '../hash/hash.js';
import { GitError, valueOrFailure } from '../runtime/errors.js';
import type { Workspace } from '../view/workspace.js';
import { flushFolders, inGroups, removeIfPresent } from './files/system.js';
import { temporaryPath, type Transaction } from './files/transaction.js';
import type { Job } from './job.js';
import { updatePackList } from './pack/pack-list.js';
import { PackingList } from './pack/packing-list.js';
import { SourcePacks } from './pack/source-pack.js';
import { stagePack } from './pack/stage-pack.js';
import { stageLoose } from './writable-directory.js';

const DEFAULT_UNPACK_LIMIT = 100;

/**
 * New objects that are on the disk, in an object directory that only hooks are told of. They enter the repository by
 * `admit`, or go when the transaction ends. `git prune` removes a folder of this name that a killed process has left.
 */
export class Quarantine {
  readonly folder: FilePath;
  readonly #loose: string[] = [];
  #packName: string | undefined;

  constructor(
    private readonly job: Job,
    private readonly transaction: Transaction,
  ) {
    this.folder = temporaryPath(job.view.odb.local.path, 'objdir-incoming');
    transaction.onEnd(() => fs.rmSync(this.folder.absolute, { recursive: true, force: true }));
    transaction.keepFresh(this.folder);
  }

  /**
   * An object that the repository has is written all the same: its copy may be unreachable and old, and so about to
   * be pruned.
   */
  async receive(workspace: Workspace, oids: readonly Oid[]): Promise<void> {
    const { config } = this.job.view;
    for (const oid of oids) {
      requireNoCollision(workspace, oid);
      if (this.job.pacer.isDue()) await this.job.pacer.pause();
    }
    const limit = config.integer('receive.unpacklimit') ?? config.integer('transfer.unpacklimit');
    if (oids.length >= Math.max(1, limit ?? DEFAULT_UNPACK_LIMIT)) await this.#receivePack(workspace, oids);
    else await inGroups(oids, (oid) => this.#receiveLoose(workspace, oid));
  }

  /** Hooks need the folder even where there is nothing new. */
  ensureFolder(): void {
    this.transaction.ensureFolder(this.folder);
  }

  /** Moves the objects into the repository, durably. */
  async admit(): Promise<void> {
    const { job, transaction, folder } = this;
    const { path, packFolder } = job.view.odb.local;
    const move = (name: string): FilePath => {
      transaction.move(folder.child(name), path.child(name));
      return path.child(name).resolve('..');
    };
    if (this.#loose.length > 0) await flushFolders([...this.#loose.map(move), path]);
    if (this.#packName === undefined) return;
    // Until a ref reaches them, `git repack -ad` would drop the pack's objects.
    const keep = packFolder.child(`${this.#packName}.keep`);
    // In the form of Git's note, which tells it from a file that is meant to stay.
    if (transaction.createEmpty(keep, `packgate ${process.pid} on ${hostname()}\n`)) {
      transaction.onEnd(() => removeIfPresent(keep));
      transaction.keepFresh(keep);
    }
    for (const extension of ['pack', 'rev']) move(`pack/${this.#packName}.${extension}`);
    await flushFolders([packFolder, path]);
    await flushFolders([move(`pack/${this.#packName}.idx`)]);
    await updatePackList(job);
  }

  async #receiveLoose({ view }: Workspace, oid: Oid): Promise<void> {
    const { typeName, content } = view.objects.read(oid);
    const name = `${oid.slice(0, 2)}/${oid.slice(2)}`;
    const file = await stageLoose(this.job, this.transaction, this.folder.child(oid.slice(0, 2)), typeName, content);
    file.publishAs(this.folder.child(name));
    this.#loose.push(name);
  }

  async #receivePack({ view }: Workspace, oids: readonly Oid[]): Promise<void> {
    const { pacer } = this.job;
    const list = new PackingList(view.hash);
    for (const oid of oids) list.add(oid);
    const packFolder = this.folder.child('pack');
    const staged = await SourcePacks.during(pacer, (sources) =>
      stagePack({ view, pacer }, this.transaction, list, { sources, isPromisor: false, packFolder }),
    );
    await staged.publish();
    this.#packName = staged.baseName;
  }
}

/** SHA-1 collisions can be made, and the new object would take the place of the old. */
function requireNoCollision({ base: { odb }, written }: Workspace, oid: Oid): void {
  const [ours, copy] = [written.locate(oid)?.read(), odb.locate(oid)];
  const stored = ours && copy && valueOrFailure(() => odb.readCopy(copy, true));
  if (!stored || stored instanceof GitError || stored.content.equals(ours.content)) return;
  throw new GitError('BAD_USER_INPUT', `The repository has another object with the name ${oid}.`, { oid });
}
