import { pushTargetOf, upstreamOf, type Tracking } from '../../refs/upstream.js';
import type { AheadBehind } from '../../graph/ahead-behind.js';
import type { ByteString } from '../../text/bytes.js';
import { asGitError, GitError } from '../../runtime/errors.js';
import { divergenceFrom } from '../divergence.js';
import { peelToCommits } from '../peel.js';
import {
  nameOf,
  stampOfAllRefs,
  subjectOf,
  type AtomParser,
  type AtomTable,
  type FormatContext,
  type Reader,
  type Subject,
} from './atom.js';
import { parseNameStyle } from './name-style.js';
import { optionList } from './options.js';

type ReadTracking = (subject: Subject) => Tracking;
type Variant = (context: FormatContext, read: ReadTracking) => Reader;

export const TRACKING_ATOMS: AtomTable = { upstream: trackingAtom(upstreamOf), push: trackingAtom(pushTargetOf) };

/** Of the options that exclude each other, the last counts. */
function trackingAtom(trackingOf: typeof upstreamOf): AtomParser {
  return (source, name) => {
    const options = optionList(source);
    const hasBrackets = !options.includes('nobracket');
    const variants = options
      .filter((option) => option !== 'nobracket')
      .map((option) => parseVariant(name, option, hasBrackets));
    const variant = variants.at(-1) ?? parseVariant(name, undefined, hasBrackets);
    return {
      needs: 'ref',
      open: (context) => ({
        ...variant(context, (subject) => trackingOf(context.view, nameOf(subject))),
        stamp: () => stampOfAllRefs(context),
      }),
    };
  };
}

function parseVariant(atom: string, option: ByteString | undefined, hasBrackets: boolean): Variant {
  if (option === 'remotename') return (_context, read) => ({ text: (subject) => read(subject).remoteName ?? '' });
  if (option === 'remoteref') return (_context, read) => ({ text: (subject) => read(subject).remoteRef ?? '' });
  if (option === 'trackshort') return trackVariant(shortTrack);
  if (option === 'track')
    return trackVariant(hasBrackets ? (counts) => longTrack(counts).replace(/.+/, '[$&]') : longTrack);
  const style = parseNameStyle(atom, option);
  return (context, read) => style(context, (subject) => read(subject).ref);
}

function trackVariant(write: (counts: AheadBehind | undefined) => ByteString): Variant {
  return (context, read) => ({
    async texts(subjects) {
      const texts: (ByteString | GitError)[] = subjects.map(() => '');
      for (const [other, members] of await groupByTracked(context, subjects, read)) {
        const group = members.map(({ subject }) => subject);
        const counts = await countAgainst(context, other, group).catch(asGitError);
        members.forEach(
          ({ index }, place) => (texts[index] = counts instanceof GitError ? counts : write(counts[place])),
        );
      }
      return texts;
    },
  });
}

/** Branches that track the same ref share a walk. */
async function groupByTracked(
  { pacer }: FormatContext,
  subjects: readonly Subject[],
  read: ReadTracking,
): Promise<Map<ByteString, { index: number; subject: Subject }[]>> {
  const groups = new Map<ByteString, { index: number; subject: Subject }[]>();
  for (const [index, subject] of subjects.entries()) {
    const { ref } = read(subject);
    if (ref !== undefined && !groups.get(ref)?.push({ index, subject })) groups.set(ref, [{ index, subject }]);
    if (pacer.isDue()) await pacer.pause();
  }
  return groups;
}

/** No counts where the other ref is gone. */
async function countAgainst(
  { view, pacer }: FormatContext,
  name: ByteString,
  subjects: readonly Subject[],
): Promise<(AheadBehind | undefined)[]> {
  if (pacer.isDue()) await pacer.pause();
  const other = view.refs.resolve(name);
  const [base] = other ? await peelToCommits(view, [subjectOf(other)], pacer) : [];
  return base === undefined ? [] : divergenceFrom(view, base, subjects, pacer);
}

function longTrack(counts: AheadBehind | undefined): ByteString {
  if (!counts) return 'gone';
  const { ahead, behind } = counts;
  return [ahead > 0 && `ahead ${ahead}`, behind > 0 && `behind ${behind}`].filter(Boolean).join(', ');
}

function shortTrack(counts: AheadBehind | undefined): ByteString {
  return counts ? (counts.behind > 0 ? '<' : '') + (counts.ahead > 0 ? '>' : '') || '=' : '';
}
