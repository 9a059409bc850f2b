import { ARCHIVE_FORMATS, openArchive, type ArchiveRequest } from '../../git/archive/archive.js';
import { isLfsStored, readLfsPointer } from '../../git/content/lfs.js';
import { mediaTypeOf } from '../../git/content/media-type.js';
import { entryType } from '../../git/objects/tree.js';
import { decodeUtf8 } from '../../git/text/bytes.js';
import type { Area } from '../area.js';
import { linkTo } from '../links.js';
import type { ObjectModel } from '../models/objects.js';
import { splitName } from '../models/repositories.js';

const SHOWN_DIGITS = 7;

async function archiveUrl({ scope, oid }: ObjectModel, request: ArchiveRequest): Promise<string> {
  const { repository, operation, pacer } = scope;
  const { format, path = '', prefix = '' } = request;
  // So that a bad request fails now, and not when someone follows the link.
  await pacer.inTurn(() => openArchive(repository, oid, request, pacer));
  const name = `${splitName(repository.name).name}-${oid.slice(0, SHOWN_DIGITS)}${ARCHIVE_FORMATS[format].extension}`;
  return linkTo(operation, { route: 'archive', repository: repository.name, oid, name, path, prefix });
}

/** GitHub names the folder so. */
function ballUrl(object: ObjectModel, format: ArchiveRequest['format']): Promise<string> {
  const name = object.scope.repository.name.replace(/[/\\:\p{Cc}]/gu, '-');
  return archiveUrl(object, { format, prefix: `${name}-${object.oid.slice(0, SHOWN_DIGITS)}/` });
}

export const downloads: Area = {
  resolvers: {
    Commit: {
      archiveUrl: (object, { format, path, prefix }) =>
        archiveUrl(object, { format, path: path ?? undefined, prefix: prefix ?? undefined }),
      tarballUrl: (object) => ballUrl(object, 'TAR_GZ'),
      zipballUrl: (object) => ballUrl(object, 'ZIP'),
    },
    TreeEntry: {
      mediaType: ({ scope, entry: { name, mode, oid } }) =>
        entryType(mode) === 'blob'
          ? scope.inLane(() => mediaTypeOf(scope.repository, decodeUtf8(name), oid, scope.pacer))
          : undefined,
      downloadUrl: ({ scope: { operation, repository }, entry: { name, mode, oid } }) =>
        entryType(mode) === 'blob'
          ? linkTo(operation, {
              route: 'download',
              repository: repository.name,
              oid,
              name: decodeUtf8(name),
              path: '',
              prefix: '',
            })
          : undefined,
    },
    Blob: {
      lfs: ({ scope, oid }) =>
        scope.pacer.inTurn(() => {
          const pointer = readLfsPointer(scope.repository, oid);
          return pointer && { scope, ...pointer };
        }),
    },
    LfsPointer: { isStored: (pointer) => isLfsStored(pointer.scope.repository, pointer) },
  },
};
