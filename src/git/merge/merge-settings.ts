import type { Config } from '../config/config.js';
import type { ConflictStyle } from './lines/merge-regions.js';

const DEFAULT_RENAME_LIMIT = 7000;

export interface MergeSettings {
  readonly findsRenames: boolean;
  readonly renameLimit: number;
  /** What becomes of a file that one side added to a folder that the other renamed. */
  readonly folderRenames: 'ignore' | 'follow' | 'conflict';
  readonly conflictStyle: ConflictStyle;
}

export function mergeSettings(config: Config): MergeSettings {
  const limit = config.integer('merge.renamelimit') ?? config.integer('diff.renamelimit') ?? 0;
  const followsFolders = config.boolean('merge.directoryrenames');
  const style = config.string('merge.conflictstyle');
  // `copies` is no boolean, and turns renames on.
  const findsRenames = (key: string): boolean | undefined =>
    config.boolean(key) ?? (config.string(key) === undefined ? undefined : true);
  return {
    findsRenames: findsRenames('merge.renames') ?? findsRenames('diff.renames') ?? true,
    renameLimit: limit > 0 ? limit : DEFAULT_RENAME_LIMIT,
    folderRenames: followsFolders === undefined ? 'conflict' : followsFolders ? 'follow' : 'ignore',
    conflictStyle: style === 'diff3' || style === 'zdiff3' ? style : 'merge',
  };
}
