/** What it costs, in bits, to go into, along and out of a run of a script's characters past ASCII. */
export interface Script {
  /** To start or end a run right beside an ASCII letter. */
  readonly joined: number;
  /** To start or end one anywhere else. */
  readonly apart: number;
  readonly second: number;
  readonly later: number;
}

export interface Language {
  readonly script: Script;
  /** Its encodings, each with a cost in bits for how rare such files are. */
  readonly encodings: Readonly<Record<string, number>>;
  /** Its letters past ASCII in lower case, in groups. A letter is half as frequent as one of the group before. */
  readonly letters: string;
  /** The other characters that its national standard counts as common: an encoding, and ranges of first bytes in it. */
  readonly common?: readonly [encoding: string, first: number, last: number];
  /** Spellings that speak for it and against it. They are matched in lower case. */
  readonly typical?: RegExp;
  readonly odd?: RegExp;
}

/** Accented letters stand alone among plain ones. */
export const LATIN: Script = { joined: 0, apart: 1.5, second: 3, later: 6 };
export const ALPHABET: Script = { joined: 9, apart: 1, second: 0, later: 0.2 };
export const IDEOGRAPHS: Script = { joined: 3.5, apart: 1, second: 0, later: 0.2 };
