/** Whatever can stand behind an interface says which type it is. */
export interface NodeModel {
  readonly __typename: string;
}

export type _EntityModel = NodeModel;
