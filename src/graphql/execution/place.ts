import type { GraphQLResolveInfo } from 'graphql';

export type ResponsePath = readonly (string | number)[];

/** Without Object's prototype, an alias such as `__proto__` is a key like any other. */
const NO_MEMBERS: object = Object.create(null) as object;

export function emptyObject(): Record<string, unknown> {
  return Object.create(NO_MEMBERS) as Record<string, unknown>;
}

/** An object or a list of the response while it is being filled. */
export class Place {
  /** A failure below has made it null. */
  isVoid = false;

  constructor(
    readonly value: Record<string, unknown> | unknown[],
    readonly parent: Place | undefined,
    readonly key: string | number,
    readonly isNullable: boolean,
    /** Where a batch of a streamed list starts in the whole list. */
    readonly firstIndex: number,
  ) {}

  /** Whether it is part of the response, or has been cut off by a null. */
  get isAttached(): boolean {
    return !this.isVoid && (this.parent?.isAttached ?? true);
  }

  get path(): ResponsePath {
    return this.parent?.pathTo(this.key) ?? [];
  }

  pathTo(key: string | number): ResponsePath {
    return [...this.path, typeof key === 'number' ? key + this.firstIndex : key];
  }

  /** The same path in the form of `info.path`. */
  linkTo(key: string | number, typename?: string): GraphQLResolveInfo['path'] {
    return {
      prev: this.parent?.linkTo(this.key),
      key: typeof key === 'number' ? key + this.firstIndex : key,
      typename,
    };
  }

  set(key: string | number, value: unknown): void {
    (this.value as Record<string | number, unknown>)[key] = value;
  }
}
