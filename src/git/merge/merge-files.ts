import type { Config } from '../config/config.js';
import { blobSize, readBlob } from '../diff/blob-content.js';
import { isSameKind } from '../diff/file-changes.js';
import { checkComparableSize } from '../diff/lines/work-limits.js';
import type { FileVersion } from '../diff/tree-diff.js';
import type { Oid } from '../hash/hash.js';
import { isRegularFile, MODE_SUBMODULE } from '../objects/tree.js';
import { GitError } from '../runtime/errors.js';
import type { ByteString } from '../text/bytes.js';
import { BINARY_PROBE_BYTES, hasEarlyNul } from '../text/encodings/text-encoding.js';
import { MarkedText } from './lines/marked-text.js';
import { mergeText } from './lines/merge-text.js';
import type { AttributeValue } from '../attributes/rule-file.js';
import { mayTakeMergedAttributes } from './merge-attributes.js';
import type { MergeJob, MergeRound } from './merge-job.js';
import { ALL_THREE, type Stage, type Three, type Version } from './sides.js';

const MARKER_SIZE = 7;
const LONGEST_MARKER = 1024;
/** Above this it pays to look at the start of a file first. */
const LARGE_BLOB = 1024 * 1024;
/** Three versions, their tables of lines, and the result. */
const BYTES_A_MERGED_BYTE = 8;
const NOTHING = Buffer.alloc(0);

export interface FileMerge {
  /** Whose attributes count. */
  readonly path: ByteString;
  readonly base: FileVersion | undefined;
  /** Both of one kind. */
  readonly ours: FileVersion;
  readonly theirs: FileVersion;
  /** The result may be merged once more, so it is stored even with markers, and those are longer. */
  readonly isNested?: boolean;
}

export interface MergedFile {
  readonly version: Version | undefined;
  readonly isClean: boolean;
  readonly marked?: MarkedText | undefined;
}

/** Merges the mode and the content. What has no lines to merge stays ours, or in a virtual ancestor the base's. */
export async function mergeFiles(round: MergeRound, merge: FileMerge): Promise<MergedFile> {
  const { path, base, ours, theirs } = merge;
  const { job, depth } = round;
  const takesTheirMode = ours.mode === theirs.mode || ours.mode === base?.mode;
  const mode = takesTheirMode ? theirs.mode : ours.mode;
  const isClean = takesTheirMode || theirs.mode === base?.mode;
  if (ours.oid === theirs.oid || ours.oid === base?.oid) return { version: { mode, oid: theirs.oid }, isClean };
  if (theirs.oid === base?.oid) return { version: { mode, oid: ours.oid }, isClean };
  if (!isRegularFile(mode)) {
    // With the submodule checked out, Git may find that one of its commits descends from the other.
    if (depth > 0 && mode === MODE_SUBMODULE && !job.view.isBare) job.doubtfulAncestors.add(path);
    return { version: depth > 0 ? base : ours, isClean: false };
  }

  const baseOid = base && isSameKind(base, ours) ? base.oid : undefined;
  const merged = await mergeBlobs(round, merge, baseOid);
  if (typeof merged === 'string') {
    if (depth > 0 && merged === 'unknown') job.doubtfulAncestors.add(path);
    return { version: { mode, oid: depth > 0 ? (baseOid ?? job.write('blob', NOTHING)) : ours.oid }, isClean: false };
  }
  const { content, marked } = merged;
  const oid = !marked || depth > 0 || merge.isNested ? job.write('blob', content) : ours.oid;
  return { version: { mode, oid }, isClean: isClean && !marked, marked };
}

/** `binary` where Git merges no lines either, and `unknown` where it may, but we cannot tell what would come of it. */
async function mergeBlobs(
  { job, trees, labels, depth }: MergeRound,
  { path, base, ours, theirs, isNested = false }: FileMerge,
  baseOid: Oid | undefined,
): Promise<{ content: Buffer; marked: MarkedText | undefined } | 'binary' | 'unknown'> {
  const { view, pacer, settings } = job;
  const allAttributes = await job.attributes();
  if (mayTakeMergedAttributes(view, allAttributes, Object.values(trees))) return 'unknown';
  const attributes = await job.run(allAttributes.of(path));
  const driver = driverOf(view.config, attributes.get('merge'));
  if (driver === 'binary' || driver === 'unknown') return driver;

  const paths = { base: base?.path ?? path, ours: ours.path, theirs: theirs.path };
  const showsPaths = paths.ours !== paths.base || paths.theirs !== paths.base;
  const labelOf = (which: Stage): ByteString => (showsPaths ? `${labels[which]}:${paths[which]}` : labels[which]);
  const options = {
    style: settings.conflictStyle,
    labels: { base: labelOf('base'), ours: labelOf('ours'), theirs: labelOf('theirs') },
    markerSize: markerSizeOf(attributes.get('conflict-marker-size')) + 2 * depth + Number(isNested),
    keepsBoth: driver === 'union',
  };
  try {
    const oids = { base: baseOid, ours: ours.oid, theirs: theirs.oid };
    const contents = await readTexts(job, oids);
    if (!contents) return 'binary';
    if (mayBeRenormalized(view.config, contents)) return 'unknown';
    const { content, hasMarkers } = await pacer.run(mergeText(contents, options));
    return { content, marked: hasMarkers ? new MarkedText(job.workspace, oids, options, content.length) : undefined };
  } catch (error) {
    if (error instanceof GitError && error.code === 'LIMIT_EXCEEDED' && !pacer.signal?.aborted) return 'unknown';
    throw error;
  }
}

/** Undefined if one of them is binary. */
async function readTexts(job: MergeJob, oids: Three<Oid | undefined>): Promise<Three<Buffer> | undefined> {
  const {
    view: { objects },
    pacer,
  } = job;
  await objects.prefetch(Object.values(oids), pacer);
  const contents: Three<Buffer> = { base: NOTHING, ours: NOTHING, theirs: NOTHING };
  for (const which of ALL_THREE) {
    const oid = oids[which];
    if (oid === undefined) continue;
    const size = blobSize(objects, oid);
    if (size > LARGE_BLOB && hasEarlyNul(await readBlob(objects, oid, pacer, BINARY_PROBE_BYTES))) return undefined;
    checkComparableSize(size);
    await job.makeRoom(size * BYTES_A_MERGED_BYTE);
    if (hasEarlyNul((contents[which] = await readBlob(objects, oid, pacer)))) return undefined;
  }
  return contents;
}

/** A driver with a command is never run. For a name that the repository does not define, Git merges text. */
function driverOf(config: Config, attribute: AttributeValue): 'text' | 'union' | 'binary' | 'unknown' {
  if (typeof attribute === 'boolean') return attribute ? 'text' : 'binary';
  const name = attribute ?? config.string('merge.default') ?? 'text';
  if (config.subsections('merge').includes(name)) return 'unknown';
  return name === 'binary' || name === 'union' ? name : 'text';
}

function markerSizeOf(attribute: AttributeValue): number {
  const size = typeof attribute === 'string' ? parseInt(attribute, 10) : 0;
  return size > 0 ? Math.min(size, LONGEST_MARKER) : MARKER_SIZE;
}

/** `merge.renormalize` puts each version through the conversions of line ends, `ident` and filters. */
function mayBeRenormalized(config: Config, contents: Three<Buffer>): boolean {
  if (!config.boolean('merge.renormalize')) return false;
  const mayChange = (content: Buffer): boolean => content.includes('\r\n') || content.includes('$Id:');
  return config.subsections('filter').length > 0 || ALL_THREE.some((which) => mayChange(contents[which]));
}
