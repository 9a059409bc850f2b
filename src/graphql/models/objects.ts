import { ObjectModel } from '../repository-scope.js';

export { ObjectModel };
export type GitObjectModel = ObjectModel;
export type CommitModel = ObjectModel;
export type TagModel = ObjectModel;
export type TreeModel = ObjectModel;
export type BlobModel = ObjectModel;
export type UnknownObjectModel = ObjectModel;
