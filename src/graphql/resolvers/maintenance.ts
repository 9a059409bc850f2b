import { writeCommitGraph } from '../../git/maintenance/commit-graph/write-graph.js';
import type { Job } from '../../git/write/job.js';
import { writeObject } from '../../git/maintenance/loose/write-object.js';
import { expireMultiPackIndex } from '../../git/maintenance/midx/expire.js';
import { repackMultiPackIndex } from '../../git/maintenance/midx/repack.js';
import { writeMultiPackIndex } from '../../git/maintenance/midx/write-index.js';
import { packObjects } from '../../git/maintenance/pack/pack-objects.js';
import { packRefs } from '../../git/maintenance/refs/pack-refs.js';
import { maintenanceNeeds } from '../../git/maintenance/maintain.js';
import { prune } from '../../git/maintenance/prune/prune.js';
import { repack } from '../../git/maintenance/repack/repack.js';
import { withBorrowers } from '../../git/repository/find-borrowers.js';
import { memoizeFor } from '../../git/runtime/memoize.js';
import { parseObjectType } from '../../git/objects/object-type.js';
import { badInput, FileVanishedError, GitError, quoted } from '../../git/runtime/errors.js';
import type { Area } from '../area.js';
import { requireNotNegative } from '../arguments.js';
import { commitGraphOf } from '../models/history.js';
import { MultiPackIndexModel, PackModel } from '../models/storage.js';
import type { Context } from '../operation.js';
import { findRepository, type RepositoryScope } from '../repository-scope.js';

/** The one way to a write. Access comes first, so that a refusal says nothing of which repositories exist. */
async function change<T>(
  { operation }: Context,
  name: string,
  work: (job: Job) => Promise<T>,
): Promise<{ scope: RepositoryScope; result: T }> {
  const canWrite = (one: string): boolean => operation.access.canWrite(one);
  if (!canWrite(name)) throw forbidden(name);
  const scope = findRepository(operation, name);
  if (!scope) throw badInput(`There is no repository named ${quoted(name)}.`);
  // Only now, so that a link to what the caller may not read looks absent.
  if (!operation.services.registry.isGranted(name, canWrite)) throw forbidden(name);
  const { repository, pacer } = scope;
  // An earlier mutation of the same request may have run for an hour.
  repository.refresh();
  const result = await work({ view: repository, pacer });
  repository.odb.rescan({ checkPacks: true });
  repository.refresh();
  return { scope, result };
}

function forbidden(name: string): GitError {
  const needs = 'The server must run with --allow-writes and, with authentication, the caller needs the write grant.';
  return new GitError('FORBIDDEN', `Writing to ${quoted(name)} is not allowed. ${needs}`);
}

function newPack({ scope, result }: { scope: RepositoryScope; result: string | undefined }): PackModel | undefined {
  if (result === undefined) return undefined;
  const { packSet, packFolder } = scope.repository.odb.local;
  const pack = PackModel.of(scope, packSet.byBaseName.get(result));
  // Null would say that there was nothing to pack.
  if (!pack) throw new FileVanishedError(packFolder.child(`${result}.pack`).label);
  return pack;
}

const needsOf = memoizeFor(({ repository, pacer }: RepositoryScope) => maintenanceNeeds({ view: repository, pacer }));

export const maintenance: Area = {
  resolvers: {
    Repository: {
      maintenanceNeeds: ({ scope }) => needsOf(scope),
    },
    Mutation: {
      async writeObject(_, { repository, type, content }, context) {
        const { scope, result } = await change(context, repository, (job) => {
          const known = parseObjectType(type.toLowerCase());
          if (!known) throw badInput('Only a commit, a tree, a blob or a tag can be written.');
          return writeObject(job, known, content);
        });
        return scope.object(result);
      },
      packObjects: (_, { repository, selection: { revisions, packs, oids, loose }, pathWalk }, context) =>
        change(context, repository, (job) =>
          packObjects(
            job,
            { revisions: revisions ?? [], packs: packs ?? [], oids: oids ?? [], loose: loose ?? false },
            { pathWalk },
          ),
        ).then(newPack),
      async writeMultiPackIndex(_, { repository, preferredPack, incremental, bitmap }, context) {
        const options = { preferredPack: preferredPack ?? undefined, incremental, bitmap: bitmap ?? undefined };
        const { scope } = await change(context, repository, (job) => writeMultiPackIndex(job, options));
        return MultiPackIndexModel.of(scope, scope.repository.odb.local);
      },
      repackMultiPackIndex: (_, { repository, batchSize }, context) =>
        change(context, repository, (job) =>
          repackMultiPackIndex(job, requireNotNegative(batchSize, 'batchSize')),
        ).then(newPack),
      expireMultiPackIndex: async (_, { repository, dryRun }, context) =>
        (await change(context, repository, (job) => expireMultiPackIndex(job, { dryRun }))).result,
      packRefs: async (_, { repository }, context) => (await change(context, repository, packRefs)).result,
      async repack(_, { repository, strategy, bitmap, ...options }, context) {
        const { scope, result } = await change(context, repository, (job) =>
          repack(job, {
            strategy: strategy === 'FULL' ? 'full' : 'geometric',
            bitmap: bitmap ?? undefined,
            ...options,
          }),
        );
        const written = result.written.flatMap((name) => newPack({ scope, result: name }) ?? []);
        return { ...result, written, removed: result.removed.map((name) => `${name}.pack`) };
      },
      async prune(_, { repository, expire, dryRun }, context) {
        const { services, access } = context.operation;
        const { result } = await change(context, repository, (job) => {
          if (!services.allowPrune)
            throw new GitError('FORBIDDEN', 'To prune, the server must run with --allow-prune.');
          return withBorrowers(
            services.registry,
            job,
            (name) => access.canRead(name),
            (borrowers) => prune(job, { expire: expire ?? undefined, dryRun, borrowers }),
          );
        });
        return result;
      },
      async writeCommitGraph(_, { repository, changedPaths }, context) {
        const { scope, result } = await change(context, repository, (job) => writeCommitGraph(job, { changedPaths }));
        return result === 0 ? undefined : commitGraphOf(scope);
      },
    },
  },
};
