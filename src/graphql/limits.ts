/** The limits that resolvers enforce. Those on a request's shape and time are the server's. */
export interface ContentLimits {
  /** The content that one field may hold. */
  readonly maxInlineBytes: number;
  /** The content that all fields of an unstreamed response may hold together. */
  readonly maxResponseBytes: number;
}
