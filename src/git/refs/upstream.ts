import type { Config } from '../config/config.js';
import type { ByteString } from '../text/bytes.js';
import { memoizeFor } from '../runtime/memoize.js';
import { SHORT_NAME_RULES } from './ref-name.js';
import type { Refs } from './refs.js';
import { applyRefspecs } from './refspec.js';

const BRANCHES = 'refs/heads/';

interface ConfiguredRefs {
  readonly config: Config;
  readonly refs: Refs;
}

/** Where a branch pulls from, or pushes to. */
export interface Tracking {
  /** The full name of the local ref that stands for the other side. That ref need not exist. */
  readonly ref: ByteString | undefined;
  /** Only where the config names one. */
  readonly remoteName: ByteString | undefined;
  /** The ref's name on the remote, where the config gives one. */
  readonly remoteRef: ByteString | undefined;
}

const NO_TRACKING: Tracking = { ref: undefined, remoteName: undefined, remoteRef: undefined };

/** `branch@{upstream}`, for a full ref name. A hidden ref is nobody's upstream. */
export function upstreamOf({ config, refs }: ConfiguredRefs, branch: ByteString): Tracking {
  const remoteName = branchSetting(config, branch, 'remote');
  if (remoteName === undefined) return NO_TRACKING;
  const [remoteRef] = config.strings(`branch.${branch.slice(BRANCHES.length)}.merge`);
  if (remoteRef === undefined) return NO_TRACKING;
  const ref =
    trackingRef(config, remoteName, remoteRef) ?? (remoteName === '.' ? fullName(refs, remoteRef) : undefined);
  return ref === undefined || refs.hidden.has(ref) ? NO_TRACKING : { ref, remoteName, remoteRef };
}

/** `branch@{push}`, for a full ref name: what tracks the ref that a plain `git push` would update. */
export function pushTargetOf(view: ConfiguredRefs, branch: ByteString): Tracking {
  const { config, refs } = view;
  if (!branch.startsWith(BRANCHES)) return NO_TRACKING;
  const remoteName =
    branchSetting(config, branch, 'pushremote') ??
    config.string('remote.pushdefault') ??
    branchSetting(config, branch, 'remote');
  const remote = remoteName ?? defaultRemote(config);
  const refspecs = config.strings(`remote.${remote}.push`);
  const remoteRef = applyRefspecs(refspecs, branch);
  const ref =
    refspecs.length === 0 ? defaultPushRef(view, remote, branch) : remoteRef && trackingRef(config, remote, remoteRef);
  return ref !== undefined && refs.hidden.has(ref) ? NO_TRACKING : { ref, remoteName, remoteRef };
}

function defaultPushRef(view: ConfiguredRefs, remote: ByteString, branch: ByteString): ByteString | undefined {
  const { config } = view;
  const mode = config.boolean(`remote.${remote}.mirror`) ? 'current' : config.string('push.default');
  if (mode === 'nothing') return undefined;
  const sameName = trackingRef(config, remote, branch);
  if (mode === 'current' || mode === 'matching') return sameName;
  const upstream = upstreamOf(view, branch).ref;
  return mode === 'upstream' || mode === 'tracking' || upstream === sameName ? upstream : undefined;
}

const defaultRemote = memoizeFor((config: Config): ByteString => {
  const [first = 'origin', ...others] = config.subsections('remote');
  return others.length === 0 ? first : 'origin';
});

function branchSetting(config: Config, branch: ByteString, key: string): ByteString | undefined {
  return branch.startsWith(BRANCHES) ? config.string(`branch.${branch.slice(BRANCHES.length)}.${key}`) : undefined;
}

function trackingRef(config: Config, remote: ByteString, remoteRef: ByteString): ByteString | undefined {
  return applyRefspecs(config.strings(`remote.${remote}.fetch`), remoteRef);
}

/** A local upstream may be given by a short name, which stays as it is unless just one ref has it. */
function fullName(refs: Refs, name: ByteString): ByteString | undefined {
  const candidates = SHORT_NAME_RULES.map(([prefix, suffix]) => prefix + name + suffix);
  const [found, other] = candidates.flatMap((candidate) => refs.resolve(candidate) ?? []);
  if (found && !other) return found.target ?? found.name;
  const mayBeHidden = !name.startsWith('refs/') && candidates.some((candidate) => refs.hidden.has(candidate));
  return mayBeHidden ? undefined : name;
}
