import type { Ref } from '../../refs/ref-store.js';
import { isPerWorktreeName } from '../../refs/worktree-ref-store.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { encodeUtf8, type ByteString } from '../../text/bytes.js';
import { lstatIfPresent } from '../../files/files.js';
import { checkedOutBranches } from '../worktrees.js';
import { nameOf, noStamp, type AtomParser, type AtomTable, type Subject } from './atom.js';
import { parseNameStyle } from './name-style.js';
import { withoutOptions } from './options.js';

/** With a star, a name gains the suffix that peels it. */
function nameAtom(read: (subject: Subject) => ByteString | undefined): AtomParser {
  return (option, name, hasStar) => {
    const style = parseNameStyle(name, option);
    return {
      needs: 'ref',
      open(context) {
        const reader = style(context, read);
        return hasStar ? { ...reader, text: (subject) => `${reader.text(subject)}^{}` } : reader;
      },
    };
  };
}

export const REF_ATOMS: AtomTable = {
  refname: nameAtom(nameOf),
  symref: nameAtom(({ ref }) => ref?.target),
  HEAD: withoutOptions({
    needs: 'ref',
    open({ view }) {
      const current = view.refs.lookUp('HEAD')?.target ?? 'HEAD';
      return { text: (subject) => (nameOf(subject) === current ? '*' : ' '), stamp: () => current };
    },
  }),
  flag: withoutOptions({
    needs: 'ref',
    open: ({ view }) => ({ text: ({ ref }) => (ref ? flagsOf(view, ref) : ''), stamp: noStamp }),
  }),
  worktreepath: withoutOptions({
    needs: 'ref',
    async open({ view, pacer, servedNameOf }) {
      const folders = await pacer.run(checkedOutBranches(view));
      const names = new Map(Array.from(folders, ([ref, folder]) => [ref, encodeUtf8(servedNameOf?.(folder) ?? '')]));
      return { text: (subject) => names.get(nameOf(subject)) ?? '', stamp: () => JSON.stringify([...names]) };
    },
  }),
};

function flagsOf({ config, layout }: RepositoryView, { name, target }: Ref): ByteString {
  const direct = target ?? name;
  const folder = isPerWorktreeName(direct) ? layout.gitFolder : layout.commonFolder;
  const file = lstatIfPresent(folder.childBytes(direct));
  const isPacked = config.string('extensions.refstorage') !== 'reftable' && (!file || file.isDirectory());
  return [...(target === undefined ? [] : ['symref']), ...(isPacked ? ['packed'] : [])].join(',');
}
