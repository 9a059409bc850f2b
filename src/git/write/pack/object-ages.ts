import * as fs from 'node:fs';
import type { FilePath } from '../../files/file-path.js';
import { statIfPresent } from '../../files/files.js';
import { WindowedFile } from '../../files/windowed-file.js';
import type { PackExtension } from '../../odb/pack/pack.js';
import { MTIMES_SIGNATURE, PositionTable } from '../../odb/pack/position-table.js';
import { asGitError } from '../../runtime/errors.js';
import { runNow, type Steps } from '../../runtime/pacer.js';
import { forEachIndex } from '../../runtime/steps.js';
import type { StagedFile } from '../files/staged-file.js';
import { writing } from '../files/system.js';
import type { Transaction } from '../files/transaction.js';
import type { Job } from '../job.js';

const LATEST_TIME = 2 ** 32 - 1;

interface NewPack {
  readonly checksum: string;
  readonly sorted: Uint32Array;
  readonly pathOf: (extension: PackExtension) => FilePath;
}

/**
 * The times by which a new pack's objects will be pruned. A pack is named after its content, so it may replace a twin,
 * and no object may come out of that looking older than it did.
 */
export class ObjectAges {
  constructor(
    private readonly job: Job,
    private readonly transaction: Transaction,
    private readonly pack: NewPack,
  ) {}

  /** Writes the `.mtimes` file, and returns what publishes it. */
  async stage(timeOf: (row: number) => number): Promise<(isInUse: () => boolean) => Promise<void>> {
    const { job, transaction, pack } = this;
    let seen = this.#twinStamp();
    const staged = await job.pacer.run(this.#write(timeOf));
    await staged.finish();
    return async (isInUse) => {
      // A writer renews an object by touching its pack, until it sees that the pack is cruft.
      for (let file = staged; ;) {
        if (this.#twinStamp() === seen) {
          const touchedAt = this.#twinTime();
          transaction.publishTentatively(file, pack.pathOf('mtimes'), isInUse);
          if (this.#twinTime() === touchedAt) return;
        }
        seen = this.#twinStamp();
        const least = Math.floor(this.#twinTime() / 1000);
        file = runNow(this.#write((row) => Math.max(timeOf(row), least)));
        await file.finish();
      }
    };
  }

  /** For a twin that was touched after the new file was written. */
  keepTimeOfTwin(staged: FilePath): void {
    const time = this.#twinTime();
    if (time <= (statIfPresent(staged)?.mtimeMs ?? 0)) return;
    writing(staged, () => fs.utimesSync(staged.absolute, time / 1000, time / 1000));
  }

  *#write(timeOf: (row: number) => number): Steps<StagedFile> {
    const { checksum, sorted, pathOf } = this.pack;
    const file = this.transaction.stage(pathOf('pack').resolve('..'), 'mtimes');
    for (const word of [MTIMES_SIGNATURE, 1, this.job.view.hash.formatId]) file.writeUint32(word);
    const earlier = this.#openTwinTimes();
    const packTime = Math.floor(this.#twinTime() / 1000);
    try {
      yield* forEachIndex(sorted.length, (position) => {
        const time = Math.max(Math.floor(timeOf(sorted[position] ?? 0)), earlier?.at(position) ?? packTime);
        file.writeUint32(Math.min(time, LATEST_TIME));
      });
    } finally {
      earlier?.file.release();
    }
    file.write(Buffer.from(checksum, 'hex'));
    file.writeTrailer();
    return file;
  }

  /** Without a sound table, the time of the pack counts. */
  #openTwinTimes(): PositionTable | undefined {
    const { checksum, sorted, pathOf } = this.pack;
    const { hash, odb } = this.job.view;
    if (!statIfPresent(pathOf('mtimes'))) return undefined;
    try {
      return WindowedFile.open(pathOf('mtimes'), odb.local.resources).parse(
        (file) => new PositionTable(file, MTIMES_SIGNATURE, { count: sorted.length, packChecksum: checksum }, hash),
      );
    } catch (error) {
      asGitError(error);
      return undefined;
    }
  }

  /** In milliseconds. 0 if there is no twin. */
  #twinTime(): number {
    return statIfPresent(this.pack.pathOf('pack'))?.mtimeMs ?? 0;
  }

  #twinStamp(): string {
    return `${this.#twinTime()} ${statIfPresent(this.pack.pathOf('mtimes'))?.ino}`;
  }
}
