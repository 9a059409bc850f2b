import type { FilePath } from '../../../files/file-path.js';
import { WindowedFile } from '../../../files/windowed-file.js';
import { PackedRefs } from '../../../refs/files/packed-refs.js';
import type { ByteString } from '../../../text/bytes.js';
import type { StagedFile } from '../../files/staged-file.js';
import type { Transaction } from '../../files/transaction.js';
import type { Job } from '../../job.js';

const PIECE_SIZE = 1024 * 1024;

/**
 * `packed-refs` without some refs, or undefined if it has none of them. The rest is copied and not parsed, so the
 * header stays true. Call it with the file's lock held.
 */
export async function stagePackedRefs(
  { view, pacer }: Job,
  transaction: Transaction,
  path: FilePath,
  deleted: readonly ByteString[],
): Promise<{ file: StagedFile; dropped: ReadonlySet<ByteString> } | undefined> {
  const packed = WindowedFile.openIfPresent(path, view.resources)?.parse((file) => new PackedRefs(file, view.hash));
  if (!packed) return undefined;
  try {
    const gaps: (readonly [number, number])[] = [];
    const dropped = new Set<ByteString>();
    for (const name of deleted) {
      for (const span of packed.spansOf(name)) {
        gaps.push(span);
        dropped.add(name);
      }
      if (pacer.isDue()) await pacer.pause();
    }
    if (gaps.length === 0) return undefined;
    gaps.sort(([a], [b]) => a - b).push([packed.file.size, packed.file.size]);

    const file = transaction.stagePlain(view.layout.commonFolder, 'refs');
    const buffer = Buffer.allocUnsafe(Math.min(PIECE_SIZE, packed.file.size));
    let position = 0;
    for (const [start, end] of gaps) {
      for (; position < start; position += PIECE_SIZE) {
        file.write(packed.file.readInto(buffer.subarray(0, Math.min(PIECE_SIZE, start - position)), position));
        if (pacer.isDue()) await pacer.pause();
      }
      position = end;
    }
    // `git fsck` warns of an empty file.
    if (file.size === 0) file.write(Buffer.from('# pack-refs with: sorted \n'));
    await file.finish();
    return { file, dropped };
  } finally {
    packed.release();
  }
}
