import { compileRefPatterns } from '../../git/ref-filter/patterns.js';
import { ORDINARY_REFS } from '../../git/refs/refs.js';
import { decodeUtf8, encodeUtf8 } from '../../git/text/bytes.js';
import { badInput, quoted } from '../../git/runtime/errors.js';
import type { Area } from '../area.js';
import { RefModel } from '../models/refs.js';
import type { RefChangeModel } from '../models/subscriptions.js';
import { findRepository } from '../repository-scope.js';

export const subscriptions: Area = {
  resolvers: {
    Subscription: {
      refChanged: {
        async subscribe(_, { repository, patterns }, { operation }) {
          const absent = (): Error => badInput(`There is no repository named ${quoted(repository)}.`);
          if (!findRepository(operation, repository)) throw absent();
          const selection = compileRefPatterns({ patterns: (patterns ?? []).map(encodeUtf8) }, ORDINARY_REFS);
          const changes = await operation.services.watchers.subscribe(repository, selection, operation.signal);
          return (async function* (): AsyncGenerator<RefChangeModel> {
            for await (const change of changes) {
              // A link may have been turned to another repository meanwhile.
              if (!operation.services.registry.isGranted(repository, (name) => operation.access.canRead(name)))
                throw absent();
              yield { repository, ...change };
            }
          })();
        },
        resolve: (change: RefChangeModel) => change,
      },
    },
    RefChange: {
      qualifiedName: ({ name }) => decodeUtf8(name),
      ref({ repository, name, newOid }, _, { operation }) {
        const scope = newOid === undefined ? undefined : findRepository(operation, repository);
        // The ref may have moved again since, and the event must agree with itself.
        return (
          scope &&
          new RefModel(scope, {
            name,
            oid: newOid,
            peeled: undefined,
            target: scope.repository.refs.lookUp(name)?.target,
          })
        );
      },
    },
  },
};
