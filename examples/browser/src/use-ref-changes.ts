import { useReactiveVar, useSubscription } from '@apollo/client/react';
import { useEffect, useEffectEvent, useState } from 'react';
import { isLive } from './client';
import { RefChangedDocument } from './generated/operations';

/** A push may move many refs, and each is an event. */
const GATHER_MILLISECONDS = 150;

/** Calls `reload` after refs change, and after connecting, since changes made before that are not sent. */
export function useRefChanges(repository: string, reload: () => void) {
  const isConnected = useReactiveVar(isLive);
  const [changed, setChanged] = useState<ReadonlySet<string>>(new Set());
  const [isStale, setIsStale] = useState(false);
  useSubscription(RefChangedDocument, {
    variables: { repository },
    fetchPolicy: 'no-cache',
    ignoreResults: true,
    onData({ data: { data } }) {
      if (!data) return;
      setChanged((names) => new Set(names).add(data.refChanged.qualifiedName));
      setIsStale(true);
    },
  });

  const reloadNow = useEffectEvent(reload);
  useEffect(() => {
    if (isConnected) reloadNow();
  }, [isConnected]);
  useEffect(() => {
    if (!isStale) return;
    const timer = setTimeout(() => {
      setIsStale(false);
      reloadNow();
    }, GATHER_MILLISECONDS);
    return () => clearTimeout(timer);
  }, [isStale]);

  return { isConnected, changed };
}
