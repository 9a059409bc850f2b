import { matchesTrailer } from '../../tables/checksum.js';
import { asGitError, FileVanishedError, type GitError } from '../../runtime/errors.js';
import type { HashAlgorithm, Oid } from '../../hash/hash.js';
import type { FanoutTable } from '../../tables/fanout-table.js';
import type { Steps } from '../../runtime/pacer.js';
import type { WindowedFile } from '../../files/windowed-file.js';

/** A file that is cut in half would otherwise have a problem for each of a million objects. */
const MOST_PROBLEMS_A_FILE = 10_000;

export interface Problem {
  readonly code: string;
  readonly message: string;
  readonly file: string | undefined;
  readonly oid: Oid | undefined;
}

/** Collects what a check finds. Damage is an answer here, never an exception. */
export class Verification {
  readonly problems: Problem[] = [];
  objectsChecked = 0;
  readonly #countsByFile = new Map<string | undefined, number>();

  constructor(private readonly onProgress?: (objectsChecked: number) => void) {}

  get ok(): boolean {
    return this.problems.length === 0;
  }

  countObject(): void {
    this.objectsChecked++;
    this.onProgress?.(this.objectsChecked);
  }

  /** A file that Git has removed meanwhile is not damaged, so that failure goes on up, as do programming errors. */
  report(error: unknown, oid?: Oid): void {
    if (error instanceof FileVanishedError) throw error;
    const { code, message, details }: GitError = asGitError(error);
    if (code === 'TIMEOUT') throw error;
    const { file } = details;
    const count = (this.#countsByFile.get(file) ?? 0) + 1;
    this.#countsByFile.set(file, count);
    if (count <= MOST_PROBLEMS_A_FILE) {
      this.problems.push({ code: details.fault ?? code, message, file, oid: oid ?? details.oid });
    } else if (count === MOST_PROBLEMS_A_FILE + 1) {
      const summary = `${file ?? 'The repository'} has more problems than the ${MOST_PROBLEMS_A_FILE} that are listed.`;
      this.problems.push({ code: 'TOO_MANY_PROBLEMS', message: summary, file, oid: undefined });
    }
  }

  /** Undefined if the check failed. */
  attempt<T>(check: () => T, oid?: Oid): T | undefined {
    try {
      return check();
    } catch (error) {
      this.report(error, oid);
      return undefined;
    }
  }

  *checkTrailer(file: WindowedFile, hash: HashAlgorithm): Steps<void> {
    if (!(yield* matchesTrailer(file, hash)))
      this.report(file.corrupt('BAD_CHECKSUM', 'its checksum does not match its content'));
  }

  /** Names must ascend, and each must lie where the fanout table says that its first byte does. */
  *checkFanoutTable(table: FanoutTable, { allowDuplicates }: { allowDuplicates: boolean }): Steps<void> {
    let previous = '';
    let fanoutIsWrong = false;
    for (let position = 0; position < table.count; position++) {
      const oid = table.oidAt(position);
      if (oid < previous || (oid === previous && !allowDuplicates)) {
        this.report(table.file.corrupt('BAD_ORDER', `entry ${position} is out of order`), oid);
      }
      const byte = parseInt(oid.slice(0, 2), 16);
      fanoutIsWrong ||= position < table.bucketStart(byte) || position >= table.bucketStart(byte + 1);
      previous = oid;
      if (position % 1024 === 0) yield;
    }
    if (fanoutIsWrong) this.report(table.file.corrupt('BAD_FANOUT', 'its fanout table does not match its names'));
  }
}

/**
 * Runs a check of files that Git may remove at any moment, which ends the check without a finding. Any other failure
 * to read them ends it with one.
 */
export async function checkFiles(result: Verification, check: () => Promise<void>): Promise<void> {
  try {
    await check();
  } catch (error) {
    if (!(error instanceof FileVanishedError)) result.report(error);
  }
}
