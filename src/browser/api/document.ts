/** An operation's text with its fragments. The build makes one for each in `operations/`, checked against the schema. */
export interface Document<Data, Variables> {
  readonly text: string;
  /** Only for the type checker. */
  readonly types?: (variables: Variables) => Data;
}
