import type { RefChange, Writer } from '../git/changes/writer.js';
import { loadSigner } from '../git/objects/signatures/signing-key.js';
import { GitError, quoted } from '../git/runtime/errors.js';
import { decodeUtf8 } from '../git/text/bytes.js';
import { Cancellation } from './errors.js';
import type { Operation } from './operation.js';
import { requirePush } from './push-access.js';
import { findRepository, RepositoryScope } from './repository-scope.js';

/** The one way from a request to a change of refs. Read the result through the scope that comes back. */
export async function writeAsCaller<T>(
  operation: Operation,
  name: string,
  work: (writer: Writer) => Promise<T>,
): Promise<{ scope: RepositoryScope; result: T }> {
  const { services, access, pacer } = operation;
  const found = findRepository(operation, name);
  // An earlier mutation of the same request may have run for an hour.
  if (!found?.repository.refresh()) throw new GitError('NOT_FOUND', `There is no repository named ${quoted(name)}.`);
  const { repository } = found;
  const isGranted = requirePush(found);
  const who = { repository: repository.name, caller: access.callerName };
  const record = ({ name: ref, before, after }: RefChange): void =>
    services.log(
      'info',
      { ...who, ref: decodeUtf8(ref), oldOid: decodeUtf8(before), newOid: decodeUtf8(after) },
      'ref changed',
    );

  const state = { isChanged: false };
  const result = await work({
    view: repository,
    pacer,
    committer: access.identity,
    hooks: services.hooks,
    signer: await loadSigner(services.signing),
    mayChange: (refName) => isGranted(decodeUtf8(refName)),
    onChanged(changes) {
      state.isChanged = true;
      changes.forEach(record);
    },
    warn: (warning) => services.log('warn', { ...who, warning }, 'A hook failed'),
  });
  try {
    repository.refresh();
    await services.watchers.catchUp(repository.name);
    // The time can run out during a last hook or a compaction, and the payload would then fail like a refusal.
    pacer.signal?.throwIfAborted();
  } catch (error) {
    if (!state.isChanged || !(error instanceof Cancellation || error instanceof GitError)) throw error;
    throw new Cancellation(error.code, `${error.message} The change was made.`);
  }
  // A new one, since a scope remembers things such as where HEAD points.
  return { scope: new RepositoryScope(operation, repository), result };
}
