import type { RefChange } from '../../git/repository/watch/ref-snapshot.js';

export interface RefChangeModel extends RefChange {
  readonly repository: string;
}
