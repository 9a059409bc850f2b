import { decodeText } from '../../git/text/encodings/charset.js';
import type { Commit } from '../../git/objects/commit.js';
import { beforeNul, signatureStart, splitMessage, withoutTrailingLineEnds } from '../../git/objects/message.js';
import type { Tag } from '../../git/objects/tag.js';
import type { Area } from '../area.js';
import { connectArray } from '../connection.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import { actor } from '../models/commits.js';
import type { ObjectModel } from '../models/objects.js';
import type { RepositoryScope } from '../repository-scope.js';
import { formatTimestamp } from '../scalars.js';

function fromCommit<T>(
  read: (commit: Commit, scope: RepositoryScope) => MaybePromise<T>,
): (object: ObjectModel) => MaybePromise<T> {
  return (object) => andThen(object.as('commit'), (commit) => read(commit, object.scope));
}

function fromTag<T>(
  read: (tag: Tag, scope: RepositoryScope) => MaybePromise<T>,
): (object: ObjectModel) => MaybePromise<T> {
  return (object) => andThen(object.as('tag'), (tag) => read(tag, object.scope));
}

export const commits: Area = {
  resolvers: {
    Commit: {
      tree: fromCommit(({ oid, tree }, scope) => scope.objectOfType('tree', tree, { commit: oid, path: '' })),
      parentOids: fromCommit(({ parents }) => parents),
      parents: (object, page) =>
        andThen(object.as('commit'), ({ oid, parents }) =>
          connectArray(object.scope.operation, `parents of ${oid}`, parents, page, (parent) =>
            object.scope.objectOfType('commit', parent),
          ),
        ),
      author: fromCommit(({ author, encoding }, scope) => actor(scope, author, encoding)),
      committer: fromCommit(({ committer, encoding }, scope) => actor(scope, committer, encoding)),
      authoredByCommitter: fromCommit(
        ({ author, committer }) => author?.name === committer?.name && author?.email === committer?.email,
      ),
      authoredDate: fromCommit(({ author }) => author?.time ?? 0),
      committedDate: fromCommit(({ committer }) => committer?.time ?? 0),
      message: fromCommit((commit) => withoutTrailingLineEnds(commit.decodedMessage)),
      messageHeadline: fromCommit(({ headline }) => headline),
      messageBody: fromCommit((commit) => withoutTrailingLineEnds(splitMessage(commit.decodedMessage).body)),
    },
    Tag: {
      name: fromTag(({ name, encoding }) => decodeText(name, encoding)),
      tagger: fromTag(({ tagger, encoding }, scope) => actor(scope, tagger, encoding)),
      message: fromTag(({ message, encoding }) =>
        decodeText(beforeNul(message.slice(0, signatureStart(message))).replace(/^\n+/, ''), encoding),
      ),
      target: fromTag((tag, scope) =>
        andThen(scope.object(tag.target), (target) => (scope.repository.objects.targetOf(tag), target)),
      ),
    },
    GitActor: {
      name: ({ identity, encoding }) => decodeText(identity.name, encoding),
      email: ({ identity, encoding }) => decodeText(identity.email, encoding),
      date: ({ identity }) => formatTimestamp(identity.time, identity.timezone),
      unixTime: ({ identity }) => identity.time,
      timezone: ({ identity }) => identity.timezone,
    },
  },
};
