import type { ResolvedRef } from '../refs/refs.js';
import { ReachabilityFilter } from '../graph/reachability.js';
import { requireCommit, resolveRevision } from '../revisions/resolve-revision.js';
import { badInput, quoted, valueOrFailure } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import { subjectOf, type FormatContext, type Stamp } from './atoms/atom.js';
import { stampOfFields } from './columns.js';
import { Formatter } from './formatter.js';
import type { Template } from './parse-template.js';
import { peelAll, peelToCommits, unlessBroken } from './peel.js';

const REACHABILITY_OPTIONS = ['contains', 'noContains', 'merged', 'noMerged'] as const;

/** Lists of revisions, which mean what the repeated option of `git for-each-ref` means. */
export type ObjectCriteria = {
  readonly [Option in 'pointsAt' | (typeof REACHABILITY_OPTIONS)[number]]?: readonly string[] | undefined;
};

/** A test of refs that reads objects, and so takes many refs at once. */
export interface BatchFilter {
  /** What its revisions resolved to. */
  readonly key: unknown;
  readonly stamp?: () => Promise<Stamp>;
  apply(refs: readonly ResolvedRef[]): Promise<ResolvedRef[]>;
}

/** Cheapest first. A revision that names nothing is BAD_USER_INPUT. */
export async function openObjectFilters(context: FormatContext, criteria: ObjectCriteria): Promise<BatchFilter[]> {
  const filters: BatchFilter[] = [];
  if (criteria.pointsAt?.length) filters.push(await openPointsAt(context, criteria.pointsAt));
  if (REACHABILITY_OPTIONS.some((option) => criteria[option]?.length)) {
    filters.push(await openReachability(context, criteria));
  }
  return filters;
}

/** A ref whose text cannot be made is kept, so that its error is seen. */
export async function openOmitEmpty(context: FormatContext, template: Template): Promise<BatchFilter> {
  const formatter = await Formatter.open(context, template);
  return {
    key: 'omitEmpty',
    stamp: () => stampOfFields(formatter.fields),
    async apply(refs) {
      const isEmpty = await formatter.render(refs.map(subjectOf), (text) => text === '');
      return refs.filter((_, index) => isEmpty[index] !== true);
    },
  };
}

async function openReachability({ view, pacer }: FormatContext, criteria: ObjectCriteria): Promise<BatchFilter> {
  const conditions: Partial<Record<keyof ObjectCriteria, Oid[]>> = {};
  for (const option of REACHABILITY_OPTIONS) {
    for (const revision of new Set(criteria[option])) {
      (conditions[option] ??= []).push(await requireCommit(view, revision, option, pacer));
      if (pacer.isDue()) await pacer.pause();
    }
  }
  // Not yet: a listing that is remembered needs no walk.
  let creating: Promise<ReachabilityFilter> | undefined;
  return {
    key: conditions,
    async apply(refs) {
      const filter = await (creating ??= ReachabilityFilter.create(view, conditions, pacer));
      const commits = await peelToCommits(view, refs.map(subjectOf), pacer);
      const answers = await filter.keepsEach(
        commits.filter((oid) => oid !== undefined),
        pacer,
      );
      let next = 0;
      return refs.filter((_, index) => commits[index] !== undefined && answers[next++]);
    },
  };
}

/** A ref points at its own object, and at each one on the way through its tags. */
async function openPointsAt({ view, pacer }: FormatContext, revisions: readonly string[]): Promise<BatchFilter> {
  const { objects } = view;
  const wanted = new Set<Oid>();
  /** Only a ref that peels to one of these can lead through a wanted object. */
  const ends = new Set<Oid | undefined>();
  for (const expression of new Set(revisions)) {
    const oid = (await resolveRevision(view, expression, pacer))?.oid;
    if (oid === undefined) throw badInput(`pointsAt: ${quoted(expression)} names no object.`);
    wanted.add(oid);
    ends.add(unlessBroken(valueOrFailure(() => objects.peel(oid).oid)) ?? oid);
    if (pacer.isDue()) await pacer.pause();
  }
  const leadsThroughWanted = (start: Oid, end: Oid): boolean => {
    for (let oid = start; !wanted.has(oid); oid = objects.tag(oid).target) if (oid === end) return false;
    return true;
  };
  return {
    key: [...wanted],
    async apply(refs) {
      const peeled = await peelAll(view, refs.map(subjectOf), pacer);
      return refs.filter(({ oid }, index) => {
        if (wanted.has(oid)) return true;
        const end = unlessBroken(peeled[index]);
        return end !== undefined && (wanted.has(end) || (ends.has(end) && leadsThroughWanted(oid, end)));
      });
    },
  };
}
