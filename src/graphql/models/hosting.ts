import type { Identity } from '../access.js';

export type UserModel = Identity;

export class RepositoryOwnerModel {
  readonly __typename = 'RepositoryOwner';

  constructor(readonly login: string) {}
}
