import { pushTargetOf, upstreamOf } from '../refs/upstream.js';
import type { ByteString } from '../text/bytes.js';
import type { Steps } from '../runtime/pacer.js';
import type { RepositoryView } from '../view/repository-view.js';

const BRANCH_MARK = /@\{(?:-(\d+)|u|upstream|(push))\}/iy;
const CHECKOUT = 'checkout: moving from ';

/**
 * Replaces `@{-n}`, `@{upstream}` and `@{push}` at the start of a text by the name that they stand for, and returns
 * that with the rest of the text from its next `@{`. Undefined if there is no such branch.
 */
export function* expandBranchName(
  view: RepositoryView,
  text: ByteString,
): Steps<{ name: ByteString; rest: ByteString } | undefined> {
  let position = text.indexOf('@{');
  let name: ByteString | undefined = text.startsWith('@@{') ? 'HEAD' : text.slice(0, position);
  while (name !== undefined) {
    BRANCH_MARK.lastIndex = position;
    const [mark, steps, push] = BRANCH_MARK.exec(text) ?? [];
    if (mark === undefined) {
      const rest = text.slice(position);
      return rest === '' || rest.startsWith('@{') ? { name, rest } : undefined;
    }
    if (steps === undefined) name = trackedBy(view, name, push !== undefined);
    else name = position === 0 ? yield* earlierCheckout(view, Number(steps)) : undefined;
    position += mark.length;
    yield;
  }
  return undefined;
}

function trackedBy(view: RepositoryView, name: ByteString, isPush: boolean): ByteString | undefined {
  const branch = name === '' || name === 'HEAD' ? view.refs.lookUp('HEAD')?.target : `refs/heads/${name}`;
  if (branch === undefined || view.refs.hidden.has(branch)) return undefined;
  return (isPush ? pushTargetOf : upstreamOf)(view, branch).ref;
}

/** What HEAD was moved away from by the nth last checkout: a branch's short name, or an oid. */
function* earlierCheckout({ refs }: RepositoryView, steps: number): Steps<ByteString | undefined> {
  let passed = 0;
  for (const { message } of refs.reflog('HEAD')) {
    const end = message.startsWith(CHECKOUT) ? message.indexOf(' to ', CHECKOUT.length) : -1;
    if (end > CHECKOUT.length && ++passed === steps) return message.slice(CHECKOUT.length, end);
    yield;
  }
  return undefined;
}
