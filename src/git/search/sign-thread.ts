// The program of the thread that `sign-blobs.ts` starts. It reads packs by itself, and passes over whatever is odd.
import { FilePath } from '../files/file-path.js';
import { WindowedFile } from '../files/windowed-file.js';
import { SHA1, SHA256 } from '../hash/hash.js';
import { PackData } from '../odb/pack/pack-data.js';
import { Resources } from '../runtime/resources.js';
import { serveTasks } from '../runtime/side-thread.js';
import { claimNext, signEntry, type SignTask } from './sign-task.js';
import type { Signature } from './signature.js';

let kept: Resources | undefined;

serveTasks((task: SignTask) => {
  const resources = (kept ??= new Resources(task.cacheBytes));
  const opened = new Map<number, PackData | undefined>();
  const open = (number: number): PackData | undefined => {
    const { path = '', inode } = task.packs[number] ?? {};
    const file = WindowedFile.openIfPresent(new FilePath(path), resources);
    if (file && file.stats.ino === inode)
      return file.parse(() => new PackData(file, task.isSha1 ? SHA1 : SHA256, () => undefined));
    file?.release();
    return undefined;
  };
  const packOf = (number: number): PackData | undefined => {
    if (!opened.has(number)) opened.set(number, open(number));
    return opened.get(number);
  };

  const results = new Map<number, Signature>();
  for (let index; (index = claimNext(task)) >= 0;) {
    const signature = signEntry(task, index, packOf);
    if (signature !== undefined) results.set(index, signature);
  }
  for (const data of opened.values()) data?.release();
  return results;
});
