import { decodeText } from '../../git/text/encodings/charset.js';
import { coAuthorsOf, trailersOf } from '../../git/objects/credits.js';
import type { Mailmap } from '../../git/mailmap/mailmap.js';
import { readMailmap } from '../../git/mailmap/read-mailmap.js';
import { encodeUtf8 } from '../../git/text/bytes.js';
import { memoizeFor } from '../../git/runtime/memoize.js';
import type { Area } from '../area.js';
import { connectArray } from '../connection.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import type { GitActorModel } from '../models/commits.js';
import type { RepositoryScope } from '../repository-scope.js';

/** Read once for an operation, and from then on at hand without a promise. */
const mailmapOf = memoizeFor(({ repository, pacer }: RepositoryScope) => {
  const holder: { mailmap: MaybePromise<Mailmap> } = {
    mailmap: readMailmap(repository, pacer).then((mailmap) => (holder.mailmap = mailmap)),
  };
  return holder;
});

/** A mailmap is UTF-8, whatever the commit's encoding. */
function mailmapped({ scope, identity, encoding }: GitActorModel): MaybePromise<GitActorModel> {
  const inUtf8 = (text: string): string => (encoding === undefined ? text : encodeUtf8(decodeText(text, encoding)));
  return andThen(mailmapOf(scope).mailmap, (mailmap) => ({
    scope,
    identity: mailmap.apply({ ...identity, name: inUtf8(identity.name), email: inUtf8(identity.email) }),
    encoding: undefined,
  }));
}

export const credits: Area = {
  resolvers: {
    Commit: {
      authors: (object, page) =>
        andThen(object.as('commit'), (commit) => {
          const { scope } = object;
          const { oid, author, encoding } = commit;
          const identities = [...(author ? [author] : []), ...coAuthorsOf(commit, scope.repository.config)];
          return connectArray(scope.operation, `authors of ${oid}`, identities, page, (identity) => ({
            scope,
            identity,
            encoding,
          }));
        }),
      trailers: (object) =>
        andThen(object.as('commit'), (commit) => {
          const { encoding } = commit;
          return trailersOf(commit, object.scope.repository.config).map(({ key, value }) => ({
            key: decodeText(key, encoding),
            value: decodeText(value, encoding),
          }));
        }),
    },
    GitActor: { mailmapped },
  },
};
