import { findBranchBase } from '../../graph/branch-base.js';
import { describeCommit, type DescribeOptions } from '../../graph/describe.js';
import { requireCommit } from '../../revisions/resolve-revision.js';
import { decodeUtf8, type ByteString } from '../../text/bytes.js';
import { asGitError, badInput, type GitError } from '../../runtime/errors.js';
import type { Oid } from '../../hash/hash.js';
import { divergenceFrom } from '../divergence.js';
import { peelToCommits } from '../peel.js';
import { nameOf, stampOfAllRefs, subjectOf, type AtomTable, type FormatContext, type Subject } from './atom.js';
import { booleanOption, integerOption, optionList, splitOption, textOption, unknownOption } from './options.js';

export const HISTORY_ATOMS: AtomTable = {
  'ahead-behind'(option, name) {
    const resolveBase = revisionOption(name, option);
    return {
      needs: 'oid',
      ignoresStar: true,
      async open(context) {
        const base = await resolveBase(context);
        return {
          texts: async (subjects) =>
            (await divergenceFrom(context.view, base, subjects, context.pacer)).map((counts) =>
              counts ? `${counts.ahead} ${counts.behind}` : '',
            ),
          stamp: () => base,
        };
      },
    };
  },

  'is-base'(option, name) {
    const resolveTip = revisionOption(name, option);
    return {
      needs: 'ref',
      async open(context) {
        const tip = await resolveTip(context);
        let choosing: Promise<ByteString | undefined> | undefined;
        const baseFor = (subject: Subject): Promise<ByteString | undefined> =>
          context.candidates
            ? (choosing ??= chooseBase(context, tip, candidatesOf(context)))
            : chooseBase(context, tip, [[subject]]);
        return {
          async texts(subjects) {
            const texts: ByteString[] = [];
            for (const subject of subjects)
              texts.push((await baseFor(subject)) === nameOf(subject) ? `(${option ?? ''})` : '');
            return texts;
          },
          stamp: () => stampOfAllRefs(context).then((stamp) => stamp && stamp + tip),
        };
      },
    };
  },

  describe(option, name) {
    const options = parseDescribeOptions(name, option);
    return {
      needs: 'oid',
      open: (context) => ({
        async texts(subjects) {
          const { view, pacer } = context;
          const texts: (ByteString | GitError)[] = [];
          for (const commit of await peelToCommits(view, subjects, pacer)) {
            texts.push((commit && (await describeCommit(view, commit, options, pacer).catch(asGitError))) ?? '');
            if (pacer.isDue()) await pacer.pause();
          }
          return texts;
        },
        stamp: () => stampOfAllRefs(context),
      }),
    };
  },
};

function revisionOption(atom: string, option: ByteString | undefined): (context: FormatContext) => Promise<Oid> {
  if (option === undefined) throw badInput(`%(${atom}) needs a revision, as in %(${atom}:main).`);
  return ({ view, pacer }) => requireCommit(view, decodeUtf8(option), `%(${atom})`, pacer);
}

async function* candidatesOf({ candidates }: FormatContext): AsyncGenerator<Subject[]> {
  for await (const refs of candidates?.() ?? []) yield refs.map(subjectOf);
}

/**
 * The name of the ref that `tip` most likely started from. Of refs to one commit only the first can win, and one at
 * the tip itself always does.
 */
async function chooseBase(
  { view, pacer }: FormatContext,
  tip: Oid,
  batches: AsyncIterable<Subject[]> | Subject[][],
): Promise<ByteString | undefined> {
  const firstNames = new Map<Oid, ByteString>();
  for await (const subjects of batches) {
    const commits = await peelToCommits(view, subjects, pacer);
    subjects.forEach((subject, index) => {
      const commit = commits[index];
      if (commit !== undefined && !firstNames.has(commit)) firstNames.set(commit, nameOf(subject));
    });
  }
  const commits = [...firstNames.keys()];
  return firstNames.get(tip) ?? firstNames.get(commits[await findBranchBase(view, tip, commits, pacer)] ?? '');
}

function parseDescribeOptions(atom: string, source: ByteString | undefined): DescribeOptions {
  const match: ByteString[] = [];
  const exclude: ByteString[] = [];
  let tags = false;
  let abbrev: number | undefined;
  for (const option of optionList(source)) {
    const [key, value] = splitOption(option);
    if (key === 'tags') tags = booleanOption(atom, key, value);
    else if (key === 'abbrev') abbrev = integerOption(atom, key, value, 0);
    else if (key === 'match' || key === 'exclude')
      (key === 'match' ? match : exclude).push(textOption(atom, key, value || undefined));
    else throw unknownOption(atom, option);
  }
  return { tags, abbrev, match, exclude };
}
