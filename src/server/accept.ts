import { textCache } from './text-cache.js';

/** What clients that were written for GitHub call JSON. */
const GITHUB_JSON = /^application\/vnd\.github/;

/** What an `Accept` header allows, by its weights. */
export interface Accepted {
  /** Yoga reads no weights, so it is given only what is to be chosen from. Empty if no answer would do. */
  readonly header: string;
  readonly events: boolean;
  readonly multipart: boolean;
  /** Whether it names Apollo's `subscriptionSpec`, and does not prefer events. */
  readonly multipartSubscription: boolean;
  /** Whether it names `incrementalSpec=v0.2`, and does not prefer another stream. */
  readonly partsById: boolean;
  /** Whether it names HTML, and does not prefer JSON. */
  readonly page: boolean;
}

interface Range {
  readonly type: string;
  readonly parameters: readonly string[];
  readonly weight: number;
  readonly index: number;
}

const known = textCache<Accepted>();

export function readAccept(header: string | undefined): Accepted {
  const text = header?.trim() ? header : '*/*';
  let accepted = known.get(text);
  if (!accepted) known.set(text, (accepted = choose(parseRanges(text))));
  return accepted;
}

/** Among equals JSON comes before a stream, multipart before events, and the JSON that is named first before the other. */
function choose(ranges: readonly Range[]): Accepted {
  const [plain, graphql, events, multipart] = [
    rangeFor('application/json', ranges),
    rangeFor('application/graphql-response+json', ranges),
    rangeFor('text/event-stream', ranges),
    rangeFor('multipart/mixed', ranges),
  ];
  const json = (graphql.weight - plain.weight || plain.index - graphql.index) > 0 ? graphql : plain;
  const offered = [
    json.weight >= Math.max(events.weight, multipart.weight) && json,
    multipart.weight >= events.weight && multipart,
    events,
  ];
  const asksFor = (parameter: RegExp, least: number): boolean =>
    ranges.some(
      ({ parameters, weight }) => weight > 0 && weight >= least && parameters.some((one) => parameter.test(one)),
    );
  return {
    header: offered
      .flatMap((range) => (range && range.weight > 0 ? [range.type, ...range.parameters].join(';') : []))
      .join(', '),
    events: events.weight > 0,
    multipart: multipart.weight > 0,
    multipartSubscription: multipart.weight > 0 && asksFor(/^subscriptionSpec="?1\.0"?$/i, events.weight),
    partsById: asksFor(/^incrementalSpec="?v0\.2"?$/i, Math.max(multipart.weight, events.weight)),
    page: ranges.some(({ type, weight }) => type === 'text/html' && weight > 0 && weight >= json.weight),
  };
}

/** The most specific range decides (RFC 9110, section 12.5.1). */
function rangeFor(type: string, ranges: readonly Range[]): Range {
  const [range] = [type, type.replace(/\/.*/, '/*'), '*/*'].flatMap((name) =>
    ranges.filter((candidate) => candidate.type === name).sort((one, other) => other.weight - one.weight),
  );
  return { parameters: [], weight: 0, index: 0, ...range, type };
}

/** Negotiator would take a parameter such as `deferSpec` for another type. */
function parseRanges(header: string): Range[] {
  return header.split(',').flatMap((entry, index) => {
    const [name = '', ...parameters] = entry.replace(/\s/g, '').split(';');
    if (parameters.some((parameter) => /^charset=(?!"?utf-8"?$)/i.test(parameter))) return [];
    const type = name.toLowerCase();
    const weight = parseFloat(parameters.find((parameter) => /^q=/i.test(parameter))?.slice(2) ?? '');
    return {
      type: GITHUB_JSON.test(type) ? 'application/json' : type,
      parameters: parameters.filter((parameter) => !/^(?:q|charset)=/i.test(parameter)),
      weight: Number.isNaN(weight) ? 1 : weight,
      index,
    };
  });
}
