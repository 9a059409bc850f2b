import { randomBytes } from 'node:crypto';
import type { FilePath } from '../../../files/file-path.js';
import { lstatIfPresent, statIfPresent } from '../../../files/files.js';
import { ReftableStore } from '../../../refs/reftable/reftable-store.js';
import type { Table } from '../../../refs/reftable/table.js';
import { corruptFile } from '../../../runtime/errors.js';
import type { StagedFile } from '../../files/staged-file.js';
import { flushFolder, inGroups } from '../../files/system.js';
import type { Transaction } from '../../files/transaction.js';
import type { Job } from '../../job.js';
import { throughLink } from '../files/ref-files.js';
import { waitForLock } from '../wait-for-lock.js';
import { writeTable, type TableContent, type TableShape } from './write-table.js';

const DEFAULT_BLOCK_SIZE = 4096;
const BLOCK_SIZES = { least: 256, most: 2 ** 24 - 1 };

export interface NewTable {
  readonly name: string;
  readonly file: StagedFile;
}

/** The tables of one Git folder, by default those that all worktrees share, as one transaction writes to them. */
export class Stack {
  readonly folder: FilePath;
  readonly store: ReftableStore;
  readonly blockSize: number;
  readonly #list: FilePath;

  constructor(
    private readonly job: Job,
    private readonly transaction: Transaction,
    root: FilePath = job.view.layout.commonFolder,
  ) {
    const { hash, resources, config } = job.view;
    this.folder = root.child('reftable');
    if (lstatIfPresent(this.folder)?.isSymbolicLink()) throw throughLink(this.folder);
    this.#list = this.folder.child('tables.list');
    this.store = new ReftableStore(root, hash, resources);
    transaction.onEnd(() => this.store.release());
    const configured = config.integer('reftable.blocksize') || DEFAULT_BLOCK_SIZE;
    this.blockSize = Math.max(BLOCK_SIZES.least, Math.min(configured, BLOCK_SIZES.most));
  }

  /** By name, oldest first. */
  tables(): [string, Table][] {
    // A new list would orphan whatever tables the lost one named.
    if (!statIfPresent(this.#list)) throw corruptFile(this.#list.label, 'BAD_REFTABLE', 'it is missing');
    return [...this.store.currentTables()];
  }

  /** `holder` may be shorter than the stack's own transaction. */
  lockList(holder: Transaction = this.transaction): Promise<StagedFile> {
    return waitForLock(this.job, holder, this.#list, 'tables');
  }

  async stage(shape: TableShape, content: TableContent): Promise<NewTable> {
    const file = this.transaction.stagePlain(this.folder, 'table');
    await this.job.pacer.run(writeTable(file, this.job.view.hash, shape, content));
    const bounds = [shape.minUpdateIndex, shape.maxUpdateIndex].map(
      (index) => `0x${index.toString(16).padStart(12, '0')}`,
    );
    return { name: `${bounds.join('-')}-${randomBytes(4).toString('hex')}.ref`, file };
  }

  /** Puts the table and the new list on the disk. What it returns makes them current, in one rename. */
  async prepare(lock: StagedFile, names: readonly string[], table: NewTable): Promise<() => void> {
    lock.write(Buffer.from(names.map((name) => `${name}\n`).join('')));
    await inGroups([table.file, lock], (file) => file.finish());
    this.transaction.publishTentatively(table.file, this.folder.child(table.name), () => lock.isPublished);
    await flushFolder(this.folder);
    return () => lock.publishAs(this.#list);
  }
}
