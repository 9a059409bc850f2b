import { decodeText } from '../../git/text/encodings/charset.js';
import type { Commit } from '../../git/objects/commit.js';
import { beforeNul, signatureStart, splitMessage, withoutTrailingLineEnds } from '../../git/objects/message.js';
import type { Tag } from '../../git/objects/tag.js';
import { decodeUtf8, type ByteString } from '../../git/text/bytes.js';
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
  return (object) => object.read('commit', read);
}

function fromTag<T>(
  read: (tag: Tag, scope: RepositoryScope) => MaybePromise<T>,
): (object: ObjectModel) => MaybePromise<T> {
  return (object) => object.read('tag', read);
}

/** The executor counts the text. Looking first spares decoding one that it would refuse. */
function fitting(text: ByteString, what: string, { operation }: RepositoryScope): ByteString {
  operation.requireRoom(text.length, what, 'Download the object from `rawUrl`.');
  return text;
}

function messageOf({ message, encoding }: Commit, scope: RepositoryScope): string {
  return decodeText(fitting(withoutTrailingLineEnds(beforeNul(message)), 'The message', scope), encoding);
}

function bodyOf(commit: Commit, scope: RepositoryScope): string {
  const { message, encoding } = commit;
  const body = fitting(withoutTrailingLineEnds(splitMessage(beforeNul(message)).body), "The message's body", scope);
  // In an encoding with shift sequences the body depends on what is before it.
  return encoding === undefined ? decodeUtf8(body) : withoutTrailingLineEnds(splitMessage(commit.decodedMessage).body);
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
      message: fromCommit(messageOf),
      messageHeadline: fromCommit(({ headline }) => headline),
      messageBody: fromCommit(bodyOf),
    },
    Tag: {
      name: fromTag(({ name, encoding }) => decodeText(name, encoding)),
      tagger: fromTag(({ tagger, encoding }, scope) => actor(scope, tagger, encoding)),
      message: fromTag(({ message, encoding }, scope) => {
        const unsigned = beforeNul(message.slice(0, signatureStart(message))).replace(/^\n+/, '');
        return decodeText(fitting(unsigned, 'The message', scope), encoding);
      }),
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
