import { showAttributes, type AttributeValues } from '../../git/attributes/attributes.js';
import { entryType } from '../../git/objects/tree.js';
import { decodeUtf8 } from '../../git/text/bytes.js';
import type { Area } from '../area.js';
import { attributesOf } from '../models/diffs.js';
import type { TreeEntryModel } from '../models/files.js';

async function valuesOf({ scope, entry, origin: { commit, path }, root }: TreeEntryModel): Promise<AttributeValues> {
  const { repository, pacer } = scope;
  return pacer.inTurn(() => {
    const tree = commit === undefined ? (root ?? repository.hash.emptyTree) : repository.objects.commit(commit).tree;
    return pacer.run(attributesOf(scope, tree).of(path, entryType(entry.mode) !== 'blob'));
  });
}

export const attributes: Area = {
  resolvers: {
    TreeEntry: {
      attributes: async (entry, { names }) =>
        showAttributes(await valuesOf(entry), names ?? undefined).map(({ name, value }) => ({
          name,
          value: decodeUtf8(value),
        })),
      async isGenerated(entry) {
        const value = (await valuesOf(entry)).get('linguist-generated') ?? false;
        return value !== false && value !== 'false';
      },
    },
  },
};
