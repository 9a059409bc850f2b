import { decodeUtf8 } from '../../text/bytes.js';
import { badInput, quoted } from '../../runtime/errors.js';
import { plainAtom, type AtomParser } from './atom.js';

const NAMED_COLOR = /^(?:normal|default|(?:bright)?(?:black|red|green|yellow|blue|magenta|cyan|white))$/i;
const NUMBERED_COLOR = /^(?:#(?:[\da-f]{3}){1,2}|-1|\+?0*(?:1?\d?\d|2[0-4]\d|25[0-5]))$/i;
const ATTRIBUTE = /^(?:no-?)?(?:bold|dim|italic|ul|blink|reverse|strike)$/;

/** Checked as git-config(1) describes colors: a foreground, a background and attributes. It renders nothing. */
export const color: AtomParser = (option) => {
  if (option === undefined) throw badInput('%(color) needs a color, as in %(color:bold red).');
  const colors = option
    .split(/[ \t\r\n]+/)
    .filter((word) => word !== '' && word.toLowerCase() !== 'reset' && !ATTRIBUTE.test(word));
  if (colors.length > 2 || !colors.every((word) => NAMED_COLOR.test(word) || NUMBERED_COLOR.test(word))) {
    throw badInput(`%(color) has no color ${quoted(decodeUtf8(option))}.`);
  }
  return { ...plainAtom('oid', () => ''), ignoresStar: true };
};
