import { EVERY_NAME } from '../../git/text/name-range.js';
import type { Area } from '../area.js';
import { containsText } from '../arguments.js';
import { connect } from '../connection.js';
import { orNotFound } from '../github-habits.js';
import { encodeId } from '../ids.js';
import { andThen } from '../maybe-promise.js';
import { RepositoryOwnerModel } from '../models/hosting.js';
import { RepositoryModel, splitName } from '../models/repositories.js';
import { findRepository } from '../repository-scope.js';

export const repositories: Area = {
  nodes: { Repository: (scope) => RepositoryModel.of(scope) },
  resolvers: {
    Query: {
      repository(_, { owner, name }, { operation }) {
        const fullName = owner ? `${owner}/${name}` : name;
        const scope = findRepository(operation, fullName);
        return andThen(scope?.repository.prepare(operation.pacer), () =>
          orNotFound(operation, scope && RepositoryModel.of(scope), 'to a Repository with the name', fullName),
        );
      },
      repositories(_, { query, ...page }, { operation }) {
        const matches = containsText(query ?? '');
        const names = operation.services.registry.names(matches, operation.pacer, (name) =>
          operation.access.canRead(name),
        );
        return connect(operation, names, page, (name) => new RepositoryModel(operation, name));
      },
    },
    Repository: {
      id: ({ nameWithOwner }) => encodeId('Repository', nameWithOwner),
      name: ({ nameWithOwner }) => splitName(nameWithOwner).name,
      owner: ({ nameWithOwner }) => new RepositoryOwnerModel(splitName(nameWithOwner).owner),
      description: ({ scope }) => scope.repository.readDescription(),
      isEmpty: ({ scope }) => scope.repository.refs.scan(EVERY_NAME).next().done === true,
      isBare: ({ scope }) => scope.repository.isBare,
      isShallow: ({ scope }) => scope.repository.isShallow,
      objectFormat: ({ scope }) => (scope.repository.hash.name === 'sha1' ? 'SHA1' : 'SHA256'),
      refFormat: ({ scope }) => (scope.repository.refFormat === 'files' ? 'FILES' : 'REFTABLE'),
    },
  },
};
