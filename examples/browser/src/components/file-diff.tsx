import { ChevronRight } from 'lucide-react';
import { useState } from 'react';
import { formatCount } from '../format';
import type { ChangedFileFragment } from '../generated/operations';

type Hunk = NonNullable<ChangedFileFragment['hunks']>[number];

/** A file with more changed lines starts folded. */
const MOST_LINES_UNFOLDED = 500;

const LINE_KINDS: Record<string, string> = { '+': 'added', '-': 'removed', '\\': 'remark' };

export function FileDiff({ change }: { change: ChangedFileFragment }) {
  const { status, path, oldPath, isBinary, additions, deletions, hunks } = change;
  const [isOpen, setIsOpen] = useState((additions ?? 0) + (deletions ?? 0) <= MOST_LINES_UNFOLDED);
  return (
    <details className="card" open={isOpen} onToggle={({ currentTarget }) => setIsOpen(currentTarget.open)}>
      <summary className="row header">
        <ChevronRight />
        <code className="clip grow strong">{oldPath ? `${oldPath} → ${path}` : path}</code>
        {status !== 'MODIFIED' && <span className="badge">{status.toLowerCase().replace('_', ' ')}</span>}
        <LineCounts additions={additions} deletions={deletions} />
      </summary>
      {isOpen &&
        (hunks?.length ? (
          <pre className="code diff">
            {hunks.map((hunk, index) => (
              <HunkLines key={index} hunk={hunk} />
            ))}
          </pre>
        ) : (
          <p className="row muted">{isBinary ? 'A binary file.' : 'No lines to show.'}</p>
        ))}
    </details>
  );
}

export function LineCounts({ additions, deletions }: { additions: number | null; deletions: number | null }) {
  return (
    <code className="counts">
      {additions ? <ins>+{formatCount(additions)}</ins> : null}
      {deletions ? <del>−{formatCount(deletions)}</del> : null}
    </code>
  );
}

function HunkLines({ hunk }: { hunk: Hunk }) {
  return (
    <>
      <div className="range">{`@@ -${hunk.oldStart},${hunk.oldLines} +${hunk.newStart},${hunk.newLines} @@ ${hunk.heading}`}</div>
      {numberLines(hunk).map(({ kind, before, after, text }, index) => (
        <div className={`line ${kind}`} key={index}>
          <span className="number" data-number={before} />
          <span className="number" data-number={after} />
          <span>{text}</span>
        </div>
      ))}
    </>
  );
}

function numberLines({ oldStart, newStart, body }: Hunk) {
  let [before, after] = [oldStart, newStart];
  return body
    .replace(/\n$/, '')
    .split('\n')
    .map((text) => {
      const kind = LINE_KINDS[text.charAt(0)] ?? 'context';
      return {
        kind,
        before: kind === 'context' || kind === 'removed' ? before++ : undefined,
        after: kind === 'context' || kind === 'added' ? after++ : undefined,
        text,
      };
    });
}
