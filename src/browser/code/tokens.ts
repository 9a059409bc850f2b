export type Token = readonly [from: number, to: number, className: string];

/** The tokens within a part of one text, in order. */
export type Tokens = (from: number, to: number) => Token[];
