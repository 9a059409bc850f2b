import { hashObject } from '../../../hash/hash.js';
import type { Column } from '../../../lists/column.js';
import { readContent } from '../../../odb/stream-content.js';
import type { Job } from '../../job.js';
import type { PackPlan } from '../pack-plan.js';
import type { SourcePack } from '../source-pack.js';
import type { Findings, Segment } from './search-segment.js';
import type { SearchTask } from './search-threads.js';
import type { Assignment } from './thread-messages.js';

/** A larger object is read in pieces, between which others get their turn. */
const LARGEST_READ_AT_ONCE = 1024 * 1024;

/** One round of the search. */
export interface Pass {
  /** By row: what the objects are sorted by. */
  readonly groups: Column;
  readonly isLast: boolean;
  readonly freshDeltas: boolean;
}

/** What the search of some rows of a plan needs, in this thread or in another. */
export class SegmentTask implements SearchTask {
  constructor(
    private readonly job: Job,
    private readonly plan: PackPlan,
    private readonly rows: Uint32Array,
    private readonly pass: Pass,
    private readonly take: (rows: Uint32Array, findings: Findings) => void,
  ) {}

  /** As in a `Segment`. */
  static comparedIn({ isReused, list }: PackPlan, row: number, { freshDeltas }: Pass): number {
    return isReused[row] && !freshDeltas ? list.sourceNumberAt(row) : 0;
  }

  segment(): Segment {
    const { plan, rows, pass } = this;
    const sizes = rows.map((row) => plan.sizes[row] ?? 0);
    const comparedIn = rows.map((row) => SegmentTask.comparedIn(plan, row, pass));
    const heights = new Uint16Array(rows.map((row) => plan.heights[row] ?? 0));
    const wantsWhole = new Uint8Array(rows.map((row) => Number(pass.isLast && !plan.isReused[row])));
    return { sizes, heights, comparedIn, wantsWhole };
  }

  assignment(): Assignment {
    const { plan, rows } = this;
    const { list } = plan.list.oids;
    const names = new Uint8Array(rows.length * list.width);
    list.copyRows(rows, new Int32Array(names.buffer));
    const places = new Map<SourcePack, number>();
    const packPlaces = new Int32Array(rows.length).fill(-1);
    const offsets = new Float64Array(rows.length);
    rows.forEach((row, place) => {
      const stored = plan.list.storedAt(row);
      if (!stored) return;
      places.set(stored.pack, (packPlaces[place] = places.get(stored.pack) ?? places.size));
      offsets[place] = stored.pack.startOf(stored.position);
    });
    const packs = [...places.keys()].map(({ pack }) => pack.folder.packFolder.child(pack.baseName).absolute);
    return { segment: this.segment(), type: plan.typeOf(rows[0] ?? 0) ?? 'blob', names, packs, packPlaces, offsets };
  }

  /** From whichever copy is sound. A delta takes the type of its base, so the planned type is put to the test too. */
  readonly read = async (place: number): Promise<Buffer | undefined> => {
    const { job, plan } = this;
    const { odb, hash } = job.view;
    const row = this.rows[place] ?? 0;
    const [oid, type, size] = [plan.list.oids.oidAt(row), plan.typeOf(row) ?? '', plan.sizes[row] ?? 0];
    if (size > LARGEST_READ_AT_ONCE) {
      const content = await readContent(odb, oid, undefined, job.pacer.signal);
      return content.length === size && hashObject(hash, type, content) === oid ? content : undefined;
    }
    const object = odb.withCopy(oid, (copy) => odb.readCopy(copy, true));
    if (!object) throw odb.missing(oid);
    return object.type === type && object.size === size ? object.content : undefined;
  };

  readonly report = (findings: Findings): void => this.take(this.rows, findings);
}
