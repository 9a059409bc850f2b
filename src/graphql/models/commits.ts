import type { Identity } from '../../git/objects/identity.js';
import type { ByteString } from '../../git/text/bytes.js';
import type { RepositoryScope } from '../repository-scope.js';

export interface GitActorModel {
  readonly scope: RepositoryScope;
  readonly identity: Identity;
  /** Of the name and the email, where it is not UTF-8. */
  readonly encoding: ByteString | undefined;
}

export function actor(
  scope: RepositoryScope,
  identity: Identity | undefined,
  encoding?: ByteString,
): GitActorModel | undefined {
  return identity && { scope, identity, encoding };
}
