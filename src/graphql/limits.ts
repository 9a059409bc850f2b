/** The limits that hold while an operation runs. */
export interface RunLimits {
  /** The content that one field may hold. */
  readonly maxInlineBytes: number;
  /** The content that all fields of an unstreamed response, or of one part of a streamed one, may hold together. */
  readonly maxResponseBytes: number;
  /** The values in all its lists, likewise. */
  readonly maxCost: number;
}

/** The limits on the text and the variables of a request, which are checked before it runs. */
export interface ShapeLimits {
  readonly maxTokens: number;
  readonly maxDepth: number;
  readonly maxAliases: number;
  readonly maxListLength: number;
}
