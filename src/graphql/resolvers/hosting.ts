import { isArchived } from '../../git/changes/policy.js';
import { createHash } from 'node:crypto';
import { dirname } from 'node:path';
import { statIfPresent } from '../../git/files/files.js';
import type { Listing } from '../../git/lists/listing.js';
import { countLoose, packTotals } from '../../git/odb/directory-counts.js';
import { listRefs } from '../../git/ref-filter/list-refs.js';
import { RefSelection } from '../../git/ref-filter/selection.js';
import { parseSortKey } from '../../git/ref-filter/sort-keys.js';
import { withoutDotGit } from '../../git/files/find-layout.js';
import { memoizeFor } from '../../git/runtime/memoize.js';
import { decodeText } from '../../git/text/encodings/charset.js';
import type { Area } from '../area.js';
import { connect } from '../connection.js';
import { encodeId } from '../ids.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import { formatContextOf } from '../models/formats.js';
import { RepositoryOwnerModel, type UserModel } from '../models/hosting.js';
import type { ObjectModel } from '../models/objects.js';
import { RepositoryModel, splitName } from '../models/repositories.js';
import type { Operation } from '../operation.js';
import { take } from '../page.js';
import { canPush } from '../push-access.js';
import { findRepository, type RepositoryScope } from '../repository-scope.js';
import { avatarUrl, cloneUrl, commitUrl, objectUrl, repositoryUrl, withoutOrigin } from '../urls.js';
import { criteriaOf } from './ref-listing.js';

const LARGEST_INT = 2 ** 31 - 1;

function repositoriesOf({ services, pacer, access }: Operation, login: string): Listing<string> {
  const isOwn = (name: string): boolean => splitName(name).owner === login;
  return services.registry.names(isOwn, pacer, (name) => access.canRead(name), login && `${login}/`);
}

export async function findOwner(operation: Operation, login: string): Promise<RepositoryOwnerModel | undefined> {
  const [any] = await take(repositoriesOf(operation, login), { reverse: false }, 1);
  return any === undefined ? undefined : new RepositoryOwnerModel(login);
}

const parentOf = memoizeFor(({ operation, repository }: RepositoryScope): RepositoryModel | undefined => {
  for (const { isLocal, path } of repository.odb.directories) {
    const name = isLocal
      ? undefined
      : operation.services.registry.nameOfFolder(withoutDotGit(dirname(path.absolute)), (one) =>
          operation.access.canRead(one),
        );
    if (name !== undefined) return new RepositoryModel(operation, name);
  }
  return undefined;
});

/** Through the listing of refs, whose sorted order is kept until a ref changes. */
const pushedAtOf = memoizeFor(async (scope: RepositoryScope): Promise<number | undefined> => {
  const selection = await RefSelection.open(formatContextOf(scope), { prefix: 'refs/heads/', ...criteriaOf({}) });
  const [newest] = await take(await listRefs(selection, [parseSortKey('-committerdate')]), { reverse: false }, 1);
  const parsed = newest && (await scope.parsed(newest.oid)).parsed;
  return parsed?.type === 'commit' ? (parsed.committer?.time ?? 0) : undefined;
});

function configuredAt({ repository: { layout } }: RepositoryScope): number {
  const stats = statIfPresent(layout.commonFolder.child('config')) ?? statIfPresent(layout.commonFolder);
  return Math.floor((stats?.mtimeMs ?? 0) / 1000);
}

async function diskUsage({ repository: { odb }, pacer }: RepositoryScope): Promise<number> {
  const loose = await pacer.run(countLoose(odb.local));
  const packed = await odb.overCurrentPacks(() => pacer.run(packTotals(odb.local)));
  return Math.min(Math.ceil((loose.size + packed.size) / 1024), LARGEST_INT);
}

function urlOfCommit({ scope, oid }: ObjectModel): string {
  return commitUrl(scope.operation, scope.repository.name, oid);
}

function pageOf({ scope, oid }: ObjectModel): MaybePromise<string> {
  return andThen(scope.peel(oid), (peeled) =>
    andThen(scope.object(peeled), (target) =>
      target.header.type === 'commit' ? urlOfCommit(target) : objectUrl(scope.operation, scope.repository.name, oid),
    ),
  );
}

function digestOf({ name, email }: UserModel): Buffer {
  return createHash('sha256').update(`${name} <${email}>`).digest();
}

export const hosting: Area = {
  resolvers: {
    Query: {
      viewer: (_, _args, { operation }) => operation.access.identity,
      repositoryOwner: (_, { login }, { operation }) => findOwner(operation, login),
      rateLimit: () => undefined,
    },
    User: {
      id: (user) => encodeId('User', '', digestOf(user).toString('base64url', 0, 12)),
      databaseId: (user) => digestOf(user).readUInt32BE() >>> 1,
      login: ({ email }) => email.replace(/(?<=.)@[^@]*$/, ''),
      avatarUrl: ({ email }, { size }, { operation }) => avatarUrl(operation, email, size),
    },
    RepositoryOwner: {
      id: ({ login }) => encodeId('RepositoryOwner', login),
      repository({ login }, { name }, { operation }) {
        const scope = name.includes('/') ? undefined : findRepository(operation, login ? `${login}/${name}` : name);
        return scope && RepositoryModel.of(scope);
      },
      repositories: ({ login }, page, { operation }) =>
        connect(operation, repositoriesOf(operation, login), page, (name) => new RepositoryModel(operation, name)),
    },
    Repository: {
      isFork: ({ scope }) => parentOf(scope) !== undefined,
      parent: ({ scope }) => parentOf(scope),
      isPrivate: (_, _args, { operation }) => operation.services.hasGrants,
      visibility: (_, _args, { operation }) => (operation.services.hasGrants ? 'PRIVATE' : 'PUBLIC'),
      isArchived: ({ scope }) => isArchived(scope.repository),
      viewerPermission: ({ scope }) => (canPush(scope) ? 'WRITE' : 'READ'),
      viewerCanMaintain: ({ nameWithOwner }, _, { operation: { services, access } }) =>
        services.registry.isGranted(nameWithOwner, (name) => access.canWrite(name)),
      url: ({ nameWithOwner }, _, { operation }) => repositoryUrl(operation, nameWithOwner),
      resourcePath: ({ nameWithOwner }, _, { operation }) => withoutOrigin(repositoryUrl(operation, nameWithOwner)),
      cloneUrl: ({ nameWithOwner }, _, { operation }) => cloneUrl(operation, nameWithOwner),
      pushedAt: ({ scope }) => pushedAtOf(scope),
      updatedAt: async ({ scope }) => (await pushedAtOf(scope)) ?? configuredAt(scope),
      diskUsage: ({ scope }) => diskUsage(scope),
    },
    GitActor: {
      avatarUrl: ({ scope, identity, encoding }, { size }) =>
        avatarUrl(scope.operation, decodeText(identity.email, encoding), size),
      user({ scope: { operation }, identity, encoding }) {
        const email = decodeText(identity.email, encoding).toLowerCase();
        const viewer = operation.access.identity;
        return viewer.email.toLowerCase() === email ? viewer : operation.services.identities.get(email);
      },
    },
    Object: {
      commitUrl: pageOf,
      commitResourcePath: (object) => andThen(pageOf(object), withoutOrigin),
    },
    Commit: {
      pushedDate: () => undefined,
      url: urlOfCommit,
      resourcePath: (commit) => withoutOrigin(urlOfCommit(commit)),
    },
  },
};
