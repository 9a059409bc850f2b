import type { Config } from '../config/config.js';
import { decodeUtf8, type ByteString } from '../text/bytes.js';

export interface PromisorRemotes {
  /** Those that may be asked, in Git's order, with no user name or password. */
  readonly urls: readonly URL[];
  /** Set if there is none, in words that follow "and". */
  readonly refusal: string | undefined;
}

/** Of a repository's config only the remotes' addresses count, and only those that end up at one of `origins`. */
export function promisorRemotes(config: Config, origins: readonly string[]): PromisorRemotes {
  const last = config.string('extensions.partialclone');
  const names = config.subsections('remote').filter((name) => name !== last && isPromisor(config, name));
  if (last !== undefined) names.push(last);
  const found = names.flatMap(
    (name) => httpUrl(rewritten(config, config.strings(`remote.${name}.url`)[0] ?? '')) ?? [],
  );
  const urls = found.filter(({ origin }) => origins.includes(origin));
  if (urls.length > 0) return { urls, refusal: undefined };
  if (found[0]) return { urls, refusal: `\`lazyFetchOrigins\` does not list its remote's origin, ${found[0].origin}` };
  return { urls, refusal: `it has no promisor remote${names.length > 0 ? ' with an http or https URL' : ''}` };
}

function isPromisor(config: Config, name: ByteString): boolean {
  return (
    config.boolean(`remote.${name}.promisor`) === true || config.strings(`remote.${name}.partialclonefilter`).length > 0
  );
}

/** `url.<base>.insteadOf`: the longest match wins. */
function rewritten(config: Config, url: ByteString): ByteString {
  let best = { base: '', length: -1 };
  for (const base of config.subsections('url')) {
    for (const start of config.strings(`url.${base}.insteadof`)) {
      if (start.length > best.length && url.startsWith(start)) best = { base, length: start.length };
    }
  }
  return best.base + url.slice(Math.max(best.length, 0));
}

function httpUrl(bytes: ByteString): URL | undefined {
  const text = decodeUtf8(bytes);
  if (!/^https?:\/\//i.test(text) || !URL.canParse(text)) return undefined;
  const url = new URL(text);
  url.username = url.password = url.search = url.hash = '';
  return url;
}
